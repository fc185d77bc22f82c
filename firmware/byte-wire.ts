import { CHECKSUM_SEED, mixIntoChecksum } from '../shared/protocol/messages.js';
import { FrameReader, FrameWriter } from '../shared/protocol/text.js';
import type { ByteLink, Wire } from './platform.js';

/** The words that one piece adds to a checksum, in about the time that it would take to write four characters. */
const WORDS_A_PIECE = 6;

const Stage = { reading: 0, checking: 1, sealing: 2, writing: 3 } as const;

/**
 * Frames over a byte link, in small pieces: a byte read, four written, or part of a checksum. It reads nothing while
 * a reply is on its way, so a host that does not read stalls only itself.
 */
export class ByteWire implements Wire {
  private readonly reader = new FrameReader();
  private readonly writer = new FrameWriter();
  private stage: number = Stage.reading;
  /** The link has its turn whenever it holds the frame up. */
  private polling = false;
  /** The frame's words before its checksum, and how many of them are in `sum`. */
  private count = 0;
  private summed = 0;
  private sum = 0;
  /** The characters that the link has yet to take, the first in the lowest byte. */
  private text = 0;

  constructor(
    private readonly link: ByteLink,
    private readonly piecesACall = 16,
  ) {}

  receive(request: Int32Array, reply: Int32Array): number {
    let left = this.piecesACall;
    let count;
    do {
      count = this.work(request, reply);
      left--;
    } while (left > 0 && count === 0 && !this.polling);
    return count;
  }

  send(_reply: Int32Array, count: number): void {
    this.startSum(Stage.sealing, count);
  }

  private work(request: Int32Array, reply: Int32Array): number {
    if (this.polling) this.polling = this.link.poll();
    else if (this.stage === Stage.writing) this.write(reply);
    else if (this.stage === Stage.reading) this.read(request);
    else if (this.stage === Stage.sealing) this.seal(reply);
    else return this.check(request);
    return 0;
  }

  private read(request: Int32Array): void {
    const byte = this.link.read();
    if (byte < 0) this.polling = true;
    else {
      const words = this.reader.push(byte, request);
      if (words > 1) this.startSum(Stage.checking, words - 1);
    }
  }

  private check(request: Int32Array): number {
    if (!this.addToSum(request)) return 0;
    this.stage = Stage.reading;
    return this.sum === request[this.count] ? this.count : 0;
  }

  private seal(reply: Int32Array): void {
    if (!this.addToSum(reply)) return;
    reply[this.count] = this.sum;
    this.text = this.writer.begin(this.count + 1);
    this.stage = Stage.writing;
  }

  private write(reply: Int32Array): void {
    const text = this.text === 0 ? this.writer.next(reply) : this.text;
    if (text === 0) {
      this.link.flush();
      this.stage = Stage.reading;
    } else this.text = this.link.write(text);
    this.polling = text === 0 || this.text !== 0;
  }

  private startSum(stage: number, count: number): void {
    this.stage = stage;
    this.count = count;
    this.summed = 0;
    this.sum = CHECKSUM_SEED;
  }

  /** Returns whether the sum is complete. */
  private addToSum(words: Int32Array): boolean {
    'rolled';
    const { summed } = this;
    const count = Math.min((this.count - summed) | 0, WORDS_A_PIECE);
    let { sum } = this;
    for (let i = 0; i < count; i++) sum = mixIntoChecksum(sum, words[(summed + i) | 0]);
    this.sum = sum;
    this.summed = (summed + count) | 0;
    return this.summed === this.count;
  }
}

import { checksum, header, kindOf, sequenceOf } from '../../shared/protocol/messages.js';
import { FrameReader } from '../../shared/protocol/text.js';

/** Far above any reply: a board has 66,000 words of RAM. */
const MOST_WORDS = 1 << 15;

export interface Frame {
  readonly kind: number;
  readonly sequence: number;
  /** From the header on, without the checksum. */
  readonly words: Int32Array;
}

export const bitsOf = (values: ArrayLike<number>): Int32Array =>
  new Int32Array(Float32Array.from(values).buffer);

export const floatsOf = (words: Int32Array, at: number, count: number): Float32Array =>
  new Float32Array(words.slice(at, at + count).buffer);

export function encodeFrame(kind: number, sequence: number, payload: ArrayLike<number> = []): Uint8Array {
  const words = new Int32Array(payload.length + 2);
  words[0] = header(kind, sequence);
  words.set(payload, 1);
  words[words.length - 1] = checksum(words, words.length - 1);
  return Buffer.from(`:${Buffer.from(words.buffer).toString('base64')}\n`);
}

/** Finds the intact frames in whatever a board sends. */
export class FrameParser {
  private readonly reader = new FrameReader();
  private readonly words = new Int32Array(MOST_WORDS);

  get isInFrame(): boolean {
    return this.reader.isInFrame;
  }

  push(bytes: Uint8Array): Frame[] {
    const { words } = this;
    const frames: Frame[] = [];
    for (const byte of bytes) {
      const count = this.reader.push(byte, words) - 1;
      if (count >= 1 && checksum(words, count) === words[count])
        frames.push({ kind: kindOf(words[0]), sequence: sequenceOf(words[0]), words: words.slice(0, count) });
    }
    return frames;
  }
}

import { FrameReader, FrameWriter } from '../shared/protocol/text.js';
import type { ByteLink, Wire } from './platform.js';

const BYTES_A_PASS = 64;

/** The longest that one turn at the link takes, with a batch of telemetry. */
export const PASS_MICROS = 120;

/** Frames over a byte link. It reads nothing while a reply is on its way, so a host that does not read stalls only itself. */
export class ByteWire implements Wire {
  readonly passMicros = PASS_MICROS;
  readonly batchWords = 128;
  private readonly reader = new FrameReader();
  private readonly writer = new FrameWriter();
  /** The byte that the link has yet to take, or -1. */
  private waiting = -1;

  constructor(private readonly link: ByteLink) {}

  receive(request: Int32Array, reply: Int32Array): number {
    this.link.poll();
    if (this.waiting >= 0) {
      this.transmit(reply);
      return 0;
    }
    let left = BYTES_A_PASS;
    while (left > 0) {
      const byte = this.link.read();
      if (byte < 0) break;
      const count = this.reader.push(byte, request);
      if (count > 0) return count;
      left--;
    }
    return 0;
  }

  send(reply: Int32Array, count: number): void {
    this.writer.begin(count);
    this.waiting = this.writer.next(reply);
  }

  private transmit(reply: Int32Array): void {
    let left = BYTES_A_PASS;
    while (left > 0 && this.waiting >= 0 && this.link.write(this.waiting)) {
      this.waiting = this.writer.next(reply);
      left--;
    }
    if (this.waiting < 0) this.link.flush();
  }
}

// A USB host's transfers, as generators that yield the nanoseconds to wait. Data toggles and lengths are checked.
import type { Handshake, Packet, UsbController } from './controller.js';

export type Task<Result = void> = Generator<number, Result>;

/** The device broke the protocol, or never answered. */
export class UsbError extends Error {}

export interface Request {
  readonly type: number;
  readonly request: number;
  readonly value?: number;
  readonly index?: number;
  /** The bytes to read, or the data to write. */
  readonly data?: number | Uint8Array;
}

export const MAX_PACKET = 64;
export const MILLISECOND = 1e6;
const RETRY_NANOS = 20_000;
const TIMEOUT_NANOS = 5000 * MILLISECOND;

/** The time of a transaction at 12 Mbit/s, with 13 bytes of tokens and framing. */
export const transactionNanos = (bytes: number): number => ((bytes + 13) * 8000) / 12;

export class UsbBus {
  address = 0;
  private toggles = new Map<number, number>();

  constructor(private readonly device: UsbController) {}

  *reset(): Task {
    this.device.driveReset(true);
    yield 10 * MILLISECOND;
    this.device.driveReset(false);
    this.address = 0;
    this.toggles.clear();
    yield 10 * MILLISECOND;
  }

  /** One IN transaction. `endpoint` has the direction bit, as in a descriptor. */
  receive(endpoint: number): Uint8Array | Handshake {
    const packet = this.device.in(this.address, endpoint & 15);
    if (typeof packet === 'string') return packet;
    if (packet.toggle !== this.toggle(endpoint, true))
      throw new UsbError(`endpoint 0x${endpoint.toString(16)} sent the wrong data toggle`);
    if (packet.data.length > MAX_PACKET) throw new UsbError(`a packet of ${packet.data.length} bytes`);
    return packet.data;
  }

  send(endpoint: number, data: Uint8Array): Handshake {
    const packet: Packet = { data, toggle: this.toggle(endpoint, false) };
    const handshake = this.device.out(this.address, endpoint, packet);
    this.toggle(endpoint, handshake === 'ack');
    return handshake;
  }

  /** The setup stage alone. The next packet in either direction is DATA1. */
  *setup({ type, request, value = 0, index = 0, data = 0 }: Request): Task {
    const length = typeof data === 'number' ? data : data.length;
    const packet = Uint8Array.of(type, request, value, value >> 8, index, index >> 8, length, length >> 8);
    yield* this.retry(() => this.device.setup(this.address, packet));
    this.toggles.set(0x00, 1).set(0x80, 1);
  }

  /** A control transfer. A host that sets `packets` ends the data stage after so many, as Windows does. */
  *control(request: Request, packets = Infinity): Task<Uint8Array | 'stall'> {
    const { data = 0 } = request;
    yield* this.setup(request);
    const received: number[] = [];
    if (typeof data !== 'number') {
      for (let at = 0; at < data.length; at += MAX_PACKET)
        if ((yield* this.retry(() => this.send(0, data.subarray(at, at + MAX_PACKET)))) === 'stall')
          return 'stall';
    } else {
      for (let count = 0; received.length < data && count < packets; count++) {
        const packet = yield* this.retry(() => this.receive(0x80));
        if (typeof packet === 'string') return 'stall';
        received.push(...packet);
        if (received.length > data) throw new UsbError(`${received.length} bytes for a request of ${data}`);
        if (packet.length < MAX_PACKET) break;
      }
    }

    this.toggles.set(0x00, 1).set(0x80, 1);
    const read = typeof data === 'number' && data > 0;
    const status = yield* this.retry(() => (read ? this.send(0, new Uint8Array()) : this.receive(0x80)));
    if (status === 'stall') return 'stall';
    if (typeof status !== 'string' && status.length > 0) throw new UsbError('data in a status stage');
    yield* this.applyEffect(request);
    return Uint8Array.from(received);
  }

  /** What a standard request changes on the host's side too. */
  private *applyEffect({ type, request, value = 0, index = 0 }: Request): Task {
    if (type === 0 && request === 5) {
      this.address = value;
      yield 2 * MILLISECOND;
    }
    if ((type === 0 && request === 9) || (type === 1 && request === 11 && index === 1)) this.toggles.clear();
    if (type === 2 && request === 1) this.toggles.delete(index);
  }

  private toggle(endpoint: number, advance: boolean): number {
    const toggle = this.toggles.get(endpoint) ?? 0;
    if (advance) this.toggles.set(endpoint, toggle ^ 1);
    return toggle;
  }

  /** Repeats a transaction through NAKs for five seconds, and through silence three times. */
  private *retry<T extends Uint8Array | Handshake>(transaction: () => T): Task<T> {
    let silences = 0;
    for (let waited = 0; waited < TIMEOUT_NANOS && silences < 3; waited += RETRY_NANOS) {
      yield RETRY_NANOS;
      const result = transaction();
      if (result === 'silence') silences++;
      else if (result !== 'nak') return result;
    }
    throw new UsbError(`the device at address ${this.address} does not answer`);
  }
}

// The host's side of USB serial: it enumerates whatever attaches, opens a CDC port, and moves the bytes.
import type { Chip } from '../chip.js';
import type { Alarm } from '../clock.js';
import { MAX_PACKET, MILLISECOND, transactionNanos, UsbBus, UsbError } from './bus.js';
import type { Request, Task } from './bus.js';
import type { LineSettings, Port, Wire } from '../wire.js';

export interface UsbIdentity {
  readonly vendorId: number;
  readonly productId: number;
  readonly manufacturer: string;
  readonly product: string;
  readonly serialNumber: string;
}

interface SerialInterface {
  control: number;
  in: number;
  out: number;
}

/** A configuration descriptor, as the descriptors that it is made of. */
export function splitDescriptors(bytes: Uint8Array): Uint8Array[] {
  const parts: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += bytes[at]) {
    if (bytes[at] < 2 || at + bytes[at] > bytes.length) throw new UsbError('a descriptor has a wrong length');
    parts.push(bytes.subarray(at, at + bytes[at]));
  }
  return parts;
}

function findSerial(configuration: Uint8Array): SerialInterface | undefined {
  const found: SerialInterface = { control: 0, in: 0, out: 0 };
  let interfaceClass = 0;
  for (const part of splitDescriptors(configuration)) {
    if (part[1] === 4) interfaceClass = part[5];
    if (part[1] === 4 && interfaceClass === 2) found.control = part[2];
    if (part[1] === 5 && interfaceClass === 10) found[part[2] & 0x80 ? 'in' : 'out'] = part[2];
  }
  return found.in && found.out ? found : undefined;
}

export class UsbPort implements Port {
  /** Known once the device is configured. */
  identity?: UsbIdentity;
  private readonly bus: UsbBus;
  private readonly alarm: Alarm;
  private task?: Task;
  private asleep = false;
  private readonly settings: LineSettings[] = [{ baud: 115_200, dtr: true }];

  constructor(
    private readonly chip: Chip,
    private readonly wire: Wire,
    private readonly onDetach: () => void,
  ) {
    this.bus = new UsbBus(chip.usb);
    this.alarm = chip.clock.createAlarm(() => this.resume());
    chip.usb.onChange = () => this.wake();
    this.wake();
  }

  wake(): void {
    const { attached } = this.chip.usb;
    if (this.task && !attached) {
      this.alarm.cancel();
      this.task = this.identity = undefined;
      this.onDetach();
    } else if (attached && (!this.task || this.asleep)) {
      this.task ??= this.serve();
      this.asleep = false;
      this.alarm.schedule(transactionNanos(0));
    }
  }

  setLine(settings: LineSettings): void {
    this.settings.push(settings);
    this.wake();
  }

  disconnect(): void {
    this.alarm.cancel();
    this.chip.usb.onChange = () => {};
  }

  private resume(): void {
    try {
      const { done, value } = this.task?.next() ?? { done: true };
      this.asleep = value === Infinity;
      if (!done && !this.asleep) this.alarm.schedule(value);
    } catch (error) {
      if (!(error instanceof UsbError)) throw error;
      this.chip.hazard(`USB: ${error.message}`);
    }
  }

  private *ask(request: Request): Task<Uint8Array> {
    const answer = yield* this.bus.control(request);
    if (answer === 'stall') throw new UsbError(`request ${request.request} was stalled`);
    return answer;
  }

  private descriptor(type: number, index: number, data: number): Task<Uint8Array> {
    return this.ask({
      type: 0x80,
      request: 6,
      value: (type << 8) | index,
      index: type === 3 ? 0x409 : 0,
      data,
    });
  }

  private *text(index: number): Task<string> {
    if (index === 0) return '';
    return Buffer.from(yield* this.descriptor(3, index, 255)).toString('utf16le', 2);
  }

  private *serve(): Task {
    yield MILLISECOND;
    yield* this.bus.reset();
    yield* this.ask({ type: 0, request: 5, value: 1 });
    const device = yield* this.descriptor(1, 0, 18);
    const header = yield* this.descriptor(2, 0, 9);
    const serial = findSerial(yield* this.descriptor(2, 0, header[2] | (header[3] << 8)));
    const identity = {
      vendorId: device[8] | (device[9] << 8),
      productId: device[10] | (device[11] << 8),
      manufacturer: yield* this.text(device[14]),
      product: yield* this.text(device[15]),
      serialNumber: yield* this.text(device[16]),
    };
    yield* this.ask({ type: 0, request: 9, value: header[5] });
    this.identity = identity;
    if (serial) yield* this.transfer(serial);
  }

  private *transfer(serial: SerialInterface): Task {
    const { bus, wire } = this;
    for (;;) {
      for (let next; (next = this.settings.shift());) {
        const { baud, dtr } = next;
        const data = Uint8Array.of(baud, baud >> 8, baud >> 16, baud >> 24, 0, 0, 8);
        yield* this.ask({ type: 0x21, request: 0x20, index: serial.control, data });
        yield* this.ask({ type: 0x21, request: 0x22, index: serial.control, value: dtr ? 3 : 0 });
      }
      let nanos = 0;
      const received = wire.hostIsFull ? 'nak' : bus.receive(serial.in);
      if (typeof received !== 'string') {
        wire.receive(received);
        nanos += transactionNanos(received.length);
      }
      const packet = Uint8Array.from(wire.toBoard.slice(0, MAX_PACKET));
      if (packet.length > 0 && bus.send(serial.out, packet) === 'ack') {
        wire.toBoard.splice(0, packet.length);
        nanos += transactionNanos(packet.length);
      }
      // A real host polls on through NAKs; nothing can change until `wake`, so this one sleeps.
      yield nanos || Infinity;
    }
  }
}

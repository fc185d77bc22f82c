// A CDC ACM serial port, which Linux, macOS and Windows 10 drive without being given a driver.

/** How `ports` tells this firmware from others with the same ids. Windows passes on only the serial number. */
export const USB_MANUFACTURER = 'Loopsmith';
export const SERIAL_PREFIX = 'LOOPSMITH';
const PRODUCT = 'Loopsmith controller';

export const PACKET_BYTES = 64;
export const NOTIFY_IN = 0x81;
export const DATA_OUT = 0x02;
export const DATA_IN = 0x82;
export const UNIQUE_ID_BYTES = 8;

export interface UsbIds {
  readonly vendorId: number;
  readonly productId: number;
}

const DEVICE = 1;
const CONFIGURATION = 2;
const STRING = 3;
const BULK = 2;
const INTERRUPT = 3;

const word = (value: number): number[] => [value & 0xff, value >> 8];
const descriptor = (type: number, ...fields: number[]): number[] => [2 + fields.length, type, ...fields];
const text = (value: string): number[] =>
  descriptor(STRING, ...[...value].flatMap((c) => word(c.charCodeAt(0))));
const endpoint = (address: number, kind: number, bytes: number, intervalMs: number): number[] =>
  descriptor(5, address, kind, ...word(bytes), intervalMs);

function configuration(): number[] {
  const body = [
    ...descriptor(11, 0, 2, 2, 2, 0, 0), // interfaces 0 and 1 are one ACM function
    ...descriptor(4, 0, 0, 1, 2, 2, 0, 0), // interface 0: communications, ACM, no AT commands
    ...descriptor(0x24, 0, ...word(0x0120)), // CDC 1.2
    ...descriptor(0x24, 1, 0, 1), // no call management
    ...descriptor(0x24, 2, 6), // takes line coding, control line and break requests
    ...descriptor(0x24, 6, 0, 1), // interface 0 controls interface 1
    ...endpoint(NOTIFY_IN, INTERRUPT, 8, 16),
    ...descriptor(4, 1, 0, 2, 10, 0, 0, 0), // interface 1: data
    ...endpoint(DATA_OUT, BULK, PACKET_BYTES, 0),
    ...endpoint(DATA_IN, BULK, PACKET_BYTES, 0),
  ];
  // Two interfaces, configuration 1, bus powered, 250 mA.
  return [...descriptor(CONFIGURATION, ...word(9 + body.length), 2, 1, 0, 0x80, 125), ...body];
}

/** Every descriptor, each in whole packets. The serial number is last, with zeros where the flash chip's id goes. */
export class Descriptors {
  readonly words: Int32Array;
  private readonly bytes: Uint8Array;
  /** For each descriptor: the wValue that asks for it, its first word and its bytes. */
  private readonly values: Int32Array;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  private readonly idAt: number;

  constructor({ vendorId, productId }: UsbIds) {
    // USB 2.0, of the class that uses interface associations; release 1.00; strings 1 to 3; one configuration.
    const device = [
      ...word(0x200),
      0xef,
      2,
      1,
      PACKET_BYTES,
      ...word(vendorId),
      ...word(productId),
      ...word(0x100),
      1,
      2,
      3,
      1,
    ];
    const all: [number, number[]][] = [
      [DEVICE << 8, descriptor(DEVICE, ...device)],
      [CONFIGURATION << 8, configuration()],
      [STRING << 8, descriptor(STRING, ...word(0x0409))],
      [(STRING << 8) | 1, text(USB_MANUFACTURER)],
      [(STRING << 8) | 2, text(PRODUCT)],
      [(STRING << 8) | 3, text(SERIAL_PREFIX + '00'.repeat(UNIQUE_ID_BYTES))],
    ];
    this.values = Int32Array.from(all, ([value]) => value);
    this.lengths = Int32Array.from(all, ([, bytes]) => bytes.length);
    const padded = all.map(([, bytes]) => [...bytes, ...new Uint8Array(-bytes.length & (PACKET_BYTES - 1))]);
    this.starts = Int32Array.from(all, (_, i) => padded.slice(0, i).flat().length / 4);
    this.bytes = Uint8Array.from(padded.flat());
    this.words = new Int32Array(this.bytes.buffer);
    this.idAt = 4 * this.starts[all.length - 1] + this.lengths[all.length - 1] - 4 * UNIQUE_ID_BYTES;
  }

  /** The index of the descriptor with this wValue, or -1. */
  find(value: number): number {
    for (let i = 0; i < this.values.length; i++) if (this.values[i] === value) return i;
    return -1;
  }

  /** Ends the serial number with the id in hexadecimal. */
  setUniqueId(id: Uint8Array): void {
    let i = 0;
    while (i < 2 * UNIQUE_ID_BYTES) {
      const digit = (id[i >> 1] >> ((i & 1) === 0 ? 4 : 0)) & 15;
      this.bytes[this.idAt + (i << 1)] = digit + (digit < 10 ? 48 : 55);
      i++;
    }
  }
}

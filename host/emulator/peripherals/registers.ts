import { BasePeripheral, type RP2040 } from 'rp2040js';

/** A block whose registers only hold what is written. */
export class RegisterFile extends BasePeripheral {
  private readonly values: Map<number, number>;

  constructor(mcu: RP2040, name: string, initial: Record<number, number> = {}) {
    super(mcu, name);
    this.values = new Map(Object.entries(initial).map(([offset, value]) => [Number(offset), value]));
  }

  override readUint32(offset: number): number {
    return this.values.get(offset) ?? 0;
  }

  override writeUint32(offset: number, value: number): void {
    this.values.set(offset, value >>> 0);
  }
}

export type Peripheral = RP2040['peripherals'][number];

/** rp2040js's key for the block at an address. */
export const block = (address: number): number => address >>> 12;

/** Calls `listener` after each write to a block, with the register's offset. */
export function afterWrite(peripheral: Peripheral, listener: (offset: number, value: number) => void): void {
  const write = peripheral.writeUint32.bind(peripheral);
  peripheral.writeUint32 = (offset, value) => {
    write(offset, value);
    listener(offset, value);
  };
}

/** Lets `change` alter what is read from a block. */
export function onRead(peripheral: Peripheral, change: (offset: number, value: number) => number): void {
  const read = peripheral.readUint32.bind(peripheral);
  peripheral.readUint32 = (offset) => change(offset, read(offset));
}

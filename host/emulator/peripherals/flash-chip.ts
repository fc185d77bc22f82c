// The serial flash chip behind the SSI. With it the ROM's own routines read, erase and program, unhooked.
import type { RP2040 } from 'rp2040js';
import { afterWrite, block, RegisterFile } from './registers.js';

export const FLASH_UNIQUE_ID = Uint8Array.of(0xe6, 0x60, 0x58, 0x38, 0x83, 0x1b, 0x2f, 0xa4);

const SSIENR = 0x08;
const BAUDR = 0x14;
const RXFLR = 0x24;
const SR = 0x28;
const DR0 = 0x60;
const SS_CTRL = 0x0c;
const ERASE_BYTES: Record<number, number> = { 0x20: 0x1000, 0x52: 0x8000, 0xd8: 0x10000 };

export class FlashChip extends RegisterFile {
  private received: number[] = [];
  /** The bytes since chip select was forced low, or null while it is not. */
  private command: number[] | null = null;
  private writeEnabled = false;

  constructor(mcu: RP2040) {
    super(mcu, 'SSI');
    const pins = new RegisterFile(mcu, 'IO_QSPI');
    afterWrite(pins, (offset, value) => offset === SS_CTRL && this.select(((value >> 8) & 3) === 2));
    mcu.peripherals[block(0x40018000)] = pins;
    mcu.peripherals[block(0x18000000)] = this;
    mcu.peripherals[block(0x14000000)] = new RegisterFile(mcu, 'XIP_CTRL');
  }

  /** System clocks in one flash clock. */
  get divider(): number {
    return super.readUint32(BAUDR);
  }

  override readUint32(offset: number): number {
    if (offset === RXFLR) return this.received.length;
    // The transmit FIFO is always empty, and so not full.
    if (offset === SR) return this.received.length > 0 ? 0xe : 0x6;
    return offset === DR0 ? (this.received.shift() ?? 0) : super.readUint32(offset);
  }

  override writeUint32(offset: number, value: number): void {
    if (offset === DR0) this.received.push(this.exchange(value & 0xff));
    else super.writeUint32(offset, value);
    if (offset === SSIENR) this.received = [];
  }

  private get address(): number {
    const [, high = 0, middle = 0, low = 0] = this.command ?? [];
    return (high << 16) | (middle << 8) | low;
  }

  private exchange(byte: number): number {
    if (!this.command) return 0;
    const index = this.command.push(byte) - 1;
    if (this.command[0] === 0x03 && index >= 4)
      return this.rp2040.flash[(this.address + index - 4) & 0xffffff];
    // As on the stricter chips, the id lies at address 0.
    return this.command[0] === 0x4b && this.address === 0 ? (FLASH_UNIQUE_ID[index - 5] ?? 0) : 0;
  }

  /** Erasing and programming happen when chip select rises, and take no time here. */
  private select(selected: boolean): void {
    const { command, address } = this;
    this.command = selected ? (command ?? []) : null;
    if (selected || !command) return;
    const { flash } = this.rp2040;
    const size = ERASE_BYTES[command[0]];
    if (this.writeEnabled && size) flash.fill(0xff, address & -size, (address & -size) + size);
    if (this.writeEnabled && command[0] === 0x02)
      command.slice(4).forEach((byte, i) => (flash[(address & ~0xff) | ((address + i) & 0xff)] &= byte));
    if (command[0] !== 0x05) this.writeEnabled = command[0] === 0x06;
  }
}

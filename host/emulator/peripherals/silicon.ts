// What silicon insists on and rp2040js forgives: blocks start in reset, oscillators take time to start,
// and the timer needs its tick. Firmware that ignores one of these is reported as a hazard.
import type { RP2040 } from 'rp2040js';
import { afterWrite, block, onRead, RegisterFile } from './registers.js';

const RESETS = block(0x4000c000);
const VREG = block(0x40064000);
export const WATCHDOG = block(0x40058000);
const TIMER = block(0x40054000);
const ALL_BLOCKS = 0x1ffffff;
const CLK_USB_CTRL = 0x54;
const CLK_ADC_CTRL = 0x60;
const PLL_LOCK_NANOS = 50_000;

/** The blocks that matter here, with their bits in RESETS. */
const RESET_BITS: Record<string, [address: number, bit: number]> = {
  ADC: [0x4004c000, 0],
  I2C0: [0x40044000, 3],
  I2C1: [0x40048000, 4],
  IO_BANK0: [0x40014000, 5],
  PADS_BANK0: [0x4001c000, 8],
  PIO0: [0x50200000, 10],
  PIO1: [0x50300000, 11],
  PLL_SYS: [0x40028000, 12],
  PLL_USB: [0x4002c000, 13],
  PWM: [0x40050000, 14],
  SPI0: [0x4003c000, 16],
  SPI1: [0x40040000, 17],
  TIMER: [0x40054000, 21],
  UART0: [0x40034000, 22],
  UART1: [0x40038000, 23],
  USBCTRL: [0x50110000, 24],
};

type Pll = RP2040['pllSys'];

export class Silicon {
  private crystalStableAt = Infinity;
  private readonly pllLockedAt = new Map<Pll, number>();
  private tickCycles = 0;

  constructor(
    private readonly mcu: RP2040,
    private readonly hazard: (what: string) => void,
    onBlockReset: (name: string) => void,
  ) {
    mcu.peripherals[VREG] = new RegisterFile(mcu, 'VREG', { 0: 0x10b1, 4: 0x91, 8: 0x100 });
    this.modelCrystal();
    for (const pll of [mcu.pllSys, mcu.pllUsb]) this.modelPll(pll);
    this.modelTick();
    this.modelResets(onBlockReset);
    afterWrite(mcu.clocks, () => this.checkClocks());
    afterWrite(mcu.adc, () => this.auxiliaryHz(CLK_ADC_CTRL) === 48e6 || hazard('clk_adc is not 48 MHz'));
    // The pads' reset state has their inputs enabled.
    for (const pin of [...mcu.gpio, ...mcu.qspi]) pin.padValue = 0x56;
  }

  get coreVolts(): number {
    return (55 + 5 * ((this.mcu.peripherals[VREG].readUint32(0) >> 4) & 15)) / 100;
  }

  get usbClockHz(): number {
    return this.auxiliaryHz(CLK_USB_CTRL);
  }

  /** Takes blocks out of reset, as the ROM does before it starts boot2. */
  release(mask: number): void {
    this.mcu.peripherals[RESETS].writeUint32Atomic(0, mask, 3);
  }

  private auxiliaryHz(control: number): number {
    const { clocks, pllUsb, pllSys } = this.mcu;
    const value = clocks.readUint32(control);
    const pll = [pllUsb, pllSys][(value >> 5) & 7];
    return value & (1 << 11) && pll && this.isRunning(pll) ? pll.frequency : 0;
  }

  private modelResets(onBlockReset: (name: string) => void): void {
    const { mcu } = this;
    const resets = mcu.peripherals[RESETS];
    let held = ALL_BLOCKS;
    resets.writeUint32(0, held);
    onRead(resets, (offset, value) => (offset === 8 ? ~held & ALL_BLOCKS : value));
    afterWrite(resets, (offset, value) => {
      if (offset !== 0) return;
      const entering = value & ~held;
      held = value;
      for (const [name, [, bit]] of Object.entries(RESET_BITS)) if (entering & (1 << bit)) onBlockReset(name);
      if (entering & (1 << 12)) mcu.pllSys.writeUint32(4, 0x2d);
      if (entering & (1 << 13)) mcu.pllUsb.writeUint32(4, 0x2d);
    });
    for (const [name, [address, bit]] of Object.entries(RESET_BITS)) {
      const inner = mcu.peripherals[block(address)];
      const isUp = (): boolean => {
        if (held & (1 << bit)) this.hazard(`${name} was used while in reset`);
        return !(held & (1 << bit));
      };
      mcu.peripherals[block(address)] = {
        readUint32: (offset) => (isUp() ? inner.readUint32(offset & 0xfff) : 0),
        writeUint32: (offset, value) => isUp() && inner.writeUint32(offset, value),
        writeUint32Atomic: (offset, value, type) => isUp() && inner.writeUint32Atomic(offset, value, type),
      };
    }
  }

  private modelCrystal(): void {
    const { clock, peripherals, xoscFreq } = this.mcu;
    const crystal = peripherals[block(0x40024000)];
    afterWrite(crystal, (offset, value) => {
      if (offset !== 0 || ((value >> 12) & 0xfff) !== 0xfab) return;
      const delay = (crystal.readUint32(0xc) & 0x3fff) * 256;
      this.crystalStableAt = Math.min(this.crystalStableAt, clock.nanos + (delay * 1e9) / xoscFreq);
    });
    onRead(crystal, (offset, value) =>
      offset === 4 && clock.nanos < this.crystalStableAt ? value & 0x7fffffff : value,
    );
  }

  private modelPll(pll: Pll): void {
    const { clock, xoscFreq } = this.mcu;
    afterWrite(pll, () => {
      const vco = (xoscFreq / pll.refdiv) * pll.fbdiv;
      const canLock = (pll.readUint32(4) & 0x21) === 0 && vco >= 400e6 && vco <= 1600e6;
      const lockedAt = Math.max(clock.nanos, this.crystalStableAt) + PLL_LOCK_NANOS;
      this.pllLockedAt.set(
        pll,
        canLock ? Math.min(this.pllLockedAt.get(pll) ?? Infinity, lockedAt) : Infinity,
      );
    });
    onRead(pll, (offset, value) => (offset === 0 && !this.isLocked(pll) ? value & 0x7fffffff : value));
  }

  private isLocked(pll: Pll): boolean {
    return this.mcu.clock.nanos >= (this.pllLockedAt.get(pll) ?? Infinity);
  }

  private isRunning(pll: Pll): boolean {
    return this.isLocked(pll) && (pll.readUint32(4) & 0x8) === 0;
  }

  private modelTick(): void {
    const { peripherals, clocks } = this.mcu;
    afterWrite(peripherals[WATCHDOG], (offset, value) => {
      if (offset === 0x2c) this.tickCycles = value & 0x1ff;
    });
    onRead(peripherals[WATCHDOG], (offset, value) => (offset === 0x2c ? value | this.tickCycles : value));
    onRead(peripherals[TIMER], (_, value) => {
      if (this.tickCycles * 1e6 !== clocks.refFreq) this.hazard('the timer was read without a 1 MHz tick');
      return value;
    });
  }

  private checkClocks(): void {
    const { clocks, clock, clkSys, pllSys } = this.mcu;
    if ((clocks.refCtrl & 3) === 2 && clock.nanos < this.crystalStableAt)
      this.hazard('clk_ref was switched to the crystal before it was stable');
    if ((clocks.sysCtrl & 0xe1) === 1 && !this.isRunning(pllSys))
      this.hazard('clk_sys was switched to a PLL that is not running');
    if (clkSys > 133e6 && this.coreVolts < 1.15) this.hazard('above 133 MHz the core needs 1.15 V');
  }
}

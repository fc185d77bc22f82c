import { GPIOPinState, RP2040 } from 'rp2040js';
import { sliceOf } from '../../firmware/program.js';
import { FIRST_ADC_PIN } from '../../firmware/rp2040/pins.js';
import { PinFunction } from '../../firmware/rp2040/registers.js';
import { BOOT2_ADDRESS, BOOT2_BYTES, hasValidBoot2 } from '../targets/native/boot2.js';
import { CycleClock } from './clock.js';
import { FastCore, type Core } from './fast-core.js';
import { FlashChip } from './peripherals/flash-chip.js';
import { I2cPort } from './peripherals/i2c.js';
import type { Memory } from './memory.js';
import { Pio } from './peripherals/pio.js';
import { Pwm } from './peripherals/pwm.js';
import { block } from './peripherals/registers.js';
import { USB_BOOT_BREAK } from './rom.js';
import { Silicon, WATCHDOG } from './peripherals/silicon.js';
import { wireSpi } from './peripherals/spi.js';
import type { StepMeter } from './step-meter.js';
import type { Surroundings } from './surroundings.js';
import { UsbController } from './usb/controller.js';

const HARD_FAULT = 3;
const PSM_WDSEL = 0x40010008;
const PSM_PROC0 = 1 << 15;
/** IO_QSPI, PADS_BANK0, PADS_QSPI and TIMER. */
const RELEASED_BY_ROM = (1 << 6) | (1 << 8) | (1 << 9) | (1 << 21);
/** rp2040js only logs an access to nothing, or an undefined instruction. */
const FAULT_MESSAGE = /invalid memory address|undefined address|is not implemented/;

/** How long the core stays awake after an event: enough to poll for it, or for the link to work through its answer. */
const EVENT_NANOS = 3000;
const LINK_NANOS = 3e6;
/** Long steps may use up that time, so the link also gets this many rounds of turns, each with its YIELD. */
const LINK_YIELDS = 100;

class Fault extends Error {}

interface Watchdog {
  readonly scratchData: Uint32Array;
  readonly alarm: { enable: boolean };
  reason: number;
  onWatchdogTrigger(): void;
}

/** An rp2040js RP2040 from one reset to the next, with the faults and start-up rules of silicon. */
export class Chip {
  readonly clock = new CycleClock();
  readonly mcu = new RP2040(this.clock);
  readonly core: Core = this.mcu.core;
  readonly watchdog = this.mcu.peripherals[WATCHDOG] as unknown as Watchdog;
  readonly silicon: Silicon;
  readonly usb: UsbController;
  readonly flashChip: FlashChip;
  readonly pio: Pio;
  readonly pwm: Pwm;
  /** `restart` asks for a new Chip; the other two stop the core while time goes on. */
  halt: 'restart' | 'bootsel' | 'lockedUp' | null = null;
  private stopped = false;
  /** The firmware has said that it only spins, so time passes without it. */
  private idle = false;
  private awakeUntil = 0;
  private awakeYields = 0;
  private readonly idleEnd = this.clock.createAlarm(() => (this.idle = false));
  private readonly fast: FastCore;
  private readonly deadline = this.clock.createAlarm(() => this.stop());

  constructor(
    private readonly memory: Memory,
    readonly surroundings: Surroundings,
    readonly hazard: (what: string) => void,
    private readonly meter?: StepMeter,
  ) {
    const { mcu, core, clock } = this;
    memory.lendTo(mcu);
    this.fast = new FastCore(core, memory);
    this.flashChip = new FlashChip(mcu);
    this.usb = new UsbController(
      mcu,
      hazard,
      () => this.silicon.usbClockHz,
      () => this.wakeLink(),
    );
    Object.assign(mcu, { usbCtrl: this.usb });
    mcu.peripherals[block(0x50110000)] = this.usb;
    this.pio = new Pio(mcu, () => surroundings.onSensing());
    this.pwm = new Pwm(mcu, (pin) => surroundings.onOutput(pin));
    const resettable: Record<string, { reset(): void }> = {
      USBCTRL: this.usb,
      I2C0: new I2cPort(this, 0),
      I2C1: new I2cPort(this, 1),
    };
    for (const index of [0, 1]) wireSpi(this, index);
    this.silicon = new Silicon(mcu, hazard, (name) => resettable[name]?.reset());
    this.wirePins();
    this.raiseFaults();

    clock.counter = core;
    mcu.addClockListener((hz) => clock.setFrequency(hz));
    mcu.updateClocks();
    this.watchdog.onWatchdogTrigger = () => {
      this.watchdog.alarm.enable = false;
      if (!(mcu.readUint32(PSM_WDSEL) & PSM_PROC0))
        return hazard('the watchdog was not set to reset the core');
      this.halt = 'restart';
      this.stop();
    };
    meter?.abandon();
  }

  /** Starts the real ROM at its reset vector, or does for the stand-in what that ROM would. */
  boot(realRom: boolean): void {
    const { mcu, core, memory } = this;
    // The BOOTSEL button, on the flash's chip select, is not pressed.
    mcu.qspi[1].setInputValue(true);
    core.reset();
    if (realRom) return;
    this.silicon.release(RELEASED_BY_ROM);
    if (!hasValidBoot2(memory.flash)) this.halt = 'bootsel';
    memory.sram.set(memory.flash.subarray(0, BOOT2_BYTES), BOOT2_ADDRESS - 0x20000000);
    core.PC = BOOT2_ADDRESS;
    core.LR = 0;
  }

  /** The fraction of the time that a pin is high, or null if it is not driven. A new one is `inForce` a period later. */
  duty(pin: number, inForce = false): number | null {
    const gpio = this.mcu.gpio[pin];
    if (!gpio.outputEnable || gpio.outputDisable) return null;
    const slice = this.mcu.pwm.channels[sliceOf(pin)];
    if (gpio.functionSelect !== PinFunction.pwm || !(slice.csr & 1))
      return gpio.value === GPIOPinState.High ? 1 : 0;
    const compare = inForce ? this.pwm.compare[sliceOf(pin)] : slice.cc;
    return Math.min(1, ((compare >>> (pin & 1 ? 16 : 0)) & 0xffff) / (slice.top + 1));
  }

  /** Gives a pin's input the level that it has had since `nanos`. With nothing attached, it follows its pull. */
  settle(pin: number, nanos = this.clock.nanos): void {
    const gpio = this.mcu.gpio[pin];
    const own = gpio.value === GPIOPinState.High || gpio.value === GPIOPinState.InputPullUp;
    if (this.pio.beforeChange(pin, nanos)) this.wake();
    gpio.setInputValue(this.surroundings.levels.get(pin) ?? own);
  }

  /** Something has happened that the firmware may be waiting for. */
  wake(nanos = EVENT_NANOS): void {
    this.idle = false;
    this.awakeUntil = Math.max(this.awakeUntil, this.clock.nanos + nanos);
  }

  wakeLink(): void {
    this.wake(LINK_NANOS);
    this.awakeYields = LINK_YIELDS;
  }

  /** Ends `run` at the current instruction. */
  stop(): void {
    this.stopped = true;
  }

  run(nanos: number): void {
    const { core, clock, fast, meter } = this;
    this.stopped = false;
    this.deadline.schedule(nanos);
    for (clock.ring(); !this.stopped; clock.ring()) {
      if (core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
      if (core.waiting || this.halt || this.idle) {
        core.cycles = clock.nextCycle;
        continue;
      }
      if (core.PC === meter?.watch) meter.reached(core);
      if (meter?.charging) {
        const { PC, cycles } = core;
        this.interpret();
        meter.charge(PC, core.cycles - cycles);
      } else if (fast.run(Math.min(clock.nextCycle - core.cycles, 1 << 24) | 0, meter?.watch ?? -1))
        this.interpret();
    }
  }

  private wirePins(): void {
    const { mcu, surroundings } = this;
    for (const gpio of mcu.gpio) {
      this.settle(gpio.index);
      gpio.addListener(() => {
        this.settle(gpio.index);
        surroundings.onOutput(gpio.index);
      });
    }
    const { adc } = mcu;
    const [start, complete] = [adc.onADCRead, adc.completeADCRead.bind(adc)];
    adc.onADCRead = (channel) => {
      surroundings.onSensing();
      const fraction = surroundings.voltages.get(FIRST_ADC_PIN + channel)?.() || 0;
      adc.channelValues[channel] = Math.min(4095, Math.max(0, Math.round(fraction * 4096)));
      start(channel);
    };
    adc.completeADCRead = (value, error) => {
      complete(value, error);
      this.wake();
    };
  }

  /** The firmware's `idleUntil`: a YIELD, with a time of the microsecond timer in r0. */
  private yielded(): void {
    const { nanos } = this.clock;
    const micros = (this.core.registers[0] - Math.floor(nanos / 1000)) | 0;
    if (micros <= 0 || this.awakeYields-- > 0 || nanos < this.awakeUntil) return;
    this.idle = true;
    this.idleEnd.schedule(1000 * micros - (nanos % 1000));
  }

  private interpret(): void {
    const { core } = this;
    const address = core.PC;
    try {
      core.executeInstruction();
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      this.hazard(`HardFault at 0x${address.toString(16)}: ${error.message}`);
      this.meter?.abandon();
      core.PC = address;
      this.enterHardFault();
    }
  }

  /** A fault in the fault handler, or with no stack to enter it on, locks the core up. */
  private enterHardFault(): void {
    try {
      if (this.core.IPSR !== HARD_FAULT) return this.core.exceptionEntry(HARD_FAULT);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
    }
    this.halt = 'lockedUp';
  }

  private raiseFaults(): void {
    const { mcu, core } = this;
    const ignore = (): void => {};
    const warn = (_: string, message: string): void => {
      if (FAULT_MESSAGE.test(message)) throw new Fault(message);
    };
    const info = (_: string, message: string): unknown => message === 'Yield' && this.yielded();
    mcu.logger = { debug: ignore, info, warn, error: ignore };
    mcu.onBreak = (code) => {
      if (code !== USB_BOOT_BREAK || core.PC >= this.memory.rom.length)
        throw new Fault('undefined instruction');
      this.halt = 'bootsel';
      this.usb.reset();
    };
    const aligned = (address: number, size: number): number => {
      if (address & (size - 1)) throw new Fault(`unaligned access to 0x${(address >>> 0).toString(16)}`);
      return address >>> 0;
    };
    // Stores to the ROM or through the flash's window change nothing; rp2040js would take them.
    const writable = (address: number): boolean => address >>> 0 >= 0x14000000;
    core.readUint32 = (address) => mcu.readUint32(aligned(address, 4));
    core.readUint16 = (address) => mcu.readUint16(aligned(address, 2));
    core.writeUint32 = (address, value) => writable(address) && mcu.writeUint32(aligned(address, 4), value);
    core.writeUint16 = (address, value) => writable(address) && mcu.writeUint16(aligned(address, 2), value);
    core.writeUint8 = (address, value) => writable(address) && mcu.writeUint8(address, value);
  }
}

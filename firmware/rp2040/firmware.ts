import { TargetCode } from '../../shared/protocol/messages.js';
import { ByteWire } from '../byte-wire.js';
import { createLoop } from '../loop.js';
import type { Loop, Platform, Turns, Wire } from '../platform.js';
import { allPinsOf, type Program } from '../program.js';
import { Blink, isLit } from '../status-led.js';
import { type ClockPlan, startClocks } from './clocks.js';
import { type PinPlan, Rp2040Pins } from './pins.js';
import {
  Block,
  connect,
  GPIO_OE_SET,
  GPIO_OUT_CLR,
  GPIO_OUT_SET,
  PinFunction,
  release,
  write,
} from './registers.js';
import { countCycles, idleUntil, micros, startCycleCounter, waitUntil } from './timer.js';
import { Uart, type UartPlan } from './uart.js';
import type { UsbIds } from './usb-descriptors.js';
import { IDLE_LINE_PIN } from './usb-errata.js';
import { UsbSerial } from './usb.js';
import {
  feedWatchdog,
  LONGEST_WATCHDOG_MICROS,
  resetIntoBootsel,
  startWatchdog,
  watchdogCausedReset,
} from './watchdog.js';

export interface HardwarePlan {
  readonly clock: ClockPlan;
  readonly pins: PinPlan;
  /** The LED's pin, if it is free to show the board's state. */
  readonly led?: number;
  readonly link: { readonly usb: UsbIds } | { readonly uart: UartPlan };
}

/** The words of `Firmware.stamp`. */
export const Stamp = { hash: 0, watchdogMicros: 1, turnMicros: 2, pwmCount: 3 } as const;

/** The words of telemetry in a reply: 63 ms of a UART at 115,200 baud. */
const BATCH_WORDS = 128;
/** A loop faster than this can outrun USB. Its replies take the whole ring, so that they hold unbroken runs. */
const FAST_SAMPLE_TIME = 0.5e-3;

/** How the loop serves the link. */
class LinkTurns implements Turns {
  readonly whole = false;

  constructor(
    readonly batchWords: number,
    private readonly stamp: Int32Array,
    private readonly usb?: UsbSerial,
  ) {}

  micros(): number {
    return this.stamp[Stamp.turnMicros];
  }

  isUrgent(): boolean {
    return this.usb !== undefined && this.usb.urgent;
  }
}

/** How long a fault holds the outputs safe before the chip restarts. */
const FAULT_HOLD_MICROS = 100_000;

/** The bare RP2040 under the loop. `early`, `main` and `fault` are what the start-up code calls. */
export class Firmware implements Platform {
  readonly target = TargetCode.native;
  readonly cyclesPerTick = 1;
  readonly clockHz: number;
  readonly wire: Wire;
  readonly turns: Turns;
  readonly pins: Rp2040Pins;
  /** What is known only after compiling, and is then written into the image. Not zero, so that it is stored. */
  readonly stamp = Int32Array.of(-1, -1, -1, -1);
  private readonly link: UsbSerial | Uart;
  private readonly usb?: UsbSerial;
  readonly loop: Loop;
  private readonly standalone: boolean;
  private faulted = false;

  constructor(
    program: Program,
    private readonly plan: HardwarePlan,
  ) {
    const { clock, pins, link } = plan;
    const used = [...allPinsOf(pins), plan.led];
    this.clockHz = clock.mhz * 1e6;
    this.link =
      'usb' in link ? new UsbSerial(link.usb, !used.includes(IDLE_LINE_PIN)) : new Uart(link.uart, clock.mhz);
    this.usb = this.link instanceof UsbSerial ? this.link : undefined;
    this.wire = new ByteWire(this.link, program.standalone ? 1 : undefined);
    const outrunsUsb = this.usb && program.standalone && program.standalone.sampleTime < FAST_SAMPLE_TIME;
    this.turns = new LinkTurns(outrunsUsb ? Infinity : BATCH_WORDS, this.stamp, this.usb);
    this.pins = new Rp2040Pins(pins, clock.mhz);
    this.standalone = program.standalone !== undefined;
    this.loop = createLoop(program, this);
  }

  /** A small program of its own, so that the outputs are safe and the clock fast before the large one is copied. */
  early(): void {
    if (this.standalone) {
      this.pins.prepare();
      this.loop.makeSafe();
      this.pins.connectOutputs();
    }
    this.lightLed();
    startClocks(this.plan.clock);
    this.setLed(false);
  }

  main(): void {
    startCycleCounter();
    if (this.standalone) {
      this.faulted = watchdogCausedReset();
      startWatchdog(LONGEST_WATCHDOG_MICROS);
      this.pins.start();
    }
    // The link comes later, since a host gives up on a device that leaves it unanswered.
    this.loop.setUp();
    this.link.start();
    this.loop.start();
    for (;;) {
      this.loop.pass();
      if (this.usb && this.usb.wantsBootsel) resetIntoBootsel();
      if (!this.standalone) this.setLed(isLit(Blink.waiting, micros()));
    }
  }

  /** The watchdog comes first, in case making the outputs safe is what faults. */
  fault(): void {
    startWatchdog(FAULT_HOLD_MICROS);
    this.loop.makeSafe();
  }

  hash(): number {
    return this.stamp[Stamp.hash];
  }

  time(step: () => void): number {
    return countCycles(step, this.plan.clock.mhz);
  }

  micros(): number {
    return micros();
  }

  feedWatchdog(): void {
    feedWatchdog(this.stamp[Stamp.watchdogMicros]);
  }

  idleUntil(time: number): void {
    idleUntil(time);
  }

  waitUntil(time: number): void {
    waitUntil(time);
  }

  alignOutputs(): void {
    const count = this.stamp[Stamp.pwmCount];
    if (count >= 0) this.pins.setPwmCount(count);
  }

  setLed(on: boolean): void {
    if (this.plan.led !== undefined) write(on ? GPIO_OUT_SET : GPIO_OUT_CLR, 1 << this.plan.led);
  }

  hasFaulted(): boolean {
    return this.faulted;
  }

  private lightLed(): void {
    const { led } = this.plan;
    if (led === undefined) return;
    release(Block.io | Block.pads);
    this.setLed(true);
    write(GPIO_OE_SET, 1 << led);
    connect(led, PinFunction.sio);
  }
}

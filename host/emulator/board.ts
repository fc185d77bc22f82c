import { setImmediate } from 'node:timers/promises';
import { FIRST_ADC_PIN } from '../../firmware/rp2040/pins.js';
import { loadBoard, type BoardDescription } from '../boards/index.js';
import { LinkError } from '../errors.js';
import type { Image } from '../targets/image.js';
import { FLASH_BASE, readUf2, SECTOR_BYTES } from '../targets/uf2.js';
import type { Transport } from '../link/transport.js';
import { Chip } from './chip.js';
import type { Alarm } from './clock.js';
import { Memory, offsetOf } from './memory.js';
import { bootRom, standInRom } from './rom.js';
import { StepMeter, type Profile, type StepListener } from './step-meter.js';
import { Surroundings } from './surroundings.js';
import { UartPort } from './uart-port.js';
import { UsbPort, type UsbIdentity } from './usb/port.js';
import { Wire, type LineSettings, type Port } from './wire.js';

export interface EmulatorOptions {
  readonly uf2: Uint8Array;
  readonly link?: 'usb' | 'uart';
  /** For the UART's pins and rate. Defaults to the Pico. */
  readonly board?: BoardDescription;
  /** The real boot ROM, or null for the stand-in. Defaults to LOOPSMITH_BOOTROM where that is set. */
  readonly bootrom?: Uint8Array | null;
  /** False leaves the board on power alone, until `plugIn`. */
  readonly host?: boolean;
  /** For `stepCycles`, and with `profile` for `profile()`. */
  readonly code?: Image['code'];
  readonly profile?: boolean;
  /** Hears of each sample of a native stand-alone loop. `stepCycles` is then of the whole sample. */
  readonly onLoopStep?: StepListener;
}

const BOOTSEL_PRODUCT = 0x0003;
/** `read` lets the event loop run this often, in emulated and in real milliseconds, so that Ctrl-C works. */
const SLICE_MS = 20;

function checkPin(pin: number): void {
  if (!(Number.isInteger(pin) && pin >= 0 && pin < 30)) throw new RangeError(`There is no GP${pin}`);
}

/** An RP2040 board on rp2040js, with a host on its serial port. Time passes only in `read` and `run`. */
export class EmulatedBoard implements Transport {
  readonly device = 'emulator';
  /** What the firmware has done that silicon would not forgive, and its faults. */
  readonly hazards = new Set<string>();
  /** How often the watchdog has reset the chip. */
  watchdogResets = 0;
  readonly surroundings = new Surroundings();
  private readonly memory = new Memory();
  private readonly wire = new Wire(() => this.reading && this.chip.stop());
  private readonly timers = new Set<{ readonly dueNanos: number; readonly ring: () => void; alarm: Alarm }>();
  private readonly realRom: boolean;
  private readonly meter?: StepMeter;
  private current: Chip;
  private port?: Port;
  private plugged: boolean;
  /** Why the open port is gone. */
  private lost?: string;
  private reading = false;
  private earlier = { nanos: 0, cycles: 0 };
  private lastYield = performance.now();

  constructor(private readonly options: EmulatorOptions) {
    const rom = options.bootrom === undefined ? bootRom() : options.bootrom;
    this.realRom = Boolean(rom);
    this.memory.rom.set(rom ?? standInRom());
    const { code, profile = false, onLoopStep } = options;
    this.meter =
      code?.loop && onLoopStep
        ? new StepMeter({ ...code, step: code.loop.step }, profile, onLoopStep)
        : code && new StepMeter(code, profile);
    this.plugged = options.host ?? true;
    this.program(options.uf2);
    this.memory.powerUp();
    this.current = this.newChip();
    this.connect();
  }

  /** The chip since its last reset, for a look inside. */
  get chip(): Chip {
    return this.current;
  }

  get state(): 'running' | 'bootsel' | 'lockedUp' {
    const { halt } = this.chip;
    if (halt === 'bootsel' || halt === 'lockedUp') return halt;
    return this.identity?.productId === BOOTSEL_PRODUCT ? 'bootsel' : 'running';
  }

  get flash(): Uint8Array {
    return this.memory.flash;
  }

  /** What the board said of itself when it enumerated. */
  get identity(): UsbIdentity | undefined {
    return this.port instanceof UsbPort ? this.port.identity : undefined;
  }

  /** Whether `read` and `write` work; if not, `plugIn` opens the port again. */
  get open(): boolean {
    return this.plugged && this.lost === undefined;
  }

  get cycles(): number {
    return this.earlier.cycles + this.chip.core.cycles;
  }

  /** The emulator's own count of the last timed step, if `code` was given and a step has run. */
  get stepCycles(): number | null {
    return this.meter?.lastCycles ?? null;
  }

  profile(): Profile {
    if (!this.meter || !this.options.profile) throw new Error('Profiling needs the options code and profile');
    return this.meter.profile();
  }

  now(): number {
    return (this.earlier.nanos + this.chip.clock.nanos) / 1e6;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.checkOpen();
    for (const byte of bytes) this.wire.toBoard.push(byte);
    this.port?.wake();
  }

  async read(timeoutMs: number): Promise<Uint8Array> {
    const end = this.now() + timeoutMs;
    while (this.wire.toHost.length === 0) {
      this.checkOpen();
      const left = end - this.now();
      if (left <= 0) break;
      this.advance(Math.min(left, SLICE_MS), true);
      if (performance.now() - this.lastYield < SLICE_MS) continue;
      await setImmediate();
      this.lastYield = performance.now();
    }
    const bytes = Uint8Array.from(this.wire.toHost.splice(0));
    this.port?.wake();
    return bytes;
  }

  async close(): Promise<void> {
    this.unplug();
  }

  /** Lets emulated time pass. What the board sends meanwhile waits for `read`, as far as a host would buffer. */
  run(ms: number): void {
    if (!(ms >= 0 && ms < Infinity)) throw new RangeError(`The board cannot run for ${ms} ms`);
    for (const end = this.now() + ms; this.now() < end;) this.advance(end - this.now(), false);
  }

  /** Pulses the RUN pin. */
  reset(): void {
    this.memory.powerUp();
    this.restart();
  }

  /** Does what copying a UF2 to the RPI-RP2 drive does: programs it, restarts, and comes back as a new port. */
  load(uf2: Uint8Array): void {
    this.program(uf2);
    this.reset();
    if (this.plugged) this.plugIn();
  }

  /** Pulls the data cable. The board keeps its power. */
  unplug(): void {
    this.plugged = false;
    this.port?.disconnect();
    this.port = undefined;
  }

  /** Connects the cable if it was pulled, and opens the port afresh. */
  plugIn(): void {
    this.plugged = true;
    this.lost = undefined;
    this.wire.toBoard = [];
    this.wire.toHost = [];
    if (!this.port) this.connect();
  }

  /** 1200 baud with DTR dropped asks USB firmware for BOOTSEL. */
  setLine(settings: LineSettings): void {
    this.checkOpen();
    this.port?.setLine(settings);
  }

  /** Puts a voltage on GP26 to GP29, as a fraction of the ADC's range. */
  setAnalog(pin: number, fraction: number): void {
    if (![0, 1, 2, 3].includes(pin - FIRST_ADC_PIN)) throw new RangeError(`GP${pin} has no ADC`);
    if (Number.isNaN(fraction)) throw new RangeError(`The voltage on GP${pin} cannot be NaN`);
    this.surroundings.voltages.set(pin, () => fraction);
  }

  /** Null lets go of the pin. `nanos` is by the chip's clock, and may be a little in the past. */
  setDigital(pin: number, high: boolean | null, nanos?: number): void {
    checkPin(pin);
    if (high === null) this.surroundings.levels.delete(pin);
    else this.surroundings.levels.set(pin, high);
    this.chip.settle(pin, nanos);
  }

  /** Makes changes to these pins as if over the last `micros`, or as much of that as PIO has yet to see. */
  replay(pins: readonly number[], count: number, levels: (change: number) => number, micros: number): void {
    const { nanos } = this.chip.clock;
    const span = Math.min(1000 * micros, nanos - this.chip.pio.seenAt(pins));
    for (let change = 0; change < count; change++) {
      const bits = levels(change);
      pins.forEach((pin, i) => {
        const high = ((bits >> i) & 1) === 1;
        if (high !== this.surroundings.levels.get(pin))
          this.setDigital(pin, high, nanos - span * (1 - (change + 0.5) / count));
      });
    }
  }

  /** Calls `action` after so much emulated time, even across a reset. Returns a function that cancels it. */
  after(micros: number, action: () => void): () => void {
    const ring = (): void => {
      this.timers.delete(timer);
      action();
    };
    const timer = {
      dueNanos: 1e6 * this.now() + 1000 * micros,
      ring,
      alarm: this.chip.clock.createAlarm(ring),
    };
    timer.alarm.schedule(1000 * micros);
    this.timers.add(timer);
    return () => {
      timer.alarm.cancel();
      this.timers.delete(timer);
    };
  }

  /** So many words of SRAM, as a debugger would see them. They may be written to. */
  words(address: number, count: number): Int32Array {
    return new Int32Array(this.memory.buffer, offsetOf(address), count);
  }

  /** The fraction of the time that a pin is high, or null while the chip does not drive it. */
  duty(pin: number): number | null {
    checkPin(pin);
    return this.chip.duty(pin);
  }

  private checkOpen(): void {
    if (!this.open) throw new LinkError(`The emulated board ${this.lost ?? 'is unplugged'}.`);
  }

  private advance(ms: number, reading: boolean): void {
    this.reading = reading;
    this.chip.run(Math.max(1, ms * 1e6));
    if (this.chip.halt !== 'restart') return;
    const { scratchData, reason } = this.chip.watchdog;
    this.watchdogResets++;
    this.restart();
    this.chip.watchdog.scratchData.set(scratchData);
    this.chip.watchdog.reason = reason;
  }

  private program(uf2: Uint8Array): void {
    const pages = readUf2(uf2);
    for (const { address } of pages) {
      const sector = (address - FLASH_BASE) & -SECTOR_BYTES;
      this.flash.fill(0xff, sector, sector + SECTOR_BYTES);
    }
    for (const { address, bytes } of pages) this.flash.set(bytes, address - FLASH_BASE);
  }

  private restart(): void {
    if (this.identity) this.lost = 'restarted, and its USB port is gone';
    this.earlier = { nanos: this.now() * 1e6, cycles: this.cycles };
    this.current = this.newChip();
    this.connect();
  }

  private newChip(): Chip {
    const chip = new Chip(this.memory, this.surroundings, (what) => this.hazards.add(what), this.meter);
    for (const timer of this.timers) {
      timer.alarm = chip.clock.createAlarm(timer.ring);
      timer.alarm.schedule(timer.dueNanos - this.earlier.nanos);
    }
    chip.boot(this.realRom);
    return chip;
  }

  private connect(): void {
    const { chip, wire, options } = this;
    if (!this.plugged) return;
    const onDetach = (): void => {
      this.lost = 'dropped its USB port';
      chip.stop();
    };
    this.port =
      options.link === 'uart'
        ? new UartPort(chip, wire, (options.board ?? loadBoard()).uart)
        : new UsbPort(chip, wire, onDetach);
  }
}

import type { Pins } from '../platform.js';
import {
  hasPin,
  levelPinsOf,
  maskOf,
  type PinUse,
  PULL_MICROS,
  pulledDownPinsOf,
  pulledUpPinsOf,
  SERVO_HZ,
  sliceOf,
} from '../program.js';
import { I2cMaster } from './i2c.js';
import { EncoderCounter, PulseTimer } from './pio.js';
import {
  Block,
  connect,
  GPIO_OE_SET,
  GPIO_OUT_CLR,
  GPIO_OUT_SET,
  isHigh,
  onlyOnBoard,
  Pad,
  padControl,
  PinFunction,
  read,
  release,
  restart,
  setPull,
  waitForBits,
  write,
} from './registers.js';
import { SpiMaster } from './spi.js';
import { delay, micros } from './timer.js';

/** A period is `levels` counts of `divider` system clocks. */
export interface PwmPlan {
  readonly divider: number;
  readonly levels: number;
}

export interface PinPlan extends PinUse {
  readonly pwmTiming: PwmPlan;
  readonly servoTiming: PwmPlan;
}

const ADC_CS = 0x4004c000;
const ADC_RESULT = 0x4004c004;
const ADC_ENABLE = 1 << 0;
const START_ONCE = 1 << 2;
const READY = 1 << 8;
const ADC_ERROR = 1 << 9;
/** A conversion takes 96 cycles of the ADC's 48 MHz, or 2 µs. This leaves 19 or more for crossing between the clocks. */
const CONVERSION_MICROS = 2.5;
const PAUSE_CYCLES = 16;
export const FIRST_ADC_PIN = 26;

const CSR = 0x00;
const DIV = 0x04;
const CTR = 0x08;
const CC = 0x0c;
const TOP = 0x10;
const slice = (pin: number): number => 0x40050000 + Math.imul(sliceOf(pin), 0x14);

function setTiming(pin: number, { divider, levels }: PwmPlan): void {
  write(slice(pin) + DIV, divider << 4);
  write(slice(pin) + TOP, levels - 1);
}

function setDuty(pin: number, duty: number, { levels }: PwmPlan): void {
  let level = 0;
  if (duty >= 1) level = levels;
  else if (duty > 0) level = (((duty * (2 * levels)) | 0) + 1) >> 1;
  // The two pins of a slice share the register.
  const shift = (pin & 1) << 4;
  const address = slice(pin) + CC;
  write(address, (read(address) & ~(0xffff << shift)) | (level << shift));
}

function pause(): void {
  'asm: nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop';
  onlyOnBoard();
}

/** The chip's pins and buses. A pin that the plan does not list is never driven, and reads as NaN from the ADC. */
export class Rp2040Pins implements Pins {
  private readonly adcMask: number;
  private readonly pwmMask: number;
  private readonly outputMask: number;
  private readonly pulledUp: readonly number[];
  private readonly pulledDown: readonly number[];
  private readonly pulledUpMask: number;
  private readonly levels: readonly number[];
  private readonly encoders: readonly EncoderCounter[];
  private readonly pulses: readonly PulseTimer[];
  private readonly i2c: readonly I2cMaster[];
  private readonly spi: readonly SpiMaster[];
  /** False in the first stage, which has no timer to wait by. */
  private started = false;

  constructor(
    private readonly plan: PinPlan,
    private readonly mhz: number,
  ) {
    this.levels = levelPinsOf(plan);
    this.pulledUp = pulledUpPinsOf(plan);
    this.pulledDown = pulledDownPinsOf(plan);
    this.adcMask = maskOf(plan.adc);
    this.pwmMask = maskOf(plan.pwm);
    this.outputMask = maskOf(this.levels);
    this.pulledUpMask = maskOf(this.pulledUp);
    this.encoders = plan.encoders.map(([a, b], i) => new EncoderCounter(a, b, i, mhz));
    this.pulses = plan.pulse.map((pin, i) => new PulseTimer(pin, i, mhz));
    this.i2c = plan.i2c.map((bus) => new I2cMaster(bus, mhz));
    this.spi = plan.spi.map((device) => new SpiMaster(device, mhz));
  }

  /** Sets everything up but leaves the outputs off their pins, so that they can be given values first. */
  prepare(): void {
    const { plan } = this;
    release(Block.io | Block.pads | Block.pwm);
    for (const pin of plan.pwm) setTiming(pin, plan.pwmTiming);
    for (const pin of plan.servo) setTiming(pin, plan.servoTiming);
    // A pull or a digital input would load the voltage being measured.
    for (const pin of plan.adc) write(padControl(pin), Pad.outputDisable);
    for (const pin of this.pulledDown) connect(pin, PinFunction.sio);
    for (const pin of this.pulledUp) connect(pin, PinFunction.sio, Pad.pullUp);
    for (const device of this.spi) device.deselect();
  }

  /** A servo's pin stays low until `start`: its first pulse would be twenty times too wide. */
  connectOutputs(): void {
    for (const pin of this.plan.pwm) this.startWave(pin);
    write(GPIO_OE_SET, this.outputMask);
    for (const pin of this.levels) connect(pin, PinFunction.sio);
  }

  /** Starts what needs the clocks. */
  start(): void {
    for (const pin of this.plan.servo) this.startWave(pin);
    if (this.adcMask !== 0) {
      restart(Block.adc);
      write(ADC_CS, ADC_ENABLE);
      waitForBits(ADC_CS, READY);
    }
    if (this.encoders.length > 0) EncoderCounter.load();
    for (const encoder of this.encoders) encoder.start();
    if (this.pulses.length > 0) PulseTimer.load();
    for (const timer of this.pulses) timer.start();
    for (const device of this.spi) device.start();
    this.started = true;
  }

  /** Puts every PWM pin at this count of its period. */
  setPwmCount(count: number): void {
    for (const pin of this.plan.pwm) write(slice(pin) + CTR, count);
  }

  analogRead(pin: number, conversions = 1): number {
    if (!this.started || !hasPin(this.adcMask, pin)) return NaN;
    const channel = ADC_ENABLE | ((pin - FIRST_ADC_PIN) << 12);
    write(ADC_CS, channel);
    let sum = 0;
    for (let i = 0; i < conversions; i++) {
      write(ADC_CS, channel | START_ONCE);
      this.awaitConversion();
      if ((read(ADC_CS) & (READY | ADC_ERROR)) !== READY) return NaN;
      sum = (sum + (read(ADC_RESULT) & 0xfff)) | 0;
    }
    return sum * (1 / (4096 * Math.ceil(conversions)));
  }

  analogWrite(pin: number, duty: number): void {
    if (hasPin(this.pwmMask, pin)) setDuty(pin, duty, this.plan.pwmTiming);
  }

  digitalRead(pin: number): boolean {
    return isHigh(pin);
  }

  digitalWrite(pin: number, high: boolean): void {
    write(high ? GPIO_OUT_SET : GPIO_OUT_CLR, (1 << pin) & this.outputMask);
  }

  isFloating(pin: number): boolean {
    const up = hasPin(this.pulledUpMask, pin);
    if (!this.started || isHigh(pin) !== up) return false;
    setPull(pin, up ? Pad.pullDown : Pad.pullUp);
    delay(PULL_MICROS, this.mhz);
    const followed = isHigh(pin) !== up;
    setPull(pin, up ? Pad.pullUp : Pad.pullDown);
    delay(PULL_MICROS, this.mhz);
    // A line that happened to change by itself does not also come back.
    return followed && isHigh(pin) === up;
  }

  servoWrite(pin: number, width: number): void {
    setDuty(pin, width * (SERVO_HZ / 1e6), this.plan.servoTiming);
  }

  encoderRead(a: number): number {
    if (this.started) for (const encoder of this.encoders) if (encoder.a === a) return encoder.read();
    return 0;
  }

  pulseRead(pin: number, timeoutMicros: number): number {
    if (this.started)
      for (const timer of this.pulses) if (timer.pin === pin) return timer.read(timeoutMicros);
    return NaN;
  }

  i2cWrite(sda: number, address: number, bytes: Uint8Array): boolean {
    if (this.started) for (const bus of this.i2c) if (bus.sda === sda) return bus.write(address, bytes);
    return false;
  }

  i2cRead(sda: number, address: number, register: number, bytes: Uint8Array): boolean {
    if (this.started)
      for (const bus of this.i2c) if (bus.sda === sda) return bus.read(address, register, bytes);
    return false;
  }

  spiTransfer(cs: number, bytes: Uint8Array): boolean {
    if (this.started) for (const device of this.spi) if (device.cs === cs) return device.transfer(bytes);
    return false;
  }

  micros(): number {
    return this.started ? micros() : 0;
  }

  waitMicros(duration: number): void {
    if (this.started) delay(duration, this.mhz);
  }

  /** It counts cycles, since the timer's tick would add a microsecond to the bound. */
  private awaitConversion(): void {
    'noinline';
    for (let i = 0; i < Math.floor((CONVERSION_MICROS * this.mhz) / PAUSE_CYCLES); i++) pause();
  }

  private startWave(pin: number): void {
    write(slice(pin) + CSR, 1);
    connect(pin, PinFunction.pwm);
  }
}

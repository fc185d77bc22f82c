// The `standalone` section, as it is written and as it is read.
import * as z from 'zod';
import type { Pins } from '../../../firmware/platform.js';
import { callback, list, number, oneOrList, positive, size, vector, whole } from '../fields/schema-parts.js';
import type { Device } from './devices.js';

const pin = z.int().nonnegative();
const pair = z.tuple([pin, pin]);
const pinList = z.array(pin).optional();
const flag = z.boolean().optional();
const interval = z.tuple([number, number]);
const conversions = whole(1, 1024).optional().describe('Conversions of the ADC in a reading.');
/** Seconds. The board's clock counts microseconds in 32 bits. */
const period = positive.min(0.01).max(1000);
const scaling = { scale: number.optional(), offset: number.optional() };

const i2c = z.strictObject({
  sda: pin,
  scl: pin,
  frequency: positive.min(10_000).max(1e6).optional().describe('Hertz; 400,000 by default.'),
  stretch: size.max(1e6).optional().describe('Microseconds for which a device may stretch the clock.'),
});
const spi = z.strictObject({
  sck: pin,
  miso: pin.optional(),
  mosi: pin.optional(),
  cs: pin,
  frequency: positive.min(10_000).max(30e6).optional().describe('Hertz; 1,000,000 by default.'),
  mode: whole(0, 3).optional(),
});

const pins = z.strictObject({
  adc: pinList,
  pwm: pinList,
  slowPwm: z.array(z.strictObject({ pin, period })).optional(),
  servo: pinList,
  digitalIn: pinList,
  pullUp: pinList,
  digitalOut: pinList,
  pulse: pinList,
  encoders: z.array(pair).optional().describe('The A and B pins of each.'),
  i2c: oneOrList(i2c).optional(),
  spi: oneOrList(spi).optional(),
});

const sensor = z.strictObject({
  pin: pin.optional().describe('An ADC pin, which reads as a fraction 0..1.'),
  encoder: pair.optional().describe('The A and B pins of a quadrature encoder, which reads in counts.'),
  pulse: pin.optional().describe('A pin that reads as the width of its pulses, in microseconds.'),
  as5600: i2c.extend({ zero: number.optional() }).optional().describe('Reads in radians.'),
  max31855: spi.pick({ sck: true, cs: true }).extend({ miso: pin }).optional().describe('Reads in °C.'),
  hcsr04: z
    .strictObject({ trigger: pin, echo: pin, range: positive.max(4).optional() })
    .optional()
    .describe('Reads in metres.'),
  thermistor: z
    .strictObject({
      pin,
      resistance: positive.optional(),
      beta: positive.optional(),
      series: positive.optional(),
    })
    .optional()
    .describe('Reads in °C.'),
  ...scaling,
  average: conversions,
  speed: flag.describe("Read the position's change in a second."),
  detect: flag.describe("Take an encoder's floating line for a bad sample."),
  timeout: positive.max(1000).optional().describe('Seconds for which a width stands with no new pulse.'),
  valid: interval.optional().describe('A value outside these is a bad sample.'),
});

const actuator = z.strictObject({
  pin: pin.optional().describe('A PWM pin, at a duty 0..1.'),
  hBridge: z
    .union([pair, z.strictObject({ pwm: pin, direction: z.union([pin, pair]) })])
    .optional()
    .describe('Two PWM pins, or one and its direction, at a duty -1..1.'),
  servo: pin.optional().describe("A servo's pin, at a fraction 0..1 of its range of pulses."),
  ...scaling,
  period: period.optional().describe('Seconds, for a time-proportioned output.'),
  brake: flag.describe('Both pins are high between pulses, not low.'),
  micros: z
    .tuple([positive.max(10_000), positive.max(10_000)])
    .optional()
    .describe('1000 to 2000 by default.'),
});

const device = z.custom<Device>(
  (value) => typeof (value as Device)?.connect === 'function' && typeof (value as Device).name === 'string',
  'must have a name and a function connect, in a .ts or .js controller',
);
const unplug = z.strictObject({
  device: z.string().min(1).describe('Its name, or the place of its line, such as "measurements[0]".'),
  at: z.int().nonnegative(),
  until: z.int().positive().optional(),
  holding: z.enum(['sda', 'scl']).optional().describe('The I2C line that it holds low meanwhile.'),
});

const sensors = list(z.union([pin, sensor])).optional();
export const standalone = z.strictObject({
  measurements: sensors.describe('A sensor each: value = scale * reading + offset.'),
  disturbances: sensors.describe("A sensor for each measured disturbance, then for a schedule's own signal."),
  inputs: list(z.union([pin, actuator]))
    .optional()
    .describe('An actuator each: value = scale * duty + offset.'),
  setup: callback<(pins: Pins) => void>().optional(),
  read: callback<(measurements: Float32Array, pins: Pins) => void>().optional(),
  write: callback<(inputs: Float32Array, pins: Pins) => void>().optional(),
  pins: pins.optional(),
  safe: vector.optional().describe('Each input from reset until the first step, and after a fault.'),
  setPoint: vector.optional(),
  pwmFrequency: positive.optional().describe('Hertz.'),
  maxBadSamples: whole(1, 65_535).optional(),
  devices: z.array(device).optional().describe('For --pins: what is wired to the emulated board.'),
  unplug: z.array(unplug).optional().describe('For --pins: the samples during which a device is absent.'),
});

/** value = scale * reading + offset, or scale * duty + offset. `pin` is the first that the line names. */
export interface PinSpec {
  readonly pin: number;
  readonly scale: number;
  readonly offset: number;
}

export type SensorFile = z.output<typeof sensor>;
export type ActuatorFile = z.output<typeof actuator>;
export type SensorSpec = SensorFile & PinSpec;
export type ActuatorSpec = ActuatorFile & PinSpec;
export type PinsSpec = z.output<typeof pins>;
export type UnplugSpec = z.output<typeof unplug>;

export type { Pins };

export interface StandaloneSpec {
  /** A sensor for each measurement, and for what else the controller is told, unless `read` is given. */
  readonly measurements?: SensorSpec[];
  readonly disturbances?: SensorSpec[];
  /** An actuator for each of the plant's inputs, unless `write` is given. */
  readonly inputs?: ActuatorSpec[];
  readonly setup?: (pins: Pins) => void;
  readonly read?: (measurements: Float32Array, pins: Pins) => void;
  readonly write?: (inputs: Float32Array, pins: Pins) => void;
  /** The pins that those three use. */
  readonly pins?: PinsSpec;
  /** What each input is driven to from reset until the first step, and after a fault. */
  readonly safe: number[];
  readonly setPoint?: number[];
  readonly pwmFrequency?: number;
  /** Bad samples in a row that make the outputs safe. */
  readonly maxBadSamples?: number;
  readonly devices?: Device[];
  readonly unplug?: UnplugSpec[];
}

// The lines of `measurements`, `disturbances` and `inputs`: each names one sensor or actuator.
import { FieldError } from '../../errors.js';
import { listOf } from '../fields/shapes.js';
import type { ActuatorFile, ActuatorSpec, PinSpec, PinsSpec, SensorFile, SensorSpec } from '../spec.js';

/** Each kind, with the keys that go with it. A line that is read has `pin` whatever its kind, so that comes last. */
const SENSORS = {
  encoder: ['speed', 'detect'],
  pulse: ['timeout'],
  as5600: ['speed'],
  max31855: [],
  hcsr04: [],
  thermistor: ['average'],
  pin: ['average'],
};
const ACTUATORS = { hBridge: ['brake'], servo: ['micros'], pin: ['period'] };

/** The range of pulses that every hobby servo takes. */
export const SERVO_MICROS = [1000, 2000] as const;

type Line = SensorFile & ActuatorFile;

/** The key that says what a line is. */
export function kindOf(line: Line): string {
  const kinds = Object.keys({ ...SENSORS, ...ACTUATORS }) as (keyof Line)[];
  return kinds.find((kind) => kind !== 'pin' && line[kind] !== undefined) ?? 'pin';
}

function firstPin(value: unknown): number {
  return typeof value === 'number' ? value : firstPin(Object.values(value as object)[0]);
}

function parseLine<T extends Line>(field: string, line: T, kinds: Record<string, string[]>): T & PinSpec {
  const has = (key: string): boolean => line[key as keyof T] !== undefined;
  const [kind, second] = Object.keys(kinds).filter(has);
  if (!kind) throw new FieldError(field, `needs one of ${Object.keys(kinds).sort().join(', ')}`);
  if (second) throw new FieldError(`${field}.${second}`, `cannot stand beside ${kind}`);
  const stray = Object.values(kinds)
    .flat()
    .find((key) => has(key) && !kinds[kind].includes(key));
  if (stray) {
    const owners = Object.keys(kinds).filter((other) => kinds[other].includes(stray));
    throw new FieldError(`${field}.${stray}`, `goes with ${owners.join(' or ')}, not with ${kind}`);
  }
  const { scale = 1, offset = 0 } = line;
  if (scale === 0) throw new FieldError(`${field}.scale`, 'must not be 0');
  return { ...line, pin: firstPin(line[kind as keyof T]), scale, offset };
}

export function parseSensor(field: string, item: number | SensorFile): SensorSpec {
  const line = parseLine<SensorFile>(field, typeof item === 'number' ? { pin: item } : item, SENSORS);
  if (line.valid && !(line.valid[0] < line.valid[1]))
    throw new FieldError(`${field}.valid`, 'must give the lower value first');
  return line;
}

export function parseActuator(field: string, item: number | ActuatorFile): ActuatorSpec {
  const line = parseLine<ActuatorFile>(field, typeof item === 'number' ? { pin: item } : item, ACTUATORS);
  if (line.brake && !Array.isArray(line.hBridge))
    throw new FieldError(`${field}.brake`, 'needs two PWM pins');
  if (line.micros && line.micros[0] === line.micros[1])
    throw new FieldError(`${field}.micros`, 'must be two different widths');
  return line;
}

/** The least and the most that an actuator can give. */
export function reachOf({ hBridge, scale, offset }: ActuatorSpec): [number, number] {
  const ends = [hBridge ? offset - scale : offset, offset + scale];
  return [Math.min(...ends), Math.max(...ends)];
}

export function sensorPins({ pin, encoder, pulse, as5600, max31855, hcsr04 }: SensorSpec): PinsSpec {
  if (encoder) return { encoders: [encoder] };
  if (as5600) return { i2c: as5600 };
  if (max31855) return { spi: max31855 };
  if (hcsr04) return { digitalOut: [hcsr04.trigger], pulse: [hcsr04.echo] };
  return pulse === undefined ? { adc: [pin] } : { pulse: [pin] };
}

export function actuatorPins({ pin, hBridge, servo, period }: ActuatorSpec): PinsSpec {
  if (Array.isArray(hBridge)) return { pwm: hBridge };
  if (hBridge) return { pwm: [hBridge.pwm], digitalOut: listOf(hBridge.direction) };
  if (servo !== undefined) return { servo: [pin] };
  return period === undefined ? { pwm: [pin] } : { slowPwm: [{ pin, period }] };
}

// The device behind each line of `measurements`, `disturbances` and `inputs`.
import { listOf } from '../../controller/fields/shapes.js';
import type { ActuatorSpec, SensorSpec, StandaloneSpec } from '../../controller/spec.js';
import type { Device } from '../../controller/pins/devices.js';
import { SERVO_MICROS } from '../../controller/pins/lines.js';
import * as emulated from './index.js';
import type { Sensed } from './options.js';

/** The position of a shaft whose speed is sensed, by the trapezium rule. */
function integralOf(speed: Sensed, sampleTime: number): Sensed {
  let [t, position, last] = [0, 0, 0];
  return (plant) => {
    const now = speed(plant);
    position += (plant.t - t) * sampleTime * 0.5 * (now + last);
    [t, last] = [plant.t, now];
    return position;
  };
}

function sensorOf(line: SensorSpec, name: string, index: number, sampleTime: number): Device {
  const { pin, scale, offset, encoder, pulse, as5600, max31855, hcsr04, thermistor } = line;
  const reading: Sensed = ({ y }) => (y[index] - offset) / scale;
  const position = line.speed ? integralOf(reading, sampleTime) : reading;
  if (encoder) return emulated.encoder({ name, a: encoder[0], b: encoder[1], counts: position });
  if (as5600)
    return emulated.as5600({ name, sda: pin, radians: (plant) => position(plant) + (as5600.zero ?? 0) });
  if (max31855) return emulated.max31855({ name, cs: max31855.cs, celsius: reading });
  if (hcsr04) return emulated.hcsr04({ name, ...hcsr04, metres: reading });
  if (thermistor) return emulated.thermistor({ name, ...thermistor, celsius: reading });
  return pulse === undefined
    ? emulated.adc({ name, pin, fraction: reading })
    : emulated.pulse({ name, pin, micros: reading });
}

function actuatorOf({ pin, scale, offset, hBridge, servo, micros }: ActuatorSpec, input: number): Device {
  const driving = { name: `inputs[${input}]`, input, value: (duty: number) => scale * duty + offset };
  if (Array.isArray(hBridge)) return emulated.hBridge({ ...driving, forward: pin, reverse: hBridge[1] });
  if (hBridge) {
    const [direction, opposite] = listOf(hBridge.direction);
    return emulated.hBridge({ ...driving, pwm: pin, direction, opposite });
  }
  if (servo === undefined) return emulated.pwm({ ...driving, pin });
  const [from, to] = micros ?? SERVO_MICROS;
  return emulated.servo({ ...driving, pin, value: (width) => driving.value((width - from) / (to - from)) });
}

/** A line's device is named after its place. One of the user's own with that name replaces it. */
export function devicesOf(standalone: StandaloneSpec, sampleTime: number): Device[] {
  const { inputs = [], devices = [] } = standalone;
  const lines = (['measurements', 'disturbances'] as const)
    .flatMap((key) => (standalone[key] ?? []).map((line, i) => ({ line, name: `${key}[${i}]` })))
    .map((sensor, index) => ({ ...sensor, index }))
    // A shaft that is read twice is one device, which follows the position.
    .sort((a, b) => Number(a.line.speed ?? false) - Number(b.line.speed ?? false))
    .filter(
      ({ line }, i, all) => line.max31855 || all.findIndex((other) => other.line.pin === line.pin) === i,
    );
  const own = [
    ...lines.map(({ line, name, index }) => sensorOf(line, name, index, sampleTime)),
    ...inputs.map(actuatorOf),
  ];
  return [...own.filter(({ name }) => !devices.some((device) => device.name === name)), ...devices];
}

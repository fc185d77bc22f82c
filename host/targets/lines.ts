// Turns a controller file's lines of sensors and actuators into `setup`, `read` and `write`, which are compiled.
import {
  As5600,
  Encoder,
  HBridge,
  Hcsr04,
  Max31855,
  PulseInput,
  Thermistor,
} from '../../firmware/drivers/index.js';
import type { Pins } from '../../firmware/platform.js';
import type { Standalone } from '../../firmware/program.js';
import { listOf } from '../controller/fields/shapes.js';
import type { ActuatorSpec, SensorSpec, StandaloneSpec } from '../controller/spec.js';
import { SERVO_MICROS } from '../controller/pins/lines.js';

interface Sensor {
  setup?(pins: Pins): void;
  read(pins: Pins): number;
}

interface Actuator {
  write(pins: Pins, duty: number): void;
}

// Classes, so that the compiler need not search the heap for which closures share a variable.
class Adc implements Sensor {
  constructor(private readonly line: SensorSpec) {}

  read(pins: Pins): number {
    return pins.analogRead(this.line.pin, this.line.average);
  }
}

class Shaft implements Sensor {
  constructor(
    private readonly driver: Encoder | As5600,
    private readonly speed = false,
  ) {}

  read(pins: Pins): number {
    this.driver.read(pins);
    return this.speed ? this.driver.speed : this.driver.position;
  }
}

function sensorOf(line: SensorSpec): Sensor {
  const { encoder, pulse, as5600, max31855, hcsr04, thermistor, speed, detect, average } = line;
  if (encoder) return new Shaft(new Encoder(...encoder, { detect }), speed);
  if (as5600) return new Shaft(new As5600(as5600.sda, as5600.zero), speed);
  if (max31855) return new Max31855(max31855.cs);
  if (hcsr04) return new Hcsr04(hcsr04.trigger, hcsr04.echo, hcsr04.range);
  if (thermistor) return new Thermistor(thermistor.pin, { ...thermistor, average });
  return pulse === undefined ? new Adc(line) : new PulseInput(pulse, line.timeout);
}

function actuatorOf({ pin, hBridge, brake, servo, micros }: ActuatorSpec): Actuator {
  if (Array.isArray(hBridge)) return new HBridge({ forward: hBridge[0], reverse: hBridge[1], brake });
  if (hBridge) {
    const [direction, opposite] = listOf(hBridge.direction);
    return new HBridge({ pwm: pin, direction, opposite });
  }
  if (servo === undefined) return { write: (pins, duty) => pins.analogWrite(pin, duty) };
  const [from, to] = micros ?? SERVO_MICROS;
  return {
    write: (pins, share) => pins.servoWrite(pin, from + (to - from) * Math.min(1, Math.max(0, share))),
  };
}

export function functionsOf(file: StandaloneSpec): Pick<Standalone, 'setup' | 'read' | 'write'> {
  const sensorLines = file.read ? [] : [...(file.measurements ?? []), ...(file.disturbances ?? [])];
  const actuatorLines = file.write ? [] : (file.inputs ?? []);
  const sensors = sensorLines.map(sensorOf);
  const actuators = actuatorLines.map(actuatorOf);
  const read: Standalone['read'] = (measurements, pins) => {
    for (let i = 0; i < sensors.length; i++) {
      const { scale, offset, valid } = sensorLines[i];
      const value = scale * sensors[i].read(pins) + offset;
      measurements[i] = valid && !(value >= valid[0] && value <= valid[1]) ? NaN : value;
    }
  };
  const write: Standalone['write'] = (inputs, pins) => {
    for (let i = 0; i < actuators.length; i++)
      actuators[i].write(pins, (inputs[i] - actuatorLines[i].offset) * (1 / actuatorLines[i].scale));
  };
  return {
    setup(pins) {
      // The user's own comes first, since it may switch the sensors on.
      if (file.setup) file.setup(pins);
      for (const sensor of sensors) if (sensor.setup) sensor.setup(pins);
    },
    read: file.read ?? read,
    write: file.write ?? write,
  };
}

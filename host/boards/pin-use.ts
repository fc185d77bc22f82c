// Gathers the pins that a stand-alone controller names, in its lines and under `pins`.
import type { PinUse } from '../../firmware/program.js';
import { listOf } from '../controller/fields/shapes.js';
import type { PinsSpec, StandaloneSpec } from '../controller/spec.js';
import { actuatorPins, kindOf, sensorPins } from '../controller/pins/lines.js';

const I2C_DEFAULTS = { frequency: 400_000, stretch: 100 };
const SPI_DEFAULTS = { frequency: 1_000_000, mode: 0 };

export interface Declaration {
  readonly pins: PinsSpec;
  /** The line that it comes from, if it is not `standalone.pins`. */
  readonly field?: string;
}

export function declarationsOf(standalone: Partial<StandaloneSpec>): Declaration[] {
  const { inputs = [], pins = {} } = standalone;
  return [
    ...(['measurements', 'disturbances'] as const).flatMap((key) =>
      (standalone[key] ?? []).map((line, i) => ({
        pins: sensorPins(line),
        field: `${key}[${i}].${kindOf(line)}`,
      })),
    ),
    ...inputs.map((line, i) => ({ pins: actuatorPins(line), field: `inputs[${i}].${kindOf(line)}` })),
    { pins },
  ];
}

export function pinUseOf(standalone: Partial<StandaloneSpec> = {}): PinUse {
  const all = declarationsOf(standalone).map(({ pins }) => pins);
  const gather = <T>(
    from: (pins: PinsSpec) => T | T[] | undefined,
    pinOf: (item: T) => unknown = Number,
  ): T[] =>
    all
      .flatMap((pins) => listOf<T>(from(pins) ?? []))
      .filter((item, i, items) => items.findIndex((other) => pinOf(other) === pinOf(item)) === i);
  const buses = all.flatMap(({ i2c = [] }) => listOf(i2c));
  return {
    adc: gather(({ adc }) => adc),
    pwm: gather(({ pwm }) => pwm),
    slowPwm: all.flatMap(({ slowPwm = [] }) => slowPwm),
    servo: gather(({ servo }) => servo),
    digitalIn: gather(({ digitalIn }) => digitalIn),
    pullUp: gather(({ pullUp }) => pullUp),
    digitalOut: gather(({ digitalOut }) => digitalOut),
    pulse: gather(({ pulse }) => pulse),
    encoders: gather<[number, number]>(({ encoders }) => encoders, String),
    // A bus that is named twice suits the slower of its devices.
    i2c: gather(
      ({ i2c }) => i2c,
      ({ sda }) => sda,
    ).map(({ sda, scl }) => {
      const given = (key: 'frequency' | 'stretch'): number[] =>
        buses.flatMap((bus) => (bus.sda === sda ? (bus[key] ?? []) : []));
      const [frequency = I2C_DEFAULTS.frequency] = given('frequency').sort((a, b) => a - b);
      const [stretch = I2C_DEFAULTS.stretch] = given('stretch').sort((a, b) => b - a);
      return { sda, scl, frequency, stretch };
    }),
    spi: all
      .flatMap(({ spi = [] }) => listOf(spi))
      .map(({ frequency = SPI_DEFAULTS.frequency, mode = SPI_DEFAULTS.mode, ...pins }) => ({
        ...pins,
        frequency,
        mode,
      })),
  };
}

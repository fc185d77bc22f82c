import type { ThermistorOptions } from '../../../firmware/drivers/index.js';
import type { Device } from '../../controller/pins/devices.js';
import type { Named, Sensed } from './options.js';

/** The standard deviation of a conversion, as a fraction of the range: one step. */
const ADC_NOISE = 1 / 4096;
const KELVIN = 273.15;

export interface AdcDevice extends Named {
  readonly pin: number;
  readonly fraction: Sensed;
  readonly noise?: number;
  /** The fraction that the pin goes to when it is unplugged. */
  readonly absent?: number;
}

/** A voltage on an ADC pin, with new noise in each conversion. */
export function adc({ name = 'adc', pin, fraction, noise = ADC_NOISE, absent }: AdcDevice): Device {
  return {
    name,
    connect: (wires) => wires.analog(pin, () => fraction(wires.plant) + noise * wires.noise(), absent),
  };
}

export interface ThermistorDevice extends Named, Omit<ThermistorOptions, 'average'> {
  readonly pin: number;
  readonly celsius: Sensed;
}

/** An NTC thermistor to ground. Without it, its series resistor pulls the pin to the top of the range. */
export function thermistor(options: ThermistorDevice): Device {
  const {
    name = 'thermistor',
    pin,
    celsius,
    resistance = 10_000,
    beta = 3950,
    series = resistance,
  } = options;
  const fraction: Sensed = (plant) => {
    const ohms = resistance * Math.exp(beta / (celsius(plant) + KELVIN) - beta / (25 + KELVIN));
    return ohms / (ohms + series);
  };
  return adc({ name, pin, fraction, absent: 1 });
}

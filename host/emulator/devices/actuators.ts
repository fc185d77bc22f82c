import type { HBridgeWiring } from '../../../firmware/drivers/index.js';
import type { Device } from '../../controller/pins/devices.js';
import type { Named } from './options.js';

export interface Driving extends Named {
  /** Which of the plant's inputs it adds to. 0 by default. */
  readonly input?: number;
  /** What it adds, from its duty or, for a servo, the width of its pulses in microseconds. */
  readonly value: (drive: number) => number;
}

/** A load on a PWM, time-proportioned or digital output. */
export function pwm({ name = 'pwm', pin, input = 0, value }: Driving & { readonly pin: number }): Device {
  return { name, connect: (wires) => wires.drive(input, () => value(wires.duty(pin))) };
}

/** A motor on an H-bridge, whose duty is from -1 to 1. */
export function hBridge(options: Driving & HBridgeWiring): Device {
  const { name = 'hBridge', input = 0, value } = options;
  return {
    name,
    connect({ duty, drive }) {
      const signed = (): number => {
        if ('forward' in options) return duty(options.forward) - duty(options.reverse);
        const ahead = duty(options.direction);
        return (
          duty(options.pwm) * (ahead - (options.opposite === undefined ? 1 - ahead : duty(options.opposite)))
        );
      };
      drive(input, () => value(signed()));
    },
  };
}

/** The widths that a hobby servo takes for a command, and the one that it is at before any. */
const SERVO = { least: 400, most: 2700, centre: 1500 };

/** The position that a hobby servo is told. With no pulses it stays where it is. Its own lag belongs in the plant. */
export function servo({ name = 'servo', pin, input = 0, value }: Driving & { readonly pin: number }): Device {
  return {
    name,
    connect(wires) {
      let told = SERVO.centre;
      wires.drive(input, () => {
        const width = wires.pulseMicros(pin);
        if (width >= SERVO.least && width <= SERVO.most) told = width;
        return value(told);
      });
    },
  };
}

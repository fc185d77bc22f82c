import type { Pins } from '../platform.js';

export type HBridgeWiring =
  /** Two `pwm` pins, as on a DRV8833, DRV8871 or BTS7960. With `brake`, both are high between pulses, not low. */
  | { readonly forward: number; readonly reverse: number; readonly brake?: boolean }
  /** A `pwm` pin and one or two `digitalOut` pins, as on a DRV8838, TB6612 or L298. The first is high forwards. */
  | { readonly pwm: number; readonly direction: number; readonly opposite?: number };

/** Drives a motor at a duty from -1 to 1. NaN is 0. */
export class HBridge {
  private readonly two?: Extract<HBridgeWiring, { forward: number }>;
  private readonly one?: Extract<HBridgeWiring, { pwm: number }>;

  constructor(wiring: HBridgeWiring) {
    if ('pwm' in wiring) this.one = wiring;
    else this.two = wiring;
  }

  write(pins: Pins, duty: number): void {
    // In each branch one side is a constant, which halves the arithmetic.
    if (duty > 0) this.drive(pins, duty, 0, 1);
    else if (duty < 0) this.drive(pins, 0, -duty, -1);
    else this.drive(pins, 0, 0, 0);
  }

  private drive(pins: Pins, ahead: number, back: number, sign: number): void {
    const { one, two } = this;
    if (two) {
      pins.analogWrite(two.forward, two.brake ? 1 - back : ahead);
      pins.analogWrite(two.reverse, two.brake ? 1 - ahead : back);
    } else if (one) {
      pins.digitalWrite(one.direction, sign > 0);
      if (one.opposite !== undefined) pins.digitalWrite(one.opposite, sign < 0);
      pins.analogWrite(one.pwm, ahead + back);
    }
  }
}

// PWM as levels rather than edges, which at 20 kHz would cost more than all else.
import type { RP2040 } from 'rp2040js';
import { afterWrite } from './registers.js';

const SLICE_BYTES = 0x14;

/** A running slice takes a new compare value only as its period ends. */
export class Pwm {
  /** Each slice's compare register, as it is in force. */
  readonly compare: number[];

  constructor(
    private readonly mcu: RP2040,
    onChange: (pin: number) => void,
  ) {
    const { channels } = mcu.pwm;
    this.compare = channels.map(() => 0);
    const latch = (i: number): void => {
      this.compare[i] = channels[i].cc;
      for (const pin of [2 * i, 2 * i + 1, 2 * i + 16, 2 * i + 17])
        if (mcu.gpio[pin]?.functionSelect === 4) onChange(pin);
    };
    const wraps = channels.map((_, i) => mcu.clock.createAlarm(() => latch(i)));
    for (const { alarmA, alarmB, alarmBottom } of channels)
      alarmA.enable = alarmB.enable = alarmBottom.enable = false;
    afterWrite(mcu.pwm, (offset) => {
      const i = Math.floor(offset / SLICE_BYTES);
      if (i >= channels.length) return;
      const { csr, top, timer } = channels[i];
      if (csr & 1) wraps[i].schedule(Math.max(0, 1 - timer.counter / (top + 1)) * this.periodNanos(i));
      else latch(i);
    });
  }

  periodNanos(slice: number): number {
    const { top, timer } = this.mcu.pwm.channels[slice];
    return (1e9 * (top + 1) * timer.prescaler) / this.mcu.clkSys;
  }
}

// What the compiler's bounds say of a stand-alone loop's period.
import type { HardwarePlan } from '../../../firmware/rp2040/firmware.js';
import { linkTurn, loopPeriod } from '../../../firmware/standalone-loop.js';
import type { NativeCode } from '../../compiler/index.js';

/** The endless loop's own cycles between two of its calls, which no function's bound holds: three tests and a call. */
export const DISPATCH_CYCLES = 32;

export interface LoopTiming {
  /** From the tick at which a sample is due until the next can start, with one turn at the link. May be Infinity. */
  readonly periodCycles: number;
  /** A further turn starts only with more than this left. */
  readonly turnMicros: number;
  /** The PWM's count as a sample starts, or -1 if it cannot stay in step with the samples. */
  readonly pwmCount: number;
}

/** A slice takes a new duty as its count wraps. If it does so just after the latest `write`, the delay is constant. */
function pwmCountFor(
  lag: number,
  period: number,
  { divider, levels }: HardwarePlan['pins']['pwmTiming'],
): number {
  const waves = period / (divider * levels);
  if (lag >= period || Math.abs(waves - Math.round(waves)) > 1e-9 * waves) return -1;
  return levels - 1 - (Math.floor(lag / divider) % levels);
}

export function loopTiming(code: NativeCode, sampleTime: number, { clock, pins }: HardwarePlan): LoopTiming {
  const turn = code.bound(linkTurn.name) + DISPATCH_CYCLES;
  const period = code.bound(loopPeriod.name) + DISPATCH_CYCLES;
  return {
    // Samples start on the timer's ticks, so a period of 33.3 µs is sometimes 33.
    periodCycles: Math.ceil(period / clock.mhz) * clock.mhz,
    turnMicros: Math.ceil(turn / clock.mhz),
    pwmCount: pwmCountFor(period - turn + DISPATCH_CYCLES, sampleTime * 1e6 * clock.mhz, pins.pwmTiming),
  };
}

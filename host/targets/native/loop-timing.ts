// What the compiler's bounds say of a stand-alone loop's period.
import type { HardwarePlan } from '../../../firmware/rp2040/firmware.js';
import { linkTurn, loopPeriod } from '../../../firmware/standalone-loop.js';
import type { NativeCode } from '../../compiler/index.js';

/** The endless loop's own cycles between two of its calls, which no function's bound holds: three tests and a call. */
export const DISPATCH_CYCLES = 32;

/**
 * The link's time beyond its first turn, in a period of so many microseconds. Enumerating USB takes hundreds of turns,
 * and a host gives up within seconds, so the link needs a turn of about 4 µs in every 128.
 */
export const furtherLinkMicros = (micros: number): number => Math.min(4 * Math.floor(micros / 128), 120);

export interface LoopTiming {
  /** From the tick at which a sample is due until the next can start, with the link's time. May be Infinity. */
  readonly periodCycles: number;
  /** The proven part of that, which has only one turn at the link. */
  readonly sampleCycles: number;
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
  // Samples start on the timer's ticks, so a period of 33.3 µs is sometimes 33.
  const micros = Math.ceil(period / clock.mhz);
  return {
    periodCycles: (micros + furtherLinkMicros(micros)) * clock.mhz,
    sampleCycles: micros * clock.mhz,
    turnMicros: Math.ceil(turn / clock.mhz),
    pwmCount: pwmCountFor(period - turn + DISPATCH_CYCLES, sampleTime * 1e6 * clock.mhz, pins.pwmTiming),
  };
}

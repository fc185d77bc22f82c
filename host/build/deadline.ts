// Whether a step fits the sample period.
import type { ControllerSpec } from '../controller/spec.js';
import type { Image } from '../targets/image.js';
import { duration } from '../text/format.js';

export const NO_BOUND =
  'read or write has a loop with no fixed limit, or a wait whose length is known only at run time';

/** A warning, if a step of so many cycles does not fit the sample period. */
export function overrun(
  what: string,
  cycles: number,
  clockHz: number,
  sampleTime: number,
): string | undefined {
  if (cycles / clockHz <= sampleTime) return undefined;
  const times = `${what}, ${duration(cycles / clockHz)}, exceeds the sample period of ${duration(sampleTime)}`;
  return `${times}. Lower the iteration limit or the size of the problem, or raise the clock or sampleTime`;
}

/** By the image's proven bound or, if it has none, by the estimate. */
export function lateness(
  { sampleTime }: ControllerSpec,
  image: Image,
  estimate: () => number,
): string | undefined {
  const { bound, loopBound, clockHz, target } = image;
  if (loopBound === Infinity) return `a sample has no worst case, because ${NO_BOUND}`;
  if (loopBound !== undefined)
    return overrun('the worst case with read, write and the link', loopBound, clockHz, sampleTime);
  if (bound !== null) return overrun('the worst case', bound, clockHz, sampleTime);
  const cycles = estimate();
  if (cycles === Infinity) return 'a step has no longest time, because one of its loops has no fixed limit';
  const late = overrun(
    `the estimate of the longest step at ${clockHz / 1e6} MHz`,
    cycles,
    clockHz,
    sampleTime,
  );
  return late && target === 'kaluma'
    ? late.replace('raise the clock or sampleTime', 'raise sampleTime, or use --target native')
    : late;
}

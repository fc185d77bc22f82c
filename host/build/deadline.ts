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
  { clockHz, target }: Image,
  { sampleTime, mpc }: ControllerSpec,
): string | undefined {
  if (cycles / clockHz <= sampleTime) return undefined;
  const times = `${what}, ${duration(cycles / clockHz)}, exceeds the sample period of ${duration(sampleTime)}`;
  const quicker =
    target === 'kaluma' ? 'Raise sampleTime, use --target native' : 'Raise sampleTime or the clock';
  const smaller = mpc
    ? `${mpc.maxIterations ? 'lower mpc.maxIterations, or ' : ''}shorten mpc.horizon`
    : 'estimate fewer parameters';
  return `${times}. ${quicker}, ${mpc?.maxIterations ? '' : 'or '}${smaller}`;
}

/** By the image's proven bound or, if it has none, by the estimate. */
export function lateness(spec: ControllerSpec, image: Image, estimate: () => number): string | undefined {
  const { bound, loopBound, clockHz } = image;
  if (loopBound === Infinity) return `a sample has no worst case, because ${NO_BOUND}`;
  if (loopBound !== undefined)
    return overrun('the worst case with read, write and the link', loopBound, image, spec);
  if (bound !== null) return overrun('the worst case', bound, image, spec);
  const cycles = estimate();
  if (cycles === Infinity) return 'a step has no longest time, because one of its loops has no fixed limit';
  return overrun(`the estimate of the longest step at ${clockHz / 1e6} MHz`, cycles, image, spec);
}

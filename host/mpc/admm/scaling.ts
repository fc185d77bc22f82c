// The range of each signal.
import type { Problem } from '../problem/problem.js';
import { powerOfTwoAbove } from '../problem/sizes.js';
import type { Scaling } from './plan.js';
import type { Sizes } from './sizes.js';

/** Floats have no range to speak of, but the scales still limit the duals that a warm start keeps. */
const FLOAT_HEADROOM = 512;

/** Fixed point with `headroom` times the peaks as its range or, without it, floats. */
export function scalingOf(
  { dynamics, plant }: Problem,
  sizes: Sizes,
  peaks: number[],
  headroom?: number,
): Scaling {
  const scaleOf = (peak: number): number => powerOfTwoAbove(peak * (headroom ?? FLOAT_HEADROOM));
  // The inputs need room for their duals, even where the states' range is stated.
  const scales = peaks.map((peak, cell) =>
    Math.max(scaleOf(peak), cell < dynamics.states ? 0 : powerOfTwoAbove(2 * peak)),
  );
  return {
    fixedPoint: headroom !== undefined,
    scales,
    usualDual: Math.min(2, 2 / (headroom ?? FLOAT_HEADROOM)),
    referenceScales: [
      ...scales.slice(0, plant.A.length),
      ...scales.slice(dynamics.states),
      ...sizes.loads.map(scaleOf),
    ],
  };
}

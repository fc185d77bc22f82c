// The range of each signal.
import type { Problem } from '../problem/problem.js';
import { powerOfTwoAbove } from '../problem/sizes.js';
import type { Sizes } from './sizes.js';

export interface Scaling {
  readonly fixedPoint: boolean;
  /** For each cell of a stage, and for each column of the references. */
  readonly scales: number[];
  readonly referenceScales: number[];
  /** In scaled units. */
  readonly usualDual: number;
}

/** The largest value that each cell, or its dual, was seen to take: in the scenario, and in any tuning sample. */
export type Peaks = Readonly<Record<'scenario' | 'all', readonly number[]>>;

/** Whatever the headroom, the range is this many times what any tuning sample needs. */
const SPARE = 2;
/** Floats have no range to speak of, but the scales still limit the duals that a warm start keeps. */
const FLOAT_HEADROOM = 512;

/** Fixed point with `headroom` times the expected peaks as its range or, without it, floats. */
export function scalingOf(
  { dynamics, plant }: Problem,
  sizes: Sizes,
  seen?: Peaks,
  headroom?: number,
): Scaling {
  const scaleOf = (peak: number): number => powerOfTwoAbove(peak * (headroom ?? FLOAT_HEADROOM));
  // The inputs need room for their duals, even where the states' range is stated.
  const scales = sizes.peaks.map((expected, cell) => {
    const peak = Math.max(expected, seen?.scenario[cell] ?? 0);
    const least = Math.max(cell < dynamics.states ? 0 : 2 * peak, SPARE * (seen?.all[cell] ?? 0));
    return Math.max(scaleOf(peak), powerOfTwoAbove(least));
  });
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

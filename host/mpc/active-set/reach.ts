// `reachOf` takes every multiplier's rounding to pass into an input. In floats each term is rounded by its own
// size, so some problems have far less, and right answers would be called `outOfRange`.
import { Status } from '../../../shared/controller.js';
import { answerTo, distanceBetween } from '../samples/sample.js';
import { reachOf, type Context } from './context.js';
import type { Instance } from './form.js';
import { accuracyWithin, type Precision } from './precision.js';

/** Only multipliers of at least this share of the reach round by enough to measure. */
const TELLING = 1 / 64;
/** The reach may grow to this many times the largest multipliers that were met, and by no more than that. */
const [MARGIN, MOST_GROWTH] = [3, 16];

/**
 * By how many times the reach may grow: only if the rounding of the tuning samples, carried on in proportion to the
 * multipliers, would still be accurate there. `floats` has no reach of its own.
 */
export function reachBeyondModel(context: Context, precision: Precision, floats: Instance): number {
  const reach = reachOf(context, precision);
  let [largest, slope] = [0, 0];
  for (const sample of context.samples.tuning()) {
    const { u, status } = answerTo(floats, sample);
    if (!sample.optimal) continue;
    if (status !== Status.converged) return 1;
    const size = floats.solver.multiplierSum() / reach;
    largest = Math.max(largest, size);
    if (size >= TELLING) slope = Math.max(slope, distanceBetween(u, sample.u, context.usual().inputs) / size);
  }
  const growth = Math.min(MARGIN * largest, MOST_GROWTH);
  return growth > 1 && slope * growth <= accuracyWithin().test ? growth : 1;
}

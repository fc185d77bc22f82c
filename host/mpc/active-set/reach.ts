// `reachOf` takes every multiplier's rounding to pass into an input. In floats each term is rounded by its own
// size, so most problems have far less, and right answers would be called `outOfRange`.
import { Status } from '../../../shared/controller.js';
import { answerTo, distanceBetween } from '../samples/sample.js';
import { reachOf, type Context } from './context.js';
import type { Instance } from './form.js';
import type { Precision } from './precision.js';
import { MOST_ROUNDING } from './reference.js';

/** Only multipliers of at least this share of the reach round by enough to measure. */
const TELLING = 1 / 64;
/** The rounding is taken to be this many times the worst that was seen, up to this many times the multipliers that were. */
const MARGIN = 4;
const MOST_GROWTH = 16;

/** By how many times the tuning samples show that the reach may grow. `floats` has no reach of its own. */
export function reachBeyondModel(context: Context, precision: Precision, floats: Instance): number {
  const reach = reachOf(context, precision);
  let [largest, worst] = [0, 0];
  for (const sample of context.samples.tuning()) {
    const { u, status } = answerTo(floats, sample);
    if (!sample.optimal) continue;
    if (status !== Status.converged) return 1;
    const size = floats.solver.multiplierSum() / reach;
    const error = distanceBetween(u, sample.u, context.usual().inputs);
    largest = Math.max(largest, size);
    if (size >= TELLING) worst = Math.max(worst, error / (MOST_ROUNDING * size));
  }
  return Math.max(1, Math.min(1 / (MARGIN * worst), MARGIN * largest, MOST_GROWTH));
}

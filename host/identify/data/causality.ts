// What drives what, by Granger's test: does one signal's past help to predict another, beyond that one's own past?
import { range } from '../../lti/numeric/matrix.js';
import { ones, pick, Regression, thinned } from '../fit/regression.js';
import { held, standardised } from './statistics.js';

const OWN_LAGS = [1, 2, 3, 4, 6, 9, 14];
/** The further ones reach across a dead time. */
const LAGS = [1, 2, 3, 5, 8, 13, 21, 34, 55];
const MOST_ROWS = 4000;

/**
 * The fall in the log of the variance of `effect`'s prediction error when the past of `causes` is known,
 * less what chance would give. Above 0 is evidence.
 */
export function influence(
  causes: readonly (readonly number[])[],
  effect: readonly number[],
  known: readonly (readonly number[])[] = [],
): number {
  const rows = thinned(
    range(effect.length).filter((k) => k > 0 && !Number.isNaN(effect[k])),
    MOST_ROWS,
  );
  const past = (values: readonly number[], lags: number[]): Float64Array[] => {
    const whole = standardised(held(values));
    return lags.filter((lag) => 10 * lag < effect.length).map((lag) => pick(whole, rows, lag));
  };
  const target = pick(standardised(effect), rows);
  const own = [ones(rows.length), ...[effect, ...known].flatMap((values) => past(values, OWN_LAGS))];
  const others = causes.flatMap((values) => past(values, LAGS));
  // A signal that its own past predicts to this share of its variance has nothing left to explain.
  const floor = 1e-6 * rows.length;
  const [alone, helped] = [own, [...own, ...others]].map((columns) =>
    new Regression(columns).residual(target),
  );
  return Math.log((alone + floor) / (helped + floor)) - (3 * others.length) / rows.length;
}

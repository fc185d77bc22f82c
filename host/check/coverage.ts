// Whether enough of a run was checked for a PASS to mean something.
import { count } from '../text/format.js';
import type { Optimality } from './distance.js';
import { check, type Check } from './verdict.js';

/** A PASS needs this share of the samples. A long log is thinned on purpose, so it need never have more than these. */
const LEAST_SHARE = 0.25;
const ENOUGH = 500;

export function coverageCheck({ checked, unsolved }: Optimality, steps: number, bad: number): Check {
  const settled = checked - unsolved;
  const reasons = [
    [bad, 'were bad: check the sensors, or the gaps in the log'],
    [unsolved, 'were beyond the outside solver: check the scale of the states and the weights'],
    [steps - checked - bad, 'were passed over: a shorter horizon or fewer limits are quicker to check'],
  ] as const;
  const [most, reason] = reasons.reduce((a, b) => (b[0] > a[0] ? b : a));
  const message = `too little was checked: only ${count(settled)} of ${count(steps)} samples could be held to the optimum. Of the rest, ${count(most)} ${reason}`;
  return check(
    'enough samples are checked',
    'warn',
    settled < Math.min(LEAST_SHARE * steps, ENOUGH) ? message : undefined,
  );
}

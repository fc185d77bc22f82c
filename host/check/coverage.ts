// Whether enough of a run was checked for a PASS to mean something.
import { count } from '../text/format.js';
import type { Optimality } from './distance.js';
import { check, type Check } from './verdict.js';

/** The samples that were not solved afresh, by their reason. */
export interface Skipped {
  bad: number;
  /** To save time, in a long log or a large problem. */
  thinned: number;
  /** In a fade whose problem cannot be stated. */
  fading: number;
}

/** A PASS needs these shares of the samples that the check took on, and of all. It need never have more than these. */
const OF_ATTEMPTED = 0.25;
const OF_ALL = 0.05;
const ENOUGH = 500;

export function coverageCheck({ checked, unsolved }: Optimality, { bad, thinned, fading }: Skipped): Check {
  const [settled, attempted] = [checked - unsolved, checked + fading];
  const steps = attempted + bad + thinned;
  const failures = [
    [unsolved, 'were beyond the outside solver: check the scale of the states and the weights'],
    [
      fading,
      'were in a fade that cannot be checked with dead time: switch less often, or shorten schedule.transition',
    ],
  ] as const;
  // A sound loop has gaps and large problems too, so these count only when they leave almost nothing.
  const omissions = [
    [bad, 'were bad: check the sensors, or the gaps in the log'],
    [thinned, 'were passed over: a shorter horizon or fewer limits are quicker to check'],
  ] as const;
  const hasFailed = settled < OF_ATTEMPTED * attempted;
  const reasons = hasFailed ? [...failures] : [...failures, ...omissions];
  const [most, reason] = reasons.reduce((a, b) => (b[0] > a[0] ? b : a));
  const message = `too little was checked: only ${count(settled)} of ${count(steps)} samples could be held to the optimum. Of the rest, ${count(most)} ${reason}`;
  const tooFew = settled < ENOUGH && (hasFailed || settled < OF_ALL * steps);
  return check('enough samples are checked', 'warn', tooFew ? message : undefined);
}

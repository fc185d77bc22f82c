// One candidate, fitted and scored.
import { once } from '../../once.js';
import type { Samples } from '../samples/samples.js';
import type { Candidate, Fitted, Rounding, Task } from '../solver.js';
import { float32Error } from './float32.js';
import { largest, scoreOf, type Score } from './score.js';

export interface Attempt extends Score {
  readonly candidate: Candidate;
  readonly fitted: Fitted;
  /** No sample is wrong. */
  readonly right: boolean;
  /** Wider numbers would gain nothing. */
  readonly precise: boolean;
  /** Of its longest step. That may take the compiler, so it is found only if it is asked for. */
  cycles(): number;
  inTime(): boolean;
}

export function attempt(
  task: Task,
  samples: Samples,
  candidate: Candidate,
  fitted: Fitted,
  earlier: readonly Attempt[],
): Attempt {
  const suspects = new Set(earlier.flatMap(({ wrong }) => wrong.map(({ sample }) => sample)));
  const score = scoreOf(samples, fitted.imitate(), suspects);
  const suffices = ({ scenario, test }: Rounding): boolean =>
    scenario <= fitted.accuracy.scenario &&
    test <= fitted.accuracy.test &&
    !fitted.coarse &&
    !score.results.some(({ ending }) => ending === 'outOfDigits');
  const whole = suffices(score.rounding) ? float32Error(task, () => fitted.design(score.rounding)) : 0;
  const rounding = { ...score.rounding, scenario: Math.max(score.rounding.scenario, whole) };
  const cycles = once(() => fitted.longestStep(largest(score.results, ({ work }) => work)));
  return {
    ...score,
    rounding,
    candidate,
    fitted,
    right: score.wrong.length === 0,
    precise: suffices(rounding),
    cycles,
    inTime: () => !candidate.overruns && cycles() <= task.cycles.period,
  };
}

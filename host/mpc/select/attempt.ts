// One candidate, fitted and scored.
import { once } from '../../once.js';
import type { Samples } from '../samples/samples.js';
import type { Candidate, Fitted, Task } from '../solver.js';
import { float32LoopError } from './float32.js';
import { allowedError, largest, scoreOf, type Score } from './score.js';

export interface Attempt extends Score {
  readonly candidate: Candidate;
  readonly fitted: Fitted;
  /** In C with `float`: the error of the whole controller, with its observer, as a share of an input's size. */
  readonly loopRounding: number;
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
  const { accuracy, coarse } = fitted;
  const loopRounding = float32LoopError(task, () => fitted.design(score.rounding));
  const precise =
    score.rounding.scenario <= accuracy.scenario &&
    score.rounding.test <= accuracy.test &&
    loopRounding <= accuracy.loop &&
    !coarse &&
    !score.results.some(({ ending }) => ending === 'outOfDigits');
  const cycles = once(() => fitted.longestStep(largest(score.results, ({ work }) => work)));
  return {
    ...score,
    typicalError: Math.max(score.typicalError, loopRounding),
    loopRounding,
    candidate,
    fitted,
    right: score.wrong.length === 0 && loopRounding <= allowedError(task.problem),
    precise,
    cycles,
    inTime: () => cycles() <= task.cycles.period,
  };
}

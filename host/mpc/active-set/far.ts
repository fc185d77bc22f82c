// Trials for a controller whose scenario meets no limit. The cost suggests only small excursions of a state
// that it weighs heavily, so these start wherever the inputs, at their limits, can take the plant.
import { range } from '../../lti/numeric/matrix.js';
import { answerTo, GOLDEN_ANGLE, nextState, type Trial } from '../select/trials.js';
import type { Instance, Layout } from './form.js';

/** The shares of the horizon for which the inputs are pushed, and the samples that follow. */
const PUSHES = [0.15, 0.3, 0.5, 0.7, 1, 1];
const STEPS = 8;

/** `onTrial` ends a run by returning false. */
export function farTrials(
  { problem, rows }: Layout,
  exact: Instance,
  rest: Trial,
  onTrial: () => boolean,
): Trial[] {
  const sizes = rest.u.map((_, j) => (rows[j].size < Infinity ? rows[j].size : 0));
  if (!sizes.some(Boolean)) return [];
  return PUSHES.flatMap((share, run) => {
    const u = sizes.map(
      (size, j) => rest.u[j] + size * Math.sign(Math.sin(GOLDEN_ANGLE * (run + 1) * (j + 1))),
    );
    let x = range(Math.ceil(share * problem.objective.horizon)).reduce(
      (from) => nextState(problem, { ...rest, u }, from),
      rest.x,
    );
    const trials: Trial[] = [];
    for (let t = 0; t < STEPS && x.every((value) => Math.abs(value) < 1e18); t++) {
      const sample = { ...rest, x: x.map(Math.fround), first: t === 0, invented: true };
      trials.push({ ...sample, ...answerTo(problem, exact, sample) });
      x = nextState(problem, trials[t]);
      if (!onTrial()) break;
    }
    return trials;
  });
}

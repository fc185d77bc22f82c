// A sensor's garbage can be a finite number so large that the multipliers overflow. The step must still end.
import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { exactOf } from '../../host/mpc/active-set/exact.js';
import { problemOf } from '../../host/mpc/problem/problem.js';
import { Budget } from '../../shared/kernels/budget.js';
import { random } from '../support/environment.js';
import { awkwardProblem } from './awkward-problems.js';

const TRIPS = 200;

/** It throws, where the solver would hang. */
class Watched extends Budget {
  spendOnTrip(work) {
    super.spendOnTrip(work);
    if (this.left < -TRIPS) throw new Error('the step goes on past its budget');
  }
}

test.each([0, 1, 2, 3])('a budget of trips ends a step that overflows, seed %i', (seed) => {
  const { file } = awkwardProblem(seed, ['integrating']);
  const exact = exactOf(problemOf(parseController(file)), false);
  const [{ lower, upper }] = file.mpc.inputConstraints;
  const rng = random(seed);
  for (let trial = 0; trial < 300; trial++) {
    const { solver } = exact.create({ budget: new Watched(TRIPS, false) });
    const size = 10 ** rng.between(290, 308);
    file.model.A.forEach((_, i) => solver.setState(i, size * rng.between(-1, 1)));
    solver.solve();
    expect([...solver.u].filter((value, j) => !(value >= lower[j] && value <= upper[j]))).toEqual([]);
  }
});

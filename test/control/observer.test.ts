import { expect, test } from 'vitest';
import { MpcController } from '../../shared/control/mpc-controller.js';
import { randomMatrix } from '../linalg/helpers.js';
import { list, near, plus, times } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, planOf, randomVector, sensorsOf, step, StubSolver, tapped } from './stubs.js';

/** Three states, and two each of inputs, outputs, estimated loads and measured disturbances. */
function observed(delay) {
  const rng = random(delay);
  const plant = {
    A: randomMatrix(rng, 3, 3),
    B: randomMatrix(rng, 3, 2),
    E: randomMatrix(rng, 3, 4),
    f: randomVector(rng, 3),
    C: randomMatrix(rng, 2, 3),
    F: randomMatrix(rng, 2, 2),
    offset: randomVector(rng, 2),
    filter: randomMatrix(rng, 5, 2),
    initial: randomMatrix(rng, 3, 5),
    feedthrough: [{ row: 1, input: 0, age: 3, gain: 0.6 }],
  };
  const { C, F, offset, feedthrough, initial } = plant;
  const solver = new StubSolver(() => randomVector(rng, 2), { inputs: 2 });
  const sensors = sensorsOf({ C, F, offset, feedthrough, measured: 2, delay });
  const controller = new MpcController(
    planOf(solver, { model: modelOf(plant), sensors, observer: flat(initial) }),
  );
  return {
    ...plant,
    rng,
    solver,
    controller,
    take: (y, d) => step(controller, ...y, 0, 0, 0, 0, 0, ...d).output,
  };
}

test.each([0, 1, 3])(
  'the estimate follows the equations of a current estimator, with a delay of %i',
  (delay) => {
    const { A, B, E, f, C, F, offset, filter, initial, feedthrough, rng, solver, take } = observed(delay);
    const [u, d] = [[], randomMatrix(rng, 12, 2)];
    const sent = (t) => u[t] ?? [0, 0];
    let [x, loads] = [[], [0, 0]];
    const next = (from, input, measured) =>
      plus(times(A, from), times(B, input), times(E, [...loads, ...measured]), f);
    for (let t = 0; t < 12; t++) {
      const y = randomVector(rng, 2);
      x = t === 0 ? times(initial, [...y, ...d[0], 1]) : next(x, sent(t - 1 - delay), d[t - 1]);
      const direct = tapped(feedthrough, 2, (age) => sent(t - 1 - delay - age));
      const innovation = plus(times(C, x), times(F, loads), offset, direct).map((value, i) => y[i] - value);
      const estimate = plus([...x, ...loads], times(filter, innovation));
      [x, loads] = [estimate.slice(0, 3), estimate.slice(3)];

      const output = take(y, d[t]);
      u.push(output.slice(0, 2));
      expect(output.slice(2)).toEqual(near(estimate, 7));
      const arriving = list(delay, (k) => sent(t - delay + k));
      expect(solver.state).toEqual(
        near(
          arriving.reduce((from, input) => next(from, input, d[t]), x),
          7,
        ),
      );
    }
  },
);

test('a bad sample leaves the estimate alone, and a reset starts it afresh', () => {
  const { controller, take } = observed(1);
  const first = take([1, 2], [3, 4]);
  const second = take([2, 1], [0, 1]);
  expect(take([2, 1], [Infinity, 1])).toEqual(second);
  controller.reset();
  expect(take([1, 2], [3, 4]).slice(2)).toEqual(first.slice(2));
});

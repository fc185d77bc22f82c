// What the solver is told to aim for, at each step of its horizon.
import { expect, test } from 'vitest';
import { MpcController } from '../../shared/control/mpc-controller.js';
import { randomMatrix } from '../linalg/helpers.js';
import { list, near, plus, times } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, planOf, randomVector, sensorsOf, step, StubSolver, tapped } from './stubs.js';

const randomPlant = (rng) => list(4, () => randomMatrix(rng, 2, 2));
const [A, B, C, F] = randomPlant(random(2));
const idle = () => new StubSolver(() => [0, 0], { inputs: 2 });

const SHAPES = [
  { delay: 0, referenceRows: 1, solverRows: 1 },
  { delay: 0, referenceRows: 4, solverRows: 4 },
  { delay: 0, referenceRows: 2, solverRows: 4 },
  { delay: 2, referenceRows: 1, solverRows: 1 },
  { delay: 2, referenceRows: 5, solverRows: 5 },
];

test.each(SHAPES)(
  'the state is aimed a dead time ahead of the input, and the last row holds: %o',
  (shape) => {
    const { delay, referenceRows, solverRows } = shape;
    const rng = random(10 + SHAPES.indexOf(shape));
    const solver = idle();
    const model = modelOf({ A, B, E: randomMatrix(rng, 2, 2) });
    const sensors = sensorsOf({ C, delay, measured: 2 });
    const rows = randomMatrix(rng, referenceRows, 6);
    step(
      new MpcController(planOf(solver, { model, sensors, referenceRows, solverRows })),
      1,
      2,
      ...rows.flat(),
    );
    const row = (k) => rows[k] ?? rows.at(-1);
    expect(solver.references).toEqual(
      list(solverRows, (k) => [
        ...row(k + delay).slice(0, 2),
        ...row(k).slice(2, 4),
        ...row(k + delay).slice(4),
      ]),
    );
  },
);

test('a set point on the outputs goes through the steady targets, with the estimated loads', () => {
  const rng = random(3);
  const solver = idle();
  const targets = randomMatrix(rng, 4, 9);
  const plan = planOf(solver, {
    model: modelOf({ A, B, E: randomMatrix(rng, 2, 4), targets, filter: randomMatrix(rng, 4, 2) }),
    sensors: sensorsOf({ C, F, measured: 2 }),
    observer: flat(randomMatrix(rng, 2, 5)),
    steadyTargets: true,
    referenceRows: 2,
  });
  const rows = randomMatrix(rng, 2, 6);
  const loads = step(new MpcController(plan), 1, 2, ...rows.flat()).output.slice(4);
  expect(solver.references).toEqual(
    rows.map((row) => near([...times(targets, [...row, ...loads, 1]), ...loads, ...row.slice(4)])),
  );
});

test.each([2, 3, 6])('past the horizon, the reference moves as the model would: delay %i', (delay) => {
  const rng = random(20 + delay);
  const solver = idle();
  const [E, f, end] = [randomMatrix(rng, 2, 1), randomVector(rng, 2), 3];
  const lateInputs = [{ row: 0, input: 1, age: 1, gain: 0.5 }];
  const plan = planOf(solver, {
    model: modelOf({ A, B, E, f }),
    sensors: sensorsOf({ C, delay, measured: 1, lateInputs }),
    referenceRows: end + 1,
    driftsAfter: end,
  });
  const rows = randomMatrix(rng, end + 1, 5);
  step(new MpcController(plan), 1, 2, ...rows.flat());
  const [u, d] = [rows[end].slice(2, 4), rows[end].slice(4)];
  const path = rows.map((row) => row.slice(0, 2));
  while (path.length <= end + delay)
    path.push(
      plus(
        times(A, path.at(-1)),
        times(B, u),
        times(E, d),
        f,
        tapped(lateInputs, 2, () => u),
      ),
    );
  expect(solver.references.map((row) => row.slice(0, 2))).toEqual(path.slice(delay).map((x) => near(x)));
  // A dead time longer than the horizon starts the drift before row 0. The stub would keep a write there as '-1'.
  expect(solver.references).not.toHaveProperty('-1');
});

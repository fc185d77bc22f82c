// The solver must be given the state that the plant really reaches when its answer arrives.
import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { MpcController } from '../../shared/control/mpc-controller.js';
import { Past } from '../../shared/control/past.js';
import { Status } from '../../shared/controller.js';
import { randomMatrix } from '../linalg/helpers.js';
import { list, near, plus, times } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, planOf, randomVector, sensorsOf, step, StubSolver, tapped } from './stubs.js';

function randomPlant(rng) {
  const [A, B, E] = list(3, () => randomMatrix(rng, 2, 2));
  return { A, B, E, f: randomVector(rng, 2) };
}

const { A, B, E, f } = randomPlant(random(1));
const initialInput = [0.3, -0.7];
const lateInputs = [{ row: 1, input: 1, age: 2, gain: 0.4 }];
const lags = [
  { input: 1, age: 1 },
  { input: 0, age: 2 },
];

/** x[t + delay] = A^delay x[t] + the sum over k of A^(delay - 1 - k) times what is added at step k. */
function forecastOf(delay) {
  const power = (k) => (k >= 0 && k < delay ? new Matrix(A).mpow(k) : Matrix.zeros(2, 2));
  const beside = (blocks) => flat(list(2, (i) => blocks.flatMap((block) => block.getRow(i))));
  const late = list(2, (i) => list(2, (j) => (i === 1 && j === 1 ? lateInputs[0].gain : 0)));
  return {
    present: beside([
      new Matrix(A).mpow(delay),
      Matrix.columnVector(plus(...list(delay, (k) => times(power(k).to2DArray(), f)))),
    ]),
    inputs: beside(
      list(delay + 2, (k) =>
        power(k)
          .mmul(B)
          .add(power(k - 2).mmul(late)),
      ),
    ),
    disturbances: beside(list(delay, (k) => power(delay - 1 - k).mmul(E))),
  };
}

/** Drives the plant with random answers. The sensor fails at the samples in `bad`. */
function drive(delay, { forecast, bad = [] }) {
  const rng = random(10 + delay);
  const solver = new StubSolver(() => randomVector(rng, 2), { inputs: 2 });
  const controller = new MpcController(
    planOf(solver, {
      model: modelOf({ A, B, E, f }),
      sensors: sensorsOf({ C: Matrix.eye(2).to2DArray(), measured: 2, delay, lateInputs }),
      referenceRows: delay + 1,
      initialInput: flat(initialInput),
      lags,
      forecast,
    }),
  );
  const d = randomMatrix(rng, 30 + delay, 2);
  const [x, u, told] = [[[1, -1]], [], []];
  const sent = (t) => u[t] ?? initialInput;
  for (let t = 0; t < 30; t++) {
    const rows = list(delay + 1, (k) => [0, 0, 0, 0, ...d[t + k]]).flat();
    const { status, output } = step(controller, x[t][0], bad.includes(t) ? NaN : x[t][1], ...rows);
    expect(status).toBe(bad.includes(t) ? Status.badInput : Status.converged);
    if (bad.includes(t)) expect(output).toEqual(sent(t - 1));
    else told.push({ t, state: [...solver.state] });
    u.push(output);
    const late = tapped(lateInputs, 2, (age) => sent(t - delay - age));
    x.push(plus(times(A, x[t]), times(B, sent(t - delay)), times(E, d[t]), f, late));
  }
  return { x, sent, told: told.filter(({ t }) => t + delay <= 30) };
}

const WAYS = [0, 1, 2, 5, 6].flatMap((delay) => [
  { delay, way: 'stepping the model' },
  ...(delay > 0 ? [{ delay, way: 'a forecast', forecast: forecastOf(delay) }] : []),
]);

test.each(WAYS)('$way crosses a dead time of $delay samples', ({ delay, forecast }) => {
  const { x, sent, told } = drive(delay, { forecast });
  for (const { t, state } of told)
    expect(state).toEqual(near([...x[t + delay], sent(t - 1)[1], sent(t - 2)[0]]));
});

test.each(WAYS)('the held input travels on during bad samples: $way, $delay', ({ delay, forecast }) => {
  const { x, told } = drive(delay, { forecast, bad: [0, 7, 12, 13, 14] });
  for (const { t, state } of told) expect(state.slice(0, 2)).toEqual(near(x[t + delay]));
});

test.each([1, 2, 3, 4, 9])('the past holds %i inputs, and a reset replaces them all', (oldest) => {
  const past = new Past(flat([7, 8]), sensorsOf({ C: [[1]] }), false, oldest);
  const recalled = () => list(oldest, (i) => [...past.inputs(i + 1)]);
  expect(recalled()).toEqual(list(oldest, () => [7, 8]));
  for (let t = 1; t <= 20; t++) {
    past.u.set([t, -t]);
    past.tick();
  }
  expect(recalled()).toEqual(list(oldest, (i) => [20 - i, i - 20]));
  expect(past.input(1, oldest)).toBe(oldest - 21);
  past.reset(flat([1, 2]));
  expect(recalled()).toEqual(list(oldest, () => [1, 2]));
});

// Where a loop comes to rest when its set point is out of reach, or leaves inputs to spare.
import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { run, simulate } from '../../host/library/run.js';
import { feedbackOf } from '../../host/mpc/observer/feedback.js';
import { problemOf } from '../../host/mpc/problem/problem.js';
import { Reach } from '../../shared/control/reach.js';
import { randomMatrix } from '../linalg/helpers.js';
import { diagonal, list, near, quadraticProgram, times } from '../support/arrays.js';
import { inCi, random, slowTest } from '../support/environment.js';

/** A plant whose outputs rest at G u. */
const withGain = (G) => ({
  A: diagonal(...G.map(() => 0.5)),
  B: G.map((row) => row.map((gain) => gain / 2)),
  C: diagonal(...G.map(() => 1)),
});
const fileOf = (model, mpc, rest = {}) => ({
  sampleTime: 1,
  model,
  mpc: { horizon: 3, outputWeight: 1, R: 1, ...mpc },
  ...rest,
});

/** From [yRef; uRef; loads] to the steady target [x; u]. */
const targetOf = (...parts) => targetIn(Float64Array, ...parts);
function targetIn(Numbers, ...parts) {
  const { model, reach } = feedbackOf(problemOf(parseController(fileOf(...parts))));
  const limiter = reach && new Reach({ ...reach, follows: Numbers.from(reach.follows) });
  return (...given) => {
    const width = given.length + 1;
    const rows = list(model.targets.length / width, (i) => [
      ...model.targets.subarray(i * width, (i + 1) * width),
    ]);
    const target = Numbers.from(times(rows, [...given, 1]));
    limiter?.limit(target, 0);
    return [...target];
  };
}

/** The u within the limits that minimises (G u - y)' W (G u - y), by quadprog. */
function boundedLeastSquares(G, W, y, lower, upper) {
  const columns = G[0].map((_, j) => G.map((row) => row[j]));
  const weighed = columns.map((column) => times(W, column));
  const limits = diagonal(...lower.map(() => 1)).flatMap((unit, j) => [
    { normal: unit, offset: upper[j] },
    { normal: unit.map((value) => -value), offset: -lower[j] },
  ]);
  return quadraticProgram(
    weighed.map((row) => times(columns, row)),
    times(weighed, y),
    limits,
  ).solution;
}

test.each([1, 2, 3, 4, 6])('the reachable target of %i inputs is that of bounded least squares', (m) => {
  const rng = random(m);
  const p = m + (m % 2);
  const [G, root] = [randomMatrix(rng, p, m), randomMatrix(rng, p, p)];
  const W = root.map((row) => times(root, row));
  const [lower, upper] = [list(m, () => rng.between(-1, 0)), list(m, () => rng.between(0.1, 1))];
  const target = targetOf(
    withGain(G),
    { outputWeight: W, reachableTarget: true, inputConstraints: [{ type: 'box', lower, upper }] },
    { observer: { disturbance: 'output' } },
  );
  for (let trial = 0; trial < 100; trial++) {
    const size = 3 * rng() ** 2;
    const [y, loads] = randomMatrix(rng, 2, p).map((row) => row.map((value) => size * value));
    const wanted = y.map((value, i) => value - loads[i]);
    const u = boundedLeastSquares(G, W, wanted, lower, upper);
    expect(target(...y, ...list(m, () => 0), ...loads)).toEqual(near([...times(G, u), ...u], 6));
  }
});

test.each([1, 2, 3, 4, 5, 6])('no input can do better, with ties and in float32: seed %i', (seed) => {
  const rng = random(seed);
  // Small whole gains make inputs that are alike or do nothing, and set points that just touch a limit.
  const m = 3 + (seed % 3);
  const G = list(2 + (seed % 2), () => list(m, () => rng.pick([-1, 0, 1, 1, 2])));
  const R = list(m, () => rng.pick([0, 1]));
  const inputConstraints = [{ type: 'box', lower: -1, upper: 1 }];
  const target = targetIn(Float32Array, withGain(G), {
    R,
    rateWeight: 1,
    reachableTarget: true,
    inputConstraints,
  });
  for (let trial = 0; trial < 200; trial++) {
    const [y, uRef] = [G, R].map((like) => like.map(() => rng.pick([-4, -2, -1, 0, 1, 2, 3])));
    const u = target(...y, ...uRef).slice(G.length);
    const errors = times(G, u).map((value, i) => value - y[i]);
    // At the optimum a step down the gradient, clipped to the limits, goes nowhere.
    const stepped = u.map((value, j) => value - G.reduce((sum, row, i) => sum + row[j] * errors[i], 0));
    expect(stepped.map((value) => Math.min(Math.max(value, -1), 1))).toEqual(near(u, 4));
  }
});

const reaching = (upper, rest) => ({
  reachableTarget: true,
  inputConstraints: [{ type: 'box', lower: -1, upper }],
  ...rest,
});

test('a spare input takes over from one at its limit, before the output gives way', () => {
  const target = targetOf(withGain([[1, 1]]), reaching([1, 2], { R: [1, 100] }));
  expect(target(0.505, 0, 0)).toEqual(near([0.505, 0.5, 0.005]));
  expect(target(2.5, 0, 0)).toEqual(near([2.5, 1, 1.5]));
  expect(target(9, 0, 0)).toEqual(near([3, 1, 2]));
});

test('an output with no weight gives way first, and an input with no limit makes up', () => {
  // prettier-ignore
  const target = targetOf(withGain([[1, 1], [1, 0]]), {
    outputWeight: [1, 0],
    reachableTarget: true,
    inputConstraints: [{ type: 'box', indices: 0, upper: 1 }],
  });
  expect(target(5, -3, 0, 0)).toEqual(near([5, -3, -3, 8]));
  expect(target(5, 3, 0, 0)).toEqual(near([5, 1, 1, 4]));
});

test('a tank stays in balance: its level takes any value, and its two valves share the load', () => {
  // The level gains u0 + u1 + the load, and the second output rests at u0.
  // prettier-ignore
  const model = { A: [[1, 0], [0, 0]], B: [[1, 1], [1, 0]], C: diagonal(1, 1) };
  const target = targetOf(model, reaching(1), { observer: { disturbance: { inputs: 1 } } });
  expect(target(50, 1, 0, 0, 0.5)).toEqual(near([50, 0.5, 0.5, -1]));
  // Nothing balances this load.
  expect(target(50, 1, 0, 0, 4)).toEqual(near([50, -2, -2, -2]));
});

// prettier-ignore
const mixer = (mpc) => fileOf(withGain([[3, 2], [1, 1]]), reaching(1, mpc), { scenario: { steps: 40, yRef: [2, 0] } });
/** With u1 at -1, (3 u0 - 4)^2 + (u0 - 1)^2 is least at 1.3, past its limit; with u0 at 1, u1 is -0.6. */
const NEAREST = [1.8, 0.4];

test.each([
  ['simulate', {}],
  ...inCi(['native', {}], ['native', { solver: 'admm' }], ['c', { preview: true }], ['kaluma', {}]),
])('a loop rests at the nearest set point that it can reach: %s %j', async (target, mpc) => {
  const { trace, control, pass } = await (target === 'simulate'
    ? simulate(mixer(mpc))
    : run(mixer(mpc), { target }));
  expect([trace.y0.at(-1), trace.y1.at(-1)]).toEqual(near(NEAREST, 3));
  expect(pass).toBe(true);
  expect(control.optimumError).toBeLessThan(2e-3);
});

test.each([
  [{ inputConstraints: [{ type: 'sphere', radius: 1 }] }, {}, /inputConstraints\[0\] is of type sphere/],
  [{ inputConstraints: [{ type: 'box', upper: 1, name: 'top', live: ['upper'] }] }, {}, /is live/],
  [{ inputConstraints: [{ type: 'box', upper: 1, steps: [1, 2] }] }, {}, /changes along the horizon/],
  [{}, { adapt: { entries: [['B', 0, 0]] } }, /cannot stand beside adapt/],
  [{}, { model: withGain([list(7, () => 1)]) }, /at most 6 inputs, and there are 7/],
])('a reachable target is refused with the reason: %j %j', (mpc, rest, reason) => {
  expect(() => targetOf(withGain([[1]]), reaching(1, mpc), rest)).toThrow(reason);
});

// At rest y = u0 + 2 u1, so (u - uRef) is along inv(R) [1; 2].
// prettier-ignore
test.each([
  [[1, 0], [3, 1]],
  [[0, 1], [5, 0]],
  [[1, 4], [4, 0.5]],
  [[[2, 1], [1, 2]], [3, 1]],
  [[1e-9, 4e-9], [4, 0.5]],
])('R of %j places the spare input', (R, u) => {
  expect(targetOf(withGain([[1, 2]]), { R, rateWeight: 1 })(5, 3, 0)).toEqual(near([5, ...u], 6));
});

test('inputs with the same effect are spare, however many outputs there are', () => {
  // prettier-ignore
  const target = targetOf(withGain([[1, 1], [2, 2]]), { R: [1, 3] });
  expect(target(4, 8, 0, 0)).toEqual(near([4, 8, 3, 1], 6));
});

test('inputs that R does not weigh share what is left', () => {
  const target = targetOf(withGain([[1, 1, 1]]), { R: [1, 0, 0], rateWeight: 1 });
  expect(target(5, 1, 1, 0)).toEqual(near([5, 1, 2.5, 1.5], 5));
});

test('a model that adapts moves the work to the input that turns out to be strong', async () => {
  const { trace } = await simulate(
    fileOf(
      withGain([[2, 0.2]]),
      { R: [0.1, 0.4] },
      {
        // prettier-ignore
        adapt: { entries: [['B', 0, 0], ['B', 0, 1]], excitation: 0.01, gamma: 1e8 },
        scenario: { steps: 80, yRef: 2.5, plant: { B: [0.25, 1] } },
      },
    ),
  );
  // At rest y = 0.5 u0 + 2 u1, so u is along inv(R) [0.5; 2].
  expect([trace.u0.at(-1), trace.u1.at(-1)]).toEqual(near([1, 1], 1));
});

test('a model that adapts may start from a guess in which the inputs are all alike', () => {
  const guess = withGain(list(2, () => [1, 1, 1]));
  const target = targetOf(guess, {}, { adapt: { entries: [['B', 1, 0]] } });
  expect(target(3, 3, 0, 0, 0)).toEqual(near([3, 3, 1, 1, 1], 4));
});

slowTest('a model that adapts keeps a spare input at its uRef, on the board', async () => {
  const { trace, statuses, pass } = await run(
    fileOf(
      withGain([[1, 2]]),
      { R: [1, 0], rateWeight: 0.1 },
      {
        adapt: { entries: [['B', 0, 1]], lambda: 0.9 },
        scenario: { steps: 120, yRef: 5, uRef: [1, 0], plant: { B: [0.5, 2] } },
      },
    ),
  );
  expect([pass, statuses.modelRejected]).toEqual([true, undefined]);
  expect([trace.u0.at(-1), trace.u1.at(-1)]).toEqual(near([1, 1], 2));
});

slowTest('float32 has the digits to adapt with several inputs that R does not weigh', async () => {
  const scenario = { steps: 80, yRef: 6, uRef: [1, 0, 0], plant: { B: [0.5, 1, 0.5] } };
  const adapt = { entries: [['B', 0, 1]], lambda: 0.9 };
  const { trace, pass } = await run(
    fileOf(withGain([[1, 1, 1]]), { R: [1, 0, 0], rateWeight: 0.1 }, { adapt, scenario }),
  );
  expect(pass).toBe(true);
  expect([trace.u0.at(-1), trace.y0.at(-1)]).toEqual(near([1, 6], 2));
});

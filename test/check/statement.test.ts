// The check's optimum against the problem as the manual states it: a dense programme in the moves, solved by quadprog.
import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { Optimum } from '../../host/check/optimum/optimum.js';
import { box, diagonal, dot, list, minus, near, plus, quadraticProgram, times } from '../support/arrays.js';
import { inCi, random } from '../support/environment.js';
import { specOf } from './made-up.js';

const form = (a, W, b = a) => dot(a, times(W, b));
const N = 6;

/** The least of a quadratic `cost` whose affine `margins` are at least 0. Differences give their terms exactly. */
function minimise(size, evaluate) {
  const at = (...ones) => evaluate(list(size, (i) => ones.filter((one) => one === i).length));
  const [origin, units] = [at(), list(size, at)];
  const H = list(size, (i) => list(size, (j) => at(i, j).cost - units[i].cost - units[j].cost + origin.cost));
  const descent = units.map(({ cost }, i) => origin.cost + H[i][i] / 2 - cost);
  const falls = units.map(({ margins }) => minus(origin.margins, margins));
  const limits = origin.margins.map((offset, k) => ({ normal: falls.map((fall) => fall[k]), offset }));
  return quadraticProgram(H, descent, limits).solution;
}

function problemOf(seed, { delay = [0, 0], moves = N, cross = false, mixed = false, soft }) {
  const rng = random(seed);
  const rows = (count, size = 1) => list(count, () => list(2, () => size * rng.between(-1, 1)));
  const [A, E, C, S, [f, state]] = [rows(2, 0.7), rows(2, 0.2), rows(2), rows(2, 0.2), rows(2, 0.2)];
  const B = Matrix.add(diagonal(1, 1), rows(2, 0.3)).to2DArray();
  const [xRef, uRef, d, past] = [rows(N + 4, 3), rows(N + 4), rows(N + 4), rows(4, 0.2)];
  const [Q, Qf, R, rateWeight] = [diagonal(2, 1), diagonal(3, 5), diagonal(0.5, 0.3), diagonal(0.2, 0.4)];
  const first = Math.max(...delay) + 1;
  const spec = specOf({
    model: { A, B, C, E, f, delay },
    mpc: {
      ...{ horizon: N, controlHorizon: moves, Q, Qf, R, rateWeight, S: cross ? S : undefined },
      rateLimit: 1.5,
      inputConstraints: [box(-1.2, 1.4)],
      stateConstraints: [box(-0.9, 0.7, { steps: [first, N], soft })],
      outputConstraints: [box(null, 0.5, { indices: 1, steps: [first, N] })],
      linearConstraints: mixed ? [{ x: [[0.3, -0.2]], u: [[1, 1]], upper: 0.4 }] : [],
    },
    scenario: { xRef, uRef, d },
  });

  /** The unknowns are the moves, and then a slack for each soft limit. */
  const evaluate = (t) => (unknowns) => {
    const u = (k) => (k < 0 ? past[-k - 1] : list(2, (j) => unknowns[2 * Math.min(k, moves - 1) + j]));
    const margins = [];
    let [x, cost] = [state, 0];
    for (let k = 0; k < N; k++) {
      const [e, v, change] = [minus(x, xRef[t + k]), minus(u(k), uRef[t + k]), minus(u(k), u(k - 1))];
      cost += form(e, Q) + form(v, R) + form(change, rateWeight) + (cross ? 2 * form(e, S, v) : 0);
      if (k < moves)
        margins.push(
          ...u(k).flatMap((value, j) => [value + 1.2, 1.4 - value, 1.5 - change[j], 1.5 + change[j]]),
        );
      if (mixed) margins.push(0.4 - dot([0.3, -0.2], x) - dot([1, 1], u(k)));
      x = plus(
        times(A, x),
        times(
          B,
          list(2, (j) => u(k - delay[j])[j]),
        ),
        times(E, d[t + k]),
        f,
      );
      const slacks = list(2, (i) => (soft ? unknowns[2 * (moves + k) + i] : 0));
      cost += (soft ?? 0) * dot(slacks, slacks);
      if (k + 1 >= first)
        margins.push(
          0.5 - dot(C[1], x),
          ...plus(x, [0.9, 0.9], slacks),
          ...minus(plus([0.7, 0.7], slacks), x),
        );
    }
    return { cost: cost + form(minus(x, xRef[t + N]), Qf), margins };
  };
  return {
    spec,
    sampleState: (t) => ({ t, state, loads: [], past, disturbances: (k) => d[t + k] }),
    expected: (t) => minimise(2 * (moves + (soft ? N : 0)), evaluate(t)),
  };
}

test.each([
  {},
  { moves: 3 },
  { soft: 4 },
  { cross: true },
  { mixed: true },
  { delay: [2, 2] },
  { delay: [1, 3], moves: 4, soft: 4 },
  { delay: [1, 1], cross: true },
  { delay: [1, 1], mixed: true },
])('the first move is that of the dense programme, from sample to sample: %o', (shape) => {
  for (const seed of [1, ...inCi(2, 3)]) {
    const { spec, sampleState, expected } = problemOf(seed, shape);
    const optimum = new Optimum(spec);
    for (const t of [0, 1, 2])
      expect(optimum.solve(sampleState(t)).u).toEqual(near(expected(t).slice(0, 2), 6));
  }
});

const at = (state, rest) => ({ t: 0, state, loads: [], past: [[0, 0]], disturbances: () => [], ...rest });

test('an offset and a load on the output move both the steady target and the limit', () => {
  // y = u + 2 + 3, a sample later.
  const model = { A: 0, B: 1, C: 1, operatingPoint: { y: 2 } };
  const first = (upper) => {
    const mpc = { outputConstraints: [box(null, upper)] };
    const spec = specOf({ model, observer: { disturbance: 'output' }, mpc, scenario: { yRef: 10 } });
    return new Optimum(spec).solve(at([0], { loads: [3], past: [[0]] })).u;
  };
  expect([first(11), first(9)]).toEqual([near([5]), near([4])]);
});

test.each([
  [[0, 0], 1],
  [[0, 3], 3],
  [[1, 4], 4],
])('with dead times of %j, a feedthrough reaches its limit at step %i', (delay, step) => {
  // Only the second input reaches the output, as y = 2 u.
  const spec = specOf({
    model: { A: diagonal(0, 0), B: diagonal(1, 0), C: [[0, 1]], D: [[0, 2]], delay },
    mpc: { horizon: 5, Q: 0, Qf: 0, outputConstraints: [box(null, 1, { steps: [step, step] })] },
    scenario: { xRef: [0, 0], uRef: [3, 3] },
  });
  expect(new Optimum(spec).solve(at([0, 0])).u).toEqual(near([3, 0.5]));
});

test.each([2, 450])('a plant at its reference stays there, across a dead time of %i samples', (delay) => {
  const spec = specOf({
    model: { A: 0.9, B: 2, delay },
    mpc: { horizon: delay + 1, Qf: undefined },
    scenario: { xRef: 10, uRef: 0.5 },
  });
  expect(new Optimum(spec).solve(at([10], { past: [[0.5]] })).u).toEqual(near([0.5]));
});

test('the reference is that of the sample, and its last row holds', () => {
  const optimum = new Optimum(specOf({ mpc: { preview: false }, scenario: { xRef: [[2], [4], [6]] } }));
  expect([0, 1, 2, 9, 0].flatMap((t) => optimum.solve(at([0], { t, past: [[0]] })).u)).toEqual(
    near([1, 2, 3, 3, 1]),
  );
});

test('states and inputs both count towards a problem that is too large', () => {
  const model = { A: Matrix.eye(40).to2DArray(), B: Matrix.eye(40, 32).to2DArray() };
  expect(() => new Optimum(specOf({ model, mpc: { horizon: 500 } }))).toThrow('too large');
});

// The stage matrices of the Riccati recursion, run as a sweep, against one dense solve.
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { sweep } from '../../../shared/mpc/admm/sweep.js';
import { Source } from '../../../shared/kernels/gains.js';
import { Riccati } from '../../../shared/mpc/riccati.js';
import { Stages } from '../../../shared/mpc/stages.js';
import { diagonal, dot, list } from '../../support/arrays.js';
import { random } from '../../support/environment.js';
import { DenseProblem } from './dense.js';
import { expectNear, FEATURES, randomProblem } from './problems.js';

const flat = (rows) => Float64Array.from(rows.flat());
const zeros = (length) => list(length, () => 0);

function stagesOf({ file: { model, mpc }, n, m, size, horizon, controlHorizon }, penalties) {
  const loads = model.E?.[0].length ?? 0;
  const affine = flat(model.A.map((_, i) => [...(model.E?.[i] ?? []), model.f?.[i] ?? 0]));
  const S = mpc.S ?? list(n, () => zeros(m));
  const weights = [
    ...mpc.Q.map((row, i) => [...row, ...S[i]]),
    ...mpc.R.map((row, j) => [...S.map((own) => own[j]), ...row]),
  ];
  const width = size + loads;
  const selection = flat(list(size, (i) => list(width, (j) => Number(i === j))));
  return new Stages(
    { states: n, inputs: m, A: flat(model.A), B: flat(model.B), loads, affine },
    { horizon, controlHorizon, weights: flat(weights), selection, width },
    flat(mpc.Qf),
    penalties,
  );
}

/** The trajectory from x, by the matrices as `StageLayout` describes them. Each row may read those before it. */
function swept(stages, { n, m, horizon }, x, rowAt) {
  const { layout } = stages.riccati;
  const apply = (matrix, columns, given) => {
    const result = [];
    for (let at = 0; at < matrix.length; at += columns)
      result.push(dot([...given, 1, ...result.slice(0, m)], matrix.subarray(at)));
    return result;
  };
  const [results, forwards] = [[], []];
  for (let k = horizon; k >= 0; k--) {
    expect(stages.compute(k)).toBe(true);
    const next = results[k + 1]?.slice(0, n + m) ?? zeros(n + m);
    results[k] = apply(stages.riccati.backward, layout.backwardColumns, [...next, ...rowAt(k)]);
    forwards[k] = stages.riccati.forward.slice();
  }
  const cells = [...zeros(m), ...x];
  for (let k = 0; k < horizon; k++)
    cells.push(...apply(forwards[k], layout.forwardColumns, [...cells.slice(-n - m), ...results[k]]));
  return cells.slice(m);
}

describe.each(['a cross term and a drift', 'loads and a preview', 'held inputs'])('with %s', (feature) => {
  const file = randomProblem(5, feature);
  if (feature === 'held inputs') FEATURES['a cross term and a drift'](file, random(3));
  const dense = new DenseProblem(file);
  const { size, length, horizon } = dense;
  const vector = (rng, count) => list(count, () => rng.between(-1, 1));

  test('the stages give the unconstrained optimum, each time that they are computed', () => {
    const rng = random(4);
    const stages = stagesOf(dense);
    for (let trial = 0; trial < 2; trial++) {
      const sample = {
        x: vector(rng, dense.n),
        references: list(horizon + 1, () => vector(rng, stages.riccati.layout.width)),
      };
      const moves = solve(dense.H, Matrix.columnVector(dense.slope(sample))).to1DArray();
      expectNear(
        swept(stages, dense, sample.x, (k) => sample.references[k]),
        dense.trajectory(sample, moves),
        1e-10,
      );
      // A recursion that is given up half way must leave nothing behind.
      for (const k of [horizon, horizon - 1]) stages.compute(k);
    }
  });

  test('with penalties they give the response to a linear term', () => {
    const rng = random(6);
    const [cells, units] = list(2, () =>
      Float64Array.from(vector(rng, length + dense.m), (value) => 2 + value),
    );
    const linear = vector(rng, length + dense.m);
    const T = new Matrix(dense.T);
    const H = T.transpose()
      .mmul(diagonal(...cells.subarray(0, length)))
      .mmul(T)
      .add(dense.H);
    const pull = T.transpose().mmul(Matrix.columnVector(list(length, (at) => units[at] * linear[at])));
    expectNear(
      swept(stagesOf(dense, { cells, units }), dense, zeros(dense.n), (k) =>
        linear.slice(k * size, (k + 1) * size),
      ),
      T.mmul(solve(H, pull)).to1DArray(),
      1e-10,
    );
  });
});

describe('x+ = x + u', () => {
  function recursion(R) {
    const riccati = new Riccati({ states: 1, inputs: 1, A: Float64Array.of(1), B: Float64Array.of(1) }, 0);
    riccati.weights.set([1, 0, 0, R]);
    riccati.terminal();
    return riccati;
  }

  test('with unit weights has the golden ratio as its cost to go', () => {
    const riccati = recursion(1);
    for (let k = 0; k < 30; k++) riccati.stage(false);
    const golden = (1 + Math.sqrt(5)) / 2;
    expectNear([...riccati.P, ...riccati.K], [golden, 1 / golden], 1e-12);
  });

  test('is refused if an input would lower the cost without end', () => {
    expect([recursion(-0.5).stage(false), recursion(-2).stage(false)]).toEqual([true, false]);
  });
});

test("a sweep takes each stage's own matrix and places, and reports any that saturates", () => {
  // out[i] = g a[i] + h b[i], with a pair g, h for each of three stages in each of two banks.
  const gains = {
    rows: Int32Array.of(0),
    start: Int32Array.of(0, 2),
    source: Int32Array.of(Source.a, Source.b),
    column: Int32Array.of(0, 0),
    values: Float64Array.of(0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6),
  };
  const [out, a, b] = [
    [0, 1, 2],
    [1, 2, -1],
    [2, 0, 1],
  ].map(([buffer, at, step]) => ({ buffer, at, step }));
  const passes = [{ gains, count: 3, stageStep: 1, bankStep: 3, out, a, b }];
  const buffers = [new Float64Array(6), Float64Array.of(1, 10, 100), Float64Array.of(1000, 2, 3)];
  expect([sweep(passes, buffers, 1), ...buffers[0]]).toEqual([false, 0, 2100, 0, 38, 0, 23]);
  buffers[0].limit = 50;
  expect([sweep(passes, buffers, 1), ...buffers[0]]).toEqual([true, 0, 50, 0, 38, 0, 23]);
});

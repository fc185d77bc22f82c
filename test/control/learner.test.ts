import { Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { Learner } from '../../shared/control/learner.js';
import { randomMatrix } from '../linalg/helpers.js';
import { list, near, plus, times } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, randomVector } from './stubs.js';

const entry = (row, column, lower = -Infinity, upper = Infinity) => ({ row, column, lower, upper });
const learnerOf = (nominal, plan) =>
  new Learner(
    {
      plantStates: 1,
      outputs: 1,
      sense: flat([1]),
      sizes: flat([1, 1, 1]),
      lags: 1,
      gamma: 1e12,
      lambda: 1,
      deadZone: 0,
      ...plan,
    },
    modelOf(nominal),
  );

/** [A B f] with two states and two inputs, as a model that also has a load. */
const plantOf = (rows) => ({
  A: rows.map((row) => row.slice(0, 2)),
  B: rows.map((row) => row.slice(2, 4)),
  E: [[7], [8]],
  f: rows.map((row) => row[4]),
});

test('the estimate is that of regularised least squares, and is written to its places in the model', () => {
  const rng = random(5);
  const [nominal, sense] = [randomMatrix(rng, 2, 5), randomMatrix(rng, 2, 2)];
  const [sizes, gamma] = [[2, 0.5, 4, 3, 1], 5];
  const entries = [entry(1, 1), entry(0, 2), entry(1, 3), entry(1, 4), entry(0, 0)];
  const learner = learnerOf(plantOf(nominal), {
    ...{ entries, plantStates: 2, outputs: 2, sense: flat(sense), sizes: flat(sizes), gamma },
  });
  const [y, u] = list(2, () => randomMatrix(rng, 20, 2));
  y.forEach((measured, t) => learner.update(measured, flat(u[t])));

  // In units of `sizes`, each row's change minimises |error|^2 + |change|^2 / gamma.
  const x = y.map((measured) => times(sense, measured));
  const regressors = list(19, (t) => [...x[t], ...u[t + 1], 1]);
  const expected = nominal.map((values, i) => {
    const columns = entries.filter(({ row }) => row === i).map(({ column }) => column);
    const H = new Matrix(regressors.map((all) => columns.map((j) => all[j] / sizes[j])));
    const errors = times(regressors, values).map((predicted, t) => (x[t + 1][i] - predicted) / sizes[i]);
    const normal = H.transpose().mmul(H).add(Matrix.eye(columns.length).div(gamma));
    const change = solve(normal, H.transpose().mmul(Matrix.columnVector(errors))).to1DArray();
    return values.map((value, j) => value + ((change[columns.indexOf(j)] ?? 0) * sizes[i]) / sizes[j]);
  });
  expect([...learner.theta]).toEqual(near(entries.map(({ row, column }) => expected[row][column])));

  const [model, wanted] = [nominal, expected].map((rows) => modelOf(plantOf(rows)));
  expect(learner.writeTo(model, 0)).toBe(true);
  for (const key of ['A', 'B', 'affine']) expect([...model[key]]).toEqual(near(wanted[key]));
});

test('an ARX model is learnt from its one output, and not across a gap in the samples', () => {
  const rng = random(6);
  const arx = (a, b) => ({ A: [a, [1, 0]], B: [[b], [0]] });
  const learner = learnerOf(arx([1, 0], 1), {
    ...{
      entries: [entry(0, 0), entry(0, 1), entry(0, 2)],
      plantStates: 2,
      lags: 2,
      sizes: flat([1, 1, 1, 1]),
    },
  });
  const { A, B } = arx([1.3, -0.45], 0.2);
  let x = [2, -3];
  for (let t = 0; t < 14; t++) {
    const u = randomVector(rng, 1);
    x = plus(times(A, x), times(B, u));
    if (t === 6) learner.skip();
    else learner.update([x[0]], flat(u));
  }
  expect([...learner.theta]).toEqual(near([1.3, -0.45, 0.2], 7));
});

/** It learns b in x+ = b u, which is 1 in the model, from one sample in which u is 1. */
function afterOne(y, plan, bounds = []) {
  const learner = learnerOf({ A: [[0]], B: [[1]] }, { entries: [entry(0, 1, ...bounds)], ...plan });
  for (const measured of [0, y]) learner.update([measured], flat([1]));
  return learner;
}

test.each([
  [1.05, 1],
  [0.95, 1],
  [1.5, 1.4],
  [0.5, 0.6],
])('a dead zone of 0.1 takes that much off an error: %f counts as %f', (y, b) => {
  expect(afterOne(y, { deadZone: 0.1, sizes: flat([4, 2, 1]) }).theta[0]).toBeCloseTo(b, 7);
});

test('the dead zone lies round the latest estimate', () => {
  const learner = afterOne(1.5, { deadZone: 0.1 });
  learner.update([1.45], flat([1]));
  expect(learner.theta[0]).toBeCloseTo(1.4, 7);
});

test.each([
  [1.9, 0, true],
  [2.1, 0, false],
  [2.1, 0.06, true],
  [2.1, 0.04, false],
  [0.4, 0, false],
  [0.4, 0.06, true],
])('an estimate of %f, for bounds of 0.5 to 2 and a slack of %f, is written: %s', (y, slack, written) => {
  // The entry's typical size is 4 / 2, so the slack counts double.
  const model = modelOf({ A: [[0]], B: [[1]] });
  expect(afterOne(y, { sizes: flat([4, 2, 1]) }, [0.5, 2]).writeTo(model, slack)).toBe(written);
  expect(model.B[0]).toBeCloseTo(written ? y : 1, 7);
});

test('an infinite estimate is never written, even with no bounds', () => {
  const learner = afterOne(2, {});
  learner.theta[0] = Infinity;
  expect(learner.writeTo(modelOf({ A: [[0]], B: [[1]] }), 0)).toBe(false);
});

test('a reset forgets the estimate, its certainty and the last sample', () => {
  const learner = afterOne(3, {});
  learner.reset();
  expect([...learner.theta]).toEqual([1]);
  for (const y of [9, 5]) learner.update([y], flat([1]));
  expect(learner.theta[0]).toBeCloseTo(5, 7);
});

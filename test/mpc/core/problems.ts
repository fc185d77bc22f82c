// Small problems, and samples of them with quadprog's answers.
import { expect } from 'vitest';
import { Parameter } from '../../../shared/mpc/projectors.js';
import { box, diagonal, list } from '../../support/arrays.js';
import { random } from '../../support/environment.js';
import { DenseProblem } from './dense.js';

/** A parameter of a set that is the same at every step. */
export const parameter = (...values) => new Parameter(Float64Array.from(values), values.length);

/** Gives a solver a sample, and returns its status. A live field has the same value at every step. */
export function solve(solver, { x, references = [], live = [] }) {
  x.forEach((value, i) => solver.setState(i, value));
  references.forEach((row, k) => row.forEach((value, column) => solver.setReference(k, column, value)));
  live.forEach((field, i) => {
    const row = [field].flat();
    solver.live[i].forEach((_, at) => (solver.live[i][at] = row[at % row.length]));
  });
  return solver.solve();
}

export const distance = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));

export function expectNear(actual, expected, tolerance) {
  if (actual.length === expected.length && distance(actual, expected) <= tolerance) return;
  expect([...actual], `within ${tolerance}`).toEqual([...expected]);
}

/** A mass on a rail, with limits on its force and speed. */
export const cart = (mpc = {}) => ({
  sampleTime: 1,
  model: {
    A: [
      [1, 0.25],
      [0, 1],
    ],
    B: [[0.03125], [0.25]],
  },
  mpc: {
    horizon: 10,
    Q: diagonal(10, 1),
    Qf: diagonal(30, 5),
    R: [[0.1]],
    inputConstraints: [box([-1], [1], { indices: [0] })],
    stateConstraints: [box([-0.5], [0.5], { indices: [1] })],
    ...mpc,
  },
});

/** x+ = x + u. The cost is |u + x / 2|^2 and a constant, so the optimum is the nearest point to -x / 2. */
export const nearestPoint = (size, mpc) => {
  const identity = diagonal(...list(size, () => 1));
  const half = diagonal(...list(size, () => 0.5));
  return {
    sampleTime: 1,
    model: { A: identity, B: identity },
    mpc: { horizon: 1, Q: half, Qf: half, R: half, ...mpc },
  };
};

/** Each adds to a plain problem of three states and two inputs, all of size 1. */
export const FEATURES = {
  'a cross term and a drift': ({ model, mpc }, rng) => {
    mpc.S = mpc.Q.map(() => mpc.R.map(() => rng.between(-0.05, 0.05)));
    model.f = model.A.map(() => rng.between(-0.05, 0.05));
  },
  'loads and a preview': ({ model, mpc }, rng) => {
    model.E = model.A.map(() => list(2, () => rng.between(-0.05, 0.05)));
    model.f = model.A.map(() => rng.between(-0.03, 0.03));
    mpc.preview = true;
  },
  'held inputs': ({ model, mpc }, rng) => {
    mpc.controlHorizon = 3;
    model.E = model.A.map(() => [rng.between(-0.05, 0.05)]);
  },
  'half-spaces': ({ mpc }) => {
    mpc.inputConstraints.push({ type: 'halfSpace', indices: [0, 1], normal: [1, -2], offset: 1.25 });
    mpc.stateConstraints.push({ type: 'halfSpace', indices: [0, 1, 2], normal: [1, 1, -1], offset: 1.5 });
  },
  'a soft limit': ({ mpc }) => mpc.stateConstraints.push(box([-0.25], [0.25], { indices: [0], soft: 50 })),
  'a redundant limit': ({ mpc }) =>
    mpc.inputConstraints.push({ type: 'halfSpace', indices: [0, 1], normal: [1, 1], offset: 1.5 }),
  'live limits': ({ mpc }) => {
    Object.assign(mpc.inputConstraints[0], { name: 'drive', live: ['upper'] });
    Object.assign(mpc.stateConstraints[0], { name: 'speed', live: ['lower', 'upper'] });
  },
};

export function randomProblem(seed, feature) {
  const rng = random(seed);
  const weights = (count, least, most) => diagonal(...list(count, () => 10 ** rng.between(least, most)));
  const file = {
    sampleTime: 1,
    model: {
      A: list(3, (i) => list(3, (j) => (i === j ? rng.between(0.8, 1.05) : rng.between(-0.15, 0.15)))),
      B: list(3, () => list(2, () => rng.pick([-1, 1]) * rng.between(0.05, 0.3))),
    },
    mpc: {
      horizon: 7,
      Q: weights(3, 0, 1.5),
      Qf: weights(3, 0, 1.5),
      R: weights(2, -1, 0),
      inputConstraints: [box([-1, -1], [0.75, 0.75], { indices: [0, 1] })],
      stateConstraints: [box([-0.5], [0.5], { indices: [2] })],
    },
  };
  FEATURES[feature]?.(file, rng);
  return file;
}

/** Short closed loops under the optimum, with a jump between them. A sample with no `optimum` is infeasible. */
export function samplesOf(file, seed, runs = 12) {
  const rng = random(seed);
  const dense = new DenseProblem(file);
  const vector = (length, size) => list(length, () => Math.fround(size * rng.between(-1, 1)));
  const width = dense.size + (file.model.E?.[0].length ?? 0);
  const samples = [];
  for (let run = 0; run < runs; run++) {
    const size = [1, 0.02, 3, 0.3][run % 4];
    let x = [
      ...vector(dense.n - 1, size),
      run % 6 === 4 ? rng.pick([-1.5, 1.5]) : vector(1, Math.min(size, 0.5))[0],
    ];
    const references = list(file.mpc.preview ? dense.horizon + 1 : 1, () => vector(width, size / 2));
    for (let t = 0; t < 5; t++) {
      const reach = () => Math.fround(rng.between(0.4, 0.6));
      const live = file.mpc.inputConstraints[0].live && [[reach(), reach()], [-reach()], [reach()]];
      const sample = { x, references, live };
      const optimum = dense.solve(sample, 1e-12);
      // Rounding may decide a sample on the edge of feasibility either way.
      if (optimum ? dense.solve(sample, -1e-3) : !dense.solve(sample, 1e-3))
        samples.push({ ...sample, optimum });
      x = dense
        .next(x, optimum?.u ?? list(dense.m, () => 0), references[0])
        .map((value) => Math.fround(optimum ? value : 0.7 * value));
    }
  }
  return samples;
}

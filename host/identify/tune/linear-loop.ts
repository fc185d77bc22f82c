// The loop that a written controller makes while no limit is active, to be tried on any plant in a moment.
// Signals are deviations from a steady state.
import {
  add,
  block,
  blocks,
  diag,
  identity,
  leastSquares,
  multiply,
  range,
} from '../../lti/numeric/matrix.js';
import { scale, subtract, tabulate, transpose, zeros, type Matrix } from '../../lti/numeric/matrix.js';
import { dare, dlqe } from '../../lti/synthesis/riccati.js';
import type { Model } from '../fit/model.js';

export type Plant = Omit<Model, 'f'>;

/** A controller's model, where a constant load enters through `load`. */
export interface Nominal extends Plant {
  readonly load: Matrix;
}

/** u = `reference` r - `estimate` [x; load] - the sum over i of `pending[i]` u[k-1-i]. */
export interface Law {
  readonly reference: Matrix;
  readonly estimate: Matrix;
  readonly pending: Matrix[];
}

/** [x; u] at rest, for [y; load]. Where the inputs are too few, the outputs are met as well as their sizes allow. */
function steadyStates({ A, B, C, load }: Nominal, outputWeight: number[], inputs: number[]): Matrix {
  const [n, m, p] = [A.length, B[0].length, C.length];
  // A state's size is what a few samples of the inputs can do to it.
  const reach = range(n).reduce(
    (sum) => add(multiply(A, sum, transpose(A)), multiply(B, diag(inputs.map((u) => u * u)), transpose(B))),
    zeros(n),
  );
  const sizes = diag([...reach.map((row, i) => Math.sqrt(row[i]) || 1), ...inputs]);
  const left = multiply(
    blocks([
      [subtract(identity(n), A), scale(B, -1)],
      [C, zeros(p, m)],
    ]),
    sizes,
  );
  const right = blocks([
    [zeros(n, p), load],
    [identity(p), zeros(p, m)],
  ]);
  const outputs = Math.max(...range(p).map((i) => Math.sqrt(outputWeight[i]) * Math.hypot(...left[n + i])));
  const weights = diag(
    left.map((row, i) => (i < n ? 1e3 / Math.hypot(...row) : Math.sqrt(outputWeight[i - n]) / outputs)),
  );
  return multiply(sizes, leastSquares(multiply(weights, left), multiply(weights, right)));
}

/** The optimal law. The dead time that all inputs share is predicted across, and the rest is held in states. */
export function lawOf(nominal: Nominal, outputWeight: number[], R: number[]): Law {
  const { A, B, C, delays } = nominal;
  const [n, m, p] = [A.length, B[0].length, C.length];
  const shared = Math.min(...delays);
  const lags = delays.flatMap((delay, input) =>
    range(delay - shared).map((i) => ({ input, age: shared + i })),
  );
  const size = n + lags.length;
  const F = tabulate(size, size, (i, j) => {
    if (j < n) return i < n ? A[i][j] : 0;
    const { input, age } = lags[j - n];
    return age + 1 === delays[input] ? (B[i]?.[input] ?? 0) : Number(i === j + 1);
  });
  const G = tabulate(size, m, (i, j) =>
    i < n
      ? delays[j] === shared
        ? B[i][j]
        : 0
      : Number(lags[i - n].input === j && lags[i - n].age === shared),
  );
  const H = tabulate(p, size, (i, j) => C[i][j] ?? 0);
  let { K } = dare(F, G, multiply(transpose(H), diag(outputWeight), H), diag(R));
  const pending = range(Math.max(...delays)).map(() => zeros(m));
  for (let i = 0; i < shared; i++, K = multiply(K, F)) pending[i] = multiply(K, G);
  lags.forEach(({ input, age }, j) => K.forEach((row, i) => (pending[age][i][input] = row[n + j])));

  const state = block(K, 0, 0, m, n);
  const atRest = pending.reduce((sum, gain) => add(sum, gain), identity(m));
  const steady = multiply(
    blocks([[state, atRest]]),
    steadyStates(
      nominal,
      outputWeight,
      R.map((r) => r ** -0.5),
    ),
  );
  return {
    reference: block(steady, 0, 0, m, p),
    estimate: blocks([[state, scale(block(steady, 0, p, m, m), -1)]]),
    pending,
  };
}

/** The gain of the Kalman filter of [x; load], where only the load is shaken. */
export function filterOf({ A, C, load }: Nominal, drift: number, sensors: number[]): Matrix {
  const [n, m] = [A.length, load[0].length];
  const joined = blocks([
    [A, load],
    [zeros(m, n), identity(m)],
  ]);
  const seen = blocks([[C, zeros(C.length, m)]]);
  return dlqe(joined, blocks([[zeros(n, m)], [identity(m)]]), seen, scale(identity(m), drift), diag(sensors))
    .M;
}

/** What happens to a loop that was at rest. */
export interface Upset {
  readonly setPoint?: readonly number[];
  /** Added to the inputs from the start. */
  readonly load?: readonly number[];
  /** Added to the first measurement alone. */
  readonly glitch?: readonly number[];
  readonly lower?: readonly number[];
  readonly upper?: readonly number[];
}

/** out += factor M v */
function accumulate(out: Float64Array, M: Matrix, v: ArrayLike<number>, factor = 1): void {
  for (let i = 0; i < M.length; i++) {
    const row = M[i];
    let sum = 0;
    for (let j = 0; j < row.length; j++) sum += row[j] * v[j];
    out[i] += factor * sum;
  }
}

export class LinearLoop {
  constructor(
    private readonly nominal: Nominal,
    private readonly law: Law,
    private readonly filter: Matrix,
  ) {}

  /** Closes the loop round `plant`, and shows `watch` each sample until that returns false. */
  run(plant: Plant, upset: Upset, watch: (k: number, y: Float64Array, u: Float64Array) => boolean): void {
    const { nominal, law, filter } = this;
    const [n, m, p] = [nominal.A.length, nominal.delays.length, nominal.C.length];
    const vector = (size: number): Float64Array => new Float64Array(size);
    const depth = 1 + Math.max(...nominal.delays, ...plant.delays);
    // Each input's past, newest first from `now` on. It is kept twice over, so that it never has to wrap.
    const history = range(m).map(() => vector(2 * depth));
    const pending = range(m).map((i) =>
      range(m).map((j) => Float64Array.from(law.pending, (gain) => gain[i][j])),
    );
    const u = vector(m);
    const [y, innovation, arrived, forward] = [vector(p), vector(p), vector(m), vector(m)];
    const [x, next] = [vector(plant.A.length), vector(plant.A.length)];
    const [estimate, predicted] = [vector(n + m), vector(n)];
    const loads = estimate.subarray(n);
    if (upset.setPoint) accumulate(forward, law.reference, upset.setPoint);
    for (let k = 0; ; k++) {
      for (let i = 0; i < p; i++) y[i] = 0;
      accumulate(y, plant.C, x);
      for (let i = 0; i < p; i++) innovation[i] = y[i] + (k === 0 ? (upset.glitch?.[i] ?? 0) : 0);
      accumulate(innovation, nominal.C, estimate, -1);
      accumulate(estimate, filter, innovation);

      const now = depth - 1 - (k % depth);
      for (let j = 0; j < m; j++) u[j] = forward[j];
      accumulate(u, law.estimate, estimate, -1);
      for (let i = 0; i < m; i++) {
        for (let j = 0; j < m; j++) {
          const gains = pending[i][j];
          const past = history[j];
          let sum = 0;
          for (let age = 0; age < gains.length; age++) sum += gains[age] * past[now + 1 + age];
          u[i] -= sum;
        }
      }
      if (upset.lower && upset.upper)
        for (let j = 0; j < m; j++) u[j] = Math.min(upset.upper[j], Math.max(upset.lower[j], u[j]));
      if (!watch(k, y, u)) return;
      for (let j = 0; j < m; j++) history[j][now] = history[j][now + depth] = u[j];

      for (let j = 0; j < m; j++) arrived[j] = history[j][now + plant.delays[j]] + (upset.load?.[j] ?? 0);
      for (let i = 0; i < x.length; i++) next[i] = 0;
      accumulate(next, plant.A, x);
      accumulate(next, plant.B, arrived);
      for (let i = 0; i < x.length; i++) x[i] = next[i];
      for (let j = 0; j < m; j++) arrived[j] = history[j][now + nominal.delays[j]];
      for (let i = 0; i < n; i++) predicted[i] = 0;
      accumulate(predicted, nominal.A, estimate);
      accumulate(predicted, nominal.B, arrived);
      accumulate(predicted, nominal.load, loads);
      for (let i = 0; i < n; i++) estimate[i] = predicted[i];
    }
  }
}

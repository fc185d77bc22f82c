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
  scale,
  subtract,
  tabulate,
  transpose,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { dare, dlqe } from '../../lti/synthesis/riccati.js';
import { accumulate, LinearSimulation, type LinearSystem } from '../../simulation/linear.js';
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

/** The model with the state [x; load], which the filter follows. */
function augmented({ A, B, C, delays, load }: Nominal): Required<LinearSystem> {
  const [n, m] = [A.length, load[0].length];
  return {
    A: blocks([
      [A, load],
      [zeros(m, n), identity(m)],
    ]),
    B: [...B, ...zeros(m)],
    C: blocks([[C, zeros(C.length, m)]]),
    delays,
  };
}

/** The gain of the Kalman filter of [x; load], where only the load is shaken. */
export function filterOf(nominal: Nominal, drift: number, sensors: number[]): Matrix {
  const { A, C } = augmented(nominal);
  const [n, m] = [nominal.A.length, nominal.delays.length];
  return dlqe(A, [...zeros(n, m), ...identity(m)], C, scale(identity(m), drift), diag(sensors)).M;
}

/** What happens to a loop that was at rest. */
export interface Excitation {
  readonly setPoint?: readonly number[];
  /** Added to the inputs from the start. */
  readonly load?: readonly number[];
  /** Added to the first measurement alone. */
  readonly glitch?: readonly number[];
  readonly lower?: readonly number[];
  readonly upper?: readonly number[];
}

export class LinearLoop {
  private readonly model: LinearSystem;
  /** `law.pending` by the input that it sets, then by the input whose past it weighs. */
  private readonly pending: Float64Array[][];

  constructor(
    nominal: Nominal,
    private readonly law: Law,
    private readonly filter: Matrix,
  ) {
    const inputs = range(nominal.delays.length);
    this.model = augmented(nominal);
    this.pending = inputs.map((i) => inputs.map((j) => Float64Array.from(law.pending, (gain) => gain[i][j])));
  }

  /** Closes the loop round `system`, and shows `watch` each sample until that returns false. */
  run(
    system: Plant,
    excitation: Excitation,
    watch: (k: number, y: Float64Array, u: Float64Array) => boolean,
  ): void {
    const { model, law, filter, pending } = this;
    const { setPoint, load, glitch, lower, upper } = excitation;
    const [m, p] = [pending.length, model.C.length];
    const [plant, observer] = [new LinearSimulation(system), new LinearSimulation(model)];
    const [u, forward, innovation] = [m, m, p].map((size) => new Float64Array(size));
    if (setPoint) accumulate(forward, law.reference, Float64Array.from(setPoint));
    for (let k = 0; ; k++) {
      const y = plant.output();
      const expected = observer.output();
      for (let i = 0; i < p; i++) innovation[i] = y[i] + (k === 0 ? (glitch?.[i] ?? 0) : 0) - expected[i];
      accumulate(observer.state, filter, innovation);

      for (let i = 0; i < m; i++) u[i] = forward[i];
      accumulate(u, law.estimate, observer.state, -1);
      for (let i = 0; i < m; i++) for (let j = 0; j < m; j++) u[i] -= observer.weighPast(j, pending[i][j]);
      if (lower && upper) for (let i = 0; i < m; i++) u[i] = Math.min(upper[i], Math.max(lower[i], u[i]));
      if (!watch(k, y, u)) return;

      plant.advance(u, load);
      observer.advance(u);
    }
  }
}

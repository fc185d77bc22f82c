// The parts of a controller's plan, written by hand, so that no design has to be made.
import { Matrix, solve } from 'ml-matrix';
import { Status } from '../../shared/controller.js';
import { list } from '../support/arrays.js';

export const flat = (M) => Float64Array.from(M.to1DArray?.() ?? M.flat());
export const randomVector = (rng, length) => list(length, () => rng.between(-1, 1));

/** x+ = A x + B u + E [estimated loads; measured disturbances] + f */
export const modelOf = ({ A, B, E = A.map(() => []), f = A.map(() => 0), filter = [], targets = [] }) => ({
  states: A.length,
  inputs: B[0].length,
  loads: E[0].length,
  A: flat(A),
  B: flat(B),
  affine: flat(E.map((row, i) => [...row, f[i]])),
  filter: flat(filter),
  targets: flat(targets),
});

export const sensorsOf = ({ C, F = C.map(() => []), offset = C.map(() => 0), ...rest }) => ({
  outputs: C.length,
  plantStates: C[0].length,
  disturbances: F[0].length,
  measured: 0,
  C: flat(C),
  F: flat(F),
  offset: flat(offset),
  feedthrough: [],
  lateInputs: [],
  delay: 0,
  ...rest,
});

/** What some taps add to a vector of this length. `inputAt` takes an age. */
export const tapped = (taps, length, inputAt) =>
  list(length, (i) =>
    taps.reduce(
      (total, { row, input, age, gain }) => total + (row === i ? gain * inputAt(age)[input] : 0),
      0,
    ),
  );

/** Keeps what it is told, and answers with `law` of the state. It admits inputs up to `limit`. */
export class StubSolver {
  state = [];
  references = [];
  status = Status.converged;
  iterations = 0;
  path = 0;
  resets = 0;
  bank = 0;

  constructor(law, { inputs = 1, limit = Infinity, ...rest } = {}) {
    Object.assign(this, { law, limit, u: new Float64Array(inputs) }, rest);
  }
  setState(i, value) {
    this.state[i] = value;
  }
  setReference(row, column, value) {
    (this.references[row] ??= [])[column] = value;
  }
  solve() {
    this.u.set(this.law(this.state, this.references));
    return this.status;
  }
  admit(u) {
    u.set(u.map((value) => Math.min(Math.max(value, -this.limit), this.limit)));
  }
  reset() {
    this.resets++;
  }
  useModel(bank) {
    this.bank = bank;
  }
}

/** By default x+ = x + u, whose sample is [x, xRef, uRef]. */
export function planOf(solver, given = {}) {
  const { model = modelOf({ A: [[1]], B: [[1]] }), sensors = sensorsOf({ C: [[1]] }) } = given;
  const { referenceRows = 1, steadyTargets = false } = given;
  const width = (steadyTargets ? sensors.outputs : sensors.plantStates) + model.inputs + sensors.measured;
  return {
    solver,
    model,
    sensors,
    referenceRows,
    steadyTargets,
    horizon: 3,
    solverRows: referenceRows,
    lags: [],
    live: [],
    initialInput: new Float64Array(model.inputs),
    sampleSize: sensors.outputs + referenceRows * width,
    ...given,
  };
}

/** One step, on a sample that is filled up with zeros. */
export function step(controller, ...values) {
  const [sample, output] = [new Float64Array(controller.inputSize), new Float64Array(controller.outputSize)];
  sample.set(values);
  const status = controller.step(sample, output);
  return { status, output: [...output] };
}

/** The Riccati difference equation, from the cost P of the next step. The law is u = -K x. */
export function riccatiStep({ A, B, Q, R }, P) {
  const [a, b] = [new Matrix(A), new Matrix(B)];
  const G = b.transpose().mmul(P).mmul(a);
  const K = solve(b.transpose().mmul(P).mmul(b).add(R), G);
  return { K, G, P: a.transpose().mmul(P).mmul(a).add(Q).sub(G.transpose().mmul(K)) };
}

import { copy } from '../linalg/dense.js';
import type { Dynamics } from '../mpc/riccati.js';

/** Element `row` of the next state or output gains `gain` times an input, `age` samples older than the newest to arrive. */
export interface Tap {
  readonly row: number;
  readonly input: number;
  readonly age: number;
  readonly gain: number;
}

/** What the board measures: y = C x + F d + offset + the feedthrough, for the plant's own states x and the loads d. */
export interface Sensors {
  readonly outputs: number;
  /** The plant's states lead the model's. Any others hold past inputs. */
  readonly plantStates: number;
  /** The constant loads that are estimated, and the disturbances that are measured. The latter end the model's loads; with dead time they are its channels. */
  readonly disturbances: number;
  readonly measured: number;
  readonly C: Float64Array;
  readonly F: Float64Array;
  readonly offset: Float64Array;
  readonly feedthrough: readonly Tap[];
  /** The samples that an input takes to arrive at the model's B, and what arrives later still. */
  readonly delay: number;
  readonly lateInputs: readonly Tap[];
}

/** Everything that follows from the plant's parameters, apart from the solver's gains. */
export interface Model extends Required<Dynamics> {
  /** The filter's gain M, in [x; d] += M (y - the predicted y). */
  readonly filter: Float64Array;
  /** From [yRef; uRef; measured disturbances; loads; 1] to the steady state [x; u] that gives yRef. */
  readonly targets: Float64Array;
}

export function cloneModel({ states, inputs, loads, A, B, affine, filter, targets }: Model): Model {
  const clone = (array: Float64Array): Float64Array => new Float64Array(array);
  return {
    states,
    inputs,
    loads,
    A: clone(A),
    B: clone(B),
    affine: clone(affine),
    filter: clone(filter),
    targets: clone(targets),
  };
}

export function copyModel(to: Model, from: Model): void {
  copy(to.A, from.A);
  copy(to.B, from.B);
  copy(to.affine, from.affine);
  copy(to.filter, from.filter);
  copy(to.targets, from.targets);
}

/** Row i of A x + B u + f, over the first `count` states. */
export function predictRow(model: Model, i: number, x: Float64Array, count: number, u: Float64Array): number {
  const { states, inputs, loads, A, B, affine } = model;
  let sum = affine[i * (loads + 1) + loads];
  for (let j = 0; j < count; j++) sum += A[i * states + j] * x[j];
  for (let j = 0; j < inputs; j++) sum += B[i * inputs + j] * u[j];
  return sum;
}

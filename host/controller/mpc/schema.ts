// The `mpc` and `observer` sections, as they are written and as they are read.
import * as z from 'zod';
import { LIMITS } from '../../limits.js';
import {
  callback,
  index,
  list,
  lower,
  matrix,
  number,
  oneOrList,
  orNull,
  positive,
  size,
  upper,
  vector,
  weight,
  whole,
  type Rows,
} from '../fields/schema-parts.js';

const box = z.strictObject({
  type: z.literal('box'),
  lower: z.union([lower, list(lower), list(list(lower))]).optional(),
  upper: z.union([upper, list(upper), list(list(upper))]).optional(),
});
const ball = z.strictObject({
  type: z.enum(['sphere', 'antiSphere']),
  center: matrix.optional(),
  radius: matrix,
});
const halfSpace = z.strictObject({ type: z.literal('halfSpace'), normal: matrix, offset: matrix });
const cone = z.strictObject({ type: z.literal('cone'), vertex: matrix.optional(), axis: matrix, mu: matrix });
const custom = z.strictObject({
  type: z.literal('custom'),
  project: callback<(w: Float64Array, k: number, parameters: Float64Array) => void>(),
  parameters: z.array(number).optional(),
});
const set = z.discriminatedUnion('type', [box, ball, halfSpace, cone, custom]);
const compose = z.strictObject({ type: z.literal('compose'), sets: list(set).max(LIMITS.constraints) });
const placement = {
  name: z.string().min(1).optional(),
  indices: oneOrList(index).optional().describe('The components that it applies to, by place or name.'),
  steps: z.tuple([z.int(), z.int()]).optional().describe('The first and last step of the horizon.'),
  soft: positive.optional().describe('Not for inputs: the weight on the squared distance from the set.'),
  live: z.array(z.string()).optional().describe('The fields that reach the board with each sample.'),
};
const constraint = z.discriminatedUnion('type', [
  box.extend(placement),
  ball.extend(placement),
  halfSpace.extend(placement),
  cone.extend(placement),
  custom.extend(placement),
  compose.extend(placement),
]);
const constraints = z.array(constraint).max(LIMITS.constraints).optional();
const linearConstraint = box
  .omit({ type: true })
  .extend({ x: matrix.optional(), u: matrix.optional(), ...placement })
  .omit({ indices: true });

export const mpc = z.strictObject({
  horizon: whole(1, LIMITS.horizon).describe('Steps predicted.'),
  controlHorizon: whole(1, LIMITS.horizon).optional().describe('The input is held after this many steps.'),
  Q: weight.optional().describe('The weight on the state. A flat list is a diagonal.'),
  outputWeight: weight.optional().describe("Instead of Q: W, for Q = C' W C."),
  R: weight
    .optional()
    .describe('The weight on the input. A flat list is a diagonal. It also places inputs that are to spare.'),
  S: weight.optional().describe('The cross term between state and input.'),
  Qf: weight.optional().describe('The terminal weight; by default the Riccati solution.'),
  rateWeight: weight.optional().describe('The weight on u[k] - u[k-1].'),
  rateLimit: oneOrList(orNull(Infinity, positive)).optional().describe('The largest |u[k] - u[k-1]|.'),
  stateConstraints: constraints,
  inputConstraints: constraints,
  outputConstraints: constraints,
  linearConstraints: z
    .array(linearConstraint)
    .max(LIMITS.constraints)
    .optional()
    .describe('lower <= x x[k] + u u[k] <= upper, for matrices x and u.'),
  initialInput: vector.optional().describe('The input in force before the first sample.'),
  reachableTarget: z
    .boolean()
    .optional()
    .describe('true: aim for the steady state nearest to the set point that the input limits allow.'),
  solver: z.enum(['activeSet', 'admm']).optional(),
  maxIterations: whole(1, LIMITS.iterations).optional(),
  tolerance: size.optional().describe('0 runs exactly maxIterations.'),
  primalTolerance: size.optional(),
  dualTolerance: size.optional(),
  checkInterval: whole(1, LIMITS.iterations).optional().describe('Iterations between convergence tests.'),
  relaxation: positive.lt(2).optional(),
  rho: oneOrList(positive).optional().describe('The ADMM penalty, or a set for the solver to choose from.'),
  preview: z.boolean().optional().describe('Whether each sample carries references for the whole horizon.'),
  stateRange: oneOrList(positive).optional().describe('The largest |x| that the design must cover.'),
  arithmetic: z.enum(['fixed', 'float', 'double']).optional(),
  form: z.enum(['riccati', 'condensed', 'explicit']).optional(),
});

const loaded = z
  .union([index, z.array(index)])
  .optional()
  .describe('Those that each carry a constant load, by place or name.');

export const observer = z.strictObject({
  disturbance: z
    .union([z.enum(['none', 'input', 'output']), z.strictObject({ inputs: loaded, outputs: loaded })])
    .optional()
    .describe(
      'Where constant loads enter: on every input, on every output, or on those that { inputs, outputs } lists.',
    ),
  processNoise: weight.optional(),
  measurementNoise: weight
    .optional()
    .describe("The sensors' covariance. The default is no less than scenario.plant.noise squared."),
  disturbanceNoise: oneOrList(positive)
    .optional()
    .describe("The variance of a load's change in one sample: one number, or one for each load."),
});

export type SetFile = z.output<typeof set> | z.output<typeof compose>;
export type ConstraintFile = z.output<typeof constraint>;
export type LinearConstraintFile = z.output<typeof linearConstraint>;

export interface MpcSpec {
  readonly horizon: number;
  readonly controlHorizon: number;
  /** The file may give `outputWeight` W instead, for Q = C' W C. */
  readonly Q: Rows;
  readonly outputWeight?: Rows;
  /** R + rateWeight is positive definite. */
  readonly R: Rows;
  readonly S?: Rows;
  readonly Qf?: Rows;
  /** The weight on u[k] - u[k-1]. */
  readonly rateWeight?: Rows;
  /** The largest |u[k] - u[k-1]| of each input; Infinity (`null` in the file) for none. */
  readonly rateLimit?: number[];
  readonly stateConstraints: ConstraintSpec[];
  readonly inputConstraints: ConstraintSpec[];
  /** On y[k] = C x[k] + D u[k-1] + offset. */
  readonly outputConstraints: ConstraintSpec[];
  readonly linearConstraints: LinearConstraintSpec[];
  /** The input in force before the first sample. If neither the file nor the model says: the admissible one nearest to zero. */
  readonly initialInput?: number[];
  /** Whether the steady target is the one nearest to the set point among those within the input limits. */
  readonly reachableTarget?: boolean;
  readonly solver?: 'activeSet' | 'admm';
  readonly maxIterations?: number;
  readonly tolerance?: number;
  readonly primalTolerance?: number;
  readonly dualTolerance?: number;
  readonly checkInterval?: number;
  readonly relaxation?: number;
  /** One penalty (a number in the file), or an ascending set for the solver to choose from. */
  readonly rho?: number[];
  /** Whether each sample carries references for the whole horizon. Defaults to whether the scenario's vary. */
  readonly preview?: boolean;
  /** The largest |x| that fixed point must hold, for each state. */
  readonly stateRange?: number[];
  readonly arithmetic?: 'fixed' | 'float' | 'double';
  readonly form?: 'riccati' | 'condensed' | 'explicit';
}

/** A field's values: one row for the whole horizon, or a row for each of the constraint's steps. */
export type Field = Rows;

/** Scalar fields (radius, offset, mu) have rows of one element. A missing box bound is ±Infinity. */
export type SetSpec =
  | { readonly type: 'box'; readonly lower: Field; readonly upper: Field }
  | { readonly type: 'sphere' | 'antiSphere'; readonly center: Field; readonly radius: Field }
  | { readonly type: 'halfSpace'; readonly normal: Field; readonly offset: Field }
  | { readonly type: 'cone'; readonly vertex: Field; readonly axis: Field; readonly mu: Field }
  /** Projects on each set in turn. */
  | { readonly type: 'compose'; readonly sets: SetSpec[] }
  /** Moves `w` to the nearest point of the user's set at horizon step k. `parameters` has one row. */
  | {
      readonly type: 'custom';
      readonly project: (w: Float64Array, k: number, parameters: Float64Array) => void;
      readonly parameters: Field;
    };

export type ConstraintSpec = SetSpec & {
  readonly name?: string;
  readonly indices: number[];
  /** Inclusive: within 1..N for states and outputs, 0..N-1 for inputs. */
  readonly steps: readonly [number, number];
  /** Not on inputs: the weight on the squared distance from the set, instead of a hard limit. */
  readonly soft?: number;
  /** The fields that reach the board with each sample, such as `center`. Needs `name`; not for `compose`. */
  readonly live: string[];
};

/** A box on x x[k] + u u[k], whose `indices` count the rows. Its steps are within 0..N-1, or 1..N without `u`. */
export type LinearConstraintSpec = ConstraintSpec & { readonly x: Rows; readonly u?: Rows };

/** Noise covariances of the steady-state Kalman filter; a flat list in the file is a diagonal. */
export interface ObserverSpec {
  /** Where a constant unmeasured load is taken to enter. The file's default is `none`. */
  readonly disturbance: 'none' | 'input' | 'output' | Readonly<Record<'inputs' | 'outputs', number[]>>;
  readonly processNoise?: Rows;
  readonly measurementNoise?: Rows;
  /** The variance of a load's change in one sample: the same for all, or one for each. */
  readonly disturbanceNoise?: number | number[];
}

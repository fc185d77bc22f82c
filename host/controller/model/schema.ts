// The `model` section, as it is written and as it is read.
import * as z from 'zod';
import type { DelayedDisturbance, DelayedTerm } from '../../lti/models/delay.js';
import {
  callback,
  list,
  matrix,
  number,
  oneOrList,
  size,
  vector,
  type Rows,
  type Label,
} from '../fields/schema-parts.js';

/** Of the state, the inputs and the measured disturbances. */
export type PlantFunction = (x: number[], u: number[], d: number[]) => number[];

const ratio = z.strictObject({ num: vector, den: vector, delay: size.optional().describe('Seconds.') });
const entry = z.union([number, ratio]);
export const transferFunctions = z.union([ratio, list(entry), list(list(entry))]);
export const delay = oneOrList(size);
const names = oneOrList(z.string().min(1).max(60)).optional();
const known = oneOrList(number.nullable()).optional();

export const model = z.strictObject({
  A: matrix.optional().describe("x' = A x + B u + E d + f. A list of rows."),
  B: matrix.optional().describe('A row for each state, a column for each input.'),
  E: matrix.optional().describe('A row for each state, a column for each measured disturbance.'),
  f: vector.optional().describe('The affine term.'),
  C: matrix.optional().describe('y = C x + D u. With C, the board measures y and estimates x.'),
  D: matrix.optional(),
  continuous: z.boolean().optional().describe('true: discretised by zero-order hold.'),
  arx: z
    .strictObject({ a: vector, b: vector, offset: number.optional() })
    .optional()
    .describe('Instead of matrices: y[k] = sum a[i] y[k-1-i] + sum b[i] u[k-1-i] + offset.'),
  dt: size
    .optional()
    .describe("Instead of continuous, as the library's models have it: 0, or the sample time."),
  tf: transferFunctions
    .optional()
    .describe('Instead of matrices: { num, den, delay }, or rows of them, a row for each output.'),
  disturbanceTf: transferFunctions
    .optional()
    .describe('Beside tf: a column for each measured disturbance. Its entries may have a delay.'),
  delay: delay.optional().describe('Dead time in seconds: one number, or one for each input.'),
  derivative: callback<PlantFunction>().optional(),
  next: callback<PlantFunction>().optional(),
  output: callback<(x: number[]) => number[]>().optional(),
  operatingPoint: z
    .strictObject({
      x: known,
      u: known,
      d: vector.optional(),
      y: known,
      guess: z.strictObject({ x: vector.optional(), u: vector.optional() }).optional(),
    })
    .optional()
    .describe('The steady state about which the model holds.'),
  names: z
    .strictObject({ states: names, inputs: names, outputs: names, disturbances: names })
    .optional()
    .describe('Each with an optional unit in brackets: "level [m]".'),
});

export type TransferFunctionsFile = z.output<typeof transferFunctions>;

export type OperatingPoint = Readonly<Record<'x' | 'u' | 'd' | 'y', number[]>>;

/** A plant's own equations. They return lists of the right length, or throw a FieldError. */
export interface Equations {
  /** The derivative if the model is continuous, and otherwise the next state. */
  readonly advance: PlantFunction;
  readonly output?: (x: number[]) => number[];
}

/** However it was written: x' = A x + B u + E d + f and y = C x + D u + offset, in the user's absolute units. */
export interface ModelSpec {
  readonly A: Rows;
  readonly B: Rows;
  readonly E?: Rows;
  readonly f: number[];
  /** When given, the board measures y = C x + D u and estimates the state. */
  readonly C?: Rows;
  readonly D?: Rows;
  readonly offset?: number[];
  readonly continuous: boolean;
  /** With dead time: the parts of B and D, which add up to them, each with its delay. */
  readonly delayed?: readonly DelayedTerm[];
  /** The same for E. */
  readonly delayedDisturbances?: readonly DelayedDisturbance[];
  /** `model.delay`, for each input. It is part of `delayed`. */
  readonly delay?: number[];
  /** Whether the matrices realise transfer functions. */
  readonly tf?: boolean;
  /** Set when the matrices are the tangent of these at the operating point. */
  readonly equations?: Equations;
  readonly operatingPoint?: OperatingPoint;
  readonly names?: Readonly<Partial<Record<'states' | 'inputs' | 'outputs' | 'disturbances', Label[]>>>;
  /**
   * Set when the file gave y[k] = sum a[i] y[k-1-i] + sum b[i] u[k-1-i] + offset instead of matrices.
   * The state is then [y[k] .. y[k-na+1], u[k-1] .. u[k-nb+1]], and C picks its first element.
   */
  readonly arx?: { readonly a: number[]; readonly b: number[]; readonly offset: number };
}

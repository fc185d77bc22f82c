// The `scenario` section, as it is written and as it is read.
import * as z from 'zod';
import { LIMITS } from '../../limits.js';
import { delay, transferFunctions, type ModelSpec } from '../model/schema.js';
import { requirements, type RequirementsSpec } from './requirements.js';
import {
  callback,
  list,
  matrix,
  sample,
  oneOrList,
  series,
  size,
  vector,
  whole,
  type Rows,
} from '../fields/schema-parts.js';

/** Of the state, the inputs, the sample's number and the measured disturbances. */
export type TimedFunction = (x: number[], u: number[], t: number, d: number[]) => number[];

const mode = z.union([z.number(), z.string()]);
const plantChange = {
  A: matrix.optional().describe('It may have more states than the model, or fewer.'),
  B: matrix.optional(),
  E: matrix.optional(),
  f: vector.optional(),
  C: matrix.optional(),
  tf: transferFunctions.optional().describe('Its own transfer functions, of any order.'),
  delay: delay.optional(),
  load: vector.optional().describe('Added to the inputs.'),
};
const plant = z.strictObject({
  ...plantChange,
  changes: z.array(z.strictObject({ at: whole(0, LIMITS.steps), ...plantChange })).optional(),
  noise: oneOrList(size)
    .optional()
    .describe("The standard deviation of each measurement's noise. The default observer heeds it."),
  seed: z.int().optional(),
  next: callback<TimedFunction>().optional(),
  derivative: callback<TimedFunction>().optional(),
});

export const scenario = z.strictObject({
  steps: whole(1, LIMITS.steps).optional(),
  x0: vector.optional(),
  xRef: series.optional().describe('One vector, a row a sample, or a list of { at, value }.'),
  uRef: series.optional(),
  yRef: series.optional(),
  d: series.optional().describe('The measured disturbances, written as a reference is.'),
  schedule: z
    .union([mode, list(z.strictObject({ at: sample, value: mode })), series])
    .optional()
    .describe("The schedule's signal, if it is one of its own."),
  constraints: z.record(z.string(), z.record(z.string(), series)).optional(),
  data: z.string().min(1).optional().describe('A log to replay, relative to this file.'),
  plant: plant.optional().describe('How the plant differs from the model.'),
  requirements: requirements.optional(),
});

/** References have one row, or a row a sample of which the last holds. */
export interface ScenarioSpec {
  readonly steps?: number;
  readonly x0?: number[];
  readonly xRef?: Rows;
  readonly uRef?: Rows;
  /** Only with `model.C`, and not beside xRef. */
  readonly yRef?: Rows;
  readonly d?: Rows;
  /** Rows of one element. */
  readonly schedule?: Rows;
  /** Live fields by constraint name and field name, a row a sample, read along the horizon as references are. */
  readonly constraints?: Record<string, Record<string, Rows>>;
  /** An absolute path. */
  readonly data?: string;
  readonly plant?: PlantSpec;
  readonly requirements?: RequirementsSpec;
}

/** What differs from the model. Matrices are in the model's time domain. */
export interface PlantChange {
  readonly A?: Rows;
  readonly B?: Rows;
  readonly E?: Rows;
  readonly f?: number[];
  readonly C?: Rows;
  readonly delay?: number[];
  /** The whole model, with other transfer functions or another order. */
  readonly model?: ModelSpec;
  /** Added to the inputs. */
  readonly load?: number[];
}

export interface PlantSpec extends PlantChange {
  readonly changes: (PlantChange & { readonly at: number })[];
  /** The standard deviation of each measurement's Gaussian noise. */
  readonly noise?: number[];
  readonly seed: number;
  /** A nonlinear plant: the state at sample t + 1, or its derivative. */
  readonly next?: TimedFunction;
  readonly derivative?: TimedFunction;
}

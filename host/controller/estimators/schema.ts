// The `rls` and `adapt` sections, as they are written and as they are read.
import * as z from 'zod';
import { LIMITS } from '../../limits.js';
import { index, list, lower, oneOrList, positive, size, upper, whole } from '../fields/schema-parts.js';

const forgetting = {
  gamma: positive.optional().describe('The initial covariance is gamma I.'),
  lambda: positive.max(1).optional().describe('The forgetting factor; 1 forgets nothing.'),
  halfLife: positive.optional().describe('Instead of lambda: seconds after which a sample weighs half.'),
};

const entry = z.tuple([z.enum(['A', 'B', 'f']), index, index.optional()]);
export const adapt = z.strictObject({
  entries: list(entry).max(LIMITS.parameters).optional().describe('Such as [["B", 0, 0], ["f", 0]].'),
  ...forgetting,
  lower: oneOrList(lower).optional().describe('An estimate outside lower and upper is rejected.'),
  upper: oneOrList(upper).optional(),
  excitation: oneOrList(size).optional().describe('The amplitude of a binary signal added to each input.'),
  deadZone: size.optional().describe('Smaller prediction errors are taken for noise.'),
});

const columns = list(index).max(LIMITS.parameters);
const lags = whole(0, LIMITS.parameters);
export const rls = z.strictObject({
  form: z.enum(['qr', 'covariance']).optional(),
  ...forgetting,
  guards: z.boolean().optional(),
  regressors: z
    .union([index, columns, list(columns)])
    .optional()
    .describe('Columns of the log, by header or zero-based index; or one list for each output.'),
  outputs: z.union([index, list(index).max(LIMITS.outputs)]).optional(),
  arx: z
    .strictObject({ output: index, input: index, na: lags, nb: lags, offset: z.boolean().optional() })
    .optional()
    .describe('y[k] from y[k-1..k-na], u[k-1..k-nb] and, with offset, 1.'),
});

export interface AdaptSpec {
  /**
   * The estimated entries of the discrete model, in the order of theta. The file lists them as
   * `entries: [["B", 0, 0], ["f", 0]]`; with `model.arx` they default to a, b and the offset.
   */
  readonly entries: { readonly matrix: 'A' | 'B' | 'f'; readonly row: number; readonly column: number }[];
  readonly gamma?: number;
  readonly lambda?: number;
  /** Bounds on theta; ±Infinity (`null` in the file) for none. An estimate outside them is rejected. */
  readonly lower: number[];
  readonly upper: number[];
  /** The amplitude of a pseudo-random binary signal added to each input. */
  readonly excitation?: number[];
  /** Prediction errors smaller than this are taken for noise, and not learnt from. */
  readonly deadZone?: number;
}

/** A log's column: header text or zero-based index. */
export type Column = string | number;

export interface RlsSpec {
  readonly form: 'qr' | 'covariance';
  readonly gamma: number;
  /** The file may give `halfLife` in seconds instead. */
  readonly lambda: number;
  readonly guards: boolean;
  readonly regressors?: Column[] | Column[][];
  readonly outputs?: Column[];
  readonly arx?: { output: Column; input: Column; na: number; nb: number; offset: boolean };
}

// The rows of an `applyGains` on fixed-point arrays, each scaled so that its sum fits a word.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import type { Gains } from '../../../shared/kernels/gains.js';

export const ONE = 2 ** FRACTION_BITS;

export class GainError extends RangeError {}

export interface Term {
  readonly source: number;
  readonly column: number;
  /** Its coefficient in each matrix of the family. */
  readonly values: number[];
  /** The largest operand, in integer units. */
  readonly most: number;
}

export interface Row {
  readonly at: number;
  readonly terms: Term[];
  /** Coefficients are divided by 2^shift so that nothing overflows, and the result multiplied by it. */
  readonly shift: number;
  /** The largest result before saturation, in integer units. */
  readonly most: number;
}

export const largest = (values: number[]): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** The limits are those of out, a and b. */
export function scaledRows({ rows, start, source, column, values }: Gains, [out, a, b]: number[]): Row[] {
  const count = values.length / column.length || 1;
  return Array.from(rows, (at, r) => {
    const terms: Term[] = [];
    for (let j = start[r]; j < start[r + 1]; j++) {
      const family = Array.from({ length: count }, (_, which) => values[which * column.length + j]);
      terms.push({
        source: source[j],
        column: column[j],
        values: family,
        most: ONE * [a, b, out, 1][source[j]],
      });
    }
    const sums = Array.from({ length: count }, (_, which) =>
      terms.reduce((sum, t) => sum + Math.abs(t.values[which]) * t.most, 0),
    );
    const most = largest(sums);
    const excess = Math.max(most / (31 * ONE), largest(terms.flatMap((term) => term.values)) / 7.99);
    const shift = Math.max(0, Math.ceil(Math.log2(excess)));
    if (!(shift < FRACTION_BITS)) throw new GainError('A gain is too large for fixed point');
    return { at, terms, shift, most };
  });
}

// Elimination that knows a zero when it makes one. Each number remembers the largest term that went into it, and
// is 0 once it is no more than that term's rounding. So no decision depends on units, or on a matrix's norm.
import type { Matrix } from './matrix.js';

export interface Row {
  readonly values: number[];
  readonly sizes: number[];
}

/** Some hundreds of roundings: a model has usually been through arithmetic already. */
const ROUNDING = 1e-13;

export const trackedRows = (M: Matrix): Row[] =>
  M.map((row) => ({ values: [...row], sizes: row.map(Math.abs) }));

/** Element j of `row` loses `term`, which came from terms as large as `size`. */
export function take({ values, sizes }: Row, j: number, term: number, size: number): void {
  sizes[j] = Math.max(sizes[j], size);
  values[j] = Math.abs(values[j] - term) > ROUNDING * sizes[j] ? values[j] - term : 0;
}

/** `row` loses `factor` times `other`. The factor came from terms as large as `size`. */
export function takeRow(row: Row, other: Row, factor: number, size = Math.abs(factor)): void {
  if (factor === 0) return;
  other.values.forEach((value, j) => {
    if (value !== 0)
      take(row, j, factor * value, Math.max(size * Math.abs(value), Math.abs(factor) * other.sizes[j]));
  });
}

/** Clears one column of every other row with a multiple of `pivot`. */
export function clearColumn(rows: readonly Row[], pivot: Row, column: number): void {
  const top = pivot.values[column];
  for (const row of rows) {
    if (row === pivot) continue;
    const factor = row.values[column] / top;
    takeRow(
      row,
      pivot,
      factor,
      Math.max(row.sizes[column], Math.abs(factor) * pivot.sizes[column]) / Math.abs(top),
    );
    row.values[column] = row.sizes[column] = 0;
  }
}

/** The largest element of these rows in the columns from `first` up to `end`, unless they are all 0. */
export function largestIn(rows: readonly Row[], first: number, end: number): [Row, number] | undefined {
  let [best, largest]: [[Row, number] | undefined, number] = [undefined, 0];
  for (const row of rows) {
    for (let j = first; j < end; j++)
      if (Math.abs(row.values[j]) > largest) [best, largest] = [[row, j], Math.abs(row.values[j])];
  }
  return best;
}

// Substitution with a lower triangular L, in floats or in integers with 30 fractional bits.
// Row i is stored as its i elements, its pivot, and the pivot's inverse as a mantissa and a left shift.
// The native compiler has tuned lowerings of both kernels for integers.
import { paid, type Budget } from './budget.js';
import { productQ30, sumOfProducts, type Numbers } from './dot.js';

export const Tail = { pivot: 0, inverse: 1, shift: 2, length: 3 } as const;

export interface Triangle {
  readonly entries: Numbers;
  /** Where each row starts. There are `most` rows at most. */
  readonly starts: Int32Array;
  readonly most: number;
  /** The solution of L c = b, and that of L' mu = c. */
  readonly coordinates: Numbers;
  readonly multipliers: Numbers;
  /** Half the sum of the multipliers' sizes; then a number that is negative if any of them is, and in integers has every bit of their sizes. */
  readonly totals: Numbers;
  /** What a row, a column and a term take from the budget; 0 if it is not itemised. */
  readonly rowWork: number;
  readonly columnWork: number;
  readonly termWork: number;
}

function divided({ entries }: Triangle, rest: number, tail: number): number {
  const inverse = entries[tail + Tail.inverse];
  return entries instanceof Int32Array
    ? productQ30(inverse, rest << entries[tail + Tail.shift])
    : rest * inverse;
}

/** There is at least one row. */
function forwardKernel(triangle: Triangle, x: Numbers, at: number, from: number, to: number): void {
  'kernel: forward';
  const { entries, starts } = triangle;
  for (let i = from; i < to; i++) {
    paid(triangle.rowWork);
    const start = starts[i];
    let rest = x[at + i] - sumOfProducts(entries, start, undefined, x, at, i, triangle.termWork);
    if (entries instanceof Int32Array)
      rest = Math.max(Math.min(rest, entries[start + i]), -entries[start + i]);
    x[at + i] = divided(triangle, rest, start + i);
  }
}

function backwardKernel(triangle: Triangle, size: number, from: number, exponent: number): number {
  'kernel: backward';
  const { entries, starts, coordinates, multipliers, totals } = triangle;
  const whole = entries instanceof Int32Array;
  for (let done = from; done < size; done++) {
    paid(triangle.columnWork);
    const j = size - 1 - done;
    const rest =
      (whole ? coordinates[j] >> exponent : coordinates[j]) -
      sumOfProducts(entries, j, starts, multipliers, j + 1, done, triangle.termWork);
    const tail = starts[j] + j;
    const value = divided(triangle, rest, tail);
    const half = whole ? Math.abs(value) >> 1 : Math.abs(value) / 2;
    if (whole && (Math.abs(rest) > entries[tail] || half > (1 << 30) - totals[0])) {
      multipliers[j] = rest;
      return done;
    }
    multipliers[j] = value;
    totals[0] += half;
    if (whole) totals[1] |= Math.abs(value) | (value & (1 << 31));
    else if (value < 0) totals[1] = -1;
  }
  return size;
}

/** Row i has i terms. `to` is not below `from`. */
function pay(budget: Budget, rowWork: number, termWork: number, from: number, to: number): void {
  if (!budget.itemised) return;
  budget.left -= ((to - from) * (2 * rowWork - termWork + (to + from) * termWork)) >> 1;
}

/** Solves rows `from` to `to` - 1 of L x = b in place, where x starts at `at`. Integers stop at ±1. */
export function solveForward(
  budget: Budget,
  triangle: Triangle,
  x: Numbers,
  at: number,
  from: number,
  to: number,
): void {
  if (from >= to) return;
  forwardKernel(triangle, x, at, from, to);
  pay(budget, triangle.rowWork, triangle.termWork, from, to);
}

/**
 * Solves L' mu = c / 2^exponent from the last row up, `from` of the `size` rows being done already, and returns how many are then.
 * In integers it stops at a row that would take its multiplier or `totals[0]` past 1, and leaves that row's undivided rest in mu.
 */
export function solveBackward(
  budget: Budget,
  triangle: Triangle,
  size: number,
  from: number,
  exponent: number,
): number {
  const done = backwardKernel(triangle, size, from, exponent);
  pay(
    budget,
    triangle.columnWork,
    triangle.termWork,
    Math.min(from & 0xffff, size),
    Math.min((done + 1) & 0xffff, size),
  );
  return done;
}

// Dot products of run-time length, in floats and in integers with 30 fractional bits.
// An integer product is made of three partial ones. The fourth has no bias, and is about one unit of the result.
import { paid, type Budget } from './budget.js';

export type Numbers = Int32Array | Float64Array;
export type Indices = Int16Array | Int32Array;

/** a b / 2^30, for |a| < 2^31 and |b| <= 2^30. */
export function productQ30(a: number, b: number): number {
  const bLow = (b << 16) >> 16;
  const bHigh = (b - bLow) >> 16;
  const aHigh = a >> 16;
  const middle = ((((a & 0xffff) * bHigh + bLow * aHigh) >> 13) + 1) >> 1;
  return middle + ((aHigh * bHigh) << 2);
}

/**
 * The sum over j < count of a[aAt + j] b[bAt + j] or, given `offsets`, of a[aAt + offsets[bAt + j]] b[bAt + j].
 * Integers must be within 2^30, and their sum wraps. The caller pays `termWork` for each term.
 */
export function sumOfProducts(
  a: Numbers,
  aAt: number,
  offsets: Int32Array | undefined,
  b: Numbers,
  bAt: number,
  count: number,
  termWork: number,
): number {
  'kernel: dot';
  const whole = a instanceof Int32Array;
  let sum = 0;
  let middle = 8;
  for (let j = 0; j < count; j++) {
    paid(termWork);
    const x = a[aAt + (offsets ? offsets[bAt + j] : j)];
    const y = b[bAt + j];
    if (whole) {
      const yLow = (y << 16) >> 16;
      const yHigh = (y - yLow) >> 16;
      sum = (sum + (x >> 16) * yHigh) | 0;
      middle = (middle + (((x & 0xffff) * yHigh + (x >> 16) * yLow) >> 10)) | 0;
    } else sum += x * y;
  }
  return whole ? ((sum << 2) + (middle >> 4)) | 0 : sum;
}

export function dot(a: Numbers, aAt: number, b: Numbers, bAt: number, count: number): number {
  return sumOfProducts(a, aAt, undefined, b, bAt, count, 0);
}

/** The sum of the squares of `count` elements, which is not negative, at `termWork` each. */
export function paidSquares(budget: Budget, termWork: number, a: Numbers, at: number, count: number): number {
  if (budget.itemised) budget.left -= count * termWork;
  return sumOfProducts(a, at, undefined, a, at, count, budget.itemised ? termWork : 0);
}

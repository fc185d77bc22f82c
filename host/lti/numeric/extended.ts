// Matrices in double-double arithmetic: each element is the sum of two floats, which gives 32 digits.
import { flatten, unflatten, width, type Matrix } from './matrix.js';

/** Row-major. `hi` alone is the nearest float64. */
export interface Extended {
  readonly rows: number;
  readonly columns: number;
  readonly hi: Float64Array;
  readonly lo: Float64Array;
}

type Scalar = readonly [hi: number, lo: number];

function blank(rows: number, columns: number): Extended {
  return { rows, columns, hi: new Float64Array(rows * columns), lo: new Float64Array(rows * columns) };
}

const copyOf = (A: Extended): Extended => ({ ...A, hi: A.hi.slice(), lo: A.lo.slice() });

export const extend = (A: Matrix): Extended => ({ ...blank(A.length, width(A)), hi: flatten(A) });
export const rounded = (A: Extended): Matrix => unflatten(A.hi, A.rows, A.columns);

/** 2^27 + 1 cuts a float into halves whose products are exact (Dekker). */
const SPLITTER = 134217729;

/** Row `to` of `out` gains (hi + lo) times row `from` of `A`. All the arithmetic of this file is here. */
function addRow(out: Extended, to: number, hi: number, lo: number, A: Extended, from: number): void {
  if (hi === 0) return;
  const { hi: outHi, lo: outLo, columns } = out;
  const { hi: inHi, lo: inLo } = A;
  const head = SPLITTER * hi - (SPLITTER * hi - hi);
  const tail = hi - head;
  for (let j = 0, p = to * columns, q = from * columns; j < columns; j++, p++, q++) {
    const b = inHi[q];
    if (b === 0) continue;
    const bHead = SPLITTER * b - (SPLITTER * b - b);
    const bTail = b - bHead;
    const product = hi * b;
    const lost = head * bHead - product + head * bTail + tail * bHead + tail * bTail;
    const old = outHi[p];
    const sum = old + product;
    const taken = sum - old;
    const rest = old - (sum - taken) + (product - taken) + (outLo[p] + lost + (hi * inLo[q] + lo * b));
    outHi[p] = sum + rest;
    outLo[p] = rest - (outHi[p] - sum);
  }
}

/** Element `top` of A over element `bottom`: the floats' quotient, corrected by what it leaves over. */
function quotient(A: Extended, top: number, bottom: number): Scalar {
  const pair = blank(2, 1);
  pair.hi.set([A.hi[top], A.hi[bottom]]);
  pair.lo.set([A.lo[top], A.lo[bottom]]);
  const first = A.hi[top] / A.hi[bottom];
  addRow(pair, 0, -first, 0, pair, 1);
  return [first, pair.hi[0] / A.hi[bottom]];
}

/** Clears A[row][column] with a multiple of row `pivot`. */
function eliminate(A: Extended, row: number, pivot: number, column: number): void {
  const at = row * A.columns + column;
  if (A.hi[at] === 0) return;
  const [hi, lo] = quotient(A, at, pivot * A.columns + column);
  addRow(A, row, -hi, -lo, A, pivot);
  A.hi[at] = A.lo[at] = 0;
}

/** A matrix of elements picked from others: `at` gives each one's source, row and column. */
function gather(
  rows: number,
  columns: number,
  at: (i: number, j: number) => [Extended, number, number],
): Extended {
  const out = blank(rows, columns);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      const [A, row, column] = at(i, j);
      out.hi[i * columns + j] = A.hi[row * A.columns + column];
      out.lo[i * columns + j] = A.lo[row * A.columns + column];
    }
  }
  return out;
}

export const flipped = (A: Extended): Extended => gather(A.columns, A.rows, (i, j) => [A, j, i]);

/** The block of `rows` x `columns` whose first element is A[top][left]. */
export const part = (A: Extended, top: number, left: number, rows: number, columns: number): Extended =>
  gather(rows, columns, (i, j) => [A, top + i, left + j]);

/** [A, B] */
export const beside = (A: Extended, B: Extended): Extended =>
  gather(A.rows, A.columns + B.columns, (i, j) => (j < A.columns ? [A, i, j] : [B, i, j - A.columns]));

/** A + factor B */
export function plus(A: Extended, B: Extended, factor = 1): Extended {
  const out = copyOf(A);
  for (let i = 0; i < A.rows; i++) addRow(out, i, factor, 0, B, i);
  return out;
}

export const scaled = (A: Extended, factor: number): Extended => plus(blank(A.rows, A.columns), A, factor);
export const symmetric = (A: Extended): Extended => scaled(plus(A, flipped(A)), 0.5);

/** The product of all the arguments. */
export function times(first: Extended, ...rest: Extended[]): Extended {
  return rest.reduce((A, B) => {
    const out = blank(A.rows, B.columns);
    for (let i = 0; i < A.rows; i++) {
      for (let k = 0; k < A.columns; k++)
        addRow(out, i, A.hi[i * A.columns + k], A.lo[i * A.columns + k], B, k);
    }
    return out;
  }, first);
}

/** inv(A) B, by Gauss-Jordan elimination with row pivoting. It is not finite if A is singular. */
export function divided(A: Extended, B: Extended): Extended {
  const both = beside(A, B);
  const { rows: n, columns } = both;
  const order = Array.from({ length: n }, (_, i) => i);
  for (let k = 0; k < n; k++) {
    const size = (i: number): number => Math.abs(both.hi[order[i] * columns + k]);
    let best = k;
    for (let i = k + 1; i < n; i++) if (size(i) > size(best)) best = i;
    [order[k], order[best]] = [order[best], order[k]];
    for (let i = 0; i < n; i++) if (i !== k) eliminate(both, order[i], order[k], k);
  }
  const out = blank(n, columns);
  order.forEach((row, k) => {
    const pivot = blank(1, 2);
    pivot.hi.set([1, both.hi[row * columns + k]]);
    pivot.lo[1] = both.lo[row * columns + k];
    addRow(out, k, ...quotient(pivot, 0, 1), both, row);
  });
  return part(out, 0, n, n, B.columns);
}

/**
 * The rank of a symmetric W, and the semidefinite matrix of exactly that rank which W stands for. Pivots are
 * taken while they exceed `tolerance` times their element of the diagonal, for each one taken, so units do not
 * matter.
 */
export function semidefinitePart(W: Extended, tolerance: number): { rank: number; matrix: Extended } {
  const n = W.rows;
  const rest = copyOf(W);
  const left = (i: number): number => (W.hi[i * (n + 1)] > 0 ? rest.hi[i * (n + 1)] / W.hi[i * (n + 1)] : 0);
  let rank = 0;
  for (; rank < n; rank++) {
    let pivot = 0;
    for (let i = 1; i < n; i++) if (left(i) > left(pivot)) pivot = i;
    if (!(left(pivot) > tolerance * rank)) break;
    for (let i = 0; i < n; i++) if (i !== pivot) eliminate(rest, i, pivot, pivot);
    for (const half of [rest.hi, rest.lo]) half.fill(0, pivot * n, (pivot + 1) * n);
  }
  return { rank, matrix: symmetric(plus(W, rest, -1)) };
}

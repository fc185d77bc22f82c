// Dense matrices as arrays of rows, for design on the host. Every function returns new arrays.
import { Cholesky, Eigenvalues, PivotedQr, Svd } from '../../../shared/linalg/index.js';
import { checkMatrix, checkSquare } from '../checks.js';
import { DimensionError, LtiError, SingularMatrixError } from '../errors.js';
import type { Complex, Matrix } from './types.js';

export type { Complex, Matrix };

export const width = (A: Matrix): number => A[0]?.length ?? 0;

export function tabulate(rows: number, columns: number, at: (i: number, j: number) => number): Matrix {
  const out: Matrix = [];
  for (let i = 0; i < rows; i++) {
    const row: number[] = [];
    for (let j = 0; j < columns; j++) row.push(at(i, j));
    out.push(row);
  }
  return out;
}

export const zeros = (rows: number, columns = rows): Matrix => tabulate(rows, columns, () => 0);
export const identity = (n: number): Matrix => tabulate(n, n, (i, j) => (i === j ? 1 : 0));
export const diag = (d: readonly number[]): Matrix =>
  tabulate(d.length, d.length, (i, j) => (i === j ? d[i] : 0));
export const transpose = (A: Matrix): Matrix => tabulate(width(A), A.length, (i, j) => A[j][i]);
export const scale = (A: Matrix, factor: number): Matrix =>
  A.map((row) => row.map((value) => value * factor));
export const symmetrize = (A: Matrix): Matrix =>
  tabulate(A.length, A.length, (i, j) => (A[i][j] + A[j][i]) / 2);
export const column = (v: readonly number[]): Matrix => v.map((value) => [value]);
export const flatten = (A: Matrix): Float64Array => Float64Array.from(A.flat());
export const unflatten = (a: ArrayLike<number>, rows: number, columns: number): Matrix =>
  tabulate(rows, columns, (i, j) => a[i * columns + j]);

/** The largest magnitude of any element; NaN if any is NaN. */
export const maxAbs = (A: Matrix): number =>
  A.reduce((most, row) => row.reduce((inRow, value) => Math.max(inRow, Math.abs(value)), most), 0);

/** The block of `rows` x `columns` whose first element is A[top][left]. */
export const block = (A: Matrix, top: number, left: number, rows: number, columns: number): Matrix =>
  tabulate(rows, columns, (i, j) => A[top + i][left + j]);

/** Joins a grid of blocks: `blocks([[A, B], [C, D]])`. */
export const blocks = (grid: Matrix[][]): Matrix =>
  grid.flatMap((band) => band[0].map((_, i) => band.flatMap((part) => part[i])));

const shape = (A: Matrix): string => `${A.length} x ${width(A)}`;

/** A + factor B */
export function add(A: Matrix, B: Matrix, factor = 1): Matrix {
  if (shape(A) !== shape(B))
    throw new DimensionError('B', `must be ${shape(A)} to be added, but is ${shape(B)}`);
  return A.map((row, i) => row.map((value, j) => value + factor * B[i][j]));
}

export const subtract = (A: Matrix, B: Matrix): Matrix => add(A, B, -1);

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** A x, for a vector x. */
export const apply = (A: Matrix, x: ArrayLike<number>): number[] => A.map((row) => dot(row, x));

/** The product of all the arguments, from the left. */
export function multiply(first: Matrix, ...rest: Matrix[]): Matrix {
  return rest.reduce((A, B) => {
    if (A.length > 0 && width(A) !== B.length) {
      throw new DimensionError('B', `must have ${width(A)} rows to follow ${shape(A)}, but is ${shape(B)}`);
    }
    const columns = transpose(B);
    return A.map((row) => apply(columns, row));
  }, first);
}

/** The power of 2 that brings `size` nearest to 1. Scaling by it is exact. */
export const unitScale = (size: number): number => (size > 0 ? 2 ** -Math.round(Math.log2(size)) : 1);

/** diag(left) A diag(right), in which every row and column is about 1: by square roots of their sizes, repeated (Ruiz). */
export function equilibrated(A: Matrix): { scaled: Matrix; left: number[]; right: number[] } {
  let scaled = A;
  const left = new Array<number>(A.length).fill(1);
  const right = new Array<number>(width(A)).fill(1);
  for (let pass = 0; pass < 12; pass++) {
    const [r, c] = [scaled, transpose(scaled)].map((lines) =>
      lines.map((line) => unitScale(Math.sqrt(maxAbs([line])))),
    );
    if ([...r, ...c].every((factor) => factor === 1)) break;
    scaled = scaled.map((row, i) => row.map((value, j) => value * r[i] * c[j]));
    r.forEach((factor, i) => (left[i] *= factor));
    c.forEach((factor, j) => (right[j] *= factor));
  }
  return { scaled, left, right };
}

/** X with A X = B. Throws SingularMatrixError if A is singular to working precision once equilibrated. */
export function solve(A: Matrix, B: Matrix, name = 'A'): Matrix {
  const n = checkSquare(name, A);
  checkMatrix('B', B, n);
  const { scaled, left, right } = equilibrated(A);
  const qr = new PivotedQr(n, n);
  qr.factor(flatten(scaled));
  const count = width(B);
  const x = flatten(tabulate(n, count, (i, j) => B[i][j] * left[i]));
  if (!qr.solve(x, x, count)) throw new SingularMatrixError(name, 'is singular');
  return tabulate(n, count, (i, j) => x[i * count + j] * right[i]);
}

export const inverse = (A: Matrix, name = 'A'): Matrix => solve(A, identity(A.length), name);

function svdOf(A: Matrix): Svd {
  checkMatrix('A', A);
  const svd = new Svd(A.length, width(A));
  if (!svd.factor(flatten(A))) throw new LtiError('A', 'has singular values that did not converge');
  return svd;
}

/** How many singular values exceed `tolerance` (by default, rounding) times the largest. */
export const rank = (A: Matrix, tolerance?: number): number => svdOf(A).rank(tolerance);
export const conditionNumber = (A: Matrix): number => svdOf(A).conditionNumber();

/** The X of least norm that minimises |A X - B|, for any shape and rank. `tolerance` is as for `rank`. */
export function leastSquares(A: Matrix, B: Matrix, tolerance?: number): Matrix {
  checkMatrix('B', B, A.length);
  const x = new Float64Array(width(A) * width(B));
  svdOf(A).leastSquares(x, flatten(B), width(B), tolerance);
  return unflatten(x, width(A), width(B));
}

export const pinv = (A: Matrix, tolerance?: number): Matrix => leastSquares(A, identity(A.length), tolerance);

/** Orthonormal rows: the first `rank` span the columns of A, and the rest what is orthogonal to them. */
export function columnSpace(A: Matrix): Matrix {
  const qr = new PivotedQr(A.length, width(A));
  const Q = new Float64Array(A.length ** 2);
  qr.factor(flatten(A));
  qr.getQ(Q, A.length);
  return transpose(unflatten(Q, A.length, A.length));
}

/** By falling real part, with the two of a complex pair adjacent. */
export function eigenvalues(A: Matrix): Complex[] {
  const solver = new Eigenvalues(checkSquare('A', A));
  if (!solver.compute(flatten(A))) throw new LtiError('A', 'has eigenvalues that did not converge');
  return A.map((_, i) => [solver.real[i], solver.imaginary[i]]);
}

/** The largest magnitude of any eigenvalue. */
export const spectralRadius = (A: Matrix): number => Math.max(...eigenvalues(A).map((z) => Math.hypot(...z)));

/** The size of A in the units that suit it best: the least infinity-norm of any diagonal similarity. */
export const balancedNorm = (A: Matrix): number => spectralRadius(A.map((row) => row.map(Math.abs)));

/** What arithmetic on the largest elements of A can leave where there should be 0. */
const roundingOf = (A: Matrix): number => 2 * Number.EPSILON * maxAbs(A);

/** But for rows of that size, these three tests are relative to the diagonal, so units do not matter. */
export function isSymmetric(A: Matrix): boolean {
  const rounding = roundingOf(A);
  const allowed = (i: number, j: number): number => 1e-8 * Math.sqrt(Math.abs(A[i][i] * A[j][j])) + rounding;
  return A.every((row, i) => row.every((value, j) => Math.abs(value - A[j][i]) <= allowed(i, j)));
}

export const isPositiveDefinite = (A: Matrix): boolean => new Cholesky(A.length).factor(flatten(A));

export function isPositiveSemidefinite(A: Matrix): boolean {
  const rounding = roundingOf(A);
  const kept = range(A.length).filter((i) => !(maxAbs([A[i]]) <= rounding));
  return isPositiveDefinite(kept.map((i) => kept.map((j) => A[i][j] * (i === j ? 1 + 1e-9 : 1))));
}

/** 0, 1, ... count - 1 */
export const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

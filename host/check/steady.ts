// Steady states: x = A x + B u + push, with the outputs at their set points.
import { apply, dot, equilibrated, pinv, type Matrix } from '../lti/numeric/matrix.js';

/** Directions weaker than this, once rows and columns are of one size, are taken to be left free. */
const RANK = 1e-9;
/** Equations that hold to this share of their terms are met: a load that the board reports is a float32. */
const MET = 1e-6;

const largest = (values: readonly number[]): number => Math.max(0, ...values.map(Math.abs));

/** Linear equations of any shape, in any units. */
export class Equations {
  private readonly rowScales: number[];
  private readonly inverse: Matrix;

  constructor(private readonly M: Matrix) {
    const { scaled, left: rows, right: columns } = equilibrated(M);
    this.rowScales = rows;
    this.inverse = pinv(scaled, RANK).map((row, j) => row.map((value, i) => value * columns[j] * rows[i]));
  }

  /** The solution nearest to `near`, which has no say if there is only one. Undefined if there is none. */
  solve(right: readonly number[], near: readonly number[]): number[] | undefined {
    const { M, rowScales } = this;
    const residual = (v: readonly number[]): number[] => M.map((row, i) => right[i] - dot(row, v));
    const corrected = (v: readonly number[]): number[] =>
      apply(this.inverse, residual(v)).map((change, j) => v[j] + change);
    const solution = corrected(corrected(near));
    const sizes = solution.map((value, j) => Math.abs(value) + Number.EPSILON * Math.abs(near[j]));
    const terms = M.map(
      (row, i) => rowScales[i] * row.reduce((sum, a, j) => sum + Math.abs(a) * sizes[j], 0),
    );
    const misses = residual(solution).map((value, i) => value * rowScales[i]);
    return largest(misses) <= MET * largest(terms) ? solution : undefined;
  }
}

/** The rows of [I - A, -B; C, D], which act on [x; u]. */
export function steadyRows({ A, B, C, D }: Record<'A' | 'B' | 'C' | 'D', Matrix>): Matrix {
  return [
    ...A.map((row, i) => [...row.map((value, j) => Number(i === j) - value), ...B[i].map((value) => -value)]),
    ...C.map((row, i) => [...row, ...D[i]]),
  ];
}

// Linear least squares on long columns, by the normal equations.
import { Cholesky } from '../../../shared/linalg/cholesky.js';
import { uniform } from '../../random.js';

/** The share by which the diagonal is always raised, so that dependent columns do no harm. */
export const LEAST_DAMPING = 1e-12;

export function inner(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
  return sum;
}

export class Regression {
  private readonly size: number;
  private readonly gram: Float64Array;

  constructor(private readonly columns: readonly Float64Array[]) {
    const size = (this.size = columns.length);
    this.gram = new Float64Array(size * size);
    for (let i = 0; i < size; i++)
      for (let j = 0; j <= i; j++) this.gram[i * size + j] = inner(columns[i], columns[j]);
  }

  /** The coefficients of the columns that best give `target`. */
  fit(target: Float64Array, damping = LEAST_DAMPING): Float64Array {
    return this.solve(this.moments(target), damping);
  }

  /** The sum of squares that `fit` leaves. */
  residual(target: Float64Array): number {
    const moments = this.moments(target);
    const whole = inner(target, target);
    return Math.max(whole - inner(moments, this.solve(moments)), LEAST_DAMPING * whole);
  }

  /** gram^-1 `right`, with the diagonal raised by the share `damping`. Zeros if the columns are not finite. */
  solve(right: Float64Array, damping = LEAST_DAMPING): Float64Array {
    const { size } = this;
    const cholesky = new Cholesky(size);
    const solution = new Float64Array(size);
    for (let share = damping; share < 1e6; share *= 100) {
      const damped = this.gram.map((value, i) => (i % (size + 1) === 0 ? value * (1 + share) || 1 : value));
      if (cholesky.factor(damped)) break;
    }
    cholesky.solve(solution, right);
    return solution;
  }

  private moments(target: Float64Array): Float64Array {
    return Float64Array.from(this.columns, (column) => inner(column, target));
  }
}

/** `values[row - lag]` for each of `rows`. Before the first value there is `before`. */
export function pick(
  values: ArrayLike<number>,
  rows: readonly number[],
  lag = 0,
  before = values[0],
): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++)
    picked[i] = rows[i] < lag ? before : values[Math.min(rows[i] - lag, values.length - 1)];
  return picked;
}

export const ones = (length: number): Float64Array => new Float64Array(length).fill(1);

/** At most `most` of the rows: one from each equal stretch, at random so that no period in the signals can hide. */
export function thinned(rows: number[], most: number): number[] {
  if (rows.length <= most) return rows;
  const next = uniform(1);
  const start = (stretch: number): number => Math.floor((stretch * rows.length) / most);
  return Array.from(
    { length: most },
    (_, i) => rows[start(i) + Math.floor(next() * (start(i + 1) - start(i)))],
  );
}

// Finding where a function is zero: an operating point.
import { jacobian } from './jacobian.js';
import { column, dot, leastSquares, maxAbs, rank, transpose, type Matrix } from './matrix.js';

const MOST_STEPS = 100;
/** A step that does not lower the residual is halved, at most this often. */
const MOST_HALVINGS = 40;
/** Singular values below this share of the largest are the error of the differences. */
const RANK_TOLERANCE = 1e-9;
/** An unknown that ends this near to 0, as a share of its guess, is 0. */
const NEGLIGIBLE = 1e-13;

/** J with each row and then each column divided by its largest element, so that no unit matters. */
function equilibrated(J: Matrix, z: number[]): { scaled: Matrix; rows: number[]; columns: number[] } {
  const rows = J.map((row) => maxAbs([row.map((value, j) => value * (z[j] || 1))]) || 1);
  const level = J.map((row, i) => row.map((value) => value / rows[i]));
  const columns = transpose(level).map((values) => maxAbs([values]) || 1);
  return { scaled: level.map((row) => row.map((value, j) => value / columns[j])), rows, columns };
}

/** Gauss-Newton with step halving. The caller judges the residual; `isolated` is false if other points do as well. */
export function trim(f: (z: number[]) => number[], guess: number[]): { z: number[]; isolated: boolean } {
  let z = guess;
  let isolated = false;
  for (let step = 0; step < MOST_STEPS; step++) {
    const [J, residual] = [jacobian(f, z), f(z)];
    if (!Number.isFinite(maxAbs([...J, residual]))) break;
    const { scaled, rows, columns } = equilibrated(J, z);
    isolated = rank(scaled, RANK_TOLERANCE) === z.length;
    const relative = (values: number[]): number[] => values.map((value, i) => value / rows[i]);
    const cost = (values: number[]): number => dot(relative(values), relative(values));
    const newton = leastSquares(scaled, column(relative(residual)), RANK_TOLERANCE);
    let better: number[] | undefined;
    for (let halving = 0; halving < MOST_HALVINGS && !better; halving++) {
      const trial = z
        .map((value, j) => value - newton[j][0] / columns[j] / 2 ** halving)
        .map((value, j) => (Math.abs(value) < NEGLIGIBLE * Math.abs(guess[j] || 1) ? 0 : value));
      if (cost(f(trial)) < cost(residual)) better = trial;
    }
    if (!better) break;
    z = better;
  }
  return { z, isolated };
}

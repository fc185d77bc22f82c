// The controllability and observability matrices, and the states that the inputs can reach.
import { checkMatrix, checkSquare } from '../checks.js';
import {
  add,
  apply,
  balancedNorm,
  blocks,
  dot,
  eigenvalues,
  identity,
  maxAbs,
  multiply,
  tabulate,
  transpose,
  unitScale,
  width,
  type Complex,
  type Matrix,
} from '../numeric/matrix.js';

/** A new direction must be this large, relative to A. Rounding grows along a Krylov sequence, hence the room. */
const TOLERANCE = 1e-11;
/** A - I is taken to be at least this large, since it still carries the rounding of I. */
const LEAST_STEP = 1e-3;

/** [B, A B, ..., A^(n-1) B] */
export function ctrb(A: Matrix, B: Matrix): Matrix {
  checkMatrix('B', B, checkSquare('A', A));
  const powers = [B];
  while (powers.length < A.length) powers.push(multiply(A, powers[powers.length - 1]));
  return blocks([powers]);
}

/** [C; C A; ...; C A^(n-1)] */
export function obsv(A: Matrix, C: Matrix): Matrix {
  checkMatrix('C', C, undefined, checkSquare('A', A));
  return transpose(ctrb(transpose(A), transpose(C)));
}

/** The states that the inputs can reach, in coordinates z = x / units where each is about as easy to move. */
export interface Reach {
  readonly units: number[];
  /** A and B in those coordinates. */
  readonly A: Matrix;
  readonly B: Matrix;
  /** Orthonormal rows that span the controllable subspace, in the order in which the inputs reach them. */
  readonly basis: Matrix;
  /** The eigenvalues of A that no input moves. */
  readonly fixedModes: Complex[];
}

/** Each state's strongest path from an input, or 0 if it has none. It scales as the state's unit does. */
function pathGains(A: Matrix, B: Matrix, size: number): number[] {
  const inputs = transpose(B).map((input) => unitScale(maxAbs([input])));
  let gains = B.map((row) => Math.max(...row.map((value, j) => Math.abs(value) * inputs[j])));
  for (let pass = 1; pass < A.length; pass++) {
    const last = gains;
    gains = A.map((row, i) =>
      Math.max(last[i], ...row.map((value, j) => (Math.abs(value) * last[j]) / size)),
    );
  }
  return gains;
}

/** What is left of `v` beside the orthonormal rows of `basis`. The second pass removes the first's rounding. */
function remainder(v: number[], basis: Matrix): number[] {
  return [...basis, ...basis].reduce((rest, q) => {
    const along = dot(rest, q);
    return rest.map((value, i) => value - along * q[i]);
  }, v);
}

/** Adds to `basis` the candidates that stand out of it by more than `least`, largest first, and returns them. */
function extend(basis: Matrix, candidates: Matrix, least: number): Matrix {
  const start = basis.length;
  let rests = candidates.map((v) => remainder(v, basis));
  while (rests.length > 0 && basis.length < rests[0].length) {
    const sizes = rests.map((v) => Math.hypot(...v));
    const best = sizes.indexOf(Math.max(...sizes));
    if (!(sizes[best] > least)) break;
    const direction = remainder(rests[best], basis);
    const length = Math.hypot(...direction);
    basis.push(direction.map((value) => value / length));
    rests = rests.filter((_, i) => i !== best).map((v) => remainder(v, basis.slice(-1)));
  }
  return basis.slice(start);
}

/**
 * The controllable subspace, by the orthogonal staircase. The singular values of `ctrb` fall like powers of
 * the sample time and depend on the states' units, so they would understate the rank; this does neither.
 */
export function reach(given: Matrix, B: Matrix): Reach {
  const n = given.length;
  // A shift leaves the subspace as it is. A fast-sampled A is near I, and all that matters is the difference.
  const shift = given.every((row, i) => Math.abs(row[i] - 1) < 0.5) ? 1 : 0;
  const A = add(given, identity(n), -shift);
  const size = Math.max(balancedNorm(A), shift * LEAST_STEP) || 1;
  const gains = pathGains(A, B, size);
  const units = gains.map((gain) => 1 / unitScale(gain));
  // A state with no path from an input stays at 0, so its effect on the others is left out.
  const scaledA = tabulate(n, n, (i, j) => (gains[i] && !gains[j] ? 0 : (A[i][j] * units[j]) / units[i]));
  const scaledB = tabulate(n, width(B), (i, j) => B[i][j] / units[i]);

  const basis: Matrix = [];
  const inputs = transpose(scaledB).map((input) => input.map((value) => value * unitScale(maxAbs([input]))));
  let newest = extend(basis, inputs, TOLERANCE);
  while (newest.length > 0) {
    const images = newest.map((v) => apply(scaledA, v));
    newest = extend(basis, images, TOLERANCE * size);
  }
  const rest = extend([...basis], identity(n), TOLERANCE);
  const fixed = rest.length > 0 ? eigenvalues(multiply(rest, scaledA, transpose(rest))) : [];
  const fixedModes = fixed.map(([re, im]): Complex => [re + shift, im]);
  return { units, A: add(scaledA, identity(n), shift), B: scaledB, basis, fixedModes };
}

// The algebraic Riccati equations, and the regulators and Kalman filters that they give.
import { checkMatrix, checkSquare, checkVector } from '../checks.js';
import { reach } from '../analysis/controllability.js';
import { LtiError, NotDefiniteError, SingularMatrixError } from '../errors.js';
import { UndetectableError, UnstabilisableError } from '../errors.js';
import { divided, extend, flipped, plus, rounded, times } from '../numeric/extended.js';
import {
  balancedNorm,
  diag,
  isPositiveDefinite,
  isPositiveSemidefinite,
  isSymmetric,
} from '../numeric/matrix.js';
import {
  multiply,
  symmetrize,
  transpose,
  width,
  zeros,
  type Complex,
  type Matrix,
} from '../numeric/matrix.js';
import { formatPole, lastingPoles } from '../models/model.js';
import { jointWeight, stabilising, type Equation, type Solution } from './stabilising.js';

/** The optimal law is u = -K x, and its cost from x is x' P x. */
export interface Regulator {
  readonly K: Matrix;
  readonly P: Matrix;
  /** The eigenvalues of A - B K. */
  readonly poles: Complex[];
}

/** A steady-state Kalman filter. With the innovation e = y - C x[k|k-1] - D u: */
export interface Estimator {
  /** The predictor's gain, as python-control's: x[k+1|k] = A x[k|k-1] + B u + L e. It equals A M. */
  readonly L: Matrix;
  /** The filter's gain: x[k|k] = x[k|k-1] + M e. */
  readonly M: Matrix;
  /** The covariance of the error in x[k|k-1]. */
  readonly P: Matrix;
  /** The eigenvalues of A - L C. */
  readonly poles: Complex[];
}

/** A symmetric matrix, its diagonal, or one number for the whole diagonal. */
export type Weight = Matrix | number[] | number;

function weightOf(name: string, weight: Weight, size: number): Matrix {
  const given = typeof weight === 'number' ? new Array<number>(size).fill(weight) : weight;
  const isDiagonal = Array.isArray(given) && !Array.isArray(given[0]);
  if (isDiagonal) checkVector(name, given as number[], size);
  const W = isDiagonal ? diag(given as number[]) : (given as Matrix);
  checkMatrix(name, W, size, size);
  if (!isSymmetric(W)) throw new NotDefiniteError(name, 'must be symmetric');
  if (!isPositiveSemidefinite(W)) throw new NotDefiniteError(name, 'must be positive semidefinite');
  return symmetrize(W);
}

/** How a regulator's faults, or those of the filter that is its dual, are put. */
interface Faults {
  stranded(mode: string): LtiError;
  singular(): LtiError;
  readonly pair: string;
}

const REGULATOR: Faults = {
  stranded: (mode) =>
    new UnstabilisableError('(A, B)', `is not stabilisable: no input reaches the mode at ${mode}`),
  singular: () => new SingularMatrixError("R + B' P B", 'is singular: some mix of the inputs costs nothing'),
  pair: '(A, B)',
};

const FILTER: Faults = {
  stranded: (mode) =>
    new UndetectableError('(A, C)', `is not detectable: no output shows the mode at ${mode}`),
  singular: () => new NotDefiniteError('RN', "is too small: RN + C P C' is singular"),
  pair: '(A, C)',
};

function solved(equation: Equation, faults: Faults): Solution {
  const { A, B, R, discrete } = equation;
  const [stranded] = lastingPoles(reach(A, B).fixedModes, discrete, balancedNorm(A));
  const solution = stabilising(equation, !stranded);
  // The test of rank has a tolerance, so a loop that clearly decays overrules it.
  if (typeof solution === 'object' && (!stranded || solution.decays)) return solution;
  if (stranded) throw faults.stranded(formatPole(stranded));
  if (solution === 'singular' || !isPositiveDefinite(R)) throw faults.singular();
  throw new LtiError(
    faults.pair,
    'is too ill-conditioned: no gain in float64 both solves the Riccati equation and gives a stable loop. ' +
      'If the model is a transfer function in z, give it in s and sample it with c2d',
  );
}

function regulator(discrete: boolean, A: Matrix, B: Matrix, Q: Weight, R: Weight, cross?: Matrix): Regulator {
  const n = checkSquare('A', A);
  checkMatrix('B', B, n);
  const S = cross ?? zeros(n, width(B));
  const equation = { A, B, Q: weightOf('Q', Q, n), R: weightOf('R', R, width(B)), S, discrete };
  checkMatrix('S', S, n, width(B));
  if (!isPositiveSemidefinite(jointWeight(equation))) {
    throw new NotDefiniteError('S', "is too large: [Q S; S' R] must be positive semidefinite");
  }
  if (!discrete && !isPositiveDefinite(equation.R))
    throw new NotDefiniteError('R', 'must be positive definite');
  const { K, P, poles } = solved(equation, REGULATOR);
  return { K, P: rounded(P), poles };
}

/**
 * Solves P = A' P A - (A' P B + S) inv(R + B' P B) (B' P A + S') + Q. A may be singular, and so may R if
 * R + B' P B is not. The solution is the stabilising one, except that a mode on the unit circle which the
 * cost ignores stays there. Its residual and its closed loop are checked: it throws rather than be wrong.
 */
export function dare(A: Matrix, B: Matrix, Q: Weight, R: Weight, S?: Matrix): Regulator {
  return regulator(true, A, B, Q, R, S);
}

/** Solves A' P + P A - (P B + S) inv(R) (B' P + S') + Q = 0, for the same kind of solution as `dare`. */
export function care(A: Matrix, B: Matrix, Q: Weight, R: Weight, S?: Matrix): Regulator {
  return regulator(false, A, B, Q, R, S);
}

/** The law u = -K x that minimises the sum of x' Q x + u' R u + 2 x' S u, for x+ = A x + B u. */
export const dlqr = dare;
/** The law u = -K x that minimises the integral of x' Q x + u' R u + 2 x' S u, for dx/dt = A x + B u. */
export const lqr = care;

/** The Kalman filter for x+ = A x + B u + G w and y = C x + D u + v, where w and v have covariances QN and RN. */
export function dlqe(A: Matrix, G: Matrix, C: Matrix, QN: Weight, RN: Weight): Estimator {
  const n = checkSquare('A', A);
  checkMatrix('G', G, n);
  checkMatrix('C', C, undefined, n);
  const Q = symmetrize(multiply(G, weightOf('QN', QN, width(G)), transpose(G)));
  const R = weightOf('RN', RN, C.length);
  const dual = { A: transpose(A), B: transpose(C), Q, R, S: zeros(n, C.length), discrete: true };
  const { K, P, poles } = solved(dual, FILTER);
  const seen = times(extend(C), P);
  const M = divided(plus(extend(R), times(seen, extend(dual.B))), seen);
  return { L: transpose(K), M: rounded(flipped(M)), P: rounded(P), poles };
}

// Pole placement. One input takes Ackermann's formula, and several take eigenvectors.ts.
import { checkMatrix, checkSquare, checkVector } from '../checks.js';
import { reach, type Reach } from '../analysis/controllability.js';
import { byEigenvectors } from './eigenvectors.js';
import { DimensionError, LtiError, UncontrollableError } from '../errors.js';
import {
  add,
  dot,
  identity,
  multiply,
  scale,
  transpose,
  width,
  type Complex,
  type Matrix,
} from '../numeric/matrix.js';
import { formatPole } from '../models/model.js';

function checkConjugates(poles: Complex[]): void {
  const copies = ([re, im]: Complex): number =>
    poles.filter((z) => Math.hypot(z[0] - re, z[1] - im) <= 1e-12 * Math.hypot(re, im) && z[1] * im > 0)
      .length;
  const lone = poles.find(([re, im]) => copies([re, im]) !== copies([re, -im]));
  if (lone) throw new LtiError('poles', `must hold both of the pair ${formatPole(lone)}`);
}

/** For one input: Ackermann's formula, in the basis where A is Hessenberg and the controllability matrix triangular. */
function ackermann({ basis, units, ...scaled }: Reach, wanted: Complex[]): Matrix {
  const n = basis.length;
  const H = multiply(basis, scaled.A, transpose(basis)).map((row, i) =>
    row.map((h, j) => (j < i - 1 ? 0 : h)),
  );
  let row = [identity(n)[n - 1]];
  for (const [re, im] of wanted) {
    const shifted = add(H, identity(n), -re);
    if (im === 0) row = multiply(row, shifted);
    else if (im > 0) row = add(multiply(row, shifted, shifted), row, im * im);
  }
  const pivot = H.reduce((product, line, i) => product * (line[i - 1] ?? 1), dot(basis[0], scaled.B.flat()));
  return multiply(scale(row, 1 / pivot), basis).map((gains) => gains.map((gain, j) => gain / units[j]));
}

/**
 * A K that gives A - B K the given poles, in either time domain. A pole is a number or [re, im]; complex ones come
 * in conjugate pairs, and any may repeat. Of the many that several inputs allow, it is one that keeps the poles
 * in place when the model is a little wrong.
 */
export function place(A: Matrix, B: Matrix, poles: (number | Complex)[]): Matrix {
  const n = checkSquare('A', A);
  checkMatrix('B', B, n);
  if (!Array.isArray(poles)) throw new DimensionError('poles', 'must be an array');
  if (poles.length !== n)
    throw new DimensionError('poles', `must have ${n} elements, but has ${poles.length}`);
  const wanted = poles.map((z): Complex => (typeof z === 'number' ? [z, 0] : z));
  wanted.forEach((z, i) => checkVector(`poles[${i}]`, z, 2));
  checkConjugates(wanted);
  const scaled = reach(A, B);
  if (scaled.fixedModes.length > 0) {
    const mode = formatPole(scaled.fixedModes[0]);
    throw new UncontrollableError('(A, B)', `is not controllable: no input can move the mode at ${mode}`);
  }
  if (width(B) === 1) return ackermann(scaled, wanted);
  const K = byEigenvectors(scaled.A, scaled.B, wanted);
  return K.map((gains) => gains.map((gain, j) => gain / scaled.units[j]));
}

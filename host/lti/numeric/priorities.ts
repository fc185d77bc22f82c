// Least squares by order of priority.
import {
  add,
  columnSpace,
  identity,
  leastSquares,
  maxAbs,
  multiply,
  rank,
  subtract,
  transpose,
  width,
  zeros,
  type Matrix,
} from './matrix.js';

/** `left` X = `right`, as nearly as can be. */
export interface Wish {
  readonly left: Matrix;
  readonly right: Matrix;
}

/** A direction that moves a wish by less than this share of its largest term does not move it. */
const NEGLIGIBLE = 1e-9;

/** Orthonormal rows that span what A takes to 0. */
export const nullSpace = (A: Matrix, tolerance = NEGLIGIBLE): Matrix =>
  columnSpace(transpose(A)).slice(rank(A, tolerance));

/** The same equations, each with a largest term of 1. */
export function evenly({ left, right }: Wish): Wish {
  const divided = (M: Matrix): Matrix => M.map((row, i) => row.map((v) => v / (maxAbs([left[i]]) || 1)));
  return { left: divided(left), right: divided(right) };
}

/** Each wish chooses among what those before it leave free. The least X settles the rest, so give it even units. */
export function byPriority(wishes: readonly Wish[]): Matrix {
  const stated = wishes.filter(({ left }) => left.length > 0);
  let X = zeros(width(stated[0].left), width(stated[0].right));
  let free = identity(X.length);
  for (const { left, right } of stated) {
    if (free.length === 0) break;
    const effect = multiply(left, transpose(free));
    const tolerance = (NEGLIGIBLE * maxAbs(left)) / maxAbs(effect);
    if (!(tolerance < 1)) continue;
    X = add(
      X,
      multiply(transpose(free), leastSquares(effect, subtract(right, multiply(left, X)), tolerance)),
    );
    free = multiply(nullSpace(effect, tolerance), free);
  }
  return X;
}

// The infinite-horizon Riccati equations, by doubling. Where finite-horizon.ts adds one stage a step, this squares
// the horizon's transition, so a mode that takes 2^k samples to decay takes k steps. It runs in 32 digits: a
// fast-sampled transfer function, or weights 15 decades apart, can take most of 16, and so can a mode on the unit circle.
import {
  beside,
  divided,
  extend,
  flipped,
  part,
  plus,
  rounded,
  scaled,
  semidefinitePart,
  symmetric,
  times,
  type Extended,
} from '../numeric/extended.js';
import { identity, maxAbs, zeros } from '../numeric/matrix.js';

/** Minimise the sum of [x; u]' W [x; u], for x+ = A x + B u. */
export type Problem = Readonly<Record<'A' | 'B' | 'W', Extended>>;

/** Each doubles the horizon. */
const DOUBLINGS = 100;
/** Each starts the doubling again from its own answer. */
const REFINEMENTS = 3;
/** P has settled when it changes by this share, and is a solution when its residual is that share. */
const SETTLED = 1e-20;
const RESIDUAL = 1e-18;
/** Elements of P are judged as if they were at least this share of the largest, whose rounding they carry. */
const FLOOR = 1e-8;
/** A pivot that has cancelled to this share of itself is rounding. */
const SINGULAR = 1e-24;

/** The largest element of a change to P, relative to P's diagonal. */
function relativeSize(change: Extended, P: Extended): number {
  const cost = rounded(P);
  const floor = FLOOR * maxAbs(cost) || Number.MIN_VALUE;
  const size = cost.map((row, i) => Math.sqrt(Math.abs(row[i]) + floor));
  return maxAbs(rounded(change).map((row, i) => row.map((value, j) => value / size[i] / size[j])));
}

/** The weights of a stage that the cost x' P x follows: Q + A' P A, R + B' P B and S + A' P B. */
function weightsBefore({ A, B, W }: Problem, P: Extended): Record<'Q' | 'R' | 'S', Extended> {
  const [n, m] = [B.rows, B.columns];
  const both = beside(A, B);
  const all = plus(W, times(flipped(both), times(P, both)));
  return { Q: part(all, 0, 0, n, n), R: part(all, n, n, m, m), S: part(all, 0, n, n, m) };
}

interface Step {
  /** The best gain for that stage, and its R + B' P B. */
  readonly K: Extended;
  readonly R: Extended;
  /** What that stage adds to P: the Riccati equation's residual. */
  readonly residual: Extended;
}

const isDefinite = (R: Extended): boolean => semidefinitePart(R, SINGULAR).rank === R.rows;

function stepFrom(problem: Problem, P: Extended): Step | undefined {
  const { Q, R, S } = weightsBefore(problem, P);
  if (!isDefinite(R)) return undefined;
  const K = divided(R, flipped(S));
  return { K, R, residual: symmetric(plus(plus(Q, times(S, K), -1), P, -1)) };
}

/**
 * The limit of the finite-horizon cost that ends in `end`, by structure-preserving doubling of its difference
 * from `end`. It inverts neither A nor R. Undefined if there is no limit.
 */
function limitOfCost({ A, B }: Problem, end: Extended, step: Step, strict: boolean): Extended | undefined {
  const n = A.rows;
  const I = extend(identity(n));
  let F = plus(A, times(B, step.K), -1);
  let G = symmetric(times(B, divided(step.R, flipped(B))));
  let H = step.residual;
  for (let k = 0; k < DOUBLINGS; k++) {
    const both = divided(plus(I, times(G, H)), beside(F, G));
    const [WF, WG, Ft] = [part(both, 0, 0, n, n), part(both, 0, n, n, n), flipped(F)];
    const change = symmetric(times(Ft, H, WF));
    H = plus(H, change);
    const P = plus(end, H);
    const size = relativeSize(change, P);
    if (Number.isNaN(size)) break;
    // A weight takes up to n samples to reach every state.
    if (2 ** k >= n && size <= SETTLED && (!strict || maxAbs(rounded(F)) <= Number.EPSILON)) return P;
    G = symmetric(plus(G, times(F, WG, Ft)));
    F = times(F, WF);
  }
  return undefined;
}

/**
 * The solution that the cost tends to from `end`, refined until its residual shows that it is one. If `strict`,
 * the horizon grows until every mode has died away, however little it still adds to the cost.
 */
export function solveFrom(
  problem: Problem,
  end: Extended,
  strict: boolean,
): { P: Extended; K: Extended } | undefined {
  let P: Extended | undefined = end;
  for (let round = 0; P; round++) {
    const step = stepFrom(problem, P);
    if (step && round > 0 && relativeSize(step.residual, P) <= RESIDUAL) return { P, K: step.K };
    P = step && round <= REFINEMENTS ? limitOfCost(problem, P, step, strict) : undefined;
  }
  return undefined;
}

/**
 * The cost of doing nothing for as few samples as make R + B' P B definite: none, if R is. It is 0 for
 * whatever the cost never sees. Undefined if some mix of inputs is free and has no effect on the cost.
 */
export function shortestCost(problem: Problem): Extended | undefined {
  let P = extend(zeros(problem.A.rows));
  for (let k = 0; k <= P.rows; k++) {
    const { Q, R } = weightsBefore(problem, P);
    if (isDefinite(R)) return P;
    P = symmetric(Q);
  }
  return undefined;
}

/** The discrete problem with the same P as a continuous one, by the map z = (c + s) / (c - s), for c = root^2 / 2. */
export function cayley({ A, B, W }: Problem, root: number): Problem {
  const [n, m] = [B.rows, B.columns];
  const I = extend(identity(n));
  const top = divided(plus(scaled(I, root ** 2 / 2), A, -1), beside(scaled(I, root), B));
  const M = beside(flipped(top), part(extend(identity(n + m)), 0, n, n + m, m));
  return {
    A: plus(scaled(part(top, 0, 0, n, n), root), I, -1),
    B: scaled(part(top, 0, n, n, m), root),
    W: symmetric(times(M, W, flipped(M))),
  };
}

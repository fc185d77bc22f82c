// The finite-horizon Riccati recursion, in square-root form: rotations of the cost's factor, and no products of it
// with itself. That keeps its digits where weights span many decades, or an unstable plant runs on under a held input.
import {
  block,
  blocks,
  identity,
  multiply,
  range,
  tabulate,
  transpose,
  width,
  zeros,
  type Matrix,
} from '../numeric/matrix.js';

/** Minimise |terminalRoot x[N]|^2 plus the sum of |stageRoot [x; u]|^2, for x+ = A x + B u. */
export interface FiniteHorizon {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly stageRoot: Matrix;
  /** It has no more rows than x. */
  readonly terminalRoot: Matrix;
  readonly horizon: number;
  /** The free moves, of which the last is held. By default, all. */
  readonly controlHorizon?: number;
}

export interface RiccatiStep {
  readonly k: number;
  /** The cost from stage k on is |root [x; u]|^2. It depends on u only where that is held. */
  readonly root: Matrix;
  /** The same from stage k + 1 on. */
  readonly laterRoot: Matrix;
  /** `laterRoot` as it acts on this stage's [x; u]. */
  readonly propagated: Matrix;
  /**
   * [K D]: with u = D z - K x, the move costs |z|^2 more than the best. Undefined if the input is held, or if the
   * cost is singular in it to working precision.
   */
  readonly gains?: Matrix;
}

/** What is left of a diagonal element, below this share of it, is rounding. */
const EXHAUSTED = 1e-14;

/** F, with F' F = W. It pivots on the largest share of a diagonal element, so that units do not matter. */
export function rootOf(W: Matrix): Matrix {
  const rest = W.map((row) => [...row]);
  const root: Matrix = [];
  for (;;) {
    const shares = rest.map((row, i) => (W[i][i] > 0 ? row[i] / W[i][i] : 0));
    const pivot = shares.indexOf(Math.max(...shares));
    if (!(shares[pivot] > EXHAUSTED)) return root;
    const line = rest[pivot].map((value, _, row) => value / Math.sqrt(row[pivot]));
    rest.forEach((row, i) => line.forEach((value, j) => (row[j] -= line[i] * value)));
    root.push(line);
  }
}

/** Upper triangular R, with R' R = F' F. Givens rotations lose nothing to rows of very different sizes. */
export function triangular(F: Matrix, size: number): Matrix {
  const R = zeros(size);
  for (const given of F) {
    const row = [...given];
    for (let j = 0; j < size; j++) {
      if (row[j] === 0) continue;
      const line = R[j];
      const length = Math.hypot(line[j], row[j]);
      const [cosine, sine] = [line[j] / length, row[j] / length];
      for (let t = j; t < size; t++) {
        const kept = line[t];
        line[t] = cosine * kept + sine * row[t];
        row[t] = cosine * row[t] - sine * kept;
      }
    }
  }
  return R;
}

/** [K D] from [Ruu Rux]. */
function gainsOf(top: Matrix): Matrix | undefined {
  const m = top.length;
  const gains = top.map((row, i) => [...row.slice(m), ...range(m).map((j) => Number(i === j))]);
  for (let i = m - 1; i >= 0; i--) {
    if (!(top[i][i] > EXHAUSTED * Math.hypot(...top.map((row) => row[i])))) return undefined;
    for (let j = i + 1; j < m; j++) gains[i] = gains[i].map((value, t) => value - top[i][j] * gains[j][t]);
    gains[i] = gains[i].map((value) => value / top[i][i]);
  }
  return gains;
}

/** From one stage's [x; u] to the next one's, if the input is held. */
export const heldTransition = (A: Matrix, B: Matrix): Matrix =>
  blocks([
    [A, B],
    [zeros(width(B), A.length), identity(width(B))],
  ]);

/** P, where the cost from a free move on is x' P x. */
export function costMatrix({ root }: RiccatiStep): Matrix {
  const n = root.length;
  const onState = block(root, 0, 0, n, n);
  return multiply(transpose(onState), onState);
}

/** The stages from the last to the first. Each is worked out only when it is asked for. */
export function* riccatiSteps(problem: FiniteHorizon): Generator<RiccatiStep> {
  const { A, B, stageRoot, terminalRoot, horizon, controlHorizon = horizon } = problem;
  const [n, m] = [A.length, width(B)];
  const transition = heldTransition(A, B);
  const widened = (rows: Matrix): Matrix => tabulate(n, n + m, (i, j) => rows[i]?.[j] ?? 0);
  let root = widened(terminalRoot);
  for (let k = horizon - 1; k >= 0; k--) {
    const laterRoot = root;
    const propagated = multiply(laterRoot, transition);
    const rows = [...propagated, ...stageRoot];
    if (k >= controlHorizon) {
      root = triangular(rows, n + m);
      yield { k, root, laterRoot, propagated };
      continue;
    }
    // With u first, the factor is [Ruu Rux; 0 Rxx], and the best u makes its upper rows 0.
    const R = triangular(
      rows.map((row) => [...row.slice(n), ...row.slice(0, n)]),
      n + m,
    );
    root = widened(block(R, m, m, n, n));
    yield { k, root, laterRoot, propagated, gains: gainsOf(R.slice(0, m)) };
  }
}

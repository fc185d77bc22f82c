// Finds the stabilising solution of a Riccati equation, in either time domain, and checks its closed loop.
import { cayley, shortestCost, solveFrom, type Problem } from './doubling.js';
import {
  divided,
  extend,
  flipped,
  part,
  plus,
  rounded,
  semidefinitePart,
  times,
} from '../numeric/extended.js';
import type { Extended } from '../numeric/extended.js';
import { balancedNorm, blocks, diag, eigenvalues, maxAbs, subtract } from '../numeric/matrix.js';
import {
  multiply,
  tabulate,
  transpose,
  unitScale,
  width,
  type Complex,
  type Matrix,
} from '../numeric/matrix.js';
import { BOUNDARY } from '../models/model.js';

/** The weights are x' Q x + u' R u + 2 x' S u, and are semidefinite to rounding. */
export type Equation = Readonly<Record<'A' | 'B' | 'Q' | 'R' | 'S', Matrix>> & { readonly discrete: boolean };

export interface Solution {
  readonly K: Matrix;
  readonly P: Extended;
  readonly poles: Complex[];
  /** Whether the closed loop decays by more than the rounding of its gains could account for. */
  readonly decays: boolean;
}

/** Rounding splits a double pole by about this share of the matrix's size. */
const SPLIT = 1e-7;
/**
 * If the cost ignores an unstable mode, every state gets a weight at the horizon's end, which has to stabilise it,
 * and a far smaller one at each stage, which keeps modes on the boundary from drifting out. These shares of the
 * largest weight are tried in turn: the first that outweighs the rounding of 32 digits changes the gain least.
 */
const NUDGES = [
  { end: 1e-20, stage: 1e-48 },
  { end: 1, stage: 1e-28 },
  { end: 1, stage: 1e-22 },
];

export const jointWeight = ({ Q, R, S }: Pick<Equation, 'Q' | 'R' | 'S'>): Matrix =>
  blocks([
    [Q, S],
    [transpose(S), R],
  ]);

/** The weights without their rounding, which over a long horizon would count as a cost, or as a reward. */
function exactWeight(W: Matrix): Extended {
  const root = W.map((row, i) => Math.sqrt(Math.max(row[i], 0)));
  const possible = tabulate(W.length, W.length, (i, j) =>
    Math.abs(W[i][j]) > (1 + SPLIT) * root[i] * root[j] ? Math.sign(W[i][j]) * root[i] * root[j] : W[i][j],
  );
  return semidefinitePart(extend(possible), 4 * Number.EPSILON).matrix;
}

const drives = ({ B, R }: Equation): number[] =>
  B.map((row) => Math.hypot(...row.map((value, j) => value / Math.sqrt(R[j][j] > 0 ? R[j][j] : 1))));

/** Units for the states in which what drives each (A's row, B) matches what it drives (A's column, Q). */
function balancedUnits(equation: Equation): number[] {
  const { A, Q } = equation;
  const drive = drives(equation);
  const units = A.map(() => 1);
  for (let sweep = 0, changed = true; changed && sweep < 100; sweep++) {
    changed = false;
    for (let i = 0; i < A.length; i++) {
      const others = (at: (j: number) => number): number[] => A.map((_, j) => (j === i ? 0 : at(j)));
      const weight = Math.sqrt(Math.max(Q[i][i], 0));
      const row = Math.hypot(drive[i], ...others((j) => A[i][j] * units[j])) / units[i];
      const column = Math.hypot(weight, ...others((j) => A[j][i] / units[j])) * units[i];
      const factor = unitScale(row && column ? Math.sqrt(column / row) : column || (row && 1 / row));
      units[i] *= factor;
      changed ||= factor !== 1;
    }
  }
  return units;
}

/** The closed loop's poles, unless one grows. A double pole on the boundary may be split across it. */
function closedPoles(
  { A, B, discrete }: Equation,
  K: Matrix,
): Pick<Solution, 'poles' | 'decays'> | undefined {
  const F = subtract(A, multiply(B, K));
  if (!Number.isFinite(maxAbs(F))) return undefined;
  const [poles, norm] = [eigenvalues(F), balancedNorm(F)];
  const size = discrete ? 1 : norm;
  const growth = ([re, im]: Complex): number => (discrete ? Math.hypot(re, im) - 1 : re);
  const isHeld = (z: Complex): boolean =>
    growth(z) <= BOUNDARY * size ||
    poles.some(
      (mirror) =>
        Math.hypot(z[0] - mirror[0], z[1] - mirror[1]) <= 2 * SPLIT * size &&
        Math.abs(growth(z) + growth(mirror)) <= BOUNDARY * size,
    );
  if (!poles.every(isHeld)) return undefined;
  return { poles, decays: poles.every((z) => growth(z) < -SPLIT * Math.max(norm, size)) };
}

/** A speed, as sqrt(2 c), that is above those of A and about that of the closed loop. */
function cayleyRoot(equation: Equation): number {
  const { A, Q } = equation;
  const rows = Math.max(...A.map((row) => row.reduce((sum, value) => sum + Math.abs(value), 0)));
  return 4 / unitScale(Math.sqrt(rows + Math.max(...drives(equation)) * Math.sqrt(maxAbs(Q))));
}

function solveBalanced(equation: Equation, nudges: typeof NUDGES): Solution | 'singular' | undefined {
  const [n, m] = [equation.A.length, width(equation.B)];
  const given = { A: extend(equation.A), B: extend(equation.B), W: exactWeight(jointWeight(equation)) };
  const problem = equation.discrete ? given : cayley(given, cayleyRoot(equation));
  const attempt = (problem: Problem, end: Extended, strict: boolean): Solution | undefined => {
    const found = solveFrom(problem, end, strict);
    if (!found) return undefined;
    const [R, St] = [part(given.W, n, n, m, m), part(given.W, n, 0, m, n)];
    const K = rounded(equation.discrete ? found.K : divided(R, plus(times(flipped(given.B), found.P), St)));
    const loop = closedPoles(equation, K);
    return loop && { K, P: found.P, ...loop };
  };

  const end = shortestCost(problem);
  if (!end) return 'singular';
  let solution = attempt(problem, end, false);
  const level = Math.max(maxAbs(rounded(part(problem.W, 0, 0, n, n))), maxAbs(equation.R) > 0 ? 1 : 0);
  const states = extend(tabulate(n + m, n + m, (i, j) => (i === j && i < n ? level : 0)));
  for (const nudge of nudges) {
    const nudged = { ...problem, W: plus(problem.W, states, nudge.stage) };
    solution ??= attempt(nudged, plus(end, part(states, 0, 0, n, n), nudge.end), true);
  }
  return solution;
}

/**
 * A solution whose residual is rounding and whose closed loop has no growing mode, or undefined. `singular`
 * means that R + B' P B is. Unless `thorough`, an unstable mode that the cost ignores gives undefined too.
 */
export function stabilising(equation: Equation, thorough: boolean): Solution | 'singular' | undefined {
  const units = balancedUnits(equation);
  const ones = equation.R.map(() => 1);
  const inverses = units.map((unit) => 1 / unit);
  const rescaled = (left: number[], M: Matrix, right: number[]): Matrix =>
    M.map((row, i) => row.map((value, j) => left[i] * value * right[j]));
  const solution = solveBalanced(
    {
      ...equation,
      A: rescaled(inverses, equation.A, units),
      B: rescaled(inverses, equation.B, ones),
      Q: rescaled(units, equation.Q, units),
      S: rescaled(units, equation.S, ones),
    },
    thorough ? NUDGES : [],
  );
  if (typeof solution !== 'object') return solution;
  const back = extend(diag(inverses));
  return { ...solution, K: rescaled(ones, solution.K, inverses), P: times(back, solution.P, back) };
}

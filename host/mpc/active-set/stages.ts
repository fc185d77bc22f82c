// The Riccati recursion in square-root form: rotations of the cost's factor, and no products of it with itself.
// That keeps its digits where weights span many decades, or an unstable plant runs on under a held input.
import type { StageMatrices, SweepsPlan } from '../../../shared/mpc/active-set/sweeps.js';
import { FieldError } from '../../errors.js';
import {
  block,
  blocks,
  dot,
  flatten,
  identity,
  multiply,
  range,
  scale,
  tabulate,
  transpose,
  unflatten,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import type { Problem } from '../problem/problem.js';

export interface Stages {
  /** For each free move, [K D]: u = D z - K x. */
  readonly gains: Matrix[];
  /** For each stage: see `SweepsPlan.drift`. */
  readonly drift: Matrix[];
  /** For stages 0 to N: J, with J J' the covariance of [x; u] when that of z is I. */
  readonly spreads: Matrix[];
}

/** What is left of a diagonal element, below this share of it, is rounding. */
const EXHAUSTED = 1e-14;
/** A board stores one matrix for stages whose matrices agree to this share. */
const ALIKE = 1e-9;
/** The native cycles of a term in floats, and of the rest of a row. */
const CYCLES = { term: 75, row: 60 };

/** F, with F' F = W. It pivots on the largest share of a diagonal element, so that units do not matter. */
function rootOf(W: Matrix): Matrix {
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
function triangular(F: Matrix, size: number): Matrix {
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
function gainsOf(top: Matrix, k: number): Matrix {
  const m = top.length;
  const gains = top.map((row, i) => [...row.slice(m), ...range(m).map((j) => Number(i === j))]);
  for (let i = m - 1; i >= 0; i--) {
    if (!(top[i][i] > EXHAUSTED * Math.hypot(...top.map((row) => row[i]))))
      throw new FieldError(
        'mpc.R',
        `leaves the cost of step ${k} singular in the input, to working precision`,
      );
    for (let j = i + 1; j < m; j++) gains[i] = gains[i].map((value, t) => value - top[i][j] * gains[j][t]);
    gains[i] = gains[i].map((value) => value / top[i][i]);
  }
  return gains;
}

export function stagesOf({ dynamics, objective, terminalCost }: Problem): Stages {
  const { states: n, inputs: m, loads } = dynamics;
  const { horizon, controlHorizon } = objective;
  const size = n + m;
  // From one stage's [x; u] to the next one's, if the input is held.
  const step = blocks([
    [unflatten(dynamics.A, n, n), unflatten(dynamics.B, n, m)],
    [zeros(m, n), identity(m)],
  ]);
  const push = [...unflatten(dynamics.affine, n, loads + 1), ...zeros(m, loads + 1)];
  const weights = rootOf(unflatten(objective.weights, size, size));
  const widened = (rows: Matrix): Matrix => tabulate(n, size, (i, j) => rows[i]?.[j] ?? 0);
  const [gains, drift]: Matrix[][] = [[], []];
  let root = widened(rootOf(terminalCost));
  for (let k = horizon - 1; k >= 0; k--) {
    const next = multiply(root, step);
    drift[k] = scale(multiply(transpose(next), multiply(root, push)), -1);
    if (k >= controlHorizon) {
      root = triangular([...next, ...weights], size);
      continue;
    }
    const R = triangular(
      [...next, ...weights].map((row) => [...row.slice(n), ...row.slice(0, n)]),
      size,
    );
    gains[k] = gainsOf(R.slice(0, m), k);
    root = widened(block(R, m, m, n, n));
  }

  const spreads: Matrix[] = [];
  let spread = zeros(size);
  for (let k = 0; k <= horizon; k++) {
    if (k < controlHorizon) {
      const state = transpose(triangular(transpose(spread.slice(0, n)), n));
      spread = blocks([
        [state, zeros(n, m)],
        [scale(multiply(block(gains[k], 0, 0, m, n), state), -1), block(gains[k], 0, n, m, m)],
      ]);
    }
    spreads.push(spread);
    spread = multiply(step, spread);
  }
  return { gains, drift, spreads };
}

function stored(matrices: Matrix[], tolerance: number): StageMatrices {
  const kept: Matrix[] = [];
  const alike = (a: Matrix, b: Matrix): boolean =>
    a.every((row, i) => {
      const floor = 1e-3 * Math.sqrt(dot(row, row));
      return row.every(
        (value, j) => Math.abs(value - b[i][j]) <= tolerance * Math.max(Math.abs(value), floor),
      );
    });
  const starts = Int32Array.from(matrices, (matrix) => {
    if (kept.length === 0 || !alike(matrix, kept[kept.length - 1])) kept.push(matrix);
    return (kept.length - 1) * matrix.length * matrix[0].length;
  });
  return { values: flatten(kept.flat()), starts };
}

/** If `compact`, stages that are nearly equal share their matrices. */
export function sweepsPlanOf(problem: Problem, { gains, drift }: Stages, compact = false): SweepsPlan {
  const { dynamics, objective, terminalCost, referenceRows } = problem;
  const { states: n, inputs: m } = dynamics;
  const { horizon, controlHorizon, width } = objective;
  const selection = unflatten(objective.selection, n + m, width);
  const tolerance = compact ? ALIKE : 0;
  const terms = [...dynamics.A, ...dynamics.B].filter((value) => value !== 0).length + m * (n + (m + 1) / 2);
  return {
    ...dynamics,
    horizon,
    controlHorizon,
    gains: stored(gains, tolerance),
    linear: flatten(multiply(unflatten(objective.weights, n + m, n + m), selection)),
    terminalLinear: flatten(multiply(terminalCost, selection.slice(0, n))),
    referenceWidth: width,
    referenceRows,
    drift: dynamics.affine.some((value) => value !== 0) ? stored(drift, tolerance) : undefined,
    stageCost: Math.ceil(CYCLES.term * terms + CYCLES.row * (n + m)),
  };
}

// What the Riccati recursion gives each stage of the horizon, and the same as a board stores it for its sweeps.
import type { StageMatrices, SweepsPlan } from '../../../shared/mpc/active-set/sweeps.js';
import { FieldError } from '../../errors.js';
import {
  block,
  blocks,
  dot,
  flatten,
  multiply,
  scale,
  transpose,
  unflatten,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { heldTransition, riccatiSteps, rootOf, triangular } from '../../lti/synthesis/finite-horizon.js';
import type { Problem } from '../problem/problem.js';

export interface Stages {
  /** For each free move, [K D]: u = D z - K x. */
  readonly gains: Matrix[];
  /** For each stage: see `SweepsPlan.drift`. */
  readonly drift: Matrix[];
  /** For stages 0 to N: J, with J J' the covariance of [x; u] when that of z is I. */
  readonly spreads: Matrix[];
}

/** A board stores one matrix for stages whose matrices agree to this share. */
const ALIKE = 1e-9;
/** The native cycles of a term in floats, and of the rest of a row. */
const CYCLES = { term: 75, row: 60 };

export function stagesOf({ dynamics, objective, terminalCost }: Problem): Stages {
  const { states: n, inputs: m, loads } = dynamics;
  const { horizon, controlHorizon } = objective;
  const size = n + m;
  const [A, B] = [unflatten(dynamics.A, n, n), unflatten(dynamics.B, n, m)];
  const step = heldTransition(A, B);
  const push = [...unflatten(dynamics.affine, n, loads + 1), ...zeros(m, loads + 1)];
  const stageRoot = rootOf(unflatten(objective.weights, size, size));
  const terminalRoot = rootOf(terminalCost);
  const [gains, drift]: Matrix[][] = [[], []];
  for (const stage of riccatiSteps({ A, B, stageRoot, terminalRoot, horizon, controlHorizon })) {
    const { k, laterRoot, propagated } = stage;
    drift[k] = scale(multiply(transpose(propagated), multiply(laterRoot, push)), -1);
    if (stage.gains) gains[k] = stage.gains;
    else if (k < controlHorizon)
      throw new FieldError(
        'mpc.R',
        `leaves the cost of step ${k} singular in the input, to working precision`,
      );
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

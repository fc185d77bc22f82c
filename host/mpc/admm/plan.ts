// From a problem and the choices made for it to the plan that `AdmmSolver` runs.
import type { ConstraintPlan, AdmmSolverPlan } from '../../../shared/mpc/admm/plan.js';
import { TIME_CONSTANT } from '../../../shared/mpc/admm/iterations.js';
import { bufferLengths } from './chain.js';
import type { Maps } from './maps.js';
import { coveredCells, stageSize, type Problem, type StageConstraint } from '../problem/problem.js';
import { isUniform } from './trim.js';
import type { Sets } from '../problem/sets.js';
import type { Scaling } from './scaling.js';
import type { Sizes } from './sizes.js';
import { heldAt, rhosOf, unitExponents, type Tuning } from './tuning.js';
import { range } from '../../lti/numeric/matrix.js';

export interface Stopping {
  readonly maxIterations: number;
  readonly checkInterval: number;
  /** Shares of an input's size. */
  readonly primalTolerance: number;
  readonly dualTolerance: number;
}

/** A test costs about as much as half an iteration, and needs a few between it and the last to see a trend. */
const CHECK_INTERVAL = 5;

/** Either tolerance at 0 runs every iteration. */
export function stoppingAt(
  maxIterations: number,
  primal: number,
  dual = primal,
  checkInterval = CHECK_INTERVAL,
): Stopping {
  const stops = primal > 0 && dual > 0;
  return {
    maxIterations,
    checkInterval,
    primalTolerance: stops ? primal : 0,
    dualTolerance: stops ? dual : 0,
  };
}

/** Components whose first constraint does not span the steps of the later ones, so that none can start the sum. */
function unevenCells({ constraints }: Problem): Set<number> {
  const uneven = new Set<number>();
  for (const { cells, spec } of constraints) {
    for (const cell of cells) {
      const [first, last] =
        constraints.find((constraint) => constraint.cells.includes(cell))?.spec.steps ?? spec.steps;
      if (spec.steps[0] < first || spec.steps[1] > last) uneven.add(cell);
    }
  }
  return uneven;
}

function setOf(
  constraint: StageConstraint,
  rho: number[],
  { scales }: Scaling,
  sets: Sets,
): ConstraintPlan['set'] {
  const { spec, cells } = constraint;
  if (spec.type !== 'box' || !isUniform(spec) || spec.soft !== undefined)
    return sets.projector(
      constraint,
      rho.map((value) => rho[0] / value),
    );
  const scaled = ([row]: number[][]): number[] => row.map((value, j) => value / scales[cells[j]]);
  return { lower: scaled(spec.lower), upper: scaled(spec.upper) };
}

/** The test's estimate of the error is no bound, and a closed loop can add up the errors of its samples. */
const MARGIN = 4;

/**
 * The weight of a squared residual. With G the inverse Hessian, an error of e in the norm of the cost moves an
 * input by at most e sqrt(G), which turns the norm of rho into a share of an input's size. A mode takes about
 * rho G iterations, or its inverse, and that counts in advance where it is more than the test assumes anyway.
 * Nor may a limit be passed by more than the tolerance times its own size.
 */
function weightOf(sizes: Sizes, rho: number, k: number, cell: number): number {
  const { least } = TIME_CONSTANT;
  const stiffness = (rho * sizes.inverseHessian[cell]) / (sizes.stiffening[k]?.[cell] ?? 1);
  const slowness = Math.max(least, stiffness, 1 / stiffness);
  return (MARGIN ** 2 * Math.max((rho * slowness) / sizes.inputCost, sizes.nominals[cell] ** -2)) / least;
}

function constraintPlan(
  problem: Problem,
  c: number,
  { sizes, scaling, tuning }: Choices,
  sets: Sets,
): ConstraintPlan {
  const constraint = problem.constraints[c];
  const { spec, cells } = constraint;
  const { soft } = spec;
  const rho = rhosOf(tuning, c);
  const units = unitExponents(problem, tuning.exponents);
  const uneven = unevenCells(problem);
  const [first, last] = spec.steps;
  const overSteps = (value: (k: number, j: number) => number, count = last - first + 1): number[] =>
    range(count).flatMap((i) => cells.map((_, j) => value(first + i, j)));
  const rhoAt = (level: number, k: number, j: number): number =>
    level * rho[j] * heldAt(problem, tuning, k, cells[j]);
  const weightRows = Math.max(1, Math.min(last + 1, sizes.stiffening.length) - first);
  const weights = tuning.levels.flatMap((level) =>
    overSteps(
      (k, j) =>
        weightOf(sizes, rhoAt(level, k, j), k, cells[j]) *
        (scaling.scales[cells[j]] / tuning.relaxation) ** 2,
      weightRows,
    ),
  );
  return {
    cells,
    first,
    last,
    set: setOf(constraint, rho, scaling, sets),
    weights: Float64Array.from(weights),
    weightRows,
    share: cells.map((cell, j) => 2 ** (tuning.exponents[c][j] - units[cell])),
    adds: cells.map(
      (cell) =>
        uneven.has(cell) || problem.constraints.slice(0, c).some((earlier) => earlier.cells.includes(cell)),
    ),
    shrinkage:
      soft === undefined
        ? undefined
        : Float64Array.from(
            tuning.levels.flatMap((level) => overSteps((k, j) => 1 / (1 + soft / rhoAt(level, k, j)))),
          ),
  };
}

/** Each penalty over the cost's own curvature in that component. Near 1 is good. */
export function stiffnessesOf({ constraints }: Problem, tuning: Tuning, { inverseHessian }: Sizes): number[] {
  return constraints.flatMap(({ cells }, c) =>
    rhosOf(tuning, c).map((rho, j) => rho * inverseHessian[cells[j]]),
  );
}

/** A user's list may start far from a good rho. A tuned rho is left only by a sample that is slow with it. */
export const RUNS = {
  listed: [8, 8, 16, 32, 64, 128, 256, 512],
  tuned: [40, 40, 40, 40, 40, 40, 80, 80, 80, 160, 160, 320, 640, 1280],
};

function runsOf(total: number, pattern: number[]): AdmmSolverPlan['runs'] {
  const runs: number[] = [];
  let left = total;
  for (const run of pattern) {
    if (run >= left) break;
    runs.push(run);
    left -= run;
  }
  return [...runs, left].map((count, i) => ({ count, bit: 2 * i }));
}

export interface Choices {
  readonly sizes: Sizes;
  readonly scaling: Scaling;
  readonly tuning: Tuning;
  readonly stopping: Stopping;
  readonly maps: Maps;
}

export function planOf(problem: Problem, choices: Choices, sets: Sets): AdmmSolverPlan {
  const { scaling, tuning, stopping, maps } = choices;
  const { rho } = problem.file.mpc;
  const { dynamics, constraints } = problem;
  const size = stageSize(problem);
  const uneven = unevenCells(problem);
  return {
    ...scaling,
    ...maps,
    ...stopping,
    states: dynamics.states,
    addedStates: 0,
    inputs: dynamics.inputs,
    horizon: problem.objective.horizon,
    lengths: bufferLengths(problem),
    inputSets: sets.inputSets(),
    constraints: constraints.map((_, c) => constraintPlan(problem, c, choices, sets)),
    cleared: coveredCells(problem, constraints).filter((at) => uneven.has(at % size)),
    relaxation: tuning.relaxation,
    shifts: tuning.shifts,
    measures: stopping.primalTolerance > 0 || tuning.levels.length > 1,
    rhos: tuning.levels,
    firstRho: rho ? rho.length >> 1 : 0,
    runs: runsOf(stopping.maxIterations, tuning.levels.length === 1 ? [] : rho ? RUNS.listed : RUNS.tuned),
  };
}

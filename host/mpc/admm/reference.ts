// ADMM as the reference for a board's. Where rounding could tip a decision, it takes the board's, so that the
// outputs can be held to a tight tolerance; and it objects if that decision was not a near thing.
import { Status } from '../../../shared/controller.js';
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { TIME_CONSTANT } from '../../../shared/mpc/admm/iterations.js';
import { maxAbs } from '../../../shared/linalg/dense.js';
import { Buffer } from '../../../shared/mpc/admm/sweep.js';
import { Start } from '../../../shared/mpc/admm/constraint.js';
import type { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import type { Answer } from '../../design/design.js';
import { range } from '../../lti/numeric/matrix.js';
import type { SolverCheck } from '../solver.js';
import type { Sizes } from './sizes.js';

/** What fixed point adds to an input's error: a share of its size, and steps of the grid. Set from random plants. */
const FIXED = { relative: 3e-4, gridSteps: 32, gridStepsPerIteration: 0.75, usualStiffness: 4 };
/** The share of one sample's rounding that a warm start may hand on to the next. */
const CARRIED = 0.8;
/** A residual may be this many times its limit, plus rounding, where the board found it within the limit. */
const SLACK = 1.5;
/** Rounding may move a component's residual by this many steps of the grid; in floats, the whole by at least `least`. */
const NOISE = { gridSteps: 64, least: 1e-5 };

/** Whether any of a constraint's duals is not zero. */
const isActive = (state: Float64Array): boolean => state.some((s, i) => i % 2 === 0 && s !== state[i + 1]);

/** Sums `value` for each constrained component at each step, times the weight of its squared residual. */
function weighted({ admm }: AdmmSolver, value: (state: Float64Array, at: number) => number): number {
  let sum = 0;
  for (const { state, plan } of admm.constraints) {
    const { weights, weightRows, cells } = plan;
    for (let i = 0; i < state.length / 2; i++) {
      const row = admm.space.level * weightRows + Math.min(Math.floor(i / cells.length), weightRows - 1);
      sum += weights[row * cells.length + (i % cells.length)] * value(state, 2 * i);
    }
  }
  return sum;
}

/** The distance from the unconstrained optimum to the sets, as a residual. */
function breachOf(mpc: AdmmSolver): number {
  for (const constraint of mpc.admm.constraints) constraint.pass(Start.cold);
  return Math.sqrt(weighted(mpc, (state, at) => (state[at] - state[at + 1]) ** 2));
}

function objectionTo(board: Answer, mpc: AdmmSolver, step: number): string | undefined {
  const { plan } = mpc;
  if (plan.constraints.length === 0) return undefined;
  if (board.iterations > plan.maxIterations)
    return `the board ran ${board.iterations} iterations, above the limit of ${plan.maxIterations}`;
  const noise = Math.max(NOISE.least, NOISE.gridSteps * step * Math.sqrt(weighted(mpc, () => 1)));
  // Rounding can change the time constant that the board measures to any that it may assume.
  const within = (share: number, margin: number): boolean =>
    mpc.primalResidual() <= share * plan.primalTolerance + margin &&
    mpc.dualResidual() <= share * plan.dualTolerance + margin;
  const mayStop = plan.primalTolerance > 0;
  if (board.iterations < plan.maxIterations || board.status === Status.converged) {
    const near =
      board.iterations === 0 ? breachOf(mpc) <= noise : within(SLACK / Math.sqrt(TIME_CONSTANT.least), noise);
    return mayStop && near
      ? undefined
      : `the board stopped after ${board.iterations} iterations, where the reference had not converged`;
  }
  const missed =
    mayStop &&
    board.status === Status.maxIterations &&
    noise <= Math.min(plan.primalTolerance, plan.dualTolerance) &&
    within(1 / SLACK / Math.sqrt(TIME_CONSTANT.most), 0);
  return missed ? 'the board ran out of iterations, where the reference had converged' : undefined;
}

/** The change in a cell that matters as much as an input's whole size, where it is stiffest. */
function leverOf({ nominals, inputCost, inverseHessian, stiffening }: Sizes, cell: number): number {
  const stiffest = Math.max(...stiffening.map((row) => row[cell]));
  return Math.min(nominals[cell], Math.sqrt((inputCost * inverseHessian[cell]) / stiffest));
}

export interface Yardsticks {
  readonly sizes: Sizes;
  /** The largest rho over the cost's curvature, at the first level. A stiff penalty magnifies rounding. */
  readonly stiffness: number;
  /** The relative rounding of a sum of the board's floats. */
  readonly epsilon: number;
}

export class AdmmCheck implements SolverCheck {
  private carried = 0;
  /** Samples that stop short of convergence carry on one iteration, and gather its rounding. */
  private iterationsInARow = 0;

  constructor(
    private readonly solver: AdmmSolver,
    private readonly yardsticks: Yardsticks,
  ) {}

  prepare(board: Answer): void {
    const { plan, admm } = this.solver;
    admm.followIterations =
      board.status === Status.badInput ? -1 : Math.min(board.iterations, plan.maxIterations);
    admm.followPath = board.path;
  }

  rounding(board: Answer): number {
    this.iterationsInARow += this.solver.iterations;
    this.carried = Math.max(CARRIED * this.carried, this.gridError());
    this.iterationsInARow *= board.status === Status.converged ? 0 : CARRIED;
    return this.carried;
  }

  objection(board: Answer): string | undefined {
    return objectionTo(board, this.solver, this.gridStep());
  }

  /** The multiple of rho in use or, if it moved in this sample, the largest. */
  private stiffestLevel(): number {
    const { plan, admm } = this.solver;
    return plan.rhos[admm.path === 0 ? admm.space.level : plan.rhos.length - 1];
  }

  /** In scaled units. Floats have a grid too: that of the largest state or reference. */
  private gridStep(): number {
    const { plan, buffers } = this.solver;
    if (plan.fixedPoint) return 2 ** -FRACTION_BITS;
    const largest = Math.max(maxAbs(buffers[Buffer.free], plan.states), maxAbs(buffers[Buffer.references]));
    return (this.yardsticks.epsilon / 8) * largest;
  }

  /** As a share of an input's size. The coarsest grid among the inputs and the constraints in force sets it. */
  private gridError(): number {
    const { plan, admm } = this.solver;
    const { sizes } = this.yardsticks;
    const active = admm.iterations > 0 ? admm.constraints.filter(({ state }) => isActive(state)) : [];
    const cells = [
      ...range(plan.inputs).map((j) => plan.states + j),
      ...active.flatMap((constraint) => constraint.plan.cells),
    ];
    const step = this.gridStep() * Math.max(...cells.map((cell) => plan.scales[cell] / leverOf(sizes, cell)));
    return (
      (plan.fixedPoint ? FIXED.relative : 0) +
      Math.max(1, Math.sqrt((this.yardsticks.stiffness * this.stiffestLevel()) / FIXED.usualStiffness)) *
        step *
        (FIXED.gridSteps + FIXED.gridStepsPerIteration * this.iterationsInARow)
    );
  }
}

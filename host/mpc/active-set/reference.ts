// The exact solver as the reference for a board's. The optimum is the same by any path, so it need not take the board's.
import { Status } from '../../../shared/controller.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import type { ActiveSetSolver } from '../../../shared/mpc/active-set/solver.js';
import type { Answer } from '../../design/design.js';
import type { ReferenceSolver, Rounding, SolverCheck } from '../solver.js';
import type { Exact } from './exact.js';

/** The shares of an input's size that rounding may explain, at the optimum and in the elastic problem. */
interface Allowance {
  readonly optimal: number;
  readonly elastic: number;
  /** The sum of the multipliers at which rounding explains as much as in the elastic problem, and the board may give up. */
  readonly reach: number;
}

/** An input that rounding may have moved by more than this share of its size is `outOfRange`. */
export const MOST_ROUNDING = 0.02;
/** A board may differ from the reference by this many times the rounding that the build found, and by no less than this. */
const CHECK = { scenario: 4, test: 2, least: 1e-3 };
/** The board knows that sum only by its unit, which may be this many times too coarse. */
const COARSEST = 64;

class ActiveSetCheck implements SolverCheck {
  constructor(
    private readonly exact: ActiveSetSolver,
    private readonly allowed: Allowance,
    private readonly maxIterations: number,
  ) {}

  rounding(board: Answer): number {
    const { optimal, elastic, reach } = this.allowed;
    const solved = board.status === Status.converged && this.exact.path === Outcome.optimal;
    return solved ? optimal + (elastic * this.exact.multiplierSum()) / reach : elastic;
  }

  /**
   * A board that was cut short stopped at a point that depends on every tie that rounding broke on the way.
   * Beyond its reach, rounding decides everything.
   */
  defersTo(board: Answer): boolean {
    return (
      (board.status === Status.maxIterations && board.path === Outcome.unfinished) ||
      this.exact.path === Outcome.unfinished ||
      !(this.exact.multiplierSum() < this.allowed.reach / (board.status === Status.outOfRange ? COARSEST : 1))
    );
  }

  objection(board: Answer): string | undefined {
    if (board.iterations > this.maxIterations)
      return `the board ran ${board.iterations} iterations, above the limit of ${this.maxIterations}`;
    if (board.status !== Status.converged && board.status !== Status.maxIterations) return undefined;
    if ((board.status === Status.converged) !== (board.path === Outcome.optimal))
      return 'the board gave a status that does not go with how its solver ended';
    const idle = this.exact.iterations === 0 && this.exact.path === Outcome.optimal;
    return idle &&
      board.status === Status.maxIterations &&
      board.path === Outcome.unfinished &&
      board.iterations > 1
      ? 'the board ran out of time, where the reference met no limit'
      : undefined;
  }
}

export const allowanceFor = ({ scenario, test }: Rounding, reach: number): Allowance => ({
  optimal: Math.max(CHECK.least, CHECK.scenario * scenario, CHECK.test * test),
  elastic: MOST_ROUNDING,
  reach,
});

export function referenceOf(exact: Exact, allowed: Allowance): ReferenceSolver {
  const { solver, sets } = exact.create();
  const { maxIterations = Infinity } = exact.layout.problem.file.mpc;
  return { solver, sets, check: new ActiveSetCheck(solver, allowed, maxIterations) };
}

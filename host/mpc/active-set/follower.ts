// The exact solver as the twin of a board's. The optimum is the same by any path, so it need not take the board's.
import { Status } from '../../../shared/controller.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import type { ActiveSetSolver } from '../../../shared/mpc/active-set/solver.js';
import type { Answer } from '../../design/design.js';
import type { Follower } from '../solver.js';

/** The shares of an input's size that rounding may explain, at the optimum and in the elastic problem. */
export interface Rounding {
  readonly optimal: number;
  readonly elastic: number;
  /** The sum of the multipliers at which rounding explains as much as in the elastic problem, and the board may give up. */
  readonly reach: number;
}

/** The board knows that sum only by its unit, which may be this many times too coarse. */
const COARSEST = 64;

export class ActiveSetFollower implements Follower {
  constructor(
    private readonly twin: ActiveSetSolver,
    private readonly allowed: Rounding,
    private readonly maxIterations: number,
  ) {}

  prepare(): void {
    // It has nothing to follow.
  }

  rounding(board: Answer): number {
    const { optimal, elastic, reach } = this.allowed;
    const solved = board.status === Status.converged && this.twin.path === Outcome.optimal;
    return solved ? optimal + (elastic * this.twin.multiplierSum()) / reach : elastic;
  }

  /**
   * A board that was cut short stopped at a point that depends on every tie that rounding broke on the way.
   * Beyond its reach, rounding decides everything.
   */
  defersTo(board: Answer): boolean {
    return (
      (board.status === Status.maxIterations && board.path === Outcome.unfinished) ||
      this.twin.path === Outcome.unfinished ||
      !(this.twin.multiplierSum() < this.allowed.reach / (board.status === Status.outOfRange ? COARSEST : 1))
    );
  }

  objection(board: Answer): string | undefined {
    if (board.iterations > this.maxIterations)
      return `the board ran ${board.iterations} iterations, above the limit of ${this.maxIterations}`;
    if (board.status !== Status.converged && board.status !== Status.maxIterations) return undefined;
    if ((board.status === Status.converged) !== (board.path === Outcome.optimal))
      return 'the board gave a status that does not go with how its solver ended';
    const idle = this.twin.iterations === 0 && this.twin.path === Outcome.optimal;
    return idle &&
      board.status === Status.maxIterations &&
      board.path === Outcome.unfinished &&
      board.iterations > 1
      ? 'the board ran out of time, where the reference met no limit'
      : undefined;
  }
}

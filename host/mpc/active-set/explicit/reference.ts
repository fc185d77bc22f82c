// The reference for an explicit solution: the exact solver, given the nearest parameters in the range.
import { Status } from '../../../../shared/controller.js';
import { Outcome } from '../../../../shared/mpc/active-set/plan.js';
import type { Solver } from '../../../../shared/mpc/solver.js';
import type { Problem } from '../../problem/problem.js';
import type { ReferenceSolver } from '../../solver.js';
import type { Solution } from './solution.js';

/** Within this share of a span from its end, rounding decides whether a board finds a parameter in range. */
const EDGE = 1e-6;

export function withinRange(
  { solver: exact, sets, check }: ReferenceSolver,
  { dynamics: { states }, objective: { width } }: Problem,
  { spans, walks }: Solution,
): ReferenceSolver {
  const given: number[] = [];
  /** The furthest that a parameter was beyond its span, as a share of that. */
  let beyond = 0;
  const solver: Solver = {
    u: exact.u,
    get iterations() {
      return exact.iterations;
    },
    get path() {
      return exact.path;
    },
    setState: (i, value) => (given[i] = value),
    setReference: (row, column, value) => (given[states + row * width + column] = value),
    solve() {
      const held = [...given];
      beyond = -Infinity;
      for (const { at, origin, lower, upper } of spans) {
        const offset = origin === undefined ? 0 : given[origin];
        const value = given[at] - offset;
        beyond = Math.max(beyond, Math.max(lower - value, value - upper) / (upper - lower));
        held[at] = offset + Math.max(lower, Math.min(upper, value));
      }
      held.forEach((value, at) =>
        at < states
          ? exact.setState(at, value)
          : exact.setReference(Math.floor((at - states) / width), (at - states) % width, value),
      );
      const status = exact.solve();
      return beyond > 0 ? Status.outOfRange : status;
    },
    admit: (u) => exact.admit(u),
    reset: () => exact.reset(),
    predicted: (k, cell) => exact.predicted(k, cell),
    primalResidual: () => exact.primalResidual(),
    dualResidual: () => exact.dualResidual(),
  };
  return {
    solver,
    sets,
    check: {
      rounding: (board) =>
        check.rounding(
          board.status === Status.outOfRange && board.path === Outcome.optimal
            ? { ...board, status: Status.converged }
            : board,
        ),
      defersTo: (board) =>
        Math.abs(beyond) < EDGE || board.path === Outcome.unfinished || exact.path === Outcome.unfinished,
      objection: (board) =>
        board.path === Outcome.unfinished && !walks
          ? 'the board did not finish a search that always ends'
          : check.objection(board),
    },
  };
}

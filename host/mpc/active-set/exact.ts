// The problem solved exactly on the host, in float64.
import { Budget } from '../../../shared/kernels/budget.js';
import { FLOATS } from '../../../shared/mpc/active-set/arithmetic.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import type { Problem } from '../problem/problem.js';
import type { ExactSolver } from '../samples/sample.js';
import { secondsFor, UNHURRIED, workOf } from './effort.js';
import { Layout, type Instance, type Limits } from './form.js';
import { FLOAT64 } from './precision.js';
import { rowCountOf } from './rows.js';

export interface Exact {
  readonly layout: Layout;
  create(limits?: Limits): Instance & ExactSolver;
}

const HOST_BYTES = 4e6;
/** Rows are numbered in 15 bits. No more would fit a board. */
const MOST_ROWS = 2 ** 15 - 64;

/** Undefined if the problem is too large for this solver even here. */
export function exactOf(problem: Problem, predictions: boolean): Exact | undefined {
  if (rowCountOf(problem) > MOST_ROWS) return undefined;
  const layout = new Layout(problem);
  const form =
    (predictions ? undefined : layout.condensedForm(HOST_BYTES, 8)) ??
    layout.sweptForm(HOST_BYTES, 8, { compact: false, predictions });
  if (!form) return undefined;
  const rows = form.rows(FLOATS, { states: [], references: [], inputs: [] });
  return {
    layout,
    create(limits = { budget: new Budget(UNHURRIED) }) {
      const { solver, sets } = layout.solver(form, rows, FLOAT64, FLOATS, limits);
      return {
        solver,
        sets,
        effort: () => secondsFor(workOf(solver) + form.sweepWork),
        isOptimal: () => solver.path === Outcome.optimal,
      };
    },
  };
}

// The explicit solution as a candidate, for a period too short to iterate in.
import { ExplicitSolver } from '../../../../shared/mpc/active-set/explicit.js';
import { count } from '../../../text/format.js';
import { Sets } from '../../problem/sets.js';
import { longestStepOf, type Candidate, type Fitted, type SolverInstance } from '../../solver.js';
import { fitToPeriod } from '../budget.js';
import { designWith, type Context } from '../context.js';
import { secondsFor } from '../effort.js';
import { accuracyWithin, FIXED_POINT, FLOAT64 } from '../precision.js';
import { canBeExplicit, explicitOf } from './tables.js';

/** The tests that a search may make: enough for its tree and one small region, and for any walk that ends. */
const TESTS = { least: 12, ample: 400 };

function fit(context: Context): Fitted | string {
  const { task, exact } = context;
  const solution = explicitOf(context);
  if (!solution) return 'has no region for the unconstrained optimum';
  const create = (mostTests: number): SolverInstance => {
    const sets = new Sets(task.problem);
    return { solver: new ExplicitSolver({ ...solution.tables, mostTests }, sets.inputSets()), sets };
  };
  const boundWith = (tests: number): number => longestStepOf(task, create(tests));
  const fit = fitToPeriod(task.cycles, { ...TESTS, needed: TESTS.ample, boundWith });
  if (!fit) return 'has no time for its search';
  const onBoard = task.target === task.board;
  return {
    accuracy: accuracyWithin(task.problem.file.mpc.tolerance),
    imitate: () => ({ ...create(fit.budget), effort: () => secondsFor(0) }),
    longestStep: () => fit.bound,
    design: (rounding) =>
      designWith(context, FIXED_POINT, rounding, () => (onBoard ? create(fit.budget) : exact.create()), {
        solver: 'active set',
        form: `explicit, with ${count(solution.regions)} regions behind a search tree`,
        arithmetic: (onBoard ? FIXED_POINT : FLOAT64).label,
      }),
  };
}

/** One, or none if the file, the target or the problem's size rules it out. */
export function explicitCandidates(context: Context): Candidate[] {
  const { board, problem } = context.task;
  const { arithmetic = 'fixed', form } = problem.file.mpc;
  if (!board.provesBound || arithmetic !== 'fixed' || form || !canBeExplicit(context.exact.layout)) return [];
  return [{ method: 'the explicit solution', numbers: 'fixed', overruns: false, fit: () => fit(context) }];
}

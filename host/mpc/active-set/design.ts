// The ways to run the active-set solver, cheapest first.
import { Budget } from '../../../shared/kernels/budget.js';
import type { Samples } from '../samples/samples.js';
import type { Candidate, SolverDesign, Task } from '../solver.js';
import { contextOf } from './context.js';
import type { Exact } from './exact.js';
import { explicitCandidates } from './explicit/candidate.js';
import { iteratingCandidates } from './iterating.js';
import { precisionsOf } from './precision.js';
import { allowanceFor, referenceOf } from './reference.js';

export { exactOf, type Exact } from './exact.js';
export { nonlinearityOf } from './rows.js';

export function activeSetCandidates(task: Task, exact: Exact, samples: Samples): Candidate[] {
  const context = contextOf(task, exact, samples);
  const { mpc } = task.problem.file;
  const precisions = precisionsOf(task.board.arithmetic, mpc.arithmetic);
  const iterating = precisions.flatMap((precision) => iteratingCandidates(context, precision));
  // With no constraints the iterating solver has nothing to do, and is one explicit law.
  if (task.problem.constraints.length === 0 || (mpc.form && mpc.form !== 'explicit')) return iterating;
  return [...(mpc.form ? [] : iterating), ...explicitCandidates(context, precisions)];
}

/** With no board there is nothing to choose: float64, and all the time that it wants. */
export function activeSetForLibrary(exact: Exact): SolverDesign {
  const { maxIterations } = exact.layout.problem.file.mpc;
  return {
    create: () => exact.create({ budget: new Budget(Infinity, false), maxIterations }),
    createReference: () => referenceOf(exact, allowanceFor({ scenario: 0, test: 0 }, Infinity)),
    sizes: { inputs: [], states: [], loads: [] },
    method: 'activeSet',
    choices: {},
  };
}

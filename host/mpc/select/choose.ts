// Which solver a controller gets.
import type { MpcSpec } from '../../controller/spec.js';
import { FieldError, InputError } from '../../errors.js';
import { designActiveSet, nonlinearityOf, type ActiveSetDesign } from '../active-set/design.js';
import { designAdmm } from '../admm/design.js';
import type { SolverDesign, Task } from '../solver.js';
import { answerTo, distanceBetween, total } from './trials.js';

/** The first key that only ADMM takes. `form` suits both, but keeps ADMM unless the solver is named. */
function admmKeyOf(mpc: MpcSpec): string | undefined {
  const keys = ['rho', 'relaxation', 'checkInterval', ...(mpc.solver ? [] : (['form'] as const))] as const;
  const tolerances = ['tolerance', 'primalTolerance', 'dualTolerance'] as const;
  return keys.find((key) => mpc[key] !== undefined) ?? tolerances.find((key) => mpc[key] === 0);
}

/** Where the active-set solver runs out of time or iterations, ADMM may come nearer within the same. */
function betterOf(task: Task, activeSet: ActiveSetDesign): SolverDesign {
  if (!activeSet.shortfall) return activeSet;
  const { trials, errors } = activeSet.shortfall;
  try {
    const admm = designAdmm(task);
    const instance = admm.create();
    const its = trials.map((trial) =>
      distanceBetween(answerTo(task.problem, instance, trial).u, trial.u, activeSet.sizes.inputs),
    );
    return total(its) < total(errors) ? admm : activeSet;
  } catch (error) {
    if (error instanceof InputError) return activeSet;
    throw error;
  }
}

export function designSolver(task: Task): SolverDesign {
  const { mpc, adapt } = task.problem.file;
  const obstacle = adapt
    ? 'an adaptive controller changes the matrices that it stores'
    : nonlinearityOf(task.problem);
  const key = admmKeyOf(mpc);
  if (mpc.solver !== 'activeSet') {
    const activeSet = mpc.solver || obstacle || key ? undefined : designActiveSet(task);
    return activeSet ? betterOf(task, activeSet) : designAdmm(task);
  }
  if (obstacle) throw new FieldError('mpc.solver', `cannot be activeSet: ${obstacle}`);
  if (key)
    throw new FieldError(
      `mpc.${key}`,
      `${/olerance/.test(key) ? 'of 0 ' : ''}is for ADMM, and mpc.solver is activeSet`,
    );
  const activeSet = designActiveSet(task);
  if (activeSet) return activeSet;
  throw new FieldError(
    'mpc.solver',
    `cannot be activeSet: its tables would not fit the target's memory. Reduce mpc.horizon (now ${mpc.horizon}) or the number of constraints${mpc.form ? ', or leave out mpc.form' : ''}`,
  );
}

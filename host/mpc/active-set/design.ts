// Everything that the host decides for the active-set solver, and what it tells the user of it.
import { count, percent } from '../../text/format.js';
import type { SolverDesign, Task, Twin } from '../solver.js';
import type { Trial } from '../select/trials.js';
import { candidatesFor, MOST_ROUNDING, reachOf } from './candidate.js';
import { decisive, ofScenario, unfinished, worstError, type Result } from './evidence.js';
import { ActiveSetFollower, type Rounding } from './follower.js';
import { bestInTime, explicit } from './methods.js';
import { studyOf } from './study.js';

export { nonlinearityOf } from './rows.js';

export interface ActiveSetDesign extends SolverDesign {
  /** Exact answers, and this design's errors on them, if it leaves some of the scenario unfinished. */
  readonly shortfall?: { readonly trials: readonly Trial[]; readonly errors: readonly number[] };
}

/** A board may differ from its twin by this many times the worst error of the trials, and by no less than these. */
const CHECK = { margin: 4, optimal: 1e-3, elastic: MOST_ROUNDING };

function shareInTime(results: Result[]): string {
  const share = 1 - unfinished(results).length / results.length;
  return `${percent(Math.floor(1000 * share) / 1000)} of ${count(results.length)} sampled states finish within the budget`;
}

function warningsOf(results: Result[]): string[] {
  const late = unfinished(ofScenario(results)).length;
  const worst = worstError(results);
  return [
    ...(late > 0
      ? [
          `the solver runs out of time on ${count(late)} of the scenario's first ${count(ofScenario(results).length)} samples, so those inputs are not the optimum. Shorten mpc.horizon or mpc.controlHorizon, or raise the clock, sampleTime or mpc.maxIterations`,
        ]
      : []),
    ...(worst > CHECK.elastic
      ? [
          `an input was ${percent(worst)} from the optimum at one of the sampled states. The problem is too ill-conditioned for the arithmetic that fits: try a larger mpc.R or a shorter mpc.horizon`,
        ]
      : []),
  ];
}

/** Undefined if the problem is too large for this solver on the target. */
export function designActiveSet(task: Task): ActiveSetDesign | undefined {
  const { maxIterations } = task.problem.file.mpc;
  const board = task.target.standsFor ?? task.target;
  const study = studyOf(task);
  if (!study) return undefined;
  const { sizes, exact } = study;
  const twinWithin = (allowed: Rounding) => (): Twin => {
    const instance = exact();
    return {
      ...instance,
      follower: () => new ActiveSetFollower(instance.solver, allowed, maxIterations ?? Infinity),
    };
  };
  if (task.predictions)
    return {
      create: () => exact({ budget: Infinity, itemised: false, maxIterations }),
      twin: twinWithin({ ...CHECK, reach: Infinity }),
      sizes,
      choices: {},
    };

  const candidates = candidatesFor(task, board, study);
  if (candidates.length === 0) return undefined;
  const solver = bestInTime(task, board, study, candidates);
  const { candidate } = solver;
  const rival = solver.inTime
    ? (trials: readonly Trial[]): Result[] => candidate.tryWith(solver.limits, trials)
    : undefined;
  const late = board.provesBound && (!solver.inTime || unfinished(solver.results).length > 0);
  const { create, results, choices } = (late ? explicit(task, board, study, rival) : undefined) ?? solver;
  const allowed = {
    ...CHECK,
    optimal: Math.max(CHECK.optimal, CHECK.margin * worstError(results)),
    reach: reachOf(study, candidate.precision),
  };
  const judged = decisive(results);
  return {
    create,
    twin: twinWithin(allowed),
    sizes,
    choices: { ...choices, ...(candidate.form.capacity > 0 && { 'in time': shareInTime(results) }) },
    warnings: warningsOf(results),
    shortfall:
      unfinished(judged).length > 0
        ? { trials: judged.map(({ trial }) => trial), errors: judged.map(({ error }) => error) }
        : undefined,
  };
}

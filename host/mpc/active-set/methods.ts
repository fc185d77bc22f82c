// The ways to solve on a board: by iterating within a budget, from an explicit solution, or by one and then the other.
import { ExplicitSolver } from '../../../shared/mpc/active-set/explicit.js';
import type { DesignTarget } from '../../design/target.js';
import { count, small } from '../../text/format.js';
import { Sets } from '../problem/sets.js';
import type { SolverDesign, SolverInstance, Task } from '../solver.js';
import { total, type Trial } from '../select/trials.js';
import { ampleBudget, fitToPeriod } from './budget.js';
import { MOST_ROUNDING, reachOf, type Candidate } from './candidate.js';
import { decisive, isAccurate, replay, unfinished, worstError, type Result } from './evidence.js';
import { explicitOf } from './explicit.js';
import type { Instance, Limits } from './form.js';
import { FLOAT64 } from './precision.js';
import type { Study } from './study.js';

/** A way to solve on the board, and how the trials went with it. */
export interface Method {
  /** As the target runs it, or the desktop in its stead. */
  create(): SolverInstance;
  readonly results: Result[];
  readonly choices: SolverDesign['choices'];
}

interface Iterating extends Method {
  create(): Instance;
  readonly candidate: Candidate;
  readonly limits: Limits;
  /** False if no budget keeps a step within the period. The answer can then at least be right. */
  readonly inTime: boolean;
}

/** About one iteration of the smallest problem. */
const LEAST_BUDGET = 1000;
/** An explicit solution's tests: enough for its tree and one small region, and for any walk that ends. */
const TESTS = { least: 12, ample: 400 };

function arithmeticOf({ target }: Task, label: string, results: Result[]): string {
  if (target.standsFor) return FLOAT64.label;
  const worst = worstError(results);
  return worst > 1e-9 ? `${label}, within ${small(worst)} of the exact inputs at the sampled states` : label;
}

function iterating(task: Task, board: DesignTarget, study: Study, candidate: Candidate): Iterating {
  const { maxIterations } = task.problem.file.mpc;
  const { layout, usual } = study;
  const { form, precision, pricing } = candidate;
  const itemised = board.provesBound;
  const limitsOf = (budget: number): Limits => ({ budget, itemised, maxIterations, pricing });
  const maker = (own: typeof precision): ((budget: number) => Instance) => {
    const rows = form.rows(own.arithmetic, usual);
    return (budget) =>
      layout.solver(form, rows, own, own.arithmetic, { ...limitsOf(budget), reach: reachOf(study, own) });
  };
  const onBoard = maker(precision);
  const tryWith = (budget: number): Result[] =>
    candidate.results.every(
      ({ work, iterations }) => work < budget && iterations <= (maxIterations ?? Infinity),
    )
      ? candidate.results
      : candidate.tryWith(limitsOf(budget));
  const ample = ampleBudget(candidate, itemised);
  const fits = itemised && form.capacity > 0;
  const fit = fits
    ? fitToPeriod(task, board, { least: LEAST_BUDGET, ample, create: onBoard, tryWith })
    : undefined;
  // Whoever gives an iteration limit has said what a step may take, if the period will not do.
  const kept = fit && !(maxIterations && unfinished(decisive(fit.results)).length > 0) ? fit : undefined;
  const { budget, results } = kept ?? { budget: ample, results: tryWith(ample) };
  const create = task.target.standsFor ? maker({ ...FLOAT64, costs: precision.costs }) : onBoard;
  const rows = `${count(layout.rows.length)} rows of limits`;
  return {
    create: () => create(budget),
    results,
    candidate,
    limits: limitsOf(budget),
    inTime: !fits || kept !== undefined,
    choices: {
      solver: form.capacity > 0 ? 'active set' : 'none is needed without constraints',
      ...(form.capacity > 0 && {
        form: form.condensed
          ? `condensed, with ${rows}`
          : `Riccati sweeps over ${rows}, with ${count(form.stored)} at hand`,
      }),
      arithmetic: arithmeticOf(task, precision.label, results),
    },
  };
}

/** The widest arithmetic, unless running out of time with it is worse than the rounding of the quickest. */
export function bestInTime(
  task: Task,
  board: DesignTarget,
  study: Study,
  candidates: Candidate[],
): Iterating {
  const widest = iterating(task, board, study, candidates[candidates.length - 1]);
  if (candidates.length === 1 || (widest.inTime && unfinished(widest.results).length === 0)) return widest;
  const quickest = iterating(task, board, study, candidates[0]);
  if (quickest.inTime !== widest.inTime)
    return worstError(quickest.results) < MOST_ROUNDING ? quickest : widest;
  const errorOf = ({ results }: Method): number => total(decisive(results).map(({ error }) => error));
  return errorOf(quickest) < errorOf(widest) ? quickest : widest;
}

/** Undefined unless it is accurate and keeps to the period, and finishes more unseen samples than `rival` does. */
export function explicit(
  task: Task,
  board: DesignTarget,
  study: Study,
  rival?: (trials: readonly Trial[]) => Result[],
): Method | undefined {
  const { arithmetic = 'fixed', form, tolerance } = task.problem.file.mpc;
  const solution =
    arithmetic === 'fixed' && !form && board.arithmetic.fixedPoint
      ? explicitOf(study, board.spare.tables)
      : undefined;
  if (!solution) return undefined;
  const trials = [...study.trials, ...solution.unseen];
  const create = (mostTests: number): SolverInstance => {
    const sets = new Sets(task.problem);
    return { solver: new ExplicitSolver({ ...solution.tables, mostTests }, sets.inputSets()), sets };
  };
  const tryWith = (tests: number): Result[] =>
    replay(task.problem, create(tests), trials, study.sizes.inputs);
  const fit = fitToPeriod(task, board, { ...TESTS, create, tryWith });
  if (!fit || !isAccurate(fit.results, tolerance)) return undefined;
  if (rival && unfinished(rival(trials)).length <= unfinished(fit.results).length) return undefined;
  return {
    create: () => (task.target.standsFor ? study.exact() : create(fit.budget)),
    results: fit.results,
    choices: {
      solver: 'active set',
      form: `explicit, with ${count(solution.regions)} regions behind a search tree`,
      arithmetic: arithmeticOf(task, 'fixed point', fit.results),
    },
  };
}

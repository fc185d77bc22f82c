// Tries a design on the host, against the exact answers.
import { Status } from '../../../shared/controller.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import { ActiveSetSolver } from '../../../shared/mpc/active-set/solver.js';
import type { Problem } from '../problem/problem.js';
import type { SolverInstance } from '../solver.js';
import { answerTo, distanceBetween, type Trial } from '../select/trials.js';

export interface Result {
  readonly trial: Trial;
  /** From the exact input, as a share of its size. */
  readonly error: number;
  /** Whether a sample much like it could lose its digits, even if this one's inputs were at their limits. */
  readonly strained: boolean;
  readonly outcome: number;
  readonly work: number;
  readonly iterations: number;
}

/** The error in an input that an arithmetic may show, as a share of its size: on the scenario, and beyond it. */
const ACCURACY = { scenario: 1e-4, beyond: 2e-4 };

const SPARE_BITS = 4;

export function replay(
  problem: Problem,
  instance: SolverInstance,
  trials: readonly Trial[],
  sizes: readonly number[],
): Result[] {
  const { solver } = instance;
  return trials.map((trial) => {
    const { u, iterations } = answerTo(problem, instance, trial);
    return {
      trial,
      error: distanceBetween(u, trial.u, sizes),
      strained: solver instanceof ActiveSetSolver && iterations > 0 && !solver.isWithinReach(SPARE_BITS),
      outcome: solver.path,
      iterations,
      work: solver instanceof ActiveSetSolver ? workOf(solver) : 0,
    };
  });
}

export const workOf = ({ budget, iterations, path }: ActiveSetSolver): number =>
  iterations === 0 && path === Outcome.optimal ? 0 : budget.total - budget.spare;

/** The largest error among the samples that have a solution and were finished. */
export const worstError = (results: readonly Result[]): number =>
  results.reduce(
    (worst, { trial, error, outcome }) =>
      trial.status === Status.converged && outcome !== Outcome.unfinished ? Math.max(worst, error) : worst,
    0,
  );

export const unfinished = (results: readonly Result[]): Result[] =>
  results.filter(({ outcome }) => outcome === Outcome.unfinished);
export const ofScenario = (results: readonly Result[]): Result[] =>
  results.filter(({ trial }) => !trial.invented);

/** The scenario's results, or all if it meets no limit. */
export function decisive(results: Result[]): Result[] {
  const own = ofScenario(results);
  return own.some(({ trial }) => trial.iterations > 0) ? own : results;
}

/** A user's tolerance may loosen what counts. */
export const isAccurate = (results: readonly Result[], tolerance = 0): boolean =>
  !results.some(({ trial, strained }) => trial.status === Status.converged && strained) &&
  worstError(ofScenario(results)) <= Math.max(ACCURACY.scenario, tolerance) &&
  worstError(results) <= Math.max(ACCURACY.beyond, tolerance);

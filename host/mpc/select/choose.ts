// How a design is chosen: the candidates are tried in order of cost, and the first that is right and in time is
// taken. If none is, the nearest is, with a warning.
import { InputError } from '../../errors.js';
import type { Candidate, SolverDesign, Task } from '../solver.js';
import { attempt, type Attempt } from './attempt.js';
import { noCandidateFits, optionsFor } from './candidates.js';
import { explain, type Unfit } from './explain.js';
import { WRONG } from './score.js';

/** A proven deadline is worth this typical error. Past it, a design that is right but late is the lesser evil. */
const WORTH_OF_DEADLINE = 0.05;
/** Among wrong designs, a dearer one is nearer only if it cuts the typical error by this factor. */
const CLEARLY = 2;

const passesScenario = ({ wrong }: Attempt): boolean => !wrong.some(({ sample }) => sample.ofScenario);

/** Whether it is near enough to right that more time is not worth taking. */
function isNearEnough({ problem, board }: Task, tried: Attempt): boolean {
  // Whoever gives an iteration limit has said what a step may take, if the period will not do.
  if (problem.file.mpc.maxIterations && !passesScenario(tried)) return false;
  return tried.typicalError <= (board.provesBound ? WORTH_OF_DEADLINE : WRONG.error);
}

/** Whether a candidate could do better than those before it. */
function isWorthTrying(
  task: Task,
  { method, overruns, isQuicker }: Candidate,
  attempts: readonly Attempt[],
): boolean {
  const narrower = attempts.filter(
    ({ candidate }) => candidate.method === method && candidate.overruns === overruns,
  );
  // Wider numbers would only make a design that is right but late later still.
  if (narrower.length > 0) return !narrower.some(({ precise, right }) => precise || (overruns && right));
  if (overruns) return !attempts.some((each) => isNearEnough(task, each));
  // An estimate of the longest step is too little reason to give up a right design for one that is slower as a rule.
  const heedsTime = task.board.provesBound || isQuicker;
  return !attempts.some(({ right, inTime }) => right && (!heedsTime || inTime()));
}

/** Wider numbers leave time for fewer iterations. That may be worse as a rule, even if no sample is quite wrong. */
const isWorthItsNumbers = (tried: Attempt, rivals: readonly Attempt[]): boolean =>
  !tried.results.some(({ sample, ending }) => sample.ofScenario && ending === 'cutShort') ||
  !rivals
    .slice(0, rivals.indexOf(tried))
    .some(
      ({ candidate, typicalError }) =>
        candidate.method === tried.candidate.method &&
        candidate.overruns === tried.candidate.overruns &&
        CLEARLY * typicalError < tried.typicalError,
    );

const quickest = (attempts: readonly Attempt[]): Attempt | undefined =>
  attempts.length > 1 ? attempts.toSorted((a, b) => a.cycles() - b.cycles())[0] : attempts[0];

function nearest(task: Task, attempts: readonly Attempt[]): Attempt {
  // Its time need not be found, which takes the compiler.
  if (attempts.length === 1) return attempts[0];
  // Only a proven deadline is reason to prefer a design that is further from right.
  const isUsable = (each: Attempt): boolean =>
    (task.board.provesBound ? isNearEnough(task, each) : each.right) && each.inTime();
  // The scenario is what the user knows will happen, so it comes before the random samples.
  const pool = [isUsable, passesScenario, isWorthItsNumbers].reduce((left, holds) => {
    const kept = left.filter((each) => holds(each, left));
    return kept.length > 0 ? kept : left;
  }, attempts);
  return (
    quickest(pool.filter(({ right, precise }) => right && precise)) ??
    pool.find(({ right }) => right) ??
    pool.reduce((best, next) => (CLEARLY * next.typicalError < best.typicalError ? next : best))
  );
}

export function chooseSolver(task: Task): SolverDesign {
  const options = optionsFor(task);
  if (task.predictions) return options.forLibrary();
  const attempts: Attempt[] = [];
  const unfit: Unfit[] = [];
  const refusals = new Map<Candidate['method'], InputError>();
  for (const candidate of options.candidates) {
    if (refusals.has(candidate.method) || !isWorthTrying(task, candidate, attempts)) continue;
    try {
      const fitted = candidate.fit();
      if (typeof fitted === 'string') unfit.push({ candidate, reason: fitted });
      else attempts.push(attempt(task, options.samples, candidate, fitted, attempts));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusals.set(candidate.method, error);
      unfit.push({ candidate, reason: 'cannot be built for this problem and target' });
    }
  }
  if (attempts.length === 0)
    throw [...refusals.values()][0] ?? noCandidateFits(task.problem.file.mpc, unfit[0].reason);
  const chosen = nearest(task, attempts);
  const design = chosen.fitted.design(chosen.rounding);
  const { choices, warnings } = explain(task, options, { chosen, attempts, unfit });
  return {
    ...design,
    choices: { ...design.choices, ...choices },
    warnings,
    estimatedCycles: task.board.provesBound ? undefined : chosen.cycles(),
  };
}

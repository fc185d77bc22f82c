// How a candidate does on the scenario and on the test samples, which did not shape it. All are scored alike.
import { Status } from '../../../shared/controller.js';
import type { Problem } from '../problem/problem.js';
import type { Breach } from '../samples/closed-loop.js';
import { answerTo, distanceBetween, peaksOf, scenarioPeaksOf, type SolvedSample } from '../samples/sample.js';
import { errorOf } from '../samples/error.js';
import type { Samples } from '../samples/samples.js';
import type { Imitation, Rounding } from '../solver.js';

/** What a candidate made of one sample. */
export interface Result {
  readonly sample: SolvedSample;
  readonly ending: 'converged' | 'cutShort' | 'outOfDigits' | 'beyondRange' | 'infeasible';
  /** From the optimum, as a share of the input's size; and of its size in the scenario. */
  readonly error: number;
  readonly scenarioError: number;
  /** How much further past a hard limit than the optimum it takes the next state. */
  readonly breach: Breach;
  readonly wrong: boolean;
  /** Where the solver counts it. */
  readonly work: number;
}

export interface Score {
  readonly results: readonly Result[];
  readonly wrong: readonly Result[];
  /** The mean of the errors and breaches, over the samples that meet a limit. */
  readonly typicalError: number;
  readonly rounding: Rounding;
}

/**
 * A sample is wrong if its input is this far from the optimum, or takes the plant this far past a hard limit.
 * Where no input keeps the limits, any fair attempt will do.
 */
export const WRONG = { error: 0.01, breach: 0.005, unavoidableBreach: 0.1 };
/** Seconds of effort, for the scenario's samples and again for the test samples. */
const EFFORT = 0.5;
/** Until this many have been tried, a sample counts for only this share of its effort. */
const FIRST = { samples: 40, share: 1 / 8 };

export const allowedError = ({ file }: Problem): number => Math.max(WRONG.error, file.mpc.tolerance ?? 0);

export const largest = (results: readonly Result[], figure: (result: Result) => number): number =>
  results.reduce((most, result) => Math.max(most, figure(result)), 0);

/** The controller holds its input to the rate limit, whatever the solver says. */
function applied({ file, plant }: Problem, { x }: SolvedSample, u: readonly number[]): readonly number[] {
  const last = x.slice(plant.A.length);
  return file.mpc.rateLimit?.map((rate, j) => Math.max(last[j] - rate, Math.min(last[j] + rate, u[j]))) ?? u;
}

function endingOf(sample: SolvedSample, status: Status, imitation: Imitation): Result['ending'] {
  if (status === Status.converged) return 'converged';
  if (status === Status.outOfRange && imitation.hasRange) return 'beyondRange';
  if (!sample.optimal) return 'infeasible';
  return status !== Status.maxIterations || imitation.foundInfeasible?.() ? 'outOfDigits' : 'cutShort';
}

/** The effort may not last to the end, so the runs that another candidate got wrong come first. */
function suspectsFirst(
  samples: readonly SolvedSample[],
  suspects: ReadonlySet<SolvedSample>,
): SolvedSample[] {
  const runs: SolvedSample[][] = [];
  for (const sample of samples) {
    if (sample.first) runs.push([]);
    runs[runs.length - 1].push(sample);
  }
  const isSuspect = (run: SolvedSample[]): boolean => run.some((sample) => suspects.has(sample));
  return [...runs.filter(isSuspect), ...runs.filter((run) => !isSuspect(run))].flat();
}

export function scoreOf(samples: Samples, imitation: Imitation, suspects: ReadonlySet<SolvedSample>): Score {
  const [scenario, test, loop] = [samples.scenario(), samples.test(), samples.loop()];
  const { problem } = loop;
  const [sizes, scenarioSizes] = [peaksOf, scenarioPeaksOf].map((peaks) =>
    peaks([...scenario, ...test], ({ u }) => [u]),
  );

  function resultOf(sample: SolvedSample): Result {
    const { u, status } = answerTo(imitation, sample);
    const ending = endingOf(sample, status, imitation);
    const [error, scenarioError] = [sizes, scenarioSizes].map((by) =>
      sample.optimal ? errorOf(problem, imitation.solver, distanceBetween(u, sample.u, by)) : 0,
    );
    const [own, best] = [u, sample.u].map((input) =>
      loop.breach(loop.next(sample, applied(problem, sample, input)), sample),
    );
    const beyond = own.share - best.share;
    const breaks = beyond > (sample.optimal ? WRONG.breach : WRONG.unavoidableBreach);
    return {
      sample,
      ending,
      error,
      scenarioError,
      breach: { share: breaks ? beyond : 0, cell: own.cell },
      wrong: breaks || error > allowedError(problem),
      work: imitation.work?.() ?? 0,
    };
  }

  const results: Result[] = [];
  for (const some of [scenario, suspectsFirst(test, suspects)]) {
    let effort = EFFORT;
    for (const [i, sample] of some.entries()) {
      results.push(resultOf(sample));
      if ((effort -= (i < FIRST.samples ? FIRST.share : 1) * imitation.effort()) <= 0) break;
    }
  }
  const total = results.reduce((sum, { error, breach }) => sum + Math.max(error, breach.share), 0);
  const converged = results.filter(({ ending }) => ending === 'converged');
  return {
    results,
    wrong: results.filter(({ wrong }) => wrong),
    typicalError: total / (results.filter(({ sample }) => sample.constrained).length || 1),
    rounding: {
      scenario: largest(converged, ({ sample, scenarioError }) => (sample.ofScenario ? scenarioError : 0)),
      test: largest(converged, ({ error }) => error),
    },
  };
}

// What a board's arithmetic does to a design: it solves samples with the board's rounding, beside float64.
import { Status } from '../../../shared/controller.js';
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { range } from '../../lti/numeric/matrix.js';
import type { Problem } from '../problem/problem.js';
import { answerTo, distanceBetween } from '../select/trials.js';
import { workOf, type Graded, type Simulation } from './survey.js';

/** As native cycles of the solver, for the scenario's samples and again for those beyond it. */
const EFFORT = 5e7;
/** It stalls if float64 converges where it does not, on more than this share of the samples that iterate. */
const MOST_MISSED = 0.1;

export interface Evidence {
  /** The largest error in an input, as a share of its size. Infinity if the scenario leaves the range. */
  readonly error: number;
  /** The coarsest step of an input's grid, as such a share. */
  readonly step: number;
  /** Whether rounding keeps it from converging, or lets it stop short of the tolerance. */
  readonly stalls: boolean;
  /** The most iterations that a sample took. */
  readonly iterations: number;
}

export const HOPELESS: Evidence = { error: Infinity, step: Infinity, stalls: true, iterations: 0 };

/** Samples from all through the list come early, since the effort may not last to its end. */
function spread(trials: readonly Graded[]): Graded[] {
  const stride = Math.ceil(trials.length / 8);
  return range(stride).flatMap((offset) => trials.filter((_, i) => i % stride === offset));
}

export interface Solvers {
  /** The design with the board's rounding, and without it. */
  readonly rounded: Simulation;
  readonly twin: Simulation;
  /** In float64, with no range and nothing left out. */
  readonly exact: Simulation;
}

/** An error above `hopeless` ends the trial. */
export function evidenceOf(
  problem: Problem,
  trials: readonly Graded[],
  inputSizes: readonly number[],
  { rounded, twin, exact }: Solvers,
  hopeless: number,
): Evidence {
  const tolerance = exact.solver.plan.primalTolerance;
  const { fixedPoint, scales, states } = rounded.solver.plan;
  // The model rounds only the linear maps, but an input at its limit is on the grid too.
  const step = fixedPoint
    ? Math.max(...inputSizes.map((size, j) => scales[states + j] / size)) * 2 ** -FRACTION_BITS
    : 0;
  let error = step;
  let [iterations, iterated, missed, early] = [0, 0, 0, false];

  /** False if the range is too narrow. */
  function compare(sample: Graded): boolean {
    const answer = answerTo(problem, rounded, sample);
    if (answer.status === Status.outOfRange) return sample.invented || !sample.feasible;
    // An infeasible sample has no optimum, and what it gets depends on where the duals saturate.
    const peer = sample.feasible ? exact : twin;
    // With the same iterations, only rounding parts them.
    peer.solver.admm.followIterations = answer.iterations;
    peer.solver.admm.followPath = rounded.solver.path;
    const { u, status } = answerTo(problem, peer, sample);
    const [says, is] = [answer.status, status].map((each) => each === Status.converged);
    // Beyond the scenario it may fall short, so long as it says so.
    if (says || !sample.invented || tolerance === 0)
      error = Math.max(error, distanceBetween(answer.u, u, inputSizes));
    if (!sample.feasible || answer.iterations === 0) return true;
    iterations = Math.max(iterations, answer.iterations);
    iterated++;
    if (is && !says) missed++;
    if (says && !is) {
      exact.solver.admm.followIterations = -1;
      early ||= distanceBetween(answer.u, answerTo(problem, exact, sample).u, inputSizes) > tolerance;
    }
    return true;
  }

  for (const invented of [false, true]) {
    let effort = EFFORT;
    for (const trial of spread(trials.filter((each) => each.invented === invented))) {
      // The trials may have had a shorter horizon.
      const references = range(problem.referenceRows).map(
        (row) => trial.references[Math.min(row, trial.references.length - 1)],
      );
      if (!compare({ ...trial, references, first: true })) return HOPELESS;
      if ((effort -= workOf(rounded.solver)) <= 0 || error > hopeless) break;
    }
  }
  return { error, step, stalls: early || missed > MOST_MISSED * iterated, iterations };
}

// Chooses rho for each constraint, and the relaxation, on the hardest of the tuning samples. A sample costs the
// share of the iteration limit that it takes, plus its error in tolerances. The scenario's cost and the drawn
// samples' are multiplied, so that each counts however small it is beside the other; the scenario's counts twice.
import { quadratic, shortened, stageSize, type Problem } from '../problem/problem.js';
import { errorOf } from '../samples/error.js';
import { answerTo, type SolvedSample } from '../samples/sample.js';
import { Drafts, HOST_SPEED } from './draft.js';
import { bytesOf, cyclesOf } from './linear-map.js';
import { RUNS, stoppingAt, type Stopping } from './plan.js';
import type { Peaks } from './scaling.js';
import { search } from './search.js';
import type { Sizes } from './sizes.js';
import { surveyOf, type Survey } from './survey.js';
import { firstGuess, LADDER, tuningAt, type Tuning } from './tuning.js';

/** A longer horizon wants much the same tuning, so it is tuned as this one. */
const LONGEST_HORIZON = 20;
/** Seconds of effort for a search. */
const EFFORT = 0.8;
/** That should try about this many tunings, each on this many of the scenario's samples and of the drawn ones. */
const TUNINGS = 40;
const SAMPLES = { least: 9, most: 90 };
/** The cycles that laying out a tuning's gains is worth, for each element of a stage's dense matrix. */
const LAYING_OUT = 1000;
/** The file's tolerance stays out of the tuning, so that a tighter one only runs the same iterations further. */
const TRIAL = stoppingAt(400, 1e-3);
/** An error below this share of the tolerance costs nothing. */
const NEAR_ENOUGH = 1 / 4;
/**
 * How far rho may go from the cost's own curvature, in octaves. A solver that is to converge keeps enough to
 * enforce a limit that no sample met. The stiffest counts the ladder in: beyond it, rounding gathers unchecked.
 */
const OCTAVES = { weakest: -12, converging: -2, stiffest: 9 };

/** A solver that runs every iteration is tuned on at least this many: with fewer, clamped inputs hide how a tuning does. */
const FEWEST_TRIED = 40;

export const iterationsTried = ({ maxIterations, primalTolerance }: Stopping): number =>
  Math.min(Math.max(maxIterations, primalTolerance > 0 ? 1 : FEWEST_TRIED), TRIAL.maxIterations);

export class Tuner {
  readonly peaks: Peaks;
  /** Before any search. An iteration takes as long with it as with any other. */
  readonly untuned: Tuning;
  private readonly drafts: Drafts;
  private readonly ladder: number[];
  private readonly survey: Survey;
  private readonly isShortened: boolean;
  /** Seconds of effort. */
  private readonly perIteration: number;

  /** `ladderBytes` is the memory that the gains for a second rho may take. */
  constructor(whole: Problem, sizes: Sizes, samples: readonly SolvedSample[], ladderBytes: number) {
    const problem = shortened(whole, LONGEST_HORIZON);
    const drafts = (this.drafts = new Drafts(problem, sizes));
    const glance = drafts.create(tuningAt(problem, sizes, firstGuess(problem), [1]), stoppingAt(1, 0));
    const bytes = (bytesOf(glance.solver.plan.correct) * whole.objective.horizon) / problem.objective.horizon;
    this.ladder = bytes <= ladderBytes ? LADDER : [1];
    this.untuned = tuningAt(problem, sizes, firstGuess(problem), this.ladder);
    const cut = samples.map((sample) => ({
      ...sample,
      references: sample.references.slice(0, problem.referenceRows),
    }));
    this.survey = surveyOf(cut, drafts.create(this.untuned, TRIAL), glance);
    this.peaks = this.survey.peaks;
    this.isShortened = problem !== whole;
    this.perIteration = cyclesOf(glance.solver.plan.correct) / HOST_SPEED;
  }

  /** For a solver that stops like this. */
  tune(given: Stopping): Tuning {
    const { maxIterations, primalTolerance } = given;
    const { problem, sizes } = this.drafts;
    const { rho, relaxation } = problem.file.mpc;
    const converges = primalTolerance > 0;
    const ladder = converges && maxIterations > RUNS.tuned[0] ? this.ladder : [1];
    const stopping = stoppingAt(iterationsTried(given), TRIAL.primalTolerance);
    const layingOut =
      (LAYING_OUT * ladder.length * problem.objective.horizon * stageSize(problem) ** 2) / HOST_SPEED;
    const hardest = this.samplesFor(stopping);
    let effort = hardest.length > 0 ? EFFORT : 0;
    const point = search(firstGuess(problem), {
      octaves: rho
        ? undefined
        : [
            converges ? OCTAVES.converging : OCTAVES.weakest,
            OCTAVES.stiffest - Math.log2(Math.max(...ladder)),
          ],
      movesRelaxation: !relaxation,
      hasEffortLeft: () => effort > 0,
      score: (point, best) => {
        const host = this.drafts.create(tuningAt(problem, sizes, point, ladder), stopping);
        effort -= layingOut;
        let product = 1;
        for (const samples of hardest) {
          let total = 0;
          for (const sample of samples) {
            const { u, iterations } = answerTo(host, sample);
            effort -= host.effort();
            const error = errorOf(problem, host.solver, this.distance(u, sample.u)) / TRIAL.primalTolerance;
            total += Math.max(iterations, 1) / stopping.maxIterations + Math.max(0, error - NEAR_ENOUGH);
            if (samples === hardest.at(-1) && product * total >= best) return Infinity;
          }
          product *= samples[0].ofScenario && hardest.length > 1 ? total ** 2 : total;
        }
        return product;
      },
    });
    return tuningAt(problem, sizes, point, ladder);
  }

  /** In the norm of the cost, as the stopping test has it: a cheap error counts for less. */
  private distance(a: readonly number[], b: readonly number[]): number {
    const { problem, sizes } = this.drafts;
    return Math.sqrt(
      quadratic(
        problem.curvature,
        a.map((value, j) => value - b[j]),
      ) / sizes.inputCost,
    );
  }

  /** As many as leave the search enough tunings to try. */
  private samplesFor({ maxIterations }: Stopping): SolvedSample[][] {
    const affordable = EFFORT / (2 * TUNINGS * maxIterations * this.perIteration);
    const hardest = this.survey.hardest(Math.max(SAMPLES.least, Math.min(affordable, SAMPLES.most)));
    if (!this.isShortened) return hardest;
    // The shorter problem has an optimum of its own.
    const exact = this.drafts.exact();
    return hardest.map((some) => some.map((sample) => ({ ...sample, u: answerTo(exact, sample).u })));
  }
}

// Chooses rho for each constraint, and the relaxation: those that would take the fewest iterations to reach the
// optimum on the hardest of the tuning samples.
import { shortened, stageSize, type Problem } from '../problem/problem.js';
import { answerTo, distanceBetween, type SolvedSample } from '../samples/sample.js';
import { Drafts, HOST_SPEED } from './draft.js';
import { bytesOf } from './linear-map.js';
import { RUNS, stoppingAt, type Stopping } from './plan.js';
import type { Peaks } from './scaling.js';
import { search } from './search.js';
import type { Sizes } from './sizes.js';
import { surveyOf } from './survey.js';
import { firstGuess, LADDER, tuningAt, type Tuning } from './tuning.js';

/** A longer horizon wants much the same tuning, so it is tuned as this one. */
const LONGEST_HORIZON = 20;
/** Seconds of effort for a search. */
const EFFORT = 0.8;
/** The cycles that laying out a tuning's gains is worth, for each element of a stage's dense matrix. */
const LAYING_OUT = 1000;
/** The file's tolerance stays out of the tuning, so that a tighter one only runs the same iterations further. */
const TRIAL = stoppingAt(400, 1e-3);
/**
 * How far rho may go from the cost's own curvature, in octaves. A solver that is to converge keeps enough to
 * enforce a limit that no sample met. The stiffest counts the ladder in: beyond it, rounding gathers unchecked.
 */
const OCTAVES = { weakest: -12, converging: -2, stiffest: 9 };

export class Tuner {
  readonly peaks: Peaks;
  /** Before any search. An iteration takes as long with it as with any other. */
  readonly untuned: Tuning;
  private readonly drafts: Drafts;
  private readonly ladder: number[];
  private readonly hardest: readonly SolvedSample[];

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
    const { peaks, hardest } = surveyOf(cut, drafts.create(this.untuned, TRIAL), glance);
    this.peaks = peaks;
    // The shorter problem has an optimum of its own.
    const exact = problem === whole ? undefined : drafts.exact();
    this.hardest = exact ? hardest.map((sample) => ({ ...sample, u: answerTo(exact, sample).u })) : hardest;
  }

  /** The most that one of the hardest samples takes. */
  iterationsNeeded(tuning: Tuning, stopping: Stopping): number {
    const host = this.drafts.create(tuning, stopping);
    return Math.max(
      stopping.checkInterval,
      ...this.hardest.map((sample) => answerTo(host, sample).iterations),
    );
  }

  /** For a solver that stops like this. */
  tune({ maxIterations, primalTolerance }: Stopping): Tuning {
    const { problem, sizes } = this.drafts;
    const { rho, relaxation } = problem.file.mpc;
    const converges = primalTolerance > 0;
    const ladder = converges && maxIterations > RUNS.tuned[0] ? this.ladder : [1];
    const stopping = stoppingAt(
      Math.min(maxIterations, TRIAL.maxIterations),
      converges ? TRIAL.primalTolerance : 0,
    );
    const inputSizes = sizes.nominals.slice(problem.dynamics.states);
    const layingOut =
      (LAYING_OUT * ladder.length * problem.objective.horizon * stageSize(problem) ** 2) / HOST_SPEED;
    let effort = this.hardest.length > 0 ? EFFORT : 0;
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
        let total = 0;
        for (const sample of this.hardest) {
          const { u, iterations } = answerTo(host, sample);
          effort -= host.effort();
          // Each digit that is still missing would take about as many iterations again.
          const missing = Math.log10(1 + distanceBetween(u, sample.u, inputSizes) / TRIAL.primalTolerance);
          if ((total += (iterations * (1 + missing)) ** 2) >= best) break;
        }
        return total;
      },
    });
    return tuningAt(problem, sizes, point, ladder);
  }
}

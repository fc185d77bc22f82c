// Chooses rho for each constraint, and the relaxation, by trying candidates on simulated samples.
// Its effort is counted in arithmetic, never in time, so that a file always gives the same image.
import { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import { shortened, stageSize, type Problem } from '../problem/problem.js';
import type { Scenario } from '../problem/scenario.js';
import { Sets } from '../problem/sets.js';
import { answerTo, type Sample, type Trial } from '../select/trials.js';
import { bytesOf } from './linear-map.js';
import { correctionMaps, trackingMaps, type Tracking } from './maps.js';
import { MARGIN, planOf, RUNS, stoppingAt, type Scaling, type Stopping, type Tuning } from './plan.js';
import { scalingOf } from './scaling.js';
import { RELAXATIONS, search, type Point, type Search } from './search.js';
import type { Sizes } from './sizes.js';
import { effortOf, surveyOf, workOf, type Simulation, type Survey } from './survey.js';
import { tuningAt } from './tuning.js';

/** A longer horizon wants much the same tuning, so it is tuned as this one. */
const LONGEST_HORIZON = 20;
/** The effort for each phase, as native cycles of the solver. */
const EFFORT = { search: 8e8, answers: 4e8 };
/** The effort of laying out a candidate's gains, for each element of a stage's dense matrix. */
const LAYING_OUT = 1000;
const TRIAL = stoppingAt(400, 1e-3);
const EXACT = stoppingAt(4000, 2e-4);
/**
 * Multiples of rho to move between. Nearly dependent limits make their multipliers drift, at a speed in proportion
 * to rho, and only a few samples meet them.
 */
const LADDER = [1, 16];
/**
 * How far rho may go from the cost's own curvature, in octaves. A solver that is to converge keeps enough to
 * enforce a limit that no trial met. The stiffest counts the ladder in: beyond it, rounding gathers unchecked.
 */
const REACH = { weakest: -12, idle: -8, converging: -2, stiffest: 9 };
export class Tuner {
  readonly survey: Survey;
  private readonly problem: Problem;
  private readonly scaling: Scaling;
  private readonly tracking: Tracking;
  private point: Point;
  private ladder = [1];
  private needed?: number;
  private effort = 0;

  constructor(
    whole: Problem,
    private readonly sizes: Sizes,
    scenario: Scenario,
    /** The memory that the gains for a second rho may take. */
    ladderBytes: number,
  ) {
    const problem = (this.problem = shortened(whole, LONGEST_HORIZON));
    this.scaling = scalingOf(problem, sizes, sizes.peaks);
    this.point = {
      octaves: problem.constraints.map(() => 0),
      half: 0,
      shifts: true,
      relaxation: RELAXATIONS.indexOf(1.625),
    };
    this.tracking = trackingMaps(problem, { scaling: this.scaling, draft: true });
    const { correct } = this.simulation(this.point, TRIAL).solver.plan;
    const bytes = (bytesOf(correct) * whole.objective.horizon) / problem.objective.horizon;
    if (bytes <= ladderBytes) this.ladder = LADDER;

    this.survey = surveyOf(problem, scenario, this.simulation(this.point, TRIAL), sizes.peaks);
  }

  get tuning(): Tuning {
    return tuningAt(this.problem, this.sizes, this.point, this.ladder);
  }

  /** Tunes for a solver that stops like this. */
  tuneFor({ maxIterations, primalTolerance }: Stopping): void {
    const { own, invented, met } = this.survey;
    if (primalTolerance === 0 || maxIterations <= RUNS.tuned[0]) this.ladder = [1];
    if (primalTolerance === 0) {
      // Every iteration must carry a limit that the scenario never meets, so that starts with hardly any weight.
      const octaves = this.problem.constraints.map((_, c) => (met.size === 0 || met.has(c) ? 0 : REACH.idle));
      if (this.needed === undefined) this.point = { ...this.point, octaves };
      const trials = own.length > 0 ? own : invented;
      this.needed ??= this.forConvergence(trials, REACH.weakest);
      if (maxIterations < Math.min(this.needed, TRIAL.maxIterations))
        this.forAccuracy(trials, stoppingAt(maxIterations, 0), REACH.weakest);
      return;
    }
    this.needed ??= this.forConvergence([...own, ...invented], REACH.converging);
    // Other samples will be harder than these, so half of a generous limit should do for them.
    const allowed = Math.max(maxIterations >> 1, Math.min(maxIterations, 2 * RUNS.tuned[0]));
    if (allowed >= this.needed) return;
    // The user's tolerance stays out of it, so that a tighter one only runs the same iterations further.
    const cutShort = stoppingAt(Math.min(allowed, EXACT.maxIterations / 4), TRIAL.primalTolerance);
    this.forAccuracy(this.solvedExactly([...own, ...invented]), cutShort, REACH.converging);
  }

  /** Tunes for the fewest iterations to convergence, and returns the most that a sample then takes, or Infinity. */
  private forConvergence(samples: readonly Sample[], weakest: number): number {
    const needs = new Map<Point, number>();
    this.search(samples, weakest, (point, best) => {
      const simulation = this.simulation(point, TRIAL);
      let [total, most] = [0, 0];
      for (const sample of samples) {
        this.solve(simulation, sample);
        const effort = effortOf(simulation.solver);
        [total, most] = [total + effort, Math.max(most, effort)];
        if (total + 2 * most >= best) return Infinity;
      }
      needs.set(point, most);
      return total + 2 * most;
    });
    const most = needs.get(this.point) ?? 0;
    return most > TRIAL.maxIterations ? Infinity : most;
  }

  /** Tunes for the inputs nearest to the optimum, for a solver that may stop before it has converged. */
  private forAccuracy(trials: readonly Trial[], stopping: Stopping, weakest: number): void {
    const { curvature } = this.problem;
    const inputs = this.sizes.nominals.slice(this.problem.dynamics.states);
    const size = Math.min(...inputs.map((nominal, j) => nominal * Math.sqrt(curvature[j])));
    this.search(trials, weakest, (point, best) => {
      const simulation = this.simulation(point, stopping);
      let total = 0;
      for (const trial of trials) {
        const u = this.solve(simulation, trial);
        const error =
          Math.hypot(...trial.u.map((exact, j) => Math.sqrt(curvature[j]) * (u[j] - exact))) / size;
        total += Math.max(error, stopping.primalTolerance / MARGIN);
        if (total >= best) break;
      }
      return total;
    });
  }

  /** As many of them as the effort allows. */
  private solvedExactly(trials: readonly Trial[]): Trial[] {
    this.effort = EFFORT.answers;
    const exact = this.simulation(this.point, EXACT);
    return trials.flatMap((trial) => (this.effort > 0 ? [{ ...trial, u: this.solve(exact, trial) }] : []));
  }

  private simulation(point: Point, stopping: Stopping): Simulation {
    const { problem, sizes, scaling } = this;
    const tuning = tuningAt(problem, sizes, point, this.ladder);
    const maps = { ...this.tracking, ...correctionMaps(problem, tuning, { scaling, draft: true }) };
    this.effort -= LAYING_OUT * tuning.levels.length * problem.objective.horizon * stageSize(problem) ** 2;
    const sets = new Sets(problem);
    return {
      sets,
      solver: new AdmmSolver(planOf(problem, { sizes, scaling, tuning, stopping, maps }, sets)),
    };
  }

  private solve(simulation: Simulation, sample: Sample): readonly number[] {
    const { u } = answerTo(this.problem, simulation, sample);
    this.effort -= workOf(simulation.solver);
    return u;
  }

  private search(samples: readonly Sample[], weakest: number, score: Search['score']): void {
    if (samples.length === 0) return;
    const { rho, relaxation } = this.problem.file.mpc;
    this.effort = EFFORT.search;
    this.point = search(this.point, {
      octaves: rho ? undefined : [weakest, REACH.stiffest - Math.log2(Math.max(...this.ladder))],
      movesRelaxation: !relaxation,
      score,
      hasEffortLeft: () => this.effort > 0,
    });
  }
}

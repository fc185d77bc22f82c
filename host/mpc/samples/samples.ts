// The samples that shape a design, and those that judge it. Each set is drawn from the whole operating range;
// the scenario adds its own samples, and runs near them, and takes none away.
import { uniform } from '../../random.js';
import type { Problem } from '../problem/problem.js';
import type { Scenario } from '../problem/scenario.js';
import { ClosedLoop, type Run } from './closed-loop.js';
import { operatingRangeOf } from './range.js';
import { RandomRuns, scenarioRun } from './runs.js';
import type { ExactSolver, SolvedSample } from './sample.js';

/** A draw ends after so many runs, or so many seconds of `HostSolver.effort`. */
export interface Draw {
  readonly seed: number;
  readonly runs: number;
  readonly effort: number;
}

const TUNING: Draw = { seed: 1, runs: 60, effort: 0.5 };
const TEST: Draw = { seed: 2, runs: 150, effort: 1 };
const SCENARIO_EFFORT = 1.5;
/** For each run from the operating range, this share of one starts near the scenario. */
const NEAR_SCENARIO = 1 / 4;

export class Samples {
  readonly loop: ClosedLoop;
  private readonly scenarioRun: Run;
  private readonly drawn: Partial<Record<'scenario' | 'tuning' | 'test', SolvedSample[]>> = {};

  /** Nothing is solved until it is asked for. */
  constructor(
    private readonly problem: Problem,
    scenario: Scenario,
    private readonly exact: () => ExactSolver,
  ) {
    this.loop = new ClosedLoop(problem, operatingRangeOf(problem));
    this.scenarioRun = scenarioRun(problem, scenario);
  }

  get scenario(): readonly SolvedSample[] {
    const once = { runs: 1, effort: SCENARIO_EFFORT };
    return (this.drawn.scenario ??= [...this.solve(this.exact(), () => this.scenarioRun, once)]);
  }

  /** All that a design may be fitted to. The scenario's come first. */
  get tuning(): readonly SolvedSample[] {
    return (this.drawn.tuning ??= [...this.scenario, ...this.draw(this.exact(), TUNING)]);
  }

  /** For scoring alone: no design may look at them. */
  get test(): readonly SolvedSample[] {
    return (this.drawn.test ??= [...this.draw(this.exact(), TEST)]);
  }

  /** Each sample is given while `exact` still holds its solution. */
  *draw(exact: ExactSolver, { seed, runs, effort }: Draw): Generator<SolvedSample> {
    const { scenario } = this;
    const random = new RandomRuns(this.problem, this.loop.range, uniform(seed));
    yield* this.solve(exact, () => random.draw(), { runs, effort });
    if (scenario.length === 0) return;
    const fewer = { runs: NEAR_SCENARIO * runs, effort: NEAR_SCENARIO * effort };
    yield* this.solve(exact, () => random.disturb(this.scenarioRun, scenario), fewer);
  }

  private *solve(
    exact: ExactSolver,
    next: () => Run,
    { runs, effort }: Omit<Draw, 'seed'>,
  ): Generator<SolvedSample> {
    for (let run = 0; run < runs && effort > 0; run++) {
      for (const sample of this.loop.run(exact, next())) {
        yield sample;
        if ((effort -= exact.effort()) <= 0) return;
      }
      // The sample that ended a hopeless run took time too.
      effort -= exact.effort();
    }
  }
}

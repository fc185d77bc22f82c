// The samples that shape a design, and those that judge it. Each set is drawn from the whole operating range;
// the scenario adds its own samples, and runs near them, and takes none away.
import { once } from '../../once.js';
import { uniform } from '../../random.js';
import type { Problem } from '../problem/problem.js';
import type { Scenario } from '../problem/scenario.js';
import { ClosedLoop, type Run } from './closed-loop.js';
import { operatingRangesOf } from './range.js';
import { RandomRuns, scenarioRun, waypointsOf } from './runs.js';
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

/** Nothing is worked out until it is asked for. */
export class Samples {
  readonly ranges = once(() => operatingRangesOf(this.problem));
  readonly loop = once(() => new ClosedLoop(this.problem, this.ranges()[0]));

  readonly scenario: () => readonly SolvedSample[] = once(() => {
    const run = scenarioRun(this.problem, this.given);
    return [...this.solve(this.exact(), () => run, { runs: 1, effort: SCENARIO_EFFORT })];
  });

  /** All that a design may be fitted to. The scenario's come first. */
  readonly tuning: () => readonly SolvedSample[] = once(() => [
    ...this.scenario(),
    ...this.draw(this.exact(), TUNING),
  ]);

  /** For scoring alone: no design may look at them. */
  readonly test: () => readonly SolvedSample[] = once(() => [...this.draw(this.exact(), TEST)]);

  constructor(
    private readonly problem: Problem,
    private readonly given: Scenario,
    private readonly exact: () => ExactSolver,
  ) {}

  /** Each sample is given while `exact` still holds its solution. */
  *draw(exact: ExactSolver, { seed, runs, effort }: Draw): Generator<SolvedSample> {
    const { problem, given } = this;
    const random = uniform(seed);
    const drawers = this.ranges().map((range) => new RandomRuns(problem, range, random));
    yield* this.solve(exact, (i) => drawers[i % drawers.length].draw(), { runs, effort });
    const [scenario, waypoints] = [scenarioRun(problem, given), waypointsOf(problem, given, this.scenario())];
    if (waypoints.length === 0) return;
    const widest = drawers[drawers.length - 1];
    const fewer = { runs: NEAR_SCENARIO * runs, effort: NEAR_SCENARIO * effort };
    yield* this.solve(exact, (i) => widest.disturb(scenario, waypoints[i % waypoints.length]), fewer);
  }

  private *solve(
    exact: ExactSolver,
    next: (i: number) => Run,
    { runs, effort }: Omit<Draw, 'seed'>,
  ): Generator<SolvedSample> {
    for (let run = 0; run < runs && effort > 0; run++) {
      for (const sample of this.loop().run(exact, next(run))) {
        yield sample;
        if ((effort -= exact.effort()) <= 0) return;
      }
      // The sample that ended a hopeless run took time too.
      effort -= exact.effort();
    }
  }
}

// Where runs start, and what they are asked for: the scenario's, and others drawn at random.
import { hasSteadyTargets, referenceLength } from '../../controller/scenario/references.js';
import { range } from '../../lti/numeric/matrix.js';
import { quadratic, type Problem } from '../problem/problem.js';
import { writeLive, type Scenario } from '../problem/scenario.js';
import { projectorFor, Sets } from '../problem/sets.js';
import type { Run } from './closed-loop.js';
import type { OperatingRange } from './range.js';
import type { Sample, SolvedSample } from './sample.js';

/** Enough of a scenario to show what it asks, and enough of a drawn run to show a warm start. */
const STEPS = { scenario: 400, drawn: 8 };
/** Beyond that, so many of its set points are looked at, and so many kept. */
const LATER = { looked: 2000, kept: 12 };
/** A live box is drawn in to between this share of its range and all of it. */
const TIGHTEST = 0.05;
/** Set points go this far towards a limit, so some are out of reach. */
const OVERREACH = 1.2;
/** A start is moved inside a limit that is no box, to this share of the way from the centre. */
const INSIDE = 0.9;

function liveLimitsAt(problem: Problem, t: number): Sample['live'] {
  return new Sets(problem).live.map((field) => {
    writeLive(problem, field, t, field.parameter.values);
    return Float32Array.from(field.parameter.values);
  });
}

export function scenarioRun(problem: Problem, scenario: Scenario): Run {
  const given = [...scenario.x0, ...scenario.lags];
  return {
    start: range(problem.dynamics.states).map((i) => given[i] ?? 0),
    steps: Math.min(scenario.steps, STEPS.scenario),
    ofScenario: true,
    reference: scenario.reference,
    live: (t) => liveLimitsAt(problem, t),
  };
}

/** A point [x; u; loads] that the scenario passes at sample t. */
export interface Waypoint {
  readonly t: number;
  readonly point: readonly number[];
}

/** Those of the samples that were solved; and, if the scenario goes on, the set points before its largest changes. */
export function waypointsOf(
  problem: Problem,
  scenario: Scenario,
  solved: readonly SolvedSample[],
): Waypoint[][] {
  const n = problem.plant.A.length;
  const early = solved.map(({ x, u, references }, t) => ({
    t,
    point: [...x, ...u, ...references[0].slice(n + u.length)],
  }));
  const left = Math.min(scenario.steps, referenceLength(problem.file)) - solved.length;
  const stride = Math.ceil(left / LATER.looked);
  const changes = range(left > 0 ? Math.ceil(left / stride) + 1 : 0).map((i) => {
    const t = solved.length + i * stride;
    const [before, after] = [Math.max(t - stride, 0), t].map(scenario.reference);
    const others = range(problem.dynamics.states - n).map(() => 0);
    const cost = quadratic(
      problem.costToGo,
      range(n).map((j) => after[j] - before[j]),
    );
    return { t, point: before.toSpliced(n, 0, ...others), cost };
  });
  const later = changes
    .filter(({ cost }) => cost > 0)
    .sort((a, b) => b.cost - a.cost)
    .slice(0, LATER.kept);
  return [early, later].filter(({ length }) => length > 0);
}

/** Draws runs from the operating range. It knows nothing of the scenario. */
export class RandomRuns {
  constructor(
    private readonly problem: Problem,
    private readonly range: OperatingRange,
    private readonly random: () => number,
  ) {}

  /** A step from one steady state to another, or a recovery from any state round the set point. */
  draw(): Run {
    const { problem, random } = this;
    const sizes = this.sizes();
    const isStep = random() < 1 / 2;
    const to = this.steadyState(sizes, isStep ? OVERREACH : 1);
    const from = isStep ? this.steadyState(sizes, 1) : this.pointNear(to, this.sizes());
    const [before, after] = [from, this.asGiven(to, sizes)].map((point) => this.referenceTo(point));
    // A preview shows a step before it comes.
    const stepAt = isStep ? Math.floor((random() * problem.referenceRows) / 2) : 0;
    const live = this.liveLimits();
    return {
      start: this.stateAt(from),
      steps: STEPS.drawn,
      ofScenario: false,
      reference: (t) => (t < stepAt ? before : after),
      live: () => live,
    };
  }

  /** The scenario from one of these waypoints on, after a knock. */
  disturb(scenario: Run, waypoints: readonly Waypoint[]): Run {
    const { t: at, point } = waypoints[Math.floor(this.random() * waypoints.length)];
    const share = this.random();
    const sizes = this.range.near.map((size) => share * size);
    return {
      start: this.stateAt(this.pointNear(point, sizes)),
      steps: STEPS.drawn,
      ofScenario: false,
      reference: (t) => scenario.reference(at + t),
      live: (t) => scenario.live(at + t),
    };
  }

  /** The file's own, but in half of the runs each live box is tighter, as the user's program may make it. */
  private liveLimits(): Sample['live'] {
    const { centre, far } = this.range;
    return new Sets(this.problem).live.map(({ constraint, name, parameter: { values } }) => {
      const cells = this.problem.constraints.find(({ spec }) => spec === constraint)?.cells;
      if (!cells || constraint.type !== 'box' || this.random() < 1 / 2) return Float32Array.from(values);
      const [side, share] = [name === 'upper' ? 1 : -1, TIGHTEST ** this.random()];
      return Float32Array.from(values, (value, i) => {
        const j = i % cells.length;
        const inside = Math.max(constraint.lower[0][j], Math.min(constraint.upper[0][j], centre[cells[j]]));
        return side * Math.min(side * value, side * inside + share * far[cells[j]]);
      });
    });
  }

  /** From 0 to 1. Faults are likeliest at the edge of the range, so a third of these are above 0.9. */
  private share(): number {
    return 1 - this.random() ** 2;
  }

  /** Between the near and the far ones, on a logarithmic scale. */
  private sizes(): number[] {
    const { near, far } = this.range;
    const share = this.share();
    return near.map((size, i) => size ** (1 - share) * far[i] ** share);
  }

  /** Within the boxes. */
  private pointNear(point: readonly number[], sizes: readonly number[]): number[] {
    const { lower, upper } = this.range;
    return sizes.map((size, i) => {
      const [least, most] = [-size, size].map((step) =>
        Math.max(lower[i], Math.min(upper[i], point[i] + step)),
      );
      return least + this.random() * (most - least);
    });
  }

  /** In a random direction from the centre, up to `reach` times as far as the sizes and the boxes allow. */
  private steadyState(sizes: readonly number[], reach: number): number[] {
    const { centre, lower, upper, steady } = this.range;
    const direction = steady(this.pointNear(centre, sizes)).map((value, i) => value - centre[i]);
    const room = direction.map((step, i) => {
      const toLimit = step > 0 ? upper[i] - centre[i] : centre[i] - lower[i];
      return Math.min(sizes[i], toLimit > 0 ? toLimit : Infinity) / Math.abs(step);
    });
    // With no steady state but the centre, the direction is only rounding.
    const length = Math.min(...room) < 1e6 ? reach * this.share() * Math.min(...room) : 0;
    return direction.map((step, i) => centre[i] + length * step);
  }

  /** Where the user gives xRef and uRef, they need not be a steady state, and uRef is often left at 0. */
  private asGiven(steady: readonly number[], sizes: readonly number[]): number[] {
    const { dynamics, file } = this.problem;
    const kind = hasSteadyTargets(file) ? 0 : Math.floor(3 * this.random());
    if (kind === 2) return this.pointNear(this.range.centre, sizes);
    return kind === 1 ? [...steady].fill(0, dynamics.states, dynamics.states + dynamics.inputs) : [...steady];
  }

  private referenceTo(point: readonly number[]): number[] {
    const { plant, dynamics } = this.problem;
    return [...point.slice(0, plant.A.length), ...point.slice(dynamics.states)];
  }

  /** The plant's states, within its other limits too, and past inputs that are the point's own. */
  private stateAt(point: readonly number[]): number[] {
    const { plant, dynamics, lags, constraints } = this.problem;
    const { centre } = this.range;
    const x = point.slice(0, plant.A.length);
    for (const { spec, cells } of constraints) {
      if (!['sphere', 'cone', 'halfSpace'].includes(spec.type) || cells.some((cell) => cell >= x.length))
        continue;
      const inside = Float64Array.from(cells, (cell) => x[cell]);
      if (projectorFor(spec).project(inside, spec.steps[0]))
        cells.forEach((cell, j) => (x[cell] = centre[cell] + INSIDE * (inside[j] - centre[cell])));
    }
    const given = [...x, ...lags.map(({ input }) => point[dynamics.states + input])];
    return range(dynamics.states).map((i) => given[i] ?? 0);
  }
}

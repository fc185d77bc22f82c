// Samples to try a design on: the scenario's, and others beyond it, from closed loops under an exact solver.
import type { Status } from '../../../shared/controller.js';
import { dot, multiply, range, unflatten } from '../../lti/numeric/matrix.js';
import { quadratic, type Problem } from '../problem/problem.js';
import { writeLive, type Scenario } from '../problem/scenario.js';
import { projectorFor } from '../problem/sets.js';
import { costLevel, extentsOf, sizesAtLevel } from '../problem/sizes.js';
import type { SolverInstance } from '../solver.js';

export interface Sample {
  /** In float32, as a board gets them. */
  readonly x: readonly number[];
  readonly references: readonly (readonly number[])[];
  /** The scenario's sample whose live limits hold. */
  readonly t: number;
  /** Whether a run begins here, with no warm start. */
  readonly first: boolean;
  readonly invented: boolean;
}

export interface Answer {
  readonly u: readonly number[];
  readonly status: Status;
  readonly iterations: number;
}

export type Trial = Sample & Answer;

/** Enough of a scenario to show what it asks, and few enough to be quick. */
const MOST_STEPS = 400;
/** Invented runs start this many typical excursions from the set point, and last this long. */
const REACHES = [0.5, 1, 1, 2, 2, 3, 3, 5, 5, 8, 8, 12];
const INVENTED_STEPS = 12;
/** A typical excursion is one that just meets a limit, but no less than this share of the scenario's. */
const SCENARIO_SHARE = 1 / 4;
/** A state counts as unweighed if the cost would let it go this many times further than the inputs can take it. */
const UNWEIGHED = 1000;
/** Below this share of its size, only rounding has stirred a signal. */
const STIRRED = 1e-6;
/** They start no nearer a state's limit than this share of the way from the set point. */
const WITHIN_LIMITS = 0.9;
/** An invented run has diverged when its cost to go is this many times that at its start. */
const DIVERGED = 25;

/** In radians. Its multiples repeat no pattern. */
export const GOLDEN_ANGLE = 2.39996;

type Solving = Pick<SolverInstance, 'solver' | 'sets'>;

export function answerTo(
  problem: Problem,
  { solver, sets }: Solving,
  { x, references, t, first }: Sample,
): Answer {
  if (first) solver.reset();
  x.forEach((value, i) => solver.setState(i, value));
  references.forEach((row, k) => row.forEach((value, column) => solver.setReference(k, column, value)));
  for (const field of sets.live) {
    writeLive(problem, field, t, field.parameter.values);
    field.parameter.values.set(Float32Array.from(field.parameter.values));
  }
  const status = solver.solve();
  return { u: [...solver.u], status, iterations: solver.iterations };
}

/** How far the inputs, at the sizes given, can take each state within the horizon. */
function reachOf({ dynamics, objective }: Problem, inputSizes: number[]): number[] {
  const { states, inputs } = dynamics;
  const A = unflatten(dynamics.A, states, states);
  const reach = range(states).map(() => 0);
  let response = unflatten(dynamics.B, states, inputs);
  for (let k = 0; k < objective.horizon + states; k++, response = multiply(A, response))
    response.forEach((row, i) => (reach[i] += dot(row.map(Math.abs), inputSizes)));
  return reach;
}

/** The starts of runs, spread over directions by the golden angle. */
function inventedStarts(problem: Problem, scenario: Scenario, seen: readonly Trial[]): number[][] {
  const { states } = problem.dynamics;
  const [usual, limiting] = [scenario.excursions, []].map((excursions) => costLevel(problem, excursions));
  const level = usual < Infinity ? Math.min(usual, Math.max(usual * SCENARIO_SHARE ** 2, limiting)) : 1;
  const [sizes, extents] = [sizesAtLevel(problem, level / scenario.x0.length), extentsOf(problem)];
  const reaches = reachOf(
    problem,
    sizes.slice(states).map((size, j) => (extents[states + j] < Infinity ? extents[states + j] : size)),
  );
  const rest = scenario.reference(0);
  const typical = scenario.x0.map((_, i) => {
    const moved = seen.reduce(
      (most, { x, references }) => Math.max(most, Math.abs(x[i] - references[0][i])),
      0,
    );
    // The cost says little of a state that it hardly weighs.
    const byCost =
      sizes[i] > 0 && !(sizes[i] > UNWEIGHED * reaches[i] && reaches[i] > 0)
        ? sizes[i]
        : Math.min(reaches[i], extents[i]) / 4;
    return moved > STIRRED * byCost ? Math.min(byCost, moved) : byCost;
  });
  const starts = REACHES.map((reach, run) =>
    scenario.x0.map((_, i) => {
      const share = Math.sin(GOLDEN_ANGLE * (run + 1) * (i + 1) + run * run);
      const centre = rest[i] ?? 0;
      const [lower, upper] = boxOn(problem, i).map((limit) => WITHIN_LIMITS * (limit - centre));
      return centre + share * Math.min(reach * typical[i], Math.max(share < 0 ? -lower : upper, 0));
    }),
  );
  return starts.map((start) => withinCurvedSets(problem, start, rest));
}

function withinCurvedSets({ constraints }: Problem, start: number[], rest: number[]): number[] {
  const inside = [...start];
  for (const { spec, cells } of constraints) {
    if ((spec.type !== 'sphere' && spec.type !== 'cone') || cells.some((cell) => cell >= start.length))
      continue;
    const point = Float64Array.from(cells, (cell) => inside[cell]);
    if (projectorFor(spec).project(point, spec.steps[0]))
      cells.forEach((cell, j) => (inside[cell] = rest[cell] + WITHIN_LIMITS * (point[j] - rest[cell])));
  }
  return inside;
}

function boxOn({ constraints }: Problem, cell: number): [number, number] {
  let [lower, upper] = [-Infinity, Infinity];
  for (const { spec, cells } of constraints) {
    const j = cells.indexOf(cell);
    if (j >= 0 && spec.type === 'box')
      [lower, upper] = [Math.max(lower, spec.lower[0][j]), Math.min(upper, spec.upper[0][j])];
  }
  return [lower, upper];
}

/** From `x`, where that is known to more digits than the trial has. */
export function nextState({ dynamics, objective }: Problem, trial: Trial, x = trial.x): number[] {
  const { states, inputs, loads, A, B, affine } = dynamics;
  const driving = [...trial.references[0].slice(objective.width - loads), 1];
  return x.map(
    (_, i) =>
      dot(x, A.subarray(i * states)) +
      dot(trial.u, B.subarray(i * inputs)) +
      dot(driving, affine.subarray(i * (loads + 1))),
  );
}

/** `onTrial` is told of each, and ends its run by returning false. */
export function trialsOf(
  problem: Problem,
  scenario: Scenario,
  exact: Solving,
  onTrial: (trial: Trial) => boolean = () => true,
): Trial[] {
  const { objective, referenceRows } = problem;
  const { states } = problem.dynamics;
  const rowAt = (t: number): number[] => {
    const row = scenario.reference(t);
    return range(objective.width).map((column) => Math.fround(row[column] ?? 0));
  };
  const trials: Trial[] = [];
  function run(start: number[], steps: number, invented: boolean): void {
    let x = range(states).map((i) => start[i] ?? scenario.lags[i - start.length] ?? 0);
    let references = range(referenceRows).map(rowAt);
    const costOf = (): number =>
      quadratic(
        problem.costToGo,
        scenario.x0.map((_, i) => x[i] - references[0][i]),
      );
    const most = invented ? DIVERGED * costOf() : Infinity;
    for (let t = 0; t < steps; t++) {
      const sample = { x: x.map(Math.fround), references, t, first: t === 0, invented };
      const trial = { ...sample, ...answerTo(problem, exact, sample) };
      trials.push(trial);
      x = nextState(problem, trial, x);
      references = [...references.slice(1), rowAt(t + referenceRows)];
      if (!onTrial(trial) || !x.every((value) => Math.abs(value) < 1e18) || (most > 0 && costOf() > most))
        return;
    }
  }
  run(scenario.x0, Math.min(scenario.steps, MOST_STEPS), false);
  for (const start of inventedStarts(problem, scenario, trials)) run(start, INVENTED_STEPS, true);
  return trials;
}

/** The largest of each component among the scenario's samples or, where they leave it at 0, among all. */
export function peaksOf(
  trials: readonly Trial[],
  vectors: (trial: Trial) => readonly (readonly number[])[],
): number[] {
  const [own, all] = [trials.filter(({ invented }) => !invented), trials].map((some) => {
    const peaks = vectors(trials[0])[0].map(() => 0);
    for (const trial of some)
      for (const vector of vectors(trial))
        vector.forEach((value, i) => (peaks[i] = Math.max(peaks[i], Math.abs(value))));
    return peaks;
  });
  return own.map((peak, i) => (peak > STIRRED * all[i] ? peak : all[i]));
}

/** The largest difference between two inputs, as a share of that input's size. */
export const distanceBetween = (
  a: readonly number[],
  b: readonly number[],
  sizes: readonly number[],
): number => Math.max(...sizes.map((size, j) => Math.abs(a[j] - b[j]) / Math.max(size, Math.abs(b[j])) || 0));

export const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

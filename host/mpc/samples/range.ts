// The operating range: where the state, the inputs and the loads can be, by the file's limits and model alone.
import { SingularMatrixError } from '../../lti/errors.js';
import {
  add,
  apply,
  block,
  blocks,
  leastSquares,
  transpose,
  dot,
  identity,
  multiply,
  pinv,
  range,
  scale,
  solve,
  spectralRadius,
  subtract,
  unflatten,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { stageSize, type Problem } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';
import { costLevel, extentsOf, loadSizesOf, sizesAtLevel } from '../problem/sizes.js';

/** Each is over a point [x; u; loads], where x is the solver's whole state. */
export interface OperatingRange {
  /** A steady state in the middle of it. */
  readonly centre: readonly number[];
  /** The boxes of the file, or Infinity. */
  readonly lower: readonly number[];
  readonly upper: readonly number[];
  /** How far from the centre a limit begins to matter, and how far the plant can be taken. */
  readonly near: readonly number[];
  readonly far: readonly number[];
  /** The steady state that is nearest to a point. */
  steady(point: readonly number[]): number[];
}

/** A state with no limit of its own ranges over this many times the error that takes the optimum to some limit. */
const FREE_RANGE = 8;
/** Or over its steady states, up to this many times what the inputs can do to it within the horizon. */
const SLOWEST = 30;
/** A limit this many times beyond all that is a formality. */
const FORMALITY = 1000;
/** Of alternating projections, to find a steady state within the limits. */
const ROUNDS = 100;
/** A response is followed for this many steps to see whether it reaches a limit. */
const MOST_STEPS = 50;

function boxesOf(problem: Problem): Record<'lower' | 'upper', number[]> {
  const count = stageSize(problem) + problem.dynamics.loads;
  const [lower, upper] = [-Infinity, Infinity].map((open) => new Array<number>(count).fill(open));
  for (const { spec, cells } of problem.constraints) {
    if (spec.type !== 'box') continue;
    // Of limits that change along the horizon, the widest.
    cells.forEach((cell, j) => {
      lower[cell] = Math.max(lower[cell], Math.min(...spec.lower.map((row) => row[j])));
      upper[cell] = Math.min(upper[cell], Math.max(...spec.upper.map((row) => row[j])));
    });
  }
  problem.file.mpc.stateRange?.forEach((size, i) => {
    [lower[i], upper[i]] = [Math.max(lower[i], -size), Math.min(upper[i], size)];
  });
  return { lower, upper };
}

/** How far inputs of these sizes take each state: within the horizon, without an unstable plant's growth; and at rest. */
function reachOf(
  { dynamics, objective, plant }: Problem,
  sizes: number[],
): Record<'soon' | 'atRest', number[]> {
  const { states, inputs } = dynamics;
  const [A, B] = [unflatten(dynamics.A, states, states), unflatten(dynamics.B, states, inputs)];
  const reached = (row: number[]): number => dot(row.map(Math.abs), sizes);
  const tamed = scale(A, 1 / Math.max(1, spectralRadius(plant.A)));
  const soon = range(states).map(() => 0);
  for (let k = 0, response = B; k < objective.horizon + states; k++, response = multiply(tamed, response))
    response.forEach((row, i) => (soon[i] += reached(row)));
  try {
    return { soon, atRest: solve(subtract(identity(states), A), B).map(reached) };
  } catch (error) {
    if (error instanceof SingularMatrixError) return { soon, atRest: soon.map(() => 0) };
    throw error;
  }
}

/** For each state: the error in it alone at which the optimum with no limits first reaches one. */
function saturatingErrors({ dynamics, objective, costToGo }: Problem, extents: number[]): number[] {
  const { states, inputs } = dynamics;
  const AB = blocks([[unflatten(dynamics.A, states, states), unflatten(dynamics.B, states, inputs)]]);
  const cost = add(
    unflatten(objective.weights, states + inputs, states + inputs),
    multiply(transpose(AB), costToGo, AB),
  );
  const gain = leastSquares(
    block(cost, states, states, inputs, inputs),
    block(cost, states, 0, inputs, states),
  );
  const law = [...identity(states), ...scale(gain, -1)];
  const errors = range(states).map(() => Infinity);
  for (
    let k = 0, stage = law;
    k <= Math.min(objective.horizon, MOST_STEPS);
    k++, stage = multiply(law, multiply(AB, stage))
  )
    stage.forEach((row, cell) =>
      row.forEach((value, i) => (errors[i] = Math.min(errors[i], extents[cell] / Math.abs(value)))),
    );
  return errors;
}

/** A steady state near `point` that keeps the limits, if there is one. */
function withinLimits(problem: Problem, steady: OperatingRange['steady'], point: number[]): number[] {
  const sets = new Sets(problem);
  const limits = problem.constraints.map((limit) => ({ ...limit, projector: sets.projector(limit) }));
  let found = steady(point);
  for (let round = 0, moved = true; round < ROUNDS && moved; round++, found = steady(found)) {
    moved = false;
    for (const { cells, spec, projector } of limits) {
      const inside = Float64Array.from(cells, (cell) => found[cell]);
      if (!projector.project(inside, spec.steps[1]) || !inside.every(Number.isFinite)) continue;
      moved = true;
      cells.forEach((cell, j) => (found[cell] = inside[j]));
    }
  }
  return found;
}

/** Distances count as shares of `sizes`. */
function steadyStateFinder({ dynamics }: Problem, sizes: number[]): OperatingRange['steady'] {
  const { states, inputs, loads } = dynamics;
  const [A, B] = [unflatten(dynamics.A, states, states), unflatten(dynamics.B, states, inputs)];
  const affine = unflatten(dynamics.affine, states, loads + 1);
  // Each row times [x; u; loads; 1] is the change in a state over one sample.
  const changes: Matrix = subtract(A, identity(states)).map((own, i) => {
    const row = [...own, ...B[i], ...affine[i]];
    const length = Math.hypot(...sizes.map((size, j) => size * row[j])) || 1;
    return row.map((value) => value / length);
  });
  const undo = pinv(changes.map((row) => sizes.map((size, j) => size * row[j])));
  return (point) => apply(undo, apply(changes, [...point, 1])).map((step, j) => point[j] - sizes[j] * step);
}

function rangeWithin(problem: Problem): OperatingRange {
  const { dynamics, file, plant, lags } = problem;
  const { states, loads } = dynamics;
  const { lower, upper } = boxesOf(problem);
  const extents = extentsOf(problem);
  const level = costLevel(problem, []);
  const byCost = sizesAtLevel(problem, level < Infinity ? level / plant.A.length : 1);
  const inputs = byCost
    .slice(states)
    .map((size, j) => (extents[states + j] < Infinity ? extents[states + j] : size || 1));
  const { soon, atRest } = reachOf(problem, inputs);
  const natural = saturatingErrors(problem, extents).map((error, i) => {
    // No error is too large in a state that the controller hardly heeds.
    const matters = (size: number): boolean => size > 0 && size < (FORMALITY * soon[i] || Infinity);
    const near = [error, byCost[i], soon[i] / FREE_RANGE].find(matters) ?? 1;
    return { near, far: Math.max(FREE_RANGE * near, Math.min(atRest[i], SLOWEST * soon[i])) };
  });
  // A load takes up to half of what the inputs have.
  const unknown = { peaks: soon.map(() => 0), loadPeaks: range(loads).map(() => 0) };
  const others = [...inputs, ...loadSizesOf(problem, unknown, inputs).map((size) => size / 2)];
  const sizes = [...natural, ...others.map((size) => ({ near: size, far: size }))];

  const point = file.model.operatingPoint;
  const given = sizes.map(() => 0);
  point?.x.forEach((value, i) => (given[i] = value));
  point?.u.forEach((value, j) => (given[states + j] = value));
  point?.d.forEach((value, j) => (given[given.length - point.d.length + j] = value));
  lags.forEach(({ input }, i) => (given[plant.A.length + i] = given[states + input]));
  const middle = given.map((value, i) =>
    upper[i] - lower[i] <= 2 * FORMALITY * sizes[i].far
      ? (lower[i] + upper[i]) / 2
      : Math.max(lower[i], Math.min(upper[i], value)),
  );
  const farFrom = (centre: number[]): number[] =>
    sizes.map(({ far }, i) => {
      const [below, above] = [centre[i] - lower[i], upper[i] - centre[i]].map((room) =>
        Math.abs(room) <= FORMALITY * far ? Math.abs(room) : far,
      );
      return Math.max(below, above) || far;
    });
  const steady = steadyStateFinder(problem, farFrom(middle));
  const centre = withinLimits(problem, steady, middle);
  const far = farFrom(centre);
  return { centre, lower, upper, near: sizes.map(({ near }, i) => Math.min(near, far[i])), far, steady };
}

/**
 * The range within all the limits, which is where the plant is meant to be. Soft limits, and those on later steps
 * only, do not keep it there: so if there are any, also the range within the others.
 */
export function operatingRangesOf(problem: Problem): OperatingRange[] {
  const usual = rangeWithin(problem);
  const constraints = problem.constraints.filter(({ spec }) => spec.soft === undefined && spec.steps[0] <= 1);
  if (constraints.length === problem.constraints.length) return [usual];
  const wide = rangeWithin({ ...problem, constraints });
  return [usual, { ...wide, far: wide.far.map((size, i) => Math.max(size, usual.far[i])) }];
}

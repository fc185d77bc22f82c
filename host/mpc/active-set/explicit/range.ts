// The parameters of an explicit solution, and the range that it covers.
import { dimensionsOf } from '../../../controller/model/model.js';
import { add, dot, multiply, range, unflatten } from '../../../lti/numeric/matrix.js';
import { significant } from '../../../text/format.js';
import type { Problem } from '../../problem/problem.js';
import { inputBox } from '../../problem/sets.js';
import type { OperatingRange } from '../../samples/range.js';
import type { Samples } from '../../samples/samples.js';
import type { Layout } from '../form.js';

/** As in `Parameter`. */
export interface Place {
  readonly at: number;
  readonly origin?: number;
}

/** In the user's units. */
export interface Span extends Place {
  readonly lower: number;
  readonly upper: number;
}

/**
 * The range reaches this many times as far as the operating range does.
 * The operating range has loads of up to a quarter of an input's travel.
 */
const WIDER = { states: 2, references: 1.25, loads: 5 };
/** And this many times as far as anything else that it must hold. */
const MARGIN = 1.25;
/** A range any wider than this many operating ranges would leave too few digits. */
const WIDEST = 300;
/** A step response is followed for 2^this samples. */
const DOUBLINGS = 20;
/** A past input is within its box, to this share of its range. */
const PAST_INPUT_ROUNDING = 1e-5;
/** Columns of F cancel if their sum is within this share of their size. */
const CANCELLED = 1e-9;

/** An integrator with no limit on it matters only by its distance from its reference, so it may go anywhere. */
export function placesOf(layout: Layout): Place[] {
  const { columns, gainsOn } = layout.condensed();
  const { plant, dynamics, objective, referenceRows } = layout.problem;
  const origins = new Map<number, number>();
  for (const state of range(plant.A.length).filter((at) => columns.includes(at))) {
    const references = range(referenceRows)
      .map((row) => dynamics.states + row * objective.width + state)
      .filter((at) => columns.includes(at));
    const together = [state, ...references]
      .map(gainsOn)
      .reduce((sum, gains) => sum.map((gain, i) => gain + gains[i]));
    if (Math.hypot(...together) <= CANCELLED * Math.hypot(...gainsOn(state)))
      for (const at of [state, ...references]) origins.set(at, references[0]);
  }
  return columns.filter((at) => origins.get(at) !== at).map((at) => ({ at, origin: origins.get(at) }));
}

/** The cell of [x; u; loads] that a place in [state; references] holds, or is the reference for. */
function cellOf({ dynamics: { states }, objective, plant }: Problem, at: number): number {
  if (at < states) return at;
  const column = (at - states) % objective.width;
  return column < plant.A.length ? column : column - plant.A.length + states;
}

/** How far steps in the inputs, of these sizes, have taken a state after 1, 2, 4 and more samples. */
function stepResponseOf(
  { dynamics: { states, inputs, A, B } }: Problem,
  sizes: readonly number[],
  state: number,
): number[] {
  let [power, response] = [unflatten(A, states, states), unflatten(B, states, inputs)];
  return range(DOUBLINGS)
    .map(() => {
      const reached = dot(response[state].map(Math.abs), sizes);
      [power, response] = [multiply(power, power), add(response, multiply(power, response))];
      return reached;
    })
    .filter(Number.isFinite);
}

/** How far from its centre a place ranges. At a high rate, a slow state goes far beyond its operating range. */
function reachOf(problem: Problem, ranges: readonly OperatingRange[], at: number): number {
  const { states, inputs, loads } = problem.dynamics;
  const [cell, [{ lower, upper, far }]] = [cellOf(problem, at), ranges];
  const usual = Math.max(...ranges.map((each) => each.far[cell]));
  const kind = at < states ? 'states' : cell < states + inputs ? 'references' : 'loads';
  const isFree = cell < problem.plant.A.length && upper[cell] - lower[cell] > WIDEST * usual;
  // A set point may lie well past the limit that stops it.
  const wider = cell < problem.plant.A.length && !isFree ? WIDER.states : WIDER[kind];
  const response = isFree ? stepResponseOf(problem, far.slice(states, states + inputs), cell) : [0];
  // A state may overshoot where its reference can be.
  const driven = kind === 'states' ? Math.max(...response) : response[response.length - 1];
  // An input's reference must also make up for the loads.
  const loaded = kind === 'references' && cell >= states && loads > 0 ? (WIDER.loads * usual) / 2 : 0;
  const stated = problem.file.mpc.stateRange?.[cell] ?? 0;
  return Math.max(wider * usual + loaded, MARGIN * Math.max(stated, Math.min(driven, WIDEST * usual)));
}

export function spansOf(layout: Layout, samples: Samples): Span[] {
  const { problem } = layout;
  const ranges = samples.ranges();
  const given = samples.tuning().map(({ x, references }) => [...x, ...references.flat()]);
  return placesOf(layout).map(({ at, origin }) => {
    const [cell, isState] = [cellOf(problem, at), at < problem.dynamics.states];
    const reach = reachOf(problem, ranges, at);
    const centre = origin === undefined ? ranges[0].centre[cell] : 0;
    const seen = given.map((row) => row[at] - (origin === undefined ? 0 : row[origin]));
    const [least, most] = [Math.min(centre, ...seen), Math.max(centre, ...seen)];
    const lower = centre - Math.max(reach, MARGIN * (centre - least));
    const upper = centre + Math.max(reach, MARGIN * (most - centre));
    const lag = isState ? problem.lags[at - problem.plant.A.length] : undefined;
    if (!lag) return { at, origin, lower, upper };
    // Further out, a limit on its rate could contradict the box.
    const [box, slack] = [inputBox(problem), PAST_INPUT_ROUNDING * (upper - lower)];
    return {
      at,
      lower: Math.max(lower, Math.min(box.lower[lag.input], least) - slack),
      upper: Math.min(upper, Math.max(box.upper[lag.input], most) + slack),
    };
  });
}

function labelOf(problem: Problem, { at, origin }: Place): string {
  const { x, u, d } = dimensionsOf(problem.file.model);
  const { states, inputs, loads } = problem.dynamics;
  const [cell, n] = [cellOf(problem, at), problem.plant.A.length];
  const input = (j: number): string => u.names?.[j].label ?? `u${j}`;
  const measured = cell - states - inputs - (loads - d.count);
  if (measured >= 0) return d.names?.[measured].label ?? `d${measured}`;
  if (cell >= states + inputs) return `load${cell - states - inputs}`;
  if (cell >= states) return `the reference of ${input(cell - states)}`;
  if (cell >= n) return `past ${input(problem.lags[cell - n].input)}`;
  const state = x.names?.[cell].label ?? `x${cell}`;
  if (origin !== undefined) return `${at < states ? '' : 'the preview of '}${state} less its reference`;
  return at < states ? state : `the reference of ${state}`;
}

/** Rounded inwards. What a preview has several of is given once. */
export function describeRange(problem: Problem, spans: readonly Span[]): string {
  const labels = spans.map((span) => labelOf(problem, span));
  return [...new Set(labels)]
    .map((label) => {
      const own = spans.filter((_, j) => labels[j] === label);
      const [lower, upper] = [
        Math.max(...own.map((span) => span.lower)),
        Math.min(...own.map((span) => span.upper)),
      ];
      const step = 10 ** Math.floor(Math.log10((upper - lower) / 20));
      const ends = [Math.ceil(lower / step), Math.floor(upper / step)].map((steps) =>
        significant(steps * step, 9),
      );
      return `${label} ${ends.join(' to ')}`;
    })
    .join(', ');
}

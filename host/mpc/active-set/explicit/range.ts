// The parameters of an explicit solution, and the range that it covers.
import { dimensionsOf } from '../../../controller/model/model.js';
import { significant } from '../../../text/format.js';
import type { Problem } from '../../problem/problem.js';
import { inputBox } from '../../problem/sets.js';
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

/** The range reaches this many times as far as the operating range does, and as the tuning samples do. */
const WIDER = { states: 2, references: 1.25, samples: 1.25 };
/** A past input is within its box, to this share of its range. */
const PAST_INPUT_ROUNDING = 1e-5;
/** Two columns of F are opposite if their sum is within this share of their size. */
const OPPOSITE = 1e-9;

/** An integrator with no limit on it matters only by its distance from its reference, so it may go anywhere. */
export function placesOf(layout: Layout): Place[] {
  const { columns, gainsOn } = layout.condensed();
  const { plant, dynamics } = layout.problem;
  const places = columns.map((at): Place => {
    if (at >= plant.A.length) return { at };
    const origin = dynamics.states + at;
    const [own, reference] = [gainsOn(at), gainsOn(origin)];
    const sum = own.map((value, i) => value + reference[i]);
    return Math.hypot(...sum) <= OPPOSITE * Math.hypot(...own) ? { at, origin } : { at };
  });
  return places.filter(({ at }) => !places.some(({ origin }) => origin === at));
}

/** The cell of [x; u; loads] that a place in [state; references] holds, or is the reference for. */
function cellOf({ dynamics: { states }, objective, plant }: Problem, at: number): number {
  if (at < states) return at;
  const column = (at - states) % objective.width;
  return column < plant.A.length ? column : column - plant.A.length + states;
}

export function spansOf(layout: Layout, samples: Samples): Span[] {
  const { problem } = layout;
  const ranges = samples.ranges();
  const given = samples.tuning().map(({ x, references }) => [...x, ...references.flat()]);
  return placesOf(layout).map(({ at, origin }) => {
    const [cell, isState] = [cellOf(problem, at), at < problem.dynamics.states];
    const reach =
      (isState ? WIDER.states : WIDER.references) * Math.max(...ranges.map(({ far }) => far[cell]));
    const centre = origin === undefined ? ranges[0].centre[cell] : 0;
    const seen = given.map((row) => row[at] - (origin === undefined ? 0 : row[origin]));
    const [least, most] = [Math.min(centre, ...seen), Math.max(centre, ...seen)];
    const lower = centre - Math.max(reach, WIDER.samples * (centre - least));
    const upper = centre + Math.max(reach, WIDER.samples * (most - centre));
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
  const { x, u } = dimensionsOf(problem.file.model);
  const { states, inputs } = problem.dynamics;
  const [cell, n] = [cellOf(problem, at), problem.plant.A.length];
  const input = (j: number): string => u.names?.[j].label ?? `u${j}`;
  if (cell >= states + inputs) return `load ${cell - states - inputs}`;
  if (cell >= states) return `the reference of ${input(cell - states)}`;
  if (cell >= n) return `past ${input(problem.lags[cell - n].input)}`;
  const state = x.names?.[cell].label ?? `x${cell}`;
  if (origin !== undefined) return `${state} less its reference`;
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

// Steady states of a fitted model that its log has visited, for a controller's scenario.
import { SingularMatrixError } from '../../lti/errors.js';
import {
  apply,
  blocks,
  column,
  identity,
  range,
  scale,
  solve,
  subtract,
  zeros,
} from '../../lti/numeric/matrix.js';
import type { Model } from '../fit/model.js';
import type { Span } from '../data/statistics.js';

export interface Point {
  readonly x: number[];
  readonly u: number[];
  readonly y: number[];
}

/** The steady state with the first outputs at `levels`, one for each input; or with the inputs there. */
export function steadyState({ A, B, C, f }: Model, given: 'u' | 'y', levels: number[]): Point {
  const [n, m] = [A.length, levels.length];
  const pinned = given === 'y' ? [C.slice(0, m), zeros(m)] : [zeros(m, n), identity(m)];
  const both = solve(
    blocks([[subtract(identity(n), A), scale(B, -1)], pinned]),
    column([...f, ...levels]),
  ).flat();
  const x = both.slice(0, n);
  return { x, u: both.slice(n), y: apply(C, x) };
}

/** An input is asked to hold a level within this share of its range from the middle; failing that, the next. */
const REACH = [0.45, 0.501];

/** The two ends of a line of steady states within the log's ranges, or nothing if it has none. */
export function visited(model: Model, inputs: Span[], outputs: Span[]): [Point, Point] | undefined {
  const at = (spans: Span[], share: number): number[] => spans.map(({ low, size }) => low + share * size);
  const within = (values: number[], spans: Span[], reach: number): boolean =>
    spans.every(({ low, size }, i) => Math.abs(values[i] - low - size / 2) <= reach * size);
  const shares = range(201).map((i) => i / 200);
  const line = (given: 'u' | 'y'): Point[] => {
    const spans = given === 'u' ? inputs : outputs.slice(0, inputs.length);
    try {
      const [low, high] = [0, 1].map((share) => steadyState(model, given, at(spans, share)));
      return shares.map((share) => between(low, high, share));
    } catch (error) {
      if (error instanceof SingularMatrixError) return [];
      throw error;
    }
  };
  const lines = [line('y'), line('u')];
  // Several outputs that were never steady together may have no common level within their ranges.
  const tries = [
    ...REACH.map((reach) => [reach, 0.501]),
    ...(inputs.length > 1 ? [[REACH[0], Infinity]] : []),
  ];
  for (const [inputReach, outputReach] of tries) {
    const found = lines
      .map((points) =>
        points.filter(({ u, y }) => within(u, inputs, inputReach) && within(y, outputs, outputReach)),
      )
      .find((points) => points.length > 1);
    if (found) return [found[0], found[found.length - 1]];
  }
  return undefined;
}

export function between(from: Point, to: Point, share: number): Point {
  const mix = (key: keyof Point): number[] =>
    from[key].map((value, i) => value + share * (to[key][i] - value));
  return { x: mix('x'), u: mix('u'), y: mix('y') };
}

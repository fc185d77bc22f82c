// Projectors for the sets of a controller file.
import {
  Box,
  Composed,
  Cone,
  Custom,
  HalfSpace,
  Parameter,
  Sphere,
  type InputSet,
  type Projector,
} from '../../../shared/mpc/projectors.js';
import { fieldsOf } from '../../controller/mpc/constraints.js';
import type { ConstraintSpec, Field, SetSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import type { StageConstraint, Problem } from './problem.js';

/** Stands for an open side of a live box, since a sample must be finite. */
const FAR = 1e38;
export const finite = (value: number): number => Math.max(-FAR, Math.min(FAR, value));

/** A field that can change at run time, with a row for each of its constraint's steps. */
export interface LiveField {
  readonly constraint: ConstraintSpec;
  readonly name: string;
  readonly parameter: Parameter;
  /** As for its `StageConstraint`. */
  readonly shift: number;
}

/** The nearest float32 on the side of `value` that `direction` gives, so that a limit survives the wire. */
function inwards(value: number, direction: number): number {
  const near = Math.fround(value);
  if (!Number.isFinite(near) || (near - value) * direction >= 0) return Number.isFinite(near) ? near : value;
  const single = Float32Array.of(near || direction * 2 ** -126);
  if (near !== 0) new Int32Array(single.buffer)[0] += Math.sign(near) * direction;
  return single[0];
}

/** `ease` is the metric in which a half-space measures distance. */
export function projectorFor(
  constraint: ConstraintSpec,
  ease = constraint.indices.map(() => 1),
  live: LiveField[] = [],
): Projector {
  const field = (name: string, rows: Field): Parameter =>
    live.find((other) => other.constraint === constraint && other.name === name)?.parameter ??
    new Parameter(Float64Array.from(rows.flat()), rows[0].length, constraint.steps[0]);
  const build = (set: SetSpec): Projector => {
    switch (set.type) {
      case 'box':
        return new Box(field('lower', set.lower), field('upper', set.upper));
      case 'sphere':
      case 'antiSphere':
        return new Sphere(
          field('center', set.center),
          field('radius', set.radius),
          set.type === 'antiSphere',
        );
      case 'halfSpace':
        return new HalfSpace(field('normal', set.normal), field('offset', set.offset), ease);
      case 'cone':
        return new Cone(field('vertex', set.vertex), field('axis', set.axis), field('mu', set.mu));
      case 'compose':
        return new Composed(set.sets.map(build));
      case 'custom':
        return new Custom(set.project, field('parameters', set.parameters), constraint.indices.length);
    }
  };
  return build(constraint);
}

/** The projectors of one controller. They share the live parameters, so each controller needs its own. */
export class Sets {
  readonly live: LiveField[] = [];

  constructor(private readonly problem: Problem) {
    for (const { spec, shift } of problem.constraints) {
      const [first, last] = spec.steps;
      for (const name of spec.live) {
        const rows = fieldsOf(spec).get(name) ?? [];
        const values = Array.from({ length: last - first + 1 }, (_, i) => (rows[i] ?? rows[0]).map(finite));
        this.live.push({
          constraint: spec,
          name,
          shift,
          parameter: new Parameter(Float64Array.from(values.flat()), rows[0].length, first),
        });
      }
    }
  }

  projector({ spec }: StageConstraint, ease?: number[]): Projector {
    return projectorFor(spec, ease, this.live);
  }

  /** What the applied input goes through: other sets first, then every box, composed or not. */
  inputSets(): InputSet[] {
    const atStart = this.problem.constraints.filter(({ onInputs, spec }) => onInputs && spec.steps[0] === 0);
    const others = atStart
      .filter(({ spec }) => spec.type !== 'box')
      .map((constraint) => ({ indices: constraint.spec.indices, projector: this.projector(constraint) }));
    const liveBoxes = atStart.filter(({ spec }) => spec.type === 'box' && spec.live.length > 0);
    const { lower, upper } = inputBox(this.problem);
    const indices = lower.flatMap((_, j) => (lower[j] > -Infinity || upper[j] < Infinity ? [j] : []));
    const side = (values: number[], direction: number): Parameter => {
      const pinned = (j: number): boolean => inwards(lower[j], 1) > inwards(upper[j], -1);
      return new Parameter(
        Float64Array.from(indices, (j) => (pinned(j) ? values[j] : inwards(values[j], direction))),
        indices.length,
      );
    };
    return [
      ...others,
      ...liveBoxes.map((constraint) => ({
        indices: constraint.spec.indices,
        projector: this.projector(constraint),
      })),
      ...(indices.length > 0 ? [{ indices, projector: new Box(side(lower, 1), side(upper, -1)) }] : []),
    ];
  }
}

/** The intersection of the fixed boxes on the applied input. */
export function inputBox({ constraints, dynamics }: Problem): { lower: number[]; upper: number[] } {
  const [lower, upper] = [-Infinity, Infinity].map((open) => new Array<number>(dynamics.inputs).fill(open));
  const narrow = (set: SetSpec, constraint: ConstraintSpec): void => {
    const { indices, live } = constraint;
    if (set.type === 'compose') set.sets.forEach((part) => narrow(part, constraint));
    if (set.type !== 'box') return;
    indices.forEach((j, i) => {
      if (!live.includes('lower')) lower[j] = Math.max(lower[j], set.lower[0][i]);
      if (!live.includes('upper')) upper[j] = Math.min(upper[j], set.upper[0][i]);
    });
  };
  for (const { spec, onInputs } of constraints) if (onInputs && spec.steps[0] === 0) narrow(spec, spec);
  const empty = lower.findIndex((value, j) => value > upper[j]);
  if (empty >= 0)
    throw new FieldError(
      'mpc.inputConstraints',
      `the boxes leave input ${empty} no value: at least ${lower[empty]}, and at most ${upper[empty]}`,
    );
  return { lower, upper };
}

/** For each component: how large the set is, or Infinity if it does not say. */
export function extentOf(set: SetSpec, count: number): number[] {
  const each = (size: (j: number) => number): number[] =>
    Array.from({ length: count }, (_, j) => size(j) || Infinity);
  switch (set.type) {
    case 'box':
      return each((j) => {
        const [lower, upper] = [set.lower[0][j], set.upper[0][j]];
        return Number.isFinite(upper - lower)
          ? (upper - lower) / 2
          : Math.min(Math.abs(lower), Math.abs(upper));
      });
    case 'sphere':
    case 'antiSphere':
      return each(() => set.radius[0][0]);
    case 'halfSpace':
      return each((j) => Math.abs(set.offset[0][0] / set.normal[0][j]));
    case 'compose':
      return each((j) => Math.min(...set.sets.map((part) => extentOf(part, count)[j])));
    default:
      return each(() => Infinity);
  }
}

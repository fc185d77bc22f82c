// A sample: the measurements, rows of [set point; uRef; d], the live fields, and a schedule's own signal.
import { fieldsOf } from '../controller/mpc/constraints.js';
import { dimensionsOf } from '../controller/model/model.js';
import { givenAt, hasPreview, hasSteadyTargets, rowAt } from '../controller/scenario/references.js';
import type { ConstraintSpec } from '../controller/spec.js';
import { range } from '../lti/numeric/matrix.js';
import type { MpcFile } from './problem/problem.js';
import { finite } from './problem/sets.js';

/** It has a row for each of its constraint's steps, whether or not an input reaches that step. */
export interface SampleField {
  readonly constraint: ConstraintSpec;
  readonly name: string;
  readonly at: number;
  readonly width: number;
}

export interface SampleShape {
  readonly referencesAt: number;
  readonly referenceRows: number;
  readonly referenceWidth: number;
  readonly live: readonly SampleField[];
  readonly scheduleAt?: number;
  readonly size: number;
}

const stepsOf = ({ steps: [first, last] }: ConstraintSpec): number[] =>
  range(last - first + 1).map((i) => first + i);

export function sampleOf(file: MpcFile): SampleShape {
  const { model, mpc, schedule } = file;
  const { x, u, y, d } = dimensionsOf(model);
  const referenceRows = hasPreview(file) ? mpc.horizon + 1 : 1;
  const referenceWidth = (hasSteadyTargets(file) ? y : x).count + u.count + d.count;
  let size = y.count + referenceRows * referenceWidth;
  const live = [
    ...mpc.inputConstraints,
    ...mpc.stateConstraints,
    ...mpc.outputConstraints,
    ...mpc.linearConstraints,
  ].flatMap((constraint) =>
    constraint.live.map((name) => {
      const field = { constraint, name, at: size, width: fieldsOf(constraint).get(name)?.[0].length ?? 0 };
      size += field.width * stepsOf(constraint).length;
      return field;
    }),
  );
  const scheduleAt = schedule?.by.source === 'own' ? size++ : undefined;
  return { referencesAt: y.count, referenceRows, referenceWidth, live, scheduleAt, size };
}

/** Writes what the scenario says of sample t. Live fields that it does not move are left as they are. */
export function completeSample(file: MpcFile, shape: SampleShape, t: number, sample: Float64Array): void {
  const { scenario, schedule } = file;
  for (let row = 0; row < shape.referenceRows; row++) {
    const { setPoint, uRef, d } = givenAt(file, t + row);
    sample.set([...setPoint, ...uRef, ...d], shape.referencesAt + row * shape.referenceWidth);
  }
  for (const { constraint, name, at, width } of shape.live) {
    const rows = scenario?.constraints?.[constraint.name ?? '']?.[name];
    if (rows)
      stepsOf(constraint).forEach((k, i) =>
        sample.set(rowAt(rows, t + k)?.map(finite) ?? [], at + i * width),
      );
  }
  if (schedule && shape.scheduleAt !== undefined)
    sample[shape.scheduleAt] = rowAt(scenario?.schedule, t)?.[0] ?? schedule.designs[0].at;
}

/** Zero measurements, and what holds with no scenario. A scenario only says whether the set point is on the outputs. */
export function restingSampleOf(file: MpcFile, shape: SampleShape): Float64Array {
  const sample = new Float64Array(shape.size);
  const { model } = file.schedule?.designs[0] ?? file;
  const point = model.operatingPoint;
  for (let row = 0; point && row < shape.referenceRows; row++) {
    const setPoint = hasSteadyTargets(file) ? point.y : point.x;
    sample.set([...setPoint, ...point.u, ...point.d], shape.referencesAt + row * shape.referenceWidth);
  }
  for (const { constraint, name, at, width } of shape.live) {
    const rows = fieldsOf(constraint).get(name);
    stepsOf(constraint).forEach((_, i) => sample.set(rowAt(rows, i)?.map(finite) ?? [], at + i * width));
  }
  if (file.schedule && shape.scheduleAt !== undefined) sample[shape.scheduleAt] = file.schedule.designs[0].at;
  return sample;
}

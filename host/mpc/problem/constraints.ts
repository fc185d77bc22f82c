// A controller file's constraints, as sets on the cells of the solver's stages.
import { fieldsOf } from '../../controller/mpc/constraints.js';
import type { ConstraintSpec, ControllerSpec, MpcSpec, SetSpec } from '../../controller/spec.js';
import { add, maxAbs, multiply, range, type Matrix } from '../../lti/numeric/matrix.js';
import type { DeadTime } from './dead-time.js';
import type { NextValue, Stage } from './stage.js';

export interface StageConstraint {
  /** Its steps are the solver's. */
  readonly spec: ConstraintSpec;
  /** Its components' places in a stage's [x; u]. */
  readonly cells: number[];
  readonly onInputs: boolean;
  /** A hard limit on inputs, their rates or mixes of inputs alone. It is kept on an infeasible sample. */
  readonly actuator: boolean;
  /** The user's step k is the solver's k - shift. */
  readonly shift: number;
}

/** A constraint on signals of the next step. */
interface Limit {
  readonly field: string;
  readonly spec: ConstraintSpec;
  readonly values: NextValue[];
  /** Where the signals are states already. */
  readonly cells?: number[];
  readonly actuator?: boolean;
  readonly shift: number;
}

function sliced(set: SetSpec, from: number, count: number): SetSpec {
  if (set.type === 'compose') return { ...set, sets: set.sets.map((part) => sliced(part, from, count)) };
  const fields = [...fieldsOf(set)].map(([name, rows]) => [
    name,
    rows.length > 1 ? rows.slice(from, from + count) : rows,
  ]);
  return { ...set, ...Object.fromEntries(fields) };
}

/** The constraint at the solver's steps, as far as they lie from `least` to `most`. */
function within(spec: ConstraintSpec, shift: number, least: number, most: number): ConstraintSpec[] {
  const [first, last] = [Math.max(spec.steps[0] - shift, least), Math.min(spec.steps[1] - shift, most)];
  if (first > last) return [];
  const set = sliced(spec, first + shift - spec.steps[0], last - first + 1);
  // A user's projector is told the user's step.
  return [{ ...spec, ...(shift === 0 ? set : told(set, shift)), steps: [first, last] }];
}

function told(set: SetSpec, shift: number): SetSpec {
  if (set.type === 'compose') return { ...set, sets: set.sets.map((part) => told(part, shift)) };
  if (set.type !== 'custom') return set;
  const { project } = set;
  return { ...set, project: (w, k, parameters) => project(w, k + shift, parameters) };
}

/** A fixed box falls into one for each key of its components. One that is free on both sides is left out. */
function split(
  spec: ConstraintSpec,
  keyOf: (j: number) => number,
): { spec: ConstraintSpec; members: number[] }[] {
  const all = range(spec.indices.length);
  if (spec.type !== 'box' || spec.live.length > 0) return [{ spec, members: all }];
  const bounded = all.filter((j) => [...spec.lower, ...spec.upper].some((row) => Number.isFinite(row[j])));
  return [...new Set(bounded.map(keyOf))].map((key) => {
    const members = bounded.filter((j) => keyOf(j) === key);
    const keep = (row: number[]): number[] => members.map((j) => row[j]);
    const narrower = {
      indices: keep(spec.indices),
      lower: spec.lower.map(keep),
      upper: spec.upper.map(keep),
    };
    return { spec: { ...spec, ...narrower }, members };
  });
}

/** The outputs gain `offset` times [loads; 1]. */
function limitsOf(mpc: MpcSpec, stage: Stage, offset: Matrix, shared: number): Limit[] {
  const outputs = stage.ofNextOutput(offset);
  const limits = [
    ...mpc.stateConstraints.map((spec, c) => ({
      field: `mpc.stateConstraints[${c}]`,
      spec,
      values: spec.indices.map((i) => stage.rows[i]),
      cells: spec.indices,
      shift: shared,
    })),
    ...mpc.outputConstraints.map((spec, c) => ({
      field: `mpc.outputConstraints[${c}]`,
      spec,
      values: spec.indices.map((i) => outputs[i]),
      shift: shared,
    })),
    ...mpc.linearConstraints.map(({ x, u, ...rest }, c): Limit => {
      const field = `mpc.linearConstraints[${c}]`;
      const spec = rest as ConstraintSpec;
      if (!u) return { field, spec, values: stage.ofNextState(x), shift: shared };
      return { field, spec, values: stage.ofPresent(x, u), shift: -1 };
    }),
  ];
  if (!mpc.rateLimit) return limits;
  const [lower, upper] = [-1, 1].map((sign) => [mpc.rateLimit?.map((limit) => sign * limit) ?? []]);
  const indices = range(stage.inputs);
  const [now, before] = [0, 1].map((age) => indices.map((j) => stage.unit(stage.column(j, age))));
  const spec: ConstraintSpec = { type: 'box', lower, upper, indices, steps: [1, mpc.horizon], live: [] };
  return [
    ...limits,
    { field: 'mpc.rateLimit', spec, values: add(now, before, -1), actuator: true, shift: 0 },
  ];
}

/** Adds to the stage the signals that need a state. Those on inputs come first, and have cells once all are added. */
export function constraintsOf(
  { mpc, adapt }: ControllerSpec & { mpc: MpcSpec },
  stage: Stage,
  offset: Matrix,
  { shared, horizon }: DeadTime,
): { constraints: StageConstraint[]; warnings: string[] } {
  const unreached = new Set<string>();
  // A model that adapts may come to reach what it does not yet.
  const firstReached = (value: NextValue): number => (adapt ? 1 : stage.firstReached(value));
  const onSignals = limitsOf(mpc, stage, offset, shared).flatMap(
    ({ field, spec: whole, values, cells: own, actuator, shift }) => {
      const reached = values.map(firstReached);
      const ofInputs = (j: number): boolean => shift < 0 && maxAbs([values[j].slice(0, stage.size)]) === 0;
      return split(whole, (j) => (ofInputs(j) ? 0 : reached[j])).flatMap(({ spec: part, members }) => {
        // A limit at a step that no input reaches is left out: it could only make the problem infeasible.
        const first =
          part.type === 'halfSpace' && !part.live.includes('normal')
            ? Math.min(...multiply(part.normal, values).map(firstReached))
            : Math.min(...members.map((j) => reached[j]));
        const left = within(part, shift, first, horizon);
        if (left.length === 0 && part.steps[1] === mpc.horizon + Math.min(shift, 0)) unreached.add(field);
        return left.map((spec) => {
          const cells: number[] = [];
          for (const j of members) cells.push(own?.[j] ?? stage.cellFor(values[j], cells));
          return {
            spec,
            cells,
            onInputs: false,
            actuator: actuator ?? (spec.soft === undefined && members.every(ofInputs)),
            shift,
          };
        });
      });
    },
  );
  const onInputs = mpc.inputConstraints
    .flatMap((whole) => split(whole, () => 0))
    .flatMap(({ spec }) => within(spec, 0, 0, horizon - 1))
    .map((spec) => ({
      spec,
      cells: spec.indices.map((j) => stage.rows.length + j),
      onInputs: true,
      actuator: true,
      shift: 0,
    }));
  const warnings = [...unreached].map(
    (field) =>
      `${field} is left out, or a part of it: no input reaches it within the horizon of ${mpc.horizon} samples`,
  );
  return { constraints: [...onInputs, ...onSignals], warnings };
}

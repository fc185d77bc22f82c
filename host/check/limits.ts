// The limits that a controller file states, and how far past one a point is.
import { rowAt } from '../controller/scenario/references.js';
import type { ConstraintSpec, ControllerSpec, ModelSpec, MpcSpec, SetSpec } from '../controller/spec.js';
import type { Signal } from '../design/design.js';
import { apply, dot, range } from '../lti/numeric/matrix.js';

export type Controlled = ControllerSpec & { readonly model: ModelSpec; readonly mpc: MpcSpec };

/** At one step: the state, the outputs, the input and the input before it. */
export type Moment = Readonly<Record<'x' | 'y' | 'u' | 'last', readonly number[]>>;

export interface Limit {
  /** Where the file states it, such as `mpc.stateConstraints[0]`. */
  readonly field: string;
  readonly spec: ConstraintSpec;
  /** Whether it involves the input of its own step, so that its steps start at 0. */
  readonly onInput: boolean;
  /** Whether it involves nothing but the inputs, so that the plant has no say in it. */
  readonly onInputsAlone: boolean;
  /** The components of w. */
  readonly signals: readonly Signal[];
  /** Whether it is on the outputs, to which their offset is added. */
  readonly onOutputs?: boolean;
  /** The vector w that must lie in the set. It is linear in the moment. */
  read(moment: Moment): number[];
}

/** The set lies wholly on one side of a plane, and w on the other. */
export interface Face {
  /** Tells apart the planes of one limit at one step. Undefined for a tangent to a curved set. */
  readonly side?: number;
  /** Which of the limit's distances it bounds: a box has one for each component. */
  readonly part: number;
  /** The component, for a box. */
  readonly component?: number;
  /** The plane is normal . w = level. Its normal points outwards, and has a length of 1. */
  readonly normal: number[];
  readonly level: number;
  /** The distance from w to the plane, above 0. */
  readonly excess: number;
  /** For a half-space: its normal as the file gives it. */
  readonly written?: number[];
  /** The limit's own size, or 0 if it has none. */
  readonly size: number;
}

const PREFIXES = { states: 'x', inputs: 'u', outputs: 'y' } as const;

export function signalOf(
  { names, C }: Pick<ModelSpec, 'names' | 'C'>,
  kind: keyof typeof PREFIXES,
  i: number,
): Signal {
  const own = kind === 'outputs' && !C ? 'states' : kind;
  return { name: `${PREFIXES[own]}${i}`, ...names?.[own]?.[i] };
}

export function limitsOf({ model, mpc }: Controlled): Limit[] {
  const listed = (key: `${'state' | 'input' | 'output'}Constraints`, of: 'x' | 'u' | 'y'): Limit[] =>
    mpc[key].map((spec, i) => ({
      field: `mpc.${key}[${i}]`,
      spec,
      onInput: of === 'u',
      onInputsAlone: of === 'u',
      onOutputs: of === 'y',
      signals: spec.indices.map((j) =>
        signalOf(model, ({ x: 'states', u: 'inputs', y: 'outputs' } as const)[of], j),
      ),
      read: (moment) => spec.indices.map((j) => moment[of][j]),
    }));
  const mixes = mpc.linearConstraints.map((spec, i): Limit => ({
    field: `mpc.linearConstraints[${i}]`,
    spec,
    onInput: spec.u !== undefined,
    onInputsAlone: !spec.x.flat().some(Boolean),
    signals: spec.x.map((_, row) => ({
      name: `${spec.name ?? 'the mix'}${spec.x.length > 1 ? `[${row}]` : ''}`,
    })),
    read: ({ x, u }) => apply(spec.x, x).map((value, row) => value + dot(spec.u?.[row] ?? [], u)),
  }));
  const rates = [mpc.rateLimit ?? []]
    .filter((most) => most.some(Number.isFinite))
    .map((most): Limit => {
      const [lower, upper] = [[most.map((value) => -value)], [most]];
      return {
        field: 'mpc.rateLimit',
        spec: {
          type: 'box',
          lower,
          upper,
          indices: range(most.length),
          steps: [0, mpc.controlHorizon - 1],
          live: [],
        },
        onInput: true,
        onInputsAlone: true,
        signals: most.map((_, j) => {
          const { name, label = name, unit } = signalOf(model, 'inputs', j);
          return { name: `the change in ${label}`, unit };
        }),
        read: ({ u, last }) => u.map((value, j) => value - last[j]),
      };
    });
  return [
    ...listed('inputConstraints', 'u'),
    ...rates,
    ...listed('stateConstraints', 'x'),
    ...listed('outputConstraints', 'y'),
    ...mixes,
  ];
}

/** The simple sets of a constraint. */
export const setsOf = (set: SetSpec): SetSpec[] =>
  set.type === 'compose' ? set.sets.flatMap(setsOf) : [set];

/** `levelOf` takes the unit normal. */
function facing(normal: number[], excess: number, size: number, levelOf: (unit: number[]) => number): Face[] {
  if (!(excess > 0)) return [];
  const length = Math.hypot(...normal);
  const unit = normal.map((value, i) => (length > 0 ? value / length : Number(i === 0)));
  return [{ part: 0, normal: unit, level: levelOf(unit), excess, size }];
}

function coneFaces(w: number[], vertex: number[], axis: number[], mu: number): Face[] {
  const offset = w.map((value, i) => value - vertex[i]);
  const level = (unit: number[]): number => dot(unit, vertex);
  const length = Math.hypot(...axis);
  const along = dot(offset, axis) / length;
  const across = offset.map((value, i) => value - (along * axis[i]) / length);
  const radius = Math.hypot(...across);
  // Behind the vertex, the vertex is the nearest point.
  if (along + mu * radius <= 0) return facing(offset, Math.hypot(...offset), 0, level);
  const normal = across.map((value, i) => value / radius - (mu * axis[i]) / length);
  return facing(normal, (radius - mu * along) / Math.hypot(1, mu), 0, level);
}

function facesOfSet(set: SetSpec, field: (name: string) => number[], w: number[], k: number): Face[] {
  const from = (point: ArrayLike<number>): number[] => w.map((value, i) => value - point[i]);
  switch (set.type) {
    case 'box': {
      const [lower, upper] = [field('lower'), field('upper')];
      const faces: Face[] = [];
      w.forEach((value, i) => {
        if (!(value > upper[i] || value < lower[i])) return;
        const [sign, bound] = value > upper[i] ? [1, upper[i]] : [-1, lower[i]];
        const normal = w.map((_, j) => (j === i ? sign : 0));
        const size = Math.abs(bound) || (upper[i] - lower[i] < Infinity ? upper[i] - lower[i] : 0);
        faces.push({
          side: 2 * i + Number(sign > 0),
          part: i,
          component: i,
          normal,
          level: sign * bound,
          excess: sign * (value - bound),
          size,
        });
      });
      return faces;
    }
    case 'halfSpace': {
      const [normal, [offset]] = [field('normal'), field('offset')];
      const length = Math.hypot(...normal);
      const faces = facing(
        normal,
        (dot(normal, w) - offset) / length,
        Math.abs(offset) / length,
        () => offset / length,
      );
      return faces.map((face) => ({ ...face, side: 0, written: normal }));
    }
    case 'sphere':
    case 'antiSphere': {
      const [offset, [radius]] = [from(field('center')), field('radius')];
      const sign = set.type === 'sphere' ? 1 : -1;
      const level = (unit: number[]): number => dot(unit, field('center')) + sign * radius;
      return facing(
        offset.map((value) => sign * value),
        sign * (Math.hypot(...offset) - radius),
        radius,
        level,
      );
    }
    case 'cone':
      return coneFaces(w, field('vertex'), field('axis'), field('mu')[0]);
    case 'custom': {
      const nearest = Float64Array.from(w);
      set.project(nearest, k, Float64Array.from(field('parameters')));
      return facing(from(nearest), Math.hypot(...from(nearest)), 0, (unit) => dot(unit, nearest));
    }
    case 'compose':
      return setsOf(set).flatMap((part, i) =>
        facesOfSet(part, ownField(part, k, set as ConstraintSpec), w, k).map((face) => ({
          ...face,
          side: face.side === undefined ? undefined : face.side + 2 * w.length * i,
          part: face.part + w.length * i,
        })),
      );
  }
}

const ownField =
  (set: SetSpec, k: number, { steps }: ConstraintSpec) =>
  (name: string): number[] =>
    rowAt((set as unknown as Record<string, number[][]>)[name], k - steps[0]) ?? [];

/** The planes that part w from the limit's set at step k of the horizon from sample t. None if it is inside. */
export function facesOf(
  { scenario }: ControllerSpec,
  { spec }: Limit,
  w: number[],
  t: number,
  k: number,
): Face[] {
  const live = scenario?.constraints?.[spec.name ?? ''];
  const own = ownField(spec, k, spec);
  return facesOfSet(spec, live ? (name) => rowAt(live[name], t + k) ?? own(name) : own, w, k);
}

/** An input moved into each set that holds at step 0, boxes last. Live fields are those of sample t, if it is given. */
export function admitted(file: Controlled, input: readonly number[], t?: number): number[] {
  const u = [...input];
  const sets = file.mpc.inputConstraints
    .filter(({ steps }) => steps[0] === 0)
    .flatMap((spec) => setsOf(spec).map((set) => ({ spec, set })))
    .sort((a, b) => Number(a.set.type === 'box') - Number(b.set.type === 'box'));
  for (const { spec, set } of sets) {
    const w = spec.indices.map((j) => u[j]);
    const live = t === undefined ? undefined : file.scenario?.constraints?.[spec.name ?? ''];
    const field = (name: string): number[] => rowAt(live?.[name], t ?? 0) ?? ownField(set, 0, spec)(name);
    for (const { normal, excess } of facesOfSet(set, field, w, 0))
      spec.indices.forEach((j, i) => (u[j] -= excess * normal[i]));
  }
  return u;
}

/** The input in force before the first sample: the file's, or else the admissible one nearest to 0. */
export const initialInput = (file: Controlled): number[] =>
  file.mpc.initialInput ??
  admitted(
    file,
    file.model.B[0].map(() => 0),
  );

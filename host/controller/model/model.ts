// Reads the `model` section, and gives the sizes of a model's signals.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { delayedByInput, samplesIn } from '../../lti/models/delay.js';
import { dot, maxAbs, width } from '../../lti/numeric/matrix.js';
import { parseDelays } from './delay.js';
import { parseLabel } from '../fields/names.js';
import { parseEquations } from './nonlinear.js';
import type { Section } from '../schema.js';
import {
  checkLength,
  checkLimit,
  ifGiven,
  inputMatrix,
  isRows,
  listOf,
  matrix,
  outputMatrix,
  vector,
  zeros,
  type Size,
} from '../fields/shapes.js';
import type { Label, ModelSpec } from '../spec.js';
import { parseTransferFunctions } from './transfer.js';

type File = Section<'model'>;

export interface Dimensions {
  readonly x: Size;
  readonly u: Size;
  /** What the board measures: the outputs with `model.C`, and otherwise the states. */
  readonly y: Size;
  /** The measured disturbances. */
  readonly d: Size;
}

export function dimensionsOf({ A, B, C, E = [], names }: ModelSpec): Dimensions {
  const x = { count: A.length, of: 'state', names: names?.states };
  return {
    x,
    u: { count: width(B), of: 'input', names: names?.inputs },
    y: C
      ? { count: C.length, of: 'output', names: names?.outputs }
      : { ...x, names: x.names ?? names?.outputs },
    d: { count: width(E), of: 'disturbance', names: names?.disturbances },
  };
}

/** Whether a state of one model can stand for a state of the other. */
export const sameStates = (one: ModelSpec, other: ModelSpec): boolean =>
  one.A.length === other.A.length && one.tf === other.tf;

/** The key that says how a model is written, and the keys that go with it. */
const FORMS: Partial<Record<keyof File, (keyof File)[]>> = {
  arx: ['dt'],
  tf: ['disturbanceTf', 'continuous', 'dt', 'operatingPoint'],
  derivative: ['C', 'output', 'continuous', 'operatingPoint'],
  next: ['C', 'output', 'operatingPoint'],
  A: ['B', 'C', 'D', 'E', 'f', 'continuous', 'dt', 'operatingPoint'],
};

function checkForm(file: File): void {
  const given = (Object.keys(file) as (keyof File)[]).filter(
    (key) => file[key] !== undefined && file[key] !== false,
  );
  const form = (Object.keys(FORMS) as (keyof File)[]).find((key) => given.includes(key));
  if (!form) throw new FieldError('model.A', 'is missing');
  const extra = given.find((key) => ![form, 'delay', 'names', ...(FORMS[form] ?? [])].includes(key));
  if (!extra) return;
  const instead =
    form === 'tf' && extra === 'E' ? '. For measured disturbances give model.disturbanceTf' : '';
  const reason = form === 'A' ? '' : `, which is the whole model${instead}`;
  throw new FieldError(`model.${extra}`, `cannot stand beside model.${form}${reason}`);
}

function isContinuous({ continuous, dt, derivative }: File, sampleTime: number): boolean {
  if (dt === undefined) return continuous ?? derivative !== undefined;
  if (continuous !== undefined && continuous !== (dt === 0))
    throw new FieldError('model.continuous', `is ${continuous}, but model.dt is ${dt}`);
  if (dt > 0 && samplesIn(dt, sampleTime) !== 1)
    throw new FieldError(
      'model.dt',
      `is ${dt} s, but sampleTime is ${sampleTime} s. Give the continuous model instead`,
    );
  return dt === 0;
}

/** The state is [y[k] .. y[k-na+1], u[k-1] .. u[k-nb+1]]. */
function fromArx(a: number[], b: number[], offset: number): ModelSpec {
  const n = a.length + b.length - 1;
  checkLimit('model.arx', n, 'state', LIMITS.states);
  const shifted = (i: number): number[] => (i === a.length ? zeros(n) : zeros(n).with(i - 1, 1));
  return {
    A: zeros(n).map((_, i) => (i === 0 ? [...a, ...b.slice(1)] : shifted(i))),
    B: zeros(n).map((_, i) => [i === 0 ? b[0] : Number(i === a.length)]),
    f: zeros(n).with(0, offset),
    C: [zeros(n).with(0, 1)],
    continuous: false,
    arx: { a, b, offset },
  };
}

function fromMatrices({ A = [], B, E, f, C, D }: File, continuous: boolean): ModelSpec {
  if (B === undefined) throw new FieldError('model.B', 'is missing');
  if (D !== undefined && C === undefined && [D].flat(2).some((entry) => entry !== 0))
    throw new FieldError('model.D', 'needs model.C');

  const n = Array.isArray(A) ? A.length : 1;
  checkLimit('model.A', n, 'state', LIMITS.states);
  if (!isRows(A) && n > 1)
    throw new FieldError('model.A', 'must be a square matrix, written as a list of rows');
  const uneven = isRows(A) ? A.findIndex((row) => row.length !== n) : -1;
  if (isRows(A) && uneven >= 0) {
    const found = `it has ${n} rows, and row ${uneven} has a length of ${A[uneven].length}`;
    throw new FieldError('model.A', `must be square, but ${found}`);
  }
  const x = { count: n, of: 'state' };
  const model = {
    A: matrix('model.A', A, x, x),
    B: inputMatrix('model.B', B, x, 'input'),
    E: ifGiven(E, (E) => inputMatrix('model.E', E, x, 'disturbance')),
    f: vector('model.f', f ?? zeros(n), x),
    C: ifGiven(C, (C) => outputMatrix('model.C', C, x)),
    continuous,
  };
  const { u, y } = dimensionsOf(model);
  const feedthrough = ifGiven(D, (D) => (D === 0 ? undefined : matrix('model.D', D, y, u)));
  return { ...model, D: model.C && feedthrough };
}

/** A linear model with an operating point is one of deviations from it. This gives it in absolute units. */
function about(model: ModelSpec, point: File['operatingPoint']): ModelSpec {
  if (!point) return model;
  if (model.f.some(Boolean))
    throw new FieldError('model.f', 'cannot stand beside model.operatingPoint, which sets it');
  const sizes = dimensionsOf(model);
  const [x, u, d, given] = (['x', 'u', 'd', 'y'] as const).map((key) => {
    const field = `model.operatingPoint.${key}`;
    const values = vector(field, point[key] ?? zeros(sizes[key].count), sizes[key]);
    if (values.includes(null))
      throw new FieldError(field, 'has null, but only model.derivative or model.next can say what it is');
    return values as number[];
  });
  const { A, B, C, D, E, continuous } = model;
  if (point.y !== undefined && !C) throw new FieldError('model.operatingPoint.y', 'needs model.C');
  const own = C?.map((row, i) => dot(row, x) + dot(D?.[i] ?? [], u)) ?? x;
  const y = point.y === undefined ? own : given;
  return {
    ...model,
    f: x.map((value, i) => (continuous ? 0 : value) - dot(A[i], x) - dot(B[i], u) - dot(E?.[i] ?? [], d)),
    offset: C && y.map((value, i) => value - own[i]),
    operatingPoint: { x, u, d, y },
  };
}

function parseNames(file: NonNullable<File['names']>): ModelSpec['names'] {
  const lists = Object.entries(file).flatMap(([key, texts]): [string, Label[]][] => {
    if (texts === undefined) return [];
    const labels = listOf(texts).map((text, i) => parseLabel(`model.names.${key}[${i}]`, text));
    const twice = labels.find(({ label }, i) => labels.findIndex((other) => other.label === label) < i);
    if (twice) throw new FieldError(`model.names.${key}`, `has "${twice.label}" twice`);
    return [[key, labels]];
  });
  return Object.fromEntries(lists);
}

/** `section` is where `tf` and `delay` stand, for messages. */
export function parseModel(file: File, sampleTime = 1, section = 'model'): ModelSpec {
  checkForm(file);
  const { arx, tf, disturbanceTf, operatingPoint } = file;
  const timing = { sampleTime, continuous: isContinuous(file, sampleTime) };
  const { continuous } = timing;
  const names = ifGiven(file.names, parseNames);
  const delaysOf = (count: number): number[] | undefined =>
    ifGiven(file.delay, (delay) => parseDelays(`${section}.delay`, delay, { count, of: 'input' }, timing));

  let model: ModelSpec;
  if (tf) {
    const { D, ...realised } = parseTransferFunctions(
      `${section}.tf`,
      { tf, disturbanceTf },
      timing,
      delaysOf,
    );
    const f = zeros(realised.A.length);
    model = about({ ...realised, D: maxAbs(D) > 0 ? D : undefined, f, continuous, tf: true }, operatingPoint);
  } else if (arx) model = fromArx(listOf(arx.a), listOf(arx.b), arx.offset ?? 0);
  else if (file.A === undefined) model = parseEquations(file, names);
  else model = about(fromMatrices(file, continuous), operatingPoint);

  const { x, u, y, d } = dimensionsOf(model);
  for (const [key, size] of [
    ['states', x],
    ['inputs', u],
    ['outputs', y],
    ['disturbances', d],
  ] as const)
    checkLength(`model.names.${key}`, names?.[key]?.length ?? size.count, 'name', size);
  const delay = delaysOf(u.count);
  return { ...(delay && !tf ? withDelays(model, delay) : model), delay, names };
}

/** The model with one dead time for each input. */
export function withDelays(model: ModelSpec, delay: number[]): ModelSpec {
  const { y, u } = dimensionsOf(model);
  const D = model.D ?? zeros(y.count).map(() => zeros(u.count));
  return { ...model, delay, delayed: delayedByInput(model.B, D, delay) };
}

// A model written as its equations: the operating point, and the tangent there.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { jacobian } from '../../lti/numeric/jacobian.js';
import { apply, block, dot, range } from '../../lti/numeric/matrix.js';
import { trim } from '../../lti/numeric/trim.js';
import { brief, significant } from '../../text/format.js';
import { nameAt } from '../fields/names.js';
import type { Section } from '../schema.js';
import {
  checkLimit,
  ifGiven,
  listOf,
  outputMatrix,
  plural,
  vector,
  zeros,
  type Size,
} from '../fields/shapes.js';
import type { Equations, ModelSpec } from '../spec.js';

const POINT = 'model.operatingPoint';
/** An equation holds if its terms cancel to this share of their size: a point may be typed to three digits. */
const BALANCE = 2e-3;
/** Without a guess, every unknown starts from each of these in turn. */
const STARTS = [1, 0.01, 100, 0, -1];

/** A function of the user's, held to returning `count` numbers. */
export function returning<T extends unknown[]>(
  field: string,
  { count, of }: Size,
  call: (...values: T) => unknown,
): (...values: T) => number[] {
  return (...values) => {
    const result = call(...structuredClone(values)) as ArrayLike<unknown> | undefined;
    const list = Array.from(result ?? []);
    if (list.length === count && list.every((value) => typeof value === 'number')) return list;
    const found = list.length > 0 ? `[${list.map(String).join(', ').slice(0, 80)}]` : String(result);
    throw new FieldError(
      field,
      `must return a list of ${plural(count, 'number')}, one for each ${of}, but gave ${found}`,
    );
  };
}

/** Equations in z = [x; u; d] that are zero at the operating point, and what each says when it is not. */
interface Balance {
  residual(z: number[]): number[];
  describe(i: number, value: number): string;
}

/** What keeps z from being an operating point, if anything. */
function imbalance({ residual, describe }: Balance, z: number[]): string | undefined {
  const values = residual(z);
  const terms = jacobian(residual, z).map((row) =>
    dot(
      row.map((slope) => Math.abs(slope) || 0),
      z.map(Math.abs),
    ),
  );
  const i = values.findIndex((value, i) => !(Math.abs(value) <= BALANCE * terms[i]));
  return i < 0 ? undefined : describe(i, values[i]);
}

interface Found {
  readonly z: number[];
  readonly isolated: boolean;
  readonly fault?: string;
}

/** Fills in the nulls of `known`. Of several answers, as for a current that is squared, the positive one is taken. */
function search(balance: Balance, known: (number | null)[], guess: (number | undefined)[]): Found {
  const free = range(known.length).filter((j) => known[j] === null);
  const unguessed = free.filter((j) => guess[j] === undefined);
  const filled = (values: number[]): number[] => known.map((value, j) => value ?? values[free.indexOf(j)]);
  if (free.length === 0) return { z: filled([]), isolated: true, fault: imbalance(balance, filled([])) };
  const demerits = ({ z, fault }: Found): number =>
    fault ? Infinity : unguessed.filter((j) => z[j] < 0).length;
  const tried: Found[] = [];
  for (const start of unguessed.length > 0 ? STARTS : [0]) {
    const { z, isolated } = trim(
      (values) => balance.residual(filled(values)),
      free.map((j) => guess[j] ?? start),
    );
    tried.push({ z: filled(z), isolated, fault: imbalance(balance, filled(z)) });
    if (demerits(tried[tried.length - 1]) === 0) break;
  }
  return tried.reduce((best, found) => (demerits(found) < demerits(best) ? found : best));
}

function signalCount(file: Section<'model'>, key: 'x' | 'u', names: ModelSpec['names']): Size {
  const [of, labels] = key === 'x' ? ['state', names?.states] : ['input', names?.inputs];
  const point = file.operatingPoint;
  const example = point?.guess?.[key] ?? point?.[key];
  const count = labels?.length ?? ifGiven(example, listOf)?.length;
  if (count === undefined)
    throw new FieldError(
      `${POINT}.${key}`,
      `is missing: give a value for each ${of}, or null to have it found`,
    );
  checkLimit(`${POINT}.${key}`, count, of, key === 'x' ? LIMITS.states : LIMITS.inputs);
  return { count, of, names: labels };
}

export function parseEquations(file: Section<'model'>, names: ModelSpec['names']): ModelSpec {
  const { derivative, next, operatingPoint: point } = file;
  const continuous = derivative !== undefined;
  const field = continuous ? 'model.derivative' : 'model.next';
  if (!point)
    throw new FieldError(
      POINT,
      `is missing: say where to linearise ${field}, such as { x: [0, 0], u: [null] }`,
    );
  if (file.output && file.C !== undefined)
    throw new FieldError('model.output', 'cannot stand beside model.C');
  const [x, u] = [signalCount(file, 'x', names), signalCount(file, 'u', names)];
  const [n, m] = [x.count, u.count];
  const d = ifGiven(point.d, listOf) ?? zeros(names?.disturbances?.length ?? 0);
  const entries = (key: 'x' | 'u', size: Size): (number | null)[] =>
    vector(`${POINT}.${key}`, point[key] ?? zeros(size.count).map(() => null), size);
  const guesses = (key: 'x' | 'u', size: Size): (number | undefined)[] =>
    vector(`${POINT}.guess.${key}`, point.guess?.[key] ?? zeros(size.count).map(() => undefined), size);
  const known = [...entries('x', x), ...entries('u', u), ...d];
  const guess = [...guesses('x', x), ...guesses('u', u)];

  const C = ifGiven(file.C, (C) => outputMatrix('model.C', C, x));
  const trial = ifGiven(file.output, (output) => output(range(n).map((i) => known[i] ?? guess[i] ?? 1)));
  const y = {
    count: file.output ? (trial?.length ?? 1) : (C?.length ?? n),
    of: 'output',
    names: names?.outputs,
  };
  const equations: Equations = {
    advance: returning(field, x, (derivative ?? next) as Equations['advance']),
    output: ifGiven(file.output, (output) => returning('model.output', y, output)),
  };
  const advance = (z: number[]): number[] =>
    equations.advance(z.slice(0, n), z.slice(n, n + m), z.slice(n + m));
  const output = equations.output ?? ((state: number[]): number[] => (C ? apply(C, state) : state));
  const wanted = ifGiven(point.y, (values) => vector(`${POINT}.y`, values, y)) ?? [];
  const held = range(wanted.length).filter((i) => wanted[i] !== null);
  const balance: Balance = {
    residual: (z) => [
      ...advance(z).map((value, i) => (continuous ? value : value - z[i])),
      ...held.map((i) => output(z.slice(0, n))[i] - (wanted[i] ?? 0)),
    ],
    describe: (i, value) =>
      i >= n
        ? `${nameAt(y, held[i - n])} is ${significant(value)} from its value in y`
        : Number.isNaN(value)
          ? `${field} gives NaN for ${nameAt(x, i)}`
          : `${nameAt(x, i)} changes by ${significant(value)} a ${continuous ? 'second' : 'sample'}`,
  };

  const { z, isolated, fault } = search(balance, known, guess);
  const at = `x = [${brief(z.slice(0, n))}] and u = [${brief(z.slice(n, n + m))}]`;
  if (fault && known.includes(null))
    throw new FieldError(
      POINT,
      `has no equilibrium that could be found: at ${at}, ${fault}. If there is one, give a "guess" near it`,
    );
  if (fault) {
    const other = search(
      balance,
      known.map((value, j) => (j >= n && j < n + m ? null : value)),
      [],
    );
    const inputs = other.z.slice(n, n + m).map((value) => significant(value, 6));
    const hint = other.fault
      ? ''
      : `. u = [${inputs.join(', ')}] would hold it; write null for a value to have it found`;
    throw new FieldError(POINT, `is no equilibrium: ${fault}${hint}`);
  }
  if (!isolated)
    throw new FieldError(
      POINT,
      `leaves too much open: ${at} is one of many equilibria. Give more of x, u or y`,
    );

  const state = z.slice(0, n);
  const J = jacobian(advance, z);
  const H = equations.output && jacobian(equations.output, state);
  if (![...J, ...(H ?? [])].flat().every(Number.isFinite))
    throw new FieldError(
      POINT,
      `is at ${at}, where the model has no finite slope. Move it inside the model's range`,
    );
  return {
    A: block(J, 0, 0, n, n),
    B: block(J, 0, n, n, m),
    E: d.length > 0 ? block(J, 0, n + m, n, d.length) : undefined,
    f: advance(z).map((value, i) => value - dot(J[i], z)),
    C: H ?? C,
    offset: H && output(state).map((value, i) => value - dot(H[i], state)),
    continuous,
    equations,
    operatingPoint: { x: state, u: z.slice(n, n + m), d, y: output(state) },
  };
}

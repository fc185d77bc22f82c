// A parsed controller remembers how it was written, so that it, a changed copy or a section can be read again.
import { isDeepStrictEqual } from 'node:util';
import { LIMITS } from '../../limits.js';
import type { ControllerSpec } from '../spec.js';

/** It is enumerable, so that it survives `{ ...spec }`. */
const WRITTEN = Symbol('as written');

type Fields = Record<string, unknown>;
type Marked = Fields & { [WRITTEN]?: () => { written: Fields; parsed: Fields } };

const isPlain = (value: unknown): value is Marked =>
  typeof value === 'object' &&
  value !== null &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value));

const mapFields = (fields: Fields, map: (value: unknown, key: string) => unknown): Fields =>
  Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, map(value, key)]));

/** A copy that later changes do not reach. Functions stay themselves. */
function frozen(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(frozen);
  return isPlain(value) ? mapFields(value, frozen) : value;
}

function marked(parsed: unknown, snapshot: unknown, written: unknown): unknown {
  if (
    Array.isArray(parsed) &&
    Array.isArray(written) &&
    parsed.length === written.length &&
    isPlain(parsed[0])
  )
    return parsed.map((item, i) => marked(item, (snapshot as unknown[])[i], written[i]));
  if (!isPlain(parsed) || !isPlain(written)) return parsed;
  const origin = { written, parsed: snapshot as Fields };
  const fields = mapFields(parsed, (value, key) => marked(value, origin.parsed[key], written[key]));
  return { ...fields, [WRITTEN]: () => origin };
}

/** A spec that can be given back. Its model says its own sample time, and its paths hold from any folder. */
export function remembering(spec: ControllerSpec, value: unknown): ControllerSpec {
  const { name, sampleTime, model, scenario } = spec;
  const file = asWritten(value) as { scenario?: object };
  const data = scenario?.data === undefined ? {} : { scenario: { ...file.scenario, data: scenario.data } };
  const timed = { ...spec, model: model && { ...model, dt: model.continuous ? 0 : sampleTime } };
  return marked(timed, frozen(timed), frozen({ ...file, name, ...data })) as ControllerSpec;
}

/** `value` with each parsed part as it was written, but for the fields that have been changed since. */
export function asWritten(value: unknown, depth = 0): unknown {
  const inner = (item: unknown): unknown => asWritten(item, depth + 1);
  // A controller that holds itself is left for the schema to refuse.
  if (depth > LIMITS.nesting) return value;
  if (Array.isArray(value)) return isPlain(value[0]) ? value.map(inner) : value;
  if (!isPlain(value)) return value;
  const origin = value[WRITTEN]?.();
  if (!origin) {
    const fields = mapFields(value, inner);
    return Object.keys(fields).every((key) => Object.is(fields[key], value[key])) ? value : fields;
  }
  const file = { ...origin.written };
  for (const key of Object.keys({ ...origin.parsed, ...value })) {
    if (isDeepStrictEqual(frozen(value[key]), origin.parsed[key])) continue;
    file[key] = inner(value[key]);
  }
  return Object.fromEntries(Object.entries(file).filter(([, field]) => field !== undefined));
}

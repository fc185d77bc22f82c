// Turns what the schema found into one plain sentence about one field.
import type * as z from 'zod';
import { FieldError } from '../../errors.js';
import { didYouMean } from '../../text/suggest.js';

type Issue = z.core.$ZodIssue;
type Path = readonly PropertyKey[];

export const fieldName = (path: Path): string =>
  path.map((key, i) => (typeof key === 'number' ? `[${key}]` : `${i ? '.' : ''}${String(key)}`)).join('') ||
  'the controller';

const KINDS: Record<string, string> = {
  int: 'a whole number',
  array: 'a list',
  tuple: 'a list',
  object: 'an object',
  record: 'an object',
  boolean: 'true or false',
  string: 'text',
};
const kind = (expected: string): string => KINDS[expected] ?? `a ${expected}`;

function show(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (ArrayBuffer.isView(value)) return 'a typed array (use Array.from)';
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'string') return `the text ${JSON.stringify(value.slice(0, 40))}`;
  return value && typeof value === 'object' ? 'an object' : String(value);
}

const valueAt = (root: unknown, path: Path): unknown =>
  path.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], root);

/** A union's alternatives all failed: follow those that got deepest, and of them the one with fewest faults. */
function flatten(issue: Issue, prefix: Path): Issue[] {
  const path = [...prefix, ...issue.path];
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{ ...issue, path }];
  const branches = issue.errors.map((issues) => issues.slice(0, 100).flatMap((one) => flatten(one, path)));
  // A list that is only too long was meant as that alternative.
  const tooLong = branches.find((issues) => issues.every(({ code }) => code === 'too_big'));
  if (tooLong) return tooLong;
  const depth = ([first]: Issue[]): number => first.path.length + (first.code === 'invalid_type' ? 0 : 0.5);
  const fitting = branches.filter((issues) => depth(issues) > path.length);
  if (fitting.length > 0) return fitting.sort((a, b) => depth(b) - depth(a) || a.length - b.length)[0];
  const kinds = branches.map(([first]) => kind((first as z.core.$ZodIssueInvalidType).expected));
  return [{ code: 'custom', path, message: '', params: { expected: [...new Set(kinds)].join(' or ') } }];
}

function wrongKind(expected: string, value: unknown): string {
  if (value === undefined) return 'is missing';
  if (typeof value === 'number' && !Number.isFinite(value)) return `must be a finite number, but is ${value}`;
  return `must be ${expected}, but is ${show(value)}`;
}

function oneOf(options: readonly unknown[], value: unknown): string {
  const names = options.map(String);
  const found = value === undefined ? 'is missing' : `is ${show(value)}`;
  return `must be one of ${names.join(', ')}, but ${found}${didYouMean(String(value), names)}`;
}

function reasonOf(issue: Issue, value: unknown): string {
  switch (issue.code) {
    case 'invalid_type':
      return wrongKind(kind(issue.expected), value);
    case 'too_small':
      if (typeof value === 'number')
        return `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}, but is ${value}`;
      return issue.minimum === 1 ? 'is empty' : `needs ${issue.minimum} entries`;
    case 'too_big':
      if (typeof value === 'number')
        return `must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}, but is ${value}`;
      return `has a length of ${(value as unknown[]).length}; the limit is ${issue.maximum}`;
    case 'invalid_value':
      return issue.values.length > 1 ? oneOf(issue.values, value) : issue.message;
    case 'invalid_union':
      return 'options' in issue && issue.options ? oneOf(issue.options, value) : issue.message;
    case 'custom':
      return issue.params ? wrongKind(issue.params.expected, value) : issue.message;
    default:
      return issue.message;
  }
}

/** The keys that the schema knows in the object at `path`. */
function keysAt(schema: z.core.$ZodType, path: Path, value: unknown): string[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  const inner = (child?: z.core.$ZodType): string[] =>
    child ? keysAt(child, path.slice(1), valueAt(value, path.slice(0, 1))) : [];
  if (def.type === 'optional') return keysAt(def.innerType, path, value);
  if (def.type === 'array') return inner(def.element);
  if (def.type === 'record') return inner(def.valueType);
  if (def.type === 'object') return path.length ? inner(def.shape[String(path[0])]) : Object.keys(def.shape);
  if (def.type !== 'union') return [];
  const type = valueAt(value, ['type']) as string;
  return def.options
    .filter((option) => option._zod.propValues?.type?.has(type) ?? true)
    .flatMap((option) => keysAt(option, path, value));
}

/** The fault to report. A misspelt key comes first, as it often explains a missing one. */
export function firstFault(error: z.ZodError, schema: z.ZodType, root: unknown): FieldError {
  const issues = error.issues.slice(0, 100).flatMap((issue) => flatten(issue, []));
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (issue.code !== 'unrecognized_keys')
    return new FieldError(fieldName(issue.path), reasonOf(issue, valueAt(root, issue.path)));
  const known = [...new Set(keysAt(schema, issue.path, root))];
  const hint = didYouMean(issue.keys[0], known) || `. The keys here are ${known.join(', ')}`;
  return new FieldError(fieldName([...issue.path, issue.keys[0]]), `is not a known key${hint}`);
}

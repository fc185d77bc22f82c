// Expands the shorthands for vectors and matrices, and checks their sizes.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { Label, Rows, SeriesFile } from './schema-parts.js';

export type Written<T = number> = T | T[] | T[][];

/** A length, and what it counts. */
export interface Size {
  readonly count: number;
  readonly of: string;
  readonly names?: readonly Label[];
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
export const zeros = (length: number): number[] => new Array<number>(length).fill(0);
export const isRows = <T>(value: Written<T>): value is T[][] =>
  Array.isArray(value) && Array.isArray(value[0]);
export const listOf = <T>(value: T | T[]): T[] => (Array.isArray(value) ? value : [value]);

/** `convert(value)`, if there is a value. */
export function ifGiven<T, R>(value: T | undefined, convert: (value: T) => R): R | undefined {
  return value === undefined ? undefined : convert(value);
}

export function checkLength(field: string, length: number, noun: string, { count, of, names }: Size): void {
  if (length === count) return;
  const which = names ? ` (${names.map(({ label }) => label).join(', ')})` : '';
  throw new FieldError(field, `has ${plural(length, noun)}, but needs ${count}, one for each ${of}${which}`);
}

export function checkLimit(field: string, count: number, noun: string, limit: number): void {
  if (count > limit) throw new FieldError(field, `has ${plural(count, noun)}; the limit is ${limit}`);
}

export function vector<T>(field: string, value: T | T[], size: Size): T[] {
  checkLength(field, listOf(value).length, 'value', size);
  return listOf(value);
}

/** A vector, for which one bare value stands for every component. */
export function each<T>(field: string, value: T | T[], size: Size): T[] {
  return Array.isArray(value) ? vector(field, value, size) : new Array<T>(size.count).fill(value);
}

/** A flat list is one row where one row is wanted, and otherwise one column. */
export function matrix(field: string, value: Written, rows: Size, columns: Size): Rows {
  if (!isRows(value)) {
    if (rows.count === 1) return [vector(field, value, columns)];
    if (columns.count === 1) return vector(field, value, rows).map((entry) => [entry]);
    throw new FieldError(field, `must be a ${rows.count}x${columns.count} matrix, written as a list of rows`);
  }
  checkLength(field, value.length, 'row', rows);
  value.forEach((row, i) => checkLength(`${field}[${i}]`, row.length, 'column', columns));
  return value;
}

/** A matrix with a row for each state, and as many columns as were written. */
export function inputMatrix(field: string, value: Written, x: Size, of: string): Rows {
  const count = isRows(value) ? value[0].length : x.count === 1 ? listOf(value).length : 1;
  checkLimit(field, count, of, LIMITS.inputs);
  return matrix(field, value, x, { count, of });
}

/** A matrix with as many rows as were written. */
export function outputMatrix(field: string, value: Written, columns: Size): Rows {
  const count = isRows(value) ? value.length : columns.count === 1 ? listOf(value).length : 1;
  checkLimit(field, count, 'output', LIMITS.outputs);
  return matrix(field, value, { count, of: 'output' }, columns);
}

/** A square matrix, its diagonal, or one number for a multiple of the identity. */
export function square(field: string, value: Written, size: Size): Rows {
  if (isRows(value)) return matrix(field, value, size, size);
  return each(field, value, size).map((entry, i) => zeros(size.count).with(i, entry));
}

/** One vector, a row a sample, or values that each hold from sample `at` on. */
export function series(field: string, value: SeriesFile, size: Size): Rows {
  const items = listOf<SeriesFile | Extract<SeriesFile, unknown[]>[number]>(value);
  if (typeof items[0] === 'number') {
    if (size.count === 1 && items.length > 1) {
      const hint = `For a value a sample, write rows: [[${items[0]}], [${items[1]}], ...]`;
      throw new FieldError(field, `has ${items.length} values, but there is one ${size.of}. ${hint}`);
    }
    return [vector(field, items as number[], size)];
  }
  if (Array.isArray(items[0])) return (items as Rows).map((row, t) => vector(`${field}[${t}]`, row, size));
  const rows: Rows = [];
  (items as { at: number; value: number | number[] }[]).forEach(({ at, value }, i) => {
    if (i === 0 && at !== 0) throw new FieldError(`${field}[0].at`, 'must be 0, to give the first value');
    if (at < rows.length) throw new FieldError(`${field}[${i}].at`, 'must be later than the one before');
    while (rows.length < at) rows.push(rows[rows.length - 1]);
    rows.push(vector(`${field}[${i}].value`, value, size));
  });
  return rows;
}

export function checkOrder(field: string, lower: number[], upper: number[]): void {
  const i = lower.findIndex((value, i) => value > upper[i]);
  if (i >= 0)
    throw new FieldError(field, `lower is above upper in component ${i}: ${lower[i]} > ${upper[i]}`);
}

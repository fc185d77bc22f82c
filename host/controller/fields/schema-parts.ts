// What the schemas of the controller file's sections are built from.
import * as z from 'zod';
import { LIMITS } from '../../limits.js';

export type Rows = number[][];

/** A signal's name and unit. */
export interface Label {
  readonly label: string;
  readonly unit?: string;
}

export const number = z.number();
export const positive = z.number().positive();
export const size = z.number().nonnegative();
export const whole = (low: number, high: number): z.ZodInt => z.int().min(low).max(high);
export const list = <T extends z.ZodType>(item: T): z.ZodArray<T> => z.array(item).min(1);
export const oneOrList = <T extends z.ZodType>(item: T): z.ZodUnion<readonly [T, z.ZodArray<T>]> =>
  z.union([item, list(item)]);
export const callback = <F>(): z.ZodCustom<F, F> =>
  z.custom<F>((value) => typeof value === 'function', 'must be a function, in a .ts or .js controller');

export const vector = oneOrList(number);
export const matrix = z.union([number, list(number), list(list(number))]);
export const weight = matrix;
export const orNull = (none: number, item = number): z.ZodType<number | null> =>
  z.preprocess((value) => (value === none ? null : value), item.nullable());
export const [lower, upper] = [orNull(-Infinity), orNull(Infinity)];
export const sample = whole(0, LIMITS.referenceRows - 1);
export const series = z.union([...matrix.options, list(z.strictObject({ at: sample, value: vector }))]);
/** A place in a list, counted from 0, or the name of what stands there. */
export const index = z.union([z.string().min(1), z.int().nonnegative()]);

export type SeriesFile = z.output<typeof series>;

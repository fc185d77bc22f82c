// A value is either the JavaScript value itself, known now, or a `Dynamic` that the board will compute.
import type { Condition, Operand, Site, Temp } from '../ir.js';

export const INT_MIN = -(2 ** 31);
export const INT_MAX = 2 ** 31 - 1;
export const UINT_MAX = 2 ** 32 - 1;
/** Fixed-point results that may exceed this are computed as floats instead. */
export const FIXED_MAX = 31;

/** How a number is held, and the range that it cannot leave. */
export interface Shape {
  readonly kind: 'bool' | 'int' | 'fixed' | 'float';
  readonly lo: number;
  readonly hi: number;
}

export const BOOL: Shape = { kind: 'bool', lo: 0, hi: 1 };
export const INT: Shape = { kind: 'int', lo: INT_MIN, hi: INT_MAX };
export const UINT: Shape = { kind: 'int', lo: 0, hi: UINT_MAX };
export const FLOAT: Shape = { kind: 'float', lo: -Infinity, hi: Infinity };

/** A whole number within [lo, hi] that may not fit 32 bits, or may be NaN. */
export interface Wide {
  readonly is: 'wide';
  readonly lo: number;
  readonly hi: number;
  /** The value modulo 2^32, and as a float that may have lost its low bits. */
  readonly low: Temp;
  readonly rough: Operand;
  /** 0 where the value is NaN, and otherwise 1. */
  readonly valid?: Operand;
  readonly site?: Site;
}

/** How a value came about, where a later operation can do better by starting from there. */
export type Derivation =
  | Wide
  | { readonly is: 'sum' | 'product' | 'max'; readonly of: Dynamic; readonly constant: number }
  | { readonly is: 'bits' | 'sqrt'; readonly of: Dynamic }
  /** A float made by adding and multiplying integers, and its value modulo 2^32. */
  | { readonly is: 'whole'; readonly low: Temp }
  | { readonly is: 'test'; readonly condition: Condition };

export class Dynamic implements Shape {
  readonly kind: Shape['kind'];
  readonly lo: number;
  readonly hi: number;

  constructor(
    readonly temp: Temp,
    { kind, lo, hi }: Shape,
    readonly derivation?: Derivation,
  ) {
    this.kind = kind;
    this.lo = lo;
    this.hi = hi;
  }
}

/** The types that a variant can have. Those that hold a number come first. */
export const Tag = { number: 0, boolean: 1, undefined: 2, null: 3 } as const;
export type Tag = (typeof Tag)[keyof typeof Tag];
export const TAG: Shape = { kind: 'int', lo: Tag.number, hi: Tag.null };

/** A value whose type depends on the path taken, such as a variable that only one path has set. */
export class Variant {
  constructor(
    readonly tag: Dynamic,
    /** What the tag can be, in ascending order. */
    readonly tags: readonly Tag[],
    /** The number or the boolean. It means nothing while the tag says undefined or null. */
    readonly payload: Numeric,
  ) {}

  get mayBeMissing(): boolean {
    return this.tags.some((tag) => tag >= Tag.undefined);
  }
}

/** What a variable holds where paths that gave it different objects meet. */
export const CONFLICT = Symbol('conflict');

export type Value = unknown;
export type Numeric = number | boolean | Dynamic;

export function isNumeric(value: Value): value is Numeric {
  return typeof value === 'number' || typeof value === 'boolean' || value instanceof Dynamic;
}

export const isNullish = (value: Value): value is undefined | null => value === undefined || value === null;

/** The types that a value may have; none for what a variant cannot hold. */
export function tagsOf(value: Value): readonly Tag[] {
  if (value instanceof Variant) return value.tags;
  if (isNumeric(value)) return [shapeOf(value).kind === 'bool' ? Tag.boolean : Tag.number];
  return value === undefined ? [Tag.undefined] : value === null ? [Tag.null] : [];
}

export const tagOf = (value: Value): Numeric => (value instanceof Variant ? value.tag : tagsOf(value)[0]);

/** The number or boolean in a value, if it can hold one. */
export function payloadOf(value: Value): Numeric | undefined {
  if (value instanceof Variant) return value.tags[0] < Tag.undefined ? value.payload : undefined;
  return isNumeric(value) ? value : undefined;
}

export const joinTags = (lists: readonly (readonly Tag[])[]): Tag[] => [...new Set(lists.flat())].sort();

export const isInteger = ({ kind }: Shape): boolean => kind === 'int' || kind === 'bool';

export const wideOf = (value: Numeric): Wide | undefined =>
  value instanceof Dynamic && value.derivation?.is === 'wide' ? value.derivation : undefined;

export function fitsInteger(lo: number, hi: number): boolean {
  return (lo >= INT_MIN && hi <= INT_MAX) || (lo >= 0 && hi <= UINT_MAX);
}

export function shapeOf(value: Numeric): Shape {
  if (value instanceof Dynamic) return value;
  if (typeof value === 'boolean') return BOOL;
  const integer = Number.isInteger(value) && fitsInteger(value, value) && !Object.is(value, -0);
  return { kind: integer ? 'int' : 'float', lo: value, hi: value };
}

/** Whether fixed point can hold it: it is fixed point already, or a small constant. */
export function suitsFixed({ kind, lo, hi }: Shape): boolean {
  return kind === 'fixed' || (lo === hi && Math.abs(lo) <= FIXED_MAX);
}

/** The narrowest shape that holds all of `shapes`. */
export function union(shapes: readonly Shape[]): Shape {
  const lo = Math.min(...shapes.map((shape) => shape.lo));
  const hi = Math.max(...shapes.map((shape) => shape.hi));
  if (shapes.every(({ kind }) => kind === 'bool')) return BOOL;
  if (shapes.some(({ kind }) => kind === 'fixed') && shapes.every(suitsFixed))
    return { kind: 'fixed', lo, hi };
  return shapes.every(isInteger) && fitsInteger(lo, hi) ? { kind: 'int', lo, hi } : FLOAT;
}

/** A shape to assume for a variable that has held `seen`, so that a few guesses reach a fixed point. */
export function widen(seen: Shape): Shape {
  if (seen.kind === 'int') return seen.hi > INT_MAX ? UINT : INT;
  if (seen.kind !== 'fixed') return seen.kind === 'bool' ? BOOL : FLOAT;
  const limit = [4, 16].find((candidate) => Math.max(-seen.lo, seen.hi) <= candidate);
  return limit ? { kind: 'fixed', lo: -limit, hi: limit } : FLOAT;
}

export const sameShape = (a: Shape, b: Shape): boolean => a.kind === b.kind && a.lo === b.lo && a.hi === b.hi;

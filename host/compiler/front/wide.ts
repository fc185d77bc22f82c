// Whole numbers that may not fit 32 bits. Each is computed twice: modulo 2^32, which is all that a bitwise
// operator or an integer array needs, and as a rough float. What nothing uses is removed later.
import type { Operand } from '../ir.js';
import type { Builder } from './builder.js';
import {
  BOOL,
  Dynamic,
  fitsInteger,
  FLOAT,
  INT,
  INT_MAX,
  INT_MIN,
  isInteger,
  shapeOf,
  UINT,
  wideOf,
  type Numeric,
  type Wide,
} from './values.js';

export const isWhole = (value: Numeric): boolean =>
  value instanceof Dynamic ? isInteger(value) || !!wideOf(value) : Number.isInteger(Number(value));

export const rangeOf = (value: Numeric): { lo: number; hi: number } => wideOf(value) ?? shapeOf(value);

const lowOf = (code: Builder, value: Numeric): Operand => wideOf(value)?.low ?? code.asInt(value);
const roughOf = (code: Builder, value: Numeric): Operand => wideOf(value)?.rough ?? code.asFloat(value);

function bothValid(code: Builder, a?: Operand, b?: Operand): Operand | undefined {
  return a === undefined || b === undefined ? (a ?? b) : code.compute('&', BOOL, a, b).temp;
}

/** The value, as what a variable would hold of it: a wrapped integer, or a float. */
function valueOf(code: Builder, parts: Omit<Wide, 'is' | 'site'>, asFloat: boolean): Dynamic {
  const { low, lo, hi, valid } = parts;
  if (valid === undefined && fitsInteger(lo, hi)) return new Dynamic(low, { kind: 'int', lo, hi });
  const wide: Wide = { ...parts, is: 'wide', site: code.site };
  if (asFloat) return new Dynamic(code.wideAsFloat(wide).temp, FLOAT, wide);
  // A temporary of its own keeps the whole value apart from its low bits, where paths meet.
  return code.compute('+', lo >= INT_MIN && hi <= INT_MAX ? { kind: 'int', lo, hi } : INT, low, 0, wide);
}

const isFloat = (value: Numeric): boolean => shapeOf(value).kind === 'float';

export function combine(
  code: Builder,
  operation: '+' | '-' | '*',
  a: Numeric,
  b: Numeric,
  lo: number,
  hi: number,
): Dynamic {
  return code.asOneStatement(() => {
    const low = code.compute(operation, INT, lowOf(code, a), lowOf(code, b)).temp;
    const rough = code.compute(operation, FLOAT, roughOf(code, a), roughOf(code, b)).temp;
    const valid = bothValid(code, wideOf(a)?.valid, wideOf(b)?.valid);
    return valueOf(code, { low, rough, lo, hi, valid }, operation === '*' || isFloat(a) || isFloat(b));
  });
}

/** `first ? a : b` with no branch, for a value known to be within [lo, hi]. */
export function choose(
  code: Builder,
  first: Dynamic,
  a: Numeric,
  b: Numeric,
  lo: number,
  hi: number,
): Dynamic {
  return code.asOneStatement(() => {
    const [lowA, lowB] = [lowOf(code, a), lowOf(code, b)];
    const step = code.compute('*', INT, code.compute('-', INT, lowA, lowB).temp, first.temp).temp;
    const low = code.compute('+', INT, step, lowB).temp;
    const weight = code.asFloat(first);
    const rough = code.compute(
      '+',
      FLOAT,
      code.compute('*', FLOAT, weight, roughOf(code, a)).temp,
      code.compute('*', FLOAT, code.compute('-', FLOAT, 1, weight).temp, roughOf(code, b)).temp,
    ).temp;
    const valid = bothValid(code, wideOf(a)?.valid, wideOf(b)?.valid);
    const value = valueOf(code, { low, rough, lo, hi, valid }, isFloat(a) || isFloat(b));
    if (value.kind !== 'int' || !wideOf(value)) return value;
    // A limit that `min` or `max` has set may be what bounds a loop.
    const [least, most] = [lo, hi].map((bound) => Math.max(INT_MIN, Math.min(INT_MAX, bound)));
    return new Dynamic(value.temp, { kind: 'int', lo: least, hi: most }, value.derivation);
  });
}

/** An integer that stands for NaN unless `valid` and its `operands` are all valid. */
export function orNotANumber(
  code: Builder,
  value: Dynamic,
  valid: Operand | undefined,
  operands: Numeric[],
): Dynamic {
  const all = operands.reduce((so, operand) => bothValid(code, so, wideOf(operand)?.valid), valid);
  if (all === undefined) return value;
  const { lo, hi } = value;
  return code.asOneStatement(() => {
    const low = code.compute('*', INT, value.temp, all).temp;
    const rough = code.asFloat(new Dynamic(low, hi > INT_MAX ? UINT : INT));
    return valueOf(code, { low, rough, lo, hi, valid: all }, false);
  });
}

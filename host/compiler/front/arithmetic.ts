// JavaScript's operators on values of which at least one is dynamic, each in the cheapest exact representation.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import type { Condition, Operation, Temp } from '../ir.js';
import { tempFor, type Builder } from './builder.js';
import {
  BOOL,
  Dynamic,
  fitsInteger,
  FIXED_MAX,
  FLOAT,
  INT,
  INT_MAX,
  INT_MIN,
  isInteger,
  shapeOf,
  suitsFixed,
  UINT,
  UINT_MAX,
  wideOf,
  type Numeric,
  type Shape,
} from './values.js';
import { choose, combine, isWhole, rangeOf } from './wide.js';

export const int = (lo: number, hi: number): Shape => ({ kind: 'int', lo, hi });
export const isSigned = (shape: Shape): boolean => isInteger(shape) && shape.hi <= INT_MAX;

/** The representation in which two shapes can be added or compared. */
function common(a: Shape, b: Shape): Shape['kind'] {
  if (isInteger(a) && isInteger(b)) return 'int';
  return (a.kind === 'fixed' || b.kind === 'fixed') && suitsFixed(a) && suitsFixed(b) ? 'fixed' : 'float';
}

function ranged(kind: Shape['kind'], lo: number, hi: number): Shape {
  if (kind === 'int') return fitsInteger(lo, hi) ? int(lo, hi) : INT;
  return kind === 'fixed' && Math.max(-lo, hi) <= FIXED_MAX ? { kind, lo, hi } : FLOAT;
}

function apply(code: Builder, operation: Operation, shape: Shape, a: Numeric, b: Numeric = 0): Dynamic {
  return code.compute(operation, shape, code.as(shape, a), code.as(shape, b));
}

const hasLowBits = (value: Numeric): boolean =>
  isInteger(shapeOf(value)) || (value instanceof Dynamic && value.derivation?.is === 'whole');

/**
 * In our own code a product of integers that may pass 32 bits is a float. Most end as an index, so the same sums
 * are done in integers beside it, and whichever nothing reads is removed.
 */
function applyWhole(
  code: Builder,
  operation: '+' | '-' | '*',
  shape: Shape,
  a: Numeric,
  b: Numeric,
): Dynamic {
  const result = apply(code, operation, shape, a, b);
  const isPlain = shape.kind !== 'float' || !hasLowBits(a) || !hasLowBits(b);
  if (isPlain || !code.backEnd.hasIntegers || code.inUserCode()) return result;
  const low = code.compute(operation, INT, code.asInt(a), code.asInt(b)).temp;
  // Only one of the two will be kept, so this one does not count against unrolling.
  code.size--;
  return new Dynamic(result.temp, shape, { is: 'whole', low });
}

function rangeAfter(operation: '+' | '-' | '*', a: Numeric, b: Numeric): [lo: number, hi: number] {
  const [x, y] = [rangeOf(a), rangeOf(b)];
  if (operation === '+') return [x.lo + y.lo, x.hi + y.hi];
  if (operation === '-') return [x.lo - y.hi, x.hi - y.lo];
  // An integer is finite, even if its range is not: 0 times it is 0.
  const corners = [x.lo * y.lo, x.lo * y.hi, x.hi * y.lo, x.hi * y.hi].map((corner) => corner || 0);
  return [Math.min(...corners), Math.max(...corners)];
}

/** The result of an operation on whole numbers, if 32 bits may not hold it or one of them. */
function beyond32Bits(
  code: Builder,
  operation: '+' | '-' | '*',
  a: Numeric,
  b: Numeric,
): Dynamic | undefined {
  if (!isWhole(a) || !isWhole(b) || Object.is(a, -0) || Object.is(b, -0)) return undefined;
  const [lo, hi] = rangeAfter(operation, a, b);
  const fits = fitsInteger(lo, hi) && isInteger(shapeOf(a)) && isInteger(shapeOf(b));
  if (!wideOf(a) && !wideOf(b) && (fits || !code.inUserCode())) return undefined;
  return code.backEnd.hasIntegers
    ? combine(code, operation, a, b, lo, hi)
    : apply(code, operation, FLOAT, a, b);
}

export function add(code: Builder, a: Numeric, b: Numeric): Numeric {
  if (!(a instanceof Dynamic)) return b instanceof Dynamic ? add(code, b, a) : Number(a) + Number(b);
  if (b === 0 && a.kind !== 'bool') return a;
  const wide = beyond32Bits(code, '+', a, b);
  if (wide) return wide;
  const other = shapeOf(b);
  const shape = ranged(common(a, other), a.lo + other.lo, a.hi + other.hi);
  if (shape.kind !== 'int' || b instanceof Dynamic) return applyWhole(code, '+', shape, a, b);
  const base = a.derivation?.is === 'sum' ? a.derivation : { of: a, constant: 0 };
  const constant = base.constant + Number(b);
  return code.compute('+', shape, base.of.temp, code.asInt(constant), { is: 'sum', of: base.of, constant });
}

export function subtract(code: Builder, a: Numeric, b: Numeric): Numeric {
  if (!(b instanceof Dynamic)) return add(code, a, 0 - Number(b));
  const first = shapeOf(a);
  return (
    beyond32Bits(code, '-', a, b) ??
    applyWhole(code, '-', ranged(common(first, b), first.lo - b.hi, first.hi - b.lo), a, b)
  );
}

export function negate(code: Builder, a: Dynamic): Dynamic {
  return beyond32Bits(code, '-', 0, a) ?? apply(code, 'neg', ranged(common(a, a), -a.hi, -a.lo), a);
}

/** Shifts and adds, one for each non-zero digit of the constant in signed binary. */
function scaleFixed(code: Builder, a: Dynamic, constant: number, shape: Shape): Dynamic {
  let sum: Dynamic | undefined;
  for (let rest = constant; Math.abs(rest) >= 2 ** -(FRACTION_BITS + 1);) {
    const exponent = Math.floor(Math.log2(Math.abs(rest) * 1.3));
    const term = exponent ? code.compute(exponent > 0 ? '<<' : '>>', shape, a.temp, Math.abs(exponent)) : a;
    sum = !sum && rest > 0 ? term : code.compute(rest > 0 ? '+' : '-', shape, sum?.temp ?? 0, term.temp);
    rest -= Math.sign(rest) * 2 ** exponent;
  }
  return new Dynamic((sum ?? code.compute('&', shape, a.temp, 0)).temp, shape, {
    is: 'product',
    of: a,
    constant,
  });
}

export function multiply(code: Builder, a: Numeric, b: Numeric): Numeric {
  if (!(a instanceof Dynamic)) return b instanceof Dynamic ? multiply(code, b, a) : Number(a) * Number(b);
  if (b === 1 && a.kind !== 'bool') return a;
  if (b === -1) return negate(code, a);
  const wide = beyond32Bits(code, '*', a, b);
  if (wide) return wide;
  const other = shapeOf(b);
  const corners = [a.lo * other.lo, a.lo * other.hi, a.hi * other.lo, a.hi * other.hi];
  const [lo, hi] = [Math.min(...corners), Math.max(...corners)];
  if (a.kind === 'fixed' && typeof b === 'number') {
    const shape = ranged('fixed', lo, hi);
    return shape.kind === 'fixed' ? scaleFixed(code, a, b, shape) : code.scaledFloat(a, b);
  }
  if (a.kind === 'float' && typeof b === 'number' && !(hasLowBits(a) && hasLowBits(b)))
    return code.compute('*', FLOAT, a.temp, b, { is: 'product', of: a, constant: b });
  if (common(a, other) !== 'int' || !fitsInteger(lo, hi)) return applyWhole(code, '*', FLOAT, a, b);
  // (i + c) * n as i * n + c * n, so that neighbouring elements share one address.
  if (a.derivation?.is === 'sum' && typeof b === 'number' && Math.abs(a.derivation.constant * b) < 2 ** 20) {
    const { of, constant } = a.derivation;
    const product = code.compute('*', int(lo - constant * b, hi - constant * b), of.temp, b);
    return add(code, product, constant * b);
  }
  return apply(code, '*', int(lo, hi), a, b);
}

export function divide(code: Builder, a: Numeric, b: Numeric): Numeric {
  if (code.backEnd.hasInverseSqrt && b instanceof Dynamic && b.derivation?.is === 'sqrt') {
    return multiply(code, a, code.compute('inverseSqrt', FLOAT, code.asFloat(b.derivation.of)));
  }
  const exact = typeof b === 'number' && Number.isInteger(Math.log2(Math.abs(b)));
  return exact ? multiply(code, a, 1 / b) : apply(code, '/', FLOAT, a, b);
}

export function squareRoot(code: Builder, a: Numeric): Numeric {
  if (!(a instanceof Dynamic)) return Math.sqrt(Number(a));
  return code.compute('sqrt', FLOAT, code.asFloat(a), 0, { is: 'sqrt', of: a });
}

function bitwiseShape(operation: Operation, a: Shape, b: Shape): Shape {
  const count = b.lo === b.hi ? b.lo & 31 : undefined;
  const natural = [a, b].filter((shape) => isSigned(shape) && shape.lo >= 0).map((shape) => shape.hi);
  const { lo, hi } = isSigned(a) ? a : INT;
  switch (operation) {
    case '&':
      return natural.length > 0 ? int(0, Math.min(...natural)) : INT;
    case '>>':
      return count === undefined ? int(Math.min(lo, 0), Math.max(hi, 0)) : int(lo >> count, hi >> count);
    case '>>>':
      return lo >= 0 ? int(0, hi >>> (count ?? 0)) : count ? int(0, UINT_MAX >>> count) : UINT;
    case '<<': {
      const fits = count !== undefined && lo * 2 ** count >= INT_MIN && hi * 2 ** count <= INT_MAX;
      return fits ? int(lo << count, hi << count) : INT;
    }
    case 'imul':
      return INT;
    default:
      if (b.lo === 0 && b.hi === 0) return int(lo, hi);
      return natural.length === 2 ? int(0, 2 ** (32 - Math.clz32(Math.max(...natural))) - 1) : INT;
  }
}

export function bitwise(code: Builder, operation: Operation, a: Numeric, b: Numeric): Dynamic {
  const [x, y] = [a, b].map((value) => {
    const { lo, hi } = rangeOf(value);
    return !wideOf(value)
      ? shapeOf(value)
      : fitsInteger(lo, hi)
        ? int(Math.min(lo, 0), Math.max(hi, 0))
        : INT;
  });
  const shape = bitwiseShape(operation, x, y);
  const operand = code.asBits(a);
  const keepsBits = b === 0 && operation !== '&' && operation !== 'imul' && typeof operand !== 'number';
  // Where integers are doubles, `| 0` is needed only if the value may have left the range.
  const inRange = a instanceof Dynamic && (!isInteger(a) || (a.lo >= 0 && a.hi < INT_MAX));
  if (keepsBits && (code.backEnd.hasIntegers || (inRange && operation !== '>>>')))
    return new Dynamic(operand, shape);
  const bits = code.asBits(b);
  const wraps =
    code.backEnd.wholeShifts && /^[<>]/.test(operation) && !(isInteger(y) && y.lo >= 0 && y.hi < 32);
  const count = wraps && typeof bits !== 'number' ? code.compute('&', INT, bits, 31).temp : bits;
  return code.compute(operation, shape, operand, count);
}

/** `min` or `max` of numbers that one signed comparison cannot order. */
function wholeExtremum(code: Builder, operation: 'min' | 'max', a: Numeric, b: Numeric): Numeric {
  const [x, y] = [rangeOf(a), rangeOf(b)];
  const isFinite = [x.lo, x.hi, y.lo, y.hi].every(Number.isFinite);
  if (!isWhole(a) || !isWhole(b) || !isFinite) return apply(code, operation, FLOAT, a, b);
  const first = operation === 'min' ? compare(code, '<', a, b) : compare(code, '<', b, a);
  if (!(first instanceof Dynamic)) return first ? a : b;
  return choose(code, first, a, b, Math[operation](x.lo, y.lo), Math[operation](x.hi, y.hi));
}

export function extremum(code: Builder, operation: 'min' | 'max', a: Numeric, b: Numeric): Numeric {
  const pick = Math[operation];
  if (!(a instanceof Dynamic)) return b instanceof Dynamic ? extremum(code, operation, b, a) : pick(+a, +b);
  const other = shapeOf(b);
  if (wideOf(a) || wideOf(b)) return wholeExtremum(code, operation, a, b);
  if (operation === 'min' ? a.hi <= other.lo : a.lo >= other.hi) return a;
  const kind = common(a, other);
  const signed = kind !== 'int' || (isSigned(a) && isSigned(other));
  if (!signed && code.backEnd.hasIntegers && code.inUserCode()) return wholeExtremum(code, operation, a, b);
  const shape = signed ? ranged(kind, pick(a.lo, other.lo), pick(a.hi, other.hi)) : FLOAT;
  if (shape.kind !== 'fixed' || typeof b !== 'number') return apply(code, operation, shape, a, b);
  if (operation === 'max')
    return code.compute('max', shape, a.temp, code.asFixed(b), { is: 'max', of: a, constant: b });
  // Both sides of a limit that is a power of two take one test.
  const bits = Math.log2(b) + FRACTION_BITS;
  const both =
    a.derivation?.is === 'max' && a.derivation.constant === -b && Number.isInteger(bits) && bits >= 0;
  return both ? code.compute('saturate', shape, a.derivation.of.temp, bits) : apply(code, 'min', shape, a, b);
}

export function absolute(code: Builder, a: Dynamic): Dynamic {
  const wide = wideOf(a);
  if (wide) {
    const most = Math.max(-wide.lo, wide.hi);
    if (most === Infinity) return apply(code, 'abs', FLOAT, a);
    return choose(code, compare(code, '<', a, 0) as Dynamic, negate(code, a), a, 0, most);
  }
  if (a.kind === 'int' && a.lo === INT_MIN && code.inUserCode())
    return apply(code, 'abs', int(0, -INT_MIN), a);
  return a.lo >= 0
    ? a
    : apply(code, 'abs', ranged(common(a, a), 0, Math.min(Math.max(-a.lo, a.hi), INT_MAX)), a);
}

/** A condition as a value. */
export function test(code: Builder, condition: Condition): Dynamic {
  const to = tempFor(BOOL);
  code.emit({ kind: 'test', to, condition: { ...condition } });
  return new Dynamic(to, BOOL, { is: 'test', condition });
}

export function compare(
  code: Builder,
  relation: Condition['relation'],
  a: Numeric,
  b: Numeric,
): boolean | Dynamic {
  if (wideOf(a) || wideOf(b)) {
    // Floats cannot tell large neighbours apart, but the sign of their exact difference can.
    const [left, right] = isWhole(a) && isWhole(b) ? [subtract(code, a, b), 0] : [a, b];
    return test(code, {
      relation,
      type: 'float',
      negated: false,
      a: code.asFloat(left),
      b: code.asFloat(right),
    });
  }
  const [x, y] = [a, b].map((value) => shapeOf(value instanceof Dynamic ? value : Number(value)));
  if (![a, b].some((value) => value instanceof Dynamic && value.kind === 'float')) {
    if (x.lo > y.hi || (relation === '<' && x.lo >= y.hi)) return false;
    if (x.hi < y.lo || (relation === '<=' && x.hi <= y.lo)) return relation !== '==';
  }
  let kind = common(x, y);
  const unsigned = kind === 'int' && !(isSigned(x) && isSigned(y));
  if (unsigned && Math.min(x.lo, y.lo) < 0) kind = 'float';
  const shape = { ...x, kind };
  const type = kind === 'float' ? kind : unsigned ? 'uint' : 'int';
  return test(code, { relation, type, negated: false, a: code.as(shape, a), b: code.as(shape, b) });
}

/** The condition under which a value is truthy. */
export function truth(code: Builder, value: Dynamic): Condition {
  if (value.derivation?.is === 'test') return { ...value.derivation.condition };
  if (wideOf(value)) return truth(code, new Dynamic(code.asFloat(value) as Temp, FLOAT));
  if (value.kind !== 'float') return { relation: '==', type: 'int', negated: true, a: value.temp, b: 0 };
  return { relation: '<', type: 'float', negated: false, a: 0, b: absolute(code, value).temp };
}

export function not(code: Builder, value: unknown): boolean | Dynamic {
  if (!(value instanceof Dynamic)) return !value;
  const condition = truth(code, value);
  return test(code, { ...condition, negated: !condition.negated });
}

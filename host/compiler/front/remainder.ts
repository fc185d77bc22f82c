// The % operator. The machine's routine takes two signed integers.
import type { Operand } from '../ir.js';
import { absolute, bitwise, compare, int, isSigned, not } from './arithmetic.js';
import type { Builder } from './builder.js';
import { Fault } from './fault.js';
import {
  Dynamic,
  FLOAT,
  INT,
  INT_MAX,
  isInteger,
  shapeOf,
  UINT_MAX,
  wideOf,
  type Numeric,
} from './values.js';
import { isWhole, orNotANumber, rangeOf } from './wide.js';

const NEEDS_INTEGERS = '% needs 32-bit integers here: write (a | 0) % (b | 0)';

/** a % b for an unsigned a, from 2 * ((a >>> 1) % b) + (a & 1), which is below 2 |b|. */
function unsignedRemainder(code: Builder, a: Operand, b: Operand): Operand {
  const word = (...[operation, x, y]: [Parameters<Builder['compute']>[0], Operand, Operand?]): Operand =>
    code.compute(operation, INT, x, y).temp;
  const size = word('abs', b);
  const over = word('-', word('+', word('<<', word('%', word('>>>', a, 1), b), 1), word('&', a, 1)), size);
  return word('+', over, word('&', word('>>', over, 31), size));
}

/** For a dividend within ±(2^32 - 1): the remainder of its size, with its sign. */
function longRemainder(code: Builder, a: Numeric, b: Operand): Operand {
  const negative = compare(code, '<', a, 0);
  const size = a instanceof Dynamic ? absolute(code, a) : Math.abs(Number(a));
  const rest = unsignedRemainder(code, code.asInt(size), b);
  if (negative === false) return rest;
  const sign = code.compute('-', INT, 1, code.compute('<<', INT, code.asInt(negative), 1).temp);
  return code.compute('*', INT, sign.temp, rest).temp;
}

export function remainder(code: Builder, a: Numeric, b: Numeric): Numeric {
  // An integer has no -0.
  if (Object.is(a, -0) || Object.is(b, -0)) return remainder(code, a === 0 ? 0 : a, b === 0 ? 0 : b);
  const [first, second] = [shapeOf(a), shapeOf(b)];
  const natural = isInteger(first) && first.lo >= 0 && !wideOf(a);
  if (natural && typeof b === 'number' && b >= 1 && b <= 2 ** 31 && Number.isInteger(Math.log2(b)))
    return bitwise(code, '&', a, b - 1);

  const { lo, hi } = rangeOf(a);
  const divisor = rangeOf(b);
  const mayBeNaN = divisor.lo <= 0 && divisor.hi >= 0 && code.inUserCode();
  if (!code.backEnd.hasIntegers && (mayBeNaN || !isSigned(first) || !isSigned(second)))
    return code.compute('%', FLOAT, code.asFloat(a), code.asFloat(b));
  const isLong = isWhole(a) && (lo < -INT_MAX - 1 || hi > INT_MAX) && Math.max(-lo, hi) <= UINT_MAX;
  // Math.abs of a signed integer reaches 2^31, whose bits the routine reads as a divisor of that size.
  if (!(isLong || isSigned(first)) || !isInteger(second) || second.hi > 2 ** 31)
    throw new Fault(NEEDS_INTEGERS);

  // An operand that is only in doubt for being NaN does not wrap.
  const operand = (value: Numeric, range: { lo: number; hi: number }): Operand =>
    range.lo >= -INT_MAX - 1 && range.hi <= INT_MAX ? code.asInt(value) : code.asWrapped(value);
  const by = operand(b, divisor);
  const most = Math.max(-second.lo, second.hi, 1) - 1;
  const shape = int(lo < 0 || (hi > INT_MAX && !isLong) ? -most : 0, most);
  const rest = isLong
    ? code.compute('+', shape, longRemainder(code, a, by))
    : code.compute('%', shape, operand(a, { lo, hi }), by);
  const valid = mayBeNaN ? code.asInt(not(code, compare(code, '==', b, 0))) : undefined;
  return orNotANumber(code, rest, valid, [a, b]);
}

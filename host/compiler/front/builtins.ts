// Built-in functions that are single operations, or that can be computed now.
import { absolute, add, bitwise, compare, extremum, multiply, squareRoot } from './arithmetic.js';
import type { LibraryOperation } from '../ir.js';
import type { Builder } from './builder.js';
import type { Callable } from './reflect.js';
import { exponentOf, LIBRARY, scale } from './series.js';
import { Dynamic, FLOAT, INT, wideOf, type Numeric, type Value } from './values.js';
import { isWhole } from './wide.js';

function finite(code: Builder, x: Dynamic): Value {
  const valid = wideOf(x)?.valid;
  if (x.kind !== 'float') return valid === undefined || compare(code, '==', x, x);
  // A float32 is finite unless its exponent is all ones.
  if (x.derivation?.is === 'bits')
    return compare(code, '<', bitwise(code, '>>>', bitwise(code, '<<', x.derivation.of, 1), 0), 0xff000000);
  if (code.backEnd.softFloatBits) return compare(code, '<', code.compute('exponent', INT, x.temp), 2 ** 20);
  return compare(code, '==', code.compute('-', FLOAT, x.temp, x.temp), 0);
}

type Emit = (code: Builder, ...args: Dynamic[]) => Value;

/** Each is called with at least one dynamic argument. */
export const OPERATIONS = new Map<unknown, Emit>([
  [Math.abs, absolute],
  [Math.sqrt, squareRoot],
  [Math.floor, (code, x) => (isWhole(x) ? x : code.compute('floor', FLOAT, code.asFloat(x)))],
  [Math.imul, (code, a, b) => bitwise(code, 'imul', a, b)],
  [Math.min, (code, ...args: Numeric[]) => args.reduce((a, b) => extremum(code, 'min', a, b))],
  [Math.max, (code, ...args: Numeric[]) => args.reduce((a, b) => extremum(code, 'max', a, b))],
  [
    Math.hypot,
    (code, ...args) =>
      squareRoot(
        code,
        args.reduce<Numeric>((sum, x) => add(code, sum, multiply(code, x, x)), 0),
      ),
  ],
  [Number, (code, x) => multiply(code, x, 1)],
  [isFinite, finite],
  [Number.isFinite, finite],
  [exponentOf, (code, x) => code.compute('exponent', INT, code.asFloat(x))],
  [scale, (code, x, e) => code.compute('scale', FLOAT, code.asFloat(x), code.asInt(e))],
  ...Object.entries(LIBRARY).map(([name, fn]): [unknown, Emit] => [
    fn,
    (code, x) => code.compute(name as LibraryOperation, FLOAT, code.asFloat(x)),
  ]),
]);

const membersOf = (object: object): unknown[] =>
  Object.getOwnPropertyNames(object).map((name) => Reflect.get(object, name));

const PURE = new Set<unknown>([
  ...membersOf(Math).filter((member) => member !== Math.random),
  ...membersOf(Number),
  ...[Number, Boolean, isFinite, isNaN, Array.isArray, String.prototype.charCodeAt, String.prototype.indexOf],
]);

export const isPure = (fn: Callable): boolean => PURE.has(fn);

// The functions that the compiler knows by their directives. Each one's body is its meaning.
// `bits` and `scaled` are in shared/mpc/active-set/float-bits.ts, and the rest in shared/kernels.
import type { Budget } from '../../../shared/kernels/budget.js';
import type { Bounded } from '../../../shared/kernels/fixed.js';
import type { Gains } from '../../../shared/kernels/gains.js';
import type { Place } from '../ir.js';
import { isSigned, truth } from './arithmetic.js';
import { tempFor } from './builder.js';
import type { Context } from './context.js';
import { Fault } from './fault.js';
import { isTypedArray } from './memory.js';
import {
  BOOL,
  Dynamic,
  FLOAT,
  INT,
  shapeOf,
  wideOf,
  type Numeric,
  type Shape,
  type Value,
} from './values.js';

/** `body` compiles the function as it is written. */
type Kernel = (cx: Context, self: Value, args: Value[], body: () => Value) => Value;

export const GAINS_KERNEL = 'kernel: gains';

/** `applyGains` on fixed-point arrays with constant matrices. Anything else is compiled from its body. */
function emitGains(cx: Context, args: Value[]): Dynamic | undefined {
  const { memory } = cx.job;
  const gains = args[0] as Gains;
  const slots = [2, 4, 6].map((i) => memory.array(args[i] as Bounded));
  if (slots.some(({ area }) => area.element !== 'fixed') || memory.array(gains.values).area.region.mutable)
    return undefined;
  memory.markWritten(slots[0]);
  const to = tempFor(BOOL);
  const places = slots.map((slot, i) => memory.place(cx, slot, args[3 + 2 * i] as Numeric));
  const limits = slots.map(({ shape }) => shape.hi);
  cx.emit({ kind: 'gains', to, gains, a: cx.asInt(args[1] as Numeric), places, limits });
  return new Dynamic(to, BOOL);
}

/** In Thumb: a dot product of integers, with no offsets. */
function emitDot(cx: Context, [a, aAt, offsets, b, bAt, count, paid]: Value[]): Dynamic | undefined {
  const { memory } = cx.job;
  if (!cx.backEnd.hasDot || !(a instanceof Int32Array) || offsets || count === 0 || typeof paid !== 'number')
    return undefined;
  const operands = [
    [a, aAt],
    [b, bAt],
  ] as [Int32Array, Numeric][];
  const places = operands.map(([array, at]) => memory.place(cx, memory.array(array), at));
  return emitSum(cx, INT, places, count as Numeric, paid);
}

function emitSum(cx: Context, shape: Shape, places: Place[], count: Numeric, paid: number): Dynamic {
  const to = tempFor(shape);
  cx.emit({ kind: 'dot', to, a: cx.asInt(count), places, most: shapeOf(count).hi, paid });
  return new Dynamic(to, shape);
}

/** In C: a call to one of its helpers, which take no negative count. */
function emitDotCall(cx: Context, [a, aAt, offsets, b, bAt, count, paid]: Value[]): Dynamic | undefined {
  const { memory } = cx.job;
  const { callsDotFor } = cx.backEnd;
  if (!callsDotFor || count === 0 || typeof paid !== 'number') return undefined;
  const slots = [a, b, offsets].filter(isTypedArray).map((array) => memory.array(array));
  const [first, second, third = 'Int32'] = slots.map(({ area }) => area.element);
  if (!callsDotFor.includes(first) || second !== first || third !== 'Int32') return undefined;
  const shape = first === 'Int32' ? INT : FLOAT;
  // Floats of a known length are quicker unrolled, with their constants folded in.
  if (shape === FLOAT && !(count instanceof Dynamic)) return undefined;
  const places = slots.map((slot, i) => memory.place(cx, slot, (i === 0 ? aAt : bAt) as Numeric));
  return emitSum(cx, shape, places, count as Numeric, paid);
}

/**
 * A kernel whose first argument holds its integer arrays and its constants; a second may be one more array, x.
 * The rest are integers. With floats it is compiled from its body.
 */
function lowered(name: string, written: string[]): Kernel {
  return (cx, _self, [operands, ...rest], body) => {
    const { memory } = cx.job;
    const fields = Object.entries({
      ...(operands as object),
      ...(isTypedArray(rest[0]) && { x: rest.shift() }),
    });
    const arrays = fields.filter(([, value]) => isTypedArray(value)) as [string, Int32Array][];
    if (!cx.backEnd.hasDot || !arrays.every(([, array]) => array instanceof Int32Array)) return body();
    for (const [key, array] of arrays) if (written.includes(key)) memory.markWritten(memory.array(array));
    const to = tempFor(INT);
    cx.emit({
      kind: 'kernel',
      name,
      to,
      args: rest.map((argument) => cx.asInt(argument as Numeric)),
      names: arrays.map(([key]) => key),
      places: arrays.map(([, array]) => memory.place(cx, memory.array(array), 0)),
      constants: Object.fromEntries(fields.filter(([, value]) => typeof value === 'number')) as Record<
        string,
        number
      >,
    });
    return new Dynamic(to, INT);
  };
}

/** A float32 that is only passed on is never unpacked, nor stored to be read back. */
const bits: Kernel = (cx, _self, [value], body) => {
  if (!cx.backEnd.float32AsBits || !(value instanceof Dynamic)) return body();
  return value.derivation?.is === 'bits' ? value.derivation.of : cx.compute('toBits', INT, cx.asFloat(value));
};

/** A soft float takes its exponent as it is made. */
const scaled: Kernel = (cx, _self, [whole, exponent], body) => {
  const isWord = (value: Value): value is Dynamic =>
    value instanceof Dynamic && isSigned(value) && !wideOf(value);
  if (!cx.backEnd.softFloatBits || !isWord(whole) || !isWord(exponent)) return body();
  return cx.compute('toScaledFloat', FLOAT, whole.temp, exponent.temp);
};

const paid: Kernel = (cx, _self, [amount]) => {
  if (typeof amount !== 'number') throw new Fault('the work that is paid for must be a constant', true);
  if (amount !== 0) cx.emit({ kind: 'note', says: 'paid', amount });
};

const remains: Kernel = (cx, self, _args, body) => {
  const result = body();
  if (!(result instanceof Dynamic)) return result;
  const condition = truth(cx, result);
  const budget = condition.negated ? undefined : (self as Budget).total;
  return new Dynamic(result.temp, result, { is: 'test', condition: { ...condition, budget } });
};

export const KERNELS = new Map<string, Kernel>([
  [GAINS_KERNEL, (cx, _self, args, body) => emitGains(cx, args) ?? body()],
  ['kernel: dot', (cx, _self, args, body) => emitDot(cx, args) ?? emitDotCall(cx, args) ?? body()],
  ['kernel: forward', lowered('forward', ['x'])],
  ['kernel: backward', lowered('backward', ['multipliers', 'totals'])],
  ['kernel: breaches', lowered('breaches', ['work', 'changes', 'list', 'levels', 'tally'])],
  ['kernel: gaps', lowered('gaps', ['gaps', 'halves'])],
  ['kernel: bits', bits],
  ['kernel: scaled', scaled],
  ['kernel: paid', paid],
  ['kernel: budget', remains],
]);

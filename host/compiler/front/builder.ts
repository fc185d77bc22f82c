// Appends statements to the list under construction, and converts values between their representations.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import type { BackEnd } from '../back-end.js';
import { Temp, type Operand, type Operation, type Site, type Statement } from '../ir.js';
import { isOurs } from './ownership.js';
import { isPrelude } from './prelude.js';
import { isRounded, markRounded, traceRounding } from './rounding.js';
import {
  Dynamic,
  fitsInteger,
  FLOAT,
  INT,
  INT_MAX,
  INT_MIN,
  wideOf,
  type Derivation,
  type Numeric,
  type Shape,
  type Wide,
} from './values.js';

type Unsourced<S> = S extends Statement ? Omit<S, 'source'> : never;

export const tempFor = ({ kind }: Shape): Temp => new Temp(kind === 'float' ? 'float' : 'int');

const WRAPS =
  'this may not fit 32 bits, and the native image wraps it there. Write (…) | 0 if it fits or is meant to wrap, or keep it in a Float64Array';
const NO_NAN =
  'this is NaN if a divisor is 0, and the native image keeps an integer instead. Write (…) | 0 to make that 0 everywhere';
const PAST_DOUBLES =
  'this may pass 2^53, where JavaScript drops low bits that the native image keeps. Use Math.imul for the product';
const ROUNDED =
  'this takes the low bits of a number that may not fit 32 bits and was kept in a variable, where the native image rounds it to a float. Write (…) | 0 before it is kept';

export class Builder {
  list: Statement[] = [];
  /** The function being inlined, for the profile. */
  source = '';
  /** Statements so far, for the decision to unroll. */
  size = 0;
  /** The expression being compiled; within the prelude, the one that called it. */
  site?: Site;

  constructor(readonly backEnd: BackEnd) {}

  emit(statement: Unsourced<Statement>): void {
    const sourced = Object.assign(statement, { source: this.source });
    traceRounding(sourced);
    this.list.push(sourced);
    this.size++;
  }

  at<T>(site: Site, compile: () => T): T {
    const outer = this.site;
    if (!isPrelude(site.fn)) this.site = site;
    try {
      return compile();
    } finally {
      this.site = outer;
    }
  }

  /** The core and the firmware are written for integers that wrap. Any other code gets JavaScript's. */
  inUserCode(): boolean {
    return this.site !== undefined && !isOurs(this.site.fn);
  }

  /** For statements that will mostly be removed, so that they do not count against unrolling. */
  asOneStatement<T>(emit: () => T): T {
    const { size } = this;
    const result = emit();
    this.size = size + 1;
    return result;
  }

  /** A copy of an integer, which carries a warning for as long as anything reads it. */
  private warned(a: Operand, reason: string, at = this.site): Temp {
    const to = tempFor(INT);
    this.emit({ kind: 'move', to, a, warning: { reason, at } });
    return to;
  }

  compute(operation: Operation, shape: Shape, a: Operand, b: Operand = 0, derivation?: Derivation): Dynamic {
    const to = tempFor(shape);
    this.emit({ kind: 'compute', operation, to, a, b });
    return new Dynamic(to, shape, derivation);
  }

  asFloat(value: Numeric): Operand {
    if (!(value instanceof Dynamic)) return Number(value);
    if (value.kind === 'float' || !this.backEnd.hasIntegers) return value.temp;
    const wide = wideOf(value);
    if (wide) return this.asOneStatement(() => this.wideAsFloat(wide)).temp;
    // A scaled fixed-point value may have lost its low bits: scale the original as a float instead.
    if (value.kind === 'fixed' && value.derivation?.is === 'product') {
      const { of, constant } = value.derivation;
      return this.scaledFloat(of, constant).temp;
    }
    if (value.hi > INT_MAX) return this.compute('unsignedToFloat', FLOAT, value.temp).temp;
    return this.compute('toFloat', FLOAT, value.temp, value.kind === 'fixed' ? FRACTION_BITS : 0).temp;
  }

  /** low + 2^32 * round((rough - low) / 2^32): exact wherever the value does fit 32 signed bits. */
  wideAsFloat({ low, rough, valid }: Wide): Dynamic {
    const float = (operation: Operation, a: Operand, b?: Operand): Dynamic =>
      this.compute(operation, FLOAT, a, b);
    const near = float('toFloat', low).temp;
    const wraps = float('*', float('-', rough, near).temp, 2 ** -32).temp;
    const value = float(
      '+',
      near,
      float('*', float('floor', float('+', wraps, 0.5).temp).temp, 2 ** 32).temp,
    );
    markRounded(value.temp);
    return valid === undefined
      ? value
      : float('+', value.temp, float('/', 0, float('toFloat', valid).temp).temp);
  }

  /** A fixed-point value times a constant, as a float. A power of two costs nothing. */
  scaledFloat(value: Dynamic, constant: number): Dynamic {
    const exponent = Math.log2(constant);
    if (Number.isInteger(exponent) && Math.abs(exponent) < 100 && value.derivation?.is !== 'product') {
      return this.compute('toFloat', FLOAT, value.temp, FRACTION_BITS - exponent);
    }
    return this.compute('*', FLOAT, this.asFloat(value), constant);
  }

  /** Any value in fixed point, saturated at ±8. A factor that is a power of two costs nothing. */
  toFixed(value: Dynamic): Dynamic {
    const { derivation } = value;
    const exponent = derivation?.is === 'product' ? Math.log2(derivation.constant) : NaN;
    const shape = { kind: 'fixed', lo: -8, hi: 8 } as const;
    return derivation?.is === 'product' && Number.isInteger(exponent)
      ? this.compute('toFixed', shape, this.asFloat(derivation.of), exponent)
      : this.compute('toFixed', shape, this.asFloat(value));
  }

  /** JavaScript's ToInt32, except that an integer keeps its bits and its range. */
  asInt(value: Numeric): Operand {
    if (!(value instanceof Dynamic)) return this.backEnd.hasIntegers ? Number(value) | 0 : Number(value);
    const wide = wideOf(value);
    if (wide) return wide.valid === undefined ? wide.low : this.compute('*', INT, wide.low, wide.valid).temp;
    if (value.derivation?.is === 'whole') return value.derivation.low;
    const isFloat = value.kind === 'float' || value.kind === 'fixed';
    return isFloat ? this.compute('toInt', INT, this.asFloat(value)).temp : value.temp;
  }

  /** `asInt` where the program depends on the low bits: for a bitwise operator or an integer array. */
  asBits(value: Numeric): Operand {
    const [bits, wide] = [this.asInt(value), wideOf(value)];
    if (wide && Math.max(-wide.lo, wide.hi) > 2 ** 53) return this.warned(bits, PAST_DOUBLES, wide.site);
    const lost = !wide && value instanceof Dynamic && isRounded(value.temp) && this.inUserCode();
    return lost ? this.warned(bits, ROUNDED) : bits;
  }

  /** What an integer variable holds of a value. */
  asWrapped(value: Numeric): Operand {
    const wide = wideOf(value);
    if (!wide || !(value instanceof Dynamic)) return this.asInt(value);
    let bits = this.asInt(value);
    // Later code relies on the variable's range, even once it has wrapped.
    if (value.lo > INT_MIN) bits = this.compute('max', INT, bits, value.lo).temp;
    if (value.hi < INT_MAX) bits = this.compute('min', INT, bits, value.hi).temp;
    return this.warned(
      bits,
      wide.valid !== undefined && fitsInteger(wide.lo, wide.hi) ? NO_NAN : WRAPS,
      wide.site,
    );
  }

  /** The bits of a fixed-point value or of a small constant. */
  asFixed(value: Numeric): Operand {
    return value instanceof Dynamic && value.kind === 'fixed'
      ? value.temp
      : Math.round((value instanceof Dynamic ? value.lo : Number(value)) * 2 ** FRACTION_BITS);
  }

  as(shape: Shape, value: Numeric): Operand {
    if (shape.kind === 'float') return this.asFloat(value);
    return shape.kind === 'fixed' ? this.asFixed(value) : this.asWrapped(value);
  }
}

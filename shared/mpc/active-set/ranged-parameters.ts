// The parameters of an explicit solution, each held to its range.
import type { Numbers } from '../../kernels/dot.js';
import type { Arithmetic } from './arithmetic.js';
import { bitsOf, FIELD_BIAS, fieldOf, mantissaOf } from './float-bits.js';

export interface Parameter {
  /** Its place in [state; references]. */
  readonly at: number;
  /** Where only a state's distance from its reference matters, that is the parameter, and this the reference's place. */
  readonly origin?: number;
  /** It is stored in units of 2^exponent, in which both ends of its range are below half of the arithmetic's `one`. */
  readonly exponent: number;
  readonly lower: number;
  readonly upper: number;
}

export interface RangePlan {
  readonly arithmetic: Arithmetic;
  readonly states: number;
  /** The length of a row of references, and of all of them. */
  readonly referenceWidth: number;
  readonly referenceCount: number;
  readonly parameters: readonly Parameter[];
}

/** In units of 2^exponent, rounded down. What is too large for that stays at least 2^30 in size. */
function toFixed(value: number, exponent: number): number {
  const bits = bitsOf(value);
  const shift = FIELD_BIAS + exponent - fieldOf(bits);
  return shift < 32 ? mantissaOf(bits) >> Math.max(shift, 0) : 0;
}

export class RangedParameters {
  readonly values: Numbers;
  private readonly marked: Numbers;
  private readonly given: Float32Array | Float64Array;

  constructor(private readonly plan: RangePlan) {
    const { arithmetic, states, referenceCount, parameters } = plan;
    this.values = arithmetic.array(parameters.length);
    this.marked = arithmetic.array(parameters.length);
    this.given = new (arithmetic.fixedPoint ? Float32Array : Float64Array)(states + referenceCount);
  }

  setState(i: number, value: number): void {
    this.given[i] = value;
  }

  setReference(row: number, column: number, value: number): void {
    this.given[this.plan.states + row * this.plan.referenceWidth + column] = value;
  }

  /** Brings `values` up to date. One that is beyond its range takes the nearer end, and the result is then false. */
  read(): boolean {
    const { given, values } = this;
    const { arithmetic, parameters } = this.plan;
    let inRange = true;
    for (let j = 0; j < parameters.length; j++) {
      const { at, origin, lower, upper, exponent } = parameters[j];
      const own = origin === undefined ? given[at] : given[at] - given[origin];
      const value = arithmetic.fixedPoint ? toFixed(own, exponent) : own * Math.pow(2, -exponent);
      if (value >= lower && value <= upper) values[j] = value;
      else {
        values[j] = value < lower ? lower : upper;
        inRange = false;
      }
    }
    return inRange;
  }

  mark(): void {
    for (let j = 0; j < this.values.length; j++) this.marked[j] = this.values[j];
  }

  /** Whether every value is less than `distance` from where it was marked. */
  isNearMark(distance: number): boolean {
    const { values, marked } = this;
    for (let j = 0; j < values.length; j++) {
      const change = this.plan.arithmetic.fixedPoint ? (values[j] - marked[j]) | 0 : values[j] - marked[j];
      if (change >= distance || change <= -distance) return false;
    }
    return true;
  }
}

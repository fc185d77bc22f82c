// What the specialiser must know of the code that a program will become.
import type { Element } from './ir.js';

export interface BackEnd {
  /** Integers are 32-bit words, apart from floats. Otherwise every number is a double, and nothing converts. */
  readonly hasIntegers: boolean;
  /** Bounded arrays are kept in fixed point. */
  readonly hasFixedPoint: boolean;
  /** A float32 is loaded and stored as its bits, and converted by an operation of its own. */
  readonly float32AsBits: boolean;
  /** A shift is by all of its count, and not by its low five bits. */
  readonly wholeShifts?: boolean;
  /** 1 / sqrt(x) is one operation. */
  readonly hasInverseSqrt: boolean;
  /** An integer dot product, and each of the active-set solver's kernels, is one statement. */
  readonly hasDot: boolean;
  /** A dot product of these elements is a call, with or without offsets. In integers it then sums 64-bit products. */
  readonly callsDotFor?: readonly Element[];
  /** The length of a mantissa, where floats are our own and there is no maths library. */
  readonly softFloatBits?: number;
  /** Begins the directive that holds a function's inline code. */
  readonly inlinePrefix: string;
}

export const THUMB: BackEnd = {
  hasIntegers: true,
  hasFixedPoint: true,
  float32AsBits: true,
  wholeShifts: true,
  hasInverseSqrt: true,
  hasDot: true,
  inlinePrefix: 'asm:',
};

export const ES5: BackEnd = {
  hasIntegers: false,
  hasFixedPoint: false,
  float32AsBits: false,
  hasInverseSqrt: false,
  hasDot: false,
  inlinePrefix: 'es5:',
};

export const C: BackEnd = {
  hasIntegers: true,
  hasFixedPoint: true,
  float32AsBits: true,
  hasInverseSqrt: false,
  hasDot: false,
  callsDotFor: ['Float64'],
  inlinePrefix: 'c:',
};

/** For a chip that multiplies to 64 bits in one instruction, as any with an FPU does. */
export const WIDE_C: BackEnd = { ...C, callsDotFor: ['Float64', 'Int32'] };

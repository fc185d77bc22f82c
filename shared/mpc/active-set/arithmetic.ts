// The two kinds of number that the solver is written over. With floats the shifts do nothing.
import { productQ30, type Indices, type Numbers } from '../../kernels/dot.js';

/** 1 in fixed point, where the Gram matrix and its factor lie within ±1. */
export const ONE = 1 << 30;

export interface Arithmetic {
  readonly fixedPoint: boolean;
  readonly one: number;
  array(length: number): Numbers;
  /** For rows, members and flags, which fit 16 bits. The integer kernels take whole words. */
  indices(length: number): Indices;
  /** a b / one, with |b| at most `one`. */
  multiply(a: number, b: number): number;
  /** -x if `mask` is -1, and x if it is 0. */
  flip(x: number, mask: number): number;
  /** a / (a + b), for a >= 0 and b > 0. A few digits are enough. */
  shareOf(a: number, b: number): number;
  /** No less than the square root of x, which is between 0 and `one`, and within 2% of it. */
  rootAbove(x: number): number;
  /** x 2^bits and x / 2^bits. */
  raise(x: number, bits: number): number;
  lower(x: number, bits: number): number;
  /** The bits by which to raise a square root so that x, which is below `one`, is at least a quarter of it. */
  headroomOfRoot(x: number): number;
  /** 1 / sqrt(x). In fixed point x is in [1/4, 1). */
  inverseRoot(x: number): number;
}

export const FLOATS: Arithmetic = {
  fixedPoint: false,
  one: 1,
  array: (length) => new Float64Array(length),
  indices: (length) => new Int16Array(length),
  multiply: (a, b) => a * b,
  flip: (x, mask) => (mask ? -x : x),
  shareOf: (a, b) => a / (a + b),
  rootAbove: (x) => Math.sqrt(x),
  raise: (x) => x,
  lower: (x) => x,
  headroomOfRoot: () => 0,
  inverseRoot: (x) => 1 / Math.sqrt(x),
};

const BYTE_LENGTHS = new Uint8Array(256);
for (let i = 1; i < 256; i++) BYTE_LENGTHS[i] = BYTE_LENGTHS[i >> 1] + 1;

/** The number of binary digits of x, which is not negative. The unsigned shift shows a C compiler that the index is not. */
export function bitLength(x: number): number {
  if (x >> 16) return x >>> 24 ? 24 + BYTE_LENGTHS[x >>> 24] : 16 + BYTE_LENGTHS[x >> 16];
  return x >> 8 ? 8 + BYTE_LENGTHS[x >> 8] : BYTE_LENGTHS[x];
}

/** 2^14 / sqrt(x) in the middle of each 256th from 1/4 to 1. */
const FIRST_GUESSES = new Int16Array(192);
for (let i = 0; i < 192; i++) FIRST_GUESSES[i] = Math.round((1 << 14) / Math.sqrt((i + 64.5) / 256));

/** The table gives 8 bits, and two steps of Newton's method 15 and then 29. The result stays below 2. */
function inverseRootQ30(x: number): number {
  const guess = FIRST_GUESSES[(x >> 22) - 64];
  const miss = (ONE >> 2) - productQ30(guess * guess, x);
  const better = (guess << 16) + ((guess * ((miss << 9) >> 16)) >> 6);
  const rest = ONE - productQ30(better, productQ30(better, x));
  return better + Math.min(((better >> 16) * ((rest << 15) >> 16)) >> 14, 0x7fffffff - better);
}

const headroomOfRoot = (x: number): number => (30 - bitLength(x)) >> 1;

function rootAboveQ30(x: number): number {
  const shift = headroomOfRoot(x);
  const raised = x << (2 * shift);
  const root = (raised >> 16) * FIRST_GUESSES[(raised >> 22) - 64];
  return ((root << 2) + (root >> 5)) >> shift;
}

/** By the square of an inverse root, since the core has no division. */
function shareQ30(a: number, b: number): number {
  const sum = (a >> 2) + (b >> 2) + 1;
  const shift = 2 * headroomOfRoot(sum);
  const inverse = inverseRootQ30(sum << shift);
  return productQ30(inverse, productQ30(inverse, (a >> 2) << shift));
}

export const FIXED: Arithmetic = {
  fixedPoint: true,
  one: ONE,
  array: (length) => new Int32Array(length),
  indices: (length) => new Int32Array(length),
  multiply: productQ30,
  flip: (x, mask) => (x ^ mask) - mask,
  shareOf: shareQ30,
  rootAbove: rootAboveQ30,
  raise: (x, bits) => x << bits,
  lower: (x, bits) => x >> bits,
  headroomOfRoot,
  inverseRoot: inverseRootQ30,
};

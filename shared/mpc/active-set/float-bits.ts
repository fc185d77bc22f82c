// A float32 as a whole-number mantissa and a power of two, and back.

const single = new Float32Array(1);
const singleBits = new Int32Array(single.buffer);

export function bitsOf(value: number): number {
  'kernel: bits';
  single[0] = value;
  return singleBits[0];
}

/** A float32 is `mantissaOf` times 2^(`fieldOf` - FIELD_BIAS). */
export const FIELD_BIAS = 157;

export function fieldOf(bits: number): number {
  return (bits << 1) >>> 24;
}

/** From 2^30 to 2^31 in size, or 0 for what is too small to be normal. */
export function mantissaOf(bits: number): number {
  if (fieldOf(bits) === 0) return 0;
  const size = ((bits << 8) | (1 << 31)) >>> 1;
  return bits < 0 ? -size : size;
}

/** 2^exponent, as far as float32 goes: beyond that, 0 or Infinity. */
export function powerOfTwo(exponent: number): number {
  singleBits[0] = Math.min(Math.max(exponent + 127, 0), 255) << 23;
  return single[0];
}

function scaledWithinRange(whole: number, exponent: number): number {
  'kernel: scaled';
  return whole * powerOfTwo(exponent);
}

/** A 32-bit integer times `powerOfTwo`. */
export function scaled(whole: number, exponent: number): number {
  if ((exponent + 126) >>> 0 >= 254) return whole * (exponent < 0 ? 0 : Infinity);
  return scaledWithinRange(whole, exponent);
}

// Floating point without an FPU. A float is two words, m and e, worth m / 2^31 * 2^e. The mantissa m is in two's
// complement with its top two bits different, and |e| < 2^15. Zero, infinity and NaN have exponents far outside
// that range, so that only a result's exponent needs a test. Nothing is packed between operations.
//
// The accumulator is r0 (m) and r1 (e); r2 and r3 point to the other operands. A routine may change r0 to r5.
// No routine loops, which keeps the worst case easy to bound.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';

/** One way to hold a float in two words, with the routines that work on it. */
export interface FloatFormat {
  /** The length of the mantissa, without its sign. */
  readonly bits: number;
  words(value: number): [number, number];
  value(first: number, second: number): number;
  readonly routines: string;
  /**
   * Where it can be done in a few instructions that spoil only r2: compares the accumulator with a constant, and goes
   * on with the flags of a signed `cmp`. Or else it jumps, to `smaller` if it is nearer to 0, or to `unordered`.
   */
  compareWith?(value: number, label: string, smaller: string, unordered: string): string;
  /** Those that are written in place of a call. A `$` stands for a new label. */
  readonly inline: Partial<Record<string, string>>;
  /** Those with a second entry, NAME_loaded, for operands that are in r2 and r3, and then r4 and r5. */
  readonly loadable: readonly string[];
  /** The registers that a routine may change, as a mask, and the deepest stack that one takes. */
  readonly clobbers: number;
  readonly stackBytes: number;
}

const ZERO = -0x100000;
const INFINITE = 0x400000;
const NOT_A_NUMBER = 0x2000000;
/** The mantissa of all three. Two of one sign overflow when added, and two of opposite signs cancel. */
const SPECIAL = 0x60000000;

/** In two steps, since 2^exponent may be beyond a double. */
export const scaled = (value: number, exponent: number): number =>
  value * 2 ** (exponent >> 1) * 2 ** (exponent - (exponent >> 1));

/** The nearest m / 2^bits * 2^e to a finite number that is not 0, where m has its top two bits different. */
export function normalised(value: number, bits: number): [mantissa: number, exponent: number] {
  let exponent = Math.floor(Math.log2(Math.abs(value))) - 1;
  const mantissa = (): number => Math.round(scaled(value, bits - exponent));
  while (mantissa() >= 2 ** bits || mantissa() < -(2 ** bits)) exponent++;
  // Just beyond a negative power of two, the last halving may round back to that.
  return mantissa() === -(2 ** (bits - 1)) ? [-(2 ** bits), exponent - 1] : [mantissa(), exponent];
}

/** The two words of a number. */
function floatWords(value: number): [mantissa: number, exponent: number] {
  const sign = value < 0 || Object.is(value, -0) ? -1 : 1;
  if (Number.isNaN(value)) return [SPECIAL, NOT_A_NUMBER];
  if (Math.abs(value) < 2 ** -990) return [sign * SPECIAL, ZERO];
  if (!Number.isFinite(value)) return [sign * SPECIAL, INFINITE];
  return normalised(value, 31);
}

function floatValue(mantissa: number, exponent: number): number {
  if (exponent === NOT_A_NUMBER) return NaN;
  return mantissa * 2 ** (exponent - 31);
}

export const repeat = (count: number, text: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => text(i)).join('\n');

export function byteTable(label: string, count: number, at: (i: number) => number): string {
  const words = new Int32Array(Uint8Array.from({ length: count }, (_, i) => at(i)).buffer);
  return `.pool\n.balign 4\n${label}: .word ${words.join(',')}`;
}

/** m = m * n / 2^31 from three 16-bit products; overflows only for -1 * -1. Spoils n, t and u. */
const product = (m: string, n: string, t: string, u: string): string => `
  uxth ${t}, ${m}; asrs ${m}, ${m}, #16; uxth ${u}, ${n}; asrs ${n}, ${n}, #16
  muls ${t}, ${n}; muls ${u}, ${m}; muls ${m}, ${n}
  asrs ${t}, ${t}, #15; asrs ${u}, ${u}, #15; adds ${t}, ${u}; adds ${t}, ${m}; adds ${m}, ${t}`;

/** The accumulator plus (r2, r3), which need not be normalised. The bit shifted out last rounds the sum. */
const sum = (at: string): string => `
  subs r4, r1, r3; bmi ${at}_swap
  cmp r4, #31; bhs ${at}_done
  asrs r2, r4; adcs r0, r2; bvs ${at}_carry
  adds r2, r0, r0; bvc ${at}_small
${at}_done: bx lr
${at}_swap: subs r4, r3, r1; movs r1, r3
  cmp r4, #31; bhs ${at}_second
  asrs r0, r4; adcs r0, r2; bvs ${at}_carry
${at}_check: adds r2, r0, r0; bvc ${at}_small
  bx lr
${at}_second: movs r0, r2; b ${at}_check
${at}_small: subs r1, #1; adds r0, r2, r2; bvc ${at}_smaller
  movs r0, r2; bx lr
${at}_smaller: subs r1, #1; adds r2, r0, r0; bvc ${at}_far
  bx lr
${at}_far: beq ${at}_zero
  b normalise
${at}_zero: b cancelled
${at}_carry: asrs r0, r0, #1; ldr r2, =0x80000000; eors r0, r2
  adds r1, #1; sxth r2, r1; cmp r2, r1; bne ${at}_range
  bx lr
${at}_range: b classify`;

/** r0 is just under 2^46 / r4, for r4 from 2^30 to 2^31: a table gives 8 bits, and a step of Newton's method 14. */
const ROUGH_RECIPROCAL = `
  ldr r3, =reciprocals-256; lsrs r2, r4, #22; ldrb r0, [r3, r2]; adds r0, #255
  lsrs r2, r4, #8; muls r2, r0; ldr r3, =0x7ffffe00; subs r2, r3, r2; asrs r2, r2, #8; muls r2, r0
  asrs r2, r2, #16; lsls r0, r0, #7; adds r0, r2`;

/** The size r0 to 24 bits, ties to even, under the exponent r1 less one. A carry runs on into the exponent. */
const ROUND_TO_BITS =
  'movs r2, #63; lsrs r3, r0, #8; adcs r0, r2; lsrs r0, r0, #7; lsls r1, r1, #23; adds r0, r1';

/** The accumulator plus or minus the product of what r2 and r3 point to. */
const fused = (at: string, minus: boolean): string => `
${at}:
  ldm r3!, {r4, r5}; ldm r2, {r2, r3}
${at}_loaded: adds r3, r5
  sxth r5, r3; cmp r5, r3; bne ${at}_special
  uxth r5, r2; asrs r2, r2, #16; mov r12, r3; uxth r3, r4; asrs r4, r4, #16
  muls r5, r4; muls r3, r2; muls r2, r4
  asrs r5, r5, #15; asrs r3, r3, #15; adds r5, r3; mov r3, r12; adds r5, r2
  ${minus ? 'negs r2, r2; subs r2, r5' : `adds r2, r5; bvs ${at}_one`}
${at}_sum: ${sum(at)}
${minus ? '' : `${at}_one: lsrs r2, r2, #1; adds r3, #1; b ${at}_sum`}
${at}_special: eors r2, r4; ${minus ? 'mvns r2, r2' : ''}; b add_special_product`;

const ROUTINES = `
.source float_multiply_add
${fused('float_multiply_add', false)}
${fused('float_multiply_subtract', true)}
@ Of the accumulator and a product that is zero, infinite or NaN, the one with the larger exponent is the sum.
add_special_product: movs r4, r0; movs r5, r1; movs r0, r2; movs r1, r3
  mov r12, lr; bl classify; mov lr, r12
  cmp r5, r1; blt special_sum
  bgt special_accumulator
  eors r4, r0; bpl special_sum
  movs r0, #0; b cancelled
special_accumulator: movs r0, r4; movs r1, r5
special_sum: bx lr

.source float_add
float_subtract_from: negs r4, r0; movs r3, r1; ldm r2!, {r0, r1}; mov r2, r4; bvc float_add_loaded
subtract_one: lsrs r2, r2, #1; adds r3, #1; b float_add_loaded
float_subtract: ldm r2, {r2, r3}
float_subtract_loaded: negs r2, r2; bvs subtract_one
  b float_add_loaded
float_add: ldm r2, {r2, r3}
float_add_loaded: ${sum('add')}

.source float_multiply
float_multiply: ldm r2, {r2, r3}
float_multiply_loaded: adds r1, r3; sxth r3, r1; cmp r3, r1; bne multiply_special
  ${product('r0', 'r2', 'r3', 'r4')}; bvs multiply_one
  adds r2, r0, r0; bvc multiply_small
  bx lr
multiply_small: subs r1, #1; adds r0, r2, r2; bvc multiply_smaller
  movs r0, r2; bx lr
multiply_smaller: subs r1, #1; bx lr
multiply_one: lsrs r0, r0, #1; adds r1, #1; bx lr
multiply_special: eors r0, r2; b classify

.source float_compare
@ r0 becomes negative if the accumulator is less, zero if equal, and positive if greater or unordered.
float_compare: ldm r2, {r2, r3}
float_compare_loaded: cmp r1, r3; beq compare_close
  bgt compare_first
  asrs r3, r3, #25; bgt compare_unordered
  negs r0, r2; bvs compare_unordered
  bx lr
compare_first: asrs r1, r1, #25; bgt compare_unordered
  bx lr
compare_close: sxth r3, r1; cmp r3, r1; beq compare_mantissas
  asrs r1, r1, #25; bgt compare_unordered
  bmi compare_equal
compare_mantissas: asrs r4, r0, #31; asrs r5, r2, #31; cmp r4, r5; bne compare_done
  subs r0, r2
compare_done: bx lr
compare_equal: movs r0, #0; bx lr
compare_unordered: movs r0, #1; bx lr
@ The same for 0 and the accumulator, and for the accumulator and 0.
float_zero_compare: mvns r0, r0
float_compare_zero: sxth r2, r1; cmp r2, r1; bne compare_special
  bx lr
compare_special: asrs r1, r1, #25; bmi compare_equal
  bne compare_unordered
  bx lr

${['min', 'max']
  .map(
    (name) => `
float_${name}: push {r0, r1, r2, lr}; bl float_compare; movs r4, r0
  pop {r0, r1, r2}; ldm r2, {r2, r3}
  asrs r5, r1, #25; cmp r5, #0; bgt ${name}_done
  asrs r5, r3, #25; bgt ${name}_second
  cmp r4, #0; ${name === 'min' ? 'ble' : 'bge'} ${name}_done
${name}_second: movs r0, r2; movs r1, r3
${name}_done: pop {pc}`,
  )
  .join('')}

.source float_convert
float_floor: cmp r1, #31; bge floor_done
  cmp r1, #0; ble floor_small
  movs r2, #31; subs r2, r1; asrs r0, r2; lsls r0, r2
floor_done: bx lr
floor_small: ldr r2, =${ZERO}; cmp r1, r2; beq floor_done
  asrs r0, r0, #31; movs r1, #31; b float_from_int

float_to_int: cmp r1, #0; bmi to_int_zero
  asrs r3, r0, #31; eors r0, r3; subs r0, r3
  subs r1, #31; bgt to_int_large
  negs r1, r1; lsrs r0, r1
to_int_sign: eors r0, r3; subs r0, r3; bx lr
to_int_large: cmp r1, #31; bgt to_int_zero
  lsls r0, r1; eors r0, r3; subs r0, r3; bx lr
to_int_zero: movs r0, #0; bx lr

@ r2 is the exponent at which the mantissa needs no shift.
float_to_fixed: subs r2, r1; cmp r2, #2; blt to_fixed_large
  cmp r2, #31; bgt to_int_zero
  movs r1, #0; asrs r0, r2; adcs r0, r1; bx lr
to_fixed_large: asrs r2, r0, #31; movs r0, #1; lsls r0, r0, #${FRACTION_BITS + 3}; eors r0, r2; subs r0, r2; bx lr

@ Rounds to the nearest float32, ties to even. What is too small for a normal one becomes zero.
float_to_bits: adds r1, #125; cmp r1, #253; bhi to_bits_edge
  cmp r0, #0; bmi to_bits_negative
  ${ROUND_TO_BITS}; bx lr
to_bits_negative: negs r0, r0; adds r1, #255; adds r1, #1; ${ROUND_TO_BITS}; bx lr
to_bits_edge: asrs r3, r0, #31; eors r0, r3; subs r0, r3; lsls r3, r3, #31
  adds r2, r1, #1; bne to_bits_outside
  adds r0, #128; bpl to_bits_zero
  movs r0, #1; lsls r0, r0, #23; orrs r0, r3; bx lr
to_bits_outside: asrs r1, r1, #25; beq to_bits_infinite
  bmi to_bits_zero
  ldr r0, =0x7fc00000; bx lr
to_bits_infinite: movs r0, #255; lsls r0, r0, #23; orrs r0, r3; bx lr
to_bits_zero: movs r0, r3; bx lr

@ Taking away all but 1 of the exponent leaves the mantissa with its hidden bit.
float_from_bits: lsrs r1, r0, #23; subs r1, #1; lsls r2, r1, #23; cmp r1, #254; bhs from_bits_negative
  subs r0, r2; lsls r0, r0, #7; subs r1, #125; bx lr
from_bits_negative: subs r1, #255; subs r1, #1; cmp r1, #254; bhs from_bits_edge
  subs r0, r2, r0; lsls r0, r0, #7; subs r1, #125; adds r2, r0, r0; bvc negate_half
  bx lr
from_bits_edge: lsls r2, r0, #9; lsls r1, r0, #1; bmi from_bits_large
  beq from_bits_zero
  asrs r3, r0, #31; lsrs r0, r2, #1; eors r0, r3; subs r0, r3; movs r1, #126; negs r1, r1; b normalise
from_bits_zero: b zero
from_bits_large: cmp r2, #0; beq infinite
  b not_a_number

float_abs: cmp r0, #0; bpl negate_done
float_negate: negs r0, r0; bvs negate_one
  adds r2, r0, r0; bvc negate_half
negate_done: bx lr
negate_half: movs r0, r2; subs r1, #1; bx lr
negate_one: lsrs r0, r0, #1; adds r1, #1; bx lr

.source float_normalise
float_from_unsigned: movs r1, #31; cmp r0, #0; bpl float_from_int
  lsrs r0, r0, #1; movs r1, #32; bx lr
@ The integer r0, times 2^(r1 - 31).
float_from_int: cmp r0, #0; beq zero
normalise: asrs r2, r0, #31; eors r2, r0; movs r4, #0
  ${[16, 8].map((n) => `lsrs r3, r2, #${31 - n}; bne by${n}; lsls r2, r2, #${n}; adds r4, #${n}\nby${n}:`).join('\n')}
  lsrs r2, r2, #23; adr r3, spare_bits; ldrb r2, [r3, r2]; adds r4, r2
  lsls r0, r4; subs r1, r4; bx lr
cancelled: asrs r2, r1, #21; bgt not_a_number
  b zero
@ A result with the sign of r0, whose exponent r1 is out of range or a sum of special ones.
classify: ldr r2, =0x80000; adds r2, r1; asrs r2, r2, #20; bmi zero
  cmp r2, #${(ZERO + INFINITE) >> 20}; beq not_a_number
  cmp r2, #16; bge not_a_number
  cmp r1, #0; bmi zero
infinite: ldr r1, =${INFINITE}; b special
not_a_number: movs r0, #0; ldr r1, =${NOT_A_NUMBER}; b special
zero: ldr r1, =${ZERO}
special: asrs r2, r0, #31; ldr r0, =${SPECIAL}; eors r0, r2; subs r0, r2; bx lr
${byteTable('spare_bits', 256, (i) => Math.min(Math.clz32(i) - 24, 7))}

.source float_reciprocal
reciprocal_special: cmp r1, #0; bmi infinite
  asrs r2, r1, #25; beq zero
  b not_a_number
reciprocal_power: negs r1, r1; cmp r0, #0; bmi reciprocal_exact
  adds r1, #2
reciprocal_exact: bx lr
@ Another step of Newton's method gives 28 bits. Its error is found modulo 2^32.
float_reciprocal: sxth r2, r1; cmp r2, r1; bne reciprocal_special
  lsls r2, r0, #2; beq reciprocal_power
  asrs r5, r0, #31; eors r0, r5; subs r4, r0, r5
  ${ROUGH_RECIPROCAL}
  muls r4, r0; negs r4, r4; lsrs r4, r4, #16; muls r4, r0; lsls r0, r0, #15; lsrs r4, r4, #15; adds r0, r4; adds r0, #1
  eors r0, r5; subs r0, r5; negs r1, r1; adds r2, r0, r0; bvc reciprocal_small
  adds r1, #1; bx lr
reciprocal_small: movs r0, r2; bx lr
${byteTable('reciprocals', 260, (i) => Math.max(0, Math.min(255, Math.round(2 ** 17 / (i + 256.5)) - 255)))}

.source float_divide
float_divide_into: movs r4, r0; movs r3, r1; ldm r2!, {r0, r1}; movs r2, r4; b divide_loaded
divide_special: eors r0, r2
  ldr r2, =${NOT_A_NUMBER}; cmp r3, r2; beq divide_class
  ldr r2, =${ZERO + INFINITE}; sxth r4, r3; cmp r4, r3; bne divide_swap
  movs r2, #0
divide_swap: subs r3, r2, r3
divide_class: adds r1, r3; b classify
float_divide: ldm r2, {r2, r3}
divide_loaded: subs r4, r1, r3; sxth r5, r4; cmp r5, r4; bne divide_special
  sxth r5, r3; cmp r5, r3; bne divide_special
  movs r1, r4; movs r5, r0; eors r5, r2; mov r12, r5
  asrs r3, r2, #31; eors r2, r3; subs r4, r2, r3
  asrs r3, r0, #31; eors r0, r3; subs r5, r0, r3; bpl divide_order
  lsrs r5, r5, #1; adds r1, #1
divide_order: cmp r5, r4; bcs divide_digits
  adds r5, r5; subs r1, #1
@ Long division, 10 bits at a time. No digit is short by 2, so the remainder r5 fits a word.
divide_digits: adds r1, #1; ${ROUGH_RECIPROCAL}
  ${repeat(
    3,
    (
      i,
    ) => `lsrs r3, r5, #16; muls r3, r0; lsrs r3, r3, #20; ${i ? 'lsls r2, r2, #10; adds r2, r3' : 'movs r2, r3'}
  lsls r5, r5, #10; muls r3, r4; subs r5, r3`,
  )}
  movs r0, #0; cmp r5, r4; adcs r0, r2; mov r5, r12
  cmp r5, #0; bpl divide_done
  b float_negate
divide_done: bx lr

.source float_sqrt
sqrt_special: cmp r1, #0; bmi sqrt_same
  cmp r0, #0; bpl sqrt_same
sqrt_invalid: b not_a_number
sqrt_same: bx lr
float_sqrt: sxth r2, r1; cmp r2, r1; bne sqrt_special
  movs r4, r0; bmi sqrt_invalid
  asrs r1, r1, #1; bcc sqrt_even
  lsrs r4, r4, #1; adds r1, #1
sqrt_even: movs r0, #0; movs r3, #1; lsls r3, r3, #29
  ${repeat(30, (i) => `adds r2, r0, r3; cmp r4, r2; bcc sqrt${i}; subs r4, r2; adds r0, r2, r3\nsqrt${i}: adds r4, r4; lsrs r3, r3, #1`)}
  bx lr

.source float_inverse_sqrt
@ 1 / sqrt(f) for f in [1/4, 1): a table gives 8 bits, and two steps of Newton's method 15 and then 29.
inverse_special: cmp r1, #0; bmi inverse_zero
  cmp r0, #0; bmi inverse_invalid
  asrs r2, r1, #25; bne inverse_invalid
  b zero
inverse_zero: b infinite
inverse_invalid: b not_a_number
float_inverse_sqrt: sxth r2, r1; cmp r2, r1; bne inverse_special
  movs r4, r0; bmi inverse_invalid
  adds r1, #1; asrs r1, r1, #1; bcc inverse_odd
  adds r4, r4
inverse_odd: lsrs r2, r4, #24; adr r3, first_guess; subs r2, #64; ldrb r0, [r3, r2]; adds r0, #128; adds r0, #128
  movs r2, r0; muls r2, r0; lsrs r3, r4, #17; muls r2, r3; ldr r3, =0x80000000; subs r2, r3, r2
  asrs r2, r2, #10; muls r2, r0; lsls r0, r0, #7; asrs r2, r2, #15; adds r0, r2; subs r0, #1
  movs r2, r0; muls r2, r0; uxth r5, r2; lsrs r2, r2, #16; lsrs r3, r4, #16; uxth r4, r4
  muls r5, r3; muls r4, r2; muls r2, r3; lsrs r5, r5, #15; lsrs r4, r4, #15; adds r2, r2; adds r2, r4; adds r2, r5
  ldr r3, =0x7ffffffe; subs r2, r3, r2; asrs r2, r2, #3; muls r2, r0; asrs r2, r2, #14; lsls r0, r0, #15; adds r0, r2
  movs r2, #1; subs r1, r2, r1; adds r2, r0, r0; bcs inverse_two
  bmi inverse_done
  movs r0, r2; subs r1, #1
inverse_done: bx lr
inverse_two: lsrs r0, r0, #1; adds r1, #1; bx lr
${byteTable('first_guess', 192, (i) => Math.min(255, Math.round(256 / Math.sqrt((i + 64.5) / 256)) - 256))}

.source int_remainder
@ r0 % r1, with the sign of r0.
int_remainder: asrs r3, r0, #31; eors r0, r3; subs r2, r0, r3
  asrs r0, r1, #31; eors r1, r0; subs r1, r0; movs r0, #0; movs r4, #32
.loop 31
remainder_bit: adds r2, r2; adcs r0, r0; cmp r0, r1; bcc remainder_next; subs r0, r1
remainder_next: subs r4, #1; bne remainder_bit
  eors r0, r3; subs r0, r3; bx lr
.pool`;

function compareWith(value: number, label: string, smaller: string, unordered: string): string {
  const [mantissa, exponent] = floatWords(value);
  const exponents =
    exponent >= 0 && exponent < 256 ? `cmp r1, #${exponent}` : `ldr r2, =${exponent}; cmp r1, r2`;
  return `${exponents}; blt ${smaller}; ldr r2, =${mantissa}; beq ${label}
    asrs r2, r1, #25; bgt ${unordered}; movs r2, #0; ${label}: cmp r0, r2`;
}

export const SINGLE: FloatFormat = {
  bits: 31,
  words: floatWords,
  value: floatValue,
  routines: ROUTINES,
  compareWith,
  inline: {
    float_exponent: 'movs r0, r1',
    float_scale: 'adds r1, r2',
    float_abs: 'cmp r0, #0; bpl $; bl float_negate; $:',
  },
  loadable: ['add', 'subtract', 'multiply', 'multiply_add', 'multiply_subtract', 'compare'].map(
    (name) => `float_${name}`,
  ),
  clobbers: 0b1_0000_0011_1111,
  stackBytes: 16,
};

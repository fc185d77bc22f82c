// Floating point with 51 bits, behind the names and the calling convention of soft-float.ts. It is not IEEE's
// binary64, whose hidden bit and separate sign cost time at every operation.
//
// A float is m / 2^51 * 2^e. The mantissa m is 52 bits of two's complement with its top two bits different. The first
// word is its top 32 bits; the second has e in its top 12, and the rest of m below. Zero, infinity and NaN have their
// sign, 0 or -1, as the first word and their class as the second.
//
// Within a routine a number is unpacked: 64 bits of mantissa in two registers, and the exponent in a third.
// A routine may change r0 to r6.
import { normalised, repeat, scaled, SINGLE, type FloatFormat } from './soft-float.js';

/** With 0 for any other number, the class of a product is the OR of its factors'. */
const ZERO = 1;
const INFINITE = 2;
const NOT_A_NUMBER = 3;
const LOW_BITS = 20;

function words(value: number): [number, number] {
  const sign = value < 0 || Object.is(value, -0) ? -1 : 0;
  if (value === 0 || !Number.isFinite(value))
    return [sign, value === 0 ? ZERO : Number.isNaN(value) ? NOT_A_NUMBER : INFINITE];
  const [mantissa, exponent] = normalised(value, 51);
  const high = Math.floor(mantissa / 2 ** LOW_BITS);
  return [high, (exponent << LOW_BITS) | (mantissa - high * 2 ** LOW_BITS)];
}

function value(high: number, low: number): number {
  if (high === 0 || high === -1) return (high || 1) * (low === ZERO ? 0 : low === INFINITE ? Infinity : NaN);
  return scaled(high * 2 ** LOW_BITS + (low & (2 ** LOW_BITS - 1)), (low >> LOW_BITS) - 51);
}

const ifSpecial = (high: string, label: string): string => `adds r5, ${high}, ${high}; bvc ${label}`;
const eitherSpecial = (label: string): string => `${ifSpecial('r0', label)}; ${ifSpecial('r2', label)}`;
const unpack = (low: string, exponent: string): string =>
  `asrs ${exponent}, ${low}, #20; lsls ${low}, ${low}, #12`;
/** Sets V if it overflows. */
const negate = (high: string, low: string): string =>
  `negs ${low}, ${low}; movs r6, #0; sbcs r6, ${high}; movs ${high}, r6`;
/** Leaves both operands' classes in their second words. */
const classes = (at: string): string => `
  ${ifSpecial('r0', `${at}_class1`)}; movs r1, #0
${at}_class1: ${ifSpecial('r2', `${at}_class2`)}; movs r3, #0
${at}_class2:`;
const SPECIAL_PRODUCT = 'eors r0, r2; asrs r0, r0, #31; orrs r1, r3';
/** The accumulator becomes the second operand, and what r2 points to the first. */
const REVERSED = 'movs r4, r0; movs r3, r1; ldm r2!, {r0, r1}; movs r2, r4';

const ONE = `ldr r0, =${words(1)[0]}; ldr r1, =${words(1)[1]}`;
const PACK = `lsrs r1, r1, #12; lsls r2, r4, #20; orrs r1, r2; asrs r2, r2, #20; cmp r2, r4`;
const SHIFT = 'adds r1, r1; adcs r0, r0; subs r4, #1';
const round = (at: string): string => `
  ldr r2, =0x800; adds r1, r2; bcs ${at}_up
  ${PACK}; bne ${at}_range
  bx lr
${at}_up: b double_round_up
${at}_range: b double_range`;

/** Normalises, rounds and returns (r0, r1, r4). */
const finish = (at: string): string => `
${at}_finish: adds r2, r0, r0; bvc ${at}_shift
${at}_round: ${round(at)}
${at}_shift: ${repeat(2, () => `${SHIFT}; adds r2, r0, r0; bvs ${at}_round`)}
  b double_normalise`;

/** Shifts right by r6, which is below 32. */
const align = (high: string, low: string): string => `
  eors ${low}, ${high}; lsrs ${low}, r6; movs r5, ${high}; rors r5, r6; eors ${low}, r5; asrs ${high}, r6`;
const alignFar = (high: string, low: string, negligible: string): string => `
  subs r6, #32; cmp r6, #32; bhs ${negligible}
  movs ${low}, ${high}; asrs ${low}, r6; asrs ${high}, ${high}, #31`;

/** Returns (r0, r1, r4) + (r2, r3, r5), neither of which need be normalised. */
const sum = (at: string): string => `
  subs r6, r4, r5; bmi ${at}_swap
  cmp r6, #32; bhs ${at}_far
  ${align('r2', 'r3')}
${at}_add: adds r1, r3; adcs r0, r2; bvs ${at}_carry
  ${finish(at)}
${at}_swap: negs r6, r6; movs r4, r5; cmp r6, #32; bhs ${at}_swap_far
  ${align('r0', 'r1')}; b ${at}_add
${at}_far: ${alignFar('r2', 'r3', `${at}_finish`)}; b ${at}_add
${at}_swap_far: ${alignFar('r0', 'r1', `${at}_second`)}; b ${at}_add
${at}_second: movs r0, r2; movs r1, r3; b ${at}_finish
${at}_carry: lsls r2, r0, #31; lsrs r1, r1, #1; orrs r1, r2
  asrs r0, r0, #1; ldr r2, =0x80000000; eors r0, r2; adds r4, #1; ${round(`${at}_carried`)}`;

/** A first word times a second, in place of that: 12 bits by 20, and 20 by 12. */
const crossProduct = (high: string, low: string): string => `
  lsls ${low}, ${low}, #12; lsrs r5, ${low}, #20; lsrs ${low}, ${low}, #12; asrs r4, ${high}, #20; muls ${low}, r4
  lsls r4, ${high}, #12; lsrs r4, r4, #12; muls r4, r5; lsrs r4, r4, #12; adds ${low}, r4`;

/** Half the product of the packed (r0, r1) and (r2, r3), as (r0, r1, r4). It is short by less than 2^-54. */
const HALF_PRODUCT = `
  asrs r4, r1, #20; asrs r5, r3, #20; adds r4, r5; mov r12, r4
  ${crossProduct('r0', 'r3')}; ${crossProduct('r2', 'r1')}
  uxth r4, r0; asrs r0, r0, #16; uxth r5, r2; asrs r2, r2, #16
  movs r6, r4; muls r6, r5; muls r4, r2; muls r5, r0; muls r0, r2
  asrs r2, r1, #31; adds r1, r6; adcs r0, r2; asrs r2, r3, #31; adds r1, r3; adcs r0, r2
  lsls r2, r4, #16; asrs r4, r4, #16; adds r1, r2; adcs r0, r4
  lsls r2, r5, #16; asrs r5, r5, #16; adds r1, r2; adcs r0, r5; mov r4, r12`;

/** Only -1 * -1 overflows, and not if it is negated. */
const product = (at: string, minus = false): string => `
  ${HALF_PRODUCT}; ${minus ? negate('r0', 'r1') : ''}
  adds r1, r1; adcs r0, r0; ${minus ? '' : `bvs ${at}_one`}`;
const HALVE = 'lsrs r0, r0, #1; adds r4, #1';

/** The accumulator plus or minus the product of what r2 and r3 point to, rounded once. */
const fused = (at: string, minus: boolean): string => `
${at}: push {r0, r1}; ldm r2!, {r0, r1}; ldm r3, {r2, r3}; ${eitherSpecial(`${at}_special`)}
  ${product(at, minus)}
${at}_sum: pop {r2, r3}; ${ifSpecial('r2', `${at}_onto_special`)}; ${unpack('r3', 'r5')}
  ${sum(at)}`;

const fusedRarely = (at: string, minus: boolean): string => `
${at}_special: ${classes(at)} ${SPECIAL_PRODUCT}; ${minus ? 'mvns r0, r0' : ''}; pop {r2, r3}; b double_add_special
${at}_onto_special: cmp r3, #${ZERO}; beq ${at}_finish
  movs r0, r2; movs r1, r3; bx lr
${minus ? '' : `${at}_one: ${HALVE}; b ${at}_sum`}`;

/** The size of a packed number's mantissa, from 2^58 to 2^59. */
const magnitude = (high: string, low: string, label: string): string => `
  lsls ${low}, ${low}, #12; lsrs ${low}, ${low}, #4; lsls r6, ${high}, #28; orrs ${low}, r6; asrs ${high}, ${high}, #4
  bpl ${label}; ${negate(high, low)}
${label}:`;

/** The next 12 bits of a quotient, too small by less than 3, from the remainder r0 and the reciprocal r4. */
const DIGIT = 'lsrs r5, r0, #13; muls r5, r4; lsrs r5, r5, #17';

/** Pushes x, the accumulator, and y, which is 1 / sqrt(x) to 28 bits. Leaves x y. */
const ROOT = `
  push {r0, r1, lr}; asrs r1, r1, #20; bl single_inverse_sqrt; lsls r1, r1, #20; push {r0, r1}
  add r2, sp, #8; bl float_multiply`;
/** With x, y and a third number on the stack, returns the one at `at` plus the accumulator times y / 2. */
const newtonStep = (at: number): string => `
  str r0, [sp, #16]; str r1, [sp, #20]; ldr r0, [sp, #${at}]; ldr r1, [sp, #${at + 4}]
  ldr r2, [sp, #12]; ldr r3, =${1 << LOW_BITS}; subs r2, r3; str r2, [sp, #12]
  add r2, sp, #8; add r3, sp, #16; bl float_multiply_add; add sp, #24; pop {pc}`;

/** Calls the 31-bit routine. The lowest bit stands for all that are dropped, so that it rounds only once. */
const narrowed = (name: string): string => `
float_${name}: push {lr}; bl double_narrow; bl single_${name}; pop {pc}`;

const ROUTINES = `
.source float_multiply_add
${fused('float_multiply_add', false)}
${fusedRarely('float_multiply_add', false)}
${fused('float_multiply_subtract', true)}
${fusedRarely('float_multiply_subtract', true)}
.pool

.source float_add
float_subtract_from: ${REVERSED}; b double_subtract
float_subtract: ldm r2, {r2, r3}
double_subtract: ${eitherSpecial('double_subtract_special')}; ${unpack('r1', 'r4')}; ${unpack('r3', 'r5')}
  ${negate('r2', 'r3')}; bvc double_sum
  lsrs r2, r2, #1; adds r5, #1; b double_sum
double_subtract_special: adds r5, r2, r2; bvc double_subtract_flip
  cmp r1, #${ZERO}; bne double_add_done
  movs r0, r2; movs r1, r3; b float_negate
double_subtract_flip: mvns r2, r2
double_add_special: ${ifSpecial('r0', 'double_add_first')}
  cmp r3, #${ZERO}; beq double_add_done
double_add_other: movs r0, r2; movs r1, r3
double_add_done: bx lr
double_add_first: ${ifSpecial('r2', 'double_add_both')}
  cmp r1, #${ZERO}; beq double_add_other
  bx lr
double_add_both: cmp r1, r3; bhi double_add_done
  blo double_add_other
  cmp r0, r2; beq double_add_done
  cmp r1, #${ZERO}; bne double_nan
double_zero: movs r0, #0; movs r1, #${ZERO}; bx lr
double_nan: movs r0, #0; movs r1, #${NOT_A_NUMBER}; bx lr
float_add: ldm r2, {r2, r3}; ${eitherSpecial('double_add_special')}; ${unpack('r1', 'r4')}; ${unpack('r3', 'r5')}
double_sum: ${sum('double_sum')}

.source float_normalise
float_from_unsigned: lsls r1, r0, #31; lsrs r0, r0, #1; movs r4, #32; b double_normalise
@ The integer r0, times 2^(r1 - 31).
float_from_int: movs r4, r1; movs r1, #0
@ The mantissa's two lowest bits are 0.
double_normalise: asrs r2, r0, #31; eors r2, r0; bne double_count
  movs r2, r0; orrs r2, r1; beq double_zero
  lsls r0, r0, #31; lsrs r2, r1, #1; orrs r0, r2; lsls r1, r1, #31; subs r4, #31; asrs r2, r0, #31; eors r2, r0
double_count: movs r5, #0
  ${[16, 8].map((n) => `lsrs r3, r2, #${31 - n}; bne double_by${n}; lsls r2, r2, #${n}; adds r5, #${n}\ndouble_by${n}:`).join('\n')}
  lsrs r2, r2, #23; ldr r3, =spare_bits; ldrb r2, [r3, r2]; adds r5, r2
  lsls r0, r5; lsrs r2, r1, #1; lsls r1, r5; subs r4, r5; movs r3, #31; subs r3, r5; lsrs r2, r3; orrs r0, r2
  ${round('double_normalised')}
double_round_up: adds r0, #1; bvc double_rounded
  ${HALVE}
double_rounded: adds r2, r0, r0; bvs double_pack
  movs r0, r2; subs r4, #1
double_pack: ${PACK}; bne double_range
  bx lr
double_range: asrs r0, r0, #31; movs r1, #${ZERO}; cmp r4, #0; bmi double_range_done
  movs r1, #${INFINITE}
double_range_done: bx lr

float_abs: cmp r0, #0; bpl double_range_done
float_negate: ${ifSpecial('r0', 'double_negate_special')}; ${unpack('r1', 'r4')}
  ${negate('r0', 'r1')}; bvc double_rounded
  ${HALVE}; b double_pack
double_negate_special: mvns r0, r0; bx lr
.pool

.source float_multiply
float_multiply: ldm r2, {r2, r3}; ${eitherSpecial('double_multiply_special')}
  ${product('double_multiply')}
  ${finish('double_multiply')}
double_multiply_one: ${HALVE}; b double_pack
double_multiply_special: ${classes('double_multiply')} ${SPECIAL_PRODUCT}; bx lr

.source float_divide
double_divide_special: ${classes('double_divide')} lsrs r5, r3, #1; lsls r3, r3, #31; lsrs r3, r3, #30; orrs r3, r5
  ${SPECIAL_PRODUCT}; bx lr
float_reciprocal: movs r2, r0; movs r3, r1; ${ONE}; b double_divide
float_divide_into: ${REVERSED}; b double_divide
float_divide: ldm r2, {r2, r3}
double_divide: ${eitherSpecial('double_divide_special')}
  asrs r4, r1, #20; asrs r5, r3, #20; subs r4, r5; adds r4, #1; movs r5, r0; eors r5, r2; push {r4, r5}
  ${magnitude('r0', 'r1', 'double_dividend')} ${magnitude('r2', 'r3', 'double_divisor')}
@ Long division. A table and a step of Newton's method give r4, just under 2^74 over the divisor.
  ldr r5, =reciprocals-256; lsrs r4, r2, #18; ldrb r4, [r5, r4]; adds r4, #255
  lsrs r5, r2, #11; adds r5, #1; muls r5, r4; ldr r6, =${2 ** 24}; subs r5, r6, r5; muls r5, r4
  asrs r5, r5, #17; lsls r4, r4, #7; adds r4, r5
  ${repeat(
    4,
    () => `${DIGIT}; push {r5}
  lsls r0, r0, #12; lsrs r6, r1, #20; orrs r0, r6; lsls r1, r1, #12
  movs r6, r2; muls r6, r5; subs r0, r6; uxth r6, r3; muls r6, r5; subs r1, r6; movs r6, #0; sbcs r0, r6
  lsrs r6, r3, #16; muls r5, r6; lsls r6, r5, #16; lsrs r5, r5, #16; subs r1, r6; sbcs r0, r5`,
  )}
  ${DIGIT}; lsls r6, r5, #2; pop {r0-r5}
  lsls r1, r1, #12; adds r1, r0; lsls r3, r3, #12; adds r3, r2; lsls r3, r3, #6
  lsrs r0, r1, #18; lsls r1, r1, #14; adds r1, r6; adcs r0, r3
  cmp r5, #0; bpl double_divide_finish
  ${negate('r0', 'r1')}
  ${finish('double_divide')}
.pool

.source float_compare
@ r0 becomes negative if the accumulator is less, zero if equal, and positive if greater or unordered.
float_compare: ldm r2, {r2, r3}; ${eitherSpecial('double_compare_special')}
  eors r2, r0; bmi double_compared
  eors r2, r0; asrs r4, r1, #20; asrs r5, r3, #20; subs r4, r5; beq double_compare_close
  asrs r0, r0, #31; eors r4, r0; subs r0, r4, r0; bx lr
double_compare_close: subs r0, r2; bne double_compared
  subs r0, r1, r3
double_compared: bx lr
@ Flipping a bit of the class ranks zero, other numbers and infinity.
double_compare_special: ${classes('double_compare')} cmp r1, #${NOT_A_NUMBER}; beq double_unordered
  cmp r3, #${NOT_A_NUMBER}; beq double_unordered
  movs r4, #${ZERO}; eors r1, r4; eors r3, r4; asrs r0, r0, #31; asrs r2, r2, #31
  eors r1, r0; subs r1, r0; eors r3, r2; subs r3, r2; subs r0, r1, r3; bx lr
double_unordered: movs r0, #1; bx lr
float_zero_compare: mvns r0, r0
float_compare_zero: ${ifSpecial('r0', 'double_sign_special')}; bx lr
double_sign_special: cmp r1, #${INFINITE}; bhi double_unordered
  subs r1, #${ZERO}; adds r0, r0; adds r0, #1; muls r0, r1; bx lr

${['min', 'max']
  .map(
    (name) => `
float_${name}: push {r0, r1, r2, lr}; bl float_compare; movs r4, r0
  pop {r0, r1, r2}; ldm r2, {r2, r3}
  cmp r1, #${NOT_A_NUMBER}; bne double_${name}_other; ${ifSpecial('r0', `double_${name}_done`)}
double_${name}_other: cmp r3, #${NOT_A_NUMBER}; bne double_${name}_order; ${ifSpecial('r2', `double_${name}_second`)}
double_${name}_order: cmp r4, #0; ${name === 'min' ? 'ble' : 'bge'} double_${name}_done
double_${name}_second: movs r0, r2; movs r1, r3
double_${name}_done: pop {pc}`,
  )
  .join('')}

.source float_sqrt
double_inverse_special: cmp r1, #${NOT_A_NUMBER}; beq double_root_done
  movs r2, #${ZERO ^ INFINITE}; eors r1, r2; cmp r1, #${INFINITE}; b double_root_signed
double_root_special: cmp r1, #${ZERO}
double_root_signed: beq double_root_done
  cmp r0, #0; beq double_root_done
double_root_invalid: movs r1, #${NOT_A_NUMBER}; movs r0, #0
double_root_done: bx lr
@ s + (x - s s) y / 2, where s is x y cut to 31 bits, so that its square is exact.
float_sqrt: ${ifSpecial('r0', 'double_root_special')}; bcs double_root_invalid
  ${ROOT}; lsrs r1, r1, #20; lsls r1, r1, #20; push {r0, r1}
  ldr r0, [sp, #16]; ldr r1, [sp, #20]; mov r2, sp; mov r3, sp; bl float_multiply_subtract
  ${newtonStep(0)}
@ y + (1 - x y y) y / 2
float_inverse_sqrt: ${ifSpecial('r0', 'double_inverse_special')}; bcs double_root_invalid
  ${ROOT}; push {r0, r1}
  ${ONE}; mov r2, sp; add r3, sp, #8; bl float_multiply_subtract
  ${newtonStep(8)}

.source float_convert
float_floor: ${ifSpecial('r0', 'double_floored')}; asrs r4, r1, #20; cmp r4, #0; ble double_floor_small
  movs r2, #31; subs r2, r4; bmi double_floor_large
  asrs r0, r2; lsls r0, r2; lsls r1, r4, #20; bx lr
double_floor_large: adds r2, #20; ble double_floored
  lsrs r1, r2; lsls r1, r2
double_floored: bx lr
double_floor_small: asrs r0, r0, #31; movs r1, #${ZERO}; cmp r0, #0; beq double_floored
  lsls r0, r0, #31; movs r1, #0; bx lr

float_exponent: ${ifSpecial('r0', 'double_exponent_special')}; asrs r0, r1, #20; bx lr
double_exponent_special: subs r0, r1, #${ZERO}; lsls r0, r0, #20; bx lr
float_scale: lsls r2, r2, #20; adds r1, r2; bx lr

float_to_int: ${ifSpecial('r0', 'double_to_int_zero')}; ${unpack('r1', 'r4')}; cmp r4, #94; bhi double_to_int_zero
  asrs r3, r0, #31; eors r0, r3; eors r1, r3; subs r1, r3; sbcs r0, r3
  movs r2, #31; subs r2, r4; bmi double_to_int_large
  lsrs r0, r2
double_to_int_sign: eors r0, r3; subs r0, r3; bx lr
double_to_int_large: subs r4, #31; adds r2, #32; ble double_to_int_huge
  lsls r0, r4; lsrs r1, r2; orrs r0, r1; b double_to_int_sign
double_to_int_huge: subs r4, #32; lsls r1, r4; movs r0, r1; b double_to_int_sign
double_to_int_zero: movs r0, #0; bx lr

${narrowed('to_fixed')}
${narrowed('to_bits')}
double_narrow: ${ifSpecial('r0', 'double_narrow_special')}; lsls r3, r1, #12; beq double_narrow_exact
  movs r3, #1; orrs r0, r3
double_narrow_exact: asrs r1, r1, #20; bx lr
double_narrow_special: lsls r1, r1, #2; ldr r3, =double_exponents-4; ldr r1, [r3, r1]
  ldr r3, =${SINGLE.words(0)[0]}; eors r3, r0; subs r0, r3, r0; bx lr

float_from_bits: push {lr}; bl single_from_bits; sxth r2, r1; cmp r2, r1; bne double_widen_special
  lsls r1, r1, #20; pop {pc}
double_widen_special: asrs r0, r0, #31; asrs r1, r1, #25; adds r1, #${INFINITE}; pop {pc}
.pool
.balign 4
double_exponents: .word ${[0, Infinity, NaN].map((special) => SINGLE.words(special)[1]).join(',')}`;

export const DOUBLE: FloatFormat = {
  bits: 51,
  words,
  value,
  routines: `${SINGLE.routines.replace(/\bfloat_/g, 'single_')}\n${ROUTINES}`,
  inline: {},
  loadable: [],
  clobbers: 0b1_0000_0111_1111,
  stackBytes: 36,
};

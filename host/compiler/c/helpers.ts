// The operations that C has no operator for, each defined for every operand, with JavaScript's result.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { GAINS_KERNEL } from './gains-kernel.js';
import { realLiteral, type Real } from './literals.js';

/** A function of <math.h>, for this type. */
export const mathName = (name: string, real: Real): string => (real === 'float' ? `${name}f` : name);

/** For each type: its bit in `__ARM_FP`, and how GCC's inline assembly names its registers. */
const ARM_FPU = {
  float: { bit: 4, operands: 'f32 %0, %1', register: 't' },
  double: { bit: 8, operands: 'f64 %P0, %P1', register: 'w' },
};

const ROUNDED_Q30 = '(int32_t)(uint32_t)((sum + 0x20000000u) >> 30)';

/**
 * `sumOfProducts` without and with offsets. Compilers make tighter loops of pointers than of indices into a struct.
 * The first gathered term stands apart, or else GCC adds a table's row to its address again for every term.
 */
function products(
  kind: string,
  type: string,
  sum: string,
  term: (a: string) => string,
  result: string,
): string[] {
  return [
    `static inline ${type} dot${kind}(const ${type} *a, const ${type} *b, int32_t count) {
  ${sum} sum = 0;
  for (const ${type} *end = b + count; b != end;) sum += ${term('*a++')};
  return ${result};
}`,
    `static inline ${type} gather${kind}(const ${type} *a, const ${type} *b, const int32_t *at, int32_t count) {
  if (count <= 0) return 0;
  const ${type} *end = b + count;
  ${sum} sum = ${term('a[*at++]')};
  while (b != end) sum += ${term('a[*at++]')};
  return ${result};
}`,
  ];
}

/** Each may use those before it. No name has an underscore, so none can be one of the header's. */
function helpers(real: Real): string[] {
  const number = (value: number): string => realLiteral(value, real);
  const fpu = ARM_FPU[real];
  const fixedLimit = 2 ** (FRACTION_BITS + 3);
  return [
    'static inline int32_t toBits(float x) { union { float f; int32_t i; } u; u.f = x; return u.i; }',
    'static inline float fromBits(int32_t x) { union { float f; int32_t i; } u; u.i = x; return u.f; }',
    'static inline int32_t minInt(int32_t a, int32_t b) { return b < a ? b : a; }',
    'static inline int32_t maxInt(int32_t a, int32_t b) { return b > a ? b : a; }',
    'static inline uint32_t absInt(int32_t a) { return a < 0 ? 0u - (uint32_t)a : (uint32_t)a; }',
    `static inline ${real} minReal(${real} a, ${real} b) { return b < a || isnan(b) ? b : a; }`,
    `static inline ${real} maxReal(${real} a, ${real} b) { return b > a || isnan(b) ? b : a; }`,
    `/* On ARM's FPU the library's would add only errno, which brings a kilobyte of RAM with it. */
static inline ${real} squareRoot(${real} x) {
#if defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP) && (__ARM_FP & ${fpu.bit})
  __asm__("vsqrt.${fpu.operands}" : "=${fpu.register}"(x) : "${fpu.register}"(x));
  return x;
#else
  return ${mathName('sqrt', real)}(x);
#endif
}`,
    'static inline int32_t saturate(int32_t a, int32_t most) { return a > most ? most : a < -most ? -most : a; }',
    `static uint32_t remainderInt(int32_t a, int32_t b) {
  const uint32_t rest = b == 0 ? absInt(a) : absInt(a) % absInt(b);
  return a < 0 ? 0u - rest : rest;
}`,
    `/* Towards zero and modulo 2^32; 0 if x is not finite. */
static uint32_t toInt(${real} x) {
  ${real} size = ${mathName('fabs', real)}(x);
  if (!(size < ${number(2 ** 32)})) size = isfinite(x) ? ${mathName('fmod', real)}(size, ${number(2 ** 32)}) : ${number(0)};
  return x < ${number(0)} ? 0u - (uint32_t)size : (uint32_t)size;
}`,
    `/* The nearest integer, within the range of fixed point. */
static int32_t toFixed(${real} x) {
  if (!(${mathName('fabs', real)}(x) < ${number(fixedLimit)})) return signbit(x) ? -${fixedLimit} : ${fixedLimit};
  return ((int32_t)(x + x) + (signbit(x) ? 0 : 1)) >> 1;
}`,
    ...products('Real', real, real, (a) => `${a} * *b++`, 'sum'),
    ...products('Fixed', 'int32_t', 'uint64_t', (a) => `(uint64_t)((int64_t)${a} * *b++)`, ROUNDED_Q30),
    GAINS_KERNEL,
  ];
}

/** The definitions that `source` needs. An unused one would be a warning. */
export function helpersFor(source: string, real: Real): string[] {
  const needed: string[] = [];
  for (const helper of helpers(real).reverse()) {
    const name = /^static [^(]* (\w+\()/m.exec(helper)?.[1] ?? '';
    if ([source, ...needed].some((text) => text.includes(name))) needed.unshift(helper);
  }
  return needed;
}

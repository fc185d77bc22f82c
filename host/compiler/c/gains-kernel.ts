// The lowering of `applyGains` on fixed-point arrays: one loop, and two tables for each family of matrices.
//
// Chips without an FPU mostly lack a 64-bit product too. With c = ch 2^14 + cl and x = xh 2^14 + xl,
// c x / 2^28 = ch xh + (ch xl + cl xh) / 2^14 to half a unit. xl is centred on 0, so the error has no bias.
import { Source } from '../../../shared/kernels/gains.js';
import type { StatementOf } from '../ir.js';
import { ONE, scaledRows } from '../passes/gain-rows.js';
import type { Storage } from './storage.js';

const COEFFICIENT_BITS = 28;

export const GAINS_KERNEL = `/* out = G [a; b; out; 1] in fixed point. Returns whether a row saturated at the limit. */
static int32_t applyGains(const uint16_t *pattern, const int32_t *gains, int32_t limit, int32_t *out,
                          const int32_t *a, const int32_t *b) {
  int32_t saturated = 0;
  for (uint32_t rows = *pattern++; rows > 0; rows--) {
    const uint32_t at = *pattern++, shift = *pattern++;
    const int32_t most = limit >> shift;
    int32_t high = *gains++;
    uint32_t middle = 128;
    for (int source = 0; source < 3; source++) {
      const int32_t *operand = source == 0 ? a : source == 1 ? b : out;
      for (uint32_t terms = *pattern++; terms > 0; terms--) {
        const int32_t x = operand[*pattern++], c = *gains++;
        const int32_t xh = (x + 8192) >> 14, xl = x - xh * 16384, ch = c >> 14;
        high += ch * xh;
        middle += (uint32_t)((ch * xl + (c & 16383) * xh) >> 6);
      }
    }
    high += (int32_t)middle >> 8;
    if (high > most || high < -most) {
      high = high > 0 ? most : -most;
      saturated = 1;
    }
    out[at] = (int32_t)((uint32_t)high << shift);
  }
  return saturated;
}`;

export interface GainsTables {
  /** The names of the kernel's two tables, and the length of one matrix in the second. */
  readonly pattern: string;
  readonly values: string;
  readonly stride: number;
  readonly limit: number;
  /** The first element used of out, a and b, or Infinity. The pattern counts from there, since C has no pointer to before an array. */
  readonly firsts: number[];
}

export function gainsTables({ gains, limits }: StatementOf<'gains'>, storage: Storage): GainsTables {
  const rows = scaledRows(gains, limits);
  const count = gains.values.length / gains.column.length || 1;
  const first = [Infinity, Infinity, Math.min(...gains.rows)];
  gains.source.forEach((source, j) => (first[source] = Math.min(first[source], gains.column[j])));
  const pattern = [rows.length];
  const matrices = Array.from({ length: count }, (): number[] => []);
  for (const { at, shift, terms } of rows) {
    const [constants, ...operands] = [Source.one, Source.a, Source.b, Source.out].map((source) =>
      terms.filter((term) => term.source === source),
    );
    pattern.push(at - first[Source.out], shift);
    for (const some of operands)
      pattern.push(some.length, ...some.map(({ source, column }) => column - first[source]));
    matrices.forEach((words, which) =>
      words.push(
        Math.round(constants.reduce((sum, { values }) => sum + values[which], 0) * ONE * 2 ** -shift),
        ...operands.flat().map(({ values }) => Math.round(values[which] * 2 ** (COEFFICIENT_BITS - shift))),
      ),
    );
  }
  if (pattern.some((entry) => entry !== (entry & 0xffff)))
    throw new RangeError('A matrix is too large for the fixed-point kernel');
  return {
    pattern: storage.table('uint16_t', pattern),
    values: storage.table('int32_t', matrices.flat()),
    stride: count > 1 ? matrices[0].length : 0,
    limit: limits[0] * ONE,
    firsts: [first[Source.out], first[Source.a], first[Source.b]],
  };
}

// The solver's linear maps with a board's rounding, for trying a design on the host.
import type { Bounded } from '../../../shared/kernels/fixed.js';
import { Source } from '../../../shared/kernels/gains.js';
import { sweep, type Pass, type Sweep } from '../../../shared/mpc/admm/sweep.js';
import { GainError, ONE, scaledRows } from '../../compiler/passes/gain-rows.js';

/** The native kernel splits its words at this weight. */
const HALF = 2 ** 14;

/** To `epsilon` of the value, by Veltkamp's splitting. */
function leading(value: number, epsilon: number): number {
  const large = (2 ** 53 * epsilon + 1) * value;
  return large - (large - value);
}

const fraction = (value: number): number => value - Math.floor(value);

/** In steps of the grid. The native kernel leaves out the product of the low halves, and adds its mean. */
function fixedProduct(coefficient: number, operand: number): number {
  const c = Math.round(coefficient * HALF * HALF) / HALF;
  const x = Math.round(operand * ONE) / HALF;
  return c * x - fraction(c) * (fraction(x) - 0.5);
}

/** In floats with this `epsilon` or, given each row's divisor, in fixed point. */
function sweepWith(
  epsilon: number,
  divisorsOf: (pass: Pass, buffers: readonly Bounded[]) => number[],
): Sweep {
  const known = new Map<Pass, number[]>();
  return (passes, buffers, bank) => {
    let saturated = false;
    for (const pass of passes) {
      const { rows, start, source, column, values } = pass.gains;
      const divisors = known.get(pass) ?? divisorsOf(pass, buffers);
      known.set(pass, divisors);
      const streams = [pass.a, pass.b, pass.out];
      const arrays = streams.map(({ buffer }) => buffers[buffer]);
      const limit = arrays[Source.out].limit ?? Infinity;
      const starts = Int32Array.from(streams, ({ at }) => at);
      for (let i = 0; i < pass.count; i++) {
        const base = (bank * pass.bankStep + i * pass.stageStep) * column.length;
        for (let r = 0; r < rows.length; r++) {
          const divisor = divisors[r] ?? 0;
          let sum = 0;
          for (let j = start[r]; j < start[r + 1]; j++) {
            const operand = source[j] === Source.one ? 1 : arrays[source[j]][starts[source[j]] + column[j]];
            if (divisor) sum += fixedProduct(values[base + j] / divisor, operand);
            else sum = leading(sum + leading(values[base + j], epsilon) * leading(operand, epsilon), epsilon);
          }
          if (divisor) sum = (Math.round(sum) * divisor) / ONE;
          saturated ||= Math.abs(sum) > limit;
          arrays[Source.out][starts[Source.out] + rows[r]] = Math.max(-limit, Math.min(limit, sum));
        }
        for (let which = 0; which < streams.length; which++) starts[which] += streams[which].step;
      }
    }
    return saturated;
  };
}

/** Each row is scaled as the compiler scales it, and throws as the compiler would. */
export const fixedPointSweep = (): Sweep =>
  sweepWith(0, ({ gains, out, a, b }, buffers) =>
    scaledRows(
      gains,
      [out, a, b].map(({ buffer }) => buffers[buffer].limit ?? 1),
    ).map(({ shift }) => 2 ** shift),
  );

/** `epsilon` is the relative rounding of one operation. The host's own will do for doubles. */
export const floatSweep = (epsilon: number): Sweep =>
  epsilon < 2 ** -48 ? sweep : sweepWith(epsilon, () => []);

/** The result, or undefined if a gain is too large for fixed point. */
export function unlessTooLarge<Result>(compute: () => Result): Result | undefined {
  try {
    return compute();
  } catch (error) {
    if (error instanceof GainError) return undefined;
    throw error;
  }
}

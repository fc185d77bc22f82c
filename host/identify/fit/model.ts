// A fitted model in the log's own units.
import { apply, eigenvalues, range, tabulate, zeros, type Matrix } from '../../lti/numeric/matrix.js';
import type { Data, Fit } from './output-error.js';
import type { Orders } from './search.js';

/** x+ = A x + B u + f and y = C x, where input j comes `delays[j]` samples late. Each output is one of the states. */
export interface Model {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly f: number[];
  readonly delays: readonly number[];
}

/** A signal is `centre + size` times what was fitted. */
export interface Scale {
  readonly centre: number;
  readonly size: number;
}

/** The samples in which the slowest mode creeps to its rest. A mode that rings shows its centre at once. */
export const creepingTime = ({ A }: Model): number =>
  1 / Math.min(...eigenvalues(A).map(([re, im]) => Math.hypot(1 - re, im)));

/** Polynomials here have the lowest power first. */
const times = (a: number[], b: number[]): number[] =>
  range(a.length + b.length - 1).map((k) => a.reduce((sum, value, i) => sum + value * (b[k - i] ?? 0), 0));
const power = (base: number[], exponent: number): number[] =>
  range(exponent).reduce((product) => times(product, base), [1]);
const combination = (weights: number[], terms: (i: number) => number[], length: number): number[] =>
  range(length).map((k) => weights.reduce((sum, weight, i) => sum + weight * (terms(i)[k] ?? 0), 0));

/** x+ = x + A x + B u + f for one output, in the observer form of its transfer function in d = z - 1. */
function observerForm({ structure, values }: Fit, taps: number): Pick<Model, 'A' | 'B' | 'f'> {
  const { order, constant, shape } = structure;
  const row = structure.part(values, 0, constant + 1)[order - 1];
  // Each tap beyond the poles adds one at z = 0.
  const n = Math.max(order, taps);
  const denominator = times([...row.slice(0, order).map((value) => -value), 1], power([1, 1], n - order));
  const numerators = shape.delays.map((_, j) =>
    combination(
      row.slice(order + j * taps).slice(0, taps),
      (i) => times(power([0, 1], i), power([1, 1], n - 1 - i)),
      n,
    ),
  );
  return {
    A: tabulate(n, n, (i, j) => (j === 0 ? -denominator[n - 1 - i] : Number(j === i + 1))),
    B: tabulate(n, numerators.length, (i, j) => numerators[j][n - 1 - i]),
    f: zeros(1, n)[0].with(n - 1, row[constant]),
  };
}

export function modelOf(fit: Fit, { before }: Data, outputs: Scale[], inputs: Scale[]): Model {
  const { structure, values } = fit;
  const { order, constant, heads, shape } = structure;
  const { A, B, f } = shape.taps
    ? observerForm(fit, shape.taps)
    : {
        A: structure.part(values, 0, order),
        B: structure.part(values, order, constant),
        f: structure.part(values, constant, constant + 1).flat(),
      };
  const outputOf = (state: number): number => heads.findLastIndex((head) => head <= state);
  const sizes = A.map((_, i) => outputs[outputOf(i)].size);
  const origin = A.map((_, i) =>
    heads.includes(i) ? outputs[outputOf(i)].centre + sizes[i] * values[structure.levelAt(outputOf(i))] : 0,
  );
  const change = A.map((row, i) => row.map((value, j) => (value * sizes[i]) / sizes[j]));
  const gains = B.map((row, i) => row.map((value, j) => (value * sizes[i]) / inputs[j].size));
  const centres = inputs.map(({ centre, size }, j) => centre + (shape.atRest ? size * before[j] : 0));
  const [drift, drive] = [apply(change, origin), apply(gains, centres)];
  return {
    A: change.map((row, i) => row.with(i, row[i] + 1)),
    B: gains,
    C: heads.map((head) => A.map((_, j) => Number(j === head))),
    f: f.map((value, i) => value * sizes[i] - drift[i] - drive[i]),
    delays: shape.delays,
  };
}

/** y[k] = sum a[i] y[k-1-i] + sum b[i] u[k-1-delay-i] + offset. */
export interface Arx {
  readonly a: number[];
  readonly b: number[];
  readonly offset: number;
}

/** A model with one output, by its first input. The others are at `levels`. */
export function arxOf({ A, B, f }: Model, { na, nb }: Orders, levels: readonly number[]): Arx {
  const n = A.length;
  /** The coefficients of z^(n-1), z^(n-2), ... for those of d^n, d^(n-1), ... */
  const inZ = (weights: number[]): number[] =>
    combination(weights, (i) => power([-1, 1], n - i), n).reverse();
  const denominator = inZ([1, ...A.map((row, i) => Number(i === 0) - row[0])]);
  return {
    a: denominator.slice(0, na).map((value) => -value),
    b: inZ([0, ...B.map((row) => row[0])]).slice(0, nb),
    offset: f[n - 1] + apply(B, [0, ...levels])[n - 1],
  };
}

// The form in which a model is fitted, and which of its entries are free.
//
// Each output heads a chain of states: itself and its successive differences. Only the last of a chain has a free
// row of A, so no two sets of parameters give one model. Differences, unlike lags, stay distinct however fast the
// plant is sampled.
import {
  apply,
  dot,
  eigenvalues,
  range,
  solve,
  tabulate,
  transpose,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { least, total } from '../data/statistics.js';

/** x+ = x + A x + ... + K e, and y = C x + e. The inputs' part is left to a later, linear fit. */
export interface Dynamics {
  readonly A: Matrix;
  readonly C: Matrix;
  readonly K: Matrix;
}

export interface Shape {
  /** The states in each output's chain. */
  readonly chains: readonly number[];
  /** Samples, for each input. -1 is an output that answers the input of its own row. */
  readonly delays: readonly number[];
  /** With one output: the coefficients of each input, as `nb` of an ARX model. */
  readonly taps?: number;
  /** With one output: a pole is exactly at 1. */
  readonly integrating?: boolean;
  /** The plant was at rest before the first row. Otherwise its first state is fitted. */
  readonly atRest?: boolean;
  /** The errors are fed back through K, without which an unstable model's run would overflow. */
  readonly filtered?: boolean;
}

/** The last row of each chain, and K. */
export interface Guess {
  readonly A: Matrix;
  readonly K: Matrix;
}

/**
 * x+ = x + M [x; w; 1; e], and y = x[heads] + level + e, where w are the delayed inputs. With `taps`, w holds their
 * differences too, and enters the last state alone. `values` holds M by rows, each followed by that state's first
 * value, and then the levels.
 */
export class Structure {
  readonly order: number;
  readonly heads: number[];
  readonly tails: number[];
  /** The columns of M at which 1 and e stand, and that of the first state. */
  readonly constant: number;
  readonly errors: number;
  readonly start: number;
  readonly width: number;
  /** Positions in `values`: those that the run is linear in, those of the plant's response, and all that are free. */
  readonly linear: number[];
  readonly response: number[];
  readonly free: number[];

  constructor(readonly shape: Shape) {
    const { chains, delays, taps, integrating, atRest, filtered } = shape;
    const n = (this.order = total(chains));
    this.heads = chains.map((_, i) => total(chains.slice(0, i)));
    this.tails = chains.map((length, i) => this.heads[i] + length - 1);
    this.constant = n + delays.length * (taps ?? 1);
    this.errors = this.constant + 1;
    this.start = this.errors + chains.length;
    this.width = this.start + 1;
    const entries = (rows: number[], from: number, to: number): number[] =>
      rows.flatMap((row) => range(to - from).map((i) => row * this.width + from + i));
    const A = entries(this.tails, Number(Boolean(integrating)), n);
    const B = entries(taps ? this.tails : range(n), n, this.constant);
    const origin = atRest
      ? chains.map((_, i) => this.levelAt(i))
      : [...entries(this.tails, this.constant, this.errors), ...entries(range(n), this.start, this.width)];
    this.linear = [...B, ...origin];
    this.response = [...A, ...B];
    this.free = [
      ...this.response,
      ...origin,
      ...(filtered ? entries(range(n), this.errors, this.start) : []),
    ];
  }

  levelAt(output: number): number {
    return this.order * this.width + output;
  }

  /** The columns of M from `from` up to `to`. */
  part(values: Float64Array, from: number, to: number): Matrix {
    return tabulate(this.order, to - from, (i, j) => values[i * this.width + from + j]);
  }

  valuesOf({ A, K }: Guess): Float64Array {
    const { order, width, tails, shape } = this;
    const values = new Float64Array(this.levelAt(tails.length));
    for (let i = 0; i < order; i++) {
      if (tails.includes(i)) values.set(A[tails.indexOf(i)], i * width);
      else values[i * width + i + 1] = 1;
      if (shape.filtered) values.set(K[i], i * width + this.errors);
    }
    if (shape.integrating) values[tails[0] * width] = 0;
    return values;
  }

  guessOf(values: Float64Array): Guess {
    const A = this.part(values, 0, this.order);
    return { A: this.tails.map((row) => A[row]), K: this.part(values, this.errors, this.start) };
  }

  /** With one output: each real pole less 1, and how far from it the inputs have a zero, by a step of Newton's method. */
  realPoles(values: Float64Array): { pole: number; toZero: number }[] {
    const { taps, delays } = this.shape;
    const A = this.part(values, 0, this.order);
    if (!taps || !A.flat().every(Number.isFinite)) return [];
    const gains = this.part(values, this.order, this.constant)[this.order - 1];
    return eigenvalues(A).flatMap(([pole, imaginary]) => {
      const difference = pole / (1 + pole);
      const distances = delays.map((_, j) => {
        const b = gains.slice(j * taps, (j + 1) * taps);
        const slope = total(b.slice(1).map((value, i) => (i + 1) * value * difference ** i));
        return Math.abs(total(b.map((value, i) => value * difference ** i)) / slope);
      });
      return imaginary === 0 ? { pole, toZero: Math.max(...distances) } : [];
    });
  }

  radii(values: Float64Array): number[] {
    return radiiOf(this.part(values, 0, this.order));
  }
}

/** The magnitudes of the poles of x+ = x + A x, largest first. */
export function radiiOf(A: Matrix): number[] {
  if (!A.flat().every(Number.isFinite)) return [Infinity];
  return eigenvalues(A)
    .map(([re, im]) => Math.hypot(1 + re, im))
    .sort((a, b) => b - a);
}

/** The same dynamics in chains. Each further state goes to the output whose next difference tells the most. */
export function inChains({ A, C, K }: Dynamics): Guess & { chains: number[] } {
  const At = transpose(A);
  const chains = C.map((): number[][] => []);
  const next = [...C];
  const basis: number[][] = [];
  const unit = (row: number[]): number[] => row.map((value) => value / Math.hypot(...row));
  const novel = (row: number[]): number[] =>
    basis.reduce((rest, axis) => rest.map((value, j) => value - dot(rest, axis) * axis[j]), unit(row));
  for (let k = 0; k < A.length; k++) {
    const i = k < C.length ? k : least(range(C.length), (output) => -Math.hypot(...novel(next[output])));
    basis.push(unit(novel(next[i])));
    chains[i].push(next[i]);
    next[i] = apply(At, next[i]);
  }
  const T = chains.flat();
  const Kt = transpose(K);
  return {
    chains: chains.map(({ length }) => length),
    A: transpose(solve(transpose(T), transpose(next))),
    K: T.map((row) => apply(Kt, row)),
  };
}

// The problem without its limits, by orthogonal elimination of one stage after another. Costs are kept as square
// roots, |S s - sigma|^2, so that an unstable plant or weights far apart lose half the digits that products would.
import {
  apply,
  dot,
  identity,
  multiply,
  range,
  spectralRadius,
  width,
  zeros,
} from '../../lti/numeric/matrix.js';
import type { Matrix } from '../../lti/numeric/matrix.js';

/** A stage's vector is v = [s; u]. It costs |root v - target|^2, and leads to the state F v + affine. */
export interface Stage {
  readonly root: Matrix;
  /** If the input is not free: u = held s. */
  readonly held?: Matrix;
}

/** u = K s + feedforward + spread z costs |z|^2 more than the best input does. */
interface Eliminated {
  readonly K: Matrix;
  /** No rows if the input is held. */
  readonly spread: Matrix;
  /** The root of the cost to go from here. */
  readonly S: Matrix;
  /** The rotations that did it, as one matrix. */
  readonly turn: Matrix;
}

/** Rotates `rows` into a triangle over their first `size` columns, which leaves their sum of squares as it was. */
function triangle(rows: Matrix, size: number, columns = size): Matrix {
  const R = zeros(size, columns);
  for (const row of rows.map((given) => [...given])) {
    for (let j = 0; j < size; j++) {
      if (row[j] === 0) continue;
      const top = R[j];
      const length = Math.hypot(top[j], row[j]);
      const [c, s] = [top[j] / length, row[j] / length];
      for (let i = j; i < columns; i++) {
        const above = top[i];
        top[i] = c * above + s * row[i];
        row[i] = c * row[i] - s * above;
      }
    }
  }
  return R;
}

/** A matrix whose square W' W is this semidefinite one: Cholesky's factor, by the largest share left first. */
export function rootOf(W: Matrix): Matrix {
  const left = W.map((row) => [...row]);
  const root: Matrix = [];
  for (;;) {
    const shares = left.map((row, i) => (W[i][i] > 0 ? row[i] / W[i][i] : 0));
    const pivot = shares.indexOf(Math.max(...shares));
    if (!(shares[pivot] > 16 * W.length * Number.EPSILON)) return root;
    const row = left[pivot].map((value) => value / Math.sqrt(left[pivot][pivot]));
    left.forEach((line, i) => line.forEach((_, j) => (line[j] -= row[i] * row[j])));
    root.push(row);
  }
}

/** M [I; K]: what M makes of a state, under u = K s. */
export const under = (M: Matrix, K: Matrix): Matrix => multiply(M, [...identity(width(K)), ...K]);

function eliminate(F: Matrix, { root, held }: Stage, next: Matrix): Eliminated {
  const n = F.length;
  const free = held ? 0 : width(F) - n;
  const cost = [...root, ...multiply(next, F)];
  const inputsFirst = held ? under(cost, held) : cost.map((row) => [...row.slice(n), ...row.slice(0, n)]);
  const unit = identity(cost.length);
  const R = triangle(
    inputsFirst.map((row, i) => [...row, ...unit[i]]),
    free + n,
    free + n + cost.length,
  );
  const spread = zeros(free);
  for (let i = free - 1; i >= 0; i--) {
    for (let j = i; j < free; j++)
      spread[i][j] = (Number(i === j) - spread.reduce((sum, row, l) => sum + R[i][l] * row[j], 0)) / R[i][i];
  }
  const coupling = R.slice(0, free).map((row) => row.slice(free, free + n).map((value) => -value));
  return {
    K: held ?? multiply(spread, coupling),
    spread,
    S: R.slice(free).map((row) => row.slice(free, free + n)),
    turn: R.map((row) => row.slice(free + n)),
  };
}

const columnSizes = (M: Matrix, n: number): number[] =>
  range(n).map((j) => Math.hypot(...M.map((row) => row[j])));

/** Rounding moves a repeated pole on the unit circle by about this much. */
export const CIRCLE = 1e-7;
/** A sum or an iteration has settled once a step changes its root by this share. */
const SETTLED = 1e-9;
/** Newton's method only halves its error where a mode stays on the unit circle. */
const NEWTON_STEPS = 120;

/** The root of what u = K s costs for ever, summed over 1, 2, 4, ... samples. Undefined if it has no end. */
function costOf(F: Matrix, root: Matrix, K: Matrix): Matrix | undefined {
  const n = F.length;
  let loop = under(F, K);
  if (!loop.flat().every(Number.isFinite) || spectralRadius(loop) > 1 + CIRCLE) return undefined;
  let S = under(root, K);
  for (let doublings = 0; doublings < 48; doublings++, loop = multiply(loop, loop)) {
    const later = multiply(S, loop);
    S = triangle([...S, ...later], n);
    const sizes = columnSizes(S, n);
    if (!sizes.every(Number.isFinite)) return undefined;
    if (columnSizes(later, n).every((size, j) => size <= Math.sqrt(SETTLED) * 1e-3 * sizes[j])) return S;
  }
  return undefined;
}

/** Hewer's form of Newton's method: the cost of a law, then the best law for that cost. */
function improved(F: Matrix, root: Matrix, first: Matrix): Matrix | undefined {
  const n = F.length;
  const start = columnSizes(first, n);
  let S = first;
  let change = Infinity;
  for (let step = 0; step < NEWTON_STEPS && change > SETTLED; step++) {
    const next = costOf(F, root, eliminate(F, { root }, S).K);
    if (!next) break;
    const before = columnSizes(S, n);
    // The cost of a mode that is left on the unit circle falls to 0, so it is measured against where it began.
    const changes = columnSizes(next, n).map(
      (size, j) => Math.abs(size - before[j]) / (size + SETTLED * start[j]) || 0,
    );
    [S, change] = [next, Math.max(...changes)];
  }
  return change < Math.sqrt(SETTLED) ? S : undefined;
}

/**
 * The root of the stabilising Riccati solution, or undefined. Longer and longer horizons give Newton's method its
 * first law: from no terminal cost, which leaves alone what the cost ignores, or else from one on every state.
 */
export function stationaryRoot(F: Matrix, root: Matrix): Matrix | undefined {
  for (const [terminal, most] of [
    [[], 256],
    [identity(F.length), 4096],
  ] as [Matrix, number][]) {
    for (let steps = 1, S = terminal; steps <= most; steps++) {
      const stage = eliminate(F, { root }, S);
      S = stage.S;
      const first = steps > F.length && Number.isInteger(Math.log2(steps)) && costOf(F, root, stage.K);
      const solution = first && improved(F, root, first);
      if (solution) return solution;
    }
  }
  return undefined;
}

/** Terms that cancel to this share of their size are taken to cancel exactly. */
const CANCELLED = 1e-13;

/** The sum of weights[i] rows[i]. */
export function combine(weights: readonly number[], rows: Matrix, size = width(rows)): number[] {
  const sum = new Array<number>(size);
  for (let j = 0; j < size; j++) {
    let [total, terms] = [0, 0];
    for (let i = 0; i < rows.length; i++) {
      const term = weights[i] * rows[i][j];
      total += term;
      terms += Math.abs(term);
    }
    sum[j] = Math.abs(total) > CANCELLED * terms ? total : 0;
  }
  return sum;
}

/** Any plan is the best one plus a part that is linear in z, and costs |z|^2 more. */
export class Sweep {
  readonly stages: Eliminated[] = [];
  /** The length of z. */
  readonly size: number;
  private readonly inputs: number;

  /** Held stages come last. */
  constructor(
    readonly F: Matrix,
    stages: readonly Stage[],
    private readonly terminal: Matrix,
  ) {
    for (const stage of stages.toReversed())
      this.stages.unshift(eliminate(F, stage, this.stages[0]?.S ?? terminal));
    this.inputs = width(F) - F.length;
    this.size = this.stages.reduce((sum, { spread }) => sum + spread.length, 0);
  }

  /** Each stage's feedforward. `targets` has one for each stage, then the terminal cost's. */
  feedforward(targets: Matrix, affine: Matrix): Matrix {
    const { stages } = this;
    const result: Matrix = new Array(stages.length);
    let sigma = targets[stages.length];
    for (let k = stages.length - 1; k >= 0; k--) {
      const { turn, spread } = stages[k];
      const next = stages[k + 1]?.S ?? this.terminal;
      const turned = apply(turn, targets[k].concat(sigma.map((value, i) => value - dot(next[i], affine[k]))));
      result[k] = apply(spread, turned);
      sigma = turned.slice(spread.length);
    }
    return result;
  }

  /** Each stage's [s; u], then the last state, with an input of 0. */
  plan(start: number[], feedforward: Matrix, affine: Matrix, z?: readonly number[]): Matrix {
    const { F, inputs } = this;
    let s = start;
    const plan = this.stages.map(({ K, spread }, k) => {
      const own = z?.slice(k * inputs, (k + 1) * inputs) ?? [];
      const v = s.slice();
      K.forEach((row, j) =>
        v.push(dot(row, s) + (spread.length > 0 ? feedforward[k][j] + dot(own, spread[j]) : 0)),
      );
      s = F.map((row, i) => dot(row, v) + affine[k][i]);
      return v;
    });
    return [...plan, s.concat(new Array<number>(inputs).fill(0))];
  }

  /** How a . v at stage k depends on z. */
  gradient(k: number, a: readonly number[]): number[] {
    const { F, inputs, stages } = this;
    const n = F.length;
    const gradient = new Array<number>(this.size).fill(0);
    for (let v = a; k >= 0; k--) {
      const [onState, onInput] = [v.slice(0, n), v.slice(n)];
      const { K = [], spread = [] } = stages[k] ?? {};
      combine(onInput, spread).forEach((value, j) => (gradient[k * inputs + j] = value));
      v = combine(combine([1, ...onInput], [onState, ...K]), F);
    }
    return gradient;
  }
}

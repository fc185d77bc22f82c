// A discrete linear system, stepped a sample at a time. A step allocates nothing: tuning takes millions of them.
import type { Matrix } from '../lti/numeric/matrix.js';

/** x+ = A x + B v and y = C x, where v[j] is input j of `delays[j]` samples ago, plus a load. */
export interface LinearSystem {
  readonly A: Matrix;
  /** It may have fewer columns than there are states, and then sees the first of them. */
  readonly C: Matrix;
  /** A loop that is already closed has neither. */
  readonly B?: Matrix;
  readonly delays?: readonly number[];
}

/** Kept apart from the general `dot`, whose many kinds of argument would slow it. */
function rowTimes(row: readonly number[], v: Float64Array): number {
  let sum = 0;
  for (let j = 0; j < row.length; j++) sum += row[j] * v[j];
  return sum;
}

/** out += factor M v */
export function accumulate(out: Float64Array, M: Matrix, v: Float64Array, factor = 1): void {
  for (let i = 0; i < M.length; i++) out[i] += factor * rowTimes(M[i], v);
}

export class LinearSimulation {
  /** An observer corrects it in place. */
  readonly state: Float64Array;
  private readonly A: Matrix;
  private readonly B: Matrix;
  private readonly C: Matrix;
  private readonly delays: readonly number[];
  private readonly next: Float64Array;
  private readonly y: Float64Array;
  private readonly arrived: Float64Array;
  /** Each input's past, newest first from `newest` on. It is kept twice over, so that reading never has to wrap. */
  private readonly history: Float64Array[];
  private readonly depth: number;
  private newest = 0;

  /** The states that `start` leaves out are 0, as is every earlier input. */
  constructor({ A, B = A.map(() => []), C, delays = [] }: LinearSystem, start: readonly number[] = []) {
    [this.A, this.B, this.C, this.delays] = [A, B, C, delays];
    this.state = Float64Array.from(A, (_, i) => start[i] ?? 0);
    this.next = new Float64Array(A.length);
    this.y = new Float64Array(C.length);
    this.arrived = new Float64Array(delays.length);
    this.depth = 1 + Math.max(0, ...delays);
    this.history = delays.map(() => new Float64Array(2 * this.depth));
  }

  /** C x, in an array that the next call overwrites. */
  output(): Float64Array {
    const { C, state, y } = this;
    for (let i = 0; i < y.length; i++) y[i] = rowTimes(C[i], state);
    return y;
  }

  /** The sum over i of `gains[i]` u[k-1-i], for one input. The gains reach back no further than the longest delay. */
  weighPast(input: number, gains: Float64Array): number {
    const { newest } = this;
    const past = this.history[input];
    let sum = 0;
    for (let age = 0; age < gains.length; age++) sum += gains[age] * past[newest + age];
    return sum;
  }

  /** Moves on one sample. A system with no inputs needs no `u`. */
  advance(u: ArrayLike<number> = [], load?: readonly number[]): void {
    const { A, B, state, next, arrived, history, delays, depth } = this;
    const newest = (this.newest = (this.newest || depth) - 1);
    for (let j = 0; j < history.length; j++) {
      const past = history[j];
      past[newest] = past[newest + depth] = u[j];
      arrived[j] = past[newest + delays[j]] + (load?.[j] ?? 0);
    }
    for (let i = 0; i < next.length; i++) next[i] = rowTimes(A[i], state) + rowTimes(B[i], arrived);
    for (let i = 0; i < next.length; i++) state[i] = next[i];
  }
}

// The best steady state within the input limits, by Murty's least-index pivoting. The host has solved the
// problem for each set of inputs that may be held at a limit, so a pivot only looks up a table.

export interface ReachPlan {
  /** The place in [x; u] of each input that has a limit, and its limits. */
  readonly cells: readonly number[];
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** For each set of them, as a mask of bits: how far each element of [x; u] follows each one that is held. */
  readonly follows: Float64Array;
}

export class Reach {
  private readonly size: number;
  /** From none held, k inputs take at most (3^k - 1) / 2 pivots. */
  private readonly pivots: number;
  /** For each held input: 1 at its upper limit or -1 at its lower, and how far that is from where it would be. */
  private readonly sides: Int32Array;
  private readonly pushes: Float64Array;

  constructor(private readonly plan: ReachPlan) {
    const count = plan.cells.length;
    this.size = plan.follows.length / (count << count);
    this.pivots = (Math.round(Math.pow(3, count)) - 1) / 2;
    this.sides = new Int32Array(count);
    this.pushes = new Float64Array(count);
  }

  /** Moves the steady state [x; u] that starts at `at`, which is the best with no limits. */
  limit(target: Float64Array, at: number): void {
    let held = 0;
    for (let pivot = 0; pivot < this.pivots; pivot++) {
      const next = this.pivot(target, at, held);
      if (next === held) break;
      held = next;
    }
    for (let i = 0; held !== 0 && i < this.size; i++) target[at + i] += this.change(held, i);
  }

  /** Holds the first input that is past a limit, or frees the first that would leave its limit. */
  private pivot(target: Float64Array, at: number, held: number): number {
    const { cells, lower, upper } = this.plan;
    for (let j = 0; j < cells.length; j++) {
      const others = held & ~(1 << j);
      const best = target[at + cells[j]];
      const free = best + this.change(others, cells[j]);
      const side = free > upper[j] ? 1 : free < lower[j] ? -1 : 0;
      if (others !== held) {
        if (side !== this.sides[j]) return others;
      } else if (side !== 0) {
        this.sides[j] = side;
        this.pushes[j] = (side > 0 ? upper[j] : lower[j]) - best;
        return held | (1 << j);
      }
    }
    return held;
  }

  private change(held: number, i: number): number {
    const { pushes } = this;
    const first = ((held & ((1 << pushes.length) - 1)) * this.size + i) * pushes.length;
    let sum = 0;
    for (let j = 0; j < pushes.length; j++)
      if (held & (1 << j)) sum += this.plan.follows[first + j] * pushes[j];
    return sum;
  }
}

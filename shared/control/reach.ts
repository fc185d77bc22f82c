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
    // An input that a pivot holds stays held until a later one changes. Asked again, a tie could cycle by rounding.
    let settled = 0;
    for (let pivot = 0; pivot < this.pivots; pivot++) {
      const bit = this.pivot(target, at, held, settled);
      if (bit === 0) break;
      held ^= bit;
      settled = (settled & ~(bit - 1)) | (held & bit);
    }
    for (let i = 0; held !== 0 && i < this.size; i++) target[at + i] += this.change(held, i);
  }

  /** The bit of the first input to hold, as it is past a limit, or to free, as it would leave one; or else 0. */
  private pivot(target: Float64Array, at: number, held: number, settled: number): number {
    const { cells, lower, upper } = this.plan;
    for (let j = 0; j < cells.length; j++) {
      const bit = 1 << j;
      if (settled & bit) continue;
      const best = target[at + cells[j]];
      const free = best + this.change(held & ~bit, cells[j]);
      const side = free > upper[j] ? 1 : free < lower[j] ? -1 : 0;
      if (held & bit) {
        if (side !== this.sides[j]) return bit;
      } else if (side !== 0) {
        this.sides[j] = side;
        this.pushes[j] = (side > 0 ? upper[j] : lower[j]) - best;
        return bit;
      }
    }
    return 0;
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

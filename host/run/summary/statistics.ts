export interface Spread {
  readonly mean: number;
  readonly p99: number;
  readonly max: number;
}

/** Whole numbers, counted by value, so that memory does not grow with the length of a run. */
export class Histogram {
  private readonly counts = new Map<number, number>();
  private count = 0;
  private sum = 0;

  add(value: number): void {
    this.counts.set(value, (this.counts.get(value) ?? 0) + 1);
    this.count++;
    this.sum += value;
  }

  /** `p99` is the least value that 99% of them do not exceed. Undefined if there were none. */
  spread(): Spread | undefined {
    const sorted = [...this.counts].sort((a, b) => a[0] - b[0]);
    let seen = 0;
    const p99 = sorted.find(([, count]) => 100 * (seen += count) >= 99 * this.count);
    return (
      p99 && {
        mean: Math.round((100 * this.sum) / this.count) / 100,
        p99: p99[0],
        max: sorted[sorted.length - 1][0],
      }
    );
  }
}

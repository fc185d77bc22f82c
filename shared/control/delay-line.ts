// Dead time in measured disturbances. The model takes each at every age at which it acts, as a channel of its own.

/** A measured disturbance as it was `age` samples before. */
export interface Channel {
  readonly disturbance: number;
  readonly age: number;
}

/** The measured disturbances of the latest samples. Those before the first are taken to be the same as it. */
export class DelayLine {
  private readonly ring: Float64Array;
  private readonly mask: number;
  private head = 0;
  /** How many samples it holds. */
  private known = 0;

  constructor(
    readonly count: number,
    oldest: number,
  ) {
    let length = 1;
    while (length <= oldest) length *= 2;
    this.mask = length - 1;
    this.ring = new Float64Array(length * count);
  }

  reset(): void {
    this.known = 0;
  }

  /** A sample has passed. Unless `record` follows, the disturbances held. */
  tick(): void {
    const { ring, count, mask, head } = this;
    if (this.known === 0) return;
    const next = (this.head = (head + 1) & mask);
    for (let j = 0; j < count; j++) ring[next * count + j] = ring[head * count + j];
    if (this.known <= mask) this.known = (this.known + 1) | 0;
  }

  record(sample: ArrayLike<number>, at: number): void {
    for (let j = 0; j < this.count; j++) this.ring[this.head * this.count + j] = sample[at + j];
    if (this.known === 0) this.known = 1;
  }

  /** Disturbance j of `age` samples ago. */
  value(j: number, age: number): number {
    const back = Math.min(age, (this.known - 1) | 0);
    return this.ring[((this.head - back) & this.mask) * this.count + j];
  }
}

// Whether a signal that went through the pins is the one that it stands for: a wrong sign, scale, offset or channel.

/** The share of a signal's range by which a sensor's lag, a filter or a dead band may plausibly move it. */
const TOLERANCE = 0.1;
/** For a signal that hardly moves, the share of its size that quantisation may take. */
const RESOLUTION = 0.01;
const DEVIATIONS = 3;

export interface Disagreement {
  readonly wanted: number;
  readonly got: number;
  /** The range over which they agreed at first, if they did. That rules out a wrong sign, scale or offset. */
  readonly agreed?: readonly [least: number, most: number];
}

export class Agreement {
  private block = { wanted: 0, got: 0, count: 0 };
  private blocks = 0;
  private squares = 0;
  /** Of the error's changes, which tell noise from a steady difference. */
  private changes = 0;
  private lastError = 0;
  private least = Infinity;
  private most = -Infinity;
  private worst = { wanted: 0, got: 0 };
  private agreed?: Disagreement['agreed'];

  /** Means of `span` samples are compared, so that a delay of a few does not count. */
  constructor(private readonly span = 1) {}

  add(wanted: number, got: number): void {
    const { block, span } = this;
    this.least = Math.min(this.least, wanted);
    this.most = Math.max(this.most, wanted);
    block.wanted += wanted / span;
    block.got += got / span;
    if (++block.count < span) return;
    const error = block.got - block.wanted;
    if (Math.abs(error) > Math.abs(this.worst.got - this.worst.wanted)) this.worst = block;
    // Means can agree by cancelling, so only single samples vouch for the sign.
    if (span === 1 && Math.abs(this.worst.got - this.worst.wanted) < TOLERANCE * (this.most - this.least))
      this.agreed = [this.least, this.most];
    this.squares += error ** 2;
    if (this.blocks++ > 0) this.changes += (error - this.lastError) ** 2;
    this.lastError = error;
    this.block = { wanted: 0, got: 0, count: 0 };
  }

  /** The pair that was furthest apart, if they differ by more than noise and lag explain. */
  disagreement(): Disagreement | undefined {
    const { least, most, blocks } = this;
    const noise = this.span > 1 ? 0 : Math.sqrt(this.changes / (2 * blocks));
    const allowed = TOLERANCE * (most - least) + RESOLUTION * Math.max(most, -least) + DEVIATIONS * noise;
    const apart = most > least && Math.sqrt(this.squares / blocks) > allowed;
    return apart ? { ...this.worst, agreed: this.agreed } : undefined;
  }
}

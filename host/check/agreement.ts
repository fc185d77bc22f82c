// Whether a signal that went through the pins is the one that it stands for: a wrong sign, scale, offset or channel.

/** The share of a signal's range by which a sensor's lag, a filter or a dead band may plausibly move it. */
const TOLERANCE = 0.1;
/** For a signal that hardly moves, the share of its size that quantisation may take. */
const RESOLUTION = 0.01;
const DEVIATIONS = 3;
/** A reading has wrapped if it leaps across this share of its range, while the signal moves a small share of that. */
const LEAP = 0.75;
const MEANWHILE = 0.25;

export interface Disagreement {
  readonly wanted: number;
  readonly got: number;
  /** Set if they agree but for whole turns of this size, as an angle does that has wrapped. */
  readonly turn?: number;
}

/** Follows a reading that may wrap, by taking its leaps out. */
class Unwrapping {
  private turn = 0;
  private leaps = 0;
  private least = Infinity;
  private most = -Infinity;
  private last?: Disagreement;
  private readonly errors = { count: 0, sum: 0, squares: 0 };

  add(wanted: number, got: number): void {
    const { last = { wanted, got }, errors } = this;
    this.least = Math.min(this.least, got);
    this.most = Math.max(this.most, got);
    const move = wanted - last.wanted;
    const leap = got - last.got - move;
    if (Math.abs(leap) > LEAP * (this.most - this.least) && Math.abs(move) < MEANWHILE * Math.abs(leap)) {
      this.leaps += leap;
      this.turn = Math.max(this.turn, Math.abs(leap));
    }
    const error = got - this.leaps - wanted;
    errors.count++;
    errors.sum += error;
    errors.squares += error ** 2;
    this.last = { wanted, got };
  }

  /** The size of a turn, if whole turns are all that parts the reading from a signal of this range. */
  turnWithin(range: number): number | undefined {
    const { turn, errors } = this;
    const mean = errors.sum / errors.count;
    const offset = mean - turn * Math.round(mean / turn);
    const variance = Math.max(0, errors.squares / errors.count - mean ** 2);
    return Math.sqrt(variance + offset ** 2) < TOLERANCE * Math.min(turn, range) ? turn : undefined;
  }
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
  private readonly unwrapping = new Unwrapping();

  /** Means of `span` samples are compared, so that a delay of a few does not count. */
  constructor(private readonly span = 1) {}

  add(wanted: number, got: number): void {
    const { block, span } = this;
    this.least = Math.min(this.least, wanted);
    this.most = Math.max(this.most, wanted);
    this.unwrapping.add(wanted, got);
    block.wanted += wanted / span;
    block.got += got / span;
    if (++block.count < span) return;
    const error = block.got - block.wanted;
    if (Math.abs(error) > Math.abs(this.worst.got - this.worst.wanted)) this.worst = block;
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
    if (!(most > least && Math.sqrt(this.squares / blocks) > allowed)) return undefined;
    return { ...this.worst, turn: this.span > 1 ? undefined : this.unwrapping.turnWithin(most - least) };
  }
}

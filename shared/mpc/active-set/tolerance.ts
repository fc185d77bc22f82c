// How large a breach must be to count. It also keeps the solver from cycling: |z| grows at every full step, so no
// working set can come round again, and where rounding stops that growth the tolerance doubles instead.
import type { Factor } from './factor.js';
import type { ActiveSetPlan } from './plan.js';

/** A breach counts if it is this many roundings of the multipliers. */
const NOISE = 4;
const MOST_DOUBLINGS = 8;

export class Tolerance {
  private doublings = 0;
  private largestDistanceSquared = 0;
  /** Since the last full step. Only then can a set recur. */
  private hasDropped = false;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly factor: Factor,
  ) {}

  begin(): void {
    this.doublings = 0;
  }

  /** After a change of unit or of problem, |z| cannot be compared with what it was. */
  forgetProgress(): void {
    this.largestDistanceSquared = 0;
  }

  noteDrop(): void {
    this.hasDropped = true;
  }

  noteFullStep(): void {
    const distance = this.factor.distanceSquared;
    if (distance > this.largestDistanceSquared) this.largestDistanceSquared = distance;
    else if (this.hasDropped && distance > 0 && this.doublings < MOST_DOUBLINGS) this.doublings++;
    this.hasDropped = false;
  }

  /** In the unit of z. */
  value(): number {
    const { factor, doublings } = this;
    const { arithmetic, precision, noise = NOISE } = this.plan;
    if (!arithmetic.fixedPoint) return noise * precision * factor.multiplierSum() * (1 << doublings);
    return (NOISE + (factor.size >> 1)) << Math.min(factor.multiplierExponent + doublings, 20);
  }
}

// In floats: the last parameters that were found to break no limit, and a ball round them in which none can be broken.
// By Cauchy and Schwarz, a change d moves row i by at most |weights d| / reaches[i].
import type { Numbers } from '../../kernels/dot.js';
import type { Gaps } from './gaps.js';

export interface AnchorPlan {
  /** By parameter. */
  readonly weights: Float64Array;
  /** By row: 1 / |F[i, :] / weights|. */
  readonly reaches: Float64Array;
}

export class Anchor {
  private readonly centre: Float64Array;
  /** 0 if there is no ball. */
  private radius = 0;

  constructor(
    private readonly plan: AnchorPlan,
    private readonly parameters: Numbers,
  ) {
    this.centre = new Float64Array(parameters.length);
  }

  /** After the gaps have been found for the present parameters. */
  move(gaps: Gaps, breaksLimit: boolean): void {
    const { centre, parameters } = this;
    this.radius = 0;
    if (breaksLimit) return;
    this.radius = this.leastReach(gaps);
    for (let j = 0; j < centre.length; j++) centre[j] = parameters[j];
  }

  /** Whether the parameters are in the ball. Only the first `count` can have changed, unless `all` says otherwise. */
  isNear(count: number, all: boolean): boolean {
    if (this.radius === 0) return false;
    let squares = this.squaresOf(0, count);
    if (all) squares += this.squaresOf(count, this.centre.length);
    return squares < this.radius * this.radius;
  }

  private leastReach(gaps: Gaps): number {
    'rolled';
    const { reaches } = this.plan;
    let radius = Infinity;
    for (let row = 0; row < reaches.length; row++) {
      const own = gaps.room(row) * reaches[row];
      if (own < radius) radius = own;
    }
    return radius;
  }

  private squaresOf(from: number, to: number): number {
    let sum = 0;
    for (let j = from; j < to; j++) {
      const change = this.plan.weights[j] * (this.parameters[j] - this.centre[j]);
      sum += change * change;
    }
    return sum;
  }
}

// The unit of z in fixed point, which follows |z| so that z neither overflows nor loses its digits. Floats need none.
import type { Budget } from '../../kernels/budget.js';
import { bitLength } from './arithmetic.js';
import type { ActiveSetPlan, Rows } from './plan.js';
import type { Scan } from './scan.js';
import type { WorkingSet } from './working-set.js';

/** |z| is best near 2^this. The unit grows by `GROWTH` bits when z outgrows it. */
export const DISTANCE_BITS = 28;
const GROWTH = 4;
/** A |z|^2 below this has lost more bits than one growth takes. */
const COARSE = 1 << (2 * (DISTANCE_BITS - GROWTH - 1) - 30);
/** Such a z is worked out again in a finer unit, up to this many times a problem. */
const MOST_REFINEMENTS = 6;

export class Scaling {
  /** The unit is 2^exponent. */
  exponent = 0;
  /** Whether the rows must be measured before the next iteration. */
  isStale = false;
  /** The exponent that suited the last solution best, and whether there is no such solution to go by. */
  private fittedExponent = 0;
  private isCold = false;
  /** A finer unit is looked for once after each change. */
  private mayRefine = false;
  private refinements = 0;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly rows: Rows,
    private readonly set: WorkingSet,
    private readonly scan: Scan,
    private readonly budget: Budget,
  ) {}

  begin(): void {
    this.isStale = true;
    if (!this.plan.arithmetic.fixedPoint) return;
    this.isCold = this.set.length === 0;
    this.mayRefine = this.set.length > 0;
    this.refinements = 0;
    this.exponent = this.fittedExponent;
  }

  /** For another problem in the same sample, whose z may be far shorter. */
  allowRefinement(): void {
    if (!this.plan.arithmetic.fixedPoint) return;
    this.refinements = 0;
    this.mayRefine = true;
  }

  /** Gives the rows' gaps in the present unit. */
  measure(): void {
    if (this.plan.arithmetic.fixedPoint && this.isCold) {
      this.exponent = this.fittedExponent = this.finestExponent();
      this.isCold = false;
    }
    this.budget.spend(this.plan.costs.trip);
    this.rows.measure(this.exponent);
    if (this.plan.arithmetic.fixedPoint) this.scan.noteUnit();
    this.isStale = false;
  }

  /** z has outgrown the unit. */
  coarsen(): void {
    this.rescale(this.exponent + GROWTH);
  }

  /** Takes a finer unit if z is far too short for this one, and returns whether it did. */
  refine(): boolean {
    const { arithmetic, costs } = this.plan;
    if (!arithmetic.fixedPoint || !this.mayRefine || this.set.factor.distanceSquared >= COARSE) return false;
    if (this.budget.cutsShort()) return false;
    this.budget.spend(2 * costs.trip);
    this.mayRefine = false;
    const finer = Math.max(this.bestExponent(), this.finestExponent());
    if (finer >= this.exponent - 2) return false;
    this.refinements++;
    this.rescale(finer);
    return true;
  }

  /** At a solution: notes its unit for the next sample. False if the multipliers must be solved again, for more digits. */
  settle(): boolean {
    const { factor, length } = this.set;
    if (!this.plan.arithmetic.fixedPoint) return true;
    if (length > 0) this.fittedExponent = this.bestExponent();
    return factor.bestMultiplierExponent >= factor.multiplierExponent - 1;
  }

  private bestExponent(): number {
    return this.exponent - ((2 * DISTANCE_BITS - 29 - bitLength(this.set.factor.distanceSquared)) >> 1);
  }

  /** In the end z is at least as long as the largest breach, and mostly a few times longer. */
  private finestExponent(): number {
    return this.rows.breachExponent() + 1 - DISTANCE_BITS;
  }

  private rescale(exponent: number): void {
    this.scan.rescaleBreach(exponent - this.exponent);
    this.exponent = exponent;
    this.mayRefine = this.refinements < MOST_REFINEMENTS;
    this.isStale = true;
  }
}

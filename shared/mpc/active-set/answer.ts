// The first inputs of the last full step. They are kept apart, since the budget may end a sample in the middle of the next.
import type { Budget } from '../../kernels/budget.js';
import type { Numbers } from '../../kernels/dot.js';
import { LARGEST_INPUT, Side, type ActiveSetPlan, type Rows } from './plan.js';
import { DISTANCE_BITS } from './scaling.js';
import type { Scan } from './scan.js';
import type { WorkingSet } from './working-set.js';

export class Answer {
  /** The sum of the multipliers; in fixed point, their exponent. */
  multiplierSize = 0;
  /** The `Side` of its box at which each input is, or else the change in its row, in units of 2^exponent. */
  private readonly saturation: Int32Array;
  private readonly changes: Numbers;
  private exponent = 0;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly rows: Rows,
    private readonly set: WorkingSet,
    private readonly scan: Scan,
    private readonly budget: Budget,
  ) {
    this.saturation = new Int32Array(plan.inputs);
    this.changes = plan.arithmetic.array(plan.inputs);
  }

  /** Back to the unconstrained optimum. */
  clear(): void {
    for (let j = 0; j < this.changes.length; j++) this.changes[j] = this.saturation[j] = 0;
  }

  /** After a scan, with z in units of 2^exponent. */
  keep(exponent: number): void {
    const { plan, rows, set, changes, saturation } = this;
    this.budget.spend(4 * changes.length * plan.costs.visit);
    for (let j = 0; j < changes.length; j++) {
      saturation[j] = plan.stops[3 * j + 1 + set.sides[j]];
      if (saturation[j] === Side.none) changes[j] = this.scan.change(j);
    }
    this.exponent = exponent;
    this.multiplierSize = plan.arithmetic.fixedPoint
      ? set.factor.bestMultiplierExponent
      : set.factor.multiplierSum();
    if (rows.predictor) rows.predictor.note(set);
  }

  /** Writes the unconstrained optimum, `corrected` by this answer or not. False if an input is out of range. */
  writeInputs(u: Float64Array, corrected: boolean): boolean {
    const { rows, saturation } = this;
    let inRange = true;
    for (let j = 0; j < u.length; j++) {
      if (corrected && saturation[j] !== Side.none) {
        // It is sent past its box, which then gives the limit exactly.
        u[j] = saturation[j] === Side.lower ? -LARGEST_INPUT : LARGEST_INPUT;
        continue;
      }
      let value = rows.freeInput(j);
      if (corrected) {
        value += rows.inputChange(j, this.changes[j], this.exponent);
        if (!this.isWithinReach()) inRange = false;
      }
      if (Math.abs(value) < LARGEST_INPUT) u[j] = value;
      else inRange = false;
    }
    return inRange;
  }

  private isWithinReach(): boolean {
    const bits = this.plan.reachBits;
    return this.plan.arithmetic.fixedPoint
      ? this.exponent + this.multiplierSize <= bits - DISTANCE_BITS
      : this.multiplierSize <= Math.pow(2, bits);
  }
}

// Condensed rows in fixed point. Each row's y0 has a power of two of its own, on top of the parameters'.
import type { Budget } from '../../kernels/budget.js';
import { Gap } from '../../kernels/gaps.js';
import { bitLength, FIXED, ONE } from './arithmetic.js';
import { CondensedRows, type CondensedPlan } from './condensed-rows.js';
import { bitsOf, FIELD_BIAS, fieldOf, mantissaOf, scaled } from './float-bits.js';
import { Gaps } from './gaps.js';
import { PARAMETER_BITS, Parameters, type ParametersPlan } from './parameters.js';
import { UNCERTAINTY_BITS, type ActiveSetPlan, type Rows } from './plan.js';

/** A gap this wide may be that of a limit that was cut down to FAR. */
const WIDE = ONE - 1024;
/** Stands for any limit further away: still WIDE from every y0, and their difference cannot wrap. */
const FAR = WIDE + (1 << PARAMETER_BITS);
const NO_EXPONENT = -ONE;

export interface FixedPlan extends CondensedPlan, ParametersPlan {
  /** The unit of row i is 2^(finestRow + rowExponents[i]) times the parameters'. None of those is negative. */
  readonly finestRow: number;
  readonly rowExponents: Int32Array;
  /** The limits, each as a mantissa from 2^30 to 2^31 in size and its power of two. */
  readonly mantissas: Int32Array;
  readonly limitExponents: Int32Array;
}

export class FixedRows extends CondensedRows implements Rows {
  private readonly mantissas: Int32Array;
  /** Each less its row's. */
  private readonly limitExponents: Int32Array;
  /** y0 of the inputs' rows. */
  private readonly free: Int32Array;
  /** The finest row's gaps are in units of 2^this. */
  private gapExponent = 0;
  /** What the parameters' exponent should be at least, so that no row's unit is finer than that of z. */
  private wanted = NO_EXPONENT;
  /** The last parameters that were found to break no limit, and their least distance from one; or less than 0. */
  private readonly anchor: Int32Array;
  private margin = -1;

  constructor(
    private readonly plan: FixedPlan,
    solver: ActiveSetPlan,
    budget: Budget,
    private readonly block = new Parameters(plan),
  ) {
    super(plan, solver, budget, block.values, new Gaps(FIXED, plan.earlier.length, plan.rowExponents));
    this.anchor = new Int32Array(plan.columns.length);
    this.mantissas = new Int32Array(plan.mantissas);
    this.limitExponents = new Int32Array(plan.limitExponents);
    for (let place = 0; place < 2 * this.count; place++)
      this.limitExponents[place] -= plan.rowExponents[place >> 1];
    this.free = new Int32Array(solver.inputs);
  }

  setState(i: number, value: number): void {
    this.block.setState(i, value);
  }

  setReference(row: number, column: number, value: number): void {
    this.block.setReference(row, column, value);
  }

  prepare(): boolean {
    const { block, parameters } = this;
    block.convert(this.wanted);
    this.wanted = NO_EXPONENT;
    if (this.plan.live.length === 0 && this.count > 2 * this.solver.inputs && this.staysClear()) return false;
    const margin = (this.margin = this.findGaps(block.stale));
    for (let j = 0; j < this.free.length; j++)
      this.free[j] =
        this.fromReferences[j] + (this.affine.rests[2 * j] - this.gaps.records[Gap.length * j + Gap.below]);
    block.stale = block.rescaled = false;
    this.gapExponent = block.exponent + this.plan.finestRow;
    if (margin < 0) return true;
    for (let j = 0; j < parameters.length; j++) this.anchor[j] = parameters[j];
    return false;
  }

  breachExponent(): number {
    const { records } = this.gaps;
    let largest = NO_EXPONENT;
    this.budget.spend(2 * this.count * this.solver.costs.visit);
    for (let i = 0; i < this.count; i++) {
      const at = Gap.length * i;
      const room = records[at + Gap.room];
      if (room >= 0) continue;
      this.budget.spend(3 * this.solver.costs.visit);
      const own =
        records[at + Gap.exponent] +
        (room > -WIDE
          ? bitLength(-room) + this.gapExponent
          : this.limitExponents[2 * i + (records[at + Gap.above] >>> 31)] + 32);
      if (own > largest) largest = own;
    }
    return largest;
  }

  measure(exponent: number): void {
    this.wanted = exponent - this.plan.finestRow;
    const finest = this.block.exponent + this.plan.finestRow;
    if (exponent < this.gapExponent && this.gapExponent > finest) {
      // Get back the digits that a coarser unit dropped.
      this.budget.spend(this.count * (this.plan.stateColumns + 2) * this.solver.costs.term);
      this.findGapsAgain();
      this.gapExponent = finest;
    }
    if (exponent > this.gapExponent) this.coarsen(exponent);
    this.gaps.base = Math.min(this.gapExponent - exponent, 31);
  }

  uncertainty(row: number): number {
    return 1 << Math.min(PARAMETER_BITS - UNCERTAINTY_BITS + this.gaps.shiftOf(row), 30);
  }

  freeInput(j: number): number {
    const { inputUnits, rowExponents, finestRow } = this.plan;
    const unit = inputUnits[j] * Math.pow(2, finestRow + rowExponents[j]);
    return scaled(this.free[j], this.block.exponent) * unit;
  }

  inputChange(j: number, change: number, exponent: number): number {
    return scaled(change, exponent) * this.plan.inputUnits[j];
  }

  protected setLimit(place: number, value: number): void {
    const bits = bitsOf(value);
    this.mantissas[place] = mantissaOf(bits);
    this.limitExponents[place] = fieldOf(bits) - FIELD_BIAS - this.plan.rowExponents[place >> 1];
  }

  protected limit(place: number): number {
    return this.limitIn(place, this.plan.finestRow + this.block.exponent);
  }

  /** Near enough to the anchor no limit can be broken, and only the inputs' rows are needed. */
  private staysClear(): boolean {
    if (!this.block.isNear(this.anchor, this.margin)) return false;
    for (let j = 0; j < this.free.length; j++) {
      if (this.block.stale) this.fromReferences[j] = this.referencePart(j);
      this.free[j] = this.statePart(j) + this.fromReferences[j];
    }
    return true;
  }

  /** z has outgrown the finest row's unit, so every row takes a coarser one. A FAR limit may then come into range. */
  private coarsen(exponent: number): void {
    const { gaps, budget } = this;
    const { records } = gaps;
    const { costs } = this.solver;
    const bits = Math.min(exponent - this.gapExponent, 31);
    const inAll = Math.min(exponent - this.block.exponent - this.plan.finestRow, 31);
    for (let i = 0; i < this.count; i++) {
      if (budget.cutsShort()) return;
      budget.spend(6 * costs.visit);
      const above = records[Gap.length * i + Gap.above];
      const below = records[Gap.length * i + Gap.below];
      if (Math.abs(above) < WIDE && Math.abs(below) < WIDE) {
        gaps.set(i, above >> bits, below >> bits);
        continue;
      }
      budget.spend(10 * costs.visit + this.plan.stateColumns * costs.term);
      const value = (this.statePart(i) + this.fromReferences[i]) >> inAll;
      gaps.set(i, this.limitIn(2 * i + 1, exponent) - value, this.limitIn(2 * i, exponent) - value);
    }
    this.gapExponent = exponent;
  }

  /** A limit in its row's unit, when that of the finest row is 2^exponent. */
  private limitIn(place: number, exponent: number): number {
    const mantissa = this.mantissas[place];
    const shift = exponent - this.limitExponents[place];
    if (shift > 0) return mantissa >> Math.min(shift, 31);
    if (shift === 0 ? Math.abs(mantissa) < FAR : mantissa === 0) return mantissa;
    return mantissa < 0 ? -FAR : FAR;
  }
}

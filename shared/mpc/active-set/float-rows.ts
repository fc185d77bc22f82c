import type { Budget } from '../../kernels/budget.js';
import { Anchor, type AnchorPlan } from './anchor.js';
import { CondensedRows, type CondensedPlan } from './condensed-rows.js';
import { Gaps } from './gaps.js';
import { RowMatrix } from './row-matrix.js';
import { startOf, UNCERTAINTY_BITS, type ActiveSetPlan, type RowMatrixPlan, type Rows } from './plan.js';

export interface FloatPlan extends CondensedPlan {
  /** In place of `gram`. */
  readonly matrix?: RowMatrixPlan;
  readonly anchor?: AnchorPlan;
}

/** Condensed rows in floats. */
export class FloatRows extends CondensedRows implements Rows {
  readonly matrix?: RowMatrix;
  private readonly given: Float64Array;
  private readonly limits: Float64Array;
  /** Whether the references have changed since every row was last worked out. */
  private stale = true;
  private readonly anchor?: Anchor;

  constructor(
    private readonly plan: FloatPlan,
    solver: ActiveSetPlan,
    budget: Budget,
  ) {
    super(
      plan,
      solver,
      budget,
      solver.arithmetic.array(plan.columns.length),
      new Gaps(solver.arithmetic, plan.earlier.length),
    );
    this.matrix = plan.matrix && new RowMatrix(plan.matrix, solver.costs, budget);
    this.given = new Float64Array(plan.states + plan.referenceCount + 1);
    this.given[this.given.length - 1] = 1;
    this.limits = new Float64Array(plan.limits);
    this.anchor = plan.anchor && new Anchor(plan.anchor, this.parameters);
  }

  setState(i: number, value: number): void {
    this.given[i] = value;
  }

  setReference(row: number, column: number, value: number): void {
    const at = this.plan.states + row * this.plan.referenceWidth + column;
    if (this.given[at] !== value) this.stale = true;
    this.given[at] = value;
  }

  prepare(): boolean {
    const { columns, stateColumns } = this.plan;
    const { stale } = this;
    for (let j = 0; j < stateColumns; j++) this.parameters[j] = this.given[columns[j]];
    if (stale)
      for (let j = stateColumns; j < columns.length; j++) this.parameters[j] = this.given[columns[j]];
    if (this.staysClear()) return false;
    this.stale = false;
    const breaks = this.findGaps(stale) < 0;
    if (this.anchor) this.anchor.move(this.gaps, breaks);
    return breaks;
  }

  breachExponent(): number {
    return 0;
  }

  measure(): void {
    // Floats need no unit.
  }

  uncertainty(row: number): number {
    const { gains, columns, stateColumns } = this.plan;
    let sum = Math.abs(this.fromReferences[row]);
    for (let j = 0; j < stateColumns; j++) {
      this.budget.spend(2 * this.solver.costs.term);
      sum += Math.abs(gains[startOf(row, columns.length) + j] * this.parameters[j]);
    }
    return sum / (1 << UNCERTAINTY_BITS);
  }

  freeInput(j: number): number {
    return (this.statePart(j) + this.fromReferences[j]) * this.plan.inputUnits[j];
  }

  inputChange(j: number, change: number): number {
    return change * this.plan.inputUnits[j];
  }

  protected setLimit(place: number, value: number): void {
    this.limits[place] = value;
  }

  protected limit(place: number): number {
    return this.limits[place];
  }

  /** Near enough to the anchor no limit can be broken, and only the inputs' rows are needed. */
  private staysClear(): boolean {
    const { anchor, stale } = this;
    if (!anchor || !anchor.isNear(this.plan.stateColumns, stale)) return false;
    if (stale) for (let j = 0; j < this.solver.inputs; j++) this.fromReferences[j] = this.referencePart(j);
    return true;
  }
}

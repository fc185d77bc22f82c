// M itself, in floats, for problems with many more rows than unknowns, whose Gram matrix would be many times larger.
// A row ends at its own step of the horizon, since no later input can move it. The slacks have no columns: a row's
// slack shows only in its own element of G, and while it is in the working set no scan looks at it.
import type { Budget } from '../../kernels/budget.js';
import { dot, type Numbers } from '../../kernels/dot.js';
import type { Active, Costs, RowMatrixPlan, StoredRows } from './plan.js';

/** What a term costs, as a share of one that is gathered from G. */
const CONTIGUOUS = 5 / 8;

export class RowMatrix implements StoredRows {
  readonly rowWork: number;

  constructor(
    readonly plan: RowMatrixPlan,
    costs: Costs,
    private readonly budget: Budget,
  ) {
    this.rowWork = Math.ceil((CONTIGUOUS * costs.term * plan.values.length) / (plan.starts.length - 1));
  }

  product(a: number, b: number): number {
    const { values, starts } = this.plan;
    this.budget.spend(this.rowWork);
    return dot(values, starts[a], values, starts[b], Math.min(this.lengthOf(a), this.lengthOf(b)));
  }

  combine(z: Numbers, { members, flips, factor }: Active, count: number): void {
    const { values, starts, width } = this.plan;
    for (let i = 0; i < width; i++) z[i] = 0;
    for (let j = 0; j < count; j++) {
      this.budget.spend(this.rowWork);
      const start = starts[members[j]];
      const weight = flips[j] ? -factor.multipliers[j] : factor.multipliers[j];
      for (let i = 0, length = this.lengthOf(members[j]); i < length; i++) z[i] += weight * values[start + i];
    }
  }

  private lengthOf(row: number): number {
    return this.plan.starts[row + 1] - this.plan.starts[row];
  }
}

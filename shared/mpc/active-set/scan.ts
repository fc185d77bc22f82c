// Looks for the limit that a solution breaks most.
import { findBreaches, Level, Tally, type Breaches } from '../../kernels/gaps.js';
import type { Budget } from '../../kernels/budget.js';
import { ONE } from './arithmetic.js';
import { Side, type ActiveSetPlan, type Rows } from './plan.js';
import type { WorkingSet } from './working-set.js';

export class Scan {
  /** Whether the last scan took in every row. */
  wasFull = false;
  /** The list has every row in order; then the first inputs' rows, and the suspects that the last scan found broken. */
  private readonly breaches: Breaches;
  private readonly firstSuspect: number;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly rows: Rows,
    private readonly set: WorkingSet,
    private readonly budget: Budget,
  ) {
    const { arithmetic, costs, inputs, capacity } = plan;
    const { matrix } = rows;
    const list = arithmetic.indices(2 * rows.count);
    for (let i = 0; i < rows.count + inputs; i++) list[i] = i % rows.count;
    const work = (amount: number): number => (budget.itemised ? amount : 0);
    this.firstSuspect = rows.count + inputs;
    this.breaches = {
      matrix: matrix ? matrix.plan.values : rows.gram,
      starts: matrix?.plan.starts,
      width: rows.count,
      members: set.members,
      values: set.factor.multipliers,
      flips: set.flips,
      most: capacity + 1,
      work: arithmetic.array(matrix ? matrix.plan.width : (arithmetic.fixedPoint ? 3 : 1) * (capacity + 1)),
      gaps: rows.gaps.records,
      weights: rows.weights,
      list,
      changes: arithmetic.array(inputs),
      kept: inputs,
      levels: arithmetic.array(Level.length),
      tally: new Int32Array(Tally.length),
      memberWork: work(2 * costs.visit),
      listWork: work(Math.ceil(1.5 * costs.visit)),
      brokenWork: work(3 * costs.visit),
      rowWork: work(costs.scanned + (matrix ? matrix.rowWork : 0)),
      termWork: work(costs.term),
    };
  }

  /** The row found, -1 if it is above its limit or 0 if below, and by how much. */
  row(): number {
    return this.breaches.tally[Tally.row];
  }

  flip(): number {
    return this.breaches.tally[Tally.flip];
  }

  breach(): number {
    return this.breaches.levels[Level.breach];
  }

  /** After the rows have been measured in fixed point. */
  noteUnit(): void {
    this.breaches.levels[Level.base] = this.rows.gaps.base;
  }

  /** The unit of z has grown by this many bits. */
  rescaleBreach(bits: number): void {
    const { levels } = this.breaches;
    const breach = levels[Level.breach];
    levels[Level.breach] = bits > 0 ? breach >> bits : Math.min(breach, ONE >> (0 - bits)) << (0 - bits);
  }

  /** How far the solution has moved the row of input j. */
  change(j: number): number {
    const side = this.set.sides[j];
    if (side === Side.none) return this.breaches.changes[j];
    return this.plan.arithmetic.flip(this.rows.gaps.target(j, side >> 1), side >> 1);
  }

  forgetSuspects(): void {
    this.breaches.tally[Tally.end] = 0;
  }

  /** Whether it found a broken row. With none among the suspects it goes on to all rows, if the budget allows. */
  run(tolerance: number): boolean {
    const { budget, rows, set } = this;
    if (rows.matrix) rows.matrix.combine(this.breaches.work, set, set.factor.size);
    do {
      budget.spendOnTrip(this.plan.costs.root + this.plan.costs.trip);
      if (this.pass(tolerance)) return true;
      if (!this.plan.partialPricing || this.wasFull) return false;
      // After an overflow every suspect stays one, and none is ever found.
      this.forgetSuspects();
    } while (!budget.cutsShort());
    return false;
  }

  /** Looks among the suspects, if more remain than the one that has since joined the set, and otherwise among all. */
  private pass(tolerance: number): boolean {
    const { rows, breaches, set, firstSuspect } = this;
    const { arithmetic, inputs } = this.plan;
    const { levels, tally } = breaches;
    const { factor } = set;
    const end = tally[Tally.end];
    const full = (this.wasFull = !this.plan.partialPricing || end <= firstSuspect + 1);
    // A row of length 1 cannot have moved further than z has. The inputs' rows are wanted for the answer.
    levels[Level.reach] = arithmetic.rootAbove(
      factor.distanceSquared + (arithmetic.fixedPoint ? factor.size + 1 : 0),
    );
    for (let j = 0; j < inputs; j++) if (set.sides[j] === Side.none) rows.gaps.show(j);
    levels[Level.tolerance] = tolerance;
    tally[Tally.end] = firstSuspect;
    let first = 0;
    let { count } = rows;
    if (!full) {
      first = rows.count;
      count = Math.min((end - rows.count) & 0xffff, rows.count);
    }
    const size = rows.matrix ? 0 : factor.within(factor.size);
    findBreaches(this.budget, breaches, first, count, size, factor.multiplierExponent);
    return levels[Level.score] > 0;
  }
}

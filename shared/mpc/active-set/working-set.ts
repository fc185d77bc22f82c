// The rows that are held at their limits. A row at its upper limit is taken with its sign flipped, so that every
// multiplier should be positive.
import type { Budget } from '../../kernels/budget.js';
import type { Indices, Numbers } from '../../kernels/dot.js';
import { ONE } from './arithmetic.js';
import { Factor } from './factor.js';
import { DIAGONAL, NO_MEMBER, Side, startOf, type Active, type ActiveSetPlan, type Rows } from './plan.js';

export class WorkingSet implements Active {
  length = 0;
  readonly factor: Factor;
  readonly members: Int32Array;
  readonly flips: Indices;
  readonly sides: Indices;
  /** limit - y0 for each member. */
  readonly targets: Numbers;
  /** Whether the factor is that of the problem in which the state's limits may give way. */
  elastic = false;
  /** The last multipliers that were dual feasible. Only their ratios matter. */
  private readonly feasible: Numbers;
  /** Whether the last member was found broken, and has had no full step yet. */
  private isEntering = false;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly rows: Rows,
    private readonly budget: Budget,
  ) {
    // A warm start adds its rows before it lets the old ones go.
    const most = Math.min(2 * (plan.capacity + 1), rows.count + 1);
    this.factor = new Factor(plan, budget);
    this.members = new Int32Array(most);
    this.flips = plan.arithmetic.indices(most);
    this.targets = plan.arithmetic.array(most);
    this.feasible = plan.arithmetic.array(most);
    this.sides = plan.arithmetic.indices(rows.count);
  }

  /** `length`, with a range that the compiler can see. */
  count(): number {
    return this.budget.itemised ? Math.min(this.length & 0xffff, this.members.length) : this.length;
  }

  clear(): void {
    for (let j = 0, k = this.count(); j < k; j++) this.sides[this.members[j]] = Side.none;
    this.length = 0;
    this.factor.clear();
  }

  /** Adds a broken row. Its multiplier starts at 0, and the others' at the factor's. */
  add(row: number, flip: number): void {
    const { feasible, factor } = this;
    for (let j = 0, k = factor.within(this.length); j < k; j++) {
      this.budget.spend(2 * this.plan.costs.visit);
      feasible[j] = factor.multipliers[j];
    }
    this.append(row, flip | 1);
    this.isEntering = true;
  }

  append(row: number, side: number): void {
    const j = this.length++;
    const flip = (this.flips[j] = side >> 1);
    this.members[j] = row;
    this.sides[row] = side;
    this.feasible[j] = 0;
    this.aim(j, row, flip);
    this.factor.forgetRow(j);
  }

  drop(j: number): void {
    const { members, flips, targets, feasible } = this;
    const row = members[j];
    this.budget.spend(2 * this.plan.costs.trip);
    this.sides[row] = Side.none;
    this.rows.gaps.show(row);
    this.factor.remove(j, this.length--);
    if (j === this.length) this.isEntering = false;
    for (let i = j & 0xffff, k = this.count(); i < k; i++) {
      this.budget.spend(3 * this.plan.costs.visit);
      members[i] = members[i + 1];
      flips[i] = flips[i + 1];
      targets[i] = targets[i + 1];
      feasible[i] = feasible[i + 1];
    }
  }

  /**
   * Gives the next member its row of the factor. False if it depends on those before it, and must be dropped.
   * Only the entering one has a reason to stay, and leaves the factor singular.
   */
  extendFactor(): boolean {
    const { rows, members, flips, factor } = this;
    const { arithmetic, costs } = this.plan;
    const { matrix } = rows;
    const k = factor.within(factor.size);
    const row = members[k];
    const flip = flips[k];
    const from = startOf(row, rows.count);
    const to = factor.nextStart();
    for (let i = factor.nextKept(); i < k; i++) {
      this.budget.spend(3 * costs.visit);
      const element = matrix ? matrix.product(row, members[i]) : rows.gram[from + members[i]];
      factor.put(to + i, arithmetic.flip(element, flip ^ flips[i]));
    }
    factor.extend((matrix ? DIAGONAL : rows.gram[from + row]) + (this.elastic ? rows.elasticity(row) : 0));
    return !factor.isSingular || (this.isEntering && factor.size === this.length);
  }

  /** Moves the feasible multipliers towards the factor's until one reaches zero, and returns that member, if any does. */
  ratioTest(): number {
    const blocking = this.findBlocking(0 - this.factor.negligibleMultiplier());
    if (blocking >= 0) this.stepTo(blocking);
    return blocking;
  }

  noteFullStep(): void {
    this.isEntering = false;
  }

  /** After the rows have been measured anew. */
  retarget(): void {
    for (let j = 0, k = this.count(); j < k; j++) {
      this.budget.spend(6 * this.plan.costs.visit);
      this.aim(j, this.members[j], this.flips[j]);
    }
    this.factor.forgetCoordinates();
  }

  /** Starts the factor again, for the other problem. */
  restart(elastic: boolean): void {
    this.budget.spend(this.plan.costs.trip);
    this.elastic = elastic;
    this.isEntering = false;
    this.factor.clear();
    for (let j = 0, k = this.count(); j < k; j++) {
      this.budget.spend(2 * this.plan.costs.visit);
      this.factor.forgetRow(j);
      this.guessMultiplier(j);
    }
  }

  /** With nothing better known, all multipliers start equal. */
  guessMultiplier(j: number): void {
    this.feasible[j] = this.plan.arithmetic.fixedPoint ? ONE >> 4 : 1;
  }

  /** At the end of a sample, so that the next does not take a dependent row for a sound one. */
  abandonStep(): void {
    this.isEntering = false;
    if (this.factor.isSingular) this.factor.retract();
  }

  /** The least feasible[j] / -multipliers[j], among multipliers below `least`. */
  private findBlocking(least: number): number {
    const { arithmetic, costs } = this.plan;
    const { feasible, budget, factor } = this;
    let blocking: number = NO_MEMBER;
    let fall = 0;
    let height = 0;
    for (let j = 0, k = factor.within(this.length); j < k; j++) {
      budget.spend(3 * costs.visit);
      const value = factor.multipliers[j];
      if (value >= least) continue;
      budget.spend(3 * costs.product);
      if (blocking >= 0 && arithmetic.multiply(-value, height) <= arithmetic.multiply(fall, feasible[j]))
        continue;
      blocking = j;
      fall = -value;
      height = feasible[j];
    }
    return blocking;
  }

  private stepTo(blocking: number): void {
    const { arithmetic, costs } = this.plan;
    const { feasible, budget, factor } = this;
    budget.spend(costs.root);
    const step = arithmetic.shareOf(feasible[blocking], -factor.multipliers[blocking]);
    for (let j = 0, k = factor.within(this.length); j < k; j++) {
      budget.spend(2 * costs.product);
      feasible[j] = Math.max(feasible[j] + arithmetic.multiply(factor.multipliers[j] - feasible[j], step), 0);
    }
  }

  private aim(j: number, row: number, flip: number): void {
    this.targets[j] = this.rows.gaps.target(row, flip);
    this.rows.gaps.hide(row);
  }
}

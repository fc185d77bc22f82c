// The last sample's working set, moved on with the horizon: each member's limit is wanted a step earlier.
import type { Budget } from '../../kernels/budget.js';
import type { Indices } from '../../kernels/dot.js';
import { ONE } from './arithmetic.js';
import { NO_MEMBER, Side, type ActiveSetPlan, type Rows } from './plan.js';
import type { WorkingSet } from './working-set.js';

const NOT_SHIFTED = -1;

export class WarmStart {
  /** The first so many members have still to be looked at. */
  private unchecked = 0;
  /** By row: the warm start that last wanted it or, negated, that last let it go. */
  private readonly stamps: Indices;
  private stamp = 0;
  /** By a member's row: 1 if it came back at once when it was let go, so that it is not moving along the horizon. */
  private readonly stationary: Indices;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly rows: Rows,
    private readonly set: WorkingSet,
    private readonly budget: Budget,
  ) {
    this.stamps = plan.arithmetic.indices(rows.count);
    this.stationary = plan.arithmetic.indices(rows.count);
  }

  begin(): void {
    // A stamp that comes round again can only spoil one guess.
    this.stamp = (this.stamp & 0x3fff) + 1;
    this.unchecked = this.set.length > 0 ? NOT_SHIFTED : 0;
  }

  isUnderWay(): boolean {
    return this.unchecked !== 0;
  }

  /** The next member that the moved set does not have. The first call adds those that it lacks. */
  findObsolete(): number {
    const { set } = this;
    if (this.unchecked < 0) this.shift();
    for (let j = Math.min(this.unchecked & 0xffff, set.members.length) - 1; j >= 0; j--) {
      this.budget.spend(5 * this.plan.costs.visit);
      if (!this.keeps(j)) return (this.unchecked = j);
    }
    this.unchecked = 0;
    return NO_MEMBER;
  }

  /** A scan has found this row broken. */
  noteAdded(row: number): void {
    this.stationary[row] = this.stamps[row] === -this.stamp ? 1 : 0;
  }

  private shift(): void {
    const { rows, set, stamps, stamp, stationary, budget } = this;
    const { members, sides } = set;
    budget.spend(this.plan.costs.trip >> 1);
    for (let j = 0, k = set.count(); j < k; j++) {
      budget.spend(13 * this.plan.costs.visit);
      const row = members[j];
      const side = sides[row];
      const earlier = rows.earlier(row);
      const stays = stationary[row] !== 0;
      if (stays) stamps[row] = stamp;
      if (earlier < 0) continue;
      if (sides[earlier] === Side.none && !stays && set.length < members.length) {
        set.append(earlier, side);
        stationary[earlier] = 0;
      }
      if (sides[earlier] === side) stamps[earlier] = stamp;
    }
    this.unchecked = set.length;
  }

  private keeps(j: number): boolean {
    const { set, stamps } = this;
    const row = set.members[j];
    set.guessMultiplier(j);
    // A live limit may have moved far away.
    const far = this.plan.arithmetic.fixedPoint ? ONE : 1e30;
    if (stamps[row] === this.stamp && Math.abs(set.targets[j]) < far) return true;
    stamps[row] = -this.stamp;
    return false;
  }
}

// Which problem is being solved, and how the sample ends. If the limits contradict each other, the solver turns from
// the hard problem to the elastic one, in which the limits on the state give way at a very high price.
//
// After such a sample the next starts with the elastic problem, keeps that answer, and then tries the hard one.
import type { Budget } from '../../kernels/budget.js';
import { NO_MEMBER, Outcome, type ActiveSetPlan, type Rows } from './plan.js';
import type { Scaling } from './scaling.js';
import type { WorkingSet } from './working-set.js';

/** Where the rounding of G could explain one part in this many of |z|^2, the working set is taken as dependent. */
const CREDIBLE = 16;

export class Feasibility {
  wantsElastic = false;
  /** What the kept answer is. */
  outcome: number = Outcome.unfinished;
  private provedInfeasible = false;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly rows: Rows,
    private readonly set: WorkingSet,
    private readonly scaling: Scaling,
    private readonly budget: Budget,
  ) {}

  begin(): void {
    this.outcome = Outcome.unfinished;
    this.provedInfeasible = this.rows.contradictory;
  }

  /** Such an answer is better than any but the optimum of the hard problem. */
  hasElasticAnswer(): boolean {
    return this.outcome === Outcome.infeasible;
  }

  /**
   * Whether the elastic problem wants more members than the factor has room for. That proves nothing, so the hard
   * problem has its turn. If that has no solution either, the sample ends with the answer so far.
   */
  runsOutOfRoom(): boolean {
    const { set, plan } = this;
    if (!plan.mayOverflow || !set.elastic || set.factor.size <= plan.capacity) return false;
    if (this.provedInfeasible) this.budget.close();
    else this.wantsElastic = false;
    return true;
  }

  /**
   * The last member, which is broken by `breach`, cannot be met while the others hold. If rounding explains that, or
   * if even the elastic problem has it, the limit is relaxed and the member returned, to be dropped.
   */
  resolveConflict(breach: number): number {
    const { set, rows, budget } = this;
    const { multipliers } = set.factor;
    const last = set.factor.within(set.length) - 1;
    let explained = 0;
    budget.spend(2 * this.plan.costs.root);
    for (let j = 0; j < last + 1; j++) {
      if (budget.cutsShort()) return NO_MEMBER;
      budget.spend(2 * this.plan.costs.root);
      explained += Math.abs(multipliers[j]) * rows.uncertainty(set.members[j], this.scaling.exponent);
    }
    if (multipliers[last] * breach > explained) {
      this.noteContradiction();
      if (!set.elastic) return NO_MEMBER;
    }
    rows.gaps.widen(set.members[last], set.flips[last], breach);
    return last;
  }

  /** Whether a point that breaks no limit is a solution, and not a contradiction that rounding has hidden. */
  confirm(): boolean {
    if (this.set.elastic || this.isCredible()) return true;
    this.noteContradiction();
    return false;
  }

  /** Ends the sample, unless the hard problem has still to be tried. */
  noteSolved(): void {
    const { elastic } = this.set;
    this.outcome = elastic || this.provedInfeasible ? Outcome.infeasible : Outcome.optimal;
    if (elastic && !this.provedInfeasible) {
      this.wantsElastic = false;
      this.scaling.allowRefinement();
    } else this.budget.close();
  }

  private noteContradiction(): void {
    this.provedInfeasible = this.wantsElastic = true;
    if (this.hasElasticAnswer()) this.budget.close();
  }

  /** |z|^2 is mu' G mu. */
  private isCredible(): boolean {
    const { factor } = this.set;
    const { arithmetic, precision, costs } = this.plan;
    if (!arithmetic.fixedPoint) {
      const sum = factor.multiplierSum();
      this.budget.spend(3 * costs.product);
      return !(CREDIBLE * precision * sum * sum > factor.distanceSquared);
    }
    // The multipliers are below 2^(30 + exponent), G is rounded to 2^-30, and |z|^2 is kept divided by 2^30.
    const exponent = factor.multiplierExponent;
    return exponent < 4 || factor.distanceSquared >> Math.min(exponent << 1, 31) >= CREDIBLE >> 2;
  }
}

// The dual active-set method of Goldfarb and Idnani. From the unconstrained optimum it adds a broken limit to a working
// set, and drops the members whose multipliers would change sign, until no limit is broken. `plan.ts` states the problem.
//
// The budget may end a sample between any two steps. Each test of it has an `if` to itself, since the bound does not
// see one at the end of a chain of `||`. Each step is called from one place, since the compiler inlines every call.
import { Status } from '../../controller.js';
import type { Budget } from '../../kernels/budget.js';
import { InputSets } from '../input-sets.js';
import type { Solver } from '../solver.js';
import { Answer } from './answer.js';
import { Feasibility } from './feasibility.js';
import { NO_MEMBER, Outcome, type ActiveSetPlan, type Rows } from './plan.js';
import { Scaling } from './scaling.js';
import { Scan } from './scan.js';
import { Tolerance } from './tolerance.js';
import { WarmStart } from './warm-start.js';
import { WorkingSet } from './working-set.js';

export class ActiveSetSolver implements Solver {
  readonly u: Float64Array;
  readonly precise: boolean;
  iterations = 0;
  path: number = Outcome.optimal;
  readonly set: WorkingSet;
  private readonly scan: Scan;
  private readonly warmStart: WarmStart;
  private readonly scaling: Scaling;
  private readonly tolerance: Tolerance;
  private readonly feasibility: Feasibility;
  private readonly answer: Answer;
  private readonly inputSets: InputSets;

  constructor(
    readonly plan: ActiveSetPlan,
    readonly rows: Rows,
    readonly budget: Budget,
  ) {
    const set = (this.set = new WorkingSet(plan, rows, budget));
    this.scan = new Scan(plan, rows, set, budget);
    this.warmStart = new WarmStart(plan, rows, set, budget);
    this.scaling = new Scaling(plan, rows, set, this.scan, budget);
    this.tolerance = new Tolerance(plan, set.factor);
    this.feasibility = new Feasibility(plan, rows, set, this.scaling, budget);
    this.answer = new Answer(plan, rows, set, this.scan, budget);
    this.inputSets = new InputSets(plan.inputSets);
    this.precise = plan.precise;
    this.u = new Float64Array(plan.inputs);
    this.reset();
  }

  solve(): Status {
    const { rows, u } = this;
    const constrained = rows.prepare() && this.plan.capacity > 0;
    this.iterations = 0;
    this.path = Outcome.optimal;
    if (rows.predictor) rows.predictor.note();
    if (constrained) this.minimise();
    else this.forget();
    const inRange = this.answer.writeInputs(u, constrained);
    this.inputSets.admit(u, this.path === Outcome.optimal);
    if (!inRange) return Status.outOfRange;
    return this.path === Outcome.optimal ? Status.converged : Status.maxIterations;
  }

  private minimise(): void {
    const { budget, set, scaling, feasibility } = this;
    this.begin();
    while (budget.remains()) {
      budget.spendOnTrip(this.plan.costs.trip);
      if (scaling.isStale) this.measure();
      else if (set.elastic !== feasibility.wantsElastic) this.switchProblem();
      else {
        const leaving = this.iterate();
        this.drop(leaving);
      }
    }
    set.abandonStep();
    this.path = feasibility.outcome;
  }

  /** One iteration, which adds a limit, or ends the sample, or returns the member to drop. */
  private iterate(): number {
    const { set, budget, warmStart } = this;
    const { factor } = set;
    if (warmStart.isUnderWay()) return warmStart.findObsolete();
    while (factor.size < set.length) {
      if (!set.extendFactor()) return factor.size - 1;
      if (budget.cutsShort()) return NO_MEMBER;
    }
    if (this.feasibility.runsOutOfRoom()) return NO_MEMBER;
    if (!this.solveMultipliers()) return NO_MEMBER;
    if (budget.cutsShort()) return NO_MEMBER;

    // A partial step: as far towards the new multipliers as leaves none negative.
    if (factor.hasNegativeMultiplier()) {
      const blocking = set.ratioTest();
      if (blocking >= 0) {
        this.scan.forgetSuspects();
        return blocking;
      }
      if (budget.cutsShort()) return NO_MEMBER;
    }
    // No step at all: the new limit cannot be met while the others hold.
    if (factor.isSingular) return this.feasibility.resolveConflict(this.scan.breach());
    // A full step: this is the optimum for the working set.
    set.noteFullStep();
    this.tolerance.noteFullStep();
    this.addMostBroken();
    return NO_MEMBER;
  }

  /** The multipliers that hold the members at their limits or, if those are dependent, a direction. False if there are none yet. */
  private solveMultipliers(): boolean {
    const { set, scaling, budget } = this;
    const { factor } = set;
    budget.spend(3 * this.plan.costs.trip);
    if (factor.size > 0) {
      if (this.iterations === this.plan.maxIterations) {
        budget.close();
        return false;
      }
      this.iterations++;
    }
    if (factor.isSingular) factor.aimAlongDependence();
    else if (!factor.solveForward(set.targets)) {
      scaling.coarsen();
      return false;
    } else if (scaling.refine()) {
      // It is the same iteration again, with more digits.
      if (factor.size > 0) this.iterations--;
      return false;
    }
    factor.solveBackward();
    return true;
  }

  private addMostBroken(): void {
    const { scan, feasibility } = this;
    const found = scan.run(this.tolerance.value());
    const solved = !found && this.isSolved();
    if (solved || !feasibility.hasElasticAnswer()) this.answer.keep(this.scaling.exponent);
    if (solved) feasibility.noteSolved();
    if (!found) return;
    const row = scan.row();
    this.set.add(row, scan.flip());
    this.warmStart.noteAdded(row);
  }

  private drop(member: number): void {
    if (member < 0) return;
    if (this.budget.cutsShort()) return;
    this.set.drop(member);
    this.tolerance.noteDrop();
  }

  /** Whether a scan that found nothing has the last word. If not, the next iteration has what it lacked. */
  private isSolved(): boolean {
    if (!this.scan.wasFull || !this.otherRowsHold()) return false;
    this.budget.spend(2 * this.plan.costs.trip);
    return this.scaling.settle() && this.feasibility.confirm();
  }

  /** The swept form scans only a pool of rows. One that is broken elsewhere is brought into it. */
  private otherRowsHold(): boolean {
    const { set, scaling, budget } = this;
    const { others } = this.rows;
    if (!others) return true;
    if (budget.cutsShort()) return false;
    budget.spendOnTrip(this.plan.costs.trip);
    if (others.allHold(set, this.tolerance.value(), scaling.exponent)) return true;
    if (budget.cutsShort()) return false;
    budget.spendOnTrip(this.plan.costs.trip);
    this.scan.forgetSuspects();
    if (others.bringIn(set)) scaling.isStale = true;
    else budget.close();
    return false;
  }

  private begin(): void {
    this.feasibility.begin();
    this.scaling.begin();
    this.warmStart.begin();
    this.tolerance.begin();
    this.scan.forgetSuspects();
    this.answer.clear();
    this.budget.open();
  }

  private measure(): void {
    this.scaling.measure();
    this.set.retarget();
    this.tolerance.forgetProgress();
  }

  private switchProblem(): void {
    this.set.restart(this.feasibility.wantsElastic);
    this.scan.forgetSuspects();
    this.tolerance.forgetProgress();
  }

  private forget(): void {
    this.set.clear();
    this.feasibility.wantsElastic = false;
  }

  reset(): void {
    this.forget();
    for (let j = 0; j < this.u.length; j++) this.u[j] = 0;
    this.admit(this.u);
  }

  setState(i: number, value: number): void {
    this.rows.setState(i, value);
  }

  setReference(row: number, column: number, value: number): void {
    this.rows.setReference(row, column, value);
  }

  admit(u: Float64Array): void {
    this.inputSets.admit(u);
  }

  predicted(k: number, cell: number): number {
    return this.rows.predictor ? this.rows.predictor.at(k, cell) : NaN;
  }

  primalResidual(): number {
    return this.rows.predictor ? this.rows.predictor.breach() : NaN;
  }

  /** Every solution on the way is the optimum for its own working set. */
  dualResidual(): number {
    return 0;
  }

  /** In floats: the sum of the multipliers at the last solution, which sets its rounding. */
  multiplierSum(): number {
    return this.iterations > 0 ? this.answer.multiplierSize : 0;
  }
}

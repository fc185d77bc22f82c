// The dual active-set method. From the unconstrained optimum it brings broken limits into a working set, and lets
// go of those whose multipliers change sign, until none is broken. `plan.ts` states the problem.
//
// If the limits contradict each other, it solves an elastic problem instead, in which those on the state give way
// at a very high price. Each trip of the main loop does one step, so that the budget can end it anywhere.
import { Status } from '../../controller.js';
import type { Budget } from '../../kernels/budget.js';
import type { Numbers } from '../../kernels/dot.js';
import { InputSets } from '../input-sets.js';
import type { Solver } from '../solver.js';
import { bitLength } from './arithmetic.js';
import { LARGEST_INPUT, Outcome, Side, type ActiveSetPlan, type Rows } from './plan.js';
import { Scan } from './scan.js';
import { WorkingSet } from './working-set.js';

const Step = {
  measure: 0,
  warm: 1,
  refactor: 2,
  extend: 3,
  solve: 4,
  drop: 5,
  scan: 6,
  conflict: 7,
  verify: 8,
  exchange: 9,
  finish: 10,
  refit: 11,
  done: 12,
};

/** A breach counts if it is this many roundings of the multipliers. */
const NOISE = 4;
/** In fixed point |z| is best near 2^this. The unit grows by `GROWTH` bits when z outgrows it. */
const DISTANCE_BITS = 28;
const GROWTH = 4;
/** A z that is far shorter is worked out again in a finer unit, up to this many times a sample. */
const MOST_REFITS = 6;
/** A |z|^2 below this has lost more bits than one growth takes. */
const COARSE = 1 << (2 * (DISTANCE_BITS - GROWTH - 1) - 30);
/** Where the rounding of G could explain one part in this many of |z|^2, the working set is taken as dependent. */
const CREDIBLE = 16;
/** The tolerance doubles at most this many times. */
const MOST_LENIENCY = 8;

export class ActiveSetSolver implements Solver {
  readonly u: Float64Array;
  readonly precise: boolean;
  iterations = 0;
  path: number = Outcome.optimal;
  readonly set: WorkingSet;
  private readonly scan: Scan;
  private readonly inputSets: InputSets;
  /** In fixed point the unit of z is 2^exponent, and the one that suited the last solution best. */
  private exponent = 0;
  private fittedExponent = 0;
  private refits = 0;
  private mayRefit = false;
  /** The steps that follow a measurement, and the leaving of a member. */
  private afterMeasuring: number = Step.warm;
  private afterDropping: number = Step.warm;
  private leaving = 0;
  /** The members that a warm start has still to look at; or -1 before it has begun. */
  private unchecked = 0;
  /** Whether the last member has just been found broken, and whether it depends on the others. */
  private entering = false;
  private dependent = false;
  private breach = 0;
  /** Whether the limits contradict each other, as far as is known: at first, whether they did at the last sample. */
  private infeasible = false;
  private provedInfeasible = false;
  private hasElasticAnswer = false;
  /** The largest |z|^2 so far, and the doublings of the tolerance. */
  private furthest = 0;
  private leniency = 0;
  private hasDropped = false;
  /** The answer so far: the side of its box at which each input is, or else the change in its row; and their unit. */
  private readonly stopped: Int32Array;
  private readonly changes: Numbers;
  private changeExponent = 0;
  /** The sum of its multipliers; in fixed point, their lift. */
  private answerForce = 0;

  constructor(
    readonly plan: ActiveSetPlan,
    readonly rows: Rows,
    readonly budget: Budget,
  ) {
    this.precise = plan.precise;
    this.set = new WorkingSet(plan, rows, budget);
    this.scan = new Scan(plan, rows, this.set, budget);
    this.inputSets = new InputSets(plan.inputSets);
    this.changes = plan.arithmetic.array(plan.inputs);
    this.stopped = new Int32Array(plan.inputs);
    this.u = new Float64Array(plan.inputs);
    this.reset();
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

  admit(u: Float64Array, onlyBoxes = false): void {
    this.inputSets.admit(u, onlyBoxes);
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

  solve(): Status {
    return this.solveFrom(this.prepare());
  }

  /** Finds the unconstrained optimum, and returns whether it breaks a limit. */
  prepare(): boolean {
    return this.rows.prepare() && this.plan.capacity > 0;
  }

  solveFrom(constrained: boolean): Status {
    const { rows, u } = this;
    this.iterations = 0;
    this.path = Outcome.optimal;
    if (rows.predictor) rows.predictor.note();
    if (constrained) this.iterate();
    else this.forget();
    let inRange = true;
    for (let j = 0; j < u.length; j++) {
      if (constrained && this.stopped[j] !== Side.none) {
        // The box gives the limit exactly.
        u[j] = this.stopped[j] === Side.lower ? -LARGEST_INPUT : LARGEST_INPUT;
        continue;
      }
      let value = rows.freeInput(j);
      if (constrained) {
        value += rows.inputChange(j, this.changes[j], this.changeExponent);
        if (!this.isWithinReach()) inRange = false;
      }
      if (Math.abs(value) < LARGEST_INPUT) u[j] = value;
      else inRange = false;
    }
    this.inputSets.admit(u, this.path === Outcome.optimal);
    if (!inRange) return Status.outOfRange;
    return this.path === Outcome.optimal ? Status.converged : Status.maxIterations;
  }

  /** In floats: the sum of the multipliers at the last solution, which sets its rounding. */
  multiplierSum(): number {
    return this.iterations > 0 ? this.answerForce : 0;
  }

  /** Whether the last solution's multipliers are within the reach of the arithmetic, with bits to spare. */
  isWithinReach(spareBits = 0): boolean {
    const bits = this.plan.reachBits - spareBits;
    return this.plan.arithmetic.fixedPoint
      ? this.changeExponent + this.answerForce <= bits - DISTANCE_BITS
      : this.answerForce <= Math.pow(2, bits);
  }

  private forget(): void {
    this.set.clear();
    this.infeasible = false;
  }

  private iterate(): void {
    const { budget, plan } = this;
    this.begin();
    let step: number = Step.measure;
    budget.open();
    while (budget.remains()) {
      budget.spendOnTrip(plan.costs.trip);
      if (step === Step.extend) step = this.extend();
      else if (step === Step.solve) step = this.solveForSet();
      else if (step === Step.scan) step = this.findBroken();
      else if (step === Step.drop) step = this.drop();
      else if (step === Step.warm) step = this.warmStart();
      else if (step === Step.measure) step = this.measure();
      else if (step === Step.refactor) step = this.refactor();
      else if (plan.arithmetic.fixedPoint && step === Step.refit) step = this.refit();
      else if (step === Step.conflict) step = this.resolveConflict();
      else step = this.consultOthers(step);
      // A scan that has used up the budget has still found the answer.
      if (step === Step.finish) step = this.finish();
    }
    // The next sample must not take a dependent row for a sound one.
    if (this.dependent) this.set.factor.retract();
    if (this.hasElasticAnswer && this.path === Outcome.unfinished) this.path = Outcome.infeasible;
  }

  private begin(): void {
    this.path = Outcome.unfinished;
    this.provedInfeasible = this.rows.contradictory;
    this.hasElasticAnswer = false;
    this.refits = 0;
    this.mayRefit = this.set.length > 0;
    this.afterMeasuring = Step.warm;
    this.unchecked = -1;
    this.leniency = 0;
    this.entering = this.dependent = false;
    this.scan.forgetSuspects();
    for (let j = 0; j < this.changes.length; j++) this.changes[j] = this.stopped[j] = 0;
    this.exponent = this.fittedExponent;
  }

  private measure(): number {
    // With no warm start to go by: z is at least as long as the largest breach, and mostly a few times longer.
    if (this.plan.arithmetic.fixedPoint && this.unchecked < 0 && this.set.length === 0)
      this.exponent = this.fittedExponent = this.rows.breachExponent() + 1 - DISTANCE_BITS;
    this.budget.spend(this.plan.costs.trip);
    this.rows.measure(this.exponent);
    this.set.retarget();
    this.furthest = 0;
    return this.afterMeasuring;
  }

  /** Shifts the working set along the horizon, letting go of one member a step. */
  private warmStart(): number {
    const { set } = this;
    if (this.unchecked < 0) {
      this.budget.spend(this.plan.costs.trip >> 1);
      set.shift();
      this.unchecked = set.length;
    }
    for (let j = Math.min(this.unchecked & 0xffff, set.members.length) - 1; j >= 0; j--) {
      this.budget.spend(5 * this.plan.costs.visit);
      if (set.keeps(j)) continue;
      this.unchecked = this.leaving = j;
      this.afterDropping = Step.warm;
      return Step.drop;
    }
    this.afterMeasuring = this.afterDropping = Step.extend;
    return set.elastic === this.infeasible ? Step.extend : Step.refactor;
  }

  private refactor(): number {
    this.budget.spend(this.plan.costs.trip);
    this.set.refactor(this.infeasible);
    this.scan.forgetSuspects();
    this.entering = this.dependent = false;
    this.furthest = 0;
    return Step.extend;
  }

  private drop(): number {
    this.budget.spend(this.plan.costs.trip);
    this.set.drop(this.leaving);
    this.hasDropped = true;
    this.dependent = false;
    return this.afterDropping;
  }

  /** Works out one more row of the factor. Only a row that is broken has a reason to stay if it is dependent. */
  private extend(): number {
    const { set } = this;
    const { factor } = set;
    if (factor.size === set.length) return Step.solve;
    const independent = set.extendFactor();
    const isLast = factor.size === set.length;
    if (independent) return isLast ? Step.solve : Step.extend;
    this.dependent = true;
    if (isLast && this.entering) return Step.solve;
    this.leaving = factor.size - 1;
    return Step.drop;
  }

  /** The multipliers that hold the working set at its limits; or, if it is dependent, a direction for them. */
  private solveForSet(): number {
    const { set, budget, dependent } = this;
    const { factor } = set;
    const { arithmetic, maxIterations } = this.plan;
    budget.spend(3 * this.plan.costs.trip);
    if (factor.size > 0) {
      if (this.iterations === maxIterations) return this.end(Outcome.unfinished);
      this.iterations++;
    }
    if (dependent) factor.aimAlongDependence();
    else if (!factor.solveForward(set.targets)) return this.remeasure(this.exponent + GROWTH);
    else if (arithmetic.fixedPoint && this.mayRefit && factor.distanceSquared() < COARSE) return Step.refit;
    factor.solveBackward(dependent);
    if (budget.cutsShort()) return Step.solve;
    if (factor.hasNegativeMultiplier()) {
      // Letting go of a member with so small a part in the dependence would leave the last row dependent.
      const negligible = dependent
        ? arithmetic.multiply(factor.leastPivot, factor.multipliers[factor.size - 1])
        : 0;
      const blocking = (this.leaving = set.findBlocking(negligible));
      if (blocking >= 0) {
        set.stepTo(blocking);
        if (blocking === set.length - 1) this.entering = false;
        this.scan.forgetSuspects();
        return Step.drop;
      }
    }
    if (dependent) return Step.conflict;
    // |z| grows at every step, so no set can come round again. Where rounding stops that, the tolerance grows instead.
    const distance = factor.distanceSquared();
    if (distance > this.furthest) this.furthest = distance;
    else if (this.hasDropped && distance > 0 && this.leniency < MOST_LENIENCY) this.leniency++;
    this.hasDropped = this.entering = false;
    return Step.scan;
  }

  /** The bits by which the unit of z could be finer. */
  private spareBits(): number {
    return (2 * DISTANCE_BITS - 29 - bitLength(this.set.factor.distanceSquared())) >> 1;
  }

  /** z is short for its unit. It will be no shorter in the end than the largest breach. */
  private refit(): number {
    this.budget.spend(this.plan.costs.trip);
    this.mayRefit = false;
    if (this.set.length > 0) this.iterations--;
    const finer = Math.max(this.exponent - this.spareBits(), this.rows.breachExponent() + 1 - DISTANCE_BITS);
    if (finer >= this.exponent - 2) return Step.solve;
    this.refits++;
    return this.remeasure(finer);
  }

  private remeasure(exponent: number): number {
    const { arithmetic } = this.plan;
    const bits = exponent - this.exponent;
    this.breach =
      bits > 0
        ? arithmetic.lower(this.breach, bits)
        : arithmetic.raise(Math.min(this.breach, arithmetic.lower(arithmetic.one, 0 - bits)), 0 - bits);
    this.exponent = exponent;
    this.mayRefit = this.refits < MOST_REFITS;
    return Step.measure;
  }

  private tolerance(): number {
    const { factor } = this.set;
    const { arithmetic, precision } = this.plan;
    if (!arithmetic.fixedPoint) return NOISE * precision * factor.total() * (1 << this.leniency);
    return (NOISE + (factor.size >> 1)) << Math.min(factor.lift + this.leniency, 20);
  }

  private findBroken(): number {
    const { scan } = this;
    this.budget.spend(this.plan.costs.root);
    const found = scan.run(this.tolerance());
    if (!this.hasElasticAnswer) this.keepAnswer();
    if (!found) return !scan.wasFull ? Step.scan : this.rows.others ? Step.verify : Step.finish;
    this.set.add(scan.row(), scan.flip());
    this.breach = scan.breach();
    this.entering = true;
    return Step.extend;
  }

  private keepAnswer(): void {
    const { rows, changes, set } = this;
    this.budget.spend(4 * changes.length * this.plan.costs.visit);
    for (let j = 0; j < changes.length; j++) {
      this.stopped[j] = this.plan.stops[3 * j + 1 + set.sides[j]];
      if (this.stopped[j] === Side.none) changes[j] = this.scan.change(j);
    }
    this.changeExponent = this.exponent;
    this.answerForce = this.plan.arithmetic.fixedPoint ? set.factor.bestLift : set.factor.total();
    if (rows.predictor) rows.predictor.note(set);
  }

  private consultOthers(step: number): number {
    const { others } = this.rows;
    if (!others) return Step.finish;
    if (step === Step.verify)
      return others.findBroken(this.set, this.tolerance(), this.exponent) ? Step.exchange : Step.finish;
    this.scan.forgetSuspects();
    return others.bringIn(this.set) ? Step.measure : this.end(Outcome.unfinished);
  }

  /** The row that has just joined cannot be met while the others hold. If rounding explains that, it is let off. */
  private resolveConflict(): number {
    const { set, rows, budget } = this;
    const { multipliers } = set.factor;
    const last = set.factor.within(set.length) - 1;
    let explained = 0;
    budget.spend(2 * this.plan.costs.root);
    for (let j = 0; j < last + 1; j++) {
      if (budget.cutsShort()) return Step.conflict;
      budget.spend(2 * this.plan.costs.root);
      explained += Math.abs(multipliers[j]) * rows.uncertainty(set.members[j], this.exponent);
    }
    const real = multipliers[last] * this.breach > explained;
    if (real) this.provedInfeasible = true;
    if (real && !set.elastic) return this.turnElastic();
    rows.gaps.widen(set.members[last], set.flips[last], this.breach);
    this.entering = false;
    this.leaving = last;
    return Step.drop;
  }

  private turnElastic(): number {
    this.provedInfeasible = this.infeasible = true;
    return this.hasElasticAnswer ? this.end(Outcome.infeasible) : Step.refactor;
  }

  /** No limit is broken. */
  private finish(): number {
    const { set } = this;
    this.budget.spend(2 * this.plan.costs.trip);
    if (this.plan.arithmetic.fixedPoint) {
      if (set.length > 0) this.fittedExponent = this.exponent - this.spareBits();
      if (set.factor.bestLift < set.factor.lift - 1) return Step.solve;
    }
    if (!set.elastic) {
      if (!this.isCredible()) return this.turnElastic();
      if (this.hasElasticAnswer) {
        // The scan keeps the answer.
        this.hasElasticAnswer = false;
        return Step.scan;
      }
      return this.end(this.provedInfeasible ? Outcome.infeasible : Outcome.optimal);
    }
    if (this.provedInfeasible) return this.end(Outcome.infeasible);
    // It was the last sample that had no solution. This one may.
    this.hasElasticAnswer = true;
    this.infeasible = false;
    this.refits = 0;
    this.mayRefit = true;
    return Step.refactor;
  }

  /** |z|^2 is mu' G mu. */
  private isCredible(): boolean {
    const { factor } = this.set;
    const { arithmetic, precision, costs } = this.plan;
    if (!arithmetic.fixedPoint) {
      this.budget.spend(3 * costs.product);
      return !(CREDIBLE * precision * factor.total() * factor.total() > factor.distanceSquared());
    }
    // The multipliers are below 2^(30 + lift), G is rounded to 2^-30, and |z|^2 is kept divided by 2^30.
    return factor.lift < 4 || factor.distanceSquared() >> Math.min(2 * factor.lift, 31) >= CREDIBLE >> 2;
  }

  private end(outcome: number): number {
    this.path = outcome;
    this.budget.close();
    return Step.done;
  }
}

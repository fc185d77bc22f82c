// For problems whose Gram matrix would not fit. Only a pool of rows has its part of G stored. The others are
// checked by sweeps in floats, and one that is broken takes the place of an idle row of the pool.
import type { Budget } from '../../kernels/budget.js';
import type { Indices, Numbers } from '../../kernels/dot.js';
import { ONE } from './arithmetic.js';
import { bitsOf, FIELD_BIAS, fieldOf, powerOfTwo } from './float-bits.js';
import { Gaps } from './gaps.js';
import {
  DIAGONAL,
  Side,
  startOf,
  UNCERTAINTY_BITS,
  type Active,
  type ActiveSetPlan,
  type OtherRows,
  type Predictor,
  type Rows,
  type RowTables,
} from './plan.js';
import { Sweeps, type SweepsPlan } from './sweeps.js';

/** Row i is scales[i] times direction `directions[i]` of the trajectory's stage `steps[i]`. */
export interface SweptPlan extends RowTables {
  readonly sweeps: SweepsPlan;
  readonly steps: Indices;
  readonly directions: Indices;
  readonly scales: Float64Array;
  /** Direction d has the terms firstTerms[d] to firstTerms[d + 1] - 1, and none has more than `mostTerms`. */
  readonly firstTerms: Int32Array;
  readonly cells: Int32Array;
  readonly coefficients: Float64Array;
  readonly mostTerms: number;
  /** Where in `limits` each row's lower and upper one lie, before scaling. The live fields end that list. */
  readonly places: Indices;
  readonly limits: Float64Array;
  readonly live: readonly Float64Array[];
  /** The rows that the pool starts with, those of the first inputs leading, and their Gram matrix. */
  readonly pool: Int32Array;
  readonly gram: Numbers;
}

export class SweptRows implements Rows, OtherRows {
  readonly count: number;
  readonly gram: Numbers;
  readonly gaps: Gaps;
  readonly weights: Int32Array;
  readonly others?: OtherRows;
  predictor?: Predictor;
  contradictory = false;
  readonly sweeps: Sweeps;
  /** The unconstrained optimum. */
  readonly free: Float64Array;
  private readonly work: Float64Array;
  private readonly limits: Float64Array;
  /** The row in each place of the pool, and each row's place or -1. */
  readonly pool: Int32Array;
  private readonly placeOf: Int16Array;
  private readonly firstLive: number;
  private stale = true;
  private largestBreach = 0;
  private broken = 0;

  constructor(
    readonly plan: SweptPlan,
    private readonly solver: ActiveSetPlan,
    private readonly budget: Budget,
  ) {
    const count = (this.count = plan.pool.length);
    const { array } = solver.arithmetic;
    this.gram = array(count * count);
    this.gram.set(plan.gram);
    this.gaps = new Gaps(solver.arithmetic, count);
    this.weights = new Int32Array(count);
    for (let place = 0; place < count; place++) this.weights[place] = plan.weights[plan.pool[place]];
    this.sweeps = new Sweeps(plan.sweeps);
    this.free = new Float64Array(this.sweeps.length);
    this.work = new Float64Array(this.sweeps.length);
    this.limits = new Float64Array(plan.limits);
    this.firstLive = plan.live.reduce((at, values) => at - values.length, plan.limits.length);
    this.pool = new Int32Array(plan.pool);
    this.placeOf = new Int16Array(plan.steps.length);
    for (let row = 0; row < plan.steps.length; row++) this.placeOf[row] = -1;
    for (let place = 0; place < count; place++) this.placeOf[plan.pool[place]] = place;
    if (count < plan.steps.length) this.others = this;
  }

  setState(i: number, value: number): void {
    this.free[i] = value;
  }

  setReference(row: number, column: number, value: number): void {
    const { references } = this.sweeps;
    const at = row * this.plan.sweeps.referenceWidth + column;
    if (references[at] !== value) this.stale = true;
    references[at] = value;
  }

  prepare(): boolean {
    const { sweeps, limits, free } = this;
    const { live, scales, places } = this.plan;
    if (this.stale) sweeps.anticipate(this.work);
    this.stale = false;
    sweeps.forward(free, sweeps.optimum, true);
    let at = this.firstLive;
    for (const values of live) {
      for (let i = 0; i < values.length; i++) limits[at + i] = values[i];
      at += values.length;
    }
    if (live.length > 0) this.contradictory = false;
    let largest = 0;
    for (let row = 0; row < scales.length; row++) {
      const breach = this.breachOf(row, this.valueOf(row, free));
      if (breach > 0) largest = Math.max(largest, breach * scales[row]);
      if (live.length > 0 && limits[places[2 * row]] > limits[places[2 * row + 1]]) this.contradictory = true;
    }
    this.largestBreach = largest;
    return largest > 0;
  }

  breachExponent(): number {
    return fieldOf(bitsOf(this.largestBreach)) - FIELD_BIAS + 31;
  }

  measure(exponent: number): void {
    const { limits, budget } = this;
    const { scales, places } = this.plan;
    const perUnit = this.unit(-exponent);
    for (let place = 0; place < this.count; place++) {
      if (budget.cutsShort()) return;
      budget.spend(this.rowCost() + 300);
      const row = this.pool[place];
      const value = this.valueOf(row, this.free);
      const scale = scales[row] * perUnit;
      this.gaps.set(
        place,
        this.narrow((limits[places[2 * row + 1]] - value) * scale),
        this.narrow((limits[places[2 * row]] - value) * scale),
      );
    }
  }

  uncertainty(place: number, exponent: number): number {
    const row = this.pool[place];
    this.budget.spend(this.rowCost());
    const size = this.valueOf(row, this.free, true) * this.plan.scales[row] * this.unit(-exponent);
    return size / (1 << UNCERTAINTY_BITS);
  }

  elasticity(place: number): number {
    return this.plan.elasticities[this.pool[place]];
  }

  earlier(place: number): number {
    const row = this.plan.earlier[this.pool[place]];
    return row < 0 ? -1 : this.placeOf[row];
  }

  freeInput(j: number): number {
    return this.free[this.plan.sweeps.states + j];
  }

  inputChange(j: number, change: number, exponent: number): number {
    return change * this.unit(exponent) * this.plan.inputUnits[j];
  }

  allHold(active: Active, tolerance: number, exponent: number): boolean {
    const { work, budget } = this;
    const { scales } = this.plan;
    const last = this.gradientOf(work, active, this.unit(exponent + active.factor.multiplierExponent));
    this.sweeps.respond(work, last, budget);
    let largest = tolerance * this.unit(exponent);
    let holds = true;
    for (let row = 0; row < scales.length; row++) {
      if (budget.cutsShort()) return false;
      budget.spend(2 * this.rowCost());
      if (this.placeOf[row] >= 0) continue;
      const breach = this.breachOf(row, this.valueOf(row, this.free) + this.valueOf(row, work)) * scales[row];
      if (breach <= largest) continue;
      largest = breach;
      this.broken = row;
      holds = false;
    }
    return holds;
  }

  bringIn({ sides }: Active): boolean {
    const { work, pool, gram, count, budget, broken } = this;
    const { scales, steps } = this.plan;
    const { one, fixedPoint } = this.solver.arithmetic;
    let place = -1;
    let mostRoom = 0;
    for (let other = this.solver.inputs; other < count; other++) {
      budget.spend(5 * this.solver.costs.visit);
      const room = this.gaps.room(other);
      if (sides[other] !== Side.none || (place >= 0 && room <= mostRoom)) continue;
      place = other;
      mostRoom = room;
    }
    if (place < 0) return false;
    this.clear(work);
    this.addRow(work, broken, one);
    this.sweeps.respond(work, steps[broken], budget);
    if (budget.cutsShort()) return true;
    this.placeOf[pool[place]] = -1;
    this.weights[place] = this.plan.weights[broken];
    this.placeOf[(pool[place] = broken)] = place;
    for (let other = 0; other < count; other++) {
      budget.spend(this.rowCost() + 100);
      const value = other === place ? DIAGONAL * one : this.valueOf(pool[other], work) * scales[pool[other]];
      gram[startOf(place, count) + other] = gram[other * count + place] = fixedPoint ? value | 0 : value;
    }
    return true;
  }

  /** Writes M' mu, as a linear term on the trajectory, and returns its last stage. */
  gradientOf(g: Float64Array, active: Active, unit: number): number {
    let last = 0;
    this.clear(g);
    for (let j = 0, k = active.count(); j < k; j++) {
      this.budget.spend(this.rowCost() + 100);
      const row = this.pool[active.members[j]];
      this.addRow(g, row, this.solver.arithmetic.flip(active.factor.multipliers[j], active.flips[j]) * unit);
      last = Math.max(last, this.plan.steps[row]);
    }
    return last;
  }

  /** A row before its scaling or, if `sizes`, the sum of its terms' sizes. */
  valueOf(row: number, trajectory: Float64Array, sizes = false): number {
    const { cells, coefficients, firstTerms, directions, mostTerms } = this.plan;
    const at = this.stageOf(row);
    const first = firstTerms[directions[row]];
    let sum = 0;
    for (let t = 0; t < mostTerms; t++) {
      if (t > 0 && first + t >= firstTerms[directions[row] + 1]) break;
      const term = coefficients[first + t] * trajectory[at + cells[first + t]];
      sum += sizes ? Math.abs(term) : term;
    }
    return sum;
  }

  /** Not above 0 if the value is within the row's limits. */
  breachOf(row: number, value: number): number {
    const { places } = this.plan;
    const over = value - this.limits[places[2 * row + 1]];
    return over > 0 ? over : this.limits[places[2 * row]] - value;
  }

  private addRow(g: Float64Array, row: number, weight: number): void {
    const { cells, coefficients, firstTerms, directions, mostTerms, scales } = this.plan;
    const at = this.stageOf(row);
    const first = firstTerms[directions[row]];
    const factor = weight * scales[row];
    for (let t = 0; t < mostTerms; t++) {
      if (t > 0 && first + t >= firstTerms[directions[row] + 1]) break;
      g[at + cells[first + t]] += factor * coefficients[first + t];
    }
  }

  private clear(g: Float64Array): void {
    for (let i = 0; i < g.length; i++) {
      this.budget.spend(24);
      g[i] = 0;
    }
  }

  private stageOf(row: number): number {
    const { steps, sweeps } = this.plan;
    return steps[row] * (sweeps.states + sweeps.inputs);
  }

  private rowCost(): number {
    return 160 + 120 * this.plan.mostTerms;
  }

  private unit(exponent: number): number {
    return this.solver.arithmetic.fixedPoint ? powerOfTwo(exponent) : 1;
  }

  private narrow(value: number): number {
    return this.solver.arithmetic.fixedPoint
      ? value < ONE
        ? value > -ONE
          ? value | 0
          : -ONE
        : ONE
      : value;
  }
}

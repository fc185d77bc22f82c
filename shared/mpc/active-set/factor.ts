// The Cholesky factor L of the working set's part of G, and the multipliers that follow from it.
// The set is a list, of which the first `size` members have their rows of L. When a member leaves, the rows after
// it keep their elements up to its column, and the rest are worked out again from G: so rounding never builds up.
import type { Budget } from '../../kernels/budget.js';
import { paidSquares, type Indices, type Numbers } from '../../kernels/dot.js';
import { solveBackward, solveForward, Tail, type Triangle } from '../../kernels/triangular.js';
import { bitLength, ONE } from './arithmetic.js';
import type { ActiveSetPlan } from './plan.js';

/** A row depends on those before it if its squared pivot is within this many roundings of zero. */
const DEPENDENT = 64;
/** In fixed point |z|^2 stays within this, so that no sum can wrap. */
const ROOM = ONE >> 1;

export class Factor {
  size = 0;
  /** Whether the last of those rows depends on the ones before it. */
  isSingular = false;
  /** mu, each worth 2^multiplierExponent of the unit of c. */
  readonly multipliers: Numbers;
  multiplierExponent = 0;
  /** The exponent that would have suited the last multipliers best. */
  bestMultiplierExponent = 0;
  /** |z|^2, after `solveForward`. */
  distanceSquared = 0;
  /** The least pivot of a row that does not depend on the others. */
  private readonly leastPivot: number;
  private readonly triangle: Triangle;
  /** For each row past `size`: how many of its elements still hold. */
  private readonly kept: Indices;
  /** The first `known` of c, in L c = limits - y0, are up to date. c is z in an orthonormal basis. */
  private known = 0;
  /** The sum of the first i squares of c. */
  private readonly squares: Numbers;

  constructor(
    private readonly plan: ActiveSetPlan,
    private readonly budget: Budget,
  ) {
    const { arithmetic, capacity, precision, costs } = plan;
    // One more than fits, for a row that joins only to show which other must leave.
    const most = capacity + 1;
    const starts = new Int32Array(most + 1);
    for (let i = 0; i < most; i++) starts[i + 1] = starts[i] + i + Tail.length;
    this.multipliers = arithmetic.array(most);
    this.triangle = {
      entries: arithmetic.array(starts[most]),
      starts,
      most,
      coordinates: arithmetic.array(most),
      multipliers: this.multipliers,
      totals: arithmetic.array(2),
      rowWork: budget.itemised ? costs.substitution : 0,
      columnWork: budget.itemised ? costs.substitution + 2 * costs.visit : 0,
      termWork: budget.itemised ? costs.term : 0,
    };
    this.kept = arithmetic.indices(most);
    this.squares = arithmetic.array(most + 1);
    const least = Math.sqrt(DEPENDENT * precision);
    this.leastPivot = arithmetic.fixedPoint ? Math.round(ONE * least) : least;
  }

  /** An index or a count of rows, with a range that the compiler can see. */
  within(i: number): number {
    return this.budget.itemised ? Math.min(i & 0xffff, this.triangle.most) : i;
  }

  clear(): void {
    this.size = this.known = 0;
    this.isSingular = false;
  }

  /** After the limits or y0 have changed. */
  forgetCoordinates(): void {
    this.known = 0;
  }

  /** Takes back the last row, which its member will have to be given again. */
  retract(): void {
    this.kept[--this.size] = 0;
    this.isSingular = false;
  }

  /** Member j is new. */
  forgetRow(j: number): void {
    if (j < this.triangle.most) this.kept[j] = 0;
  }

  /** Member j leaves a list of `count`. */
  remove(j: number, count: number): void {
    const { kept, budget } = this;
    const { entries, starts } = this.triangle;
    const { visit } = this.plan.costs;
    const size = this.size;
    const gone = this.within(j);
    for (let i = (gone + 1) | 0, end = this.within(count); i < end; i++) {
      budget.spend(4 * visit);
      const from = starts[i];
      const to = starts[i - 1];
      const length = (kept[i - 1] = i < size ? gone : Math.min(gone, kept[i] & 0xffff));
      for (let t = 0; t < length; t++) {
        budget.spend(2 * visit);
        entries[to + t] = entries[from + t];
      }
    }
    if (j < size) this.size = j;
    if (j < this.known) this.known = j;
    this.isSingular = false;
  }

  /** Where the next row's elements of G go, and the first that is needed. */
  nextStart(): number {
    return this.triangle.starts[this.size];
  }

  nextKept(): number {
    return this.within(this.kept[this.size]);
  }

  put(at: number, value: number): void {
    this.triangle.entries[at] = value;
  }

  /** Turns those elements into the next row of L. */
  extend(diagonal: number): void {
    const { triangle, budget } = this;
    const { entries } = triangle;
    const { arithmetic, costs, precision, capacity } = this.plan;
    const k = this.within(this.size);
    const at = triangle.starts[k];
    solveForward(budget, triangle, entries, at, this.nextKept(), k);
    budget.spendOnTrip(costs.root + costs.trip);
    const rest = diagonal - paidSquares(budget, costs.term, entries, at, k);
    // Elements that have stopped at 1 can take that sum past the range of the integers.
    const square = arithmetic.fixedPoint ? (rest > 0 && rest < ONE ? rest : 1) : Math.max(rest, precision);
    const shift = arithmetic.headroomOfRoot(square);
    const raised = arithmetic.raise(square, 2 * shift);
    const inverse = arithmetic.inverseRoot(raised);
    const pivot = arithmetic.lower(arithmetic.multiply(inverse, raised), shift);
    entries[at + k + Tail.pivot] = pivot;
    entries[at + k + Tail.inverse] = inverse;
    if (arithmetic.fixedPoint) entries[at + k + Tail.shift] = shift;
    this.size = k + 1;
    this.isSingular = !(pivot >= this.leastPivot && k < capacity);
  }

  /** Brings c up to date. False if, in fixed point, it needs a larger unit. */
  solveForward(targets: Numbers): boolean {
    const { squares, budget } = this;
    const { coordinates } = this.triangle;
    const { arithmetic, costs } = this.plan;
    const first = this.within(this.known);
    const k = this.within(this.size);
    for (let i = first; i < k; i++) {
      budget.spend(2 * costs.visit);
      coordinates[i] = targets[i];
    }
    solveForward(budget, this.triangle, coordinates, 0, first, k);
    let sum = squares[first];
    for (let i = first; i < k; i++) {
      budget.spend(4 * costs.visit);
      const value = coordinates[i];
      squares[i + 1] = sum += arithmetic.multiply(value, value);
      if (arithmetic.fixedPoint && sum > ROOM) return false;
    }
    this.known = k;
    this.distanceSquared = squares[k];
    return true;
  }

  /** Instead of `solveForward`, if the factor is singular: mu is then the mix of rows that comes to nothing. */
  aimAlongDependence(): void {
    const { coordinates } = this.triangle;
    const last = this.within(this.size) - 1;
    for (let i = 0; i < last; i++) {
      this.budget.spend(2 * this.plan.costs.visit);
      coordinates[i] = 0;
    }
    coordinates[last] = this.plan.arithmetic.fixedPoint ? ONE >> 1 : 1;
    this.known = 0;
  }

  /** L' mu = c. In fixed point, mu moves to a larger unit whenever it would outgrow the one that it has. */
  solveBackward(): void {
    const { triangle, multipliers, budget, isSingular } = this;
    const { totals, entries, starts } = triangle;
    const { arithmetic, costs } = this.plan;
    const k = this.within(this.size);
    totals[0] = totals[1] = 0;
    if (!arithmetic.fixedPoint) {
      solveBackward(budget, triangle, k, 0, 0);
      return;
    }
    // Along a dependence the last multiplier is the inverse of its tiny pivot, which says nothing of the next ones.
    let exponent = isSingular
      ? entries[starts[k - 1] + k - 1 + Tail.shift] & 31
      : this.bestMultiplierExponent;
    // Each pass but the last ends at a row that the next one or two get past.
    for (let pass = 0, done = 0; pass < (k + 1) << 1; pass++) {
      if (budget.cutsShort()) return;
      budget.spend(8 * costs.visit);
      done = this.within(solveBackward(budget, triangle, k, done, exponent));
      if (done === k) break;
      budget.spend(6 * costs.visit);
      const j = k - 1 - done;
      const bits = Math.max(
        bitLength(Math.abs(multipliers[j])) + entries[starts[j] + j + Tail.shift] - 29,
        1,
      );
      for (let t = 0; t < done; t++) {
        budget.spend(2 * costs.visit);
        multipliers[j + 1 + t] >>= bits;
      }
      totals[0] >>= bits;
      totals[1] = ((totals[1] & 0x7fffffff) >> bits) | (totals[1] & (1 << 31));
      exponent = Math.min(exponent + bits, 31);
    }
    this.multiplierExponent = exponent;
    if (!isSingular)
      this.bestMultiplierExponent = Math.max(
        exponent + bitLength((totals[0] | totals[1]) & 0x7fffffff) - 30,
        0,
      );
  }

  /** The sum of the multipliers' sizes. */
  multiplierSum(): number {
    return 2 * this.triangle.totals[0];
  }

  /** Dropping a member with so small a part in a dependence would leave the factor singular. */
  negligibleMultiplier(): number {
    return this.isSingular
      ? this.plan.arithmetic.multiply(this.leastPivot, this.multipliers[this.size - 1])
      : 0;
  }

  hasNegativeMultiplier(): boolean {
    return this.triangle.totals[1] < 0;
  }
}

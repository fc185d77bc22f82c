// One constraint's share of an ADMM iteration, in Douglas-Rachford form. With w the trajectory's components,
//   s += relaxation (w - z),   z = the nearest point to s in the set,   and the dual is s - z.
// The next trajectory is then drawn towards z - (s - z).
import { boundedArray, FRACTION_BITS, type Bounded } from '../../kernels/fixed.js';
import type { ConstraintPlan, FixedBox } from './plan.js';
import type { Projector } from '../projectors.js';

/** Where s comes from in a pass over the horizon. */
export const Start = {
  /** The unconstrained optimum. */
  cold: 0,
  /** The last sample's solution, one step on or as it is. */
  warm: 1,
  /** Itself, with the dual multiplied by `dualFactor`. */
  rescaled: 2,
  /** An iteration, without and with residuals. */
  iterate: 3,
  measure: 4,
} as const;

export interface Workspace {
  readonly fixedPoint: boolean;
  readonly stageSize: number;
  readonly scales: readonly number[];
  readonly relaxation: number;
  readonly shifts: boolean;
  /** Whether there are too many constraints to unroll each one's steps. */
  readonly compact: boolean;
  readonly usualDual: number;
  readonly free: Bounded;
  readonly linearTerm: Bounded;
  readonly correction: Bounded;
  /** The weighted sums of the squares of the changes in s - z and in z, since they were cleared. */
  primal: number;
  dual: number;
  /** Which rho is in use. */
  level: number;
  dualFactor: number;
}

/** A warm start keeps no more dual than this, so that a long infeasible spell is soon forgotten. */
const MOST_WARM_DUAL = 2;

const clamp = (value: number, lower: number, upper: number): number =>
  Math.min(Math.max(value, lower), upper);

/** In fixed point a residual this small is rounding, which no iteration can remove. */
const ROUNDING = 6 * Math.pow(2, -FRACTION_BITS);

export class Constraint {
  /** s and z, side by side, for each step and component. */
  readonly state: Bounded;
  /** One step's components in the user's units. */
  private readonly point: Float64Array;
  private readonly scratch = boundedArray(1, 1);
  private readonly projector?: Projector;
  private readonly box?: FixedBox;

  constructor(
    readonly plan: ConstraintPlan,
    private readonly space: Workspace,
  ) {
    const { cells, first, last, set } = plan;
    this.state = boundedArray(2 * cells.length * (last - first + 1), space.fixedPoint ? 1 : Infinity);
    this.point = new Float64Array(cells.length);
    if ('project' in set) this.projector = set;
    else this.box = set;
  }

  /** Whether the unconstrained optimum lies in the set. */
  holds(): boolean {
    const { box } = this;
    const { cells, first, last } = this.plan;
    const { free, stageSize, scales } = this.space;
    for (let k = first; k <= last; k++) {
      for (let j = 0; j < cells.length; j++) {
        const w = free[k * stageSize + cells[j]];
        if (!box) this.point[j] = w * scales[cells[j]];
        else if (box.lower[j] > -Infinity && w < box.lower[j]) return false;
        else if (box.upper[j] < Infinity && w > box.upper[j]) return false;
      }
      if (!box && this.project(k)) return false;
    }
    return true;
  }

  /** Writes z at step 0, where only inputs are constrained, to those that it covers. */
  writeFirstInputs(u: Float64Array, states: number): void {
    const { cells, first } = this.plan;
    if (first > 0) return;
    for (let j = 0; j < cells.length; j++)
      u[cells[j] - states] = this.state[2 * j + 1] * this.space.scales[cells[j]];
  }

  /** Finds s as `start` says, projects it, and adds this constraint's part of `linearTerm`. */
  pass(start: number): void {
    const { first, last } = this.plan;
    // The last step has no successor to take a warm start from.
    const end = start === Start.warm && this.space.shifts ? last - 1 : last;
    if (this.space.compact) this.stepsInALoop(start, end);
    else for (let k = first; k <= end; k++) this.step(start, k, false);
    if (end < last) this.step(start, last, true);
  }

  private stepsInALoop(start: number, end: number): void {
    'rolled';
    for (let k = this.plan.first; k <= end; k++) this.step(start, k, false);
  }

  private step(start: number, k: number, isLast: boolean): void {
    const { state, point, space, box } = this;
    const { cells, first, last, shrinkage } = this.plan;
    const count = cells.length;
    const row = 2 * count * (k - first);
    if (box) {
      for (let j = 0; j < count; j++) {
        const s = this.nextS(start, k, j, isLast);
        state[row + 2 * j] = s;
        this.settle(start, k, j, s, clamp(s, box.lower[j], box.upper[j]));
      }
      return;
    }
    for (let j = 0; j < count; j++) {
      const s = this.nextS(start, k, j, isLast);
      state[row + 2 * j] = s;
      point[j] = s * space.scales[cells[j]];
    }
    if (!this.project(k)) {
      for (let j = 0; j < count; j++) this.settle(start, k, j, state[row + 2 * j], state[row + 2 * j]);
      return;
    }
    for (let j = 0; j < count; j++) {
      const s = state[row + 2 * j];
      let z = point[j] / space.scales[cells[j]];
      if (shrinkage) z += shrinkage[(space.level * (last - first + 1) + k - first) * count + j] * (s - z);
      this.settle(start, k, j, s, this.narrow(z));
    }
  }

  private nextS(start: number, k: number, j: number, isLast: boolean): number {
    const { state, space } = this;
    const { cells, first } = this.plan;
    const at = k * space.stageSize + cells[j];
    const own = 2 * cells.length * (k - first) + 2 * j;

    let s: number;
    if (start === Start.cold) s = space.free[at];
    else if (start === Start.warm || start === Start.rescaled) {
      const from = start === Start.warm && space.shifts && !isLast ? own + 2 * cells.length : own;
      const z = state[from + 1];
      const dual = state[from] - z;
      if (start === Start.rescaled) return this.narrow(z + dual * space.dualFactor);
      // No dual may stay for ever. The one that enters at the horizon's end is halved or, if none does, any excess.
      const halved = space.shifts
        ? isLast
          ? dual * 0.5
          : dual
        : 0.5 * (dual + clamp(dual, -space.usualDual, space.usualDual));
      s = z + clamp(halved, -MOST_WARM_DUAL, MOST_WARM_DUAL);
    } else s = state[own] + space.relaxation * (space.free[at] + space.correction[at] - state[own + 1]);
    return space.fixedPoint ? clamp(s, -1, 1) : s;
  }

  private settle(start: number, k: number, j: number, s: number, z: number): void {
    const { space } = this;
    const { free, linearTerm, correction, stageSize, level, fixedPoint } = space;
    const { cells, first, share, adds, weightRows } = this.plan;
    const at = k * stageSize + cells[j];
    const own = 2 * cells.length * (k - first) + 2 * j + 1;
    const gap = z - free[at];
    if (start === Start.measure) {
      const weight = (level * weightRows + Math.min(k - first, weightRows - 1)) * cells.length + j;
      const dual = z - this.state[own];
      const primal = space.relaxation * (dual + correction[at] - gap) - dual;
      if (!fixedPoint || Math.abs(primal) > ROUNDING) space.primal += this.squared(primal, weight);
      if (!fixedPoint || Math.abs(dual) > ROUNDING) space.dual += this.squared(dual, weight);
    }
    this.state[own] = z;
    const part = (gap + z - s) * share[j];
    linearTerm[at] = adds[j] ? linearTerm[at] + part : part;
  }

  private squared(residual: number, weight: number): number {
    'noinline';
    return this.plan.weights[weight] * residual * residual;
  }

  /** A float, brought into the range and the representation of s and z. */
  private narrow(value: number): number {
    if (!this.space.fixedPoint) return value;
    const { scratch } = this;
    scratch[0] = value;
    return clamp(scratch[0], -1, 1);
  }

  private project(k: number): boolean {
    'noinline';
    return this.projector !== undefined && this.projector.project(this.point, k);
  }
}

import type { Vector } from '../controller.js';
import type { Channel, DelayLine } from './delay-line.js';
import type { Posable } from './free-law.js';
import type { Model, Sensors } from './model.js';
import type { Predictor } from './predictor.js';
import { Reach, type ReachPlan } from './reach.js';

export interface ReferencePlan {
  /** Whether the set point is on the outputs, and goes through `Model.targets`. */
  readonly steadyTargets: boolean;
  /** Rows of [set point; uRef; d] in a sample: 1, or one for each step of the horizon and its end. */
  readonly referenceRows: number;
  /** Rows of [xRef; uRef; loads] in the solver. */
  readonly solverRows: number;
  /**
   * The last step of the user's horizon, if the solver's states go past it and their reference need not be a
   * steady state. The terminal cost lets an error decay by the model, so the reference there moves by the model.
   */
  readonly driftsAfter?: number;
  /** If the steady targets must keep the input limits. */
  readonly reach?: ReachPlan;
  /** With dead time in the sample's `count` disturbances: the model's own, and the steps for which it needs them. */
  readonly delayed?: { readonly count: number; readonly channels: readonly Channel[]; readonly rows: number };
}

/** From a sample's references to the solver's. With dead time, those of the state are read that much further on. */
export class References {
  readonly setPoints: number;
  /** The disturbances in a row of a sample. */
  readonly measured: number;
  /** The length of a row in a sample. */
  readonly width: number;
  private readonly drifting: Float64Array;
  private readonly lastInput: Float64Array;
  /** The channels at the last sample, and then at each step. */
  private readonly channels: Float64Array;
  private readonly reach?: Reach;
  /** With it, the rows of [xRef; uRef] that it has limited. */
  private readonly reached: Float64Array;
  private readonly reachedRows: number;

  constructor(
    private readonly plan: ReferencePlan,
    private readonly model: Model,
    private readonly sensors: Sensors,
    private readonly estimate: Float64Array,
    private readonly predictor: Predictor,
  ) {
    this.setPoints = plan.steadyTargets ? sensors.outputs : sensors.plantStates;
    const { delayed } = plan;
    this.measured = delayed ? delayed.count : sensors.measured;
    this.width = this.setPoints + model.inputs + this.measured;
    this.channels = new Float64Array(delayed ? (delayed.rows + 1) * sensors.measured : 0);
    this.reach = plan.reach && new Reach(plan.reach);
    this.reachedRows = !plan.reach ? 0 : delayed ? delayed.rows : plan.referenceRows;
    this.reached = new Float64Array(this.reachedRows * (sensors.plantStates + model.inputs));
    this.drifting = new Float64Array(sensors.plantStates);
    this.lastInput = new Float64Array(model.inputs);
  }

  /** Where a sample has the row for a step. The last row holds. */
  rowAt(step: number): number {
    const last = this.plan.referenceRows - 1;
    return this.sensors.outputs + (last === 0 ? 0 : Math.min(step, last) * this.width);
  }

  /** What has the model's measured disturbances, and where it has those of a step. */
  disturbances(sample: ArrayLike<number>): ArrayLike<number> {
    return this.plan.delayed ? this.channels : sample;
  }

  disturbancesAt(step: number): number {
    const { delayed } = this.plan;
    return delayed ? Math.min(step + 1, delayed.rows) * this.sensors.measured : this.givenAt(step);
  }

  /** Where a sample has its own disturbances for a step. */
  givenAt(step: number): number {
    return this.rowAt(step) + this.setPoints + this.model.inputs;
  }

  /** Fills the channels, from the line and then from what the sample foresees. */
  recall(sample: Vector, line: DelayLine): void {
    'noinline';
    const { delayed } = this.plan;
    for (let c = 0; delayed && c < delayed.channels.length; c++) {
      const { disturbance, age } = delayed.channels[c];
      const { measured } = this.sensors;
      const arrived = Math.min(age + 1, delayed.rows);
      for (let row = 0; row <= arrived; row++)
        this.channels[row * measured + c] = line.value(disturbance, age + 1 - row);
      for (let row = arrived + 1; row <= delayed.rows; row++)
        this.channels[row * measured + c] = sample[this.givenAt(row - 1 - age) + disturbance];
    }
  }

  write(sample: Vector, solver: Posable): void {
    const { plantStates: n, measured, delay } = this.sensors;
    const { inputs: m, loads } = this.model;
    const { solverRows, referenceRows, driftsAfter, delayed } = this.plan;
    const d = this.disturbances(sample);
    for (let row = 0; this.reach && row < this.reachedRows; row++) {
      for (let i = 0; i < n + m; i++)
        this.reached[row * (n + m) + i] = this.steady(i, sample, this.rowAt(row), row);
      this.reach.limit(this.reached, row * (n + m));
    }
    // Where no row is read twice, the place of each is a plain product.
    const direct = delay === 0 && solverRows === referenceRows;
    for (let row = 0; row < solverRows; row++) {
      const now = direct ? this.sensors.outputs + row * this.width : this.rowAt(row);
      const later = direct ? now : this.rowAt(row + delay);
      for (let i = 0; i < n; i++) solver.setReference(row, i, this.target(i, sample, later, row + delay));
      for (let i = n; i < n + m; i++) solver.setReference(row, i, this.target(i, sample, now, row));
      for (let j = 0; j < loads - measured; j++) solver.setReference(row, n + m + j, this.estimate[n + j]);
      for (let j = 0; j < measured; j++) {
        const at = delayed ? this.disturbancesAt(row + delay) : later + this.setPoints + m;
        solver.setReference(row, n + m + loads - measured + j, d[at + j]);
      }
    }
    if (driftsAfter !== undefined) this.drift(driftsAfter, sample, solver);
  }

  /** Element i of [xRef; uRef] at a step, whose row is at `at`. */
  private target(i: number, sample: Vector, at: number, step: number): number {
    const size = this.sensors.plantStates + this.model.inputs;
    if (this.reach) return this.reached[Math.min(step, this.reachedRows - 1) * size + i];
    return this.plan.steadyTargets ? this.steady(i, sample, at, step) : sample[at + i];
  }

  /** The same of the steady state that gives the set point, whatever the limits. */
  private steady(i: number, sample: Vector, at: number, step: number): number {
    const { plantStates: n, disturbances, measured } = this.sensors;
    const { targets, inputs } = this.model;
    const width = this.setPoints + inputs + measured;
    const given = this.plan.delayed ? width - measured : width;
    const first = i * (width + disturbances + 1);
    let sum = targets[first + width + disturbances];
    for (let j = 0; j < given; j++) sum += targets[first + j] * sample[at + j];
    for (let j = given; j < width; j++)
      sum += targets[first + j] * this.channels[this.disturbancesAt(step) + j - given];
    for (let j = 0; j < disturbances; j++) sum += targets[first + width + j] * this.estimate[n + j];
    return sum;
  }

  private drift(end: number, sample: Vector, solver: Posable): void {
    const { drifting, lastInput } = this;
    const { plantStates: n, delay } = this.sensors;
    const at = this.rowAt(end);
    for (let i = 0; i < n; i++) drifting[i] = sample[at + i];
    for (let j = 0; j < lastInput.length; j++) lastInput[j] = sample[at + n + j];
    for (let row = end - delay + 1; row <= end; row++) {
      this.predictor.hold(drifting, lastInput, this.disturbances(sample), this.disturbancesAt(end));
      if (row >= 0) for (let i = 0; i < n; i++) solver.setReference(row, i, drifting[i]);
    }
  }
}

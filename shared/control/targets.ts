import { fill } from '../linalg/dense.js';
import { PivotedQr } from '../linalg/qr.js';
import type { Model, Sensors } from './model.js';

/** Being a steady state counts for this much more than giving yRef. */
const PRIORITY = 1e3;

export interface TargetScales {
  /** The typical size of each of the plant's states, then of each input. */
  readonly unknowns: Float64Array;
  /** How much each output counts, at most 1, where not all can be met. */
  readonly importance: Float64Array;
  /** With inputs to spare: rows that take u - uRef to 0, as nearly as can be. An output's row has a size of 1. */
  readonly spare?: Float64Array;
  /** In place of `PRIORITY`. */
  readonly priority?: number;
}

/** Finds `Model.targets` by weighted least squares on x = A x + B u + E d + f and yRef = C x + D u + F d. */
export class Targets {
  private readonly rows: number;
  private readonly width: number;
  private readonly left: Float64Array;
  private readonly right: Float64Array;
  private readonly qr: PivotedQr;

  constructor(
    private readonly model: Model,
    private readonly sensors: Sensors,
    private readonly scales: TargetScales,
  ) {
    const { outputs, plantStates, disturbances, measured } = sensors;
    const { inputs } = model;
    this.rows = plantStates + outputs + (scales.spare ? scales.spare.length / inputs : 0);
    this.width = outputs + inputs + measured + disturbances + 1;
    this.left = new Float64Array(this.rows * (plantStates + inputs));
    this.right = new Float64Array(this.rows * this.width);
    this.qr = new PivotedQr(this.rows, plantStates + inputs);
  }

  /** The first half of the work. False if the model has no unique steady state for a set point. */
  factor(): boolean {
    const { left, right, width } = this;
    const { states, inputs: m, loads, A, B, affine } = this.model;
    const { outputs, plantStates: n, disturbances, measured, C, F, offset } = this.sensors;
    const size = n + m;
    const estimated = loads - measured;
    fill(left, 0);
    fill(right, 0);
    for (const tap of this.sensors.lateInputs) left[tap.row * size + n + tap.input] -= tap.gain;
    for (const tap of this.sensors.feedthrough) left[(n + tap.row) * size + n + tap.input] += tap.gain;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) left[i * size + j] = (i === j ? 1 : 0) - A[i * states + j];
      for (let j = 0; j < m; j++) left[i * size + n + j] -= B[i * m + j];
      for (let j = 0; j < loads; j++)
        right[i * width + outputs + m + (j < estimated ? measured + j : j - estimated)] =
          affine[i * (loads + 1) + j];
      right[i * width + width - 1] = affine[i * (loads + 1) + loads];
      this.weigh(i, this.scales.priority ?? PRIORITY);
    }
    for (let i = 0; i < outputs; i++) {
      const row = n + i;
      for (let j = 0; j < n; j++) left[row * size + j] = C[i * n + j];
      for (let j = 0; j < disturbances; j++)
        right[row * width + outputs + m + measured + j] = -F[i * disturbances + j];
      right[row * width + i] = 1;
      right[row * width + width - 1] = -offset[i];
      this.weigh(row, this.scales.importance[i]);
    }
    const { spare, unknowns } = this.scales;
    for (let row = n + outputs; spare && row < this.rows; row++) {
      for (let j = 0; j < m; j++) {
        const weight = (right[row * width + outputs + j] = spare[(row - n - outputs) * m + j]);
        left[row * size + n + j] = weight * unknowns[n + j];
      }
    }
    return this.qr.factor(left) && this.qr.rank() === size;
  }

  /** The second half. */
  solve(): void {
    const { targets } = this.model;
    const { unknowns } = this.scales;
    this.qr.leastSquares(targets, this.right, this.width);
    for (let i = 0; i < unknowns.length; i++)
      for (let j = 0; j < this.width; j++) targets[i * this.width + j] *= unknowns[i];
  }

  /** Puts an equation in the unknowns' typical sizes, and gives it a size of `weight`. */
  private weigh(row: number, weight: number): void {
    const { left, right, width } = this;
    const { unknowns } = this.scales;
    const size = unknowns.length;
    let total = 0;
    for (let j = 0; j < size; j++) total += Math.abs((left[row * size + j] *= unknowns[j]));
    const factor = total > 0 ? weight / total : 0;
    for (let j = 0; j < size; j++) left[row * size + j] *= factor;
    for (let j = 0; j < width; j++) right[row * width + j] *= factor;
  }
}

import type { Status, Vector } from '../controller.js';
import { checkVector } from '../linalg/checks.js';
import type { MpcController } from './mpc-controller.js';
import { Schedule } from './schedule.js';

/** An MPC to call from your own code. Nothing allocates after `createMpc`. */
export interface MpcSolver {
  /** The input to apply. It lies within the input boxes whatever the status. */
  readonly u: Float64Array;
  readonly iterations: number;
  /** The largest distance from the trajectory to a constraint's set, as a share of that component's size. */
  readonly primalResidual: number;
  /** The largest change of a projected component in the last iteration, likewise. */
  readonly dualResidual: number;
  /** Takes the state or, with `model.C`, the outputs. On `badInput`, `u` and the warm start stay as they were. */
  solve(measurements: ArrayLike<number>): Status;
  /** Sets the references for the whole horizon or for one of steps 0 to N. They start at the operating point, or 0. */
  setReference(setPoint: ArrayLike<number>, uRef?: ArrayLike<number>, step?: number): void;
  /** Sets the measured disturbances likewise. Step 0 is their value now, and later steps a forecast. */
  setDisturbances(d: ArrayLike<number>, step?: number): void;
  /** Sets a schedule's own signal, to a value or to that of a named design. */
  setSchedule(value: number | string): void;
  /** The design that gave the last solution, by its place in the schedule. */
  readonly design: number;
  /** A constraint's `live` field, to write to: a row for each of the constraint's steps. */
  parameter(constraint: string, field: string): Float64Array;
  /** Of the last solution: x_k[i] for k in 0..N, and u_k[j] for k in 0..N-1. */
  predictedState(k: number, i: number): number;
  predictedInput(k: number, j: number): number;
  /** Forgets the warm start, the estimates and the last input. */
  reset(): void;
}

export interface LivePlace {
  readonly constraint: string | undefined;
  readonly field: string;
  readonly at: number;
  readonly length: number;
}

/** What the calls need to know beside the controller. */
export interface CallPlan {
  /** The sample before any call. */
  readonly sample: Float64Array;
  readonly live: readonly LivePlace[];
  /** The user's horizon in each design. */
  readonly horizons: readonly number[];
  /** Where a sample has a schedule's own signal, and the value for each design that has a name. */
  readonly scheduleAt?: number;
  readonly modes: readonly { readonly name?: string; readonly at: number }[];
}

export class CallableMpc implements MpcSolver {
  readonly u: Float64Array;
  private readonly designs: readonly MpcController[];
  private readonly sample: Float64Array;
  /** The sample of the last solution, which the setters leave alone. */
  private readonly solved: Float64Array;
  private readonly output: Vector;
  private readonly parameters: Float64Array[];

  constructor(
    private readonly controller: MpcController | Schedule,
    private readonly plan: CallPlan,
  ) {
    this.designs = controller instanceof Schedule ? controller.designs : [controller];
    this.u = this.designs[0].u;
    this.sample = new Float64Array(plan.sample);
    this.solved = new Float64Array(plan.sample);
    this.output = new Float64Array(controller.outputSize);
    this.parameters = plan.live.map(({ at, length }) => this.sample.subarray(at, at + length));
  }

  get design(): number {
    return this.controller instanceof Schedule ? this.controller.active : 0;
  }

  get iterations(): number {
    return this.controller.iterations;
  }

  get primalResidual(): number {
    return this.iterations > 0 ? this.designs[this.design].solver.primalResidual() : 0;
  }

  get dualResidual(): number {
    return this.iterations > 0 ? this.designs[this.design].solver.dualResidual() : 0;
  }

  solve(measurements: ArrayLike<number>): Status {
    const { outputs } = this.designs[0].plan.sensors;
    checkVector('measurements', measurements, outputs);
    for (let i = 0; i < outputs; i++) this.sample[i] = measurements[i];
    this.solved.set(this.sample);
    return this.controller.step(this.sample, this.output);
  }

  setReference(setPoint: ArrayLike<number>, uRef?: ArrayLike<number>, step?: number): void {
    const { setPoints } = this.designs[0].references;
    checkVector('setPoint', setPoint, setPoints);
    if (uRef !== undefined && uRef !== null) checkVector('uRef', uRef, this.u.length);
    this.writeRows(0, setPoints, setPoint, step);
    this.writeRows(setPoints, this.u.length, uRef, step);
  }

  setDisturbances(d: ArrayLike<number>, step?: number): void {
    const { measured, width } = this.designs[0].references;
    checkVector('d', d, measured);
    this.writeRows(width - measured, measured, d, step);
  }

  setSchedule(value: number | string): void {
    const { scheduleAt, modes } = this.plan;
    if (scheduleAt === undefined)
      throw new RangeError('This controller has no schedule with a signal of its own');
    let signal = value;
    for (let i = 0; i < modes.length; i++) if (modes[i].name === value) signal = modes[i].at;
    if (typeof signal !== 'number') throw new RangeError(`No design is named "${value}"`);
    this.sample[scheduleAt] = signal;
  }

  parameter(constraint: string, field: string): Float64Array {
    const { live } = this.plan;
    for (let i = 0; i < live.length; i++) {
      if (live[i].constraint === constraint && live[i].field === field) return this.parameters[i];
    }
    throw new RangeError(`No constraint named "${constraint}" has "${field}" among its live fields`);
  }

  predictedState(k: number, i: number): number {
    const design = this.designs[this.design];
    const { plantStates, delay } = design.plan.sensors;
    checkIndex('k', k, this.plan.horizons[this.design] + 1);
    checkIndex('i', i, plantStates);
    return k < delay ? design.predict(this.solved, k)[i] : design.solver.predicted(k - delay, i);
  }

  /** An input that would arrive after the horizon is left out of the problem, and given as the one before. */
  predictedInput(k: number, j: number): number {
    const { solver, plan } = this.designs[this.design];
    checkIndex('k', k, this.plan.horizons[this.design]);
    checkIndex('j', j, this.u.length);
    return solver.predicted(Math.min(k, plan.horizon - 1), plan.model.states + j);
  }

  reset(): void {
    this.controller.reset();
  }

  /** Part of one row of references, or of all. Without values, the part goes back to what it was at first. */
  private writeRows(from: number, count: number, values?: ArrayLike<number>, step?: number): void {
    const { references, plan } = this.designs[0];
    if (step !== undefined) checkIndex('step', step, plan.referenceRows);
    for (let row = 0; row < plan.referenceRows; row++) {
      if (step !== undefined && row !== step) continue;
      const at = references.rowAt(row) + from;
      for (let i = 0; i < count; i++) this.sample[at + i] = values ? values[i] : this.plan.sample[at + i];
    }
  }
}

function checkIndex(name: string, index: number, count: number): void {
  if (!(index >= 0 && index < count && Math.floor(index) === index)) {
    throw new RangeError(`${name} must be a whole number from 0 to ${count - 1}, not ${index}`);
  }
}

import type { Controller, Status } from '../../shared/controller.js';
import { withUnit } from '../controller/fields/names.js';
import type { Column } from '../controller/spec.js';

/** What a controller answered to one sample. */
export interface Answer {
  readonly output: ArrayLike<number>;
  readonly status: Status;
  readonly iterations: number;
  readonly path: number;
}

/** The board's controller in float64, to check the board by. */
export interface Reference {
  /** Steps on the sample that the board answered, following the board's discrete choices where they are valid. */
  step(input: Float64Array, board: Answer): Expectation;
}

export interface Expectation extends Answer {
  /** The largest difference that rounding explains, for each output. */
  readonly tolerance: ArrayLike<number>;
  /** The size of each output, against which an error is quoted. */
  readonly scale: ArrayLike<number>;
  /** Why the board's status or iteration count cannot be right, if so. */
  readonly objection?: string;
}

export interface Signal {
  /** The trace's column: x0, y0, u0, theta0, ... */
  readonly name: string;
  /** Where a log holds this measurement, if not under `name`. */
  readonly column?: Column;
  /** What the user calls it, and its unit. */
  readonly label?: string;
  readonly unit?: string;
  readonly lower?: number;
  readonly upper?: number;
}

/** What people are shown: the user's name with its unit, or else the trace's column. */
export const titleOf = ({ name, label = name, unit }: Signal): string => withUnit({ label, unit });

/** A signal that comes from outside, as a measurement does, and the elements of a sample that hold it, by step. */
export interface External extends Signal {
  readonly slots: readonly number[];
}

/** Elements of a sample or of the output that a user's program sets or reads in one call. */
export interface Part {
  /** A few words, of which the call's name is made. */
  readonly name: string;
  /** A sentence for the call's comment. */
  readonly meaning: string;
  readonly signals: readonly Signal[];
  readonly at: number;
  /** If it has a row for each of these steps of the horizon, `stride` elements apart. */
  readonly steps?: { readonly first: number; readonly last: number; readonly stride: number };
}

/** How an MPC finds its answer. ADMM stops at a tolerance, and the others are exact. */
export type Method = 'admm' | 'activeSet' | 'explicit';

/** What a steady target follows from. `earlier` gives the measured disturbances of some samples before. */
export type Asked = Record<'setPoint' | 'uRef' | 'd' | 'loads', readonly number[]> & {
  readonly earlier?: (age: number) => readonly number[];
};

/** A controller file after all the host's arithmetic: ready to run on the desktop or to be compiled. */
export interface Design {
  /** The leading elements of a sample, which sensors or a log supply. */
  readonly measurements: readonly Signal[];
  /** The controller's outputs. The first `actuators` of them drive the plant. */
  readonly outputs: readonly Signal[];
  readonly actuators: number;
  /** For each component of the set point, the elements of a sample that hold it. */
  readonly setPointSlots: readonly (readonly number[])[];
  /** The measured disturbances, then a schedule's own signal. With no forecast, a value goes in all its slots. */
  readonly externals?: readonly External[];
  /** All that follows the measurements in a sample, and all that follows the actuators in the output. */
  readonly settings?: readonly Part[];
  readonly estimates?: readonly Part[];
  /** A sample with zero measurements, references at the operating point or zero, and the file's own constraint parameters. */
  readonly restingSample: Float64Array;
  /** Fills in what follows the measurements in sample `t` of the scenario: references and live parameters. */
  completeSample(t: number, sample: Float64Array): void;
  /** The [x; u] that a set point is taken to, by this design of a schedule, if set points are on the outputs. */
  readonly steadyTarget?: (given: Asked, design: number) => number[];
  /**
   * While a switch to this design fades: the change in [xRef; uRef] that adds 1 to each input's first move. Undefined
   * if that is no steady state and there is dead time, since the cost past the horizon then depends on the method.
   */
  readonly fadeShift?: (design: number) => number[][] | undefined;
  /** For each design of a schedule, or the only one. */
  readonly methods?: readonly Method[];
  /** A new controller, in its initial state. */
  create(): Controller;
  createReference(): Reference;
  /** What was chosen for the user, as label and value: form, rho, iteration limit, ranges. */
  readonly choices: Readonly<Record<string, string>>;
  /** What looks wrong with the design, and what to try. */
  readonly warnings?: readonly string[];
  /** The cycles of an MPC's longest step, where the target proves no bound. */
  readonly estimatedCycles?: number;
}

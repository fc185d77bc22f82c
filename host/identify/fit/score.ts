// How well a model follows a log, in a way that means something for its kind of plant and test.
import { LtiError } from '../../lti/errors.js';
import {
  diag,
  identity,
  multiply,
  range,
  spectralRadius,
  transpose,
  zeros,
  add,
} from '../../lti/numeric/matrix.js';
import type { Matrix } from '../../lti/numeric/matrix.js';
import { dlqe } from '../../lti/synthesis/riccati.js';
import { creepingTime, type Model } from './model.js';
import { pick, Regression } from './regression.js';
import { deviation, least, rootMeanSquare, span, total } from '../data/statistics.js';

export interface Score {
  /** Root mean square, in the output's unit. */
  readonly error: number;
  /** 1 - error / the size of what there was to explain. */
  readonly fit: number;
}

export interface OutputScores {
  readonly oneStep: Score;
  readonly freeRun: Score;
  /** The model's free run, a value a row. */
  readonly predicted: Float64Array;
  /** The one-step error on the fitted rows, which is at least the sensor's noise. */
  readonly noise: number;
}

export interface Scores {
  readonly outputs: OutputScores[];
  /** The samples after which the free run starts again from the measurements, if the plant has no rest to go to. */
  readonly window?: number;
}

export interface Trial {
  readonly y: readonly (readonly number[])[];
  readonly u: readonly (readonly number[])[];
  readonly before: readonly number[];
  /** The rows from `from` up to `split` were fitted. Any after them are scored, or else those are. */
  readonly from: number;
  readonly split: number;
  readonly isStep: boolean;
  /** How often the busiest input moved. */
  readonly moves: number;
}

/** An unstable plant is run freely until its fastest mode has grown by this much. */
const GROWTH = 3;
/** An integrating one is run for this share of the log. */
const WINDOW_SHARE = 0.05;
/** So is a plant whose time constant is over both this share of the log and this many moves of the input. */
const LONG_MEMORY = { share: 0.2, moves: 5 };
const SHORTEST_WINDOW = 3;
/** The variances of a shaking input that the filter is tried with, against the sensor's. */
const SHAKES = [1e-6, 1e-4, 1e-2, 1, 1e2, 1e4, 1e7];

/** A model beside a log. */
class Runner {
  private readonly inputs: Float64Array[];
  private readonly heads: number[];

  constructor(
    private readonly model: Model,
    private readonly trial: Trial,
  ) {
    const rows = range(trial.y[0].length);
    this.inputs = trial.u.map((values, j) => pick(values, rows, model.delays[j], trial.before[j]));
    this.heads = model.C.map((row) => row.indexOf(1));
  }

  /** The outputs up to row `to`. With a predictor's `gain` they are one step ahead, or up to `window` steps. */
  run(start: ArrayLike<number>, to: number, gain?: Matrix, window = 1): Float64Array[] {
    const { heads, trial } = this;
    const outputs = heads.map(() => new Float64Array(to).fill(NaN));
    const [x, free, spare] = range(3).map(() => Float64Array.from(start));
    const errors = new Float64Array(heads.length);
    for (let k = trial.from; k < to; k++) {
      if ((k - trial.from) % window === 0) free.set(x);
      for (let i = 0; i < heads.length; i++) {
        outputs[i][k] = Number.isNaN(free[heads[i]]) ? Infinity : free[heads[i]];
        errors[i] = trial.y[i][k] - x[heads[i]] || 0;
      }
      if (window > 1) this.advance(free, spare, k);
      this.advance(x, spare, k);
      for (let j = 0; gain && j < x.length; j++)
        for (let i = 0; i < heads.length; i++) x[j] += gain[j][i] * errors[i];
    }
    return outputs;
  }

  /** The first state with which the free run best fits the rows up to `to`. */
  start(to: number, sizes: number[]): Float64Array {
    const { y, from } = this.trial;
    const n = this.model.A.length;
    const base = this.run(zeros(1, n)[0], to);
    const excess = (outputs: readonly ArrayLike<number>[]): Float64Array => {
      const stacked = new Float64Array(y.length * to);
      outputs.forEach((values, i) => {
        for (let k = from; k < to; k++)
          if (!Number.isNaN(y[i][k])) stacked[i * to + k] = (values[k] - base[i][k]) / sizes[i];
      });
      return stacked;
    };
    return new Regression(identity(n).map((unit) => excess(this.run(unit, to)))).fit(excess(y));
  }

  private advance(x: Float64Array, spare: Float64Array, k: number): void {
    const { A, B, f } = this.model;
    for (let i = 0; i < x.length; i++) {
      let sum = f[i];
      for (let j = 0; j < x.length; j++) sum += A[i][j] * x[j];
      for (let j = 0; j < this.inputs.length; j++) sum += B[i][j] * this.inputs[j][k];
      spare[i] = sum;
    }
    for (let i = 0; i < x.length; i++) x[i] = spare[i];
  }
}

/** Kalman predictors, from one that trusts the model to one that trusts the sensors. */
function predictors({ A, B, C }: Model, inputs: number[], outputs: number[]): Matrix[] {
  const squares = (sizes: number[], factor = 1): Matrix => diag(sizes.map((size) => factor * size ** 2));
  return SHAKES.flatMap((shake) => {
    const shaking = multiply(B, squares(inputs, shake), transpose(B));
    const wandering = multiply(transpose(C), squares(outputs, 1e-6 * shake), C);
    try {
      return [dlqe(A, identity(A.length), C, add(shaking, wandering), squares(outputs)).L];
    } catch (error) {
      if (error instanceof LtiError) return [];
      throw error;
    }
  });
}

export function score(model: Model, trial: Trial): Scores {
  const { y, u, before, from, split, isStep } = trial;
  const rows = y[0].length;
  const scored = split < rows ? split : from;
  const sizes = y.map(deviation);
  const radius = spectralRadius(model.A);
  const growing = radius > 1 + 1e-9 ? Math.log(GROWTH) / Math.log(radius) : Infinity;
  const memory = radius < 1 ? creepingTime(model) : Infinity;
  const drifts = isStep
    ? growing < rows
    : memory > rows * Math.max(LONG_MEMORY.share, LONG_MEMORY.moves / trial.moves);
  const window = drifts
    ? Math.max(SHORTEST_WINDOW, Math.round(Math.min(growing, WINDOW_SHARE * rows)))
    : undefined;

  const runner = new Runner(model, trial);
  const start = runner.start(window ? Math.min(split, from + window + 2 * model.A.length) : split, sizes);
  const errorOf = (i: number, predicted: Float64Array, first: number, last: number): number =>
    rootMeanSquare(predicted.subarray(first, last).map((value, k) => y[i][first + k] - value));
  const gains = predictors(
    model,
    u.map((values, j) => span([before[j], span(values).low, span(values).high]).size),
    sizes,
  );
  /** The filter is chosen on the fitted rows. */
  const filtered = (ahead: number): Float64Array[] => {
    const cost = (gain: Matrix): number =>
      total(
        runner.run(start, split, gain, ahead).map((values, i) => Math.log(errorOf(i, values, from, split))),
      );
    return runner.run(start, rows, least(gains, cost), ahead);
  };
  const oneStep = filtered(1);
  const freeRun = window ? filtered(window) : runner.run(start, rows);

  const outputs = y.map((values, i): OutputScores => {
    const measured = values.slice(scored);
    // Over a window, guessing that the output stays where it was must not count as a fit.
    const moves =
      window && measured.map((value, k) => value - values[scored + k - 1 - ((scored + k - from) % window)]);
    const step = Math.min(span([...freeRun[i]]).size, span(values).size);
    const size = isStep ? step : Math.min(deviation(measured), moves ? rootMeanSquare(moves) : Infinity);
    const scoreOf = (predicted: Float64Array): Score => {
      const error = Math.min(errorOf(i, predicted, scored, rows), Number.MAX_VALUE);
      return { error, fit: Math.max(1 - error / size, -Number.MAX_VALUE) };
    };
    const noise = errorOf(i, oneStep[i], from, split);
    return { oneStep: scoreOf(oneStep[i]), freeRun: scoreOf(freeRun[i]), predicted: freeRun[i], noise };
  });
  return { outputs, window };
}

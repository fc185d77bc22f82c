// Least squares on one-step errors is biased by sensor noise: it finds a plant that is too fast, with the wrong
// gain. Here the error is that of a run from the inputs, minimised by Levenberg-Marquardt.
import { range } from '../../lti/numeric/matrix.js';
import { inner, LEAST_DAMPING, ones, pick, Regression } from './regression.js';
import { total } from '../data/statistics.js';
import { Structure, type Guess, type Shape } from './structure.js';
import { autoregression, whiten } from './whitening.js';

/** Signals of about unit size, and the rows to fit. Only an output may have a NaN. */
export interface Data {
  readonly y: readonly (readonly number[])[];
  readonly u: readonly (readonly number[])[];
  /** Each input before the first row. */
  readonly before: readonly number[];
  /** Whether they may have moved shortly before it, which would show for as long as the dead time. */
  readonly busy: boolean;
  readonly from: number;
  readonly to: number;
}

/** What is left of one output's errors once an autoregression has predicted what it can. */
interface Noise {
  readonly weights: readonly number[];
  readonly deviation: number;
  /** The root mean square of the errors themselves. */
  readonly size: number;
}

export interface Fit {
  readonly structure: Structure;
  readonly values: Float64Array;
  readonly noise: readonly Noise[];
  /** The sum over the outputs of the log of the noise's variance: -2 log likelihood, for each row. */
  readonly cost: number;
  /** The same with the errors whitened in full: how well the next sample can be predicted. */
  readonly whiteCost: number;
}

/** A fit with the signals of its run, [x; w; 1; e], and its whitened errors, one output's after another's. */
interface Run extends Omit<Fit, 'whiteCost'> {
  readonly signals: Float64Array[];
  readonly residuals: Float64Array;
}

/** Errors below this share of an output's deviation are the log's rounding. */
const EXACT = 1e-4;
/**
 * A real plant's errors are mostly what no linear model explains. Whitened without limit, they would trade the slow
 * response, which is most of the log, for a slightly better next sample. So this share of them counts as it is.
 */
const PLAIN_SHARE = 0.1;
/** A mode that grows by no more than this over the rows is as good as an integrator. */
export const MOST_GROWTH = 2;
const MOST_STEPS = 30;
const NOISE_ORDER = 4;
/** Keeps a decaying slope from the denormal numbers, which are a hundred times slower. */
const NOT_DENORMAL = 1e-100;

/** One shape of model against one stretch of a log. */
export class OutputError {
  readonly structure: Structure;
  /** The row at which a run starts. */
  readonly first: number;
  /** The rows with a measurement, for each output. */
  private readonly counts: number[];
  private readonly length: number;
  private readonly plain: number;
  private readonly inputs: Float64Array[];
  private readonly outputs: Float64Array[];
  private readonly present: Uint8Array[];

  constructor({ y, u, before, busy, from, to }: Data, shape: Shape) {
    const { delays, taps, atRest } = shape;
    this.structure = new Structure(shape);
    // An input that enters the last state shows in the first this many samples later, so it is read that far ahead.
    const lead = taps ? this.structure.order - 1 : 0;
    this.first = atRest ? -lead - 1 : Math.max(from, busy ? Math.max(...delays) + (taps ?? 1) - 1 : 0);
    const rows = range(to - this.first).map((k) => this.first + k);
    this.length = rows.length;
    this.plain = shape.filtered ? 0 : PLAIN_SHARE;
    this.inputs = u.flatMap((values, j) => {
      let lags = range(taps ?? 1).map((i) => pick(values, rows, delays[j] - lead + i, before[j]));
      return lags.map((_, i) => {
        if (i > 0) lags = lags.slice(1).map((older, at) => lags[at].map((value, k) => value - older[k]));
        return i === 0 && atRest ? lags[0].map((value) => value - before[j]) : lags[0];
      });
    });
    this.outputs = y.map((values) => pick(values, rows, 0, NaN));
    this.present = this.outputs.map((values) => presentIn(values));
    this.counts = this.present.map((present) => present.reduce((sum, one) => sum + one, 0));
  }

  /** The best inputs' part and first state for given dynamics, with errors weighted as `noise` says. */
  begin(guess: Guess, noise?: readonly Noise[]): Fit {
    const { structure } = this;
    const white = this.outputs.map(() => ({ weights: [], deviation: 1, size: 1 }));
    const run = this.run(structure.valuesOf(guess), noise ?? white);
    const change = this.linearise(run, structure.linear).fit(run.residuals);
    return this.evaluate(moved(run.values, structure.linear, change));
  }

  evaluate(values: Float64Array): Fit {
    return this.summary(this.run(values));
  }

  /** The least cost near `fit`, or as near as `steps` get. */
  refine(fit: Fit, steps = MOST_STEPS): Fit {
    const { free } = this.structure;
    // A step that gains less than a tenth of what a useless parameter would is the last.
    const enough = Math.max(1e-4, 0.1 / this.length);
    let best = this.run(fit.values);
    let damping = 1e-6;
    for (let step = 0; step < steps && best.cost < Infinity; step++) {
      const { values, residuals, cost } = best;
      const regression = this.linearise(best, free);
      for (; damping < 1e3 && best.cost === cost; damping *= 10) {
        const trial = this.run(moved(values, free, regression.fit(residuals, damping)));
        if (trial.cost < cost && this.canRun(trial.values)) best = trial;
      }
      if (best.cost > cost - enough) break;
      damping = Math.max(LEAST_DAMPING, damping / 300);
    }
    return this.summary(best);
  }

  /** For each parameter of the response, the two models that take it furthest within `spread` standard deviations. */
  extremes(fit: Fit, spread: number): Fit[] {
    const { free, response } = this.structure;
    const regression = this.linearise(this.run(fit.values), free);
    const allowed = fit.cost + (2 * spread ** 2) / this.length;
    return response.flatMap((_, i) => {
      const covariance = regression.solve(Float64Array.from(free, (_, j) => Number(i === j)));
      return [spread, -spread].flatMap((reach) => {
        // The cost is only roughly a parabola, so each is tried, and drawn in until it does fit.
        for (let share = 1; share > 0.1; share /= 2) {
          const change = covariance.map((value) => (share * reach * value) / Math.sqrt(covariance[i]));
          const rival = this.evaluate(moved(fit.values, free, change));
          if (rival.cost <= allowed) return rival;
        }
        return [];
      });
    });
  }

  /** With no feedback, a mode that grows would have to be held down by the last digits of the first state. */
  private canRun(values: Float64Array): boolean {
    return this.structure.shape.filtered || this.structure.radii(values)[0] ** this.length <= MOST_GROWTH;
  }

  private summary({ structure, values, noise, cost, signals }: Run): Fit {
    const out = new Float64Array(2 * this.length);
    const costs = signals.slice(structure.errors).map((error, i) => {
      whiten(out, error, this.present[i], autoregression(error, noise[i].weights.length, 0), 1, 0);
      return Math.log(inner(out, out) / this.counts[i] + EXACT ** 2);
    });
    return { structure, values, noise, cost, whiteCost: total(costs) };
  }

  private run(values: Float64Array, given?: readonly Noise[]): Run {
    const { structure, length, outputs, present } = this;
    const { order: n, width, start, heads } = structure;
    const states = range(n).map(() => new Float64Array(length + 1));
    const errors = outputs.map(() => new Float64Array(length));
    const signals = [...states, ...this.inputs, ones(length), ...errors];
    const terms = range(n).map((i) => {
      const columns = range(start).filter((j) => values[i * width + j] !== 0);
      return {
        gains: Float64Array.from(columns, (j) => values[i * width + j]),
        of: columns.map((j) => signals[j]),
      };
    });
    const levels = values.subarray(structure.levelAt(0));
    for (let i = 0; i < n; i++) states[i][0] = values[i * width + start];
    for (let k = 0; k < length; k++) {
      for (let i = 0; i < errors.length; i++)
        if (present[i][k]) errors[i][k] = outputs[i][k] - states[heads[i]][k] - levels[i];
      for (let i = 0; i < n; i++) {
        const { gains, of } = terms[i];
        let sum = NOT_DENORMAL;
        for (let t = 0; t < gains.length; t++) sum += gains[t] * of[t][k];
        states[i][k + 1] = states[i][k] + sum;
      }
    }
    const residuals = new Float64Array(2 * length * errors.length);
    const noise = errors.map((error, i) => {
      const part = residuals.subarray(2 * i * length, 2 * (i + 1) * length);
      const order = Math.min(NOISE_ORDER, this.counts[i] >> 5);
      const weights = given?.[i].weights ?? autoregression(error, order, this.plain);
      whiten(part, error.slice(), present[i], weights, 1, this.plain);
      const deviation = given?.[i].deviation ?? Math.sqrt(inner(part, part) / this.counts[i] + EXACT ** 2);
      for (let k = 0; k < part.length; k++) part[k] /= deviation;
      return { weights, deviation, size: Math.sqrt(inner(error, error) / this.counts[i]) };
    });
    const cost = total(noise.map(({ deviation }) => 2 * Math.log(deviation)));
    return { structure, values, noise, signals, residuals, cost: Number.isNaN(cost) ? Infinity : cost };
  }

  /** The whitened slopes of the run's outputs by the parameters at `positions`. */
  private linearise(run: Run, positions: readonly number[]): Regression {
    const { length, present } = this;
    const slopes = present.map(() => new Float64Array(length));
    const columns = positions.map((position) => {
      this.writeSlopes(slopes, run, position);
      const column = new Float64Array(2 * length * slopes.length);
      run.noise.forEach(({ weights, deviation }, i) =>
        whiten(column.subarray(2 * i * length), slopes[i], present[i], weights, 1 / deviation, this.plain),
      );
      return column;
    });
    return new Regression(columns);
  }

  /** A parameter's signal drives a copy of the model's own dynamics, whose outputs are the slopes. */
  private writeSlopes(slopes: Float64Array[], { values, signals }: Run, position: number): void {
    const { structure, length, present } = this;
    const { order: n, width, start, errors, heads, tails, shape } = structure;
    const [row, p] = [Math.floor(position / width), heads.length];
    const level = position - structure.levelAt(0);
    const drive = level < 0 ? signals[position % width] : undefined;
    const x = new Float64Array(n + 1);
    const last = new Float64Array(p);
    if (level < 0 && position % width === start) x[row] = 1;
    for (let k = 0; k < length; k++) {
      for (let i = 0; i < p; i++) {
        const at = tails[i] * width;
        let sum = NOT_DENORMAL;
        for (let j = 0; j < n; j++) sum += values[at + j] * x[j];
        last[i] = x[tails[i]] + sum;
        slopes[i][k] = x[heads[i]] + (i === level ? 1 : 0);
      }
      for (let j = 0; j < n; j++) x[j] += x[j + 1];
      for (let i = 0; i < p; i++) x[tails[i]] = last[i];
      if (drive) x[row] += drive[k];
      if (!shape.filtered) continue;
      for (let i = 0; i < p; i++)
        if (present[i][k]) for (let j = 0; j < n; j++) x[j] -= values[j * width + errors + i] * slopes[i][k];
    }
  }
}

function presentIn(values: Float64Array): Uint8Array {
  const present = new Uint8Array(values.length);
  for (let k = 0; k < values.length; k++) present[k] = Number.isNaN(values[k]) ? 0 : 1;
  return present;
}

function moved(values: Float64Array, positions: readonly number[], change: Float64Array): Float64Array {
  const result = values.slice();
  positions.forEach((position, i) => (result[position] += change[i]));
  return result;
}

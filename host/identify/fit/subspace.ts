// First guesses at the dead times and the dynamics, by linear regression alone.
//
// Each output is predicted from the past of all signals, which is unbiased in closed loop too. The past is summed up
// by Laguerre filters instead of lags, so that a few of them reach back over a slow plant's whole response. The
// predictor's Hankel matrix has the plant's order as its rank, and its SVD gives the states (PBSID).
import { Qr, Svd } from '../../../shared/linalg/index.js';
import {
  block,
  flatten,
  multiply,
  range,
  solve,
  tabulate,
  transpose,
  unflatten,
} from '../../lti/numeric/matrix.js';
import type { Matrix } from '../../lti/numeric/matrix.js';
import type { Data } from './output-error.js';
import { ones, pick, Regression, thinned } from './regression.js';
import type { Dynamics } from './structure.js';
import { held, least, total } from '../data/statistics.js';

/** A regression sees at most this many rows. */
const MOST_ROWS = 1500;
/** Filters for each signal, where the rows allow. */
const DEPTH = 10;
/** Keeps a log with no noise, whose outputs' past adds nothing to its inputs', from a singular regression. */
const RIDGE = 1e-6;

/** L[0] = sqrt(1 - a^2) / (z - a) and L[j + 1] = L[j] (1 - a z) / (z - a), from rest at `before`. */
function laguerre(values: ArrayLike<number>, before: number, scale: number, count: number): Float64Array[] {
  const a = 1 - 1 / scale;
  const gain = Math.sqrt(1 - a * a);
  const bank = range(count).map(() => new Float64Array(values.length + 2));
  for (let k = 0; k <= values.length; k++) {
    bank[0][k + 1] = a * bank[0][k] + gain * (values[Math.min(k, values.length - 1)] - before);
    for (let j = 1; j < count; j++) bank[j][k + 1] = a * (bank[j][k] - bank[j - 1][k + 1]) + bank[j - 1][k];
  }
  return bank;
}

/** Every signal's filtered past, at one time scale in samples. */
export class Past {
  private readonly rows: number[];
  private readonly outputs: Float64Array[][];
  private readonly inputs: Float64Array[][];
  private readonly targets: Float64Array[];
  private readonly depth: number;

  constructor(
    private readonly data: Data,
    readonly scale: number,
  ) {
    const { y, u, before, from, to } = data;
    const whole = range(to).filter((k) => k >= from && y.every((values) => !Number.isNaN(values[k])));
    this.rows = thinned(whole, MOST_ROWS);
    const depth = Math.min(DEPTH, Math.floor(this.rows.length / 4 / (y.length + u.length)));
    this.depth = Math.max(2, depth);
    this.outputs = y.map((values) => {
      const filled = held(values.slice(0, to));
      return laguerre(filled, filled[0], scale, this.depth);
    });
    this.inputs = u.map((values, j) => laguerre(values.slice(0, to), before[j], scale, this.depth));
    this.targets = y.map((values) => pick(values, this.rows));
  }

  /** The dead times, from `shortest` to each input's `longest`, with which a predictor of this order errs least, and the log of that error. */
  scanDelays(
    order: number,
    shortest: number,
    longest: readonly number[],
  ): { delays: number[]; cost: number } {
    const candidates = [shortest];
    // A later search closes the gaps of 8%.
    for (let d = shortest + 1; d <= Math.max(...longest); d = Math.max(d + 1, Math.floor(1.08 * d)))
      candidates.push(d);
    const depth = Math.min(order, this.depth);
    const lagged = (bank: Float64Array[], delay: number): Float64Array[] =>
      bank.slice(0, depth).map((values) => pick(values, this.rows, delay));
    const own = [ones(this.rows.length), ...this.outputs.flatMap((bank) => lagged(bank, 0))];
    let best = { delays: this.inputs.map(() => 0), cost: Infinity };
    this.inputs.forEach((bank, input) => {
      const others = this.inputs.flatMap((other, j) => (j === input ? [] : lagged(other, best.delays[j])));
      const trials = candidates
        .filter((delay) => delay <= longest[input])
        .map((delay) => {
          const regression = new Regression([...own, ...others, ...lagged(bank, delay)]);
          const cost = total(this.targets.map((target) => Math.log(regression.residual(target))));
          return { delays: best.delays.with(input, delay), cost };
        });
      // The shorter dead time wins a tie.
      best = least(trials, ({ delays, cost }) => cost + (4 * Math.log(2 + delays[input])) / this.rows.length);
    });
    return best;
  }

  /** For given dead times, the dynamics at any order that the regression can show. */
  subspace(delays: readonly number[]): (order: number) => Dynamics | undefined {
    const { rows, depth, targets, data } = this;
    const past = (ahead: number): Float64Array[] => [
      ...this.outputs.flatMap((bank) => bank.map((values) => pick(values, rows, -ahead))),
      ...this.inputs.flatMap((bank, j) => bank.map((values) => pick(values, rows, delays[j] - ahead))),
    ];
    const [now, next] = [past(0), past(1)];
    const [size, p] = [now.length, targets.length];
    const R = triangle([ones(rows.length), ...now, ...targets], size);
    // Past its first row and column, R is that of the signals less their means.
    const spread = block(R, 1, 1, size, size);
    const theta = transpose(solve(spread, block(R, 1, 1 + size, size, p)));
    const noise = range(p).map((i) => Math.hypot(...range(p).map((r) => R[1 + size + r][1 + size + i])) || 1);
    const hankel = tabulate(depth * p, size, (row, column) => {
      const [shift, i] = [Math.floor(row / p), row % p];
      return (column % depth) + shift < depth ? theta[i][column + shift] / noise[i] : 0;
    });
    const svd = new Svd(depth * p, size);
    if (!svd.factor(flatten(multiply(hankel, transpose(spread))))) return () => undefined;
    const toStates = multiply(transpose(unflatten(svd.u, depth * p, svd.values.length)), hankel);
    const constant = ones(rows.length);
    const inputs = data.u.map((values, j) => pick(values, rows, delays[j], data.before[j]));
    const innovations = targets.map((target, i) =>
      combine([target, ...now], [1, ...theta[i].map((t) => -t)]),
    );

    return (order) => {
      if (order > svd.values.length || !(svd.values[order - 1] > 0)) return undefined;
      const weights = toStates.slice(0, order).map((row, i) => row.map((value) => value / svd.values[i]));
      const states = weights.map((row) => combine(now, row));
      const sensing = new Regression([...states, constant]);
      const moving = new Regression([...states, ...innovations, ...inputs, constant]);
      const change = weights.map((row, i) => [...moving.fit(combine([states[i], ...next], [-1, ...row]))]);
      return {
        A: block(change, 0, 0, order, order),
        K: block(change, 0, order, order, p),
        C: targets.map((target) => [...sensing.fit(target)].slice(0, order)),
      };
    };
  }
}

function combine(columns: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const sum = new Float64Array(columns[0].length);
  columns.forEach((column, j) => {
    for (let k = 0; k < sum.length; k++) sum[k] += weights[j] * column[k];
  });
  return sum;
}

/** R of the columns' QR factorisation. The `ridged` ones after the first have a small row of their own. */
function triangle(columns: readonly Float64Array[], ridged: number): Matrix {
  const [rows, width] = [columns[0].length, columns.length];
  const packed = new Float64Array((rows + width) * width);
  columns.forEach((column, j) => {
    for (let k = 0; k < rows; k++) packed[k * width + j] = column[k];
    if (j >= 1 && j <= ridged) packed[(rows + j) * width + j] = RIDGE * Math.sqrt(rows);
  });
  const qr = new Qr(rows + width, width);
  qr.factor(packed);
  const R = new Float64Array(width * width);
  qr.getR(R);
  return unflatten(R, width, width);
}

// The state that the solver sees: the plant's, then past inputs, then signals that are limited or weighed.
import type { Lag } from '../../../shared/control/mpc-controller.js';
import type { SampledPlant } from '../../lti/models/delay.js';
import {
  add,
  blocks,
  identity,
  multiply,
  range,
  tabulate,
  width,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';

/** A signal's value at the next step, as a row on [x; lags; u; loads; 1] at this one. */
export type NextValue = number[];

/** The plant from `shared` samples ahead, with the past inputs that it still needs as states. */
export class Stage {
  readonly lags: Lag[];
  /** The plant's states and the lags. */
  readonly size: number;
  readonly inputs: number;
  /** The next value of each of them, and of each signal that was added. */
  readonly rows: NextValue[];

  /** `affine` is [E f]. With `keepsLast`, the first lags are the last value of every input. */
  constructor(
    private readonly plant: SampledPlant,
    private readonly shared: number,
    private readonly affine: Matrix,
    keepsLast: boolean,
  ) {
    const m = (this.inputs = width(plant.B));
    const oldest = range(m).map((j) => {
      const acting = plant.taps.filter(({ B, D }) => [...B, ...D].some((row) => row[j] !== 0));
      return Math.max(Number(keepsLast), ...acting.map(({ age }) => age - shared));
    });
    this.lags = range(Math.max(...oldest)).flatMap((older) =>
      range(m).flatMap((input) => (older < oldest[input] ? [{ input, age: older + 1 }] : [])),
    );
    this.size = plant.A.length + this.lags.length;
    const own = add(
      blocks([[plant.A, zeros(plant.A.length, this.lags.length + m), affine]]),
      this.tapped('B'),
    );
    this.rows = [...own, ...this.lags.map(({ input, age }) => this.unit(this.column(input, age - 1)))];
  }

  /** Where a row has input j of `age` samples ago. */
  column(j: number, age: number): number {
    const lag = this.lags.findIndex((other) => other.input === j && other.age === age);
    return age === 0 ? this.size + j : this.plant.A.length + lag;
  }

  unit(column: number): NextValue {
    return range(this.size + this.inputs + width(this.affine)).map((j) => Number(j === column));
  }

  /** M x at the next step. */
  ofNextState(M = identity(this.plant.A.length)): NextValue[] {
    return multiply(M, this.rows.slice(0, this.plant.A.length));
  }

  /** X x + U u at this step. */
  ofPresent(X: Matrix, U: Matrix): NextValue[] {
    return blocks([[X, zeros(X.length, this.lags.length), U, zeros(X.length, width(this.affine))]]);
  }

  /** C x + D u at the next step, plus `affine` times [loads; 1]. */
  ofNextOutput(affine: Matrix = []): NextValue[] {
    const rows = add(this.ofNextState(this.plant.C), this.tapped('D'));
    return rows.map((row, i) =>
      row.map((value, j) => value + (affine[i]?.[j - this.size - this.inputs] ?? 0)),
    );
  }

  /** The cell that holds this signal: a state of the plant's if one is not `taken`, or else a new state. */
  cellFor(value: NextValue, taken: readonly number[] = []): number {
    const same = (row: NextValue, i: number): boolean =>
      !taken.includes(i) && row.every((entry, j) => entry === value[j]);
    const cell = this.rows.findIndex(same);
    return cell >= 0 ? cell : this.rows.push(value) - 1;
  }

  /** The first step at which an input moves this signal, or Infinity. */
  firstReached(value: NextValue): number {
    const { size, inputs } = this;
    const [A, sizes] = [this.rows.slice(0, size), this.rows.slice(0, size).map((row) => row.map(Math.abs))];
    let [row, terms] = [value, value.map(Math.abs)];
    for (let step = 1; step <= size + 1; step++) {
      if (range(inputs).some((j) => Math.abs(row[size + j]) > CANCELLED * terms[size + j])) return step;
      [row, terms] = [combination(row, A), combination(terms, sizes)];
    }
    return Infinity;
  }

  matrices(): Record<'A' | 'B' | 'affine', Matrix> {
    const { rows, size, inputs } = this;
    return {
      A: tabulate(rows.length, rows.length, (i, j) => (j < size ? rows[i][j] : 0)),
      B: rows.map((row) => row.slice(size, size + inputs)),
      affine: rows.map((row) => row.slice(size + inputs)),
    };
  }

  private tapped(key: 'B' | 'D'): Matrix {
    const rows = this.plant[key].map(() => this.unit(-1));
    for (const tap of this.plant.taps)
      tap[key].forEach((row, i) =>
        row.forEach((gain, j) => gain !== 0 && (rows[i][this.column(j, tap.age - this.shared)] = gain)),
      );
    return rows;
  }
}

/** A sum that is this small beside its terms is zero but for rounding. */
const CANCELLED = 1e-12;

/** The sum of the rows, each times its weight. */
function combination(weights: number[], rows: Matrix): number[] {
  const sum = weights.map(() => 0);
  rows.forEach((row, i) => weights[i] !== 0 && row.forEach((value, j) => (sum[j] += weights[i] * value)));
  return sum;
}

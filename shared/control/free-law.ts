import type { Solver } from '../mpc/solver.js';

/** What takes a sample's problem: a solver, or a `FreeLaw` on the way to one. */
export type Posable = Pick<Solver, 'setState' | 'setReference'>;

export interface FreeLawPlan {
  /** The solver's states that are set, and its rows of references and their length. */
  readonly states: number;
  readonly rows: number;
  readonly width: number;
  /** From [state; rows of references; 1] to the first move: a row for each input. */
  readonly gains: Float64Array;
  /** The change in each row's [xRef; uRef] that adds 1 to an input's first move: a column for each input. */
  readonly shift: Float64Array;
}

/** A design's first move while no limit is active, which is linear in what its solver is told. */
export class FreeLaw implements Posable {
  private readonly posed: Float64Array;
  private readonly shift: Float64Array;

  constructor(
    private readonly plan: FreeLawPlan,
    inputs: number,
  ) {
    this.posed = new Float64Array(plan.states + plan.rows * plan.width);
    this.shift = new Float64Array(plan.shift.length / inputs);
  }

  setState(i: number, value: number): void {
    this.posed[i] = value;
  }

  setReference(row: number, column: number, value: number): void {
    this.posed[this.plan.states + row * this.plan.width + column] = value;
  }

  firstMove(out: Float64Array): void {
    'rolled';
    const { posed } = this;
    const { gains } = this.plan;
    for (let j = 0; j < out.length; j++) {
      const first = j * (posed.length + 1);
      let sum = gains[first + posed.length];
      for (let i = 0; i < posed.length; i++) sum += gains[first + i] * posed[i];
      out[j] = sum;
    }
  }

  /** Shifts the references, so that the first move gains `offset`. */
  add(offset: Float64Array): void {
    'rolled';
    const { posed, shift } = this;
    const { states, rows, width } = this.plan;
    for (let i = 0; i < shift.length; i++) {
      let sum = 0;
      for (let j = 0; j < offset.length; j++) sum += this.plan.shift[i * offset.length + j] * offset[j];
      shift[i] = sum;
    }
    for (let row = 0; row < rows; row++)
      for (let i = 0; i < shift.length; i++) posed[states + row * width + i] += shift[i];
  }

  passOn(solver: Posable): void {
    const { posed } = this;
    const { states, rows, width } = this.plan;
    for (let i = 0; i < states; i++) solver.setState(i, posed[i]);
    for (let row = 0; row < rows; row++)
      for (let i = 0; i < width; i++) solver.setReference(row, i, posed[states + row * width + i]);
  }
}

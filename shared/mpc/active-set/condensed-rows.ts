// Rows whose y0 is one stored matrix times the parameters: the state, the references and 1.
import type { Budget } from '../../kernels/budget.js';
import { dot, type Numbers } from '../../kernels/dot.js';
import { findGaps, type Affine } from '../../kernels/gaps.js';
import type { Gaps } from './gaps.js';
import type { ActiveSetPlan, LiveLimits, RowTables } from './plan.js';

export interface CondensedPlan extends RowTables {
  readonly states: number;
  /** The length of a row of references, and of all of them. */
  readonly referenceWidth: number;
  readonly referenceCount: number;
  /** The parameters that matter, by their places in [state; references; 1]. The first `stateColumns` are states. */
  readonly columns: Int32Array;
  readonly stateColumns: number;
  /** count x columns, and count x count. */
  readonly gains: Numbers;
  readonly gram: Numbers;
  /** Each row's lower limit, then its upper one. */
  readonly limits: Float64Array;
  readonly live: readonly LiveLimits[];
}

/** What is alike in floats and in fixed point. */
export abstract class CondensedRows {
  readonly count: number;
  readonly gram: Numbers;
  readonly weights: Int32Array;
  contradictory = false;
  /** The references' part of y0, and what the limits leave for the state's. */
  protected readonly fromReferences: Numbers;
  protected readonly affine: Affine;

  /** `parameters` holds those that matter. */
  constructor(
    private readonly tables: CondensedPlan,
    protected readonly solver: ActiveSetPlan,
    protected readonly budget: Budget,
    protected readonly parameters: Numbers,
    readonly gaps: Gaps,
  ) {
    const { gains, columns, stateColumns } = tables;
    const count = (this.count = tables.earlier.length);
    this.gram = tables.gram;
    this.weights = tables.weights;
    this.fromReferences = solver.arithmetic.array(count);
    const rests = solver.arithmetic.array(2 * count);
    this.affine = {
      gains,
      count,
      width: columns.length,
      terms: stateColumns,
      parameters,
      halves: new Int32Array(2 * stateColumns),
      rests,
      gaps: gaps.records,
    };
  }

  elasticity(row: number): number {
    return this.tables.elasticities[row];
  }

  earlier(row: number): number {
    return this.tables.earlier[row];
  }

  protected abstract setLimit(place: number, value: number): void;
  /** Limit `place`, in the unit of its row's y0. */
  protected abstract limit(place: number): number;

  /** Fills the gaps, and returns the least room in any. `stale` says that the references' part is out of date. */
  protected findGaps(stale: boolean): number {
    const { count, fromReferences } = this;
    const { rests } = this.affine;
    const { live } = this.tables;
    for (const { values, places, factors } of live)
      for (let i = 0; i < places.length; i++)
        if (places[i] >= 0) this.setLimit(places[i], values[i] * factors[i]);
    if (live.length > 0) this.contradictory = false;
    if (live.length > 0 || stale) {
      for (let i = 0; i < count; i++) {
        const part =
          stale || live.length === 0 ? (fromReferences[i] = this.referencePart(i)) : fromReferences[i];
        const lower = (rests[2 * i] = this.limit(2 * i) - part);
        const upper = (rests[2 * i + 1] = this.limit(2 * i + 1) - part);
        if (live.length > 0 && lower > upper) this.contradictory = true;
      }
    }
    return this.findGapsAgain();
  }

  protected findGapsAgain(): number {
    return findGaps(this.affine);
  }

  protected statePart(row: number): number {
    const { gains, width, terms } = this.affine;
    return dot(gains, row * width, this.parameters, 0, terms);
  }

  protected referencePart(row: number): number {
    const { gains, width, terms } = this.affine;
    return dot(gains, row * width + terms, this.parameters, terms, width - terms);
  }
}

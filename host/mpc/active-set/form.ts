// Lays the problem out for the solver: condensed if that fits the memory, and otherwise swept.
import type { Budget } from '../../../shared/kernels/budget.js';
import type { Arithmetic } from '../../../shared/mpc/active-set/arithmetic.js';
import { Side, type ActiveSetPlan } from '../../../shared/mpc/active-set/plan.js';
import { ActiveSetSolver } from '../../../shared/mpc/active-set/solver.js';
import type { SweepsPlan } from '../../../shared/mpc/active-set/sweeps.js';
import { LIMITS } from '../../limits.js';
import { stageSize, type Problem } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';
import { Condensed, type FloatOptions, type RowsFactory, type Usual } from './condensed.js';
import type { Precision } from './precision.js';
import { PRICINGS, weightsOf, type Pricing } from './pricing.js';
import { mostIndependent, constraintRows, type Row } from './rows.js';
import { stagesOf, sweepsPlanOf, type Stages } from './stages.js';
import { poolOf, swept } from './swept.js';
import { bytesIn, lengthOf } from './tables.js';

export interface Form {
  readonly condensed: boolean;
  /** The rows that have their part of the Gram matrix stored. */
  readonly stored: number;
  readonly capacity: number;
  /** Whether an infeasible sample can have more limits active than that. */
  readonly mayOverflow: boolean;
  /** What the sweeps of one iteration take from a budget. */
  readonly sweepWork: number;
  rows(arithmetic: Arithmetic, usual: Usual): RowsFactory;
}

export interface Instance {
  readonly solver: ActiveSetSolver;
  readonly sets: Sets;
}

export interface Limits {
  readonly budget: Budget;
  readonly maxIterations?: number;
  readonly pricing?: Pricing;
  readonly reach?: number;
}

/** Ways to save memory or time, which suit only some targets. */
export interface Savings extends FloatOptions {
  /** The workspace has room for this many limits at once. */
  readonly mostActive?: number;
}

/** Besides the matrices, the solver has about this many words for each stored row and each place in the factor. */
const WORDS = { row: 19, member: 14 };
/** Condensing takes a sweep for each parameter. More terms than this would take the host too long. */
const MOST_CONDENSING = 1e9;
/** A pool smaller than this many rows for each input would be exchanging them all the time. */
const LEAST_POOL = 8;

/** For float64, which nothing short of overflow defeats. */
const MOST_REACH = 1e300;

export class Layout {
  readonly rows: Row[];
  private readonly stages: Stages;
  private readonly sweeps: SweepsPlan;
  private condensation?: Condensed;

  constructor(readonly problem: Problem) {
    this.stages = stagesOf(problem);
    this.rows = constraintRows(problem, this.stages.spreads);
    this.sweeps = sweepsPlanOf(problem, this.stages);
  }

  condensed(): Condensed {
    return (this.condensation ??= new Condensed(this.sweeps, this.rows));
  }

  /** The size of M. */
  rowTerms(): number {
    return this.rows.reduce((sum, row) => sum + lengthOf(this.sweeps, row), 0);
  }

  /** Undefined if that takes more than `bytes`, with numbers of `width` bytes. */
  condensedForm(bytes: number, width: number, savings: Savings = {}): Form | undefined {
    const { storesRows, mostActive = Infinity } = savings;
    const { problem, rows, sweeps } = this;
    const columns = sweeps.states + sweeps.referenceRows * sweeps.referenceWidth + 1;
    const matrix = storesRows ? this.rowTerms() : rows.length ** 2;
    const left = bytes / width - matrix - rows.length * (columns + WORDS.row) - 2 * columns;
    const capacity = this.capacityIn(left, Math.min(rows.length, mostActive));
    const unknowns = Math.min(rows.length, sweeps.inputs * sweeps.controlHorizon);
    if (
      left < 0 ||
      (capacity < unknowns && problem.constraints.length > 0) ||
      columns * sweeps.horizon * stageSize(problem) ** 2 > MOST_CONDENSING
    )
      return undefined;
    return {
      condensed: true,
      stored: rows.length,
      capacity,
      mayOverflow: capacity < this.capacityIn(Infinity, rows.length),
      sweepWork: 0,
      rows: (arithmetic, usual) => {
        return arithmetic.fixedPoint
          ? this.condensed().inFixedPoint(usual)
          : this.condensed().inFloats(arithmetic, savings);
      },
    };
  }

  /** `uses` says how often each row is at its limit, to choose a pool by. */
  sweptForm(
    bytes: number,
    width: number,
    options: Savings & { compact: boolean; predictions?: boolean; uses?: () => readonly number[] },
  ): Form | undefined {
    const { problem, rows } = this;
    const sweeps = options.compact ? sweepsPlanOf(problem, this.stages, true) : this.sweeps;
    const trajectories =
      16 * sweeps.horizon * (stageSize(problem) + sweeps.inputs) +
      8 * sweeps.referenceRows * sweeps.referenceWidth;
    const left = (bytes - bytesIn(sweeps) - trajectories - (21 + width) * rows.length) / width;
    // A pool needs idle rows to exchange, so the factor is given room for three in four of them.
    const { mostActive = Infinity } = options;
    const least = LEAST_POOL * sweeps.inputs;
    const fits = Math.floor(Math.sqrt(left / (1 + 9 / 32)) - WORDS.row);
    const size = Math.min(rows.length, fits, Math.max(least, Math.ceil((4 / 3) * mostActive)));
    if (!(size >= Math.min(rows.length, least))) return undefined;
    const pool = poolOf(rows, sweeps.inputs, size, options.uses?.());
    const capacity = this.capacityIn(left - size * (size + WORDS.row), Math.min(size, mostActive));
    return {
      condensed: false,
      stored: size,
      capacity,
      mayOverflow: capacity < this.capacityIn(Infinity, size),
      sweepWork: size < rows.length ? 4 * sweeps.horizon * sweeps.stageCost : 0,
      rows: (arithmetic) => swept(sweeps, rows, pool, arithmetic, options.predictions),
    };
  }

  solver(
    form: Form,
    rowsFor: RowsFactory,
    { key, rounding, noise, costs }: Precision,
    arithmetic: Arithmetic,
    limits: Limits,
  ): Instance {
    const sets = new Sets(this.problem);
    const { budget, pricing = PRICINGS[0] } = limits;
    const plan: ActiveSetPlan = {
      arithmetic,
      precision: rounding,
      noise,
      precise: key === 'double',
      costs,
      inputs: this.sweeps.inputs,
      capacity: form.capacity,
      mayOverflow: form.mayOverflow,
      maxIterations: limits.maxIterations ?? LIMITS.iterations,
      partialPricing: pricing.partial,
      reachBits: Math.round(Math.log2(limits.reach ?? MOST_REACH)),
      stops: Int32Array.from(
        this.rows
          .slice(0, this.sweeps.inputs)
          .flatMap(({ stops: [lower, upper] }) => [
            upper ? Side.upper : Side.none,
            Side.none,
            lower ? Side.lower : Side.none,
          ]),
      ),
      inputSets: sets.inputSets(),
    };
    return {
      solver: new ActiveSetSolver(plan, rowsFor(plan, budget, sets, weightsOf(this.rows, pricing)), budget),
      sets,
    };
  }

  private capacityIn(words: number, stored: number): number {
    if (this.problem.constraints.length === 0) return 0;
    return Math.min(
      stored,
      mostIndependent(this.problem, this.rows),
      Math.floor(Math.sqrt(2 * words + WORDS.member ** 2) - WORDS.member - 2),
    );
  }
}

// The condensed form: y0 as one matrix times the parameters, and the whole Gram matrix or else M.
import type { Budget } from '../../../shared/kernels/budget.js';
import type { AnchorPlan } from '../../../shared/mpc/active-set/anchor.js';
import { FIXED, FLOATS, type Arithmetic } from '../../../shared/mpc/active-set/arithmetic.js';
import type { CondensedPlan } from '../../../shared/mpc/active-set/condensed-rows.js';
import { FixedRows, type FixedPlan } from '../../../shared/mpc/active-set/fixed-rows.js';
import { FloatRows } from '../../../shared/mpc/active-set/float-rows.js';
import { PARAMETER_BITS } from '../../../shared/mpc/active-set/parameters.js';
import type { ActiveSetPlan, LiveLimits, Rows } from '../../../shared/mpc/active-set/plan.js';
import { Sweeps, type SweepsPlan } from '../../../shared/mpc/active-set/sweeps.js';
import { dot, range, transpose, type Matrix } from '../../lti/numeric/matrix.js';
import type { Sets } from '../problem/sets.js';
import type { Row } from './rows.js';
import { gramOf, rowMatrixOf, rowTablesOf, stored } from './tables.js';

/** Makes the rows of one solver. */
export type RowsFactory = (plan: ActiveSetPlan, budget: Budget, sets: Sets, weights: Int32Array) => Rows;

/** The usual size of each state, each column of the references and each input; 0 where nothing tells. */
export type Usual = Readonly<Record<'states' | 'references' | 'inputs', readonly number[]>>;

export interface FloatOptions {
  /** M takes the place of the Gram matrix. */
  readonly storesRows?: boolean;
  /** A sample near one that broke no limit skips the rows. */
  readonly anchored?: boolean;
}

/** Below this share of the inputs' usual sizes, the parameters' unit stops shrinking. */
const FINEST = 1 / 4;
/** A row that no parameter moves still needs a finite reach. */
const FLATTEST = 1e-30;
/** The exponent of a limit that is not there, and of one at 0. */
const [ENDLESS, NOTHING] = [1000, -1000];

/** F, with y0 = F [state; references; 1]. */
function freeResponseOf(plan: SweepsPlan, rows: readonly Row[]): Matrix {
  const { states } = plan;
  const [driven, linear] = [plan, withoutConstant(plan)].map((each) => new Sweeps(each));
  const count = states + linear.references.length;
  const [work, trajectory] = [0, 1].map(() => new Float64Array(linear.length + plan.inputs));
  const last = rows.reduce((most, { step }) => Math.max(most, step), 0);
  const columns = range(count + 1).map((column) => {
    const sweeps = column < count ? linear : driven;
    sweeps.references.fill(0);
    if (column >= states && column < count) sweeps.references[column - states] = 1;
    if (column >= states) sweeps.anticipate(work);
    for (let i = 0; i < states; i++) trajectory[i] = Number(i === column);
    sweeps.forward(trajectory, sweeps.optimum, true, undefined, last);
    return rows.map(
      ({ step, direction, scale }) => scale * dot(direction, trajectory.subarray(step * direction.length)),
    );
  });
  return transpose(columns);
}

function withoutConstant(plan: SweepsPlan): SweepsPlan {
  const cleared = (values: Float64Array): Float64Array =>
    values.map((value, at) => (at % (plan.loads + 1) === plan.loads ? 0 : value));
  return {
    ...plan,
    affine: cleared(plan.affine),
    drift: plan.drift && { ...plan.drift, values: cleared(plan.drift.values) },
  };
}

function liveLimitsOf(rows: readonly Row[], sets: Sets): LiveLimits[] {
  const live = sets.live.map(({ parameter: { values } }) => ({
    values,
    places: new Int32Array(values.length).fill(-1),
    factors: new Float64Array(values.length),
  }));
  rows.forEach((row, i) =>
    row.live.forEach((place, side) => {
      if (!place) return;
      live[place.field].places[place.at] = 2 * i + side;
      live[place.field].factors[place.at] = row.scale;
    }),
  );
  return live;
}

/** Each parameter is weighed by the largest share of a limit that a unit of it takes up. A live limit may move at any time. */
function anchorFor(F: Matrix, rows: readonly Row[], inputs: number): AnchorPlan | undefined {
  if (rows.length <= 2 * inputs || rows.some(({ live }) => live.some(Boolean))) return undefined;
  const weights = Float64Array.from(
    F[0],
    (_, j) =>
      rows.reduce((most, { size, scale }, i) => Math.max(most, Math.abs(F[i][j]) / (size * scale)), 0) || 1,
  );
  const slopes = F.map((row) => Math.sqrt(row.reduce((sum, value, j) => sum + (value / weights[j]) ** 2, 0)));
  return { weights, reaches: Float64Array.from(slopes, (slope) => 1 / Math.max(slope, FLATTEST)) };
}

export class Condensed {
  private readonly F: Matrix;
  private readonly base: Omit<CondensedPlan, 'gains' | 'gram' | 'live' | 'weights'>;
  private products?: Float64Array;

  constructor(
    private readonly sweeps: SweepsPlan,
    private readonly rows: readonly Row[],
  ) {
    const { states, inputs, referenceWidth, referenceRows } = sweeps;
    const F = freeResponseOf(sweeps, rows);
    const columns = range(F[0].length).filter((j) => F.some((row) => row[j] !== 0));
    this.F = F.map((row) => columns.map((j) => row[j]));
    this.base = {
      ...rowTablesOf(rows, inputs, FLOATS),
      states,
      referenceWidth,
      referenceCount: referenceRows * referenceWidth,
      columns: Int32Array.from(columns),
      stateColumns: columns.filter((j) => j < states).length,
      limits: Float64Array.from(rows.flatMap(({ limits, scale }) => limits.map((limit) => limit * scale))),
    };
  }

  get gram(): ArrayLike<number> {
    return (this.products ??= gramOf(this.sweeps, this.rows));
  }

  /** The places in [state; references] of all that the rows depend on. */
  get columns(): number[] {
    const { columns, states, referenceCount } = this.base;
    return [...columns].filter((at) => at < states + referenceCount);
  }

  /** The last column of F. */
  get constants(): number[] {
    return this.gainsOn(this.base.states + this.base.referenceCount);
  }

  /** The column of F for a place in [state; references; 1]. */
  readonly gainsOn = (at: number): number[] => this.F.map((row) => row[this.base.columns.indexOf(at)] ?? 0);

  inFloats(arithmetic: Arithmetic, { storesRows, anchored }: FloatOptions = {}): RowsFactory {
    const matrix = storesRows ? rowMatrixOf(this.sweeps, this.rows, arithmetic) : undefined;
    const plan = {
      ...this.base,
      ...rowTablesOf(this.rows, this.sweeps.inputs, arithmetic),
      gram: stored(arithmetic, matrix ? [] : this.gram),
      gains: stored(arithmetic, this.F.flat()),
      matrix,
      anchor: anchored ? anchorFor(this.F, this.rows, this.sweeps.inputs) : undefined,
    };
    return (solver, budget, sets, weights) =>
      new FloatRows({ ...plan, weights, live: liveLimitsOf(this.rows, sets) }, solver, budget);
  }

  /** The usual sizes only share out the digits: any parameters can be solved for. */
  inFixedPoint(usual: Usual): RowsFactory {
    const { base, rows, sweeps } = this;
    const exponents = this.exponentsOfColumns(usual);
    const sized = this.F.map((row) => row.map((value, j) => value * 2 ** exponents[j]));
    const reaches = sized.map((row) => row.reduce((sum, value) => sum + Math.abs(value), 0));
    const needed = reaches.map((reach) => Math.ceil(Math.log2(reach * 1.0001)));
    // No row needs a finer unit than the inputs'.
    const finestRow = Math.min(
      ...needed.slice(0, sweeps.inputs).filter(Number.isFinite),
      Math.max(...needed, 0),
    );
    const rowExponents = needed.map((exponent) => Math.max(exponent, finestRow));
    const limitExponents = Array.from(base.limits, (limit) =>
      Math.max(NOTHING, Math.min(ENDLESS, Math.floor(Math.log2(Math.abs(limit) * (1 + 1e-9))) - 30)),
    );
    const finest = Math.min(1, ...usual.inputs.map((size, j) => (size * rows[j].scale) / reaches[j] || 1));
    const plan: Omit<FixedPlan, 'live' | 'weights'> = {
      ...base,
      ...rowTablesOf(rows, sweeps.inputs, FIXED),
      gram: stored(FIXED, this.gram),
      gains: stored(
        FIXED,
        sized.flatMap((row, i) => row.map((value) => value / 2 ** rowExponents[i])),
      ),
      columnExponents: Int32Array.from(exponents, (exponent) => -exponent),
      finestRow,
      rowExponents: Int32Array.from(rowExponents, (exponent) => exponent - finestRow),
      leastExponent: Math.floor(Math.log2(FINEST * finest)) - PARAMETER_BITS,
      mantissas: Int32Array.from(base.limits, (limit, at) =>
        Number.isFinite(limit) ? Math.round(limit / 2 ** limitExponents[at]) : Math.sign(limit) * 2 ** 30,
      ),
      limitExponents: Int32Array.from(limitExponents),
    };
    return (solver, budget, sets, weights) =>
      new FixedRows({ ...plan, weights, live: liveLimitsOf(rows, sets) }, solver, budget);
  }

  /** A parameter with no usual size gets the largest at which it outweighs the others in no row. */
  private exponentsOfColumns({ states, references }: Usual): number[] {
    const { columns, referenceWidth, referenceCount } = this.base;
    // All the rows of a preview count as one parameter.
    const kinds = Array.from(columns, (at) =>
      at < states.length
        ? at
        : states.length +
          (at - states.length < referenceCount ? (at - states.length) % referenceWidth : referenceWidth),
    );
    const given = [...states, ...references, 1];
    const weights = this.F.map((row) =>
      given.map((_, kind) =>
        row.reduce((sum, value, j) => sum + (kinds[j] === kind ? Math.abs(value) : 0), 0),
      ),
    );
    const reaches = weights.map((row) => dot(row, given));
    const sizes = given.map((size, kind) => {
      const largest = Math.min(...weights.map((row, i) => reaches[i] / row[kind] || Infinity)) / given.length;
      return Math.max(size, largest < Infinity ? largest : 0) || 1;
    });
    return kinds.map((kind) => Math.ceil(Math.log2(sizes[kind])));
  }
}

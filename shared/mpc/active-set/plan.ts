// What the host works out for an `ActiveSetSolver`.
//
// The problem is: minimise |z| with lower <= y0 + M z <= upper. The rows of M have unit length, and y0 is the
// unconstrained optimum. The Gram matrix G = M M' is enough: with the rows W at their limits and
// G[W, W] mu = limits - y0[W], the optimum has y = y0 + G[:, W] mu.
import type { Indices, Numbers } from '../../kernels/dot.js';
import type { InputSet } from '../projectors.js';
import type { Arithmetic } from './arithmetic.js';
import type { Gaps } from './gaps.js';

/** What each piece of work takes from the budget. Near to its cycles is best, but any amounts give a true bound. */
export interface Costs {
  /** A term of a dot product, and a product by itself. */
  readonly term: number;
  readonly product: number;
  /** A row of a triangular solve, and of a scan, apart from its terms. */
  readonly substitution: number;
  readonly scanned: number;
  /** An element that a loop only looks at or copies. */
  readonly visit: number;
  /** A square root or a division, with what surrounds it. */
  readonly root: number;
  /** What a step of an iteration does besides. */
  readonly trip: number;
}

export interface ActiveSetPlan {
  readonly arithmetic: Arithmetic;
  /** The relative rounding of a product. */
  readonly precision: number;
  /** In floats: a breach counts if it is this many roundings of the multipliers, where that is not the usual number. */
  readonly noise?: number;
  readonly precise: boolean;
  readonly inputs: number;
  /** The most rows that can be at their limits together. */
  readonly capacity: number;
  /** Whether that is the most that there is room for, and the elastic problem can have more. */
  readonly mayOverflow: boolean;
  readonly costs: Costs;
  readonly maxIterations: number;
  /** Whether the rows that one scan finds broken are settled among themselves before the next looks at all. */
  readonly partialPricing: boolean;
  /** With multipliers beyond 2^this, rounding leaves too little of an input. */
  readonly reachBits: number;
  /** At 3 j + 1 + side: that side, if the limit there on input j's row is a box among `inputSets`; or `Side.none`. */
  readonly stops: Int32Array;
  readonly inputSets: readonly InputSet[];
}

/** How a sample ended, which is its `path`. */
export const Outcome = { optimal: 0, infeasible: 1, unfinished: 2 } as const;

/** Which limit of a row is in force. */
export const Side = { none: 0, lower: 1, upper: -1 } as const;

/** In place of an index into the working set. */
export const NO_MEMBER = -1;

/** The working set, as the rows may see it. */
export interface Active {
  count(): number;
  readonly members: Int32Array;
  /** -1 for a member at its upper limit, and otherwise 0. */
  readonly flips: Indices;
  /** By row. */
  readonly sides: Indices;
  /** The multipliers go by member. Each is worth 2^multiplierExponent of the unit of z. */
  readonly factor: { readonly multipliers: Numbers; readonly multiplierExponent: number };
}

/** The rows that the solver works on, and how they follow from the state, the references and the limits. */
export interface Rows {
  readonly count: number;
  /** count x count; or empty, where M is stored instead. */
  readonly gram: Numbers;
  readonly matrix?: StoredRows;
  /** Row j is input j of the first move. */
  readonly gaps: Gaps;
  /** By row: what its breach counts for, in choosing the next to join the working set. From 1 to 2^15 - 1. */
  readonly weights: Int32Array;
  /** Whether some live lower limit lies above its upper one. */
  readonly contradictory: boolean;
  setState(i: number, value: number): void;
  setReference(row: number, column: number, value: number): void;
  /** Finds y0, and returns whether it breaks a limit. */
  prepare(): boolean;
  /** For fixed point: the power of two that the largest breach is just below. */
  breachExponent(): number;
  /** Makes the gaps ready for a z whose unit, in fixed point, is 2^exponent. */
  measure(exponent: number): void;
  /** How far the rounding of the measurements can have moved a row, in that unit. */
  uncertainty(row: number, exponent: number): number;
  /** What the diagonal of G gains when the row may give way; 0 for a limit on the inputs. */
  elasticity(row: number): number;
  /** The same limit a step earlier in the horizon, or -1. */
  earlier(row: number): number;
  /** Input j of the unconstrained optimum, and what a change in its row adds to it. */
  freeInput(j: number): number;
  inputChange(j: number, change: number, exponent: number): number;
  /** Where these rows are only some of the problem's. */
  readonly others?: OtherRows;
  readonly predictor?: Predictor;
}

/** M itself. */
export interface StoredRows {
  readonly plan: RowMatrixPlan;
  /** What the terms of an average row take from the budget. */
  readonly rowWork: number;
  /** G[a, b], off the diagonal. */
  product(a: number, b: number): number;
  /** z = M' mu, over the first `count` members. */
  combine(z: Numbers, active: Active, count: number): void;
}

export interface RowMatrixPlan {
  /** Row i is from `starts[i]` up to `starts[i + 1]`. */
  readonly values: Numbers;
  readonly starts: Int32Array;
  /** The length of the longest. */
  readonly width: number;
}

export interface OtherRows {
  /** Whether all are known to hold within `tolerance`. If one does not, it notes the worst. */
  allHold(active: Active, tolerance: number, exponent: number): boolean;
  /** Puts that row in place of an idle one. False if none is idle. */
  bringIn(active: Active): boolean;
}

/** The whole trajectory of a solution, which only the library asks for. */
export interface Predictor {
  /** Takes note of a solution or, given none, of the unconstrained one. */
  note(active?: Active): void;
  at(k: number, cell: number): number;
  /** The largest breach of a hard limit, as a share of its size. */
  breach(): number;
}

/** What both kinds of rows know of each row. */
export interface RowTables {
  /** What one unit of each input's row is, in that input. */
  readonly inputUnits: readonly number[];
  readonly elasticities: Numbers;
  readonly weights: Int32Array;
  readonly earlier: Indices;
}

/** A live field: `factors[i]` times `values[i]` is limit `places[i]`, unless that is -1. */
export interface LiveLimits {
  readonly values: Float64Array;
  readonly places: Int32Array;
  readonly factors: Float64Array;
}

/** Where a row of a matrix starts. The mask shows the compiler that the product is a small integer. */
export const startOf = (row: number, width: number): number => (row & 0x7fff) * width;

/** The unit rows are this long, squared, which leaves room in fixed point for any row's elasticity. */
export const DIAGONAL = 1 - 1 / 512;
/** A measurement in float32 is off by 2^-24 of its size, and the last sample's input by a few times that. */
export const UNCERTAINTY_BITS = 22;
/** An input beyond this is no number that a plant can take. */
export const LARGEST_INPUT = 1e30;

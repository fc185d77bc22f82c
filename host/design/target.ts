// What a design needs to know of where it will run. The descriptions themselves are in host/targets.
import type { Controller } from '../../shared/controller.js';

export type Target = 'native' | 'kaluma' | 'c';

/** The kinds of number that a solver can work in, as `mpc.arithmetic` names them. */
export type NumberKind = 'fixed' | 'float' | 'double';

export interface Arithmetic {
  /** Whether a bounded array is kept in fixed point. */
  readonly fixedPoint: boolean;
  /** The relative rounding of a sum of its floats, and of one operation's mantissa. */
  readonly sumRounding: number;
  readonly mantissaRounding: number;
  /** The significant digits that a coefficient keeps, where coefficients are printed. */
  readonly digits?: number;
  /** Its double precision, where that is not what it uses anyway. */
  readonly precise?: Arithmetic;
}

/** The room for gains that only make a step faster, in bytes as the native image stores them, or in terms. */
export interface Spare {
  /** For ADMM's second rho. */
  readonly reserve: number;
  readonly condensedTerms: number;
  /** For the active-set solver's tables and workspace. */
  readonly tables: number;
}

export interface DesignTarget {
  readonly arithmetic: Arithmetic;
  readonly spare: Spare;
  /** Whether the image is a program for Kaluma's interpreter. */
  readonly onKaluma?: boolean;
  /** Whether the memory is shared with the user's own program, so that a design takes only what it needs. */
  readonly sharesMemory?: boolean;
  /** The most RAM that an image may take. */
  readonly ramBytes: number;
  /** The share of the sample period that a step may take; the rest is for input and output. */
  readonly periodShare: number;
  /** Whether the compiler proves a worst case, and can say where the cycles go. */
  readonly provesBound: boolean;
  /** Where it does not: how many times longer than natively the active-set solver takes in each kind of number. */
  readonly slowness?: Readonly<Partial<Record<NumberKind, number>>>;
  /** The cycles of the longest step: a bound, or else an estimate. In that, a loop with no limit makes `openTrips`, or Infinity. */
  worstCase(controller: Controller, openTrips?: number): number;
  /** Where `spare` is only a rough guide: throws InputError unless the image fits. */
  requireRoom?(controller: Controller): void;
  /** Where its floats are C's `float`: the whole controller on the host, with that rounding. */
  inFloat32?(controller: Controller): Pick<Controller, 'step' | 'iterations' | 'path'>;
  /** The board whose limits it takes, where it has none of its own, so that both give the same answers. */
  readonly standsFor?: DesignTarget;
}

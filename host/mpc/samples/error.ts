// How far an answer is from the optimum.
import type { Solver } from '../../../shared/mpc/solver.js';
import type { Problem } from '../problem/problem.js';

/** An iteration that has not settled is about this many residuals from where it will. */
const RESIDUALS = 4;

/** A set that is not convex has several optima, and where a composed one settles depends on rho. */
const hasOneOptimum = ({ constraints }: Problem): boolean =>
  constraints.every(({ spec }) => !['antiSphere', 'compose', 'custom'].includes(spec.type));

/**
 * Of the answer that `solver` has just given, which is `distance` from the exact solver's. Where there are several
 * optima it may be near another, which its residuals show.
 */
export const errorOf = (problem: Problem, solver: Solver, distance: number): number =>
  hasOneOptimum(problem)
    ? distance
    : Math.min(distance, RESIDUALS * Math.hypot(solver.primalResidual(), solver.dualResidual()));

// The penalties that a point of the search stands for.
import type { Tuning } from './plan.js';
import type { StageConstraint, Problem } from '../problem/problem.js';
import { RELAXATIONS, type Point } from './search.js';
import type { Sizes } from './sizes.js';

/** A user's rho is held to this many times the cost's curvature: beyond it, steps too small to see would pass for convergence. */
const STIFFEST = 4000;

/** Whether the set's projection stays the nearest point when each component has a rho of its own. */
const takesSeparateRho = ({ spec }: StageConstraint): boolean =>
  spec.type === 'box' || (spec.type === 'halfSpace' && spec.soft === undefined);

/** How much stiffer each input is at the last move. Inputs that share a set keep one shape: the softest's. */
function heldOf({ constraints, dynamics, objective }: Problem, { stiffening }: Sizes): number[] {
  const own = stiffening[Math.min(objective.controlHorizon, stiffening.length) - 1];
  const shaped = constraints.flatMap(({ spec, cells, onInputs }) =>
    onInputs && spec.type !== 'box' ? cells : [],
  );
  const softest = Math.min(...shaped.map((cell) => own[cell]));
  return own.map((value, cell) =>
    cell < dynamics.states ? 1 : 2 ** Math.round(Math.log2(shaped.includes(cell) ? softest : value)),
  );
}

/** The first guess at each rho is the cost's own curvature in that component, whatever its unit. */
export function tuningAt(
  problem: Problem,
  sizes: Sizes,
  { octaves: moves, half, relaxation, shifts }: Point,
  ladder: number[],
): Tuning {
  const { rho, relaxation: given = RELAXATIONS[relaxation] } = problem.file.mpc;
  const exponents = problem.constraints.map((constraint, c) => {
    const octaves = constraint.cells.map((cell) => -Math.log2(sizes.inverseHessian[cell]));
    if (!rho)
      return octaves.map(
        (own) => Math.round(takesSeparateRho(constraint) ? own : Math.min(...octaves)) + moves[c],
      );
    const room = octaves.map((own) => Math.min(0, Math.floor(own + Math.log2(STIFFEST / Math.max(...rho)))));
    return takesSeparateRho(constraint) ? room : room.map(() => Math.min(...room));
  });
  return {
    factor: rho?.[0] ?? Math.SQRT2 ** half,
    exponents,
    held: heldOf(problem, sizes),
    levels: rho?.map((value) => value / rho[0]) ?? ladder,
    relaxation: given,
    shifts,
  };
}

// The penalties that a point of the search stands for.
import { Buffer } from '../../../shared/mpc/admm/sweep.js';
import type { Penalties } from '../../../shared/mpc/stages.js';
import { stageSize, type Problem, type StageConstraint } from '../problem/problem.js';
import { bufferLengths } from './chain.js';
import { RELAXATIONS, type Point } from './search.js';
import type { Sizes } from './sizes.js';

/** How the iteration is tuned. It changes the speed, never the answer. */
export interface Tuning {
  /** rho is `factor` times 2^exponent, so that penalties differ only by shifts. By limit, then by component. */
  readonly factor: number;
  readonly exponents: number[][];
  /** A further multiple of it for each cell at the last move, which counts for every step that holds it. */
  readonly held: number[];
  /** Multiples of that rho for the solver to choose among. */
  readonly levels: number[];
  readonly relaxation: number;
  readonly shifts: boolean;
}

/**
 * Multiples of rho to move between. Nearly dependent limits make their multipliers drift, at a speed in proportion
 * to rho, and only a few samples meet them.
 */
export const LADDER = [1, 16];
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

/** Each rho is the cost's own curvature in its component, whatever the unit. */
export const firstGuess = ({ constraints }: Problem): Point => ({
  octaves: constraints.map(() => 0),
  half: 0,
  shifts: true,
  relaxation: RELAXATIONS.indexOf(1.625),
});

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

/** The rho of each component of limit `c`, before any further multiple. */
export const rhosOf = ({ factor, exponents }: Tuning, c: number): number[] =>
  exponents[c].map((exponent) => factor * 2 ** exponent);

export const heldAt = ({ objective }: Problem, { held }: Tuning, k: number, cell: number): number =>
  k === objective.controlHorizon - 1 ? held[cell] : 1;

/** The exponent of the rho that a linear term of 1 stands for in each cell: no less than the sum of all on it. */
export function unitExponents(problem: Problem, exponents: number[][]): number[] {
  const sums = new Array<number>(stageSize(problem)).fill(0);
  problem.constraints.forEach(({ cells }, c) =>
    cells.forEach((cell, j) => (sums[cell] += 2 ** exponents[c][j])),
  );
  return sums.map((sum) => (sum > 0 ? Math.ceil(Math.log2(sum)) : 0));
}

export function penaltiesOf(problem: Problem, tuning: Tuning, level: number): Penalties {
  const size = stageSize(problem);
  const factor = tuning.factor * level;
  const cells = new Float64Array(bufferLengths(problem)[Buffer.linearTerm]);
  for (const [c, constraint] of problem.constraints.entries()) {
    const exponents = tuning.exponents[c];
    for (let k = constraint.spec.steps[0]; k <= constraint.spec.steps[1]; k++)
      constraint.cells.forEach((cell, j) => (cells[k * size + cell] += factor * 2 ** exponents[j]));
  }
  const units = unitExponents(problem, tuning.exponents);

  const withHeld = (value: number, at: number): number =>
    value * heldAt(problem, tuning, Math.floor(at / size), at % size);
  return {
    cells: cells.map(withHeld),
    units: cells.map((_, at) => withHeld(factor * 2 ** units[at % size], at)),
  };
}

// The sizes that ADMM's scaling, penalties and tolerances are built on.
import { Buffer, type Pass } from '../../../shared/mpc/admm/sweep.js';
import { bufferLengths, placesIn, riccatiChain, type Place } from './chain.js';
import { respond } from './linear-map.js';
import { passesOf } from './passes.js';
import { stageSize, type Problem } from '../problem/problem.js';
import { range } from '../../lti/numeric/matrix.js';
import { costLevel, extentsOf, loadSizesOf, sizesAtLevel } from '../problem/sizes.js';
import type { Scenario } from '../problem/scenario.js';
import { Sets } from '../problem/sets.js';

export interface Sizes {
  /** For each cell of a stage: the largest value to expect, with no constraints. */
  readonly peaks: number[];
  /** Its peak or, if less, its limit: the size against which a tolerance is taken. */
  readonly nominals: number[];
  /** The least cost of moving an applied input by its nominal size. */
  readonly inputCost: number;
  /** How far the cell moves under a unit of force, in the middle of the horizon: the inverse of a good rho. */
  readonly inverseHessian: number[];
  /** How many times stiffer each cell is at each step: a state early on, and an input that is held. The last row is all 1. */
  readonly stiffening: number[][];
  /** The largest value to expect of each load. */
  readonly loads: number[];
}

/** The diagonal of the inverse Hessian, by step and cell. */
function inverseHessianOf(problem: Problem): (k: number, cell: number) => number {
  const size = stageSize(problem);
  const lengths = bufferLengths(problem);
  // With no penalties and a unit of 1, the correction is the inverse Hessian.
  const cells = new Float64Array(lengths[Buffer.linearTerm]);
  const chain = riccatiChain(problem, { cells, units: cells.map(() => 1) });
  const all = range(lengths[Buffer.correction]);
  const passes = passesOf([chain], {
    lengths,
    given: placesIn(Buffer.linearTerm, all),
    wanted: placesIn(Buffer.correction, all),
  });
  return (k, cell) =>
    respond(passes, lengths, [[{ buffer: Buffer.linearTerm, at: k * size + cell }, 1]])[Buffer.correction][
      k * size + cell
    ];
}

/** By this step the inverse Hessian is taken to have settled. */
const SETTLED = 10;
/** Below this share of its value at another step, it is only rounding. */
const UNMOVED = 1e-12;

function stiffnessOf(
  problem: Problem,
  at: ReturnType<typeof inverseHessianOf>,
): { central: number[]; stiffening: number[][] } {
  const { horizon, controlHorizon } = problem.objective;
  const middle = Math.min(Math.ceil(horizon / 2), SETTLED);
  const lastMove = controlHorizon < horizon ? controlHorizon - 1 : -1;
  const isState = (cell: number): boolean => cell < problem.dynamics.states;
  const central = range(stageSize(problem)).map((cell) => {
    if (!isState(cell)) return at((controlHorizon - 1) >> 1, cell);
    // No force moves an input's rate once that input is held.
    const [late, early] = [middle, Math.min(middle, controlHorizon)].map((k) => at(k, cell));
    return late > UNMOVED * early ? late : early;
  });
  const limited = new Set(problem.constraints.flatMap(({ cells }) => cells));
  const stiffening = range(Math.max(middle, lastMove + 1) + 1).map((k) =>
    central.map((settled, cell) => {
      const value =
        limited.has(cell) && (isState(cell) ? k < middle : k === lastMove) ? at(k, cell) : settled;
      return value > UNMOVED * settled ? Math.max(1, settled / value) : 1;
    }),
  );
  return { central, stiffening };
}

/** The unconstrained solution as a map of x_0 and the references, unscaled. */
function freeMap(problem: Problem): { passes: Pass[]; given: Place[] } {
  const lengths = bufferLengths(problem);
  const given = [
    ...placesIn(Buffer.free, range(problem.dynamics.states)),
    ...placesIn(Buffer.references, range(lengths[Buffer.references])),
  ];
  return {
    passes: passesOf([riccatiChain(problem)], {
      lengths,
      given,
      wanted: placesIn(Buffer.free, range(lengths[Buffer.free])),
    }),
    given,
  };
}

export function expectedSizes(problem: Problem, scenario: Scenario): Sizes {
  const { dynamics, objective, plant, file } = problem;
  const [size, n, lengths] = [stageSize(problem), plant.A.length, bufferLengths(problem)];
  const level = costLevel(problem, scenario.excursions);
  const extents = extentsOf(problem);
  // The cost says nothing of the size of a state that it hardly weighs, but a limit does.
  const typical = sizesAtLevel(problem, level).map((value, cell) =>
    cell < dynamics.states && extents[cell] < Infinity
      ? Math.min(value || Infinity, 2 * extents[cell])
      : value,
  );
  const cellOf = (column: number): number => (column < n ? column : dynamics.states + column - n);
  scenario.peaks.forEach(
    (peak, column) => (typical[cellOf(column)] = Math.max(typical[cellOf(column)], peak)),
  );
  // A set that does not hold the origin draws its components out to it.
  const sets = new Sets(problem);
  for (const constraint of problem.constraints) {
    const point = new Float64Array(constraint.cells.length);
    sets.projector(constraint).project(point, constraint.spec.steps[0]);
    constraint.cells.forEach((cell, j) => (typical[cell] = Math.max(typical[cell], Math.abs(point[j]) || 0)));
  }
  const { stateRange } = file.mpc;
  stateRange?.forEach((value, i) => (typical[i] = value));

  const effort = range(dynamics.inputs).map((j) =>
    Math.min(extents[dynamics.states + j], typical[dynamics.states + j] || Infinity),
  );
  const loads = loadSizesOf(
    problem,
    scenario,
    effort.map((value) => (value < Infinity ? value : 1)),
  );
  problem.lags.forEach(
    ({ input }, i) => (typical[n + i] = Math.max(typical[n + i], typical[dynamics.states + input])),
  );

  const { passes } = freeMap(problem);
  const peakOf = (values: [Place, number][]): number[] => {
    const peaks = new Array<number>(size).fill(0);
    respond(passes, lengths, values)[Buffer.free].forEach(
      (value, at) => (peaks[at % size] = Math.max(peaks[at % size], Math.abs(value))),
    );
    return peaks;
  };
  const probes = [
    ...range(dynamics.states).map((at) => peakOf([[{ buffer: Buffer.free, at }, typical[at]]])),
    ...range(objective.width).map((column) => {
      const value =
        column < n + dynamics.inputs ? typical[cellOf(column)] : loads[column - n - dynamics.inputs];
      return peakOf(
        range(problem.referenceRows).map((row) => [
          { buffer: Buffer.references, at: row * objective.width + column },
          value,
        ]),
      );
    }),
  ];
  // A stated range must hold for all states at once.
  const combine = (values: number[]): number =>
    stateRange ? values.reduce((sum, value) => sum + value) : Math.max(...values);
  const peaks = range(size).map(
    (cell) => Math.max(typical[cell], combine(probes.map((probe) => probe[cell]))) || 1,
  );

  const diagonal = inverseHessianOf(problem);
  const { central, stiffening } = stiffnessOf(problem, diagonal);
  const inverseHessian = central.map((value, cell) =>
    value > 1e-30 * peaks[cell] ** 2 ? value : peaks[cell] ** 2 / (level < Infinity ? level : 1),
  );
  const nominals = peaks.map((peak, cell) => Math.min(peak, extents[cell]));
  const inputs = range(size).slice(dynamics.states);
  return {
    peaks,
    nominals,
    inputCost: Math.min(...inputs.map((cell) => nominals[cell] ** 2 / diagonal(0, cell))),
    inverseHessian,
    stiffening,
    loads,
  };
}

// The solver's linear maps as chains of dense stage matrices, in the user's units.
import { Source } from '../../../shared/kernels/gains.js';

import { Stages, type Penalties } from '../../../shared/mpc/stages.js';
import { Buffer } from '../../../shared/mpc/admm/sweep.js';
import { FieldError } from '../../errors.js';
import { flatten } from '../../lti/numeric/matrix.js';
import { stageSize, type Problem } from '../problem/problem.js';

export interface Place {
  readonly buffer: number;
  readonly at: number;
}

/** out = matrix [a; b; out; 1], in whatever order `columns` says. */
export interface Link {
  /** The step of the horizon that it belongs to. */
  readonly step: number;
  /** By `Source`: a, b and out. */
  readonly places: readonly Place[];
  readonly rows: number;
  readonly columns: readonly (readonly [source: number, offset: number])[];
  readonly matrix: Float64Array;
}

export const placesIn = (buffer: number, cells: readonly number[]): Place[] =>
  cells.map((at) => ({ buffer, at }));

export const run = (source: number, count: number): [number, number][] =>
  Array.from({ length: count }, (_, i) => [source, i]);

export function bufferLengths(problem: Problem): number[] {
  const { dynamics, objective, referenceRows } = problem;
  const size = stageSize(problem);
  const trajectory = objective.horizon * size + dynamics.states;
  const blocks = objective.horizon + 2;
  // The last stage reads a whole row of linear terms, though only its states count.
  return [
    referenceRows * objective.width,
    blocks * (size + dynamics.loads),
    trajectory,
    trajectory + dynamics.inputs,
    blocks * size,
    trajectory,
  ];
}

/** Backwards from stage N and forwards again: to the unconstrained optimum or, given penalties, the correction. */
export function riccatiChain(problem: Problem, penalties?: Penalties): Link[] {
  const { dynamics, objective } = problem;
  const stages = new Stages(dynamics, objective, flatten(problem.terminalCost), penalties);
  const { riccati } = stages;
  const { states: n, inputs: m, size, block, width } = riccati.layout;
  const [source, between, result] = penalties
    ? [Buffer.linearTerm, Buffer.costate, Buffer.correction]
    : [Buffer.references, Buffer.feedforward, Buffer.free];
  const rowStep = penalties || problem.referenceRows > 1 ? width : 0;
  const columnsFor = (count: number): Link['columns'] => [
    ...run(Source.a, size),
    ...run(Source.b, count),
    [Source.one, 0],
    ...run(Source.out, m),
  ];
  const [backColumns, forwardColumns] = [columnsFor(width), columnsFor(block)];
  const [backward, forward]: Link[][] = [[], []];
  for (let k = objective.horizon; k >= 0; k--) {
    if (!stages.compute(k))
      throw new FieldError(
        'mpc.R',
        `leaves the cost of step ${k} singular in the input, to working precision`,
      );
    const own = { buffer: between, at: k * block };
    const backPlaces = [{ buffer: between, at: (k + 1) * block }, { buffer: source, at: k * rowStep }, own];
    backward.push({
      step: k,
      places: backPlaces,
      rows: block,
      columns: backColumns,
      matrix: riccati.backward.slice(),
    });
    if (k === objective.horizon) continue;
    const places = [{ buffer: result, at: k * size - m }, own, { buffer: result, at: k * size + n }];
    forward.unshift({
      step: k,
      places,
      rows: size,
      columns: forwardColumns,
      matrix: riccati.forward.slice(),
    });
  }
  return [...backward, ...forward];
}

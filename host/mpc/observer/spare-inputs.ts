// Where inputs rest if there are more of them than the outputs need: where R makes them cheapest.
import type { SampledPlant } from '../../lti/models/delay.js';
import {
  add,
  blocks,
  columnSpace,
  diag,
  equilibrated,
  identity,
  maxAbs,
  multiply,
  rank,
  scale,
  subtract,
  transpose,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { nullSpace } from '../../lti/numeric/priorities.js';

/** Among inputs that R does not weigh, each counts by its size, with this share of the largest weight. */
const TIE = 1e-9;
/** A direction of rest with a smaller share in the inputs moves only states. */
const NO_INPUT = 1e-7;

/** [I - A, -B] and [C D], on [x; u]. */
export const steadyEquations = ({ A, B, C, D }: SampledPlant): Record<'rest' | 'outputs', Matrix> => ({
  rest: blocks([[subtract(identity(A.length), A), scale(B, -1)]]),
  outputs: blocks([[C, D]]),
});

/**
 * If the inputs can move along the rows of N and leave the outputs at rest, they cost least where
 * N R (u - uRef) = 0. This gives rows that span N R, or none. `sizes` are those of the inputs.
 */
export function spareInputs(plant: SampledPlant, R: Matrix, sizes: readonly number[]): Matrix {
  const { rest, outputs } = steadyEquations(plant);
  const n = plant.A.length;
  const { scaled, right } = equilibrated([...rest, ...outputs]);
  const moves = nullSpace(scaled).map((row) => row.slice(n));
  if (!(maxAbs(moves) > NO_INPUT)) return [];
  const count = rank(moves, NO_INPUT / maxAbs(moves));
  const spanning = (rows: Matrix): Matrix => columnSpace(transpose(rows)).slice(0, count);
  const N = multiply(spanning(moves), diag(sizes.map((size, j) => right[n + j] / size)));
  const weight = multiply(diag(sizes), R, diag(sizes));
  const tied = add(weight, identity(sizes.length), TIE * maxAbs(weight) || 1);
  return multiply(spanning(multiply(spanning(N), tied)), diag(sizes.map((size) => 1 / size)));
}

// Where inputs rest if there are more of them than the outputs need: where R makes them cheapest.
import type { TargetScales } from '../../../shared/control/targets.js';
import type { SampledPlant } from '../../lti/models/delay.js';
import {
  add,
  blocks,
  columnSpace,
  diag,
  equilibrated,
  flatten,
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
import { rootOf } from '../../lti/synthesis/finite-horizon.js';

/** Among inputs that R does not weigh, each counts by its size, with this share of the largest weight. */
const TIE = 1e-9;
/** The same where the board finds the targets, in float32. */
const TIE_ON_BOARD = 1e-4;
/** There, an input's distance from uRef counts for at most this share of an output's error. */
const BESIDE_OUTPUTS = 1e-3;
/** A direction of rest with a smaller share in the inputs moves only states. */
const NO_INPUT = 1e-7;

/** [I - A, -B] and [C D], on [x; u]. */
export const steadyEquations = ({ A, B, C, D }: SampledPlant): Record<'rest' | 'outputs', Matrix> => ({
  rest: blocks([[subtract(identity(A.length), A), scale(B, -1)]]),
  outputs: blocks([[C, D]]),
});

type Placement = Pick<TargetScales, 'spare' | 'priority'>;

/** R in the inputs' sizes, with a largest term of 1, and definite. */
function evenWeight(R: Matrix, sizes: readonly number[], tie: number): Matrix {
  const weight = multiply(diag(sizes), R, diag(sizes));
  const largest = maxAbs(weight);
  return largest > 0 ? add(scale(weight, 1 / largest), identity(sizes.length), tie) : identity(sizes.length);
}

const inUnits = (rows: Matrix, sizes: readonly number[]): Float64Array =>
  flatten(multiply(rows, diag(sizes.map((size) => 1 / size))));

/**
 * If the inputs can move along the rows of N and leave the outputs at rest, they cost least where
 * N R (u - uRef) = 0. This gives rows that span N R, or none. `sizes` are those of the inputs.
 */
export function spareInputs(plant: SampledPlant, R: Matrix, sizes: readonly number[]): Placement {
  const { rest, outputs } = steadyEquations(plant);
  const n = plant.A.length;
  const { scaled, right } = equilibrated([...rest, ...outputs]);
  const moves = nullSpace(scaled).map((row) => row.slice(n));
  if (!(maxAbs(moves) > NO_INPUT)) return {};
  const count = rank(moves, NO_INPUT / maxAbs(moves));
  const spanning = (rows: Matrix): Matrix => columnSpace(transpose(rows)).slice(0, count);
  const N = multiply(spanning(moves), diag(sizes.map((size, j) => right[n + j] / size)));
  return { spare: inUnits(spanning(multiply(spanning(N), evenWeight(R, sizes, TIE))), sizes) };
}

/**
 * In a model that adapts N changes, so the rows are the whole cost, made too light to move an output.
 * Rest and the outputs can both be met, and weighing them alike leaves float32 the digits for those rows.
 */
export function adaptingSpareInputs({ C }: SampledPlant, R: Matrix, sizes: readonly number[]): Placement {
  if (sizes.length <= C.length) return {};
  const root = rootOf(evenWeight(R, sizes, TIE_ON_BOARD));
  return { spare: inUnits(scale(root, BESIDE_OUTPUTS), sizes), priority: 1 };
}

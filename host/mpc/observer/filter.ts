// The steady-state Kalman filter of a plant and its loads, and the covariances that the file leaves out.
import type { FilterPlan } from '../../../shared/control/filter-design.js';
import { each } from '../../controller/fields/shapes.js';
import { FieldError } from '../../errors.js';
import { LtiError } from '../../lti/errors.js';
import {
  add,
  blocks,
  diag,
  flatten,
  identity,
  multiply,
  scale,
  spectralRadius,
  tabulate,
  transpose,
  zeros,
  type Complex,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { dlqe } from '../../lti/synthesis/riccati.js';
import { duration } from '../../text/format.js';
import { padded, type Problem } from '../problem/problem.js';

/** By default the plant is taken to be shaken through its inputs by this share of their size. */
const SHAKE = 0.03;
/** Each state is also shaken by itself, with this share of its variance, so that no mode goes uncorrected. */
const STRAY = 1e-4;
/** The default variance of a load's change over the filter's pace, as a share of the shaking's. */
const DRIFT = 0.4;
/** A mode of the filter that is this many times slower than the loop's slowest is pointed out. */
const FAR_SLOWER = 10;
/** A filter much quicker than the dead time leaves the loop no margin for an error in it. Aim for this share of it. */
const OF_DEAD_TIME = 0.75;
const QUICKEST_PACE = 4;
const SLOWEST_PACE = 60;

const growthOf = (A: Matrix): number => Math.max(1, spectralRadius(A));

/** The samples in which an unstable plant grows by e. */
const fallOf = ({ A }: Problem['plant']): number => 1 / Math.log(growthOf(A));
const longestDelay = ({ taps }: Problem['plant']): number => taps[taps.length - 1].age;

/**
 * The default sensor noise is what the shaking builds up in this many samples, which sets the filter's pace:
 * about three times the closed loop's, since a faster filter would only pass more noise to the inputs. But it
 * must keep up with an unstable plant's fall, however slow the loop's last mode is.
 */
export function paceOf({ settling, plant }: Problem): number {
  return Math.round(Math.max(Math.min(settling / 3, fallOf(plant), SLOWEST_PACE), QUICKEST_PACE));
}

export const diagonalOf = (M: Matrix): number[] => M.map((row, i) => row[i]);

/** A without its growth. The loop holds an unstable plant up, so its runaway says nothing of any size. */
const heldUp = (A: Matrix): Matrix => scale(A, 1 / growthOf(A));

/** The covariance that noise Q builds up in the state over some steps. */
export function gramian(A: Matrix, Q: Matrix, steps: number): Matrix {
  const held = heldUp(A);
  let sum = Q;
  for (let k = 1; k < steps; k++) sum = add(multiply(held, sum, transpose(held)), Q);
  return sum;
}

/** The variance that unit noise through each column of G builds up in each output: a row an output. */
function effectsOf({ A, C }: Problem['plant'], G: Matrix, steps: number): Matrix {
  const held = heldUp(A);
  let sum = zeros(C.length, G[0].length);
  for (let k = 0, response = G; k < steps; k++, response = multiply(held, response))
    sum = add(
      sum,
      multiply(C, response).map((row) => row.map((value) => value ** 2)),
    );
  return sum;
}

/**
 * Raises the variance of each source of noise until it leads in some output. One that the others drown in
 * every output, for a small limit or a heavy weight, would have its load learnt that much more slowly.
 */
function audible(effects: Matrix, variances: number[]): number[] {
  const loudest = effects.map((row) => Math.max(...row.map((effect, j) => effect * variances[j])));
  return variances.map((variance, j) => {
    const least = Math.min(...effects.map((row, i) => (row[j] > 0 ? loudest[i] / row[j] : Infinity)));
    return least < Infinity ? least : variance;
  });
}

/** The covariances of the noise on [x; d] and on y. `sizes` are those of the states, then the inputs. */
function covariancesOf(problem: Problem, sizes: number[]): { QN: Matrix; RN: Matrix } {
  const { plant, disturbance, file } = problem;
  const { A, B, C } = plant;
  const { count, E } = disturbance;
  const n = A.length;
  const pace = paceOf(problem);
  const variances = sizes.map((size) => (SHAKE * size) ** 2);
  const inputs = audible(effectsOf(plant, B, pace), variances.slice(n));
  const shaking = add(multiply(B, diag(inputs), transpose(B)), diag(variances.slice(0, n)), STRAY);
  const builtUp = diagonalOf(multiply(C, gramian(A, shaking, pace), transpose(C))).map((value) => value || 1);
  // A load on a mix of inputs is as large as makes it felt in an output as the shaking is.
  const felt = (effect: number[]): number => 1 / (Math.max(...effect.map((e, i) => e / builtUp[i])) || 1);
  const onState = disturbance.inputs?.map((j) => inputs[j]) ?? transpose(effectsOf(plant, E, pace)).map(felt);

  // The filter's time constant is about the square root of the pace, times that of this factor.
  const slower = Math.max(1, Math.min(OF_DEAD_TIME * longestDelay(plant), fallOf(plant)) ** 2 / pace);
  const { processNoise = shaking, measurementNoise, disturbanceNoise } = file.observer ?? {};
  // An offset on an output is learnt slowly as it is, since it looks like the plant's own drift.
  const drift = disturbanceNoise
    ? each('observer.disturbanceNoise', disturbanceNoise, { count, of: 'load' })
    : [
        ...onState.map((variance) => (DRIFT * variance) / (pace * slower)),
        ...disturbance.outputs.map((i) => (DRIFT * builtUp[i]) / pace),
      ];
  // No sensor is taken to be quieter than the scenario says that it is.
  const stated = file.scenario?.plant?.noise ?? [];
  const sensed = builtUp.map((variance, i) => Math.max(variance * slower, (stated[i] ?? 0) ** 2));
  return {
    QN: add(padded(processNoise, n + count), diag([...new Array<number>(n).fill(0), ...drift])),
    RN: measurementNoise ?? diag(sensed),
  };
}

function slowModes(problem: Problem, poles: Complex[]): string[] {
  const { file, settling, disturbance } = problem;
  const slowest = -1 / Math.log(Math.min(Math.max(...poles.map((pole) => Math.hypot(...pole))), 1));
  const loop = Math.max(settling, file.mpc.horizon, longestDelay(problem.plant), QUICKEST_PACE);
  if (!(Math.abs(slowest) > FAR_SLOWER * loop)) return [];
  const lasting = Number.isFinite(slowest)
    ? `with a time constant of ${duration(slowest * file.sampleTime)}`
    : 'that never decays';
  const raise = disturbance.count > 0 ? 'processNoise and disturbanceNoise' : 'processNoise';
  const other = file.observer?.disturbance === 'output' ? ', or set its disturbance to "input"' : '';
  return [
    `the observer has a mode ${lasting}, where the loop acts within ${duration(loop * file.sampleTime)}, ` +
      `so an error in its estimate lingers. Raise the observer's ${raise} against its measurementNoise${other}`,
  ];
}

export function filterOf(
  problem: Problem,
  sizes: number[],
): { gain: Matrix; plan: FilterPlan; warnings: string[] } {
  const { A, C } = problem.plant;
  const { count, E, F } = problem.disturbance;
  const [n, outputs] = [A.length, C.length];
  const size = n + count;
  const joined = tabulate(size, size, (i, j) =>
    i >= n ? Number(i === j) : j < n ? A[i][j] : (E[i][j - n] ?? 0),
  );
  const seen = C.map((row, i) => [...row, ...F[i]]);
  const { QN, RN } = covariancesOf(problem, sizes);
  try {
    const { M, P, poles } = dlqe(joined, identity(size), seen, QN, RN);
    const dual = {
      states: size,
      inputs: outputs,
      A: flatten(transpose(joined)),
      B: flatten(transpose(seen)),
    };
    const noise = blocks([
      [QN, zeros(size, outputs)],
      [zeros(outputs, size), RN],
    ]);
    const plan = { dual, noise: flatten(noise), covariance: flatten(P) };
    return { gain: M, plan, warnings: slowModes(problem, poles) };
  } catch (error) {
    if (!(error instanceof LtiError)) throw error;
    if (count === 0)
      throw new FieldError('model.C', `does not show enough of the state to estimate it: ${error.message}`);
    throw new FieldError(
      'observer.disturbance',
      `the outputs cannot tell this load from the state: ${error.message}`,
    );
  }
}

// How ADMM's numbers are held: the range of fixed point, or the digits of a printed coefficient. Each is fitted by
// solving the tuning samples with the board's rounding, beside float64 for the same iterations.
import { Status } from '../../../shared/controller.js';
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { range } from '../../lti/numeric/matrix.js';
import { answerTo, distanceBetween, type SolvedSample } from '../samples/sample.js';
import type { HostAdmm } from './draft.js';

export interface Format {
  /** In fixed point, the range over the expected peaks. Floats have none. */
  readonly headroom?: number;
  /** The significant digits that a coefficient keeps, if not all. */
  readonly digits?: number;
  /** Whether its floats are the target's double precision. */
  readonly precise?: boolean;
}

export interface FormatError {
  /** The largest error in an input, as a share of its size. Infinity if the gains or the scenario leave the range. */
  readonly error: number;
  /** The coarsest step of an input's grid, as such a share. */
  readonly step: number;
  /** Whether it keeps the solver from converging. */
  readonly stalls: boolean;
}

export const OUT_OF_RANGE: FormatError = { error: Infinity, step: Infinity, stalls: true };
/** A wider range has a coarser grid. A stated range needs no headroom. */
export const HEADROOM = { most: 512, typical: 32, least: 3, stated: 1.01 };
/** Errors from rounding. The aim is a quarter of the tolerance, within the first two; beyond the third it is no use. */
export const ERROR = { leastAim: 1e-6, mostAim: 2.5e-4, most: 4e-3 };
/** The check of a board allows for dozens of steps of an input's grid, so a coarser one would blunt it. */
const COARSEST = 2 ** -16;
/** Seconds of effort, for the scenario's samples and again for the drawn ones. */
const EFFORT = 0.05;
/** It stalls if float64 converges where it does not, on more than this share of the samples that iterate. */
const MOST_MISSED = 0.1;

export const aimFor = (tolerance: number): number =>
  Math.min(Math.max((tolerance || Infinity) / 4, ERROR.leastAim), ERROR.mostAim);

export const meets = ({ error, stalls }: FormatError, aim: number): boolean => error <= aim && !stalls;

/** Samples from all through the list come early, since the effort may not last to its end. */
function spread(samples: readonly SolvedSample[]): SolvedSample[] {
  const stride = Math.ceil(samples.length / 8);
  return range(stride).flatMap((offset) => samples.filter((_, i) => i % stride === offset));
}

/** `rounded` has the board's rounding, and `exact` neither rounding nor a range. */
export function roundingOf(
  samples: readonly SolvedSample[],
  inputSizes: readonly number[],
  rounded: HostAdmm,
  exact: HostAdmm,
): FormatError {
  const { fixedPoint, scales, states, primalTolerance } = rounded.solver.plan;
  // The model rounds only the linear maps, but an input at its limit is on the grid too.
  const step = fixedPoint
    ? Math.max(...inputSizes.map((size, j) => scales[states + j] / size)) * 2 ** -FRACTION_BITS
    : 0;
  let [error, iterated, missed] = [step, 0, 0];
  for (const own of [true, false]) {
    let effort = EFFORT;
    for (const sample of spread(samples.filter(({ ofScenario, optimal }) => optimal && ofScenario === own))) {
      const answer = answerTo(rounded, { ...sample, first: true });
      if (answer.status === Status.outOfRange && own) return OUT_OF_RANGE;
      if (answer.status === Status.outOfRange) continue;
      exact.solver.admm.followIterations = answer.iterations;
      exact.solver.admm.followPath = rounded.solver.path;
      const { u, status } = answerTo(exact, { ...sample, first: true });
      const converged = answer.status === Status.converged;
      // A drawn sample that is cut short says so, and the score counts it.
      if (converged || own || primalTolerance === 0)
        error = Math.max(error, distanceBetween(answer.u, u, inputSizes));
      if (answer.iterations > 0) iterated++;
      if (status === Status.converged && !converged) missed++;
      if ((effort -= rounded.effort()) <= 0 || error > ERROR.most) break;
    }
  }
  return { error, step, stalls: missed > MOST_MISSED * iterated };
}

/** The widest range that meets the aim, or else the one that comes nearest. The error goes as the range. */
export function widestRange(
  headroom: number,
  aim: number,
  measure: (format: Format) => FormatError,
): { format: Format; rounding: FormatError } {
  const rounding = measure({ headroom });
  const tried = { format: { headroom }, rounding };
  if (headroom <= HEADROOM.least || (meets(rounding, aim) && rounding.step <= COARSEST)) return tried;
  const less = Math.max(HEADROOM.least, (headroom * Math.min(aim / rounding.error, 1 / 2)) / 2);
  const narrower = widestRange(less, aim, measure);
  return meets(narrower.rounding, aim) || narrower.rounding.error < rounding.error ? narrower : tried;
}

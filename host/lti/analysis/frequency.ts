// A model's response to sine waves.
import { checkVector } from '../checks.js';
import { product, real, resolvent, sum, turned, type ComplexMatrix } from '../numeric/complex.js';
import { termsOf } from '../models/dead-time.js';
import { DimensionError } from '../errors.js';
import { marginsOf, sweep, type Loops, type Margins } from './margins.js';
import { eigenvalues, multiply, range, scale, subtract, width, type Complex } from '../numeric/matrix.js';
import { delayFree, type Linear } from '../models/model.js';
import { zeros } from '../models/transfer.js';

/** Each of `magnitude` and `phase` is indexed [output][input][frequency]. */
export interface FrequencyResponse {
  /** rad/s */
  readonly omega: number[];
  readonly magnitude: number[][][];
  /** Radians, with no jump of a whole turn from one frequency to the next. */
  readonly phase: number[][][];
}

/** With its dead time exactly. */
function responseOf(model: Linear): (omega: number) => ComplexMatrix {
  const { A, C, dt } = delayFree(model);
  const terms = termsOf(model);
  return (omega) =>
    terms
      .map(({ B, D, delay }) =>
        turned(sum(product(C, resolvent(A, real(B), omega, dt)), real(D)), -omega * delay),
      )
      .reduce((total, term) => sum(total, term));
}

/** Each element of the model as a loop of its own. */
export function loopsOf(model: Linear, features: Complex[] = []): Loops {
  const { A, dt } = delayFree(model);
  const response = responseOf(model);
  return {
    at(omega) {
      const { re, im } = response(omega);
      return re.flatMap((row, i) => row.map((value, j): Complex => [value, im[i][j]]));
    },
    dt,
    delay: Math.max(...termsOf(model).map(({ delay }) => delay)),
    features: [...eigenvalues(A), ...features],
  };
}

/** The angles of a curve. It starts between -270 and 90 degrees, as lags and integrators do. */
export function unwrapped(curve: Complex[]): number[] {
  let last = -Math.PI / 2 + 1e-3;
  return curve.map(([re, im]) => {
    const angle = Math.atan2(im, re);
    return Number.isNaN(angle)
      ? NaN
      : (last = angle + 2 * Math.PI * Math.round((last - angle) / (2 * Math.PI)));
  });
}

/** At the frequencies `omega`, in rad/s, or at enough to draw a Bode plot. */
export function frequencyResponse(model: Linear, omega?: number[]): FrequencyResponse {
  const { C, B } = delayFree(model);
  const loops = loopsOf(model);
  if (omega !== undefined) checkVector('omega', omega);
  const points = omega?.map((omega) => ({ omega, values: loops.at(omega) })) ?? sweep(loops);
  const curves = C.map((_, i) =>
    range(width(B)).map((j) => points.map(({ values }) => values[i * width(B) + j])),
  );
  return {
    omega: points.map((point) => point.omega),
    magnitude: curves.map((row) => row.map((curve) => curve.map((z) => Math.hypot(...z)))),
    phase: curves.map((row) => row.map(unwrapped)),
  };
}

/** The margins of an open loop with one input and one output, under negative feedback. */
export function margin(loop: Linear): Margins {
  const system = delayFree(loop);
  const { A, B, C, D } = system;
  if (D.length !== 1 || width(D) !== 1)
    throw new DimensionError(
      'loop',
      `must have one input and one output, but has ${width(D)} and ${D.length}`,
    );
  const closed = eigenvalues(subtract(A, scale(multiply(B, C), 1 / (1 + D[0][0] || 1))));
  const loops = loopsOf(loop, [...zeros(system), ...closed]);
  return marginsOf(loops, sweep(loops), 0);
}

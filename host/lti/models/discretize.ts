// The matrix exponential, and from continuous time to discrete for a model with no dead time.
import { checkSampleTime, checkSquare } from '../checks.js';
import { LtiError, SampleTimeError } from '../errors.js';
import {
  add,
  balancedNorm,
  block,
  blocks,
  column,
  identity,
  inverse,
  maxAbs,
  multiply,
  scale,
  width,
  zeros,
  type Matrix,
} from '../numeric/matrix.js';
import { delayFree, stateSpace, type Model, type StateSpace } from './model.js';

/** E E, with 0 wherever the terms cancel to less than their own rounding, as in half a turn of an oscillator. */
function square(E: Matrix): Matrix {
  const sizes = E.map((row) => row.map(Math.abs));
  const noise = scale(multiply(sizes, sizes), 16 * Number.EPSILON);
  return multiply(E, E).map((row, i) => row.map((value, j) => (Math.abs(value) < noise[i][j] ? 0 : value)));
}

/**
 * e^A, by scaling, Taylor's series and squaring. Products alone keep structural zeros exact, and make the
 * accuracy independent of the units of the states.
 */
export function expm(A: Matrix): Matrix {
  const n = checkSquare('A', A);
  const squarings = Math.max(0, Math.ceil(Math.log2(balancedNorm(A))));
  const small = scale(A, 2 ** -squarings);
  let term = identity(n);
  let sum = term;
  for (let k = 1; k <= n + 30; k++) {
    term = scale(multiply(term, small), 1 / k);
    if (term.every((row, i) => row.every((value, j) => sum[i][j] + value === sum[i][j]))) break;
    sum = add(sum, term);
  }
  for (let i = 0; i < squarings; i++) sum = square(sum);
  if (!Number.isFinite(maxAbs(sum))) throw new LtiError('A', 'grows so fast that its exponential overflows');
  return sum;
}

/** The share of each step's derivative that is taken at its end. */
const IMPLICITNESS = { euler: 0, tustin: 0.5, bilinear: 0.5, backward_diff: 1 } as const;

/** `euler` is forward Euler, `backward_diff` backward Euler, and `bilinear` another name for `tustin`. */
export type Discretization = 'zoh' | keyof typeof IMPLICITNESS;

/** The discrete form of a continuous model that has no dead time. */
export function c2d(model: Model, sampleTime: number, method: Discretization = 'zoh'): StateSpace {
  const { A, B, C, D, f, dt } = stateSpace(model);
  if (dt !== 0) throw new SampleTimeError('dt', `is ${dt}, so the model is already discrete`);
  checkSampleTime('sampleTime', sampleTime);
  const [n, m] = [A.length, width(B)];
  if (method === 'zoh') {
    const E = expm(scale(blocks([[A, B, column(f)], [zeros(m + 1, n + m + 1)]]), sampleTime));
    const affine = block(E, 0, n + m, n, 1).flat();
    return { A: block(E, 0, 0, n, n), B: block(E, 0, n, n, m), C, D, f: affine, dt: sampleTime };
  }
  if (!Object.hasOwn(IMPLICITNESS, method)) {
    throw new LtiError(
      'method',
      `must be one of zoh, ${Object.keys(IMPLICITNESS).join(', ')}, not ${method}`,
    );
  }
  const alpha = IMPLICITNESS[method];
  const W = inverse(add(identity(n), A, -alpha * sampleTime), `I - ${alpha * sampleTime} A`);
  const input = scale(multiply(W, B), sampleTime);
  return {
    A: multiply(W, add(identity(n), A, (1 - alpha) * sampleTime)),
    B: input,
    C: multiply(C, W),
    D: add(D, multiply(C, input), alpha),
    // The state is (I - alpha T A) x - alpha T B u, which leaves y with no affine term.
    f: f.map((value) => value * sampleTime),
    dt: sampleTime,
  };
}

/** A controller file's model as the board sees it, but for its dead time: by zero-order hold if it is continuous. */
export function sampled(model: Model, sampleTime: number): StateSpace {
  checkSampleTime('sampleTime', sampleTime);
  return model.continuous ? c2d(delayFree(model), sampleTime) : delayFree({ ...model, dt: sampleTime });
}

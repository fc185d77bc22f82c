// State-space models: making and checking them, their poles and their stability.
import { checkMatrix, checkSampleTime, checkSquare, checkVector } from '../checks.js';
import { DimensionError, LtiError, SampleTimeError } from '../errors.js';
import { eigenvalues, identity, multiply, subtract, tabulate, width, zeros } from '../numeric/matrix.js';
import type { Complex, Matrix } from '../numeric/matrix.js';

/** x' = A x + B u + f and y = C x + D u, where x' is the derivative if `dt` is 0, and else the next sample. */
export interface StateSpace {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
  readonly f: number[];
  /** The sample time in seconds; 0 for a continuous model. */
  readonly dt: number;
}

/** x' gains B u(t - delay), and y gains D u(t - delay). The delay is in seconds. */
export interface DelayedTerm {
  readonly delay: number;
  readonly B: Matrix;
  readonly D: Matrix;
}

/** A model with its optional parts left out: C is then I, and D, f and dt are 0. A parsed controller's is one. */
export interface Model extends Pick<StateSpace, 'A' | 'B'>, Partial<Omit<StateSpace, 'A' | 'B'>> {
  /** As in a controller file. If it is false, `dt` is needed. */
  readonly continuous?: boolean;
  /** Dead time in seconds: one number, or one for each input. */
  readonly delay?: number | number[];
  /** Or the parts of B and D, which add up to them, each with its own. */
  readonly delayed?: readonly DelayedTerm[];
}

/** Whatever the functions take as a model. */
export type Linear = Model | TransferFunction;

/** The model itself, or a transfer function's matrices with its dead time. */
export function asMatrices(model: Linear): Model {
  if (typeof model !== 'object' || model === null)
    throw new LtiError('model', `must be an object such as { A, B }, not ${model}`);
  return 'A' in model || !('num' in model)
    ? model
    : { ...tf2ss(model.num, model.den, model.dt), delay: model.delay };
}

/** A checked copy of all but the model's dead time. */
export function delayFree(given: Linear): StateSpace {
  const model = asMatrices(given);
  const { A, B, dt = 0, continuous = dt === 0 } = model;
  const n = checkSquare('A', A);
  checkMatrix('B', B, n);
  const { C = identity(n), f = new Array<number>(n).fill(0) } = model;
  checkMatrix('C', C, undefined, n);
  const { D = zeros(C.length, width(B)) } = model;
  checkMatrix('D', D, C.length, width(B));
  checkVector('f', f, n);
  if (dt !== 0) checkSampleTime('dt', dt);
  if (continuous !== (dt === 0))
    throw new SampleTimeError(
      'dt',
      continuous ? `is ${dt}, but continuous is true` : 'is needed, since continuous is false',
    );
  return structuredClone({ A, B, C, D, f, dt });
}

export const hasDelay = ({ delay = 0, delayed }: Pick<Model, 'delay' | 'delayed'>): boolean =>
  delayed !== undefined || [delay].flat().some((seconds) => seconds !== 0);

/** Checks a model, and returns a copy with its defaults filled in. */
export function stateSpace(model: Linear): StateSpace {
  const system = delayFree(model);
  if (!hasDelay(model)) return system;
  throw new LtiError('model', 'has dead time, which matrices cannot hold: c2d turns it into states');
}

/** A checked model: continuous, or discrete if `dt` is given. */
export function ss(A: Matrix, B: Matrix, C?: Matrix, D?: Matrix, dt?: number): StateSpace {
  return stateSpace({ A, B, C, D, dt });
}

/** Coefficients are in falling powers of s or, if `dt` is above 0, of z. */
export interface TransferFunction {
  readonly num: number[];
  readonly den: number[];
  readonly dt?: number;
  /** Seconds. */
  readonly delay?: number;
}

/**
 * The controllable canonical form of numerator / denominator, whose coefficients are in falling powers of s
 * (or of z, if `dt` is given). The first row of A holds the denominator, and B is the first unit vector.
 */
export function tf2ss(numerator: number[], denominator: number[], dt?: number): StateSpace;
export function tf2ss(transferFunction: TransferFunction): StateSpace;
export function tf2ss(
  numerator: number[] | TransferFunction,
  denominator: number[] = [],
  dt?: number,
): StateSpace {
  if (numerator instanceof Object && 'num' in numerator) return stateSpace(numerator);
  checkVector('numerator', numerator);
  checkVector('denominator', denominator);
  const trim = (p: number[]): number[] => (p.some(Boolean) ? p.slice(p.findIndex(Boolean)) : []);
  const [top, bottom] = [trim(numerator), trim(denominator)];
  const n = bottom.length - 1;
  if (n < 1) throw new DimensionError('denominator', 'must be of degree 1 or more');
  if (top.length > bottom.length) {
    throw new LtiError(
      'numerator',
      'is of higher degree than the denominator, so there is no state-space form',
    );
  }
  const a = bottom.map((value) => value / bottom[0]);
  const b = bottom.map((_, i) => (top[i - bottom.length + top.length] ?? 0) / bottom[0]);
  return ss(
    tabulate(n, n, (i, j) => (i === 0 ? 0 - a[j + 1] : Number(i === j + 1))),
    tabulate(n, 1, (i) => Number(i === 0)),
    tabulate(1, n, (_, j) => b[j + 1] - b[0] * a[j + 1]),
    [[b[0]]],
    dt,
  );
}

/** The eigenvalues of A, as [re, im]. */
export const poles = (model: Pick<Model, 'A'> | TransferFunction): Complex[] =>
  eigenvalues(asMatrices(model as Linear).A);

/** A pole this near the boundary, relatively, may be on it but for rounding. */
export const BOUNDARY = 1e-12;

/** The poles that do not decay: those on or outside the unit circle, or on or right of the imaginary axis. */
export function lastingPoles(all: Complex[], discrete: boolean, size = 0): Complex[] {
  const fastest = Math.max(size, ...all.map((z) => Math.hypot(...z)));
  return all.filter((z) => (discrete ? Math.hypot(...z) >= 1 - BOUNDARY : z[0] >= -BOUNDARY * fastest));
}

/** Whether every mode decays. An integrator or an undamped oscillator is not stable. */
export function isStable(model: Linear): boolean {
  const system = delayFree(model);
  return lastingPoles(poles(system), system.dt > 0).length === 0;
}

/** The model under u = -K x + N r, with r as its input. N defaults to I. */
export function closedLoop(model: Linear, K: Matrix, N?: Matrix): StateSpace {
  const { A, B, C, D, f, dt } = stateSpace(model);
  checkMatrix('K', K, width(B), A.length);
  const gain = N ?? identity(width(B));
  checkMatrix('N', gain, width(B));
  return {
    A: subtract(A, multiply(B, K)),
    B: multiply(B, gain),
    C: subtract(C, multiply(D, K)),
    D: multiply(D, gain),
    f,
    dt,
  };
}

export function formatPole([re, im]: Complex): string {
  const short = (value: number): number => Number(value.toPrecision(6));
  return im === 0 ? `${short(re)}` : `${short(re)} ± ${short(Math.abs(im))}i`;
}

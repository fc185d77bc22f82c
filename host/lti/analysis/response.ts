// Responses in time: to given inputs, and to a step, an impulse or a ramp.
import { checkMatrix, checkVector } from '../checks.js';
import { realised, termsOf } from '../models/dead-time.js';
import { samplesIn } from '../models/delay.js';
import { expm } from '../models/discretize.js';
import { SampleTimeError } from '../errors.js';
import { add, apply, dot, identity, scale, width, zeros, type Matrix } from '../numeric/matrix.js';
import { asMatrices, delayFree, type Linear, type Model, type StateSpace } from '../models/model.js';
import { timeVector } from './signals.js';

/** Each matrix has a row a sample. */
export interface Response {
  readonly time: number[];
  readonly inputs: Matrix;
  readonly states: Matrix;
  readonly outputs: Matrix;
}

const DEFAULT_INTERVALS = 500;

/** A parsed model about an operating point has an offset in its outputs, and its disturbances rest there. */
interface Absolute extends Model {
  readonly offset?: number[];
  readonly E?: Matrix;
  readonly operatingPoint?: { readonly d: number[] };
}

/** A discrete model's response to `inputs`, a row a sample, from `x0` (by default 0) with no earlier input. */
export function forcedResponse(given: Absolute | Linear, inputs: Matrix, x0?: ArrayLike<number>): Response {
  const model: Absolute = asMatrices(given);
  if (delayFree(model).dt === 0)
    throw new SampleTimeError('dt', 'is 0, but a discrete model is needed: use c2d first');
  const { A, B, C, D, f: affine, dt } = realised(model);
  const { offset = [], E = [], operatingPoint } = model;
  const resting = apply(E, operatingPoint?.d ?? zeros(1, width(E))[0]);
  const f = affine.map((value, i) => value + (resting[i] ?? 0));
  checkMatrix('inputs', inputs, undefined, width(B));
  const start = ArrayBuffer.isView(x0) ? Array.from(x0) : ((x0 ?? model.A.map(() => 0)) as number[]);
  checkVector('x0', start, model.A.length);
  let x = A.map((_, i) => start[i] ?? 0);
  const states: Matrix = [];
  const outputs: Matrix = [];
  for (const u of inputs) {
    const now = [...x];
    states.push(now.slice(0, start.length));
    outputs.push(C.map((row, i) => dot(row, now) + dot(D[i], u) + (offset[i] ?? 0)));
    x = A.map((row, i) => dot(row, now) + dot(B[i], u) + f[i]);
  }
  return { time: inputs.map((_, k) => k * dt), inputs, states, outputs };
}

type Shape = 'impulse' | 'step' | 'ramp';

/** The state, then the input, at each sample of the response to one input, whose column of B is `b`. */
function motion(
  { A, dt: own }: StateSpace,
  b: number[],
  shape: Shape,
  time: number[],
  dt: number,
  delay: number,
): Matrix {
  // The input and its slope are two more states, so that a continuous model is exact between the samples too.
  const rest = b.map(() => 0);
  const source =
    own > 0
      ? [
          [Number(shape !== 'impulse'), dt],
          [0, 1],
        ]
      : [
          [0, 1],
          [0, 0],
        ];
  const M = [...A.map((row, i) => [...row, b[i], 0]), ...source.map((row) => [...rest, ...row])];
  const impulse = own > 0 ? [...rest, 1 / dt, 0] : [...b, 0, 0];
  const start = { impulse, step: [...rest, 1, 0], ramp: [...rest, 0, 1] }[shape];
  const late = samplesIn(delay, dt);
  const next = own > 0 ? M : expm(scale(M, dt));
  let z = own > 0 ? start : apply(expm(scale(M, (Math.ceil(late) - late) * dt)), start);
  return time.map((_, k) => {
    if (k < late) return [...rest, 0];
    const now = z.slice(0, -1);
    z = apply(next, z);
    return now;
  });
}

function responses(shape: Shape, model: Linear, duration: number, sampleTime?: number): Response[] {
  const system = delayFree(model);
  if (system.dt > 0 && sampleTime !== undefined && sampleTime !== system.dt) {
    throw new SampleTimeError('sampleTime', `is ${sampleTime}, but the model's is ${system.dt}`);
  }
  const valid = Number.isFinite(duration) && duration > 0;
  const dt = system.dt || (sampleTime ?? (valid ? duration / DEFAULT_INTERVALS : 1));
  const time = timeVector(duration, dt);
  const first = shape === 'impulse' && system.dt > 0 ? 1 / dt : 0;
  const levels = time.map((t, k) => ({ impulse: k === 0 ? first : 0, step: 1, ramp: t })[shape]);
  const terms = termsOf(model);
  return identity(width(system.B)).map((unit, j) => {
    const parts = terms.map(({ B, D, delay }) => {
      const rows = motion(system, apply(B, unit), shape, time, dt, delay);
      const seen = system.C.map((row, i) => [...row, D[i][j]]);
      return { states: rows.map((row) => row.slice(0, -1)), outputs: rows.map((row) => apply(seen, row)) };
    });
    const sum = (key: 'states' | 'outputs'): Matrix =>
      parts.map((part) => part[key]).reduce((a, b) => add(a, b));
    const inputs = levels.map((level) => unit.map((one) => one * level));
    return { time, inputs, states: sum('states'), outputs: sum('outputs') };
  });
}

/** From rest, a response for each input to a unit step on it alone. The affine term is left out. */
export function stepResponse(model: Linear, duration: number, sampleTime?: number): Response[] {
  return responses('step', model, duration, sampleTime);
}

/**
 * The same for an impulse of unit area: in discrete time, 1 / dt for one sample. In continuous time the
 * state starts at B, and the impulse that D passes straight through is left out.
 */
export function impulseResponse(model: Linear, duration: number, sampleTime?: number): Response[] {
  return responses('impulse', model, duration, sampleTime);
}

/** The same for u = t. A continuous model's input rises between the samples too. */
export function rampResponse(model: Linear, duration: number, sampleTime?: number): Response[] {
  return responses('ramp', model, duration, sampleTime);
}

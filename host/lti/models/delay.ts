// Dead time, sampled exactly.
import { c2d } from './discretize.js';
import {
  add,
  block,
  blocks,
  identity,
  maxAbs,
  multiply,
  width,
  zeros,
  type Matrix,
} from '../numeric/matrix.js';
import type { DelayedTerm } from './model.js';

export type { DelayedTerm };

/** x[k+1] gains B u[k - age], and y[k+1] gains D u[k - age]. */
export interface Tap {
  readonly age: number;
  readonly B: Matrix;
  readonly D: Matrix;
}

/** The part of E that acts after `delay` seconds. */
export interface DelayedDisturbance {
  readonly delay: number;
  readonly E: Matrix;
}

export interface DelayedModel {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C?: Matrix;
  readonly D?: Matrix;
  readonly E?: Matrix;
  readonly f: number[];
  readonly offset?: number[];
  readonly continuous: boolean;
  readonly delayed?: readonly DelayedTerm[];
  readonly delayedDisturbances?: readonly DelayedDisturbance[];
}

/**
 * x[k+1] = A x[k] + E d[k] + f + the taps, and y[k] = C x[k] + offset + the taps. B and D are the taps' sums:
 * the plant without its dead time. C is the identity where the state is measured.
 */
export interface SampledPlant extends Record<'A' | 'B' | 'C' | 'D' | 'E', Matrix> {
  readonly f: number[];
  readonly offset: number[];
  /** By rising age, and never empty. */
  readonly taps: readonly Tap[];
  /** The parts of E, which add up to it: x[k+1] gains E d[k - age]. */
  readonly disturbanceTaps: readonly { readonly age: number; readonly E: Matrix }[];
}

/** A delay this near to whole samples is whole: 0.3 / 0.1 is not 3, and 1/30 s is typed as 0.0333333. */
const WHOLE = 1e-5;

/** A delay in samples. */
export function samplesIn(delay: number, sampleTime: number): number {
  const samples = delay / sampleTime;
  return Math.abs(samples - Math.round(samples)) < WHOLE ? Math.round(samples) : samples;
}

/** The terms of a model whose inputs each have one delay, or none if they are all 0. */
export function delayedByInput(B: Matrix, D: Matrix, delays: readonly number[]): DelayedTerm[] | undefined {
  if (!delays.some(Boolean)) return undefined;
  const only = (M: Matrix, delay: number): Matrix =>
    M.map((row) => row.map((value, j) => (delays[j] === delay ? value : 0)));
  return [...new Set(delays)].map((delay) => ({ delay, B: only(B, delay), D: only(D, delay) }));
}

/** Zero-order hold. The outputs are read before the new input is applied, so D never acts on that one. */
export function sampledPlant(model: DelayedModel, sampleTime: number): SampledPlant {
  const [n, m] = [model.A.length, width(model.B)];
  const { C = identity(n), D = zeros(C.length, m), E = zeros(n, 0), f, continuous } = model;
  const hold = (B: Matrix, share = 1): { A: Matrix; B: Matrix; f: number[] } =>
    continuous ? c2d({ A: model.A, B, f }, share * sampleTime) : { A: model.A, B, f };

  const taps = new Map<number, Tap>();
  const [noB, noD] = [zeros(n, m), zeros(C.length, m)];
  const addTap = (age: number, B: Matrix, D: Matrix): void => {
    const tap = taps.get(age) ?? { B: noB, D: noD };
    if (maxAbs(B) + maxAbs(D) > 0) taps.set(age, { age, B: add(tap.B, B), D: add(tap.D, D) });
  };
  /** The older value acts over the first `samples - whole` of a sample, and the newer one over the rest. */
  const split = (B: Matrix, delay: number): [age: number, gains: Matrix][] => {
    const samples = samplesIn(delay, sampleTime);
    const whole = Math.floor(samples);
    const newer = hold(B, 1 - (samples - whole));
    const parts: [number, Matrix][] = [[whole, newer.B]];
    return samples > whole ? [...parts, [whole + 1, multiply(newer.A, hold(B, samples - whole).B)]] : parts;
  };
  for (const term of model.delayed ?? [{ delay: 0, B: model.B, D }]) {
    for (const [age, B] of split(term.B, term.delay)) addTap(age, B, noD);
    addTap(Math.max(0, Math.ceil(samplesIn(term.delay, sampleTime)) - 1), noB, term.D);
  }
  const all = hold(blocks([[model.B, E]]));
  const pushes = block(all.B, 0, m, n, width(E));
  const late = model.delayedDisturbances?.flatMap(({ E, delay }) => split(E, delay)) ?? [[0, pushes]];
  return {
    A: all.A,
    B: block(all.B, 0, 0, n, m),
    C,
    D,
    E: pushes,
    disturbanceTaps: late.map(([age, E]) => ({ age, E })),
    f: all.f,
    offset: model.offset ?? C.map(() => 0),
    taps: taps.size > 0 ? [...taps.values()].sort((a, b) => a.age - b.age) : [{ age: 0, B: noB, D: noD }],
  };
}

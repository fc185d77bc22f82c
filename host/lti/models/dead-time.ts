// A model's dead time, for the functions that need it as terms or as states.
import { checkVector } from '../checks.js';
import { delayedByInput, sampledPlant, samplesIn } from './delay.js';
import { c2d as withoutDelay, type Discretization } from './discretize.js';
import { LtiError, SampleTimeError } from '../errors.js';
import { maxAbs, range, scale, width, zeros, type Matrix } from '../numeric/matrix.js';
import {
  asMatrices,
  delayFree,
  hasDelay,
  stateSpace,
  type DelayedTerm,
  type Linear,
  type Model,
  type StateSpace,
} from './model.js';

/** The matrices are dense, so they grow with the square of this. */
const MOST_STATES = 1000;

/** The parts of B and D by their dead time. A model without any has one. */
export function termsOf(model: Linear): readonly DelayedTerm[] {
  const { B, D, dt } = delayFree(model);
  const { delay = 0, delayed } = asMatrices(model);
  const delays = typeof delay === 'number' ? new Array<number>(width(B)).fill(delay) : delay;
  checkVector('delay', delays, width(B));
  if (delays.some((seconds) => seconds < 0)) throw new LtiError('delay', 'cannot be negative');
  if (dt > 0 && !delays.every((seconds) => Number.isInteger(samplesIn(seconds, dt))))
    throw new SampleTimeError('delay', `must be whole samples of ${dt} s in a discrete model`);
  return delayed ?? delayedByInput(B, D, delays) ?? [{ delay: 0, B, D }];
}

/** The model less the dead time that all the paths from an input share, which moves no pole or zero. */
export function withoutCommonDelay(model: Linear): Model {
  const system = delayFree(model);
  const terms = termsOf(model);
  const parts = range(width(system.B)).flatMap((j) => {
    const only = (M: Matrix): Matrix => M.map((row) => row.map((value, k) => (k === j ? value : 0)));
    const own = terms
      .map(({ B, D, delay }) => ({ delay, B: only(B), D: only(D) }))
      .filter(({ B, D }) => maxAbs([...B, ...D]) > 0);
    const least = Math.min(...own.map(({ delay }) => delay));
    return own.map((term) => ({ ...term, delay: term.delay - least }));
  });
  return parts.some(({ delay }) => delay > 0) ? { ...system, delayed: parts } : system;
}

/** The model by zero-order hold, unless it is discrete already, with dead times of whole samples. */
export function sampledWithDelay(model: Linear, dt: number): Model {
  const system = delayFree(model);
  if (system.dt > 0) return asMatrices(model);
  const terms = termsOf(model);
  const { A, B, C, D, f, taps } = sampledPlant({ ...system, delayed: terms, continuous: true }, dt);
  const [noB, noD] = [scale(B, 0), scale(D, 0)];
  const delayed = [
    ...taps.map(({ age, B }) => ({ delay: age * dt, B, D: noD })),
    ...terms.map(({ delay, D }) => ({ delay: Math.ceil(samplesIn(delay, dt)) * dt, B: noB, D })),
  ];
  return { A, B, C, D, f, dt, delayed };
}

/** A discrete model, with a state after its own for each past input that it needs. */
function withPastInputs(model: Linear): StateSpace {
  const plant = delayFree(model);
  const { dt } = plant;
  const [n, m] = [plant.A.length, width(plant.B)];
  const taps = termsOf(model).map(({ delay, B, D }) => ({ age: samplesIn(delay, dt), gains: [...B, ...D] }));
  const oldest = range(m).map((j) =>
    Math.max(0, ...taps.map(({ age, gains }) => (gains.some((row) => row[j]) ? age : 0))),
  );
  const starts = range(m + 1).map((j) => oldest.slice(0, j).reduce((sum, ages) => sum + ages, n));
  const size = starts[m];
  if (size > MOST_STATES)
    throw new LtiError(
      'delay',
      `needs ${size} states at ${dt} s a sample, where the limit is ${MOST_STATES}`,
    );

  // The rows of [A B; C D]. Input j of `age` samples ago has this column.
  const columnOf = (j: number, age: number): number => (age === 0 ? size + j : starts[j] + age - 1);
  const [next, outputs] = [zeros(size, size + m), zeros(plant.C.length, size + m)];
  const rows = [...next.slice(0, n), ...outputs];
  [...plant.A, ...plant.C].forEach((row, i) => rows[i].splice(0, n, ...row));
  for (const { age, gains } of taps)
    gains.forEach((row, i) => row.forEach((gain, j) => gain && (rows[i][columnOf(j, age)] += gain)));
  oldest.forEach((ages, j) => range(ages).forEach((age) => (next[starts[j] + age][columnOf(j, age)] = 1)));
  const [[A, B], [C, D]] = [next, outputs].map((M) => [
    M.map((row) => row.slice(0, size)),
    M.map((row) => row.slice(size)),
  ]);
  return { A, B, C, D, f: next.map((_, i) => plant.f[i] ?? 0), dt };
}

/** A checked copy, with a discrete model's dead time as states. */
export const realised = (model: Linear): StateSpace =>
  delayFree(model).dt > 0 && hasDelay(model) ? withPastInputs(model) : stateSpace(model);

/**
 * The discrete form of a continuous model. Zero-order hold is exact for inputs held between samples, whatever the
 * dead time, which becomes states. Tustin and backward Euler change C and D, and with them the meaning of the state.
 */
export function c2d(model: Linear, sampleTime: number, method: Discretization = 'zoh'): StateSpace {
  const discrete = withoutDelay(delayFree(model), sampleTime, method);
  if (!hasDelay(model)) return discrete;
  if (method !== 'zoh') throw new LtiError('method', 'must be zoh for a model with dead time');
  return withPastInputs(sampledWithDelay(model, sampleTime));
}

// Time vectors and reference trajectories. A trajectory has a row a sample, as a scenario's references do.
import { checkMatrix, checkSampleTime, checkVector } from '../checks.js';
import { DurationError, LtiError } from '../errors.js';
import type { Matrix } from '../numeric/matrix.js';

const MAX_SAMPLES = 10_000_000;

/** One value, or one for each component. */
export type Level = number | number[];

/** 0, sampleTime, 2 sampleTime, ... up to and including `duration`, in seconds. */
export function timeVector(duration: number, sampleTime: number): number[] {
  checkSampleTime('sampleTime', sampleTime);
  checkDuration('duration', duration);
  const length = Math.floor((duration / sampleTime) * (1 + 1e-12)) + 1;
  if (length > MAX_SAMPLES) {
    throw new DurationError('duration', `is ${length} samples, but at most ${MAX_SAMPLES} are allowed`);
  }
  return Array.from({ length }, (_, k) => k * sampleTime);
}

function checkDuration(name: string, seconds: number): void {
  if (!(Number.isFinite(seconds) && seconds > 0)) {
    throw new DurationError(name, `must be a positive number of seconds, not ${seconds}`);
  }
}

/** t >= edge, even where rounding has put the sample at the edge just before it. */
const reached = (t: number, edge: number): boolean => t >= edge - 1e-12 * Math.abs(edge);

function trajectory(time: number[], level: Level, start: number, shape: (t: number) => number): Matrix {
  const levels = [level].flat();
  checkVector('time', time);
  checkVector('level', levels);
  if (!Number.isFinite(start)) throw new LtiError('start', `must be a number of seconds, not ${start}`);
  return time.map((t) => levels.map((value) => (reached(t, start) ? value * shape(t) + 0 : 0)));
}

/** 0, then `level` from `start`. */
export const stepSignal = (time: number[], level: Level = 1, start = 0): Matrix =>
  trajectory(time, level, start, () => 1);

/** 0, then rising by `slope` a second from `start`. */
export const rampSignal = (time: number[], slope: Level = 1, start = 0): Matrix =>
  trajectory(time, slope, start, (t) => Math.max(0, t - start));

/** `level` for `width` seconds from `start`, and otherwise 0. */
export function pulseSignal(time: number[], level: Level, start: number, width: number): Matrix {
  checkDuration('width', width);
  return trajectory(time, level, start, (t) => (reached(t, start + width) ? 0 : 1));
}

/** `level` for the first half of each period, and its negative for the second. */
export function squareSignal(time: number[], level: Level, period: number): Matrix {
  checkDuration('period', period);
  return trajectory(time, level, 0, (t) => (Math.floor(((2 * t) / period) * (1 + 1e-12)) % 2 === 0 ? 1 : -1));
}

/** level sin(2 pi t / period + phase) */
export function sineSignal(time: number[], level: Level, period: number, phase = 0): Matrix {
  checkDuration('period', period);
  if (!Number.isFinite(phase)) throw new LtiError('phase', `must be a number of radians, not ${phase}`);
  return trajectory(time, level, 0, (t) => Math.sin((2 * Math.PI * t) / period + phase));
}

/** Straight lines through `points`, a row for each of the rising `times`. The first and the last hold. */
export function waypointSignal(time: number[], times: number[], points: Matrix): Matrix {
  checkVector('time', time);
  checkVector('times', times);
  checkMatrix('points', points, times.length);
  if (times.some((t, i) => t <= times[i - 1])) throw new LtiError('times', 'must rise');
  return time.map((t) => {
    const next = times.findIndex((edge) => edge > t);
    if (next <= 0) return [...points[next === 0 ? 0 : points.length - 1]];
    const share = (t - times[next - 1]) / (times[next] - times[next - 1]);
    return points[next - 1].map((value, j) => value + share * (points[next][j] - value));
  });
}

// Puts a log's rows on an even grid in time, and takes out readings that cannot be true.
import { quantile } from './statistics.js';

/** Over a gap of more samples than this, the inputs cannot be taken to have held. */
const LONGEST_GAP = 50;

/**
 * For each sample of the longest unbroken stretch, the row that holds it, or -1. `times` are `step` apart where no
 * row is missing. A stretch ends at a long gap, and where the clock starts again.
 */
export function evenRows(times: readonly number[], step: number): number[] {
  let longest: number[] = [];
  let stretch: number[] = [];
  let last = NaN;
  // A row that comes late is often followed by one that comes early, and then none is missing.
  const lateness = (row: number, at: number): number => (times[row + at] - last) / step - 1 - at;
  times.forEach((time, row) => {
    const late = lateness(row, 0);
    const missing = Math.round(Math.min(late, lateness(row, 1) || late)) || 0;
    if (missing > LONGEST_GAP || late < -2) stretch = [];
    else for (let i = 0; i < missing; i++) stretch.push(-1);
    stretch.push(row);
    if (stretch.length > longest.length) longest = stretch;
    last = Number.isNaN(time) ? last + step : time;
  });
  return longest;
}

/** The rows where one reading leaps out of the signal's range and back, as a sensor's error code does. */
export function spikes(values: readonly number[]): number[] {
  const [low, high] = [0.02, 0.98].map((share) => quantile(values, share));
  const size = high - low;
  const isWild = (k: number): boolean => values[k] > high + size || values[k] < low - size;
  const isAlone = (k: number): boolean =>
    [k - 1, k + 1].every((near) => !(Math.abs(values[near] - values[k]) < size));
  return size > 0 ? values.flatMap((_, k) => (isWild(k) && isAlone(k) ? k : [])) : [];
}

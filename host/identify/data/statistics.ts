// Summaries of a series in which NaN marks a missing sample.

export function mean(values: ArrayLike<number>, of = (value: number): number => value): number {
  let [sum, count] = [0, 0];
  for (let k = 0; k < values.length; k++) {
    if (Number.isNaN(values[k])) continue;
    sum += of(values[k]);
    count++;
  }
  return sum / count;
}

export const rootMeanSquare = (values: ArrayLike<number>): number => Math.sqrt(mean(values, (v) => v * v));

export function deviation(values: ArrayLike<number>): number {
  const centre = mean(values);
  return Math.sqrt(mean(values, (value) => (value - centre) ** 2));
}

export interface Span {
  readonly low: number;
  readonly high: number;
  readonly size: number;
}

export function span(values: readonly number[]): Span {
  const low = values.reduce((least, value) => (value < least ? value : least), Infinity);
  const high = values.reduce((most, value) => (value > most ? value : most), -Infinity);
  return { low, high, size: high - low };
}

/** The value that this share of the others lie below. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  return sorted[Math.round(share * (sorted.length - 1))] ?? NaN;
}

/** Each missing sample takes the last value before it, or the first there is. */
export function held(values: readonly number[]): number[] {
  let last = values.find((value) => !Number.isNaN(value)) ?? 0;
  return values.map((value) => (last = Number.isNaN(value) ? last : value));
}

/** With a mean of 0 and a deviation of 1. */
export function standardised(values: readonly number[]): number[] {
  const [centre, size] = [mean(values), deviation(values) || 1];
  return values.map((value) => (value - centre) / size);
}

export const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

/** The first of the items with the least cost. */
export function least<T>(items: readonly T[], cost: (item: T) => number): T {
  const costs = items.map(cost).map((value) => (Number.isNaN(value) ? Infinity : value));
  return items[costs.indexOf(Math.min(...costs))];
}

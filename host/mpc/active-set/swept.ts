// The swept form: tables for every row, and the Gram matrix of a pool of them.
import type { Arithmetic } from '../../../shared/mpc/active-set/arithmetic.js';
import { SweptPredictor } from '../../../shared/mpc/active-set/predictor.js';
import type { SweepsPlan } from '../../../shared/mpc/active-set/sweeps.js';
import { SweptRows, type SweptPlan } from '../../../shared/mpc/active-set/swept-rows.js';
import type { Sets } from '../problem/sets.js';
import type { RowsFactory } from './condensed.js';
import type { Row } from './rows.js';
import { gramOf, indices, rowTablesOf, stored } from './tables.js';

/** Numbers distinct values in the order that they come. */
class Distinct<T> {
  readonly values: T[] = [];
  private readonly numbers = new Map<string, number>();

  numberOf(value: T): number {
    const key = String(value);
    if (!this.numbers.has(key)) this.numbers.set(key, this.values.push(value) - 1);
    return this.numbers.get(key) ?? 0;
  }
}

/** The rows for a pool: the first inputs', then the most `used`, then the earliest, with inputs ahead of states. */
export function poolOf(
  rows: readonly Row[],
  inputs: number,
  size: number,
  used: readonly number[] = [],
): number[] {
  const rank = (i: number): number[] => [
    Number(i >= inputs),
    i < inputs ? i : -(used[i] ?? 0),
    rows[i].step * (rows[i].actuator ? 1 : 2),
  ];
  const ranked = rows.map((_, i) => ({ i, keys: rank(i) }));
  ranked.sort((a, b) => a.keys.reduce((order, key, at) => order || key - b.keys[at], 0));
  return ranked.slice(0, size).map(({ i }) => i);
}

export function swept(
  sweeps: SweepsPlan,
  rows: readonly Row[],
  pool: readonly number[],
  arithmetic: Arithmetic,
  predictions = false,
): RowsFactory {
  const [directions, limits] = [new Distinct<readonly number[]>(), new Distinct<number>()];
  const directionNumbers = rows.map(({ direction }) => directions.numberOf(direction));
  const limitNumbers = rows.map((row) => row.limits.map((limit) => limits.numberOf(limit)));
  const terms = directions.values.map((direction) =>
    direction.flatMap((value, cell) => (value === 0 ? [] : [{ value, cell }])),
  );
  let count = 0;
  const plan: Omit<SweptPlan, 'live' | 'limits' | 'places' | 'weights'> = {
    ...rowTablesOf(rows, sweeps.inputs, arithmetic),
    sweeps,
    steps: indices(rows.map(({ step }) => step)),
    directions: indices(directionNumbers),
    scales: Float64Array.from(rows, ({ scale }) => scale),
    firstTerms: Int32Array.from([[], ...terms], ({ length }) => (count += length)),
    cells: Int32Array.from(terms.flat(), ({ cell }) => cell),
    coefficients: Float64Array.from(terms.flat(), ({ value }) => value),
    mostTerms: terms.reduce((most, { length }) => Math.max(most, length), 0),
    pool: Int32Array.from(pool),
    gram: stored(
      arithmetic,
      gramOf(
        sweeps,
        pool.map((i) => rows[i]),
      ),
    ),
  };
  const limitsFor = (sets: Sets): Pick<SweptPlan, 'live' | 'limits' | 'places'> => {
    const live = sets.live.map(({ parameter }) => parameter.values);
    let end = limits.values.length;
    const starts = live.map(({ length }) => (end += length) - length);
    const places = rows.flatMap((row, i) =>
      limitNumbers[i].map((number, side) => {
        const place = row.live[side];
        return place ? starts[place.field] + place.at : number;
      }),
    );
    return {
      live,
      places: indices(places),
      limits: Float64Array.from([...limits.values, ...live.flatMap((values) => [...values])]),
    };
  };
  return (solver, budget, sets, weights) => {
    const made = new SweptRows({ ...plan, weights, ...limitsFor(sets) }, solver, budget);
    if (predictions)
      made.predictor = new SweptPredictor(
        made,
        Float64Array.from(rows, ({ soft, size }) => (soft ? Infinity : size < Infinity ? size : 1)),
      );
    return made;
  };
}

// What both forms of the rows store alike.
import type { Indices, Numbers } from '../../../shared/kernels/dot.js';
import type { Arithmetic } from '../../../shared/mpc/active-set/arithmetic.js';
import { DIAGONAL, type RowMatrixPlan, type RowTables } from '../../../shared/mpc/active-set/plan.js';
import { Sweeps, type SweepsPlan } from '../../../shared/mpc/active-set/sweeps.js';
import { dot, range } from '../../lti/numeric/matrix.js';
import { elasticitiesOf, type Row } from './rows.js';

/** Values within ±1, as the arithmetic stores them. */
export function stored({ fixedPoint, one, array }: Arithmetic, values: ArrayLike<number>): Numbers {
  return array(values.length).map((_, i) => (fixedPoint ? Math.round(values[i] * one) : values[i]));
}

export const indices = (values: number[]): Indices =>
  (values.every((value) => value < 2 ** 15) ? Int16Array : Int32Array).from(values);

export function rowTablesOf(
  rows: readonly Row[],
  inputs: number,
  arithmetic: Arithmetic,
): Omit<RowTables, 'weights'> {
  return {
    inputUnits: range(inputs).map((j) => 1 / rows[j].scale),
    elasticities: stored(arithmetic, elasticitiesOf(rows)),
    earlier: indices(rows.map(({ earlier }) => earlier)),
  };
}

/** The unknowns that can move a row: those up to its own step. */
export const lengthOf = ({ inputs, controlHorizon }: SweepsPlan, { step }: Row): number =>
  Math.min(step + 1, controlHorizon) * inputs;

/** M, with no columns for the slacks. */
function matrixOf(plan: SweepsPlan, rows: readonly Row[]): Float64Array[] {
  const sweeps = new Sweeps(plan);
  return rows.map((row) => {
    const { step, direction, scale } = row;
    const gradient = new Float64Array(sweeps.length + plan.inputs);
    gradient.set(
      direction.map((value) => value * scale),
      step * direction.length,
    );
    sweeps.backward(sweeps.correction, gradient, step);
    return sweeps.correction.slice(0, lengthOf(plan, row));
  });
}

export function rowMatrixOf(plan: SweepsPlan, rows: readonly Row[], arithmetic: Arithmetic): RowMatrixPlan {
  const M = matrixOf(plan, rows);
  let end = 0;
  return {
    values: stored(
      arithmetic,
      M.flatMap((row) => [...row]),
    ),
    starts: Int32Array.from([[], ...M], ({ length }) => (end += length)),
    width: M.reduce((most, { length }) => Math.max(most, length), 0),
  };
}

/** M M'. A soft row's slack makes up the rest of its diagonal. */
export function gramOf(plan: SweepsPlan, rows: readonly Row[]): Float64Array {
  const M = matrixOf(plan, rows);
  const count = rows.length;
  const gram = new Float64Array(count * count);
  for (let i = 0; i < count; i++) {
    for (let j = 0; j <= i; j++)
      gram[i * count + j] = gram[j * count + i] =
        M[i].length < M[j].length ? dot(M[i], M[j]) : dot(M[j], M[i]);
    if (rows[i].soft) gram[i * count + i] = DIAGONAL;
  }
  return gram;
}

/** The bytes of every typed array that `value` leads to, each counted once. A float takes 8. */
export function bytesIn(value: unknown, seen = new Set<unknown>()): number {
  if (typeof value !== 'object' || value === null || seen.has(value)) return 0;
  seen.add(value);
  return ArrayBuffer.isView(value)
    ? value.byteLength
    : Object.values(value).reduce((sum: number, part) => sum + bytesIn(part, seen), 0);
}

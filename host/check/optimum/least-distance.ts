// The shortest z with rows z <= bounds, by quadprog (Goldfarb and Idnani), whose answer is checked here.
import { solveQP } from 'quadprog';
import { apply, dot, range, transpose, type Matrix } from '../../lti/numeric/matrix.js';

export type Shortest = { readonly z: number[]; readonly multipliers: number[] } | 'infeasible' | 'unsolved';

/** quadprog takes a row for dependent if less than 4e-8 of it is new. Rows this long make that 4e-12. */
const ROW_LENGTH = 1e4;
/** The optimality conditions must hold to this share of the terms in them. */
const CERTIFIED = 1e-10;
/** quadprog has no limit of its own. It needs about one pass for each row that ends up active. */
const PASSES_A_ROW = 20;

const lengthOf = (v: readonly number[]): number => Math.sqrt(dot(v, v));

class Cycling extends Error {}

/** An orthonormal basis that spans the unit rows, by Gram-Schmidt done twice. */
function basisOf(rows: Matrix): Matrix {
  const basis: Matrix = [];
  for (const row of rows.map((given) => [...given])) {
    for (const other of [...basis, ...basis]) {
      const along = dot(row, other);
      for (let j = 0; j < row.length; j++) row[j] -= along * other[j];
    }
    const length = lengthOf(row);
    if (length > 8 * Number.EPSILON) basis.push(row.map((value) => value / length));
  }
  return basis;
}

/** For unit rows, and bounds of which the least is -1. */
function byQuadprog(rows: Matrix, bounds: number[]): Shortest {
  const size = rows[0].length;
  // quadprog counts from 1.
  const [unit, normals] = [size, rows.length].map((columns) =>
    range(size + 1).map(() => new Float64Array(columns + 1)),
  );
  unit.forEach((row, j) => (row[j] = 1));
  rows.forEach((row, i) => row.forEach((value, j) => (normals[j + 1][i + 1] = -ROW_LENGTH * value)));
  const limits = [0, ...bounds.map((bound) => -ROW_LENGTH * bound)];
  // Every pass reads the first bound, which is the only place to stop one that cycles.
  let reads = PASSES_A_ROW * (rows.length + 1);
  Object.defineProperty(limits, 1, {
    get() {
      if (reads-- < 0) throw new Cycling();
      return -ROW_LENGTH * bounds[0];
    },
  });
  try {
    const { solution, Lagrangian, message } = solveQP(
      unit,
      new Float64Array(size + 1),
      normals,
      limits,
      0,
      [0, 1],
    );
    if (message) return 'infeasible';
    return { z: solution.slice(1), multipliers: Lagrangian.slice(1).map((value) => ROW_LENGTH * value) };
  } catch (error) {
    if (error instanceof Cycling) return 'unsolved';
    throw error;
  }
}

/** Whether z keeps the bounds, and is held where it is only by rows that it touches. */
export function isOptimal(rows: Matrix, bounds: number[], z: number[], multipliers: number[]): boolean {
  const slack = CERTIFIED * lengthOf(z);
  const multiplierTolerance =
    slack + CERTIFIED * multipliers.reduce((sum, value) => sum + Math.abs(value), 0);
  const pushes = apply(transpose(rows), multipliers);
  return (
    rows.every((row, i) => {
      const excess = dot(row, z) - bounds[i];
      return (
        excess <= slack && multipliers[i] >= -multiplierTolerance && (multipliers[i] <= 0 || excess >= -slack)
      );
    }) && z.every((value, j) => Math.abs(value + pushes[j]) <= multiplierTolerance)
  );
}

/** No row is 0, and z = 0 breaks a bound. The multipliers say only which rows are active. */
export function leastDistance(given: Matrix, givenBounds: number[]): Shortest {
  const lengths = given.map(lengthOf);
  const rows = given.map((row, i) => row.map((value) => value / lengths[i]));
  const distances = givenBounds.map((bound, i) => bound / lengths[i]);
  const unit = -distances.reduce((least, value) => Math.min(least, value));
  if (!(unit > 0 && unit < Infinity)) return 'unsolved';
  const bounds = distances.map((distance) => distance / unit);
  // The answer lies in the span of the rows, which on a long horizon is far smaller than z.
  const basis = 2 * rows.length < rows[0].length ? basisOf(rows) : undefined;
  const found = byQuadprog(basis ? rows.map((row) => apply(basis, row)) : rows, bounds);
  if (typeof found === 'string') return found;
  const { multipliers } = found;
  const z = basis ? apply(transpose(basis), found.z) : found.z;
  return isOptimal(rows, bounds, z, multipliers)
    ? { z: z.map((value) => value * unit), multipliers }
    : 'unsolved';
}

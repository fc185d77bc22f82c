// What a model does from its inputs to its outputs: its steady-state gain, zeros and transfer functions.
import { clearColumn, largestIn, trackedRows, take, takeRow, type Row } from '../numeric/cancellation.js';
import { realised, withoutCommonDelay } from './dead-time.js';
import { DimensionError, LtiError } from '../errors.js';
import {
  apply,
  blocks,
  dot,
  eigenvalues,
  identity,
  range,
  transpose,
  width,
  zeros as blank,
} from '../numeric/matrix.js';
import type { Complex, Matrix } from '../numeric/matrix.js';
import { delayFree, hasDelay, type Linear, type StateSpace, type TransferFunction } from './model.js';

/**
 * Solves s E x = A x + B(1 / s) u for x, where E starts as I, by Luenberger's shuffle. Returns a row for each
 * state, [I, E, B0, B1, ...], scaled so that x = s E x - (B0 + B1 / s + ...) u.
 */
function shuffled({ A, B, dt }: StateSpace): Row[] {
  const [n, m] = [A.length, width(B)];
  const rows = trackedRows(blocks([[A, identity(n), B]]));
  if (dt > 0) rows.forEach((row, i) => take(row, i, 1, 1));
  const solved = new Map<number, Row>();
  for (let open = rows; open.length > 0;) {
    const [pivot, column] = largestIn(open, 0, n) ?? [];
    if (pivot && column !== undefined) {
      clearColumn(rows, pivot, column);
      solved.set(column, pivot);
      open = open.filter((row) => row !== pivot);
      continue;
    }
    // The rows that are left are integrators: s E x = B u, which is 0 = -E x + B u / s.
    for (const row of rows) {
      for (const list of [row.values, row.sizes]) {
        if (!open.includes(row)) list.push(...blank(1, m)[0]);
        else {
          const E = list.slice(n, 2 * n).map((value) => (list === row.values ? -value : value));
          list.splice(0, 2 * n, ...E, ...blank(1, n + m)[0]);
        }
      }
    }
    for (const [column, row] of solved) clearColumn(open, row, column);
    if (rows[0].values.length > 2 * n + (n + 1) * m)
      throw new LtiError('A', 'is too ill-conditioned for a gain');
  }
  return range(n).map((i) => {
    const { values, sizes } = solved.get(i) as Row;
    return {
      values: values.map((v) => v / values[i]),
      sizes: sizes.map((size) => size / Math.abs(values[i])),
    };
  });
}

/**
 * The gain at zero frequency: a row an output, and a column an input. It is ±Infinity only where an integrator
 * lies between the two. An unstable model has one too, although it never settles there.
 */
export function dcgain(model: Linear): Matrix {
  const system = delayFree(model);
  const [n, m] = [system.A.length, width(system.B)];
  const rows = shuffled(system);
  const gain = blank(system.C.length, m);
  // The terms of x and y in 1 / s^k, from the highest k down.
  let x = trackedRows(blank(n, m));
  for (let at = rows[0].values.length - m; at >= 2 * n; at -= m) {
    const higher = x;
    x = rows.map(({ values, sizes }) => {
      const row = { values: values.slice(at, at + m).map((value) => -value), sizes: sizes.slice(at, at + m) };
      higher.forEach((other, k) => takeRow(row, other, -values[n + k], sizes[n + k]));
      return row;
    });
    const isConstant = at === 2 * n;
    trackedRows(isConstant ? system.D : blank(gain.length, m)).forEach((y, i) => {
      x.forEach((other, k) => takeRow(y, other, -system.C[i][k]));
      y.values.forEach((value, j) => (gain[i][j] ||= (isConstant ? value : value && value * Infinity) + 0));
    });
  }
  return gain;
}

const transposed = (rows: Row[]): Row[] =>
  range(rows[0]?.values.length ?? 0).map((j) => ({
    values: rows.map(({ values }) => values[j]),
    sizes: rows.map(({ sizes }) => sizes[j]),
  }));

/** Where [A - s I, B; C, D] loses rank. Outputs held at 0 fix one input or state after another, until A is left. */
function invariantZeros({ A, B, C, D, dt }: StateSpace): Complex[] {
  let n = A.length;
  let rows = trackedRows(
    blocks([
      [A, B],
      [C, D],
    ]),
  );
  // A fast-sampled A is near I, and all that matters is the difference.
  const shift = dt > 0 && A.every((row, i) => Math.abs(row[i] - 1) < 0.5) ? 1 : 0;
  rows.slice(0, n).forEach((row, i) => take(row, i, shift, shift));
  while (n > 0) {
    const [outputs, columns] = [rows.slice(n), rows[0].values.length];
    const found = largestIn(outputs, n, columns) ?? largestIn(outputs, 0, n);
    if (!found) {
      if (!largestIn(rows, n, columns)) break;
      rows = transposed(rows);
      continue;
    }
    const [pivot, column] = found;
    if (column < n) {
      // An output that fixes a state is replaced by its derivative, which must be 0 too.
      const [derivative] = trackedRows(blank(1, columns));
      range(n).forEach((k) => takeRow(derivative, rows[k], -pivot.values[k], pivot.sizes[k]));
      rows = [...rows.filter((_, i) => i !== column), derivative];
      n--;
    }
    clearColumn(rows, pivot, column);
    rows = rows.filter((row) => row !== pivot);
    for (const { values, sizes } of rows) for (const list of [values, sizes]) list.splice(column, 1);
  }
  if (n === 0) return [];
  return eigenvalues(rows.slice(0, n).map(({ values }) => values.slice(0, n))).map(([re, im]) => [
    re + shift,
    im,
  ]);
}

/** The invariant zeros, as [re, im], for any number of inputs and outputs. They include what cancels a pole. */
export function zeros(model: Linear): Complex[] {
  const rest = withoutCommonDelay(model);
  if (hasDelay(rest) && delayFree(rest).dt === 0)
    throw new LtiError(
      'delay',
      'differs between the paths from one input, which gives zeros without end: use c2d first',
    );
  const all = invariantZeros(realised(rest));
  // States that hold past inputs add zeros at 0, which are the dead time itself.
  return hasDelay(rest) ? all.filter((z) => Math.hypot(...z) > 0) : all;
}

/** The real polynomial with these roots, and a leading 1. */
function withRoots(roots: Complex[]): number[] {
  const factors = roots.flatMap(([re, im]) =>
    im < 0 ? [] : [im > 0 ? [1, -2 * re, re * re + im * im] : [1, -re]],
  );
  return factors.reduce(
    (p, factor) =>
      range(p.length + factor.length - 1).map((i) =>
        factor.reduce((sum, c, k) => sum + c * (p[i - k] ?? 0), 0),
      ),
    [1],
  );
}

function chosen(name: string, index: number | undefined, count: number): number {
  if (index === undefined && count === 1) return 0;
  if (index !== undefined && range(count).includes(index)) return index;
  throw new DimensionError(name, `must say which one, from 0 to ${count - 1}, but is ${index}`);
}

/** The transfer function from one input to one output, with nothing cancelled. A model with one of each needs no more. */
export function ss2tf(
  model: Linear,
  output?: number,
  input?: number,
): TransferFunction & { readonly dt: number } {
  const { A, B, C, D, f, dt } = realised(model);
  const [i, j] = [chosen('output', output, C.length), chosen('input', input, width(B))];
  const roots = invariantZeros({ A, B: B.map((row) => [row[j]]), C: [C[i]], D: [[D[i][j]]], f, dt });
  // The leading coefficient is the first Markov parameter that is not 0.
  let [lead, x] = [D[i][j], transpose(B)[j]];
  for (let k = roots.length; k < A.length; k++, x = apply(A, x)) lead = dot(C[i], x);
  const num = lead === 0 ? [0] : withRoots(roots).map((value) => lead * value + 0);
  return { num, den: withRoots(eigenvalues(A)), dt };
}

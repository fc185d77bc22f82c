import { Matrix, pseudoInverse, SingularValueDecomposition } from 'ml-matrix';
import { expect, test } from 'vitest';
import {
  diag,
  flatten,
  identity,
  multiply,
  scale,
  tabulate,
  transpose,
  unflatten,
} from '../../host/lti/numeric/matrix.js';
import { Bidiagonal, Svd } from '../../shared/linalg/index.js';
import { expectClose, forMatrices, written } from './helpers.js';

function expectFactors(A, U, D, Vt) {
  expectClose(multiply(U, D, Vt), A);
  expectClose(multiply(transpose(U), U), identity(D.length));
  expectClose(multiply(Vt, transpose(Vt)), identity(D.length));
}

function checkedSvd(A) {
  const [rows, columns] = [A.length, A[0].length];
  const svd = new Svd(rows, columns);
  const k = svd.values.length;
  expect(svd.factor(flatten(A))).toBe(true);
  expectFactors(A, unflatten(svd.u, rows, k), diag([...svd.values]), unflatten(svd.vt, k, columns));
  return svd;
}

test('the bidiagonal form is upper or lower by shape, and gives the matrix back', () => {
  forMatrices(300, ({ A, a, rows, columns, full }) => {
    const form = new Bidiagonal(rows, columns);
    expect(form.factor(a)).toBe(true);
    expect(form.isUpper).toBe(rows >= columns);
    const D = written(full, full, (out) => form.getD(out));
    const upper = tabulate(full, full, (i, j) =>
      j === i ? form.diagonal[i] : j === i + 1 ? form.offDiagonal[i] : 0,
    );
    expect(D).toEqual(form.isUpper ? upper : transpose(upper));
    const U = written(rows, full, (out) => form.getU(out));
    expectFactors(
      A,
      U,
      D,
      written(full, columns, (out) => form.getVt(out)),
    );
  });
});

test('singular values, rank and pseudo-inverse agree with ml-matrix', () => {
  forMatrices(1000, ({ A, unit, rows, columns, full, rank, size }) => {
    const svd = checkedSvd(A);
    const expected = new SingularValueDecomposition(A, { autoTranspose: true }).diagonal.slice(0, full);
    expectClose(svd.values, expected);
    expect(svd.rank()).toBe(rank);
    if (rank === full) expect(svd.conditionNumber() / (expected[0] / expected[full - 1])).toBeCloseTo(1, 8);
    const inverse = written(columns, rows, (out) => svd.leastSquares(out, flatten(identity(rows)), rows));
    expectClose(scale(inverse, size), pseudoInverse(new Matrix(unit), 1e-12).to2DArray(), 1e-9);
  });
});

test('sparse and graded matrices, whose bidiagonal forms hold zeros, converge', () => {
  forMatrices(1000, ({ rows, columns, rng }) => {
    checkedSvd(tabulate(rows, columns, () => rng.pick([0, 0, 0, 1, -1])));
    checkedSvd(tabulate(rows, columns, () => rng.pick([0, 1, -1]) * 10 ** rng.integer(-20, 20)));
  });
});

test('extreme, zero and non-finite matrices', () => {
  expect(checkedSvd([[3e200, 4e200]]).values[0] / 5e200).toBeCloseTo(1, 14);
  const zero = checkedSvd([[0, 0]]);
  expect([zero.rank(), zero.conditionNumber()]).toEqual([0, Infinity]);
  expect(zero.factor([1, Infinity])).toBe(false);
  expect(zero.leastSquares(new Float64Array(2), [1])).toBe(false);
});

test.each([1e-305, 1e-300, 1e300])('the values are right at a scale of %s', (size) => {
  forMatrices(30, ({ unit, rows, columns, full }) => {
    const svd = new Svd(rows, columns);
    expect(svd.factor(flatten(scale(unit, size)))).toBe(true);
    const expected = new SingularValueDecomposition(unit, { autoTranspose: true }).diagonal.slice(0, full);
    expectClose(
      svd.values.map((value) => value / size),
      expected,
    );
  });
});

// Whole numbers, so that the coefficients are exact. Sixth differences are orthogonal to every quintic.
const quintic = tabulate(21, 6, (x, power) => x ** power);
const rough = quintic.map((_, x) => [1, -6, 15, -20, 15, -6, 1][x % 7]);
const yearly = quintic.map((_, t) => [1, 80 + 2 * t + (t % 3), 230000 + 21000 * t + 977 * (t % 5), 1950 + t]);

test.each([
  ["Wampler's quintic with falling coefficients", quintic, [1e5, 1e4, 1e3, 100, 10, 1], 0, 12],
  ["Wampler's quintic with a large residual", quintic, [1, 1, 1, 1, 1, 1], 1e4, 7],
  ["trends that are nearly collinear, as Longley's are", yearly, [-3e6, 15, -1 / 32, 1800], 0, 10.5],
])('least squares keeps the digits that QR does on %s', (_, A, x, noise, digits) => {
  const b = multiply(A, transpose([x])).map(([y], i) => y + noise * rough[i]);
  const svd = new Svd(A.length, x.length);
  svd.factor(flatten(A));
  const [found] = written(1, x.length, (out) => svd.leastSquares(out, b));
  expect(Math.max(...found.map((value, i) => Math.abs(value / x[i] - 1)))).toBeLessThan(10 ** -digits);
});

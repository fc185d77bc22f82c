import { determinant, Matrix, QrDecomposition } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import {
  flatten,
  identity,
  maxAbs,
  multiply,
  subtract,
  tabulate,
  transpose,
} from '../../host/lti/numeric/matrix.js';
import { PivotedQr, Qr } from '../../shared/linalg/index.js';
import { expectClose, forMatrices, randomMatrix, written } from './helpers.js';

describe.each([Qr, PivotedQr])('%o', (Form) => {
  function factored({ a, rows, columns }) {
    const qr = new Form(rows, columns);
    const before = a.slice();
    expect(qr.factor(a)).toBe(true);
    expect(a).toEqual(before);
    return qr;
  }

  test('Q is orthogonal, R is triangular, and their product is the permuted matrix', () => {
    forMatrices(200, (sample) => {
      const { A, rows, columns, full, rng } = sample;
      const qr = factored(sample);
      const Q = written(rows, full, (out) => qr.getQ(out));
      const R = written(full, columns, (out) => qr.getR(out));
      expect(R.flatMap((row, i) => row.slice(0, i)).filter(Boolean)).toEqual([]);
      expectClose(
        multiply(Q, R),
        tabulate(rows, columns, (i, j) => A[i][qr.permutation[j]]),
      );
      const square = written(rows, rows, (out) => qr.getQ(out, rows));
      expectClose(multiply(transpose(square), square), identity(rows));
      const B = randomMatrix(rng, rows, 2);
      expectClose(
        written(rows, 2, (out) => qr.multiplyQt(out, flatten(B), 2)),
        multiply(transpose(square), B),
      );
    });
  });

  test('least squares agrees with ml-matrix if tall, and is exact if wide', () => {
    forMatrices(200, (sample) => {
      const { A, rows, columns, full, rank, rng } = sample;
      if (rank < full) return;
      const B = randomMatrix(rng, rows, 2);
      const X = written(columns, 2, (out) => factored(sample).leastSquares(out, flatten(B), 2));
      if (rows < columns) expectClose(multiply(A, X), B, 1e-9);
      else expectClose(X, new QrDecomposition(A).solve(new Matrix(B)).to2DArray(), 1e-9);
    });
  });

  test('a square matrix is inverted, or is reported singular with nothing written', () => {
    const check = (sample) => {
      const { A, rows: n, rank } = sample;
      const qr = factored(sample);
      expect(qr.isInvertible()).toBe(rank === n);
      const x = new Float64Array(n * n).fill(1);
      expect(qr.solve(x, x)).toBe(rank === n);
      if (rank < n) {
        expect(qr.inverse(x)).toBe(false);
        expect(x.every((value) => value === 1)).toBe(true);
        return;
      }
      const inverse = written(n, n, (out) => qr.inverse(out));
      expectClose(multiply(A, inverse), identity(n), 1e-9);
      expectClose(
        x.slice(0, n),
        inverse.map((row) => row.reduce((sum, value) => sum + value)),
        1e-9,
      );
      expect(qr.determinant() / determinant(A)).toBeCloseTo(1, 9);
    };
    forMatrices(1000, check, { square: true });
  });

  test('bad input is reported', () => {
    const qr = new Form(2, 2);
    expect(qr.factor([1, 0, 0, NaN])).toBe(false);
    expect(qr.leastSquares(new Float64Array(2), [1, 1])).toBe(false);
    expect(qr.determinant()).toBeNaN();
    expect(() => qr.factor([1, 2, 3])).toThrow('a needs 4 elements, but has 3');
    expect(() => new Form(0, 2)).toThrow(/rows/);
  });
});

test('pivoting reveals the rank, and least squares then takes any matrix', () => {
  forMatrices(2000, ({ A, a, rows, columns, rank, size, rng }) => {
    const qr = new PivotedQr(rows, columns);
    qr.factor(a);
    expect(qr.rank()).toBe(rank);
    const B = randomMatrix(rng, rows, 1);
    const X = written(columns, 1, (out) => qr.leastSquares(out, flatten(B)));
    expect(maxAbs(multiply(transpose(A), subtract(multiply(A, X), B)))).toBeLessThan(1e-8 * size);
  });
});

test("Kahan's matrix is singular, though no diagonal element of R is small", () => {
  const n = 100;
  const kahan = tabulate(
    n,
    n,
    (i, j) => Math.sin(1.2) ** i * (j < i ? 0 : j > i ? -Math.cos(1.2) : 1 + 1e-9 * (n - i)),
  );
  const qr = new PivotedQr(n, n);
  qr.factor(flatten(kahan));
  expect(kahan[n - 1][n - 1]).toBeGreaterThan(1e-4);
  expect(qr.isInvertible()).toBe(false);
});

test('the zero matrix has rank 0', () => {
  const qr = new PivotedQr(2, 3);
  qr.factor(new Float64Array(6));
  expect(qr.rank()).toBe(0);
});

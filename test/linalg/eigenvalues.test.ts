import { EigenvalueDecomposition } from 'ml-matrix';
import { expect, test } from 'vitest';
import { eigenvalues, identity, maxAbs, multiply, tabulate } from '../../host/lti/numeric/matrix.js';
import { Eigenvalues } from '../../shared/linalg/index.js';
import { expectSameRoots, forMatrices } from './helpers.js';

function oracle(A) {
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(A);
  return realEigenvalues.map((re, i) => [re, imaginaryEigenvalues[i]]);
}

test('eigenvalues agree with ml-matrix, sorted, with conjugates adjacent', () => {
  const check = ({ A, size }) => {
    const values = eigenvalues(A);
    expectSameRoots(values, oracle(A), 1e-10 * size);
    values.forEach(([re, im], i) => {
      if (i > 0) expect(re).toBeLessThanOrEqual(values[i - 1][0]);
      if (im > 0) expect(values[i + 1]).toEqual([re, -im]);
    });
  };
  forMatrices(500, check, { square: true });
});

test('the units of the states do not matter', () => {
  const check = ({ unit, rows: n, rng }) => {
    const units = unit.map(() => 10 ** rng.integer(-12, 12));
    const scaled = tabulate(n, n, (i, j) => (unit[i][j] * units[j]) / units[i]);
    expectSameRoots(eigenvalues(scaled), oracle(unit), 1e-10);
  };
  forMatrices(300, check, { square: true });
});

test('sparse matrices, often defective, converge to values whose powers sum to the traces', () => {
  forMatrices(3000, ({ rows: n, rng }) => {
    const A = tabulate(n, n, () => rng.pick([0, 0, 0, 1, -1]));
    const values = eigenvalues(A);
    let power = identity(n);
    for (let k = 1; k <= 3; k++) {
      power = multiply(power, A);
      const trace = power.reduce((sum, row, i) => sum + row[i], 0);
      const sum = values.reduce(
        (s, [re, im]) => s + Math.hypot(re, im) ** k * Math.cos(k * Math.atan2(im, re)),
        0,
      );
      expect(Math.abs(sum - trace)).toBeLessThan(1e-11 * (1 + maxAbs(power)));
    }
  });
});

test.each([2, 3, 4, 7, 12])('a cycle of %i, on which the usual shifts stall, has the roots of unity', (n) => {
  const cycle = tabulate(n, n, (i, j) => Number((i + 1) % n === j));
  const roots = cycle.map((_, k) => [Math.cos((2 * Math.PI * k) / n), Math.sin((2 * Math.PI * k) / n)]);
  expectSameRoots(eigenvalues(cycle), roots, 1e-13);
});

test('a shuffled chain of integrators has its poles at exactly 1', () => {
  const order = [3, 0, 4, 1, 2];
  const A = tabulate(5, 5, (i, j) => (order[j] >= order[i] ? 0.01 ** (order[j] - order[i]) : 0));
  expect(eigenvalues(A)).toEqual(A.map(() => [1, 0]));
});

test('a matrix that is not finite is refused', () => {
  expect(new Eigenvalues(2).compute([1, NaN, 0, 1])).toBe(false);
});

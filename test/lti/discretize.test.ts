import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { c2d, expm, forcedResponse, ss, tf2ss } from '../../host/lti/index.js';
import {
  add,
  identity,
  inverse,
  multiply,
  scale,
  subtract,
  symmetrize,
  tabulate,
} from '../../host/lti/numeric/matrix.js';
import { expectClose, forMatrices, randomMatrix } from '../linalg/helpers.js';

test("the exponential of a symmetric matrix agrees with ml-matrix's eigenvectors", () => {
  const check = ({ unit, rng }) => {
    const A = scale(symmetrize(unit), 10 ** rng.between(-3, 1.5));
    const { eigenvectorMatrix: V, realEigenvalues } = new EigenvalueDecomposition(A, {
      assumeSymmetric: true,
    });
    const expected = V.mmul(Matrix.diag(realEigenvalues.map(Math.exp))).mmul(V.transpose());
    expectClose(expm(A), expected.to2DArray(), 1e-11);
  };
  forMatrices(100, check, { square: true });
});

test('e^A e^-A = I, in any units', () => {
  const check = ({ unit, rows: n, rng }) => {
    const units = unit.map(() => 10 ** rng.integer(-12, 12));
    const E = expm(tabulate(n, n, (i, j) => (unit[i][j] * units[j]) / units[i]));
    const unscaled = tabulate(n, n, (i, j) => (E[i][j] * units[i]) / units[j]);
    expectClose(multiply(unscaled, expm(scale(unit, -1))), identity(n), 1e-11);
  };
  forMatrices(100, check, { square: true });
});

test('zero-order hold of a falling body is exact, with gravity as the affine term', () => {
  const { A, B, f, dt } = c2d(
    {
      A: [
        [0, 1],
        [0, 0],
      ],
      B: [[0], [2]],
      f: [0, -10],
    },
    0.5,
  );
  expect([A.flat(), B.flat(), f, dt]).toEqual([[1, 0.5, 0, 1], [0.25, 1], [-1.25, -5], 0.5]);
});

test('zero-order hold keeps the slow mode of a stiff model', () => {
  const { A, B } = c2d(
    ss(
      [
        [-1e6, 0],
        [1e6, -1],
      ],
      [[1e6], [0]],
    ),
    1,
  );
  expect(A[1][1]).toBeCloseTo(Math.exp(-1), 9);
  expect(B[0][0]).toBeCloseTo(1, 12);
});

const transfer = ({ A, B, C, D }, at) =>
  add(multiply(C, inverse(subtract(scale(identity(A.length), at), A)), B), D);

test.each([
  ['euler', (z, T) => (z - 1) / T],
  ['backward_diff', (z, T) => (z - 1) / (z * T)],
  ['tustin', (z, T) => (2 * (z - 1)) / ((z + 1) * T)],
  ['bilinear', (z, T) => (2 * (z - 1)) / ((z + 1) * T)],
])('%s substitutes for s in the transfer function', (method, s) => {
  const check = ({ unit, rows: n, rng }) => {
    const model = ss(unit, randomMatrix(rng, n, 2), randomMatrix(rng, 3, n), randomMatrix(rng, 3, 2));
    expectClose(transfer(c2d(model, 0.1, method), 3), transfer(model, s(3, 0.1)), 1e-11);
  };
  forMatrices(30, check, { square: true });
});

test.each(['zoh', 'euler', 'tustin', 'backward_diff'])(
  '%s keeps the equilibrium of the affine term',
  (method) => {
    const model = c2d({ ...tf2ss([1], [1, 2]), f: [3] }, 0.1, method);
    expect(forcedResponse(model, new Array(300).fill([1])).outputs[299][0]).toBeCloseTo(2, 12);
  },
);

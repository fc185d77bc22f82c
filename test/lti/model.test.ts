import { expect, test } from 'vitest';
import * as lti from '../../host/lti/index.js';
import { identity, inverse, multiply, pinv, solve, tabulate } from '../../host/lti/numeric/matrix.js';
import { expectClose, expectSameRoots, forMatrices, randomMatrix } from '../linalg/helpers.js';

const { ss, tf2ss } = lti;

test.each([
  [() => ss([[1, 2]], [[1]]), lti.NotSquareError, 'A must be square, but is 1 x 2'],
  [() => ss([[1]], [[1], [2]]), lti.DimensionError, 'B must be 1 x 1, but is 2 x 1'],
  [() => ss([[1]], [[1]], [[1, 2]]), lti.DimensionError, 'C must be'],
  [() => ss([[1]], [[1]], [[1]], [[1, 2]]), lti.DimensionError, 'D must be'],
  [() => ss([[1, 0], [1]], [[1], [1]]), lti.DimensionError, 'A[1] must have 2 elements'],
  [() => ss([], []), lti.DimensionError, 'not empty'],
  [() => ss([[NaN]], [[1]]), lti.LtiError, 'A[0][0] must be a finite number'],
  [() => ss([[1]], [[1]], undefined, undefined, -1), lti.SampleTimeError, 'dt must be a positive'],
  [() => lti.c2d(ss([[1]], [[1]]), 0), lti.SampleTimeError, 'sampleTime must be a positive'],
  [() => lti.c2d({ A: [[1]], B: [[1]], dt: 1 }, 1), lti.SampleTimeError, 'already discrete'],
  [() => lti.c2d(ss([[2]], [[1]]), 1, 'tustin'), lti.SingularMatrixError, 'I - 0.5 A is singular'],
  [() => lti.c2d(ss([[2]], [[1]]), 1, 'foh'), lti.LtiError, 'method must be one of'],
  [() => lti.expm([[1000]]), lti.LtiError, 'overflows'],
  [() => lti.stepResponse(ss([[1]], [[1]]), -1), lti.DurationError, 'duration must be a positive'],
  [() => lti.timeVector(1e9, 1e-3), lti.DurationError, 'at most'],
  [() => lti.forcedResponse(ss([[1]], [[1]]), [[1]]), lti.SampleTimeError, 'use c2d'],
  [() => tf2ss([1, 0, 0], [1, 1]), lti.LtiError, 'higher degree'],
  [() => tf2ss([1], [0, 2]), lti.DimensionError, 'degree 1 or more'],
])('bad arguments give a typed error (%#)', (call, type, message) => {
  expect(call).toThrow(type);
  expect(call).toThrow(message);
});

test('a model keeps its own copy of the matrices, and fills in the defaults', () => {
  const A = [[0.5]];
  const model = ss(A, [[1, 2]]);
  A[0][0] = 9;
  expect(model).toEqual({ A: [[0.5]], B: [[1, 2]], C: [[1]], D: [[0, 0]], f: [0], dt: 0 });
});

test('a transfer function becomes the controllable canonical form that SciPy documents', () => {
  // The example of scipy.signal.tf2ss, here with a leading zero and a common factor.
  const { A, B, C, D } = tf2ss([0, 2, 6, 6], [2, 4, 2]);
  expect([A.flat(), B.flat(), C, D]).toEqual([[-2, -1, 1, 0], [1, 0], [[1, 2]], [[1]]]);
  expect(tf2ss([3], [1, 3, 2]).C).toEqual([[0, 3]]);
  expectSameRoots(
    lti.poles(tf2ss([1], [1, 2, 5])),
    [
      [-1, 2],
      [-1, -2],
    ],
    1e-14,
  );
});

test('stability follows the time domain, and excludes the boundary', () => {
  const stable = (denominator, dt) => lti.isStable(tf2ss([1], denominator, dt));
  expect([stable([1, 2]), stable([1, -0.5]), stable([1, 0]), stable([1, 0, 7])]).toEqual([
    true,
    false,
    false,
    false,
  ]);
  expect([stable([1, 2], 1), stable([1, -0.5], 1), stable([1, -1.3, 1], 1)]).toEqual([false, true, false]);
  expect(lti.spectralRadius(tf2ss([1], [1, 0, 4]).A)).toBeCloseTo(2, 14);
});

test('closing the loop substitutes u = -K x + N r', () => {
  const loop = lti.closedLoop(ss([[1]], [[2]], [[3]], [[4]], 0.1), [[5]], [[6]]);
  expect(loop).toEqual({ A: [[-9]], B: [[12]], C: [[-17]], D: [[24]], f: [0], dt: 0.1 });
});

test('solve takes rows and columns in any units, and refuses a singular matrix', () => {
  const check = ({ unit, rows: n, rank, rng }) => {
    const [r, c] = [0, 1].map(() => unit.map(() => 10 ** rng.integer(-12, 12)));
    const A = tabulate(n, n, (i, j) => unit[i][j] * r[i] * c[j]);
    if (rank < n) return expect(() => solve(A, randomMatrix(rng, n, 1))).toThrow(lti.SingularMatrixError);
    const X = inverse(A);
    const unscaled = tabulate(n, n, (i, j) => X[i][j] * c[i] * r[j]);
    expectClose(multiply(unit, unscaled), identity(n), 1e-9);
  };
  forMatrices(300, check, { square: true });
});

test('pinv is a generalised inverse', () => {
  forMatrices(50, ({ A }) => expectClose(multiply(A, pinv(A), A), A, 1e-10));
});

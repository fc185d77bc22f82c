import { SingularValueDecomposition } from 'ml-matrix';
import { expect, test } from 'vitest';
import { previewSteps } from '../../host/lti/analysis/analyze.js';
import { analyze, c2d, controllability, ctrb, observability, obsv, ss, tf2ss } from '../../host/lti/index.js';
import { diag, identity, multiply, tabulate, transpose } from '../../host/lti/numeric/matrix.js';
import { expectClose, forMatrices, randomMatrix } from '../linalg/helpers.js';

const chain = (n) => tf2ss([1], [1, ...new Array(n).fill(0)]);

test('a double integrator at 10 ms is controllable', () => {
  const model = {
    A: [
      [0, 1],
      [0, 0],
    ],
    B: [[0], [1]],
    C: [[1, 0]],
    continuous: true,
  };
  const { condition } = new SingularValueDecomposition([
    [5e-5, 1.5e-4],
    [0.01, 0.01],
  ]);
  expect(analyze(model, 0.01)).toMatchObject({
    poles: [
      [1, 0],
      [1, 0],
    ],
    continuousPoles: [
      [0, 0],
      [0, 0],
    ],
    stable: false,
    spectralRadius: 1,
    controllability: { rank: 2, expectedRank: 2, conditionNumber: expect.closeTo(condition, 8) },
    observability: { rank: 2, expectedRank: 2 },
  });
});

test.each([1e-6, 1e-3, 1])('so is a chain of eight integrators at %d s', (sampleTime) => {
  const report = analyze(chain(8), sampleTime);
  expect([report.controllability.rank, report.observability.rank]).toEqual([8, 8]);
});

test('ctrb and obsv stack the powers of A', () => {
  const A = [
    [1, 2],
    [3, 4],
  ];
  expect(ctrb(A, [[1], [0]]).flat()).toEqual([1, 1, 0, 3]);
  expect(obsv(A, [[1, 0]]).flat()).toEqual([1, 0, 1, 2]);
});

test('the rank is found behind a change of basis, in any units, sampled or not', () => {
  const check = ({ rows: n, rng }) => {
    const rank = rng.integer(0, n);
    const A = tabulate(n, n, (i, j) => (i >= rank && j < rank ? 0 : rng.between(-1, 1)));
    const B = tabulate(n, rng.integer(1, 3), (i) => (i < rank ? rng.between(-1, 1) : 0));
    const mix =
      rng() < 0.5 ? identity(n) : new SingularValueDecomposition(randomMatrix(rng, n, n)).U.to2DArray();
    const units = A.map(() => 10 ** rng.integer(-6, 6));
    const T = multiply(diag(units), mix);
    const model = ss(multiply(T, A, transpose(mix), diag(units.map((unit) => 1 / unit))), multiply(T, B));
    for (const { A, B } of [model, c2d(model, 0.01)]) {
      expect(controllability({ A, B }).rank).toBe(rank);
      expect(observability({ A: transpose(A), B, C: transpose(B) }).rank).toBe(rank);
    }
  };
  forMatrices(1000, check, { square: true });
});

test('two identical lags on one input have rank 1, and no finite condition number', () => {
  const report = analyze({ A: diag([-3, -3]), B: [[1], [1000]], continuous: true }, 0.01);
  expect(report.controllability).toEqual({ rank: 1, expectedRank: 2, conditionNumber: Infinity });
  expect(report.stable).toBe(true);
});

test('an oscillator sampled at half its period loses a mode', () => {
  expect(analyze(tf2ss([1], [1, 0, Math.PI ** 2]), 1).controllability.rank).toBe(1);
});

test('the preview runs until a stable model settles, and stops before an unstable one overflows', () => {
  const last = (pole) => previewSteps(tf2ss([1], [1, -pole]), 0.01)[0].outputs.at(-1);
  expectClose(last(-0.5), [2], 0.005);
  expect(last(3)[0]).toBeLessThan(100);
});

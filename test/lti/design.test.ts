import { readdirSync, readFileSync } from 'node:fs';
import { EigenvalueDecomposition, inverse as invert, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { sampled } from '../../host/lti/models/discretize.js';
import * as lti from '../../host/lti/index.js';
import {
  add,
  block,
  blocks,
  diag,
  eigenvalues,
  identity,
  multiply,
  scale,
  subtract,
} from '../../host/lti/numeric/matrix.js';
import { solve, transpose, zeros } from '../../host/lti/numeric/matrix.js';
import { expectClose, expectSameRoots, forMatrices, randomMatrix } from '../linalg/helpers.js';
import { needs, sharedPath } from '../support/environment.js';

const { care, dare, dlqe, dlqr, lqr, place } = lti;
const square = { square: true };

/** A is singular for a third of the samples, and Q for most. */
function problem({ unit, rows: n, rank, rng }) {
  const m = Math.max(n - rank, rng.integer(2, 3));
  const root = randomMatrix(rng, Math.max(n - rank, rng.integer(1, n)), n + m);
  const W = multiply(transpose(root), root);
  const R = add(block(W, n, n, m, m), identity(m));
  return {
    A: scale(unit, 0.7),
    B: randomMatrix(rng, n, m),
    Q: block(W, 0, 0, n, n),
    R,
    S: block(W, 0, n, n, m),
  };
}

test('dare gives the stabilising solution, with a cross term and a singular A', () => {
  const check = (sample) => {
    const { A, B, Q, R, S } = problem(sample);
    const { P, K, poles } = dlqr(A, B, Q, R, S);
    const coupling = add(multiply(transpose(A), P, B), S);
    expectClose(multiply(add(R, multiply(transpose(B), P, B)), K), transpose(coupling), 1e-10);
    expectClose(subtract(add(multiply(transpose(A), P, A), Q), multiply(coupling, K)), P, 1e-10);
    expect(Math.max(...poles.map((z) => Math.hypot(...z)))).toBeLessThan(1);
  };
  forMatrices(100, check, square);
});

test("lqr agrees with the Hamiltonian's stable eigenvectors from ml-matrix", () => {
  const check = (sample) => {
    const { A, B, Q, R, S } = problem(sample);
    const n = A.length;
    const cross = solve(R, transpose(S));
    const F = subtract(A, multiply(B, cross));
    const H = blocks([
      [F, scale(multiply(B, solve(R, transpose(B))), -1)],
      [subtract(multiply(S, cross), Q), scale(transpose(F), -1)],
    ]);
    const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(H);
    const V = eigenvectorMatrix.to2DArray().map((row) => row.filter((_, j) => realEigenvalues[j] < 0));
    const expected = new Matrix(V.slice(n)).mmul(invert(V.slice(0, n))).to2DArray();
    const { P, K } = lqr(A, B, Q, R, S);
    expectClose(P, expected, 1e-7);
    expectClose(multiply(R, K), add(multiply(transpose(B), expected), transpose(S)), 1e-7);
  };
  forMatrices(60, check, square);
});

test.each([dare, care])('%o gives the same law with the states scaled by 1e-12 to 1e12', (design) => {
  const check = (sample) => {
    const { A, B, Q, R, S } = problem(sample);
    const units = A.map(() => 10 ** sample.rng.integer(-12, 12));
    const [T, Ti] = [diag(units), diag(units.map((unit) => 1 / unit))];
    const { K } = design(multiply(Ti, A, T), multiply(Ti, B), multiply(T, Q, T), R, multiply(T, S));
    expectClose(multiply(K, Ti), design(A, B, Q, R, S).K, 1e-8);
  };
  forMatrices(50, check, square);
});

test("c2d and dare agree with SciPy's results for the shared cases", (context) => {
  needs.shared(context);
  const read = (name) => JSON.parse(readFileSync(sharedPath(`cases/${name}`), 'utf8'));
  const names = readdirSync(sharedPath('cases')).filter((name) => !/expected|^rls/.test(name));
  expect(names.length).toBeGreaterThan(0);
  for (const name of names) {
    const { model, mpc, sampleTime } = read(name);
    const { discrete } = read(name.replace('.json', '.expected.json'));
    const { A, B } = sampled(model, sampleTime);
    expectClose(blocks([[A, B]]), blocks([[discrete.A, discrete.B]]));
    if (mpc.Qf) continue;
    const [n, m, W] = [A.length, B[0].length, discrete.W];
    expectClose(
      dare(A, B, block(W, 0, 0, n, n), block(W, n, n, m, m), block(W, 0, n, n, m)).P,
      discrete.Qf,
      1e-9,
    );
  }
});

const cart = lti.c2d(
  lti.ss(
    [
      [0, 1],
      [0, 0],
    ],
    [[0], [1]],
  ),
  0.1,
);

test('an unstable mode that the cost ignores is still stabilised, with the least effort', () => {
  expectClose(dare([[2]], [[1]], [[0]], [[1]]).P, [[3]]);
  expectClose(care([[2]], [[1]], [[0]], [[1]]).P, [[4]]);
});

test('an integrator that the cost ignores is left alone', () => {
  const { K } = dare(cart.A, cart.B, diag([0, 1]), [[1]]);
  expectClose(K, [[0, dare([[1]], [[0.1]], [[1]], [[1]]).K[0][0]]]);
});

test('both at once', () => {
  expectClose(dare(diag([1, 2]), [[1], [1]], zeros(2), [[1]]).P, diag([0, 3]), 1e-6);
});

test('free inputs give a deadbeat law', () => {
  expectClose(dare([[3]], [[2]], [[1]], [[0]]).K, [[1.5]]);
});

test('a stable mode needs no input', () => {
  expectClose(dare([[0.5]], [[0]], [[3]], [[1]]).P, [[4]]);
});

test.each([
  [() => dare(diag([1.2, 0.5]), [[0], [1]], identity(2), [[1]]), lti.UnstabilisableError, 'the mode at 1.2'],
  [() => dare(diag([1, 1]), [[1], [3]], identity(2), [[1]]), lti.UnstabilisableError, 'not stabilisable'],
  [() => care(diag([0, -1]), [[0], [1]], identity(2), [[1]]), lti.UnstabilisableError, 'the mode at 0'],
  [() => dare([[1]], [[1]], [[-1]], [[1]]), lti.NotDefiniteError, 'Q must be positive semidefinite'],
  [
    () =>
      dare(
        cart.A,
        cart.B,
        [
          [1, 1],
          [0, 1],
        ],
        [[1]],
      ),
    lti.NotDefiniteError,
    'Q must be symmetric',
  ],
  [() => dare([[1]], [[1]], [[1]], [[1]], [[2]]), lti.NotDefiniteError, 'S is too large'],
  [() => care([[1]], [[1]], [[1]], [[0]]), lti.NotDefiniteError, 'R must be positive definite'],
  [() => dlqe(cart.A, cart.B, [[0, 1]], [[1]], [[1]]), lti.UndetectableError, 'the mode at 1'],
  [() => place(diag([1, 2]), [[1], [0]], [0, 0]), lti.UncontrollableError, 'the mode at 2'],
  [() => place(cart.A, cart.B, [[0, 1], 0]), lti.LtiError, 'both of the pair'],
  [() => place(cart.A, identity(3), [0, 0]), lti.DimensionError, 'B must be 2 x 3'],
])('a design that cannot be made says why (%#)', (call, type, message) => {
  expect(call).toThrow(type);
  expect(call).toThrow(message);
});

test('dlqe is where the time-varying Kalman filter settles', () => {
  const check = ({ unit, rows: n, rng }) => {
    const [A, G, C, QN, RN] = [
      scale(unit, 0.6),
      randomMatrix(rng, n, 2),
      randomMatrix(rng, 2, n),
      diag([1, 2]),
      diag([3, 4]),
    ];
    let [P, M] = [identity(n), zeros(n, 2)];
    for (let k = 0; k < 300; k++) {
      M = multiply(P, transpose(C), invert(add(multiply(C, P, transpose(C)), RN)).to2DArray());
      const F = multiply(A, subtract(identity(n), multiply(M, C)));
      const L = multiply(A, M);
      P = add(
        add(multiply(F, P, transpose(F)), multiply(L, RN, transpose(L))),
        multiply(G, QN, transpose(G)),
      );
    }
    const filter = dlqe(A, G, C, QN, RN);
    expectClose(blocks([[filter.P, filter.M, filter.L]]), blocks([[P, M, multiply(A, M)]]), 1e-8);
  };
  forMatrices(15, check, square);
});

test('place puts the poles where asked, in any units', () => {
  const check = ({ rows, rng }) => {
    const n = Math.min(rows, 6);
    const [A, B] = [randomMatrix(rng, n, n), randomMatrix(rng, n, 1)];
    const wanted = A.map((_, i) => (n > 1 && i < 2 ? [0.3, i - 0.5] : [-i / 3, 0]));
    const units = A.map(() => 10 ** rng.integer(-12, 12));
    const [T, Ti] = [diag(units), diag(units.map((unit) => 1 / unit))];
    const K = multiply(place(multiply(Ti, A, T), multiply(Ti, B), wanted), Ti);
    expectSameRoots(eigenvalues(subtract(A, multiply(B, K))), wanted, 1e-5);
  };
  forMatrices(100, check, square);
});

test('poles may repeat: the deadbeat law of a sampled mass', () => {
  expectClose(place(cart.A, cart.B, [0, 0]), [[100, 15]]);
});

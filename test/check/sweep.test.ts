// The check's own linear algebra, against ml-matrix.
import { Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { combine, rootOf, stationaryRoot } from '../../host/check/optimum/sweep.js';
import { diagonal, list, near } from '../support/arrays.js';
import { random } from '../support/environment.js';

const squareOf = (root) => new Matrix(root).transpose().mmul(root);

test("a semidefinite weight's root has a row for each direction that it weighs", () => {
  // prettier-ignore
  const W = squareOf([[1, 2, 0, -1], [3, 1, 0, 2]]);
  const root = rootOf(W.to2DArray());
  expect(root).toHaveLength(2);
  expect(squareOf(root).to1DArray()).toEqual(near(W.to1DArray(), 12));
});

test.each([1, 2, 3])('the stationary cost is the limit of the Riccati recursion: seed %i', (seed) => {
  const rng = random(seed);
  const F = list(3, () => list(5, () => rng.between(-1.5, 1.5)));
  const [A, B] = [F.map((row) => row.slice(0, 3)), F.map((row) => row.slice(3))].map((M) => new Matrix(M));
  let P = Matrix.eye(3);
  for (let k = 0; k < 300; k++) {
    const K = solve(B.transpose().mmul(P).mmul(B).add(Matrix.eye(2)), B.transpose().mmul(P).mmul(A));
    const loop = Matrix.sub(A, B.mmul(K));
    P = loop.transpose().mmul(P).mmul(loop).add(K.transpose().mmul(K)).add(Matrix.eye(3));
  }
  expect(squareOf(stationaryRoot(F, diagonal(1, 1, 1, 1, 1))).to1DArray()).toEqual(near(P.to1DArray()));
});

test('a slow mode is iterated to its end, although a quick one has long settled', () => {
  // Apart, x+ = 0 x + u has P = 1, and x+ = x + u with R = r has P = (1 + sqrt(1 + 4 r)) / 2.
  // prettier-ignore
  const root = stationaryRoot([[0, 0, 1, 0], [0, 1, 0, 1]], diagonal(1, 1, 1, 100));
  expect(squareOf(root).diag()).toEqual(near([1, (1 + Math.sqrt(40_001)) / 2]));
});

test('a growing mode that no input reaches has no stationary cost', () => {
  expect(stationaryRoot([[1.1, 0]], diagonal(1, 1))).toBeUndefined();
});

test('rows are combined by their weights, and terms that cancel leave exactly 0', () => {
  // prettier-ignore
  expect(combine([1, 1, -1], [[0.1, 1], [0.2, 2], [0.3, 7]])).toEqual([0, -4]);
});

// The linear programs, against every vertex of the polytope, by ml-matrix.
import { determinant, Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { Simplex } from '../../../host/mpc/active-set/explicit/polytope.js';
import { dot, list } from '../../support/arrays.js';
import { random } from '../../support/environment.js';

const CUBE = list(6, (k) => [...list(3, (j) => (j === k >> 1 ? 1 - 2 * (k & 1) : 0)), -1]);
const valueAt = (face, point) => dot(face, [...point, 1]);

function verticesOf(faces) {
  const triples = faces.flatMap((a, i) =>
    faces.slice(0, i).flatMap((b, j) => faces.slice(0, j).map((c) => [a, b, c])),
  );
  return triples
    .map((rows) => [
      new Matrix(rows.map((row) => row.slice(0, 3))),
      Matrix.columnVector(rows.map((row) => -row[3])),
    ])
    .filter(([A]) => Math.abs(determinant(A)) > 1e-9)
    .map(([A, b]) => solve(A, b).to1DArray())
    .filter((point) => faces.every((face) => valueAt(face, point) < 1e-9));
}

test.each([0, 0.125])('the greatest value is that of the best vertex, with a margin of %f', (margin) => {
  const [rng, simplex] = [random(1), new Simplex(3)];
  // Small whole numbers make many faces parallel, and many meet in a point.
  const affine = () => [...list(3, () => rng.integer(-2, 2)), rng.integer(-3, 1) / 2];
  const found = list(60, () => {
    const [objective, faces] = [affine(), list(rng.integer(0, 6), affine)];
    const moved = [...CUBE, ...faces].map((face) => face.with(3, face[3] + margin));
    const best = Math.max(...verticesOf(moved).map((vertex) => valueAt(objective, vertex)));
    const point = simplex.maximise(objective, faces, -Infinity, margin);
    expect(point ? valueAt(objective, point) : -Infinity).toBeCloseTo(best, 8);
    if (!point) return false;
    expect(Math.max(...moved.map((face) => valueAt(face, point)))).toBeLessThan(1e-9);
    const above = [best - 1e-6, best + 1e-6].map((floor) =>
      simplex.maximise(objective, faces, floor, margin),
    );
    expect(above).toEqual([point, undefined]);
    return true;
  });
  expect(new Set(found)).toEqual(new Set([true, false]));
});

import { expect, test } from 'vitest';
import { Equations, steadyRows } from '../../host/check/steady.js';
import { diagonal, near } from '../support/arrays.js';

test('x+ = 0.5 x + 2 u + 1 and y = 3 x + u rest at y = 19 with x = 6 and u = 1', () => {
  const rows = steadyRows({ A: [[0.5]], B: [[2]], C: [[3]], D: [[1]] });
  expect(new Equations(rows).solve([1, 19], [100, -100])).toEqual(near([6, 1]));
});

test('of many solutions the nearest is taken, and of none, none', () => {
  // prettier-ignore
  const twice = new Equations([[1, 1], [2, 2]]);
  expect(twice.solve([2, 4], [5, 1])).toEqual(near([3, -1]));
  expect(twice.solve([2, 4.001], [5, 1])).toBeUndefined();
  expect(twice.solve([2, Math.fround(4 + 3e-7)], [5, 1])).toEqual(near([3, -1], 5));
});

test.each([
  ['equations', [1e-12, 1e12], [1, 1]],
  ['unknowns', [1, 1], [1e-12, 1e12]],
])('the units of the %s do not matter', (_, rows, columns) => {
  // prettier-ignore
  const M = [[1, 2], [3, -1]].map((row, i) => row.map((value, j) => value * rows[i] * columns[j]));
  const solution = new Equations(M).solve([8 * rows[0], 3 * rows[1]], [0, 0]);
  expect(solution.map((value, j) => value * columns[j])).toEqual(near([2, 3]));
});

test('a solution of 0 is found from far away, to the rounding of that distance', () => {
  expect(new Equations(diagonal(0.3, 0.7).with(0, [0.3, 0.1])).solve([0, 0], [1e3 / 3, 1e3 / 7])).toEqual(
    near([0, 0], 12),
  );
});

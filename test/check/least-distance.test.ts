// The shortest vector within some bounds, and the test that quadprog's answer must pass.
import { expect, test } from 'vitest';
import { isOptimal, leastDistance } from '../../host/check/optimum/least-distance.js';
import { diagonal, near } from '../support/arrays.js';

test('only the rows that hold the answer have multipliers', () => {
  // prettier-ignore
  const { z, multipliers } = leastDistance([[3, 4], [0, -2], [1, 0]], [-25, 2, 0]);
  expect(z).toEqual(near([-7, -1]));
  expect(multipliers.map(Math.sign)).toEqual([1, 1, 0]);
});

test('bounds that clash are infeasible, and those with no scale are not solved', () => {
  expect(leastDistance([[1], [-1]], [-1, -1])).toBe('infeasible');
  for (const bound of [1, -Infinity, NaN]) expect(leastDistance([[1]], [bound])).toBe('unsolved');
});

test.each([
  ['the optimum', [-1, 2], [-1, 0], [1, 0], true],
  ['a point that breaks a bound', [-1, -2], [-1, 0], [1, 0], false],
  ['a point that a row pulls outwards', [-1, 2], [-1, 2], [1, -2], false],
  ['a point held by a row that it does not touch', [-1, 2], [-3, 0], [3, 0], false],
  ['a point that could slide along its row', [-1, 2], [-1, 1], [1, 0], false],
])('the conditions of optimality judge %s', (_, bounds, z, multipliers, optimal) => {
  expect(isOptimal(diagonal(1, 1), bounds, z, multipliers)).toBe(optimal);
});

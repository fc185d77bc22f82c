import { expect, test } from 'vitest';
import { Anchor } from '../../../shared/mpc/active-set/anchor.js';

test('the ball lies round the last parameters that broke no limit, and reaches the nearest row', () => {
  const parameters = Float64Array.of(10, 20);
  const plan = { weights: Float64Array.of(1, 2), reaches: Float64Array.of(4, 1) };
  const anchor = new Anchor(plan, parameters);
  // The rows' rooms come to radii of 8 and 5.
  const gaps = { room: (row) => [2, 5][row] };
  const isNear = (point, all = true) => (parameters.set(point), anchor.isNear(1, all));
  expect(isNear([10, 20])).toBe(false);

  anchor.move(gaps, false);
  expect([isNear([13, 21.9]), isNear([13, 22.1]), isNear([5.1, 20]), isNear([NaN, 20])]).toEqual([
    true,
    false,
    true,
    false,
  ]);
  expect(isNear([13, 99], false)).toBe(true);

  anchor.move(gaps, true);
  expect(isNear([10, 20])).toBe(false);
});

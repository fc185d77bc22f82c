import { expect, test } from 'vitest';
import { Agreement } from '../../host/check/agreement.js';
import { list } from '../support/arrays.js';

function compared(wanted, got, span) {
  const agreement = new Agreement(span);
  wanted.forEach((value, t) => agreement.add(value, got(value, t)));
  return agreement.disagreement();
}
const ramp = (from, to) => list(101, (t) => from + ((to - from) * t) / 100);

test.each([
  [0, 10, 1.1],
  [100, 110, 2.1],
  [-110, -100, 2.1],
])(
  'from %i to %i, an offset may be a tenth of the range and a hundredth of the size: %f',
  (from, to, most) => {
    expect(compared(ramp(from, to), (value) => value + 0.99 * most)).toBeUndefined();
    expect(compared(ramp(from, to), (value) => value + 1.01 * most)).toBeDefined();
  },
);

test('a wrong sign is shown by the pair that is furthest apart', () => {
  expect(compared([...ramp(1, 10), ...ramp(10, 1)], (value) => -value)).toMatchObject({
    wanted: 10,
    got: -10,
  });
  expect(compared([...ramp(0, 10), ...ramp(10, 0)], (value) => 5 + value / 4)).toMatchObject({
    wanted: 0,
    got: 5,
  });
});

test('noise is no disagreement, and hides an offset only of its own size', () => {
  // The error changes by 4 at each sample, which is taken for a deviation of 2.8. Three of those and 1.1 make 9.5.
  const noisy = (offset) => compared(ramp(0, 10), (value, t) => value + offset + (t % 2 ? 2 : -2));
  expect(noisy(9.2)).toBeUndefined();
  expect(noisy(9.5)).toBeDefined();
});

test('a signal that never moves shows nothing', () => {
  expect(compared(ramp(3, 3), () => 0)).toBeUndefined();
});

test('over a span, means are compared: a short delay passes, and a wrong scale does not', () => {
  const square = list(200, (t) => 4 * (Math.floor(t / 20) % 2));
  expect(compared(square, (_, t) => square[t - 1] ?? 0, 20)).toBeUndefined();
  expect(compared(square, (value) => value / 2, 4)).toMatchObject({ wanted: 4, got: 2 });
});

test('a reading that wraps or saturates was right at first, and one with a wrong sign, scale or offset never', () => {
  const wrap = (value) => value - 6.1 * Math.round(value / 6.1);
  const agreed = (got) => compared(ramp(0, 20), (value, t) => got(value) + 0.01 * Math.sin(5 * t)).agreed;
  expect(agreed(wrap)).toEqual([0, 3]);
  expect(agreed((value) => Math.min(value, 5))).toEqual([0, 5.4]);
  for (const wrong of [(value) => -value, (value) => 1.2 * value, (value) => value + 1])
    expect(agreed((value) => wrap(wrong(value)))).toBeUndefined();
});

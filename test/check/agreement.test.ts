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

test('a reading that only wraps is told from one with a wrong sign, scale or offset', () => {
  const wrap = (value, turn) => value - turn * Math.round(value / turn);
  const turnOf = (wanted, got) => compared(wanted, got).turn;
  const rough = (value, t) => wrap(value + 0.01 * Math.sin(5 * t), 2 * Math.PI);
  expect(turnOf([...ramp(0, 20), ...ramp(20, 5)], rough)).toBeCloseTo(2 * Math.PI, 1);
  // This one reads from 0 to 360, and begins a turn away.
  expect(turnOf(ramp(-40, 10), (value) => wrap(value - 180, 360) + 180)).toBeCloseTo(360, 6);
  for (const wrong of [(value) => -value, (value) => 2 * value, (value) => value + 2])
    expect(turnOf(ramp(0, 20), (value) => wrap(wrong(value), 6))).toBeUndefined();
});

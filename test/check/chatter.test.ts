import { expect, test } from 'vitest';
import { Chatter } from '../../host/check/chatter.js';
import { list } from '../support/arrays.js';

/** Twenty windows of samples, in which the inputs are `at(t)`. */
function worstOf(at, ...limits) {
  const chatter = new Chatter(limits.map((own) => ({ name: 'u', ...own })));
  list(501, (t) => chatter.add([at(t)].flat()));
  return chatter.worst();
}
const unit = { lower: 0, upper: 1 };
/** Of each window's 25 moves, two only cross its range, so the mean move is 0.92 of this. */
const flip = (move, t) => (move / 2) * (-1) ** t;

test('an input chatters if it moves to and fro by 5% of the range that it used', () => {
  const after = (move) => worstOf((t) => (t < 5 ? Number(t < 3) : 0.5 + flip(move, t)), unit);
  expect(after(0.054)).toBeUndefined();
  expect(after(0.055)).toEqual({ input: 0, move: expect.closeTo(0.92 * 0.055, 9), lasts: true });
});

test.each([
  [{ lower: 1, upper: 9 }, 2, 0.1],
  [{}, -4, 0.2],
])('within %o, one that stays about %i may move by %f', (limits, level, most) => {
  const chatters = (share) => worstOf((t) => level + flip((share * most) / 0.92, t), limits) !== undefined;
  expect([0.95, 1.05].map(chatters)).toEqual([false, true]);
});

test('it takes over a quarter of the run, and going out and back does not count', () => {
  const until = (end) => worstOf((t) => 0.5 + (t <= end ? flip(1, t) : 0), unit);
  expect([until(125), until(150)]).toMatchObject([undefined, { lasts: false }]);
  expect(worstOf((t) => Number(t % 25 > 12), unit)).toBeUndefined();
});

test('of several inputs, the one that chatters most for its size is named', () => {
  const three = (t) => [50 + flip(5, t), 0.5 + flip(0.1, t), 0.5 + flip(0.03, t)];
  expect(worstOf(three, { lower: 0, upper: 100 }, unit, unit).input).toBe(1);
});

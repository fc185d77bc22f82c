// How a breach is measured and named.
import { expect, test } from 'vitest';
import { bindsPlant, Breaches } from '../../host/check/breaches.js';
import { limitsOf } from '../../host/check/limits.js';
import { box, diagonal } from '../support/arrays.js';
import { specOf } from './made-up.js';

const names = { states: ['a [m]', 'b [m]', 'c [s]'] };
const model = { A: diagonal(1, 1, 1), B: diagonal(1, 1, 1), names };

/** The states and the inputs both take these values, after a first sample at `start`. */
function watched(mpc, path, { start = [0, 0, 0] } = {}) {
  const spec = specOf({ model, mpc });
  const breaches = new Breaches();
  [start, ...path].forEach((x, step) => breaches.add(spec, limitsOf(spec), step, { x, y: x, u: x, last: x }));
  const [{ breach, notable }] = breaches.result();
  return { ...breach, notable };
}
const onStates = (set, path, options) => watched({ stateConstraints: [set] }, path, options);

test('the worst breach is the largest as a share of its own limit', () => {
  // prettier-ignore
  const path = [[11, 0, 0], [14, 1.2, 0], [0, 1.5, 0], [13, 1.1, 0]];
  expect(onStates(box(-1, [10, 1, 1]), path)).toMatchObject({
    share: 0.5,
    step: 3,
    signal: 'b',
    amount: 0.5,
    unit: 'm',
  });
});

test('a limit that moves is held to its size at the time', () => {
  const spec = specOf({
    mpc: { stateConstraints: [box(null, 1, { name: 'wall', live: ['upper'] })] },
    scenario: { constraints: { wall: { upper: [[1], [10], [1], [10], [0]] } } },
  });
  const breaches = new Breaches();
  [0, 12, 1.5, 13, 3].forEach((x, step) => breaches.add(spec, limitsOf(spec), step, { x: [x] }));
  expect(breaches.result()).toMatchObject([{ breach: { share: 0.5, step: 2 } }]);
});

test("a limit of 0 is as large as its box, or else as the signal's peak", () => {
  // prettier-ignore
  const path = [[-8, 0, 0], [1, 0, 0], [2, 0, 0], [1.5, 0, 0], [-3, 6, 0]];
  expect(onStates(box(-10, 0, { indices: 0 }), path)).toMatchObject({ share: 0.2, step: 3 });
  expect(onStates(box(null, 0, { indices: 0 }), path)).toMatchObject({ share: 0.25, step: 3 });
  expect(onStates({ type: 'halfSpace', indices: [0, 1], normal: [1, 0], offset: 0 }, path).share).toBe(0.2);
});

test('an infinite breach is a number that JSON can hold', () => {
  expect(onStates(box(null, 0), [[Infinity, 0, 0]]).share).toBe(Number.MAX_VALUE);
});

test.each([
  [
    { type: 'halfSpace', normal: [1, 0, -2.5], offset: 1 },
    { signal: 'a - 2.5 c', amount: expect.closeTo(4.5, 9) },
  ],
  [{ type: 'halfSpace', normal: [-1, 2, 0], offset: 1 }, { signal: '-a + 2 b' }],
  [
    { type: 'sphere', indices: [0, 1], radius: 1 },
    { signal: '(a, b)', unit: 'm', amount: 4 },
  ],
  [
    { type: 'sphere', radius: 1 },
    { signal: '(a, b, c)', unit: undefined },
  ],
])('what went past %o is named', (set, expected) => {
  expect(onStates(set, [[3, 4, -1]])).toMatchObject(expected);
});

test('a hard limit is broken beyond half a per cent, and the first state is not held to it', () => {
  expect([1.004, 1.006].map((a) => onStates(box(-1, 1), [[a, 0, 0]]).notable)).toEqual([false, true]);
  expect(onStates(box(-1, 1), [[0, 0, 0]], { start: [5, 0, 0] })).toMatchObject({ share: 0, notable: false });
  expect(watched({ inputConstraints: [box(-1, 1)] }, [], { start: [2, 0, 0] })).toMatchObject({
    step: 0,
    notable: true,
  });
});

test("a soft limit is far passed by a quarter of itself or of the signal's range, unless it began outside", () => {
  const far = (upper, start, end) =>
    onStates(box(null, upper, { indices: 0, soft: 1 }), [[end, 0, 0]], { start: [start, 0, 0] }).notable;
  expect([far(1, -9, 1.24), far(1, -9, 1.26), far(1, 2, 1.5)]).toEqual([false, true, false]);
  expect([far(350, 320, 359), far(350, 320, 361), far(350, 349, 356)]).toEqual([false, true, false]);
});

test('only a limit that holds at the first step binds the plant', () => {
  const mpc = {
    horizon: 3,
    inputConstraints: [box(-1, 1), box(-1, 1, { steps: [1, 2] })],
    stateConstraints: [box(-1, 1), box(-1, 1, { steps: [3, 3] })],
  };
  expect(limitsOf(specOf({ mpc })).map(bindsPlant)).toEqual([true, false, true, false]);
});

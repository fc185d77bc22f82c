// How a breach is measured and named, and what the user is told to try.
import { expect, test } from 'vitest';
import { bindsPlant, Breaches } from '../../host/check/breaches.js';
import { limitsOf } from '../../host/check/limits.js';
import { box, diagonal } from '../support/arrays.js';
import { faultsOf, saying, specOf } from './made-up.js';

const names = { states: ['a [m]', 'b [m]', 'c [s]'] };
const model = { A: diagonal(1, 1, 1), B: diagonal(1, 1, 1), names };

/** The states and the inputs both take these values, after a first sample at `start`. */
function watched(mpc, path, { start = [0, 0, 0], ...causes } = {}) {
  const spec = specOf({ model, mpc });
  const breaches = new Breaches();
  [start, ...path].forEach((x, step) => breaches.add(spec, limitsOf(spec), step, { x, y: x, u: x, last: x }));
  const result = breaches.result({ plantDiffers: false, infeasible: 0, outOfTime: 0, ...causes });
  return { ...result.breaches[0], faults: faultsOf(result.checks) };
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
  expect(breaches.result({}).breaches).toMatchObject([{ share: 0.5, step: 2 }]);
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
  expect(onStates(box(-1, 1), [[1.004, 0, 0]]).faults).toEqual([]);
  expect(onStates(box(-1, 1), [[0, 0, 0]], { start: [5, 0, 0] })).toMatchObject({ share: 0, faults: [] });
  expect(onStates(box(-1, 1), [[1.006, 0, 0]]).faults).toEqual(
    saying(
      /^warn: a hard limit is broken: a goes 0.006 m past mpc.stateConstraints\[0\] at sample 1, which is 0.6% of/,
    ),
  );
  expect(watched({ inputConstraints: [box(-1, 1)] }, [], { start: [2, 0, 0] })).toMatchObject({
    step: 0,
    faults: saying(/initialInput/),
  });
});

test.each([
  [{ start: [5, 0, 0], outOfTime: 3 }, /starts outside/],
  [{ outOfTime: 1, infeasible: 5 }, /ran out of time/],
  [{ outOfTime: 6, infeasible: 5, plantDiffers: true }, /ran out of time/],
  [{ outOfTime: 1, infeasible: 5, plantDiffers: true }, /plant is not the model/],
  [{ infeasible: 5 }, /could no longer be kept/],
  [{}, /Tighten the tolerance/],
])('the advice for %o is %s', (causes, advice) => {
  expect(onStates(box(-1, 1), [[2, 0, 0]], causes).faults).toEqual(saying(advice));
});

test('only a limit that holds at the first step binds the plant', () => {
  const mpc = {
    horizon: 3,
    inputConstraints: [box(-1, 1), box(-1, 1, { steps: [1, 2] })],
    stateConstraints: [box(-1, 1), box(-1, 1, { steps: [3, 3] })],
  };
  expect(limitsOf(specOf({ mpc })).map(bindsPlant)).toEqual([true, false, true, false]);
});

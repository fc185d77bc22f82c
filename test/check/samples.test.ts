// Which samples the judge checks, and which problem it holds each of them to.
import { expect, test } from 'vitest';
import { Status } from '../../shared/controller.js';
import { box, diagonal, list, near } from '../support/arrays.js';
import { judged, saying, specOf } from './made-up.js';

/** From x = 4, the optimum is -2 in the first design and -1 in the second. A fade takes three samples. */
const twoDesigns = specOf({ schedule: { by: 'mode', transition: 3, designs: [{}, { mpc: { R: 3 } }] } });
const switching = (...answers) =>
  judged(
    twoDesigns,
    answers.map((output) => ({ y: [4], output })),
    // The second design's move follows 3/4 of uRef.
    { extras: ['design'], fadeShift: () => [[0], [4 / 3]] },
  );
const [first, second] = [list(20, () => [-2, 0]), list(20, () => [-1, 1])];
const fade = [-2, -5 / 3, -4 / 3].map((u) => [u, 1]);

test('the design that answered is the one checked, with the offset of a fade', () => {
  const answers = [...first, ...fade, ...second];
  const { optima, faults } = switching(...answers);
  expect(faults).toEqual([]);
  expect(optima).toEqual(answers.map(([u]) => near([u])));
  expect(switching(...first, ...second).faults).toEqual(saying(/^fail: .*at sample 20/));
});

test.each([0, 19])('a wrong answer %i samples after a fade fails', (after) => {
  expect(switching(...first, ...fade, ...second.with(after, [-2, 1])).faults).toEqual(
    saying(new RegExp(`^fail: .*at sample ${23 + after}, u0 is -2 and the optimum -1`)),
  );
});

test('a run that starts in the second design has no fade', () => {
  expect(switching([-2, 1], ...second).faults).toEqual(saying(/^fail: .*at sample 0/));
});

test('a bad sample, or an estimate that is not a number, has no optimum', () => {
  const samples = [{ y: [4], status: Status.badInput }, { y: [NaN] }, { y: [4] }];
  const { optima } = judged(
    specOf(),
    samples.map((sample) => ({ ...sample, output: [-2] })),
  );
  expect(optima).toEqual([undefined, undefined, near([-2])]);
});

test('with an observer, the problem is that of its estimate and its load, and not of the measurement', () => {
  // At rest at 0 the input must cancel the load of 3. The optimum adds -x / 2 to that.
  const spec = specOf({ model: { A: 1, B: 1, C: 1 }, observer: { disturbance: 'input' } });
  const { optima } = judged(spec, [{ y: [99], output: [-5, 4, 3] }], { extras: ['estimate0', 'load0'] });
  expect(optima).toEqual([near([-5])]);
});

test("the design's own steady target is used where the model leaves a choice", () => {
  const spec = specOf({ model: { A: 0, B: [[1, 1]], C: 1 }, scenario: { yRef: 4 } });
  const { optima } = judged(spec, [{ y: [4], output: [3, 1, 4] }], {
    extras: ['estimate0'],
    steadyTarget: ({ setPoint: [y] }) => [y, 0.75 * y, 0.25 * y],
  });
  expect(optima).toEqual([near([3, 1])]);
});

test('measured disturbances are read from their slots, of which the last holds', () => {
  // Only the last state is weighed, so three equal moves and that state share -(x + the sum of d).
  const spec = specOf({ model: { A: 1, B: 1, E: 1 }, mpc: { horizon: 3, Q: 0, preview: true } });
  const externals = [{ slots: [3, 1] }, { slots: [2] }];
  const { optima } = judged(spec, [{ y: [1], rest: [10, 1000, 3], output: [0] }], { externals });
  expect(optima).toEqual([near([-24 / 4])]);
});

test('the inputs on their way through a dead time are those that were answered', () => {
  // The first input to arrive halves the state that the three before it leave.
  const spec = specOf({ model: { A: 1, B: 1, delay: 3 }, mpc: { horizon: 4, Q: 0, initialInput: 2 } });
  const { optima } = judged(
    spec,
    [10, 100, 1000, 0, 0].map((u) => ({ y: [0], output: [u] })),
  );
  expect(optima.flat()).toEqual(near([6, 14, 112, 1110, 1100].map((x) => -x / 2)));
});

test('a log is held to the limits on its inputs and their rates, and a scenario to all', () => {
  const spec = specOf({
    mpc: {
      rateLimit: 2,
      inputConstraints: [box(-4, 4)],
      stateConstraints: [box(-1, 1)],
      linearConstraints: [{ x: 1, u: 1, upper: 1 }],
    },
  });
  const shares = (x) =>
    judged(
      spec,
      [2, 5].map((u) => ({ y: [3], x, output: [u], status: Status.badInput })),
    ).breaches.map(({ share }) => share);
  expect([shares(undefined), shares([2])]).toEqual([
    [0.25, 0.5],
    [0.25, 0.5, 1, 6],
  ]);
});

test.each([
  [{}, /Tighten the tolerance/],
  [{ noise: 0.1 }, /noise takes it there/],
  [{ B: 2 }, /not the model/],
])('a breach by the plant %o draws the advice %s', (plant, advice) => {
  const spec = specOf({ mpc: { stateConstraints: [box(-1, 1)] }, scenario: { plant } });
  const samples = [0, 1.1].map((x) => ({ y: [x], x: [x], output: [-x / 2] }));
  expect(judged(spec, samples).faults).toEqual(saying(advice));
});

test('a run that was cut short is not held to its requirements', () => {
  const spec = specOf({ scenario: { requirements: { finalError: 1 } } });
  const ended = (complete) => judged(spec, [{ y: [4], x: [4], output: [-2] }], { complete });
  expect(ended(true)).toMatchObject({ faults: saying(/final error/), warnings: [] });
  expect(ended(false).faults).toEqual([]);
});

test.each([
  [{ adapt: { entries: [['B', 0, 0]] } }, 'the model adapts'],
  [
    { model: { A: diagonal(0.5, 0.5), B: diagonal(1, 1), delay: [0, 100] }, mpc: { horizon: 200 } },
    'the problem is too large',
  ],
])('the optimum is not checked for %o', (file, unchecked) => {
  const spec = specOf(file);
  const zeros = spec.model.A.map(() => 0);
  expect(judged(spec, [{ y: zeros, output: zeros }])).toMatchObject({
    unchecked,
    optimality: null,
    optima: [undefined],
  });
});

test('the memory of inputs is as long as the longest dead time', () => {
  // The second input has one move that arrives in time, and the first has four. They share -x with the last state.
  const spec = specOf({ model: { A: 1, B: [[1, 1]], delay: [0, 3] }, mpc: { horizon: 4, Q: 0 } });
  const { optima } = judged(
    spec,
    [6, 60, 600, 0].map((u) => ({ y: [0], output: [0, u] })),
  );
  expect(optima.at(-1)).toEqual(near([-111, -111]));
});

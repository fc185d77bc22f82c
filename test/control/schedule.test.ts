// Which design answers, and how the input passes from one to the next.
import { expect, test } from 'vitest';
import { Schedule } from '../../shared/control/schedule.js';
import { Status } from '../../shared/controller.js';
import { list, near } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, planOf, sensorsOf, step, StubSolver } from './stubs.js';

/** Designs at 0, 10 and 20 of the signal, with 2 of hysteresis. A sample is [x, xRef, uRef, signal]. */
function scheduled(laws, transition = 0, given = () => ({})) {
  const solvers = laws.map((law, i) => new StubSolver(law, { iterations: 10 + i, path: 20 + i }));
  const halfway = [5, 15].slice(0, laws.length - 1);
  const schedule = new Schedule({
    designs: solvers.map((solver, i) =>
      planOf(solver, { sampleSize: 4, initialInput: flat([-1 - i]), ...given(i) }),
    ),
    at: 3,
    halfway: flat(halfway),
    rising: flat(halfway.map((value) => value + 1)),
    falling: flat(halfway.map((value) => value - 1)),
    transition,
  });
  const answer = (signal, x = 0) => step(schedule, x, 0, 0, signal).output;
  return { schedule, solvers, answer, inputs: (signals) => signals.map((signal) => answer(signal)[0]) };
}
const constant = (...values) => values.map((value) => () => [value]);

test.each([
  [4.9, 0],
  [5.1, 1],
  [14.9, 1],
  [15.1, 2],
])('a first signal of %f takes the nearest design, with no fade', (signal, design) => {
  const { schedule, answer } = scheduled(constant(1, 2, 3), 4);
  expect(answer(signal)).toEqual([1 + design, design]);
  expect([schedule.iterations, schedule.path]).toEqual([10 + design, 20 + design]);
});

test('later switches have hysteresis, and only the design that takes over loses its warm start', () => {
  const { solvers, answer } = scheduled(constant(1, 2, 3));
  const signals = [0, 5.9, 6.1, 4.1, 15.9, 16.1, 14.1, 13.9, 3.9, 99];
  expect(signals.map((signal) => answer(signal)[1])).toEqual([0, 0, 1, 1, 1, 2, 2, 1, 0, 2]);
  expect(solvers.map(({ resets }) => resets)).toEqual([2, 2, 2]);
});

test('a bad sample switches nothing', () => {
  const { schedule, answer } = scheduled(constant(1, 2, 3));
  answer(10);
  expect(step(schedule, NaN, 0, 0, 20)).toEqual({ status: Status.badInput, output: [2, 1] });
  expect(answer(NaN)).toEqual([2, 1]);
});

test("the first design's initial input is in force at the start, and the designs share the inputs since", () => {
  // For x+ = x + u, the state after the dead time is x plus the inputs on their way.
  const { solvers, answer } = scheduled(constant(10, 100), 0, (i) => ({
    sensors: sensorsOf({ C: [[1]], delay: 3 - 2 * i }),
  }));
  answer(10);
  expect(solvers[1].state).toEqual([-2]);
  answer(0);
  expect(solvers[0].state).toEqual([-2 - 2 + 100]);
});

test('the difference between two designs fades in even steps, either way', () => {
  const { inputs } = scheduled(constant(1, 5), 4);
  expect(inputs([0, ...list(6, () => 10)])).toEqual(near([1, 1, 2, 3, 4, 5, 5]));
  expect(inputs(list(6, () => 0))).toEqual(near([5, 4, 3, 2, 1, 1]));
});

test.each([1, -1])('a fade never takes the input outside the range of the optima: sign %i', (sign) => {
  // Both designs keep within 1. The second starts at one end, and then moves about.
  const rng = random(8);
  const { answer } = scheduled([() => [sign], ([x]) => [x]], 20);
  answer(0);
  for (const x of [-sign, sign, 0.9 * sign, ...list(20, () => rng.between(-1, 1))])
    expect(Math.abs(answer(10, x)[0])).toBeLessThanOrEqual(1 + 1e-12);
});

test('a reset ends a fade, and the next sample is a first one', () => {
  const { schedule, answer, inputs } = scheduled(constant(1, 5), 4);
  inputs([0, 10, 10]);
  schedule.reset();
  expect([schedule.active, schedule.iterations, schedule.path]).toEqual([0, 0, 0]);
  expect(answer(NaN)).toEqual([-1, 0]);
  expect(answer(5.1)).toEqual([5, 1]);
});

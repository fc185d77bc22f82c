// Which design answers, and how the input passes from one to the next.
import { expect, test } from 'vitest';
import { Schedule } from '../../shared/control/schedule.js';
import { Status } from '../../shared/controller.js';
import { list, near } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, planOf, sensorsOf, step, StubSolver } from './stubs.js';

/** Designs at 0, 10 and 20 of the signal, with 2 of hysteresis. A sample is [x, xRef, uRef, signal]. */
function scheduled(laws, fade = undefined, given = () => ({})) {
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
    fade,
  });
  const answer = (signal, x = 0) => step(schedule, x, 0, 0, signal).output;
  return { schedule, solvers, answer, inputs: (signals) => signals.map((signal) => answer(signal)[0]) };
}
const constant = (...values) => values.map((value) => () => [value]);

/** Each design answers gain x + uRef + level, within its limit. */
function fading(samples, ...designs) {
  const laws = designs.map(({ gain = 0, level = 0 }) => ({
    states: 1,
    rows: 1,
    width: 2,
    gains: flat([gain, 0, 1, level]),
    shift: flat([0, 1]),
  }));
  const made = scheduled(
    designs.map(({ gain = 0, level = 0, limit = Infinity }) => ([x], [[, uRef]]) => [
      Math.min(Math.max(gain * x + uRef + level, -limit), limit),
    ]),
    { samples, laws },
  );
  made.solvers.forEach((solver, i) => (solver.limit = designs[i].limit ?? Infinity));
  return made;
}

test.each([
  [4.9, 0],
  [5.1, 1],
  [14.9, 1],
  [15.1, 2],
])('a first signal of %f takes the nearest design, with no fade', (signal, design) => {
  const { schedule, answer } = fading(4, { level: 1 }, { level: 2 }, { level: 3 });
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
  const { solvers, answer } = scheduled(constant(10, 100), undefined, (i) => ({
    sensors: sensorsOf({ C: [[1]], delay: 3 - 2 * i }),
  }));
  answer(10);
  expect(solvers[1].state).toEqual([-2]);
  answer(0);
  expect(solvers[0].state).toEqual([-2 - 2 + 100]);
});

test('the difference between two designs fades in even steps, either way', () => {
  const { inputs } = fading(4, { level: 1 }, { level: 5 });
  expect(inputs([0, ...list(6, () => 10)])).toEqual(near([1, 1, 2, 3, 4, 5, 5]));
  expect(inputs(list(6, () => 0))).toEqual(near([5, 4, 3, 2, 1, 1]));
});

test('only the difference fades: what both designs would do passes at once', () => {
  const { answer } = fading(4, { gain: 1 }, { gain: 1, level: 4 });
  answer(0);
  expect([7, -3, 20, 0, 1].map((x) => answer(10, x)[0] - x)).toEqual(near([0, 1, 2, 3, 4]));
});

test('twins are told the same references as one alone, even past their limit', () => {
  const rng = random(8);
  const { answer, solvers } = fading(4, { gain: 3, limit: 1 }, { gain: 3, limit: 1 });
  for (let t = 0; t < 30; t++) {
    const [, design] = answer(rng.pick([0, 10]), rng.between(-1, 1));
    expect(solvers[design].references).toEqual([[0, 0]]);
  }
});

test.each([1, -1])(
  'the input fades evenly to a limit, and from it, however far past it a design is: sign %i',
  (sign) => {
    const { inputs } = fading(4, { limit: 4 }, { level: 50 * sign, limit: 4 });
    const signed = (values) => near(values.map((value) => sign * value));
    expect(inputs([0, ...list(6, () => 10)])).toEqual(signed([0, 0, 1, 2, 3, 4, 4]));
    expect(inputs(list(5, () => 0))).toEqual(signed([4, 3, 2, 1, 0]));
  },
);

test('a wider limit fades in, and a narrower one holds at once', () => {
  const { inputs } = fading(4, { level: 9, limit: 1 }, { level: 9, limit: 5 });
  expect(inputs([0, ...list(5, () => 10), 0])).toEqual(near([1, 1, 2, 3, 4, 5, 1]));
});

test('a switch during a fade goes on from where that had got to', () => {
  const { inputs } = fading(4, { level: 0 }, { level: 8 }, { level: 12 });
  expect(inputs([0, 10, 10, ...list(5, () => 20)])).toEqual(near([0, 0, 2, 4, 6, 8, 10, 12]));
});

test('a bad sample holds a fade up, and a difference that overflows is dropped', () => {
  const { answer } = fading(2, { gain: 1e300 }, { level: 4 });
  expect([[0], [10], [10, NaN], [10], [10]].map((sample) => answer(...sample)[0])).toEqual([0, 0, 0, 2, 4]);
  for (let t = 0; t < 3; t++) answer(0);
  expect([answer(10, 1e300)[0], answer(10)[0]]).toEqual([4, 4]);
});

test('a reset ends a fade, and the next sample is a first one', () => {
  const { schedule, answer, inputs } = fading(4, { level: 1 }, { level: 5 });
  inputs([0, 10, 10]);
  schedule.reset();
  expect([schedule.active, schedule.iterations, schedule.path]).toEqual([0, 0, 0]);
  expect(answer(NaN)).toEqual([-1, 0]);
  expect(answer(5.1)).toEqual([5, 1]);
});

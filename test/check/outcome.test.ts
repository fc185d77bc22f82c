// Whether a loop failed, from paths that are made up here.
import { expect, test } from 'vitest';
import { Status } from '../../shared/controller.js';
import { box, diagonal, list } from '../support/arrays.js';
import { judged, saying, specOf } from './made-up.js';

/** x+ = 0.5 x + u, which rests at 10 for u = 5. As designed, an error falls to a quarter in each sample. */
const lag = ({ scenario, ...rest } = {}) => ({
  model: { A: 0.5, B: 1 },
  scenario: { xRef: 10, uRef: 5, ...scenario },
  ...rest,
});

/** The plant takes the states `path(t)`, under an input `u` that is not judged. */
function ending(file, path, { steps = 40, u = 0.5, limits } = {}) {
  const spec = specOf(file);
  const output = spec.model.B[0].map(() => u);
  const samples = list(steps, (t) => [path(t)].flat()).map((x) => ({
    x,
    y: x,
    output,
    status: Status.badInput,
  }));
  return judged(spec, samples, { limits }).faults.filter((fault) => fault.includes('the loop'));
}
const stuckAt =
  (x, from = 0) =>
  (t) =>
    t === 0 ? from : x;
const MISSES = saying(/^warn: the loop misses a set point that it could reach/);
const DIVERGES = saying(/^warn: the loop diverges/);

test('an offset beyond 2% of the step is a miss, which names the signal and both values', () => {
  expect([9.81, 10.19].map((x) => ending(lag(), stuckAt(x)))).toEqual([[], []]);
  expect(ending(lag(), stuckAt(9.79))).toEqual(saying(/misses .*: x0 ends at 9.79 for a set point of 10\. /));
});

test('an offset within three deviations of the noise, or the resolution of a float32, is none', () => {
  const noisy = lag({ scenario: { plant: { noise: 0.2 } } });
  expect([9.45, 9.35].map((x) => ending(noisy, stuckAt(x)))).toEqual([[], MISSES]);
  expect([5e-5, 2e-4].map((error) => ending(lag(), stuckAt(10 + error, 9.999)))).toEqual([[], MISSES]);
});

test('a swing about the set point is a miss beyond a quarter of the step', () => {
  const swing = (size) => (t) => (t === 0 ? 0 : 10 + size * (-1) ** t);
  expect([2.4, 2.6].map((size) => ending(lag(), swing(size)))).toEqual([[], MISSES]);
});

test('an error that is closing in is no miss, if it is quick or keeps its pace', () => {
  /** The errors of the last three quarters. */
  const falling = (...errors) => ending(lag(), (t) => 10 - [10, ...errors][Math.floor(t / 10)]);
  expect(falling(9, 5, 4.85)).toEqual([]);
  expect(falling(9, 5, 4.95)).toEqual(MISSES);
  expect(falling(5.05, 5, 4.95)).toEqual([]);
  expect(falling(5.001, 5, 4.999)).toEqual(MISSES);
});

test('a loop diverges if its error grows past all that was asked, or past any float32', () => {
  expect(ending(lag(), (t) => 10 - 10 * 1.05 ** t)).toEqual(DIVERGES);
  expect(ending(lag(), (t) => (t === 0 ? 0 : 10 - 0.1 * 1.05 ** t))).toEqual(MISSES);
  expect(ending(lag(), stuckAt(-50))).toEqual(MISSES);
  expect([1e39, NaN].map((x) => ending(lag(), stuckAt(x), { steps: 2 }))).toEqual([DIVERGES, DIVERGES]);
});

test('a short run shows no trend, unless the error is a hundred times what was asked', () => {
  expect([11, 12].map((steps) => ending(lag(), stuckAt(5), { steps }))).toEqual([[], MISSES]);
  expect([1.5, 3].map((rate) => ending(lag(), (t) => 10 - 10 * rate ** t, { steps: 8 }))).toEqual([
    [],
    DIVERGES,
  ]);
});

test('a dead time does not count as time to answer', () => {
  const delayed = lag({ model: { A: 0.5, B: 1, delay: 20 }, mpc: { horizon: 25 } });
  expect([31, 32].map((steps) => ending(delayed, stuckAt(5), { steps }))).toEqual([[], MISSES]);
});

/** x+ = x + u, whose error falls by 1% in each sample as designed. */
const slow = (scenario) => ({ mpc: { R: 99 }, scenario: { xRef: 10, ...scenario } });

test('a slow design has until it would have cut the error to a fifth, by the last quarter', () => {
  // From the start that is 10 x 0.99^k < 5 / 5, or k > 229.1.
  expect([300, 312].map((steps) => ending(slow(), stuckAt(5), { steps }))).toEqual([[], MISSES]);
  // From the end it is 0.99^k < 1 / 5, or k > 160.1.
  expect([210, 220].map((steps) => ending(slow(), stuckAt(5, 9), { steps }))).toEqual([[], MISSES]);
});

test('where the set point is out of reach, a slow design has as long before it is said to diverge', () => {
  const walled = { ...slow(), mpc: { R: 99, stateConstraints: [box(null, 8)] } };
  const growing = (steps) => ending(walled, (t) => 10 - 10 * 3 ** (t / steps), { steps });
  expect([200, 230].map(growing)).toEqual([[], DIVERGES]);
});

test('where the problem cannot be stated, a run has four horizons', () => {
  const large = {
    model: { A: diagonal(0.5, 0.5), B: diagonal(1, 1), delay: [0, 100] },
    mpc: { horizon: 110 },
  };
  const faults = (steps) =>
    ending({ ...large, scenario: { xRef: [10, 0] } }, (t) => [stuckAt(5)(t), 0], { steps });
  expect([440, 441].map(faults)).toEqual([[], MISSES]);
});

test('a set point is not missed if the plant has left it for the next, which it foresees', () => {
  const leaving = (at) =>
    lag({
      mpc: { horizon: 10 },
      scenario: {
        xRef: [
          { at: 0, value: 10 },
          { at, value: 0 },
        ],
      },
    });
  const leaves = (t) => (t === 0 ? 0 : t < 30 ? 10 : 5);
  expect([40, 50].map((at) => ending(leaving(at), leaves))).toEqual([[], MISSES]);
  // One that never came is missed, whatever follows.
  expect(ending(leaving(40), stuckAt(5))).toEqual(MISSES);
});

test('a set point that moves is not missed', () => {
  expect(ending(lag({ scenario: { xRef: list(50, (t) => [10 + t]) } }), (t) => t)).toEqual([]);
});

test.each([
  ['nothing else', {}, {}, 5],
  ['a constant', { f: 1 }, {}, 4],
  ['a measured disturbance', { E: 2 }, { d: 1 }, 3],
  ['a load', {}, { plant: { load: -1 } }, 6],
  [
    'the latest load',
    {},
    {
      plant: {
        load: 9,
        changes: [
          { at: 1, load: -2 },
          { at: 2, f: 0 },
          { at: 99, load: 9 },
        ],
      },
    },
    7,
  ],
  // y = x + 0.5 (u + 1) + 2, where x = 2 (u + 1), is 10 at u = 2.2.
  [
    'feedthrough and an offset',
    { C: 1, D: 0.5, operatingPoint: { y: 2 } },
    { xRef: undefined, yRef: 10, plant: { load: 1 } },
    2.2,
  ],
])(
  'a set point is missed only if the input that holds it is within limits, with %s',
  (_, model, scenario, u) => {
    const within = (lower, upper) =>
      ending(
        lag({ model: { A: 0.5, B: 1, ...model }, mpc: { inputConstraints: [box(lower, upper)] }, scenario }),
        stuckAt(5),
      );
    expect(within(0.99 * u, 0.996 * u)).toEqual(MISSES);
    expect(within(0, 0.99 * u)).toEqual([]);
  },
);

test('a set point must be within the limits on the outputs too', () => {
  const model = { A: 0.5, B: 1, C: 1, D: 0.5, operatingPoint: { y: 2 } };
  const within = (lower, upper) =>
    ending({ model, mpc: { outputConstraints: [box(lower, upper)] }, scenario: { yRef: 10 } }, stuckAt(5));
  expect([within(9.9, 10.1), within(0, 9.9)]).toEqual([MISSES, []]);
});

test('a position that nothing weighs or limits may run on while its speed is held', () => {
  // prettier-ignore
  const cart = (mpc, A = [[1, 1], [0, 0.5]]) =>
    ending({ model: { A, B: [0, 1] }, mpc: { Q: [0, 1], Qf: [0, 1], ...mpc }, scenario: { xRef: [0, 10] } }, (t) => [0, stuckAt(5)(t)]);
  // Its pole stays on the unit circle, which does not make the design unstable.
  expect(cart({})).toEqual(saying(/misses .* Give the input/));
  expect(cart({ stateConstraints: [box(null, 1e6, { indices: 0 })] })).toEqual([]);
  expect(cart({ Q: [1, 1], Qf: [1, 1] })).toEqual([]);
});

const pair = (Q, xRef) => ({
  model: { A: diagonal(0.5, 0.5), B: diagonal(1, 1) },
  mpc: { Q, Qf: Q },
  scenario: { xRef },
});

test('the signal that costs most is named, and one with no weight never is', () => {
  const named = (Q, errors) =>
    ending(pair(Q, [10, 10]), (t) => errors.map((error) => stuckAt(10 - error)(t)));
  expect(named([1, 9], [2, 1])).toEqual(saying(/x1 ends at 9 /));
  expect(named([1, 3], [2, 1])).toEqual(saying(/x0 ends at 8 /));
  expect(named([0, 1], [5, 0])).toEqual([]);
});

test('a signal with no step counts only while the whole error lingers, as an offset or a growing swing', () => {
  const beside = (second) => ending(pair([1, 1], [10, 0]), (t) => (t === 0 ? [0, 0] : [10, second(t)]));
  expect([0.15, 0.25].map((offset) => beside(() => offset))).toEqual([[], MISSES]);
  expect([1, 1.05].map((rate) => beside((t) => (-rate) ** t))).toEqual([[], MISSES]);
});

test.each([
  ['nothing', {}, {}, []],
  ['a constant', { f: 1 }, {}, MISSES],
  ['a reference for the input', {}, { uRef: 1 }, MISSES],
  ['a measured disturbance', { E: 1 }, { d: 1 }, MISSES],
  ['a load', {}, { plant: { load: 1 } }, MISSES],
  ['only a seed', {}, { plant: { seed: 2 } }, []],
])('a plant at rest at 0 that is stirred by %s', (_, model, scenario, expected) => {
  expect(ending({ model: { A: 0.5, B: 1, ...model }, scenario }, stuckAt(1e-3))).toEqual(expected);
});

const other = { plant: { B: 0.5 } };
const observed = { model: { A: 0.5, B: 1, C: 1 }, scenario: { yRef: 10, ...other } };
const atLimit = { u: -6, limits: { lower: -6, upper: 6 } };

test.each([
  [/10\. Give the input that holds it there/, lag({ scenario: { uRef: 0 } }), {}],
  [/give model.C and observer.disturbance/, lag({ scenario: other }), { limits: atLimit.limits }],
  [/give observer.disturbance/, observed, {}],
  [/the observer's noises/, { ...observed, observer: { disturbance: 'input' } }, {}],
  [/with an input at its limit\. Check the plant's gain/, lag({ scenario: other }), atLimit],
  [/with an input at its limit\. The limits may leave too little/, lag(), { ...atLimit, u: 5.99 }],
])('a miss draws the advice %s', (advice, file, options) => {
  expect(ending(file, stuckAt(5), options)).toEqual(saying(advice));
});

test.each([
  [/Check the plant's gain, and its sign/, lag({ scenario: { plant: { B: -1 } } })],
  [
    /The limits may leave too little/,
    lag({ model: { A: 1.05, B: 1 }, mpc: { inputConstraints: [box(-0.5, 0.5)] } }),
  ],
  // One step ahead, the law is u = -1.5 x, which leaves a pole at 1.5.
  [/The design is unstable/, lag({ model: { A: 3, B: 1 } })],
])('divergence draws the advice %s', (advice, file) => {
  expect(ending(file, (t) => 10 - 10 * 1.05 ** t)).toEqual(saying(advice));
});

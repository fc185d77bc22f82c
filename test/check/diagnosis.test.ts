// Each warning against its true cause, on loops in which only one thing is wrong.
import { expect, test } from 'vitest';
import { Status } from '../../shared/controller.js';
import { box, diagonal, list } from '../support/arrays.js';
import { ran } from './looped.js';
import { saying } from './made-up.js';

/** A position and its speed, which may not pass a wall at 1. */
const cart = (scenario, mpc, model) => ({
  sampleTime: 0.1,
  // prettier-ignore
  model: { continuous: true, A: [[0, 1], [0, 0]], B: [0, 1], ...model },
  mpc: {
    horizon: 15,
    Q: [1, 0],
    R: 0.01,
    inputConstraints: [box(-1, 1)],
    stateConstraints: [box(null, 1, { indices: 0 })],
    ...mpc,
  },
  scenario: { steps: 50, xRef: [1, 0], ...scenario },
});
const lag = (scenario, mpc, rest) => ({
  sampleTime: 1,
  model: { A: 0.9, B: 0.1, C: 1 },
  observer: { disturbance: 'input' },
  mpc: { horizon: 4, outputWeight: 1, R: 0.1, inputConstraints: [box(0, 2)], ...mpc },
  scenario: { steps: 150, yRef: 1, ...scenario },
  ...rest,
});
const jump = (at, from, to) => [
  { at: 0, value: from },
  { at, value: to },
];

test.each([
  [/starts outside/, cart({ x0: [2, 0] })],
  [/No input could keep it from the start/, cart({ x0: [0.9, 1] })],
  [/noise takes it there/, cart({ plant: { noise: 0.03 } })],
  [/A load that the controller cannot foresee/, cart({ plant: { noise: 1e-6, load: 0.5 } })],
  [/plant is not the model/, cart({ plant: { noise: 1e-6, load: 1e-6, B: [0, 0.6] } })],
  [/lengthen the horizon/, cart({ x0: [-4, 0], steps: 70, plant: { load: 1e-6 } }, { horizon: 2, R: 1e-4 })],
  [/observer had not yet found/, cart({ x0: [0.95, 1], xRef: undefined, yRef: 1 }, {}, { C: [1, 0] })],
  [/disturbance or a live limit moved/, cart({ d: jump(30, 0, 3) }, { preview: false }, { E: [0, 1] })],
  [/ran out of time/, cart({}, { maxIterations: 1, R: 1e-4 })],
  [/their rates and initialInput agree/, lag({}, { rateLimit: 0.1, initialInput: -1 })],
  [
    /A load that the controller cannot foresee/,
    cart(
      { plant: { load: 0.5 } },
      { stateConstraints: [], linearConstraints: [{ x: [[1, 0]], u: [[0.001]], upper: 1 }] },
    ),
  ],
  [
    /The design changed at sample 30/,
    {
      ...cart({ schedule: jump(30, 0, 1) }),
      schedule: {
        by: 'mode',
        designs: [{}, { mpc: { stateConstraints: [box(null, 0.5, { indices: 0 })] } }],
      },
    },
  ],
])('a broken hard limit draws %s', async (cause, file) => {
  const { faults } = await ran(file);
  expect(faults.filter((fault) => fault.includes('hard limit is broken'))).toEqual(saying(cause));
});

test('a limit on a sum of inputs that an unfinished answer breaks is not blamed on other limits', async () => {
  const file = lag({}, { linearConstraints: [{ u: [[1]], upper: 1.5 }] });
  const spoil = (output) => (output[0] > 1.4 ? ((output[0] = 1.54), Status.maxIterations) : undefined);
  expect((await ran(file, { spoil })).faults).toEqual(saying(/hard limit is broken.*ran out of time/));
});

/** x' = x^3 + u has no slope at 0, and runs away beyond the reach of the input. */
const cubic = (x0, mpc) => ({
  sampleTime: 0.1,
  model: { next: ([x], [u]) => [x + 0.1 * (x ** 3 + u)], operatingPoint: { x: [0], u: [0] } },
  mpc: { horizon: 3, Q: 1, R: 1, inputConstraints: [box(-1, 1)], ...mpc },
  scenario: { steps: 60, x0 },
});

test('a plant that its own curvature runs away with is not blamed on its sign', async () => {
  expect((await ran(cubic(1.2))).faults).toEqual(
    saying(/diverges.*too far from where the model was linearised/),
  );
  expect(await ran(cubic(0.5))).toMatchObject({ verdict: 'pass', warnings: [] });
});

test('nor is one that a load overpowers', async () => {
  const { faults } = await ran(cart({ plant: { load: -2 } }));
  expect(faults).toEqual(saying(/diverges.*The load is more than/));
});

test('nor is one that its own equations push over', async () => {
  const derivative = ([, speed], [u], t) => [speed, u - (t > 5 ? 2 : 0)];
  expect((await ran(cart({ plant: { derivative } }))).faults).toEqual(saying(/diverges.*own equations/));
});

test('a fault that the desktop does not show is blamed on the board', async () => {
  const board = { cycles: null, spoil: (output) => void (output[0] = -1) };
  const { faults } = await ran(cart({ plant: { load: 1e-3 } }), { board });
  expect(faults.at(-1)).toMatch(/diverges.*look to the board/);
});

test('a soft limit that is far passed is advice, with its cause', async () => {
  // A heater that is three times as strong when it is cold as at the operating point.
  const oven = {
    sampleTime: 1,
    model: {
      next: ([x], [u]) => [0.5 * x + 0.5 + u * (1 + 2 * Math.max(1 - x, 0))],
      operatingPoint: { x: [1], u: [0] },
    },
    mpc: { horizon: 2, Q: 1, R: 0.01, stateConstraints: [box(null, 1.1, { soft: 100 })] },
    scenario: { steps: 30, x0: 0 },
  };
  expect(await ran(oven)).toMatchObject({
    verdict: 'pass',
    warnings: saying(
      /^a soft limit is far passed: x0 goes .* too far from where the model was linearised, at x = \[1\]/,
    ),
  });
  const lax = cart(
    { xRef: [2, 0], plant: { load: 1e-3 } },
    { stateConstraints: [box(null, 1, { indices: 0, soft: 1e-3 })] },
  );
  expect((await ran(lax)).warnings).toEqual(saying(/far passed.*raise its "soft" weight/));
});

test.each([0, 0.7])(
  'a robot that is linearised at a standstill, heading %f, cannot move sideways',
  async (heading) => {
    const robot = (target) => ({
      sampleTime: 0.5,
      model: {
        derivative: ([, , angle], [speed, turn]) => [speed * Math.cos(angle), speed * Math.sin(angle), turn],
        operatingPoint: { x: [0, 0, heading], u: [0, 0] },
      },
      mpc: { horizon: 4, Q: 1, R: 1, Qf: 5 },
      scenario: { steps: 40, xRef: [...target, heading], uRef: [0, 0] },
    });
    expect(await ran(robot([0, 2]))).toMatchObject({
      verdict: 'pass',
      warnings: saying(/^the loop stops short: x. ends at .*No input can move it in the model as linearised/),
    });
    expect((await ran(robot([Math.cos(heading), Math.sin(heading)]))).warnings).toEqual([]);
  },
);

test('a weighted state that no input moves is named, with where it ends', async () => {
  const apart = {
    sampleTime: 1,
    model: { A: diagonal(1, 1), B: [1, 0] },
    mpc: { horizon: 3, Q: 1, Qf: 1, R: 1 },
    scenario: { steps: 40, x0: [0, 5], xRef: [1, 2] },
  };
  expect((await ran(apart)).warnings).toEqual(saying(/x1 ends at 5 for a set point of 2.*is controllable/));
});

test('a state that no input moves is no fault where the cost only asks another to follow it', async () => {
  const follower = {
    sampleTime: 1,
    model: { A: diagonal(1, 1), B: [1, 0] },
    // prettier-ignore
    mpc: { horizon: 3, Q: [[1, -1], [-1, 1]], Qf: [[1, -1], [-1, 1]], R: 1 },
    scenario: { steps: 40, x0: [0, 5] },
  };
  expect((await ran(follower)).warnings).toEqual([]);
});

/** A car's offset and heading, in a bend that tightens up to sample 40 and then opens out. */
const lane = (steps, B = [0, 1]) => ({
  sampleTime: 0.1,
  // prettier-ignore
  model: { continuous: true, A: [[0, 10], [0, 0]], B: [0, 1], E: [0, -1] },
  mpc: { horizon: 10, Q: 1, R: 1, preview: false, inputConstraints: [box(-1, 1)] },
  scenario: { steps, d: list(81, (t) => [0.1 * Math.sin((Math.PI * t) / 80) ** 4]), plant: { B } },
});

test('a car that is giving way to a bend as the run ends does not diverge, unless it steers backwards', async () => {
  expect(await ran(lane(48))).toMatchObject({ verdict: 'pass', warnings: [] });
  expect((await ran(lane(48, [0, -1]))).faults).toEqual(saying(/diverges.*its sign/));
});

test('an error that is growing towards a lasting offset is a miss, and no divergence', async () => {
  const ramped = { ...lane(40), scenario: { steps: 40, d: list(41, (t) => [(t / 40) ** 2 / 10]) } };
  expect((await ran(ramped)).faults).toEqual(saying(/misses a set point.*scenario.uRef/));
});

test('a swing that lasts is not taken for an offset', async () => {
  const late = {
    sampleTime: 1,
    model: { A: 0.9, B: 0.1 },
    mpc: { horizon: 4, Q: 1, R: 1e-4, inputConstraints: [box(-9, 9)] },
    scenario: { steps: 160, xRef: 1, uRef: 1, plant: { delay: 2 } },
  };
  expect((await ran(late)).warnings).toEqual(saying(/^the loop misses.*lags and dead time/));
});

test('a set point out of reach draws advice only if the plant could rest nearer', async () => {
  const coupled = (mpc) => ({
    sampleTime: 1,
    // prettier-ignore
    model: { A: diagonal(0.5, 0.5), B: [[1, 0.8], [0.5, 0.5]], C: diagonal(1, 1) },
    mpc: { horizon: 3, outputWeight: 1, R: 1, inputConstraints: [box(-1, 1)], ...mpc },
    scenario: { steps: 40, yRef: [2, 0] },
  });
  expect(await ran(coupled())).toMatchObject({
    verdict: 'pass',
    warnings: saying(/^a set point is out of reach: y0 ends at .*mpc.reachableTarget/),
  });
  expect((await ran(coupled({ reachableTarget: true }))).warnings).toEqual([]);
  // The key would be refused beside a live limit.
  const live = box(-1, 1, { name: 'valves', live: ['upper'] });
  expect((await ran(coupled({ inputConstraints: [live] }))).warnings).toEqual([]);
  expect((await ran(lag({ yRef: 3 }))).warnings).toEqual([]);
});

const quick = { observer: { disturbance: 'input', measurementNoise: 1e-8 } };

test.each([
  [/follows the sensors' noise: slow the observer/, lag({ plant: { noise: 0.02 } }, {}, quick)],
  [
    /follows the sensors' noise/,
    lag({ yRef: 0, plant: { noise: 0.05 } }, { inputConstraints: [box(-1, 1)] }, quick),
  ],
  [/too tight for this plant/, lag({ plant: { noise: 1e-6, B: 0.2 } }, { R: 1e-4 }, quick)],
  // A zero at -0.99, which the law cancels.
  [
    /design rings/,
    lag({}, { R: 1e-9, inputConstraints: [] }, { model: { tf: { num: [1, 0.99], den: [1, -0.5, 0] } } }),
  ],
])('an input that chatters is advice: %s', async (cause, file) => {
  const { verdict, warnings } = await ran(file);
  expect([verdict, warnings]).toEqual([
    'pass',
    saying(new RegExp(`^an input chatters: u0 .*${cause.source}`)),
  ]);
});

test.each([
  [
    'ringing that has died away',
    lag(
      { steps: 400 },
      { R: 1e-9, inputConstraints: [] },
      { model: { tf: { num: [1, 0.985], den: [1, -0.5, 0] } } },
    ),
  ],
  ['slight noise', lag({ plant: { noise: 0.001 } }, {}, quick)],
  ['a set point that keeps changing', lag({ yRef: list(150, (t) => [1 + 0.1 * Math.sin(t)]) })],
  [
    'noise about rest, with no limits',
    lag({ yRef: 0, plant: { noise: 0.02 } }, { inputConstraints: [] }, quick),
  ],
])('an input does not chatter for %s', async (_, file) => {
  expect((await ran(file)).warnings).toEqual([]);
});

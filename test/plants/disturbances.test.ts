// Measured disturbances with dead time, and loads on a mix of inputs and outputs.
import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { createMpc } from '../../host/library/mpc.js';
import { run, simulate } from '../../host/library/run.js';
import { problemOf } from '../../host/mpc/problem/problem.js';
import { DelayLine } from '../../shared/control/delay-line.js';
import { scratch } from '../support/cli.js';
import { diagonal, list, near } from '../support/arrays.js';
import { inCi, slowTest } from '../support/environment.js';

const lag = (num, time, delay = 0) => ({ num, den: [time, 1], delay });
const stepAt = (at) => [0, at].map((at, value) => ({ at, value }));
const mixer = (delay, mpc = {}, scenario = {}, own = 0) => ({
  sampleTime: 1,
  model: { continuous: true, tf: lag(2, 5, own), disturbanceTf: lag(1, 3, delay) },
  observer: { disturbance: 'output' },
  mpc: { horizon: 10, outputWeight: 1, R: 0.01, preview: false, ...mpc },
  scenario: { steps: 40, d: stepAt(3), ...scenario },
});

test('a delay line holds through a missed sample, and takes the first one to have always been there', () => {
  const line = new DelayLine(2, 3);
  const pass = (...values) => {
    line.tick();
    if (values.length > 0) line.record([9, ...values], 1);
    return list(4, (age) => line.value(1, age));
  };
  pass();
  expect([pass(0, 1), pass(0, 2), pass(), pass(0, 3), pass(0, 4), pass(0, 5)]).toEqual([
    [1, 1, 1, 1],
    [2, 1, 1, 1],
    [2, 2, 1, 1],
    [3, 2, 2, 1],
    [4, 3, 2, 2],
    [5, 4, 3, 2],
  ]);
  line.reset();
  expect(pass(0, 7)).toEqual([7, 7, 7, 7]);
});

test('the plant feels a disturbance after its dead time, to a fraction of a sample', async () => {
  const { trace } = await simulate(mixer(4.3, { outputWeight: 0, Qf: 0, R: 0, rateWeight: 1 }));
  expect(trace.y0).toEqual(near(list(40, (t) => 1 - Math.exp(-Math.max(t - 7.3, 0) / 3))));
  // The observer knows all of it, so it blames no load.
  expect(trace.load0).toEqual(near(list(40, () => 0)));
});

test.each([
  ['as it is measured', false, 12, 0],
  ['as it is forecast', true, 4, 0],
  ['past dead time in the input', false, 12, 6],
])('dead time is a forecast of the disturbance, %s', async (_, preview, delay, own) => {
  const late = await simulate(mixer(delay, { preview }, {}, own));
  const foreseen = await simulate(mixer(0, { preview: true }, { d: stepAt(3 + delay) }, own));
  expect(late.trace.u0).toEqual(near(foreseen.trace.u0, 8));
  expect(late.trace.u0.at(-1)).toBeCloseTo(-0.5, 2);
  expect(late.control.optimumError).toBeLessThan(1e-9);
});

test('the library feeds a late disturbance forward before any output moves', () => {
  const mpc = createMpc(mixer(2));
  mpc.solve([0]);
  mpc.setDisturbances([1]);
  mpc.solve([0]);
  expect(mpc.predictedInput(2, 0)).toBeLessThan(-0.5);
  expect(() => mpc.setDisturbances([1, 2])).toThrow(/d/);
});

test('a bad sample in a log does not put the dead time out of step', async () => {
  const rows = list(12, (t) => `${t === 5 ? '' : 0},${t}`);
  const { control } = await simulate(mixer(2.5), {
    data: scratch().write('log.csv', ['y0,d0', ...rows].join('\n')),
  });
  expect(control.optimality.checked).toBe(11);
  expect(control.optimumError).toBeLessThan(1e-9);
});

slowTest.each(['native', 'c', 'kaluma'])(
  '%s feeds it forward, in designs with dead times of their own',
  async (target) => {
    const { pass, control } = await run(
      {
        ...mixer(2.5, { horizon: 5 }, { schedule: stepAt(5) }),
        schedule: {
          by: 'mode',
          designs: [{}, { model: { disturbanceTf: lag(1, 3, 7) }, mpc: { horizon: 4 } }],
        },
      },
      { target },
    );
    expect([pass, control.optimality.checked]).toEqual([true, 40]);
    expect(control.optimumError).toBeLessThan(1e-3);
  },
);

test('designs must agree on whether disturbances have dead time', () => {
  const schedule = { by: 'mode', designs: [{}, { model: { disturbanceTf: lag(1, 3) } }] };
  expect(() => parseController({ ...mixer(2), schedule })).toThrow(
    /its dead time in disturbances is not given/,
  );
});

/** A tank whose level integrates, and a heater. */
const tank = (disturbance, mpc = {}, rest = {}) => ({
  sampleTime: 1,
  model: {
    A: diagonal(1, 0.7),
    B: diagonal(0.5, 0.3),
    C: diagonal(1, 1),
    names: { inputs: ['pump [l/s]', 'heater'], outputs: ['level', 'heat [K]'] },
  },
  observer: { disturbance },
  mpc: { horizon: 4, outputWeight: 1, R: 0.1, ...mpc },
  scenario: { steps: 120, yRef: [1, 2], plant: { load: [0.2, 0], f: [0, 0.15] } },
  ...rest,
});
const MIX = { inputs: 'pump', outputs: ['heat'] };
const limited = { outputConstraints: [{ type: 'box', indices: 'heat', upper: 5, soft: 10 }] };

test.each([
  ['simulate', {}, {}],
  ...inCi(
    ['native', limited, {}],
    ['native', { ...limited, solver: 'admm' }, {}],
    ['native', {}, { adapt: { entries: [['A', 1, 1]], lower: 0.69, upper: 0.71, gamma: 1e-6 } }],
    ['kaluma', {}, {}],
  ),
])('loads on an input and an output leave no offset: %s %j %j', async (target, mpc, rest) => {
  const file = tank(MIX, mpc, rest);
  const { trace, pass } = await (target === 'simulate' ? simulate(file) : run(file, { target }));
  expect(['y0', 'y1', 'load0', 'load1'].map((name) => trace[name].at(-1))).toEqual(near([1, 2, 0.2, 0.5], 2));
  expect(pass).toBe(true);
});

test('a list of every input is the same as "input", and each load can have its own noise', async () => {
  const loads = async (disturbance, disturbanceNoise) =>
    (await simulate({ ...tank(), observer: { disturbance, disturbanceNoise } })).trace;
  expect((await loads({ inputs: [0, 1] })).u1).toEqual((await loads('input')).u1);
  const { load0, load1 } = await loads(MIX, [1, 1e-12]);
  expect([load0.at(-1), load1.at(-1)]).toEqual(near([0.2, 0], 2));
  await expect(loads(MIX, [1])).rejects.toThrow(/disturbanceNoise.*needs 2, one for each load/);
});

test.each([
  [{ outputs: 'level' }, /load on output 0 \(level\) cannot be observed: the plant integrates/],
  [
    { inputs: 1, outputs: 1 },
    /output 1 \(heat\) cannot be observed.* from a load on input 1 \(heater\)\. Leave/,
  ],
  [{ inputs: [0, 1], outputs: 1 }, /lists 3 loads, but 2 measurements can tell at most 2 apart/],
  [{ inputs: 2 }, /inputs: has 2, but the model has 2 inputs/],
  [{ outputs: [1, 'heat'] }, /has output 1 \(heat\) twice/],
  [{ outputs: 'hat' }, /no output is named "hat"/],
])('the loads %j are refused', (disturbance, reason) => {
  expect(() => problemOf(parseController(tank(disturbance)))).toThrow(reason);
});

test('a load on an input that moves no output at rest is refused', () => {
  const model = { continuous: true, tf: { num: [1, 0], den: [1, 3, 2] } };
  const file = tank({ inputs: 0 }, {}, { model, scenario: {} });
  expect(() => problemOf(parseController(file))).toThrow(
    /input 0 cannot be observed: at rest it moves no output/,
  );
});

import { expect, test } from 'vitest';
import { createMpc } from '../../host/library/mpc.js';
import { run, simulate } from '../../host/library/run.js';
import { list, near } from '../support/arrays.js';
import { inCi, slowTest } from '../support/environment.js';

const SWITCH = 12;
const servo = (schedule = {}, scenario = {}) => ({
  sampleTime: 0.05,
  model: { continuous: true, tf: { num: 5, den: [1, 2, 0], delay: 0.25 } },
  observer: { disturbance: 'input' },
  mpc: { horizon: 8, outputWeight: 1, inputConstraints: [{ type: 'box', lower: -4, upper: 4 }] },
  schedule: {
    by: 'mode',
    designs: [
      { name: 'calm', mpc: { R: 50 } },
      { name: 'brisk', mpc: { R: 0.2 } },
    ],
    ...schedule,
  },
  scenario: {
    steps: 120,
    yRef: 2,
    plant: { load: 0.2 },
    schedule: [
      { at: 0, value: 'calm' },
      { at: SWITCH, value: 'brisk' },
      { at: 100, value: 'calm' },
    ],
    ...scenario,
  },
});
const moveAt = ({ u0 }, t) => Math.abs(u0[t] - u0[t - 1]);

test('the input does not jump at a switch, where it otherwise would', async () => {
  const [faded, abrupt] = await Promise.all(
    [{}, { transition: 0 }].map((schedule) => simulate(servo(schedule))),
  );
  expect(faded.trace.design.slice(SWITCH - 1, SWITCH + 1)).toEqual([0, 1]);
  expect(moveAt(abrupt.trace, SWITCH)).toBeGreaterThan(2);
  expect(moveAt(faded.trace, SWITCH)).toBeLessThan(moveAt(abrupt.trace, SWITCH) / 30);
  for (let t = SWITCH; t < SWITCH + 8; t++)
    expect(moveAt(faded.trace, t)).toBeLessThan(moveAt(abrupt.trace, SWITCH) / 3);
  for (const { control } of [faded, abrupt]) {
    expect(control.optimumError).toBeLessThan(1e-6);
    expect(control.optimality.checked).toBe(120);
  }
});

/** A cart that runs at a wall, and changes its design as it should start to brake. */
const cart = (designs, solver) => ({
  sampleTime: 0.25,
  // prettier-ignore
  model: { continuous: true, A: [[0, 1], [0, 0]], B: [0, 1] },
  mpc: {
    horizon: 9,
    Q: [1, 0],
    R: 0.02,
    solver,
    inputConstraints: [{ type: 'box', lower: -2, upper: 2 }],
    stateConstraints: [{ type: 'box', indices: 0, upper: 3 }],
  },
  schedule: designs && { by: 'mode', designs },
  scenario: { steps: 25, xRef: [3, 0], schedule: designs && [0, 4].map((at, value) => ({ at, value })) },
});

test('a switch between twins changes nothing', async () => {
  const [switched, alone] = [await simulate(cart([{}, {}])), await simulate(cart())];
  expect(switched.trace.design.at(-1)).toBe(1);
  expect(switched.trace.u0).toEqual(near(alone.trace.u0, 9));
});

test.each(['activeSet', ...inCi('admm')])(
  'a hard limit on the state holds through a fade: %s',
  async (solver) => {
    const file = cart([{}, { mpc: { Q: [1, 4], R: 5 } }], solver);
    const { control, trace, pass } = await (solver === 'admm' ? run(file) : simulate(file));
    expect(pass).toBe(true);
    expect(Math.max(...trace.x0)).toBeGreaterThan(2.5);
    expect(control.violation).toBeLessThan(1e-3);
  },
);

test('with a rate limit, a change of model does not hold the input back', async () => {
  const file = (transition) => ({
    sampleTime: 1,
    model: { A: 1.1, B: 1 },
    mpc: { horizon: 6, Q: 1, R: 0.1, rateLimit: 0.1 },
    schedule: { by: 'mode', transition, designs: [{}, { model: { B: 1.2 } }] },
    scenario: { steps: 6, x0: 3, schedule: [[0], [0], [1]] },
  });
  const [faded, abrupt] = [await simulate(file(5)), await simulate(file(0))];
  expect(abrupt.trace.u0[3]).toBeCloseTo(-0.4, 9);
  expect(faded.trace.u0).toEqual(near(abrupt.trace.u0, 6));
});

test.each([
  ['a previewed set point, dead time and a held input', { delay: 6 }, { controlHorizon: 2 }],
  ['a terminal weight and a rate weight', {}, { Qf: 1, rateWeight: 1 }],
  // Nothing weighs the position, so no steady state could move the input.
  // prettier-ignore
  ['a state that runs free', { A: [[1, 1], [0, 1]] }, { Q: [0, 1], Qf: [0, 1] }],
])('the first input after a switch is that of the old design, with %s', (_, model, mpc) => {
  const [switched, kept] = [0, 1].map(() =>
    createMpc({
      sampleTime: 1,
      // prettier-ignore
      model: { A: [[0.9, 0.3], [0, 0.7]], B: [0.1, 1], E: [0.2, 0.1], f: [0.3, -0.1], ...model },
      mpc: { horizon: 4, Q: 1, R: 1, ...mpc },
      schedule: { by: 'mode', designs: [{}, { model: { B: [0, 2] }, mpc: { R: 0.1 } }] },
    }),
  );
  const inputs = [switched, kept].map((own) => {
    for (let k = 0; k <= 4; k++) {
      own.setReference([k, 1 - k], [0.2 * k], k);
      own.setDisturbances([k * k], k);
    }
    own.solve([1, 2]);
    own.setSchedule(Number(own === switched));
    return list(7, () => (own.solve([-1, 3]), own.u[0]));
  });
  expect(inputs[0][0]).toBeCloseTo(inputs[1][0], 9);
  expect(Math.abs(inputs[0][6] - inputs[1][6])).toBeGreaterThan(0.05);
});

slowTest('the estimate and the inputs in the dead time carry over', async () => {
  const same = {
    designs: [
      { name: 'calm', mpc: { R: 1 } },
      { name: 'brisk', mpc: { R: 1 } },
    ],
    transition: 0,
  };
  const file = servo(same);
  const switched = await simulate(file);
  const fixed = await simulate({
    ...file,
    mpc: { ...file.mpc, R: 1 },
    schedule: undefined,
    scenario: { ...file.scenario, schedule: undefined },
  });
  expect(switched.trace.load0.at(-1)).toBeCloseTo(0.2, 2);
  for (const name of ['u0', 'load0'])
    switched.trace[name].forEach((value, t) => expect(value).toBeCloseTo(fixed.trace[name][t], 9));
});

test.each(['native', ...inCi('kaluma')])(
  '%s switches as the reference does, within its bound',
  async (target) => {
    const { pass, trace, cycles } = await run(servo(), { target });
    expect(pass).toBe(true);
    expect([SWITCH - 1, SWITCH, 99, 100].map((t) => trace.design[t])).toEqual([0, 1, 1, 0]);
    if (target === 'native') expect(cycles.max).toBeLessThanOrEqual(cycles.bound);
  },
);

const banded = () =>
  createMpc({
    sampleTime: 1,
    model: { A: 0.5, B: 1 },
    mpc: { horizon: 2, Q: 1, R: 1 },
    schedule: {
      by: 'speed',
      designs: [10, 20, 40].map((at) => ({ at, name: `at ${at}`, model: { B: at } })),
    },
  });

test('a signal that dithers about the middle does not switch to and fro', () => {
  const mpc = banded();
  const designs = [15.1, 14.1, 13.9, 15.9, 16.1, 100, 28.1, 27.9, -5, 'at 40'].map((speed) => {
    mpc.setSchedule(speed);
    mpc.solve([1]);
    return mpc.design;
  });
  expect(designs).toEqual([1, 1, 0, 0, 1, 2, 2, 1, 0, 2]);
});

test('a bad sample switches nothing, and a reset starts afresh', () => {
  const [mpc, fresh] = [banded(), banded()];
  mpc.solve([1]);
  mpc.setSchedule(40);
  mpc.solve([NaN]);
  expect(mpc.design).toBe(0);
  mpc.solve([1]);
  mpc.reset();
  fresh.setSchedule(40);
  for (const one of [mpc, fresh]) one.solve([2]);
  expect(mpc.u[0]).toBe(fresh.u[0]);
  expect(mpc.u[0]).not.toBe(0);
});

test('between two designs the plant is a blend of them', async () => {
  const { trace } = await simulate({
    sampleTime: 1,
    model: { B: 1 },
    mpc: { horizon: 2, Q: 1, R: 1, inputConstraints: [{ type: 'box', lower: 0, upper: 0 }] },
    schedule: {
      by: 'heat',
      designs: [
        { at: 0, model: { A: 0.4 } },
        { at: 10, model: { A: 0.8 } },
      ],
    },
    scenario: { steps: 4, x0: 1, schedule: [[2.5], [10], [99]] },
  });
  [1, 0.5, 0.4, 0.32].forEach((x, t) => expect(trace.x0[t]).toBeCloseTo(x, 12));
});

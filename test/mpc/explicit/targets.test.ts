// When a build takes the explicit solution, what it says of it, and what each target then answers.
import { expect, onTestFinished, test } from 'vitest';
import { design } from '../../../host/build/build.js';
import { parseController } from '../../../host/controller/index.js';
import { openBoard, run, simulate } from '../../../host/index.js';
import { prepareImage } from '../../../host/library/open.js';
import { DESKTOP } from '../../../host/targets/index.js';
import { box, list } from '../../support/arrays.js';
import { random, slowTest } from '../../support/environment.js';
import { oracleFor } from '../oracle.js';
import { drive } from '../select/problems.js';

const quick = (mpc, scenario) => drive(5e-5, { horizon: 2, ...mpc }, scenario);

/** The ends of each span, as `build` prints them. */
const rangeOf = ({ choices }) =>
  Object.fromEntries(
    choices['range covered'].split(', ').map((text) => {
      const [, label, lower, upper] = /^(.*) (\S+) to (\S+)$/.exec(text);
      return [label, [Number(lower), Number(upper)]];
    }),
  );

test('a loop at 20 kHz is the optimum on the board over the range that its build states, and says when it is not in it', async () => {
  const file = quick();
  const { design, image, warnings } = await prepareImage(file);
  expect(warnings).toEqual([]);
  expect(design.choices.form).toMatch(/^explicit, with \d+ regions behind a search tree of depth \d+$/);
  expect(image.bound).toBeLessThan(6250);
  const range = rangeOf(design);
  expect(Object.keys(range)).toEqual([
    'current',
    'speed',
    'the reference of current',
    'the reference of speed',
    'the reference of u0',
  ]);
  expect(range.current).toEqual([expect.closeTo(-16, -0.5), expect.closeTo(16, -0.5)]);

  const board = await openBoard(file);
  onTestFinished(() => board.close());
  const [oracle, rng] = [oracleFor(file), random(1)];
  const statuses = new Set();
  for (let t = 0; t < 200; t++) {
    const given = Object.values(range).map((ends) => Math.fround(rng.between(...ends)));
    const { u, status } = await board.step(given.slice(0, 2), { setPoint: given.slice(2, 4) });
    const best = oracle.solve(given.slice(0, 2), () => given.slice(2).with(-1, 0));
    expect(status).toBe(best ? 'converged' : 'maxIterations');
    // Too large a current is brought down as fast as it can be.
    expect(u[0]).toBeCloseTo(best?.[0] ?? -24 * Math.sign(given[0]), 3);
    statuses.add(status);
  }
  expect(statuses.size).toBe(2);
  expect(await board.step([1e6, 0], { setPoint: [0, 0] })).toMatchObject({ status: 'outOfRange', u: [-24] });
});

const reversing = { steps: 60, x0: [7, 300], xRef: [0, -300] };

test.each([{ target: 'kaluma' }, { target: 'c' }, { target: 'c', fpu: 'none' }])(
  'with %j, a period too short to iterate in gives it',
  async (options) => {
    const file = quick({}, reversing);
    const { design } = await prepareImage(file, { ...options, ...(options.target === 'c' && { clock: 24 }) });
    expect(design.choices.form).toMatch(/^explicit/);
  },
);

slowTest.each([
  [{}, {}],
  [{ target: 'kaluma' }, {}],
  [{ target: 'c' }, {}],
  [{ target: 'c', fpu: 'none' }, {}],
  [{}, { arithmetic: 'float' }],
  [{}, { arithmetic: 'double' }],
  [{}, { rateLimit: 6 }],
])('a run with %j and %j agrees with the optimum', async (options, mpc) => {
  const { pass, control } = await run(
    { ...quick({ form: 'explicit', ...mpc }, reversing), sampleTime: 1e-3 },
    options,
  );
  expect(pass).toBe(true);
  expect(control.optimumError).toBeLessThan(1e-5);
});

const coil = (more, mpc) => ({
  sampleTime: 5e-5,
  model: { continuous: true, A: -800, B: 1500, C: 1 },
  mpc: { form: 'explicit', horizon: 2, outputWeight: 1, R: 1e-3, inputConstraints: [box(-24, 24)], ...mpc },
  ...more,
});

test.each([
  ['a load of 90% of the input', { observer: { disturbance: 'input' } }, { plant: { load: -21.6 } }],
  ['dead time', { model: { ...coil().model, delay: 1e-4 } }, {}],
])('the range holds a loop with %s', async (_, more, scenario) => {
  const { statuses, control } = await simulate(
    coil({ ...more, scenario: { steps: 300, yRef: 3, ...scenario } }),
  );
  expect(statuses).toEqual({ converged: 300 });
  expect(Math.abs(control.responses[0].finalError)).toBeLessThan(1e-3);
});

test('the range holds a slow state wherever the input can drive it, and mpc.stateRange widens it', () => {
  const rangeWith = (mpc) =>
    rangeOf(design(parseController(quick({ form: 'explicit', ...mpc })), { target: DESKTOP }));
  // 24 V is 470 rad/s at rest.
  for (const label of ['speed', 'the reference of speed'])
    expect(rangeWith({})[label][1]).toBeGreaterThan(470);
  expect(rangeWith({ stateRange: [100, 500] }).current[0]).toBeLessThan(-100);
});

test('a late design says why it is not explicit', async () => {
  const { design } = await prepareImage(quick({ horizon: 4, preview: true }), { target: 'kaluma' });
  expect(design.choices.why).toMatch(/the explicit solution in floats takes up to 12 .*mpc\.preview: false/);
});

test('a period with room to iterate keeps the solver that has no range', async () => {
  const { design } = await prepareImage(drive(1e-3, { horizon: 2 }));
  expect(design.choices.form).toMatch(/^condensed/);
});

test('the desktop leaves the range where the board does, and both are still checked', async () => {
  const file = quick({}, { steps: 12, plant: { f: [4e5, 0] } });
  for (const summary of [await simulate(file), await run(file)]) {
    expect(summary.statuses.outOfRange).toBeGreaterThan(5);
    expect(summary.mismatches).toEqual([]);
  }
});

test.each([
  [
    { horizon: 20 },
    /mpc\.form.* cannot be explicit: that solution takes up to 16 limits over the horizon, and there are 40/,
  ],
  [{ horizon: 5, preview: true }, /up to 12 states and references, and there are \d+ .*mpc\.preview/],
  [{ inputConstraints: [box(-24, 24, { name: 'supply', live: ['upper'] })] }, /no live limit/],
  [{ stateConstraints: [{ type: 'sphere', radius: 9 }] }, /mpc\.form.* a sphere constraint is not linear/],
  [{ solver: 'admm' }, /cannot be explicit with ADMM/],
  [{ rho: 2 }, /mpc\.rho.* is for ADMM, and mpc\.form is explicit/],
])('asking for it with %j is refused with the reason', async (mpc, reason) => {
  await expect(simulate(quick({ form: 'explicit', ...mpc }))).rejects.toThrow(reason);
});

slowTest('a solution whose tree would be too large is walked, and is still the optimum', async () => {
  const sides = list(8, (k) => ({
    type: 'halfSpace',
    normal: [Math.cos((k * Math.PI) / 4), Math.sin((k * Math.PI) / 4)],
    offset: 12,
  }));
  const file = {
    sampleTime: 1.25e-4,
    model: {
      continuous: true,
      A: [
        [-200, 900],
        [-700, -150],
      ],
      B: [
        [2500, 0],
        [0, 2000],
      ],
    },
    mpc: {
      form: 'explicit',
      horizon: 3,
      Q: 1,
      R: 0.02,
      inputConstraints: [...sides.slice(0, 3), ...sides.slice(4, 7)],
    },
    scenario: { steps: 40, x0: [20, -20], xRef: [-5, 15] },
  };
  const { design, image, warnings } = await prepareImage(file);
  expect(design.choices.form).toMatch(/behind a search of up to \d+ tests$/);
  expect([warnings, image.bound < 15_625]).toEqual([[], true]);
  expect((await run(file)).control.optimumError).toBeLessThan(1e-5);
});

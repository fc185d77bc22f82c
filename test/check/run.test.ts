// Whole runs, on a stand-in for a board whose answers or timing are spoilt on purpose.
import { expect, test } from 'vitest';
import { Status } from '../../shared/controller.js';
import { coverageCheck } from '../../host/check/coverage.js';
import { box, diagonal, list } from '../support/arrays.js';
import { scratch } from '../support/cli.js';
import { ran } from './looped.js';
import { saying } from './made-up.js';

const cart = (mpc) => ({
  sampleTime: 1,
  model: { A: 1, B: 1 },
  mpc: {
    horizon: 1,
    Q: 1,
    R: 1,
    inputConstraints: [box(-100, 100)],
    stateConstraints: [box(null, 1)],
    ...mpc,
  },
  scenario: { steps: 6, xRef: 3 },
});

test("under a loose limit, an exact solver does not get ADMM's allowance", async () => {
  const spoil = (output) => void (output[0] *= 0.955);
  const exact = await ran(cart({ solver: 'activeSet' }), { spoil });
  expect(exact.iterations.max).toBeGreaterThan(0);
  expect(exact.faults).toEqual(saying(/^fail: an answer called converged is not the optimum.*4.5%/));
  expect((await ran(cart({ solver: 'activeSet', tolerance: 0.1 }), { spoil })).verdict).toBe('fail');
  expect(
    (await ran(cart({ solver: 'admm', rho: 1, maxIterations: 200, arithmetic: 'float' }), { spoil })).verdict,
  ).toBe('pass');
});

test.each([
  [{ solver: 'admm', rho: 1, maxIterations: 200 }, /range of fixed point/],
  [{ solver: 'activeSet' }, /ran out of digits/],
  [{ solver: 'activeSet', form: 'explicit' }, /range that the explicit solution covers/],
])('under %o, a poor answer that is out of range draws %s', async (mpc, cause) => {
  const spoil = (output) => ((output[0] *= 0.8), Status.outOfRange);
  expect((await ran(cart(mpc), { spoil, tuned: true })).faults).toEqual(saying(cause));
});

test('one cycle above a proven bound fails, on silicon too', async () => {
  const timed = (cycles, bound) =>
    ran(cart({ solver: 'activeSet' }), { tuned: true, board: { device: 'serial', cycles, bound } });
  expect(await timed(1001, 1000)).toMatchObject({
    verdict: 'fail',
    faults: saying(/^fail: a step took 1,001 cycles, above its proven bound of 1,000.*proof is wrong/),
  });
  expect((await timed(1000, 1000)).verdict).toBe('pass');
});

test('at rest, a load of 0 is not measured against its own rounding', async () => {
  // The second input rests at 0, and the first at a value that no float32 holds.
  const tank = {
    sampleTime: 1,
    // prettier-ignore
    model: { A: diagonal(0.9, 0.8), B: [[1, 1], [0.3, -0.5]], C: diagonal(1, 1), operatingPoint: { x: [1, 0.7], u: [0.3, 0] } },
    observer: { disturbance: 'input' },
    mpc: {
      horizon: 3,
      outputWeight: 1,
      R: 0.1,
      solver: 'admm',
      rho: 1,
      maxIterations: 50,
      inputConstraints: [box(-1, 1)],
    },
    scenario: { steps: 10, x0: [1 + 1e-13, 0.7] },
  };
  expect(await ran(tank, { tuned: true, board: { cycles: null } })).toMatchObject({
    verdict: 'pass',
    mismatches: [],
  });
  const spoil = (output) => void (output[5] += 1e-4);
  expect((await ran(tank, { tuned: true, spoil, board: { cycles: null } })).mismatches).toMatchObject([
    { signal: 'load1' },
  ]);
});

const modes = (scenario) => ({
  sampleTime: 1,
  model: { A: 0.8, B: 1 },
  mpc: { horizon: 2, Q: 1, R: 1, inputConstraints: [box(-1, 1)] },
  schedule: { by: 'mode', transition: 4, designs: [{ mpc: { R: 20 } }, { mpc: { R: 0.2 } }] },
  scenario,
});
const logOf = (rows) => scratch().write('log.csv', `x0,mode\n${rows.join('\n')}\n`);

test('however often the design switches, every sample is checked, and a wrong one fails', async () => {
  const file = modes({ steps: 60, x0: 4, schedule: list(60, (t) => [Math.floor(t / 3) % 2]) });
  expect(await ran(file)).toMatchObject({ verdict: 'pass', control: { optimality: { checked: 60 } } });
  let t = 0;
  const spoil = (output) => void (output[0] += t++ === 4 ? 0.1 : 0);
  expect((await ran(file, { spoil })).faults).toEqual(saying(/^fail: .*not the optimum: at sample 4/));
});

test('bad samples just after a switch are no fault', async () => {
  const data = logOf(list(20, (t) => `${t === 6 || t === 7 ? '' : 1},${Number(t >= 5)}`));
  expect(await ran(modes(), { data })).toMatchObject({
    verdict: 'pass',
    control: { optimality: { checked: 18 } },
  });
});

test('a log with gaps passes, unless under a twentieth of it is left', async () => {
  const goodOneIn = (rows) => ran(modes(), { data: logOf(list(100, (t) => `${t % rows ? '' : 1},0`)) });
  expect((await goodOneIn(20)).verdict).toBe('pass');
  expect((await goodOneIn(25)).faults).toEqual(
    saying(/^warn: too little was checked: only 4 of 100 .* 96 were bad/),
  );
});

test('a long log is not thinned down to its gaps', async () => {
  const data = logOf(list(2500, (t) => `${t % 10 === 3 ? 1 : ''},0`));
  expect((await ran(modes(), { data })).control.optimality.checked).toBe(250);
});

test('a quarter of what the check took on must be settled, and a large problem may be thinned', () => {
  const message = (checked, unsolved, skipped) =>
    coverageCheck({ checked, unsolved }, { bad: 0, thinned: 0, fading: 0, ...skipped }).message;
  expect(message(100, 80, { bad: 90 })).toMatch(/only 20 of 190.*80 were beyond/);
  expect(message(24, 0, { fading: 76 })).toMatch(/76 were in a fade/);
  expect(message(4, 0, { bad: 5, thinned: 91 })).toMatch(/91 were passed over/);
  expect(message(25, 0, { fading: 75 })).toBeUndefined();
  expect(message(140, 0, { thinned: 860 })).toBeUndefined();
  expect(message(500, 0, { thinned: 1e6 })).toBeUndefined();
});

import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { simulate } from '../../host/library/run.js';
import { closedLoopOf } from '../../host/mpc/analysis/linear-loop.js';

/** A plant at rest that meets a load at sample 5, with no covariances given. */
const loaded = (sampleTime, model, { limits, ...mpc }, load, observer = {}) => ({
  sampleTime,
  model: { continuous: true, ...model },
  observer: { disturbance: 'input', ...observer },
  mpc: {
    horizon: 6,
    inputConstraints: [{ type: 'box', lower: limits.map((limit) => -limit), upper: limits }],
    ...mpc,
  },
  scenario: { steps: 150, plant: { changes: [{ at: 5, load }] } },
});

// prettier-ignore
const [both, twoLags] = [[[1, 0], [0, 1]], [[-1, 0], [0, -0.5]]];

// prettier-ignore
test.each([
  ['a pendulum that falls in a sample', 0.1,
    { A: [[0, 1], [100, 0]], B: [0, 1], C: [1, 0] },
    { outputWeight: 100, R: 0.01, limits: [20] }, [0.2]],
  ['an unstable plant whose loop has a slow mode', 0.05,
    { A: [[0, 1, 0], [30, 0, 0], [0.01, 0, -0.002]], B: [0, 1, 0], C: [1, 0, 0] },
    { outputWeight: 100, R: 0.01, limits: [20] }, [1]],
  ['three integrators', 0.05,
    { A: [[0, 1, 0], [0, 0, 1], [0, 0, 0]], B: [0, 0, 1], C: [1, 0, 0] },
    { outputWeight: 1e4, R: 1, limits: [10] }, [0.5]],
  ['inputs whose limits are four decades apart', 0.1,
    { A: twoLags, B: [[1, 0.5], [0.3, 1]], C: both },
    { outputWeight: 1, R: 0.1, limits: [1e4, 1] }, [0.1, 0.3]],
  ['units that span nine decades', 0.1,
    { A: twoLags, B: [[1e6, 5e-4], [3e-4, 1e-12]], C: both },
    { outputWeight: [1e-6, 1e12], R: [1e5, 1e-13], limits: [1e-3, 1e6] }, [1e-4, 3e5]],
])('the default observer learns a load on %s', async (_, sampleTime, model, mpc, load) => {
  const { trace, warnings } = await simulate(loaded(sampleTime, model, mpc, load));
  load.forEach((value, j) => expect(trace[`load${j}`].at(-1) / value).toBeCloseTo(1, 3));
  const y = trace.y0.map(Math.abs);
  expect(Math.max(...y.slice(120))).toBeLessThan(1e-3 * Math.max(...y));
  expect(warnings.join()).not.toContain('observer');
});

test('with long dead time the default observer leaves the loop a margin for an error in it', () => {
  const model = { tf: { num: 1, den: [60, 1], delay: 60 } };
  const file = loaded(1, model, { horizon: 70, outputWeight: 1, R: 0.01, limits: [5] }, [1]);
  expect(closedLoopOf(parseController(file)).margins[0].delayMargin).toBeGreaterThan(6);
});

test('a filter far slower than the loop is pointed out', async () => {
  const mpc = { outputWeight: 1, R: 0.1, limits: [5] };
  const { warnings } = await simulate(
    loaded(0.1, { A: -1, B: 1, C: 1 }, mpc, [1], { disturbanceNoise: 1e-9 }),
  );
  expect(warnings[0]).toMatch(/observer has a mode with a time constant of \d+ s.*disturbanceNoise/);
});

test("the default observer heeds the scenario's noise, and a measurementNoise of your own comes first", async () => {
  const jitter = async (observer) => {
    const model = { tf: { num: 50, den: [400, 1] } };
    const file = loaded(1, model, { outputWeight: 1, R: 0.3, limits: [1] }, [0.2], observer);
    const { trace } = await simulate({ ...file, scenario: { steps: 400, plant: { noise: 0.1, load: 0.2 } } });
    const late = trace.u0.slice(250).map((u) => u + 0.2);
    return Math.hypot(...late) / Math.sqrt(late.length);
  };
  const [heeded, stated, ignored] = [
    await jitter(),
    await jitter({ measurementNoise: 0.01 }),
    await jitter({ measurementNoise: 1e-4 }),
  ];
  expect(heeded).toBeCloseTo(stated, 9);
  expect(heeded).toBeLessThan(ignored / 3);
});

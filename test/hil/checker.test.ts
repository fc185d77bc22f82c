import { expect, test } from 'vitest';
import { Status } from '../../shared/controller.js';
import { Checker } from '../../host/check/checker.js';
import { Pacer } from '../../host/run/pacer.js';
import { Histogram } from '../../host/run/summary/statistics.js';

function judge(board, reference = {}) {
  const agreed = { output: [0.5, 100], status: Status.ok, iterations: 1, path: 0 };
  const checker = new Checker({
    outputs: [{ name: 'u0', lower: -0.8, upper: 0.8 }, { name: 'theta0' }],
    actuators: 1,
    createReference: () => ({
      step: () => ({ ...agreed, tolerance: [0.1, 1], scale: [1, 100], ...reference }),
    }),
  });
  return {
    message: checker.check(7, new Float64Array(0), { ...agreed, ...board }).mismatch?.message,
    ...checker,
  };
}

test('an error within its tolerance passes, and the worst is kept', () => {
  expect(judge({ output: [0.5, 101] })).toMatchObject({
    message: undefined,
    worst: { step: 7, signal: 'theta0', error: 0.01 },
  });
  expect(judge({ output: [Math.fround(0.8), 100] }, { output: [0.8, 100] }).failedSteps).toBe(0);
});

test.each([
  ['sample 7, theta0: the board gave 101.5 and the reference 100', { output: [0.5, 101.5] }, {}],
  ['sample 7, u0: the board gave NaN', { output: [NaN, 100] }, {}],
  ['sample 7, u0: the board gave NaN', { output: [NaN, 100] }, { output: [NaN, 100] }],
  ['sample 7, u0: the board gave 0.81, outside the limits', { output: [0.81, 100] }, { output: [0.8, 100] }],
  ['sample 7, status: stopped too soon', {}, { objection: 'stopped too soon' }],
  ['sample 7, status: the board says badInput and the reference ok', { status: Status.badInput }, {}],
])('fails with: %s', (message, board, reference) => {
  expect(judge(board, reference)).toMatchObject({
    message: expect.stringContaining(message),
    failedSteps: 1,
  });
});

test('the 99th percentile leaves out one sample in a hundred', () => {
  const histogram = new Histogram();
  for (let value = 200; value > 0; value--) histogram.add(value);
  expect(histogram.spread()).toEqual({ mean: 100.5, p99: 198, max: 200 });
});

test('pacing keeps to its grid, and counts an overrun once', async () => {
  let now = 100;
  const pacer = new Pacer({ now: () => now, idle: async (ms) => void (now += ms + 0.5) }, 10);
  const sent = [];
  for (const takes of [2, 2, 25, 2]) {
    await pacer.wait();
    await pacer.time(async () => (sent.push(now), (now += takes)));
  }
  expect(sent).toEqual([100, 110.5, 120.5, 150.5]);
  expect(pacer.result()).toMatchObject({
    missedDeadlines: 1,
    jitterMicros: { max: 500 },
    latencyMicros: { max: 25_000 },
  });
});

// Overshoot, settling time and final error, of paths that are short enough to measure by eye.
import { expect, test } from 'vitest';
import { merged, principal, Responses } from '../../host/check/response.js';
import { diagonal, list } from '../support/arrays.js';
import { specOf } from './made-up.js';

function followed(file, path) {
  const responses = new Responses(specOf({ ...file, mpc: { preview: false, ...file.mpc } }));
  path.forEach((y, t) => responses.add(t, { y: [y].flat() }));
  return responses;
}
const figures = (scenario, path, mpc) => followed({ scenario, mpc }, path).result()[0];
const changing = (...pairs) => pairs.map(([at, value]) => ({ at, value }));

test('a step is measured from where the signal began', () => {
  expect(figures({ xRef: 10 }, [20, 12, 7, 10.21, 10.19, 9.875])).toEqual({
    signal: 'x0',
    weighted: true,
    stepped: true,
    overshoot: 0.3,
    settlingTime: 4,
    finalError: -0.125,
  });
  expect(figures({ xRef: 10 }, [0, 5, 9.9])).toMatchObject({ overshoot: 0, settlingTime: 2 });
});

test('a later step is measured from the last set point, and each figure is the worst', () => {
  const xRef = changing([0, 10], [5, 12]);
  expect(figures({ xRef }, [0, 5, 8, 11, 10, 10, 13, 12])).toMatchObject({ overshoot: 0.5, settlingTime: 4 });
  expect(figures({ xRef }, [0, 10, 10, 10, 10, 10, 11, 12.05, 12]).settlingTime).toBe(3);
  expect(figures({ xRef }, [0, 5, 10, 10, 10, 12, 12]).settlingTime).toBe(2);
  expect(figures({ xRef }, [0, 5, 8, 9, 9.5, 12, 12]).settlingTime).toBeNull();
});

test('a change of the plant starts a stretch with no step, whose band is that of the largest step', () => {
  const scenario = { xRef: 10, plant: { changes: [{ at: 3, load: 1 }] } };
  expect(figures(scenario, [0, 10, 10, 10, 15, 10.3, 10.15, 10])).toMatchObject({
    overshoot: 0,
    settlingTime: 3,
  });
});

test('a signal that never has a step is measured against its largest error', () => {
  expect(figures({}, [0, -50, 1.1, 0.9, 0])).toMatchObject({
    stepped: false,
    overshoot: null,
    settlingTime: 3,
  });
});

test('before its first step, a signal is measured against how far its set point will move', () => {
  const xRef = changing([0, 10], [4, 60], [8, -40]);
  expect(figures({ xRef }, [10, 12.1, 11.9, 10]).settlingTime).toBe(2);
});

test('a difference that a float32 cannot hold is neither a step nor an error', () => {
  expect(figures({ xRef: 1000 }, [1000.005, 999.995])).toMatchObject({ stepped: false, settlingTime: 0 });
  expect(figures({ xRef: 1000 }, [1000.02, 1000]).stepped).toBe(true);
});

test('a set point that moves at every sample has no figures until it holds', () => {
  const xRef = [[0], [1], [2], [3], [4]];
  expect(figures({ xRef }, [0, 9, 9, 9])).toMatchObject({
    overshoot: null,
    settlingTime: null,
    finalError: 6,
  });
  expect(figures({ xRef }, [0, 9, 9, 9, 3, 5, 4])).toMatchObject({ overshoot: 0.25, settlingTime: 2 });
});

test('with preview, the last horizon before a change does not count', () => {
  const scenario = { xRef: changing([0, 10], [6, 20]) };
  const path = [0, 10, 10, 10, 12, 16, 20, 20];
  expect(figures(scenario, path, { preview: true, horizon: 2 })).toMatchObject({
    overshoot: 0,
    settlingTime: 1,
  });
  expect(figures(scenario, path, { preview: true, horizon: 1 })).toMatchObject({
    overshoot: 0.2,
    settlingTime: null,
  });
});

test('the set point of an output is yRef, or what xRef and uRef give', () => {
  const error = (scenario) =>
    followed({ model: { A: 0.5, B: 1, C: 2, D: 3 }, scenario }, [0]).result()[0].finalError;
  expect([error({ yRef: 7, uRef: 1 }), error({ xRef: 5, uRef: 1 })]).toEqual([-7, -13]);
});

test('a signal is weighed by outputWeight, by Q along it, or else by Qf spread over the horizon', () => {
  const model = { A: diagonal(0.5, 0.5, 0.5), B: [1, 1, 1], C: diagonal(2, 1, 1) };
  const weights = (mpc) =>
    followed({ model, mpc, scenario: { xRef: [0, 0, 0] } }, []).tracks.map(({ weight }) => weight);
  expect(weights({ outputWeight: [3, 0, 5] })).toEqual([3, 0, 5]);
  expect(weights({ horizon: 4, Q: [8, 0, 0], Qf: [1, 12, 0] })).toEqual([2, 3, 0]);
});

test('the principal signals are the weighted ones that stepped, or else all that are weighted', () => {
  const [both, still, idle] = [
    [true, true],
    [true, false],
    [false, true],
  ].map(([weighted, stepped]) => ({ weighted, stepped }));
  expect([principal([idle, still, both]), principal([idle, still])]).toEqual([[both], [still]]);
});

test.each([5, 64, 65, 1000])(
  'a last stretch of %i samples is kept whole, in few blocks of one length',
  (length) => {
    const path = list(300 + length, (t) => t - 299);
    const { blocks, first, moving } = followed({ scenario: { xRef: changing([0, 5], [300, 0]) } }, path);
    expect([first, moving]).toEqual([{ y: [1] }, false]);
    // The errors are 1, 2, ... length.
    expect(merged(blocks)).toEqual({
      count: length,
      sums: [(length * (length + 1)) / 2],
      squares: [(length * (length + 1) * (2 * length + 1)) / 6],
    });
    expect(blocks.length).toBeLessThanOrEqual(64);
    expect(blocks.length).toBeGreaterThanOrEqual(Math.min(length, 32));
    expect(new Set(blocks.slice(0, -1).map(({ count }) => count)).size).toBe(1);
  },
);

test('a trajectory is one stretch, for as long as it moves', () => {
  const { blocks, first, moving } = followed(
    { scenario: { xRef: list(20, (t) => [Math.max(t, 3)]) } },
    list(10, (t) => t),
  );
  expect([merged(blocks).count, first, moving]).toEqual([6, { y: [4] }, true]);
});

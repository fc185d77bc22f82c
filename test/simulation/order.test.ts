// A plant of another order than its model, against step responses in closed form.
import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { simulate } from '../../host/library/run.js';
import { Plant } from '../../host/simulation/plant.js';
import { list, near } from '../support/arrays.js';

const fileOf = (model, scenario, rest = {}) => ({
  sampleTime: 0.5,
  model: { continuous: true, ...model },
  mpc: { horizon: 4, outputWeight: 1, R: 0.1 },
  scenario,
  ...rest,
});
function responseOf(file, u, steps = 12) {
  const plant = new Plant(parseController(file));
  return list(steps, () => {
    const [y] = plant.outputs();
    plant.advance([u]);
    return y;
  });
}

const oneLag = { tf: { num: 1, den: [1, 1] } };
const twoLags = { tf: { num: 2, den: [1, 3, 2] } };
// prettier-ignore
const asMatrices = { A: [[-1, 1], [0, -2]], B: [0, 2] };
const ofTwoLags = (t) => 1 - 2 * Math.exp(-t / 2) + Math.exp(-t);

test.each([
  ['tf for tf', oneLag, twoLags],
  ['tf for matrices', { A: -1, B: 1, C: 1 }, twoLags],
  ['tf for a measured state', { A: -1, B: 1 }, twoLags],
  ['matrices whose first state is the model', { A: -1, B: 1 }, asMatrices],
  // prettier-ignore
  ['matrices with their own C', { A: -1, B: 1, C: 3 }, { A: [[-2, 0], [1, -1]], B: [2, 0], C: [0, 1] }],
])('a plant may have a lag that the model lacks: %s', (_, model, plant) => {
  expect(responseOf(fileOf(model, { plant }), 1)).toEqual(near(list(12, ofTwoLags)));
});

test('or lack one that the model has', () => {
  const response = responseOf(fileOf(twoLags, { plant: oneLag }), 1);
  expect(response).toEqual(near(list(12, (t) => 1 - Math.exp(-t / 2))));
});

test.each([
  [oneLag, twoLags],
  [{ A: -1, B: 1, C: 1 }, asMatrices],
])("it keeps the model's operating point and dead time: %j", (model, plant) => {
  const file = fileOf({ ...model, delay: 1, operatingPoint: { u: 3, y: 20 } }, { plant });
  expect(responseOf(file, 4)).toEqual(near(list(12, (t) => 20 + ofTwoLags(Math.max(t - 2, 0)))));
});

test('it starts with the outputs of x0, and at rest if the model is', () => {
  const mpc = { horizon: 4, outputWeight: 1, R: 1, initialInput: 5 };
  const plant = { tf: { num: 6, den: [1, 6, 11, 6] } };
  expect(responseOf(fileOf(oneLag, { x0: 5, plant }, { mpc }), 5)).toEqual(near(list(12, () => 5)));
});

test('a change of order keeps the outputs and their slope', () => {
  const [before, after] = [{}, { plant: { changes: [{ at: 2, ...twoLags }] } }].map((scenario) =>
    responseOf(fileOf(oneLag, scenario), 1),
  );
  expect(after.slice(0, 4)).toEqual(near(before.slice(0, 4)));
  expect(Math.abs(after[5] - before[5])).toBeLessThan(0.1);
  // prettier-ignore
  const changes = [{ at: 0, ...asMatrices }, { at: 3, B: [0, 4] }];
  expect(responseOf(fileOf({ A: -1, B: 1 }, { plant: { changes } }), 1, 60).at(-1)).toBeCloseTo(2, 6);
});

test('a change of order keeps the C and f of the change before it', () => {
  const plant = { C: 2, f: 0.5, changes: [{ at: 2, ...asMatrices }] };
  expect(responseOf(fileOf({ A: -1, B: 1, C: 1 }, { plant }), 1, 60).at(-1)).toBeCloseTo(3, 6);
});

test("the loop is judged on it, and the trace has no states that are not the model's", async () => {
  const observer = { disturbance: 'input' };
  const { trace, verdict } = await simulate(fileOf(oneLag, { yRef: 2, plant: twoLags }, { observer }));
  expect(trace.y0.at(-1)).toBeCloseTo(2, 3);
  expect([verdict, trace.x0]).toEqual(['pass', undefined]);
});

test('a limit on a measured state is judged on the plant', async () => {
  const mpc = { horizon: 4, Q: 1, R: 0.001, stateConstraints: [{ type: 'box', upper: 1 }] };
  const scenario = { steps: 12, xRef: 1, uRef: 1, plant: asMatrices };
  const { trace, control } = await simulate(fileOf({ A: -1, B: 1 }, scenario, { mpc }));
  expect(control.violation).toBeGreaterThan(0.01);
  expect(control.violation).toBeCloseTo(Math.max(...trace.x0) - 1, 9);
});

test.each([
  [{ A: -1, B: 1 }, { A: asMatrices.A }, /plant\.B: is missing: A has 2 states, where the model has 1/],
  [{ ...asMatrices, C: [1, 0] }, { A: -1, B: 1 }, /plant\.C: is missing/],
  [{ A: -1, B: 1 }, { ...asMatrices, B: [1, 2, 3] }, /plant\.B: has 3 values, but needs 2/],
  [{ A: -1, B: 1, E: 1 }, twoLags, /plant\.tf: leaves no place for model\.E/],
  [{ A: -1, B: 1, f: 20 }, twoLags, /plant\.tf: leaves no place for the model's f/],
  [oneLag, { tf: [[1], [1]] }, /plant\.tf: has 2 rows, but needs 1/],
  [{ A: -1, B: 1 }, { ...twoLags, B: 2 }, /cannot give matrices as well as tf/],
])('a plant that does not fit is refused: %j %j', (model, plant, reason) => {
  expect(() => parseController(fileOf(model, { plant }))).toThrow(reason);
});

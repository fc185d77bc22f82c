import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { identify } from '../../host/identify/identify.js';
import { arxOf } from '../../host/identify/fit/model.js';
import { readRecording } from '../../host/identify/data/recording.js';
import { starterController } from '../../host/identify/tune/starter.js';
import { expectClose } from '../linalg/helpers.js';
import { needs, random, sharedPath, slowTest } from '../support/environment.js';

const folder = mkdtempSync(join(tmpdir(), 'loopsmith-identify-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Columns t, u, y and a second input w, for y[k] = sum a y[k-1-i] + sum b u[k-1-i] + offset + load w[k-1]. */
function experiment({
  a = [0.9],
  b = [0.5],
  offset = 2,
  load = 0,
  noise = 0,
  rows = 600,
  feedback = 0,
} = {}) {
  const rng = random(3);
  const [u, w, y] = [[], [], []];
  const past = (weights, values) =>
    weights.reduce((sum, weight, i) => sum + weight * (values.at(-1 - i) ?? 0), 0);
  let level = 0;
  for (let k = 0; k < rows + 50; k++) {
    y.push(past(a, y) + past(b, u) + past([load], w) + offset);
    if (rng() < 0.1) level = rng.between(0, 4);
    u.push(level - feedback * y[k]);
    w.push(rng() < 0.05 ? rng.between(0, 1) : (w.at(-1) ?? 0));
  }
  const measured = y.map((value) => value + noise * rng.between(-1, 1));
  return { t: u.slice(50).map((_, k) => k * 0.05), u: u.slice(50), w: w.slice(50), y: measured.slice(50) };
}

function read(columns, { header = true, ...options } = {}) {
  const values = Object.values(columns);
  const rows = values[0].map((_, k) => values.map((column) => column[k]));
  const path = join(folder, 'log.csv');
  writeFileSync(path, [...(header ? [Object.keys(columns)] : []), ...rows].join('\n'));
  return readRecording(path, options);
}

const choice = ({ inputs, disturbances, outputs, sampleTime }) => [
  [...inputs, ...disturbances].map(({ index }) => index),
  ...outputs.map(({ index }) => index),
  sampleTime,
];

/** With the model as a difference equation, and its only output's scores. */
function single(recording, fixed) {
  const found = identify(recording, fixed);
  const { a, b, offset } = arxOf(
    found.model,
    found.orders,
    recording.disturbances.map(() => 0),
  );
  return {
    ...found,
    ...found.outputs[0],
    arx: { a, b: [...new Array(found.orders.delay).fill(0), ...b], offset },
  };
}

const gain = ({ a, b }) => b.reduce((sum, value) => sum + value) / a.reduce((sum, value) => sum - value, 1);

async function fit(plant, fixed) {
  const { t, u, y } = experiment(plant);
  return single(await read({ t, u, y }), fixed);
}

test.each([
  { a: [0.9], b: [0.5], offset: 2 },
  { a: [1.5, -0.7], b: [1, 0.5], offset: -3 },
  { a: [0.8], b: [0, 0, 0, 0, 0, 0, -2e-4], offset: 100 },
  { a: [2.1, -1.46, 0.336], b: [0, 0, 30], offset: 1 },
  { a: [1.05], b: [0.5], offset: 0.1, feedback: 0.5 },
])('the orders, delay and coefficients of %j are found', async (plant) => {
  const { arx } = await fit(plant);
  expectClose(arx.a, plant.a, 1e-4);
  expectClose(arx.b, plant.b, 1e-4);
  expectClose([arx.offset], [plant.offset], 1e-3);
});

test('sensor noise does not bias the model, and is measured', async () => {
  const model = await fit({ a: [0.95], noise: 3, rows: 2000 });
  expectClose(model.arx.a, [0.95], 0.003);
  expectClose([gain(model.arx)], [10], 0.03);
  expectClose([model.noise, model.freeRun.error], [Math.sqrt(3), Math.sqrt(3)], 0.05);
});

test('the held-out rows take no part in the fit, and the score shows when they disagree', async () => {
  const { t, u, y } = experiment({ noise: 0.1 });
  const same = single(await read({ t, u, y }));
  const changed = single(
    await read({ t, u, y: y.map((value, k) => (k < same.fitRows ? value : value + 5)) }),
  );
  expect(changed.arx).toEqual(same.arx);
  expect(same.freeRun.fit).toBeGreaterThan(0.95);
  expect(changed.freeRun.error).toBeCloseTo(5, 1);
});

test('given orders are kept', async () => {
  const orders = { na: 2, nb: 3, delay: 1 };
  expect((await fit({ noise: 0.1 }, orders)).orders).toEqual(orders);
});

test('empty cells are left out, with a warning', async () => {
  const { t, u, y } = experiment();
  const recording = await read({ t, u, y: y.map((value, k) => (k % 17 === 5 ? '' : value)) });
  expect(recording.warnings.join()).toContain('bad samples');
  expectClose(single(recording).arx.a, [0.9], 1e-6);
});

test('a second input is fitted too, and the stronger one controls', async () => {
  const { t, u, w, y } = experiment({ load: 0.3 });
  const recording = await read({ t, u1: w, u2: u, y });
  expect(choice(recording)).toEqual([[2, 1], 3, 0.05]);
  expectClose(single(recording).arx.b, [0.5], 1e-6);
});

test('columns are told apart by header, by shape or by flag', async () => {
  const { t, u, w, y } = experiment({ noise: 0.05 });
  const ms = t.map((value) => Math.round(1000 * value));
  const flat = t.map(() => 7);
  expect(choice(await read({ ms, setPoint: w, motorSpeed: y, flat, PWM: u }))).toEqual([[4], 2, 0.05]);
  expect(choice(await read({ t, foo: y, bar: u }))).toEqual([[2], 1, 0.05]);
  expect(choice(await read({ t, y, u }, { header: false }))).toEqual([[2], 1, 0.05]);
  expect(choice(await read({ u, y }, { inputs: ['y'], sampleTime: 2 }))).toEqual([[1], 0, 2]);
});

test('what cannot be worked out is an error that says what to give', async () => {
  const { t, u, y } = experiment();
  await expect(read({ u, y })).rejects.toThrow('Give --sample-time');
  await expect(read({ t, foo: y, bar: y.map((value) => -value) })).rejects.toThrow(
    'Give --input and --output',
  );
  await expect(read({ t, u: u.map(() => 0), y })).rejects.toThrow('"u" (constant)');
  await expect(read({ t, u, y }, { inputs: ['volts'] })).rejects.toThrow('Its columns are "t", "u", "y"');
  await expect(read({ t, u, y }, { inputs: [1], outputs: ['u'] })).rejects.toThrow('given twice');
  await expect(read({ t: t.slice(0, 9), u, y })).rejects.toThrow('has 9 rows');
  await expect(read({ t, u, y: y.map(() => '') }, { outputs: ['y'] })).rejects.toThrow('"y" holds no number');
  await expect(read({ t, u, y: y.map(() => 'NaN') })).rejects.toThrow('"y" (no numbers)');
  await expect(read({ time: t.map((_, k) => 50 * k), u, y })).rejects.toThrow('50 apart, in no known unit');
});

test("the controller stays within the log's ranges, and starts at rest", async () => {
  const { t, u, y } = experiment({ a: [1.5, -0.7], b: [0, 1] });
  const recording = await read({ t, u, y });
  const { mpc, scenario } = starterController(recording, identify(recording), {
    name: 'plant',
    adaptive: true,
  }).file;
  expect(mpc.inputConstraints).toEqual([{ type: 'box', lower: [Math.min(...u)], upper: [Math.max(...u)] }]);
  const [now, before, input] = [...scenario.x0, ...mpc.initialInput];
  expect(1.5 * now - 0.7 * before + input + 2).toBeCloseTo(now, 4);
  expect(scenario.yRef[0]).toBeGreaterThan(now);
  expect(scenario.yRef[0]).toBeLessThan((Math.max(...u) + 2) / 0.2);
});

slowTest.for([
  ['dcmotor_prbs.csv', [[1], 2, 0.02]],
  ['tclab_mimo.txt', [[1, 2], 3, 4, 1]],
  ['tclab_step.csv', [[1], 2, 1]],
  ['quarter_drone.csv', [[2], 1, 0.01]],
])('the real log %s needs no flags', async ([name, expected], context) => {
  needs.shared(context);
  const recording = await readRecording(sharedPath(`logs/${name}`));
  expect(choice(recording)).toEqual(expected);
  for (const { freeRun } of identify(recording).outputs) expect(freeRun.fit).toBeGreaterThan(0.6);
});

// The written controller, as `simulate` would run it, in front of the plant that made its log.
import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/parse.js';
import { fitWarnings, tuningWarnings } from '../../host/identify/warnings.js';
import { identify } from '../../host/identify/identify.js';
import { readRecording } from '../../host/identify/data/recording.js';
import { starterController } from '../../host/identify/tune/starter.js';
import { design } from '../../host/build/build.js';
import { DESKTOP } from '../../host/targets/index.js';
import { scratch } from '../support/cli.js';
import { inCi, random, slowTest } from '../support/environment.js';
import { KINDS, randomPlant } from './random-plants.js';

async function fit(log, options = {}) {
  const recording = await readRecording(scratch().write('log.csv', log), options);
  const identified = identify(recording);
  const { file, tuning } = starterController(recording, identified, { name: 'plant', ...options });
  const warnings = [
    ...recording.warnings,
    ...fitWarnings(recording, identified),
    ...tuningWarnings(tuning, identified),
  ];
  return { recording, identified, file, warnings };
}

/** The largest error of the last fifth of a run, as a share of the step from `first`. `plant` takes inputs to outputs. */
function finalError(file, plant, first) {
  const { create, completeSample, restingSample, actuators, outputs } = design(parseController(file), {
    target: DESKTOP,
  });
  const [controller, sample, output] = [create(), restingSample.slice(), new Float64Array(outputs.length)];
  const { yRef, x0, steps } = file.scenario;
  const size = Math.max(Math.abs(yRef[0] - x0[0]), ...yRef.map((value, i) => Math.abs(value - first[i])));
  let [y, worst] = [first, 0];
  for (let k = 0; k < 5 * steps; k++) {
    completeSample(k, sample);
    sample.set(y);
    controller.step(sample, output);
    y = plant([...output.subarray(0, actuators)]);
    if (k >= 4 * steps) worst = Math.max(worst, ...y.map((value, i) => Math.abs(value - yRef[i]) / size));
  }
  return worst;
}

async function tryPlant(kind, seed, options) {
  const { log, create, rest } = randomPlant(kind, seed);
  const { file, warnings } = await fit(log, options);
  const plant = create();
  return { seed, warned: warnings.length > 0, settles: finalError(file, ([u]) => [plant(u)], [rest]) < 0.01 };
}

const QUICK = ['delayed', 'integrating'];
const SEEDS = [100, ...inCi(101, 102)];

test.each([...QUICK, ...inCi(...KINDS.filter((kind) => !QUICK.includes(kind)))])(
  'on random %s plants the controller settles, or there was a warning; and warnings are rare',
  async (kind) => {
    const results = [];
    for (const seed of SEEDS) results.push(await tryPlant(kind, seed));
    expect(results.filter(({ warned, settles }) => !warned && !settles)).toEqual([]);
    expect(results.filter(({ warned }) => warned).length).toBeLessThanOrEqual(SEEDS.length / 3);
  },
);

slowTest.each(['lag', 'delayed', 'integrating'])(
  'an adaptive controller settles on a %s plant too',
  async (kind) => {
    expect(await tryPlant(kind, 100, { adaptive: true })).toMatchObject({ settles: true });
  },
);

/** Two coupled tanks, each with a pump. The second pump acts four samples late, and an inflow d fills the first tank. */
function tanks() {
  let levels = [0, 0];
  const pipe = [0, 0, 0, 0];
  return ([first, second], d = 0) => {
    const flow = 0.04 * (levels[0] - levels[1]);
    pipe.push(second);
    levels = [0.95 * levels[0] - flow + 0.1 * first + 0.3 * d, 0.9 * levels[1] + flow + 0.002 * pipe.shift()];
    return levels;
  };
}

test('two inputs, two outputs and a measured disturbance', async () => {
  const [rng, plant] = [random(5), tanks()];
  const lines = ['time (s),pump 1 (V),pump 2 (%),disturbance,level 1 (m),level 2 (m)'];
  let [drives, y] = [
    [0, 0, 0],
    [0, 0],
  ];
  for (let k = 0; k < 600; k++) {
    drives = drives.map((value, j) => (rng() < 0.05 ? rng.between(0, [2, 100, 0.3][j]) : value));
    lines.push([k, ...drives, ...y.map((level) => level + rng.between(-0.02, 0.02))].join());
    y = plant(drives, drives[2]);
  }
  const { identified, file, warnings } = await fit(lines.join('\n'));
  expect(warnings).toEqual([]);
  expect(identified.model.delays).toEqual([0, 4, 0]);
  expect(file.model.A.flat()).toEqual([0.91, 0.04, 0.04, 0.86].map((value) => expect.closeTo(value, 2)));
  expect(file.model.E.flat()).toEqual([expect.closeTo(0.3, 1.7), expect.closeTo(0, 1.7)]);
  expect(file.model.names).toEqual({
    inputs: ['pump 1 [V]', 'pump 2 [%]'],
    outputs: ['level 1 [m]', 'level 2 [m]'],
    disturbances: ['disturbance'],
  });
  const fresh = tanks();
  expect(finalError(file, (u) => fresh(u, file.scenario.d[0]), [0, 0])).toBeLessThan(1e-3);
});

/** y[k+1] = 0.9 y[k] + 0.5 u[k] from rest, with a little noise. `row` lays out a line. */
function lagLog(header, input, row = (t, u, y) => [t, u, y]) {
  const rng = random(1);
  let y = 0;
  const lines = Array.from({ length: 150 }, (_, k) => {
    const measured = y + rng.between(-0.02, 0.02);
    const u = input(k, measured);
    y = 0.9 * y + 0.5 * u;
    return row(k / 10, u, measured, y);
  });
  return [header, ...lines].join('\n');
}
const gainOf = ({ model: { A, B } }) => (A.length === 1 ? B[0][0] / (1 - A[0][0]) : NaN);

test.each([0, 125, ...inCi(1, 75)])(
  'a step at row %i gives the gain, and a score against its size',
  async (at) => {
    const { identified, warnings } = await fit(lagLog('time (s),pwm,rpm', (k) => (k < at ? 0 : 2)));
    expect(gainOf(identified)).toBeCloseTo(5, 1);
    expect(identified.outputs[0].freeRun.fit).toBeGreaterThan(0.99);
    expect(warnings).toEqual(at === 0 ? [expect.stringContaining('stepped from 0 at the first row')] : []);
  },
);

test("an output that answers its own row's input has no dead time on the board", async () => {
  const rng = random(2);
  const { identified, warnings } = await fit(lagLog('time (s),u,y', rng, (t, u, _, next) => [t, u, next]));
  expect([gainOf(identified), identified.orders.delay]).toEqual([expect.closeTo(5, 2), 0]);
  expect(warnings).toEqual([expect.stringContaining('its own row')]);
});

test('a square wave is not taken for its own inverse half a period later', async () => {
  const { identified, warnings } = await fit(lagLog('time (s),u,y', (k) => 3 + (Math.floor(k / 25) % 2)));
  expect([gainOf(identified), identified.orders.delay, warnings]).toEqual([expect.closeTo(5, 1), 0, []]);
});

slowTest('"Input" and "Output" are told apart by the data, whichever side they name', async () => {
  const setPoint = (k) => 3 + (Math.floor(k / 25) % 2);
  let sum = 0;
  const pi = (k, y) => 0.4 * (setPoint(k) - y) + (sum += 0.08 * (setPoint(k) - y));
  const logs = [
    lagLog('time (s),Output,Input,Setpoint', pi, (t, u, y) => [t, u, y, setPoint(Math.round(10 * t))]),
    lagLog('time (s),Output,Input', setPoint),
    lagLog('time (s),Input,Output', setPoint),
  ];
  for (const log of logs) expect(gainOf((await fit(log)).identified)).toBeCloseTo(5, 1);
});

test("missing rows keep their place in time, and a sensor's error code is left out", async () => {
  const log = lagLog(
    'time (s),u,y',
    (k) => Math.floor(k / 20) % 2,
    (t, u, y) => [t, u, t === 5 ? -127 : y],
  );
  const { identified, warnings } = await fit(log.replace(/\n2\.[2-7],.*/g, ''));
  expect(identified.model.A[0][0]).toBeCloseTo(0.9, 2.7);
  expect(warnings.join()).toMatch(/6 samples are taken to be missing.*left out, such as -127/);
});

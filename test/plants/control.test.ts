import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createMpc } from '../../host/library/mpc.js';
import { openBoard, run, simulate } from '../../host/library/run.js';
import { scratch } from '../support/cli.js';
import { inCi, needs, sharedPath, slowTest } from '../support/environment.js';
import { elaboratePlant, randomPlant } from './random.js';

const seeds = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const farthest = (a, b) => Math.max(...a.map((value, i) => Math.abs(value - b[i])));

test.each([...seeds(2, 5), ...inCi(...seeds(5, 30))])(
  'random plant %i gets the independent optimum',
  async (seed) => {
    const { control, statuses } = await simulate(randomPlant(seed));
    expect(statuses).toEqual({ converged: 30 });
    expect(control.optimumError).toBeLessThan(1e-6);
    expect(control.optimumError).not.toBeNull();
  },
);

slowTest.each(seeds(0, 6))('random plant %i runs on each target', async (seed) => {
  const [file, target] = [randomPlant(seed), seed % 3 === 2 ? 'kaluma' : 'native'];
  const { pass, control } = await run(file, { target });
  expect(pass).toBe(true);
  expect(control.optimumError).toBeLessThan(1e-3);
});

slowTest.each([2, 12, 17, 27, 31, 32, 40, 44, 47])(
  'random plant %i gets it with fades, reachable targets, late disturbances and mixed loads',
  async (seed) => {
    const { control } = await simulate(elaboratePlant(seed));
    expect(control.optimality.checked).toBe(30);
    expect(control.optimumError).toBeLessThan(1e-6);
  },
);

slowTest.each([
  [17, 'native', 'activeSet'],
  [26, 'native', 'admm'],
  [33, 'c', 'activeSet'],
])('random plant %i runs with those on %s, by %s', async (seed, target, solver) => {
  const file = elaboratePlant(seed);
  const { pass, control } = await run({ ...file, mpc: { ...file.mpc, solver } }, { target });
  expect(pass).toBe(true);
  expect(control.optimumError).toBeLessThan(1e-3);
});

slowTest('the reference plants get their exact inputs', async (context) => {
  needs.shared(context);
  const answers = readdirSync(sharedPath('plants')).filter((file) => file.endsWith('.expected.json'));
  expect(answers.length).toBeGreaterThan(0);
  for (const answer of answers) {
    const { u } = JSON.parse(readFileSync(sharedPath(`plants/${answer}`), 'utf8'));
    const { trace } = await simulate(sharedPath(`plants/${answer.replace('.expected', '')}`));
    u[0].forEach((_, j) => {
      const exact = u.map((row) => row[j]);
      expect(farthest(trace[`u${j}`], exact) / Math.max(...exact.map(Math.abs)), answer).toBeLessThan(1e-3);
    });
  }
});

const box = (lower, upper, rest = {}) => [{ type: 'box', lower, upper, ...rest }];

test.each([
  ['the Riccati cost', {}],
  ...inCi(
    ['Qf, and a held input', { Qf: 3, controlHorizon: 2, preview: false }],
    ['Qf, and free inputs', { Qf: 3 }],
  ),
])(
  'prediction gives the inputs of a model with a state for each sample of dead time, with %s',
  async (_, extra) => {
    const [delay, n] = [6, 7];
    const first = (value) => Array.from({ length: n }, (_, i) => (i === 0 ? value : 0));
    const mpc = { horizon: 12, R: 0.2, inputConstraints: box(-1, 1), ...extra };
    const limit = { indices: [0], steps: [delay + 1, 12] };
    const predicted = await simulate({
      sampleTime: 1,
      model: { A: 0.9, B: 0.3, delay },
      mpc: { ...mpc, Q: 1, stateConstraints: box(null, 1.2, { indices: [0] }) },
      scenario: {
        steps: 30,
        x0: 2,
        xRef: [
          { at: 0, value: 1.5 },
          { at: 15, value: -1 },
        ],
      },
    });
    const byHand = await simulate({
      sampleTime: 1,
      model: {
        A: first(0).map((_, i) =>
          first(0).map((_, j) => (i === 0 ? ([0.9, 0.3][j] ?? 0) : Number(j === i + 1))),
        ),
        B: first(0).with(-1, 1),
      },
      mpc: { ...mpc, Q: first(1), Qf: extra.Qf && first(extra.Qf), stateConstraints: box(null, 1.2, limit) },
      scenario: {
        steps: 30,
        x0: first(2),
        xRef: [
          { at: 0, value: first(1.5) },
          { at: 15, value: first(-1) },
        ],
      },
    });
    expect(farthest(predicted.trace.u0, byHand.trace.u0)).toBeLessThan(1e-7);
  },
);

const oven = {
  sampleTime: 1,
  model: { continuous: true, tf: { num: 2, den: [100, 1], delay: 200.4 }, operatingPoint: { u: 0, y: 20 } },
  observer: { disturbance: 'input' },
  mpc: { horizon: 20, outputWeight: 1, R: 0.5, inputConstraints: box(0, 100) },
  scenario: { steps: 450, yRef: 120 },
};

slowTest('a heater with 200 samples of dead time is small on the board, and shows one state', async () => {
  const { pass, trace, ramBytes, cycles } = await run(oven);
  expect(pass).toBe(true);
  expect(trace.y0[200]).toBe(20);
  expect(trace.y0.at(-1)).toBeCloseTo(120, 0);
  expect(Object.keys(trace).filter((name) => /^(x|estimate)/.test(name))).toEqual(['x0', 'estimate0']);
  expect(ramBytes).toBeLessThan(64 * 1024);
  expect(cycles.max).toBeLessThanOrEqual(cycles.bound);
});

test('the default observer bears a dead time that is 20% longer than the model has it', async () => {
  const { trace } = await simulate({
    sampleTime: 1,
    model: { continuous: true, tf: { num: 2, den: [20, 1], delay: 30 } },
    observer: { disturbance: 'input' },
    mpc: { horizon: 10, outputWeight: 1, R: 0.05 },
    scenario: { steps: 600, yRef: 1, plant: { delay: 6, load: 0.1 } },
  });
  expect(farthest(trace.y0.slice(-100), trace.yRef0)).toBeLessThan(0.005);
});

test('a limit on an output counts the load that is estimated on it', async () => {
  const { trace } = await simulate({
    sampleTime: 1,
    model: { tf: { num: 0.2, den: [1, -0.8] } },
    observer: { disturbance: 'output' },
    mpc: { horizon: 5, outputWeight: 1, R: 0.1, outputConstraints: box(null, 1) },
    scenario: { steps: 150, yRef: 2, plant: { load: 0.5 } },
  });
  expect(trace.y0.at(-1)).toBeCloseTo(1, 4);
});

test('a limit that lies within the dead time is pointed out', async () => {
  const { warnings } = await simulate(
    { ...oven, mpc: { ...oven.mpc, outputConstraints: box(null, 100) } },
    { steps: 2 },
  );
  expect(warnings.join()).toContain('mpc.outputConstraints[0] is left out');
});

test('a live limit keeps its steps through dead time', async () => {
  const file = (limit, scenario) => ({
    sampleTime: 1,
    model: { A: 0.9, B: 0.3, C: 2, delay: 5 },
    mpc: { horizon: 10, outputWeight: 1, R: 0.1, outputConstraints: [{ type: 'box', upper: 9, ...limit }] },
    scenario: { steps: 30, yRef: 3, ...scenario },
  });
  const upper = [
    { at: 0, value: 1 },
    { at: 18, value: 2 },
  ];
  const { trace } = await simulate(
    file({ name: 'cap', live: ['upper'] }, { constraints: { cap: { upper } } }),
  );
  expect([trace.y0[6], trace.y0[17], trace.y0[18], trace.y0[29]].map((y) => Number(y.toFixed(6)))).toEqual([
    1, 1, 2, 2,
  ]);
});

test('a model with dead time adapts', async () => {
  const { trace } = await simulate({
    sampleTime: 1,
    model: { arx: { a: 0.8, b: 0.2 }, delay: 20 },
    mpc: { horizon: 5, outputWeight: 1, R: 1 },
    adapt: { entries: [['B', 0, 0]] },
    scenario: { steps: 200, yRef: 1, plant: { B: 0.3 } },
  });
  expect(trace.theta0.at(-1)).toBeCloseTo(0.3, 3);
  expect(trace.y0.at(-1)).toBeCloseTo(1, 2);
});

const room = {
  sampleTime: 1,
  model: {
    A: 0.9,
    B: 0.5,
    E: 0.1,
    C: 1,
    delay: 5,
    names: { outputs: 'air [°C]', disturbances: 'outside [°C]' },
  },
  mpc: { horizon: 12, outputWeight: 1, R: 0.1, preview: true },
  scenario: {
    steps: 40,
    yRef: 0,
    d: [
      { at: 0, value: 0 },
      { at: 20, value: -5 },
    ],
  },
};

test('a forecast is acted on ahead of the dead time, and a measurement alone is not', async () => {
  const [foreseen, met] = await Promise.all(
    [true, false].map((preview) => simulate({ ...room, mpc: { ...room.mpc, preview } })),
  );
  expect(farthest(foreseen.trace.y0, foreseen.trace.yRef0)).toBeLessThan(
    farthest(met.trace.y0, met.trace.yRef0) / 10,
  );
  expect(farthest(met.trace.y0, met.trace.yRef0)).toBeGreaterThan(2);
  expect(met.trace.y0.at(-1)).toBeCloseTo(0, 4);
});

test('a log gives disturbances and their forecast, by name', async () => {
  const { trace } = await simulate(room);
  const rows = trace.y0.map((y, t) => `${trace.d0[t]},${y}`);
  const { write } = scratch();
  const replay = (header) =>
    simulate({ ...room, scenario: { yRef: 0 } }, { data: write('log.csv', [header, ...rows].join('\n')) });
  expect(farthest((await replay('outside (°C),air')).trace.u0, trace.u0)).toBeLessThan(1e-12);
  await expect(replay('other,air')).rejects.toThrow('has no column "outside [°C]"');
});

test('the library takes a forecast, and predicts through the dead time', async () => {
  const { trace } = await simulate(room);
  const mpc = createMpc(room);
  for (let t = 0; t <= 17; t++) {
    for (let k = 0; k <= 12; k++) mpc.setDisturbances([trace.d0[t + k]], k);
    mpc.solve([trace.y0[t]]);
    expect(mpc.u[0]).toBeCloseTo(trace.u0[t], 10);
  }
  for (let k = 0; k <= 6; k++) expect(mpc.predictedState(k, 0)).toBeCloseTo(trace.x0[17 + k], 10);
});

slowTest('a test gives a board its disturbances', async () => {
  const file = { ...room, mpc: { ...room.mpc, preview: false } };
  const { trace } = await simulate({ ...file, scenario: { steps: 1, yRef: 0, d: -5 } });
  const board = await openBoard(file);
  try {
    expect((await board.step([0], { disturbances: [-5] })).u[0]).toBeCloseTo(trace.u0[0], 4);
  } finally {
    await board.close();
  }
});

import { readFileSync } from 'node:fs';
import { parse } from 'jsonc-parser';
import { expect, onTestFinished, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { design } from '../../host/build/build.js';
import { DESKTOP } from '../../host/targets/index.js';
import { openBoard, run, simulate } from '../../host/library/run.js';
import { repoPath } from '../support/cli.js';
import { needs, random, slowTest } from '../support/environment.js';

const motor = parse(readFileSync(repoPath('examples/adaptive-motor.json'), 'utf8'));

const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
const lateError = ({ y0, yRef0 }) => rms(y0.map((y, t) => y - yRef0[t]).slice(600));

/** A second-order plant that is far from its model, and only its output measured. */
const arx = (adapt, scenario = {}) => ({
  sampleTime: 0.05,
  model: { arx: { a: [1.5, -0.6], b: [0.1, 0.05] } },
  observer: { disturbance: 'input' },
  mpc: {
    horizon: 6,
    outputWeight: 1,
    R: 0.05,
    maxIterations: 20,
    inputConstraints: [{ type: 'box', lower: -4, upper: 4 }],
  },
  adapt,
  scenario: {
    steps: 400,
    yRef: 1,
    plant: {
      A: [
        [1.3, -0.45, 0.1],
        [1, 0, 0],
        [0, 0, 0],
      ],
      B: [0.2, 0, 1],
      f: [0.05, 0, 0],
    },
    ...scenario,
  },
});

test('the motor tracks three times better for having adapted, within 2 ms', async () => {
  const [adaptive, fixed] = [await run(motor), await simulate({ ...motor, adapt: undefined })];
  expect(adaptive.pass).toBe(true);
  expect(adaptive.cycles.bound).toBeLessThanOrEqual(250_000);
  expect(adaptive.cycles.max).toBeLessThanOrEqual(adaptive.cycles.bound);
  expect(adaptive.trace.theta0.at(-1) / adaptive.trace.theta0[440]).toBeCloseTo(3, 1);
  expect(lateError(adaptive.trace)).toBeLessThan(lateError(fixed.trace) / 3);
  expect(Math.max(...adaptive.trace.u0.map(Math.abs))).toBe(12);
});

test('the same example passes on real Kaluma', async (context) => {
  needs.kaluma(context);
  const { pass, device, trace } = await run(motor, { target: 'kaluma' });
  expect([pass, device]).toEqual([true, 'emulator']);
  expect(trace.theta0.at(-1) / trace.theta0[440]).toBeCloseTo(3, 1);
});

slowTest('an ARX model is learnt in closed loop on the board, with excitation', async () => {
  const { pass, trace, final } = await run(arx({ excitation: 0.3, lambda: 0.97 }));
  expect(pass).toBe(true);
  [1.3, -0.45, 0.2, 0.1, 0.05].forEach((value, i) => expect(final[`theta${i}`]).toBeCloseTo(value, 2));
  expect(rms(trace.y0.slice(300).map((y) => y - 1))).toBeLessThan(0.15);
});

test('once it has learnt a model, it acts as a controller designed for that model', async () => {
  const file = (B, adapt) => ({
    sampleTime: 0.05,
    model: {
      A: [
        [1, 0.1],
        [-0.2, 0.9],
      ],
      B: [0, B],
      C: [
        [1, 0],
        [0, 1],
      ],
    },
    observer: { measurementNoise: 1e-12 },
    mpc: {
      horizon: 6,
      Q: [10, 1],
      R: 0.1,
      controlHorizon: 4,
      tolerance: 1e-7,
      maxIterations: 2000,
      inputConstraints: [{ type: 'box', lower: -3, upper: 3 }],
    },
    adapt,
    scenario: {
      steps: 900,
      yRef: Array.from({ length: 900 }, (_, t) => [Math.floor(t / 50) % 2, 0]),
      plant: { B: [0, 0.25] },
    },
  });
  const [learnt, told] = [
    await simulate(file(0.1, { entries: [['B', 1, 0]], lambda: 0.9 })),
    await simulate(file(0.25)),
  ];
  expect(Math.abs(learnt.trace.u0[55] - told.trace.u0[55])).toBeGreaterThan(0.01);
  told.trace.u0.slice(800).forEach((value, t) => expect(learnt.trace.u0[800 + t]).toBeCloseTo(value, 3));
});

test('an estimate outside its bounds is rejected, the last good model stays, and the trace says so', async () => {
  const { pass, status, trace } = await run(
    { ...motor, adapt: { ...motor.adapt, upper: 1.2 } },
    { steps: 700 },
  );
  expect(pass).toBe(true);
  expect(status.slice(0, 450)).not.toContain('modelRejected');
  expect(new Set(status.slice(600))).toEqual(new Set(['modelRejected']));
  expect(trace.y0[680]).toBeCloseTo(110, 0);
});

test('an estimate that cannot be stabilised is rejected', async () => {
  // The second state is out of the input's reach, and turns out to grow.
  const { status, trace } = await run({
    sampleTime: 0.05,
    model: {
      A: [
        [0.5, 0.1],
        [0, 0.9],
      ],
      B: [1, 0],
    },
    mpc: { horizon: 3, Q: 1, R: 1 },
    adapt: { entries: [['A', 1, 1]] },
    scenario: {
      steps: 120,
      x0: [0, 1],
      plant: {
        A: [
          [0.5, 0.1],
          [0, 1.01],
        ],
      },
    },
  });
  expect(trace.theta0.at(-1)).toBeCloseTo(1.01, 3);
  expect(status.slice(60)).toContain('modelRejected');
});

slowTest('a million steady samples leave it finite, stable and able to learn', () => {
  const designed = design(parseController({ ...motor, scenario: { yRef: 100 } }), { target: DESKTOP });
  const controller = designed.create();
  const [sample, output] = [designed.restingSample.slice(), new Float64Array(controller.outputSize)];
  const rng = random(1);
  const pole = Math.exp(-0.05);
  let speed = 0;
  const drive = (count, gain, setPoint) => {
    let worst = 0;
    for (let t = 0; t < count; t++) {
      sample[0] = speed + rng.between(-0.05, 0.05);
      sample[1] = setPoint;
      controller.step(sample, output);
      speed = pole * speed + gain * output[0];
      if (t > 100 && !(Math.abs(speed - setPoint) <= worst)) worst = Math.abs(speed - setPoint);
    }
    return worst;
  };
  expect(drive(500_000, 0.975, 100)).toBeLessThan(0.5);
  // At rest not even the input excites it.
  expect(drive(500_000, 0.975, 0)).toBeLessThan(0.5);
  expect(output.every(Number.isFinite)).toBe(true);
  drive(300, 2, 100);
  expect(output.at(-1)).toBeCloseTo(2, 1);
});

slowTest.each([0, 400])('a sensor stuck at %i never takes the input out of its limits', async (stuck) => {
  const board = await openBoard(arx({ lambda: 0.95 }));
  onTestFinished(() => board.close());
  for (let t = 0; t < 600; t++) {
    const { u, cycles } = await board.step([stuck]);
    expect(Math.abs(u[0])).toBeLessThanOrEqual(4);
    expect(cycles).toBeLessThanOrEqual(board.bound);
  }
});

test('a reset forgets all that was learnt, and a bad sample nothing', async () => {
  const board = await openBoard(arx({ excitation: 0.1 }));
  onTestFinished(() => board.close());
  const play = async () => {
    const outputs = [];
    for (let t = 0; t < 100; t++) outputs.push((await board.step([Math.sin(t / 5)])).outputs);
    return outputs;
  };
  const first = await play();
  expect(await board.step([NaN])).toMatchObject({ status: 'badInput', outputs: first.at(-1) });
  await board.reset();
  expect(await play()).toEqual(first);
});

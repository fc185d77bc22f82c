// `record` on the emulated board. What is safe is judged at the pins, by the emulated H-bridge.
import { expect, test } from 'vitest';
import { loadBoard } from '../../host/boards/index.js';
import { parseController } from '../../host/controller/parse.js';
import { experimentOf } from '../../host/identify/record/experiment.js';
import { record } from '../../host/identify/record/record.js';
import { waveformsOf } from '../../host/identify/record/waveforms.js';
import { loadController, prepareImage } from '../../host/library/open.js';
import { Monitor } from '../../host/link/monitor.js';
import { emulateWithPlant } from '../../host/run/pins/plant-board.js';
import { TARGETS } from '../../host/targets/index.js';
import { repoPath, scratch } from '../support/cli.js';
import { needs, slowTest } from '../support/environment.js';

const motor = (record = {}, standalone = {}) => ({
  sampleTime: 0.01,
  model: { A: -10, B: 300, C: 1, continuous: true },
  standalone: {
    measurements: [{ encoder: [6, 7], speed: true, scale: 0.00628, detect: true }],
    inputs: [{ hBridge: [2, 3], scale: 12 }],
    safe: 0,
    ...standalone,
  },
  record: {
    inputs: [{ name: 'drive [V]', lower: 2, upper: 8 }],
    measurements: [{ name: 'speed [rad/s]', lower: -50, upper: 300 }],
    ...record,
  },
});

function start(file, target = 'native') {
  const spec = parseController(file);
  const experiment = experimentOf(spec);
  const hardware = { board: loadBoard(), clockMHz: 125, link: 'usb' };
  return emulateWithPlant(TARGETS[target].buildImage(experiment.spec, experiment.design, hardware), spec);
}

test('the board drives nothing until it hears a heartbeat, and stops by itself when that ends', async () => {
  const { board, bench } = start(motor());
  const monitor = await Monitor.attach(board);
  board.run(100);
  expect(bench.inputs).toEqual([0]);
  await monitor.changeSetPoint([1]);
  board.run(450);
  expect(bench.inputs[0]).toBeGreaterThan(1.9);
  board.run(70);
  expect(bench.inputs).toEqual([0]);
  // A host that comes back does not start it again.
  await monitor.changeSetPoint([2]);
  board.run(50);
  expect(bench.inputs).toEqual([0]);
});

test('a limit makes the outputs safe in that very sample, with no word from the host', async () => {
  const { board, bench } = start(motor({ measurements: [{ lower: -50, upper: 30 }] }));
  const seen = [];
  bench.onSample = ({ y, u }) => seen.push({ y: y[0], u: u[0] });
  await (await Monitor.attach(board)).changeSetPoint([1]);
  board.run(300);
  const past = seen.findIndex(({ y }) => y > 33);
  expect(seen[past - 1].u).toBeGreaterThan(1.9);
  expect(Math.max(...seen.slice(past + 2).map(({ u }) => u))).toBe(0);
  expect(seen.at(-1).y).toBeLessThan(10);
});

slowTest.for(['native', 'kaluma'])(
  'on %s, one recording follows another, and a lost sensor ends one',
  async (target, context) => {
    if (target === 'kaluma') needs.kaluma(context);
    const unplug = [{ device: 'measurements[0]', at: 45 }];
    const { board, bench } = start(
      { ...motor({ signal: 'sweep', duration: 3 }, { unplug }), sampleTime: 0.1 },
      target,
    );
    const monitor = await Monitor.attach(board);
    const inputs = [];
    const onRow = (_, [u]) => inputs.push(u);
    expect(await record(monitor, { onRow })).toMatchObject({ ended: 'finished', rows: 30, missed: 0 });
    expect(await record(monitor, { onRow })).toMatchObject({ ended: 'badSamples' });
    expect(inputs.slice(30, 34)).toEqual(inputs.slice(0, 4));
    expect(bench.inputs).toEqual([0]);
  },
);

test.each(['binary', 'steps', 'sweep'])(
  '%s: each input spans its range, is balanced, and is unlike the other',
  (kind) => {
    const ranges = [
      { lower: -1, upper: 1 },
      { lower: -1, upper: 1 },
    ];
    const [a, b] = waveformsOf(kind, ranges, [0, 0], 5, 2000).map((one) =>
      Array.from({ length: 2000 }, () => one.next()),
    );
    const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
    for (const values of [a, b]) {
      expect(Math.max(...values)).toBeCloseTo(1, 2);
      expect(Math.min(...values)).toBeCloseTo(-1, 2);
      expect(Math.abs(mean(values))).toBeLessThan(0.05);
    }
    expect(Math.abs(mean(a.map((value, k) => value * b[k])))).toBeLessThan(0.2);
  },
);

test.each([
  ['record: is missing', { ...motor(), record: undefined, mpc: { horizon: 2, outputWeight: 1, R: 1 } }],
  ['goes beyond its actuator, which gives -12 to 12', motor({ inputs: [{ lower: 0, upper: 13 }] })],
  ['must be below upper', motor({ measurements: [{ lower: 5, upper: 5 }] })],
  ['longer than the whole recording', motor({ duration: 1, hold: 2 })],
])('refuses with: %s', (message, file) => {
  expect(() => experimentOf(parseController(file))).toThrow(message);
});

slowTest('the command keeps its log at a limit and at Ctrl-C, and needs a plant or a port', async () => {
  const { cli, read } = scratch({
    'tight.json': motor({ measurements: [{ name: 'speed', lower: -50, upper: 100 }] }),
    'long.json': motor({ duration: 1e4, hold: 0.1 }),
    'real.json': { ...motor(), model: undefined },
  });
  expect(await cli(['record', 'real.json'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--port auto'),
  });
  expect(await cli(['record', 'tight.json'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('speed reached'),
  });
  const [, drive, speed] = read('tight.csv').trim().split('\n').at(-1).split(',').map(Number);
  expect([drive, speed > 100]).toEqual([0, true]);
  expect((await cli(['record', 'tight.json'])).stderr).toContain('tight.csv exists');

  const running = cli(['record', 'long.json']);
  running.child.stderr.once('data', () => setTimeout(() => running.child.kill('SIGINT'), 5000));
  expect((await running).status).toBe(130);
  expect(read('long.csv')).toMatch(/^time \[s\],drive \[V\],speed \[rad\/s\]\n# .*\n0,2,/);
});

/** Powers the written controller's image in front of the rig's own plant, and gives that plant's output at each sample. */
async function flashAndWatch(controller, rig, samples) {
  const { image, spec } = await prepareImage(controller);
  const { board, bench } = emulateWithPlant(image, await loadController(rig), { host: false });
  const outputs = [];
  bench.onSample = ({ y }) => outputs.push(y[0]);
  while (outputs.length < samples) board.run(1000 * spec.sampleTime);
  return { spec, outputs };
}

slowTest(
  'from record, through identify, to a settled loop on the encoder motor, with no file edited',
  async () => {
    const rig = repoPath('examples/encoder-motor.ts');
    const { cli, path } = scratch();
    expect((await cli(['record', rig])).status).toBe(0);
    expect(await cli(['identify', 'encoder-motor.csv'])).toMatchObject({ status: 0, stderr: '' });
    const { spec, outputs } = await flashAndWatch(path('encoder-motor-controller.json'), rig, 500);
    expect(spec.model.names).toMatchObject({
      inputs: [{ label: 'drive', unit: 'V' }],
      outputs: [{ label: 'angle', unit: 'rad' }],
    });
    // Before the weight is hung on at sample 300, and after.
    for (const angle of [...outputs.slice(200, 300), ...outputs.slice(400)])
      expect(Math.abs(angle - Math.PI)).toBeLessThan(0.02);
  },
);

slowTest.each([['binary'], ['steps'], ['sweep', '--adaptive']])(
  'a %s on a speed loop leads to a controller that holds',
  async (signal, ...flags) => {
    const { cli, path } = scratch({ 'motor.json': motor() });
    expect((await cli(['record', 'motor.json', '--signal', signal, '--duration', '4'])).status).toBe(0);
    expect(await cli(['identify', 'motor.csv', ...flags])).toMatchObject({ status: 0, stderr: '' });
    const { spec, outputs } = await flashAndWatch(path('motor-controller.json'), path('motor.json'), 150);
    for (const speed of outputs.slice(100))
      expect(Math.abs(speed - spec.standalone.setPoint[0])).toBeLessThan(2);
  },
);

slowTest("a rig's own functions reach the controller, which is then a module", async () => {
  const { cli, path } = scratch({
    'rig.ts': `import { emulated } from 'loopsmith';
      export default {
        ...${JSON.stringify(motor({ duration: 3 }))},
        standalone: {
          pins: { adc: [26] },
          read(measurements, pins) { measurements[0] = 400 * pins.analogRead(26); },
          inputs: [{ pin: 16, scale: 12 }],
          safe: 0,
          devices: [emulated.adc({ pin: 26, fraction: ({ y }) => y[0] / 400 })],
        },
      };`,
  });
  expect((await cli(['record', 'rig.ts'])).status).toBe(0);
  expect((await cli(['identify', 'rig.csv', '-o', 'plain.json'])).stderr).toContain('ends in .ts');
  expect(await cli(['identify', 'rig.csv'])).toMatchObject({ status: 0, stderr: '' });
  const { spec, outputs } = await flashAndWatch(path('rig-controller.ts'), path('rig.ts'), 150);
  expect(outputs.at(-1)).toBeCloseTo(spec.standalone.setPoint[0], -0.5);
});

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { deviation, mean } from '../../host/identify/data/statistics.js';
import { repoPath, scratch } from '../support/cli.js';
import { inCi, needs, random, sharedPath, slowTest } from '../support/environment.js';

const motorLog = readFileSync(repoPath('examples/dc-motor.csv'), 'utf8');

function columnsOf(trace) {
  const [header, ...rows] = trace
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return (name) => rows.map((row) => Number(row[header.indexOf(name)]));
}

/** Identifies the log, runs the result on the emulated board, and checks the trace against the file. */
async function expectToSettle(log, flags) {
  const { cli, read } = scratch();
  expect(await cli(['identify', log, '-o', 'plant.json', ...flags])).toMatchObject({ status: 0, stderr: '' });
  expect(await cli(['run', 'plant.json', '--out', 'trace.csv'])).toMatchObject({ status: 0 });
  const { mpc, scenario } = JSON.parse(read('plant.json'));
  const column = columnsOf(read('trace.csv'));
  const [target] = scenario.yRef;
  const errors = column('y0').map((y) => Math.abs((y - target) / (target - scenario.x0[0])));
  expect(errors[0]).toBeCloseTo(1, 3);
  expect(Math.max(...errors.slice(-20))).toBeLessThan(1e-3);
  const [{ lower, upper }] = mpc.inputConstraints;
  expect(Math.min(...column('u0'))).toBeGreaterThanOrEqual(lower[0] - 1e-6);
  expect(Math.max(...column('u0'))).toBeLessThanOrEqual(upper[0] + 1e-6);
}

test.each([[[]], ...inCi([['--adaptive']])])(
  "the example's log gives a controller that settles: %j",
  (flags) => expectToSettle(repoPath('examples/dc-motor.csv'), flags),
);

slowTest.for(['dcmotor_prbs.csv', 'tclab_mimo.txt', 'tclab_step.csv'])(
  'so does the real log %s',
  (name, context) => {
    needs.shared(context);
    return expectToSettle(sharedPath(`logs/${name}`), ['--time-unit', 's']);
  },
);

slowTest("the log's own sensor noise does not make the input chatter", async () => {
  const rng = random(2);
  let [y, before] = [20, 20];
  const rows = Array.from({ length: 900 }, (_, k) => {
    const u = 100 * (Math.floor(k / 150) % 2);
    const row = [k, u, y + rng.between(-0.2, 0.2)];
    [y, before] = [1.94 * y - 0.9405 * before + 2e-4 * u + 0.01, y];
    return row;
  });
  const { cli, read, write } = scratch({ 'oven.csv': ['time,heater,temperature', ...rows].join('\n') });
  await cli(['identify', 'oven.csv']);
  const file = JSON.parse(read('oven.json'));
  write('noisy.json', {
    ...file,
    scenario: { ...file.scenario, steps: 1500, plant: { noise: 0.12, load: 10 } },
  });
  await cli(['simulate', 'noisy.json', '--out', 'trace.csv']);
  const column = columnsOf(read('trace.csv'));
  expect(deviation(column('u0').slice(-500))).toBeLessThan(3);
  expect(mean(column('y0').slice(-500))).toBeCloseTo(file.scenario.yRef[0], 1);
});

test('it says what it chose, and replaces a file only when told to', async () => {
  const { cli, read, write } = scratch({ 'motor.csv': motorLog });
  const { stdout } = await cli(['identify', 'motor.csv']);
  expect(stdout).toMatch(/input +"voltage \(V\)"\n +output +"speed \(rad\/s\)"\n +sample time +0.005 s/);
  expect(stdout).toMatch(/free run +99\.\d% fit/);
  expect(JSON.parse(read('motor.json')).observer.disturbance).toBe('input');
  write('motor.json', 'edited');
  expect(await cli(['identify', 'motor.csv'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('exists'),
  });
  expect((await cli(['identify', 'motor.csv', '-o', 'motor.csv'])).status).toBe(2);
  expect([read('motor.json'), read('motor.csv')]).toEqual(['edited', motorLog]);
});

test('standard input, fixed orders and --json', async () => {
  const { stdout } = await scratch().cli(['identify', '-', '--na', '1', '--delay', '0', '--json'], {
    input: motorLog,
  });
  expect(JSON.parse(stdout)).toMatchObject({
    file: 'plant.json',
    inputs: [1],
    output: 2,
    na: 1,
    heldOutRows: 120,
  });
});

slowTest('an output that has nothing to do with the input is not passed off as a model', async () => {
  const rng = random(1);
  const rows = Array.from({ length: 300 }, (_, k) => [k / 10, (k >> 4) % 2, rng()]);
  const { stderr } = await scratch({ 'noise.csv': ['t,u,y', ...rows].join('\n') }).cli([
    'identify',
    'noise.csv',
  ]);
  expect(stderr).toContain('Check --input and --output');
});

slowTest(
  "monitor's own file needs no columns named, and the report has its three kinds of plot",
  async () => {
    const rows = motorLog.trim().split('\n').slice(1);
    const lines = rows.map((row, k) => {
      const [time, u, y] = row.split(',');
      return [k, time, y, u, y, 200, k % 3, 'converged', 3000 + (k % 7)];
    });
    const header = 'step,time,y0,u0,estimate0,setPoint0,iterations,status,cycles';
    const { cli, read } = scratch({ 'live.csv': [header, ...lines].join('\n') });
    const { stdout } = await cli(['identify', 'live.csv', '--json', '--report', 'model.html']);
    expect(JSON.parse(stdout)).toMatchObject({ inputs: [3], outputs: [2], sampleTime: 0.005 });
    expect(read('model.html')).toMatch(/The model against the log.*Residuals.*Step response.*u0 to y0/s);
  },
);

import { readdirSync, statSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { designMpc } from '../../host/mpc/design.js';
import { TARGETS } from '../../host/targets/index.js';
import { emulateBoard } from '../../host/library/emulator.js';
import { build } from '../../host/library/run.js';
import { line, lineLog, rail } from '../controller/fixtures.js';
import { cliPath, execute, scratch } from '../support/cli.js';
import { inCi, needs, slowTest } from '../support/environment.js';

const project = () => scratch({ 'rail.json': rail, 'line.json': line, 'log.csv': lineLog() });

test('run prints the summary as JSON, and writes the trace and JUnit', async () => {
  const { cli, read } = project();
  const { status, stdout, stderr } = await cli([
    'run',
    'rail.json',
    '--json',
    '--out',
    't.csv',
    '--junit',
    'j.xml',
  ]);
  expect([status, stderr]).toEqual([0, '']);
  const summary = JSON.parse(stdout);
  expect(summary).toMatchObject({ target: 'native', device: 'emulator', steps: 60, pass: true });
  expect(summary.maxError).toBeLessThan(1e-3);
  expect(Math.min(summary.imageBytes, summary.ramBytes)).toBeGreaterThan(1000);
  const [header, ...rows] = read('t.csv').trim().split('\n');
  expect(header).toBe('step,x0,x1,u0,iterations,status,cycles');
  const cycles = rows.map((row) => Number(row.split(',')[6]));
  expect(summary.cycles.max).toBe(Math.max(...cycles));
  expect(summary.cycles.mean).toBeCloseTo(cycles.reduce((a, b) => a + b) / 60, 1);
  expect(read('j.xml')).toContain('tests="11" failures="0" errors="0"');
});

slowTest(
  'the summary for a person has the verdict, the timing and the profile, with no colour in a pipe',
  async () => {
    const { stdout } = await project().cli([
      'run',
      'line.json',
      '--profile',
      '--clock',
      '200',
      '--link',
      'uart',
    ]);
    expect(stdout).toMatch(
      /^PASS {2}line: 40 samples agree with the reference on an emulated RP2040 \(native, 200 MHz\)/,
    );
    for (const part of [
      /Worst error .* at sample \d+/,
      /Parameters +2, -3/,
      /mean .*p99 .*max /,
      /% of 10 ms/,
      /guaranteed/,
      /KB of RAM/,
      /by function/,
      /muls/,
    ])
      expect(stdout).toMatch(part);
    expect(stdout).not.toContain('\x1b');
  },
);

slowTest('a terminal gets colour and a progress bar', async (context) => {
  needs.command(context, 'socat');
  const { cwd } = project();
  const command = `EXEC:${process.execPath} ${cliPath()} simulate rail.json --steps 400000,pty,stderr`;
  const env = { CI: undefined, NO_COLOR: undefined, FORCE_COLOR: undefined, TERM: 'xterm-256color' };
  const { stdout } = await execute('socat', ['-u', command, '-'], { cwd, env });
  expect(stdout).toMatch(/\rSimulating [█░]{24} \d+\/400000/);
  expect(stdout).toContain('\x1b[32mPASS');
});

test('without the firmware, Kaluma runs in the sandbox and says that there is no timing', async () => {
  const env = { LOOPSMITH_KALUMA_UF2: undefined };
  const { status, stdout } = await project().cli(['run', 'line.json', '--target', 'kaluma'], { env });
  expect(status).toBe(0);
  expect(stdout).toMatch(/desktop sandbox[^]*Timing +none/);
});

test('simulate reads standard input, and reports a bad sample', async () => {
  const { cli, read } = project();
  const input = `${lineLog()}0.4,1,,1\n`;
  const { status, stdout, stderr } = await cli(
    ['simulate', 'line.json', '--data', '-', '--json', '-o', 't.csv'],
    { input },
  );
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    device: 'desktop',
    cycles: null,
    statuses: { ok: 40, badInput: 1 },
  });
  expect(stderr).toContain('standard input: line 42');
  expect(read('t.csv')).toMatch(
    /^step,theta0,theta1,iterations,status,cycles\n[^]*\n40,1\.9999\d+,-2\.9999\d+,0,badInput,\n$/,
  );
});

slowTest('one corrupted coefficient in an image gives exit 1, naming the sample and the signal', async () => {
  const forgetting = (lambda) => ({ ...line, rls: { ...line.rls, form: 'covariance', gamma: 1, lambda } });
  const { cli, write, read } = scratch({ 'c.json': forgetting(0.97), 'log.csv': lineLog() });
  const [sound, other] = [await build(forgetting(0.97)), await build(forgetting(0.971))];
  const check = () => cli(['run', 'c.json', '--image', 'c.uf2', '--junit', 'j.xml']);
  write('c.uf2', Buffer.from(sound.bytes));
  expect((await check()).status).toBe(0);

  // With the sound image's hash, the other differs from it only in the bytes of the forgetting factor.
  const corrupted = Buffer.from(other.bytes);
  const hashAt = corrupted.indexOf(Buffer.from(Uint32Array.of(other.hash).buffer));
  corrupted.writeUInt32LE(sound.hash >>> 0, hashAt);
  expect(corrupted.filter((byte, i) => byte !== sound.bytes[i]).length).toBeLessThan(40);
  write('c.uf2', corrupted);
  const { status, stdout, stderr } = await check();
  expect(status).toBe(1);
  expect(stdout).toMatch(/^FAIL/);
  expect(stderr).toMatch(/sample \d+, theta\d: the board gave .* and the reference/);
  expect(read('j.xml')).toMatch(/<failure message="sample \d+, theta\d/);
});

/** As the image holds it: the gain that takes the speed to the first input. */
const SPEED_GAIN = {
  activeSet: ({ rows }) => rows.plan.gains[1],
  admm({ plan: { rollOut } }) {
    const [{ gains }] = rollOut;
    const speed = gains.column.findIndex((column, j) => column === 1 && gains.source[j] === 0);
    return Math.round(gains.values[speed] * 2 ** 28);
  },
};

test.each([
  ['the default solver', undefined],
  ['ADMM', 'admm'],
])('so does one flipped bit in a gain of an MPC, with %s', async (_, solver) => {
  const file = { ...rail, mpc: { ...rail.mpc, solver, maxIterations: 50 } };
  const { cli, write } = scratch({ 'c.json': file });
  const image = Buffer.from((await build(file)).bytes);
  const designed = designMpc(parseController(file), { target: TARGETS.native }).create().solver;
  const at = image.indexOf(Buffer.from(Int32Array.of(SPEED_GAIN[solver ?? 'activeSet'](designed)).buffer));
  expect(at).toBeGreaterThan(0);
  image[at + 2] ^= 0x20;
  write('c.uf2', image);
  const { status, stderr } = await cli(['run', 'c.json', '--image', 'c.uf2']);
  expect(status).toBe(1);
  expect(stderr).toMatch(/sample \d+, u0: the board gave .* and the reference/);
});

/** Starts a long run, calls `disturb` once part of the trace is on disk, and checks that all of it is kept. */
async function cutShort({ cli, cwd, path, read }, args, disturb, input = '') {
  const running = cli([...args, '--steps', '100000000', '--out', 't.csv'], { input: null });
  running.child.stdin.write(input);
  const size = (file) => statSync(path(file), { throwIfNoEntry: false })?.size;
  const started = () => readdirSync(cwd).some((file) => file.endsWith('.tmp') && size(file) > 0);
  await vi.waitUntil(() => running.child.exitCode !== null || started(), { timeout: 300_000, interval: 100 });
  await disturb(running.child);
  const result = await running;
  const steps = Number(/^INCOMPLETE {2}\w+: ([\d,]+) samples/.exec(result.stdout)?.[1].replaceAll(',', ''));
  expect(read('t.csv').trim().split('\n'), result.stderr).toHaveLength(steps + 1);
  return result;
}

test.each([
  ...inCi(['a run', ['run', 'rail.json'], '']),
  ['a simulation that waits for its log', ['simulate', 'line.json', '--data', '-'], lineLog(500)],
])('Ctrl-C keeps the trace of %s', async (_, args, input) => {
  expect((await cutShort(project(), args, (child) => child.kill('SIGINT'), input)).status).toBe(130);
});

slowTest('unplugging the board gives exit 3, and keeps the trace', async (context) => {
  needs.command(context, 'socat');
  const folder = project();
  const port = await (await emulateBoard(folder.path('rail.json'))).serve();
  onTestFinished(() => port.close());
  const { status, stderr } = await cutShort(folder, ['run', 'rail.json', '--port', port.path], () =>
    port.close(),
  );
  expect(status).toBe(3);
  expect(stderr).toContain('samples so far are in t.csv');
});

slowTest('a bad line late in a log leaves an earlier trace alone', async () => {
  const { cli, cwd, read } = scratch({
    'c.json': line,
    'log.csv': `${lineLog(2000)}20,1,1,oops\n`,
    't.csv': 'earlier',
  });
  const { status, stderr } = await cli(['simulate', 'c.json', '--out', 't.csv']);
  expect([status, stderr]).toEqual([2, 'error: log.csv:2002: "oops" in column "y" is not a number\n']);
  expect([read('t.csv'), readdirSync(cwd).length]).toEqual(['earlier', 3]);
});

slowTest('a port that does not exist gives exit 3', async () => {
  const { cli, path } = project();
  const { status, stdout, stderr } = await cli(['run', 'line.json', '--port', path('ttyNone')]);
  expect([status, stdout]).toEqual([3, '']);
  expect(stderr).toContain('ttyNone');
});

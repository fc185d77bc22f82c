import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { emulated, run } from '../../host/library/index.js';
import { prepareImage } from '../../host/library/open.js';
import { Monitor } from '../../host/link/monitor.js';
import { recordLoop } from '../../host/link/recording.js';
import { emulateWithPlant } from '../../host/run/pins/plant-board.js';
import { jitterOf, sampleTimes } from '../firmware/samples.js';
import { loopsmith, repoPath, scratch } from '../support/cli.js';

const motor = (standalone, sampleTime = 0.01) => ({
  sampleTime,
  model: { A: -25, B: 750, C: 1, continuous: true },
  observer: { disturbance: 'input' },
  mpc: { horizon: 3, outputWeight: 1, R: 500, inputConstraints: [{ type: 'box', lower: 0, upper: 12 }] },
  standalone: { safe: 0, setPoint: 200, ...standalone },
});
const inputs = [{ pin: 2, scale: 12 }];
const tachometer = emulated.adc({ pin: 26, fraction: ({ y }) => y[0] / 400 });
const reading = (read, more = {}) =>
  motor({ pins: { adc: [26], digitalIn: [7] }, read, inputs, devices: [tachometer], ...more });

test.for(['encoder-motor', 'balancer', 'oven', 'ball-and-beam', 'current-loop'])(
  'the example %s passes through its pins',
  async (name) => {
    const { status, stdout, stderr } = await loopsmith([
      'run',
      repoPath(`examples/${name}.ts`),
      '--pins',
      '--strict',
      '--json',
    ]);
    expect([status, stderr]).toEqual([0, '']);
    const { pins, loopBound, clockHz, sampleTime } = JSON.parse(stdout);
    expect(pins).toMatchObject({ overruns: 0, badSamples: 0 });
    expect(pins.longest).toBeLessThan(loopBound);
    expect(loopBound).toBeLessThan(clockHz * sampleTime);
  },
);

test.for(['usb', 'uart'])('a monitor over %s costs the current loop no sample at 20 kHz', async (link) => {
  const { image, spec } = await prepareImage(repoPath('examples/current-loop.ts'), { link });
  const { board, plant } = emulateWithPlant(image, spec);
  const times = sampleTimes(board);
  const monitor = await Monitor.attach(board);
  for (const [wanted, held] of [
    [-2, -2],
    [5, 3],
    [0.5, 0.5],
  ]) {
    await monitor.changeSetPoint([wanted]);
    const { steps, overruns, badSamples } = await recordLoop(monitor, { durationMs: 20, write() {} });
    expect([steps > 0, overruns, badSamples]).toEqual([true, 0, 0]);
    expect(plant.state[0]).toBeCloseTo(held, 1);
  }
  expect(times.length).toBeGreaterThan(1200);
  expect(jitterOf(times, 50)).toBeLessThan(0.3);
  expect([board.watchdogResets, ...board.hazards]).toEqual([0]);
});

test('the balancer is pushed over by degrees, and comes back', async () => {
  const { trace, sampleTime } = await run(repoPath('examples/balancer.ts'), { pins: true });
  const tilt = (from, to) => Math.max(...trace.x2.slice(from, to).map(Math.abs));
  expect(sampleTime).toBe(0.005);
  expect(tilt(100, 300)).toBeGreaterThan(0.2);
  expect(tilt(900, 1000)).toBeLessThan(0.01);
});

test.for([
  ['a right read', reading((y, pins) => (y[0] = 400 * pins.analogRead(26))), []],
  ['a wrong scale', reading((y, pins) => (y[0] = 800 * pins.analogRead(26))), [/y0 was read as/]],
  ['a wrong pin', reading((y, pins) => (y[0] = pins.analogRead(27))), [/100 of 100 samples were bad/]],
  [
    'a slow read',
    reading((y, pins) => {
      pins.waitMicros(12_000);
      y[0] = 400 * pins.analogRead(26);
    }),
    [/49 of 99 periods had no sample/],
  ],
  [
    'a write with the wrong scale',
    motor({
      measurements: [{ pin: 26, scale: 400 }],
      pins: { pwm: [2] },
      write: (u, pins) => pins.analogWrite(2, u[0] / 18),
      devices: [emulated.pwm({ pin: 2, value: (duty) => 12 * duty })],
    }),
    [/u0 reached the plant as/],
  ],
])('%s is judged as such', async ([, controller, messages]) => {
  const { verdict, warnings, failedSteps } = await run(controller, { pins: true });
  expect([verdict, failedSteps]).toEqual([messages.length > 0 ? 'warn' : 'pass', 0]);
  for (const message of messages) expect(warnings.join('\n')).toMatch(message);
});

test.for([
  [
    reading((_, pins) => {
      while (!pins.digitalRead(7));
    }),
    /watchdog restarted it after 0 samples/,
  ],
  [reading(() => {}, { devices: undefined }), /standalone.devices: is missing/],
  [reading(() => {}, { unplug: [{ device: 'acd', at: 1 }] }), /unplug\[0\].device: names no device/],
  [motor({ measurements: [26], write() {} }), /needs an emulated actuator for input 0/],
])('a run that cannot go on says why: %#', async ([controller, message]) => {
  await expect(run(controller, { pins: true })).rejects.toThrow(message);
});

test.for([
  ['m[0] = pins.pulseRead(7, 30000);', /worst case with read, write and the link, 3\d.* exceeds/],
  ['while (pins.digitalRead(7));', /no worst case, because read or write has a loop/],
])('--fail-on-overrun counts a read that does: %s', async ([body, message]) => {
  const source = JSON.stringify(motor({ pins: { pulse: [7] }, inputs, read: 'READ' }, 0.02));
  const { cli } = scratch({
    'echo.js': `export default ${source.replace('"READ"', `(m, pins) => { ${body} }`)};`,
  });
  const { status, stderr } = await cli(['build', 'echo.js', '--fail-on-overrun']);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test('the drivers, copied into a project as they are, build with no warning', async () => {
  const folder = repoPath('firmware/drivers');
  const copies = readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`, 'utf8')]);
  const { cli } = scratch({
    ...Object.fromEntries(copies),
    'all.ts': `
      import { As5600, Encoder, HBridge, Hcsr04, Max31855, Mpu6050, PulseInput, Thermistor } from './index.js';
      const [imu, bridge] = [new Mpu6050(4), new HBridge({ forward: 2, reverse: 3 })];
      const shafts = [new As5600(4), new Encoder(6, 7, { detect: true })];
      const others = [new Hcsr04(8, 9), new Max31855(17), new PulseInput(10), new Thermistor(26)];
      export default {
        ...${JSON.stringify(motor({}, 0.1))},
        standalone: {
          pins: { i2c: { sda: 4, scl: 5 }, spi: { sck: 18, miso: 16, cs: 17 }, encoders: [[6, 7]], digitalOut: [8], pulse: [9, 10], adc: [26], pwm: [2, 3] },
          read(y, pins) {
            y[0] = imu.read(pins) ? imu.rotation[0] + imu.acceleration[1] : NaN;
            for (const shaft of shafts) y[0] += shaft.read(pins) ? shaft.position + shaft.speed : NaN;
            for (const sensor of others) y[0] += sensor.read(pins);
          },
          write: (u, pins) => bridge.write(pins, u[0]),
          safe: 0,
        },
      };`,
  });
  expect(await cli(['build', 'all.ts', '--fail-on-overrun'])).toMatchObject({ status: 0, stderr: '' });
});

test('a loop that stays bad after its sensor is back is a warning, and one that recovers is not', async () => {
  const unplug = [{ device: 'adc', at: 20, until: 30 }];
  const latched = new Uint8Array(1);
  const giveUp = (forGood) =>
    reading(
      (y, pins) => {
        const speed = 400 * pins.analogRead(26);
        if (speed > 100) latched[0] |= 1;
        else if (latched[0] === 1 && forGood) latched[0] = 2;
        y[0] = latched[0] >= 2 || (latched[0] === 1 && speed < 1) ? NaN : speed;
      },
      { unplug },
    );
  expect((await run(giveUp(true), { pins: true })).warnings.join()).toMatch(/bad from sample 20 to the end/);
  expect(await run(giveUp(false), { pins: true })).toMatchObject({
    verdict: 'pass',
    pins: { badSamples: 10 },
  });
});

test("a loop that misses standalone.setPoint for a sensor's sign is blamed on the board, not the design", async () => {
  const backwards = reading((y, pins) => (y[0] = -400 * pins.analogRead(26)));
  const { warnings } = await run(backwards, { pins: true, steps: 80 });
  expect(warnings).toContainEqual(expect.stringMatching(/misses a set point.*look to the board/));
});

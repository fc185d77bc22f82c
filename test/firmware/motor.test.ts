import { describe, expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { design } from '../../host/build/build.js';
import { TARGETS } from '../../host/targets/index.js';
import { emulate } from '../../host/emulator/index.js';
import { encodeFrame } from '../../host/link/frames.js';
import { connect } from '../../host/run/connect.js';
import { Monitor } from '../../host/link/monitor.js';
import { recordLoop } from '../../host/link/recording.js';
import { Kind } from '../../shared/protocol/messages.js';
import { build } from '../link/boards.js';
import { needs } from '../support/environment.js';

const [TACHOMETER, DRIVE, SWITCH] = [26, 16, 10];
const FULL_SPEED = 400;
const SUPPLY = 12;
/** rad/s for each volt, and the load in volts. */
const [GAIN, LOAD] = [30, 0.8];
const SAFE_DUTY = 0.125;

function motorImage(target, sampleTime, standalone = {}) {
  const lag = 8 * sampleTime;
  const spec = parseController({
    sampleTime,
    model: { A: -1 / lag, B: GAIN / lag, C: 1, continuous: true },
    observer: { disturbance: 'input' },
    mpc: { horizon: 4, outputWeight: 1, R: 30, inputConstraints: [{ type: 'box', lower: 0, upper: SUPPLY }] },
    standalone: {
      measurements: [{ pin: TACHOMETER, scale: FULL_SPEED }],
      inputs: [{ pin: DRIVE, scale: SUPPLY }],
      safe: SAFE_DUTY * SUPPLY,
      setPoint: 200,
      ...standalone,
    },
  });
  return build(target, spec, design(spec, { target: TARGETS[target], clockHz: 125e6 }));
}

/** Turns a loaded motor from the PWM pin for `samples` periods, with its speed on the ADC pin. */
function spin(board, sampleTime, samples, speed = 0) {
  for (let tick = 0; tick < 10 * samples; tick++) {
    board.setAnalog(TACHOMETER, speed / FULL_SPEED);
    board.run(100 * sampleTime);
    const volts = SUPPLY * (board.duty(DRIVE) ?? 0);
    speed += (GAIN * (volts - LOAD) - speed) * (1 - Math.exp(-1 / 80));
  }
  return speed;
}

function runUntil(board, condition, ms = 5000) {
  for (const end = board.now() + ms; !condition() && board.now() < end;) board.run(0.01);
  return condition();
}

/** Switch open: a good sample. Closed: whatever `fault` does. */
const faulty = (fault) => ({
  measurements: undefined,
  pins: { adc: [TACHOMETER], digitalIn: [SWITCH] },
  read(measured, pins) {
    measured[0] = FULL_SPEED * pins.analogRead(TACHOMETER);
    if (pins.digitalRead(SWITCH)) fault(measured, pins);
  },
});

describe.each([
  { name: 'natively at 1 kHz', target: 'native', sampleTime: 0.001 },
  { name: 'on real Kaluma at 20 Hz', target: 'kaluma', sampleTime: 0.05, need: needs.kaluma },
])('a motor loop $name', ({ target, sampleTime, need }) => {
  const periodMs = 1000 * sampleTime;

  function start(context, { standalone = {}, host = true } = {}) {
    need?.(context);
    const image = motorImage(target, sampleTime, standalone);
    const board = emulate(image, { host });
    board.setDigital(SWITCH, false);
    const isSafe = () => Math.abs((board.duty(DRIVE) ?? NaN) - SAFE_DUTY) < 1e-3;
    expect(runUntil(board, isSafe), 'safe before the first step').toBe(true);
    expect(runUntil(board, () => board.duty(DRIVE) > 0.5)).toBe(true);
    return { image, board, isSafe };
  }

  test('reaches its set point under load, with no host attached', async (context) => {
    const { board } = start(context, { host: false });
    expect(Math.abs(spin(board, sampleTime, 150) - 200)).toBeLessThan(1);
    board.plugIn();
    const monitor = await Monitor.attach(board);
    expect(await monitor.poll()).toMatchObject({ state: 'running', overruns: 0, badSamples: 0 });
    if (target === 'native') expect([...board.hazards]).toEqual([]);
  });

  test('takes a new set point, and is recorded without a gap or an overrun', async (context) => {
    const { board } = start(context);
    const monitor = await Monitor.attach(board);
    await monitor.changeSetPoint([120]);
    expect(Math.abs(spin(board, sampleTime, 80) - 120)).toBeLessThan(1);
    const rows = [];
    const summary = await recordLoop(monitor, { samples: 160, write: (line) => rows.push(line.split(',')) });
    expect(summary).toMatchObject({ missed: 0, overruns: 0, state: 'running' });
    const steps = rows.slice(1).map(([step]) => step - rows[1][0]);
    expect(steps).toEqual(steps.map((_, i) => i));
    expect(rows.at(-1)[rows[0].indexOf('setPoint0')]).toBe('120');
  });

  test('keeps its rate when the host asks and then stops reading', async (context) => {
    const { board } = start(context);
    const monitor = await Monitor.attach(board);
    await board.write(encodeFrame(Kind.telemetry, 999, [0]));
    board.run(20 * periodMs);
    expect((await monitor.poll()).overruns).toBe(0);
  });

  test('goes safe on repeated bad samples, and recovers', (context) => {
    const { board, isSafe } = start(context, { standalone: faulty((measured) => (measured[0] = NaN)) });
    board.setDigital(SWITCH, true);
    board.run(1.9 * periodMs);
    expect(isSafe()).toBe(false);
    board.run(2 * periodMs);
    expect(isSafe()).toBe(true);
    board.setDigital(SWITCH, false);
    board.run(2 * periodMs);
    expect(isSafe()).toBe(false);
  });

  test('is restarted by its watchdog if it hangs, and is safe from then on', (context) => {
    const hang = (_measured, pins) => {
      while (pins.digitalRead(SWITCH));
    };
    const { board, isSafe } = start(context, { standalone: faulty(hang) });
    board.setDigital(SWITCH, true);
    expect(runUntil(board, () => board.watchdogResets > 0)).toBe(true);
    expect(runUntil(board, isSafe)).toBe(true);
  });

  test("holds its output safe through a host's test, until it is resumed", async (context) => {
    const { image, board, isSafe } = start(context);
    const session = await connect(image, { transport: board });
    await session.step(Array(image.inputSize).fill(100));
    await session.idle(3 * periodMs);
    expect(isSafe()).toBe(true);
    await (await Monitor.attach(board)).resume();
    board.run(2 * periodMs);
    expect(board.duty(DRIVE)).toBeGreaterThan(0.5);
  });
});

test('an exception on real Kaluma makes the output safe until the watchdog restarts the loop', (context) => {
  needs.kaluma(context);
  const noSuchPin = (_measured, pins) => pins.digitalRead(99);
  const board = emulate(motorImage('kaluma', 0.05, faulty(noSuchPin)));
  board.setDigital(SWITCH, false);
  expect(runUntil(board, () => board.duty(DRIVE) > 0.5)).toBe(true);
  board.setDigital(SWITCH, true);
  board.run(100);
  expect(board.duty(DRIVE)).toBeCloseTo(SAFE_DUTY, 3);
  board.setDigital(SWITCH, false);
  expect(runUntil(board, () => board.duty(DRIVE) > 0.5)).toBe(true);
  expect(board.watchdogResets).toBe(1);
});

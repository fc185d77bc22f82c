import { describe, expect, test } from 'vitest';
import { read } from '../../firmware/rp2040/registers.js';
import { emulate } from '../../host/emulator/index.js';
import { prepareImage } from '../../host/library/open.js';
import { encodeFrame } from '../../host/link/frames.js';
import { Kind, LoopState, Telemetry } from '../../shared/protocol/messages.js';
import { imageOf, once } from '../emulator/images.js';
import { jitterOf, sampleTimes } from '../firmware/samples.js';
import { needs, slowTest } from '../support/environment.js';
import { SpeedControl, Spinner } from './controllers.js';
import { DATA_OUT, ScriptedHost } from './usb-host.js';

// A motor of 30 rad/s a volt with a 40 ms lag, on an H-bridge of 12 V and a tachometer of 400 rad/s either way.
const GAIN = 30;
const LAG = 0.04;
const PINS = {
  measurements: [{ pin: 27, scale: 800, offset: -400 }],
  inputs: [{ pin: 3, scale: 24, offset: -12 }],
  safe: [0],
  setPoint: [200],
};
const motorLoop = once(() => imageOf(() => new SpeedControl(), { spec: { standalone: PINS } }));

/** Runs the motor from the board's pins, and returns its speed and voltage at each quarter millisecond. */
function runMotor(board, ms) {
  const history = [];
  for (let speed = 0; history.length < 4 * ms; board.run(0.25)) {
    const volts = 24 * (board.duty(3) ?? 0.5) - 12;
    speed += (GAIN * volts - speed) * (1 - Math.exp(-0.00025 / LAG));
    board.setAnalog(27, (speed + 400) / 800);
    history.push({ speed, volts });
  }
  return history;
}

const expectSteady = (times, periodMicros) => expect(jitterOf(times, periodMicros)).toBeLessThan(0.5);

/** Runs until a pin has this duty, and returns how long that took. */
function timeUntil(board, pin, duty, mostMs = 400) {
  const start = board.now();
  while (board.duty(pin) !== duty && board.now() - start < mostMs) board.run(0.05);
  expect(board.duty(pin)).toBe(duty);
  return board.now() - start;
}

test('a loop through the ADC and PWM reaches its set point at 1 kHz, with no host', () => {
  const board = emulate(motorLoop(), { host: false });
  const times = sampleTimes(board);
  const { speed, volts } = runMotor(board, 250).at(-1);
  expect(speed).toBeCloseTo(200, 0);
  expect(volts).toBeCloseTo(200 / GAIN, 1);
  expect(times.length).toBeGreaterThan(220);
  expectSteady(times, 1000);
  const { top, div } = board.chip.mcu.pwm.channels[1];
  expect(125e6 / (top + 1) / (div / 16)).toBe(20_000);
  expect([board.watchdogResets, ...board.hazards]).toEqual([0]);
});

slowTest('so does MPC from a controller file, within its limits', async () => {
  const { image } = await prepareImage({
    name: 'motor',
    sampleTime: 0.001,
    model: { A: [[-1 / LAG]], B: [[GAIN / LAG]], C: [[1]], continuous: true },
    observer: { disturbance: 'input' },
    mpc: { horizon: 10, Q: [1], R: [10], inputConstraints: [{ type: 'box', lower: [-9], upper: [9] }] },
    standalone: PINS,
  });
  const board = emulate(image, { host: false });
  const times = sampleTimes(board);
  const history = runMotor(board, 250);
  expect(Math.abs(history.at(-1).speed - 200)).toBeLessThan(1);
  expect(Math.max(...history.map(({ volts }) => volts))).toBeCloseTo(9, 2);
  expectSteady(times, 1000);
  expect([board.watchdogResets, ...board.hazards]).toEqual([0]);
});

test('enumeration, a host that asks for telemetry, and one that stops reading never move a sample', () => {
  const host = new ScriptedHost(motorLoop());
  const times = sampleTimes(host.board);
  host.configure();
  for (let i = 0; i < 10; i++) host.request(Kind.telemetry, [0]);
  const answers = [];
  for (let i = 0; i < 60; i++, host.board.run(1))
    answers.push(host.bus.send(DATA_OUT, encodeFrame(Kind.telemetry, 20 + i, [0])));
  expect([answers[0], answers.at(-1)]).toEqual(['ack', 'nak']);
  expect(times.length).toBeGreaterThan(80);
  expectSteady(times, 1000);
});

const spinningLoop = (turns) =>
  imageOf(() => new Spinner(2, 200_000), { spec: { standalone: { ...PINS, setPoint: [turns] } } });

test('a loop whose steps overrun by far still enumerates, and counts them', () => {
  const host = new ScriptedHost(spinningLoop(100_000)).configure();
  const words = host.request(Kind.telemetry, [0]);
  expect(words[Telemetry.state]).toBe(LoopState.running);
  expect(words[Telemetry.overruns]).toBeGreaterThan(30);
  expect([host.board.watchdogResets, ...host.board.hazards]).toEqual([0]);
});

test('with no idle time, what is offered late in a frame is at most 50 bytes (RP2040-E15)', () => {
  // A step fills nine tenths of each millisecond, so USB is always served at the same point of a frame.
  const perTurn = spinningLoop(0).bound / 200_000;
  const host = new ScriptedHost(spinningLoop(Math.round((0.9 * 125_000) / perTurn)));
  const { usb } = host.board.chip;
  const late = [];
  const updated = usb.DPRAMUpdated.bind(usb);
  usb.DPRAMUpdated = (offset, value) => {
    if (offset === 0x90 && value & 0x400 && usb.framePhase >= 800_000) late.push(value & 0x3ff);
    updated(offset, value);
  };
  // Frames start as a bus reset ends, so each round has another such point.
  for (let round = 0; round < 10; round++) {
    host.board.run(Math.ceil(host.board.now()) + round / 10 - host.board.now());
    host.configure().expectWorking();
    expect(host.request(Kind.telemetry, [0])[Telemetry.state]).toBe(LoopState.running);
  }
  expect(Math.max(...late)).toBeGreaterThan(32);
  expect(Math.max(...late)).toBeLessThanOrEqual(50);
});

describe("a loop with the user's own read and write", () => {
  const [HANG, FAULT, BAD] = [6, 7, 26];
  const standalone = {
    pins: { adc: [28], pwm: [4, 5], digitalIn: [HANG, FAULT, BAD], digitalOut: [15] },
    pwmFrequency: 1000,
    safe: [-6],
    setPoint: [300],
    read(measurements, pins) {
      while (pins.digitalRead(HANG));
      if (pins.digitalRead(FAULT)) read(0x20000001);
      measurements[0] = pins.analogRead(pins.digitalRead(BAD) ? 29 : 28);
    },
    write(inputs, pins) {
      pins.analogWrite(4, inputs[0] / 8);
      pins.analogWrite(5, -inputs[0] / 8);
      pins.analogWrite(20, 0.5);
      pins.digitalWrite(15, inputs[0] < 0);
    },
  };
  const image = once(() => imageOf(() => new SpeedControl(), { spec: { standalone } }));
  const outputs = (board) => [4, 5, 15, 20].map((pin) => board.duty(pin));
  const SAFE = [0, 0.75, 1, null];
  const DRIVING = [1, 0, 0, null];
  function driving() {
    const board = emulate(image(), { host: false });
    timeUntil(board, 4, 1);
    board.run(1);
    expect(outputs(board)).toEqual(DRIVING);
    return board;
  }

  test.for(['stand-in', 'real'])(
    'from reset through the %s ROM, a pin is undriven, then safe, until the first step',
    (rom, context) => {
      if (rom === 'real') needs.bootrom(context);
      const board = emulate(image(), { host: false, bootrom: rom === 'real' ? undefined : null });
      const times = sampleTimes(board);
      let safeAt;
      for (; times.length === 0 && board.now() < 100; board.run(0.005)) {
        outputs(board).forEach(
          (duty, i) => duty === null || duty === SAFE[i] || expect.fail(`${duty} on output ${i}`),
        );
        if (board.duty(15) === 1) safeAt ??= board.now();
      }
      expect(outputs(board)).toEqual(SAFE);
      expect(safeAt).toBeLessThan(10);
      expect(board.now()).toBeGreaterThan(safeAt + 6);
    },
  );

  test('a fault makes the outputs safe at once, holds them, and restarts the board', () => {
    const board = driving();
    board.setDigital(FAULT, true);
    expect(timeUntil(board, 15, 1)).toBeLessThan(1.1);
    board.setDigital(FAULT, false);
    expect([...board.hazards]).toEqual([expect.stringMatching(/HardFault.*unaligned/)]);
    board.run(95);
    expect([outputs(board), board.watchdogResets]).toEqual([SAFE, 0]);
    timeUntil(board, 4, 1);
    expect(board.watchdogResets).toBe(1);
  });

  test('a hang ends in the watchdog, and in safe outputs', () => {
    const board = driving();
    board.run(60);
    expect(board.watchdogResets).toBe(0);
    board.setDigital(HANG, true);
    const waited = timeUntil(board, 4, null);
    expect(waited).toBeGreaterThan(21);
    expect(waited).toBeLessThan(24);
    timeUntil(board, 15, 1);
    board.run(20);
    expect([outputs(board), board.watchdogResets]).toEqual([SAFE, 1]);
  });

  test('repeated bad samples make the outputs safe, until a good one', () => {
    const board = driving();
    board.setDigital(BAD, true);
    expect(timeUntil(board, 15, 1)).toBeGreaterThan(2);
    expect(outputs(board)).toEqual(SAFE);
    board.setDigital(BAD, false);
    expect(timeUntil(board, 4, 1)).toBeLessThan(1.1);
  });

  test('GP15, which the workaround for RP2040-E5 would borrow, stays driven through enumeration', () => {
    const host = new ScriptedHost(image(), driving());
    const changes = [];
    host.board.chip.mcu.gpio[15].addListener((state) => changes.push(state));
    host.configure().expectWorking();
    expect(changes).toEqual([]);
  });
});

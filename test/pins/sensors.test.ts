import { expect, test } from 'vitest';
import { Mpu6050 } from '../../firmware/drivers/index.js';
import * as emulated from '../../host/emulator/devices/index.js';
import { emulate } from '../../host/emulator/index.js';
import { imageOf, once } from '../emulator/images.js';
import { Spinner } from '../rp2040/controllers.js';
import { Monitor } from '../../host/link/monitor.js';
import { inCi, random } from '../support/environment.js';
import { buildRig, runRig } from './rig.js';
import { allSensors, expectReadings, expectRecovery, SENSORS } from './sensors.js';

const built = once(() => allSensors('native', 0.11));

test('every driver reads its device, within the bound', async () => {
  const { rows, board, longest } = await runRig(built(), 30);
  expectReadings(rows);
  expect(longest()).toBeLessThan(built().image.sampleBound);
  expect([...built().image.warnings, ...board.hazards]).toEqual([expect.stringMatching(/has no limits/)]);
});

test.for([
  ...SENSORS.map(({ name }) => [name, undefined]),
  ['mpu6050', 'sda'],
  ['mpu6050', 'scl'],
  ['as5600', 'sda'],
])('an unplugged %s (holding %s) makes the outputs safe until it is back', ([device, holding]) =>
  expectRecovery(built(), [{ device, holding }]),
);

test('with every device absent or holding its bus, a sample comes near the bound and keeps to it', async () => {
  const gone = SENSORS.map(({ name }) => ({
    device: name,
    at: 1,
    holding: /^as|^mpu/.test(name) ? 'scl' : undefined,
  }));
  const { longest } = await runRig(built(), 5, undefined, gone);
  expect(longest()).toBeLessThan(built().image.sampleBound);
  expect(longest()).toBeGreaterThan(0.75 * built().image.loopBound);
});

test.for([125, ...inCi(133, 200)])('each kind of line gives its value at %i MHz', async (clockMHz) => {
  const measurements = [
    { encoder: [2, 3], scale: 0.5 },
    { encoder: [2, 3], scale: 0.5, speed: true },
    { pulse: 7, scale: 0.001, offset: -1 },
    { as5600: { sda: 4, scl: 5, zero: 6 }, scale: -1 },
    { max31855: { sck: 10, miso: 12, cs: 13 } },
    { hcsr04: { trigger: 14, echo: 15 }, scale: 100 },
    { thermistor: { pin: 27, resistance: 1e5, series: 4700 } },
    { pin: 26, average: 64, scale: 4096, valid: [100, 4000] },
  ];
  const signals = (t) => [-20 * t, -1000, 0.5, t, 1000.25, 90, 200, t < 8 ? 1000.5 : 50];
  const within = [0, 1, 0.0011, 0.002, 0.5, 0.5, 0.1, 0.4];
  const rig = buildRig({ measurements, inputs: [16], safe: 0 }, { signals, sampleTime: 0.02, clockMHz });
  const { rows, board } = await runRig(rig, 9);
  for (const { measurements, y } of rows.slice(1, 8))
    within.forEach((most, i) =>
      expect(Math.abs(measurements[i] - y[i]), `line ${i}`).toBeLessThanOrEqual(most),
    );
  expect(rows[8].measurements[7]).toBeNaN();
  expect([...board.hazards]).toEqual([]);

  const unplugged = await runRig(rig, 8, undefined, [{ device: 'measurements[7]', at: 2, until: 6 }]);
  expect(unplugged.rows.map(({ u }) => Math.round(u[0]))).toEqual([0, 1, 1, 1, 1, 0, 0, 1]);
});

test('an encoder loses no count at 500,000 a second, either way, while steps fill the period', async () => {
  const standalone = {
    measurements: [{ encoder: [7, 2], pin: 7, scale: 1, offset: 0 }],
    inputs: [{ pin: 3, scale: 1, offset: 0 }],
    safe: [0],
    setPoint: [9400],
  };
  const board = emulate(
    imageOf(() => new Spinner(2, 12_000), { spec: { standalone } }),
    { host: false },
  );
  board.run(40);
  const rng = random(3);
  let [count, direction, edges] = [0, 1, 0];
  const edge = () => {
    if (rng() < 0.002) direction = -direction;
    count += direction;
    // Both lines start high, and A leads on the way up.
    board.setDigital(7, ((count + 1) & 2) === 0);
    board.setDigital(2, (count & 2) === 0);
    if (++edges < 20_000) board.after(2, edge);
  };
  edge();
  board.run(42);
  expect([edges, Math.abs(count) > 100, board.stepCycles > 90_000]).toEqual([20_000, true, true]);
  board.plugIn();
  const monitor = await Monitor.attach(board);
  await monitor.pause();
  let last;
  for (let records; (records = (await monitor.poll()).records).length > 0;) last = records.at(-1);
  expect(last.measurements[0]).toBe(count);
});

test("a user's own devices see the bytes of I2C and SPI, and a refusal or a wrong mode shows", async () => {
  const [taken, out, back] = [[], Uint8Array.of(1, 2, 0xee, 4), new Uint8Array(2)];
  const echo = {
    name: 'echo',
    connect(wires) {
      wires.i2c(4, 0x20, { write: (byte) => byte !== 0xee && taken.push(byte), read: () => taken.shift() });
      wires.spi(13, { modes: [3], exchange: (byte) => byte + 1 });
      wires.spi(9, { modes: [0], exchange: (byte) => 2 * byte });
    },
  };
  const spi = { sck: 10, mosi: 11, miso: 12 };
  const file = {
    pins: {
      i2c: { sda: 4, scl: 5 },
      spi: [
        { ...spi, cs: 13, mode: 3 },
        { ...spi, cs: 9, mode: 2, frequency: 20_000 },
      ],
      pullUp: [20],
      digitalIn: [21],
    },
    read(measured, pins) {
      measured[0] = pins.i2cWrite(4, 0x20, out) ? 1 : 0;
      measured[1] =
        pins.i2cRead(4, 0x20, -1, back) && pins.spiTransfer(13, back) && pins.spiTransfer(9, back)
          ? 100 * back[0] + back[1]
          : -1;
      measured[2] = pins.i2cRead(4, 0x21, 0, back) ? 1 : 0;
      measured[3] = (pins.digitalRead(20) ? 2 : 0) + (pins.digitalRead(21) ? 1 : 0);
    },
    write() {},
    safe: 0,
    devices: [echo, emulated.pwm({ pin: 0, value: () => 0 })],
  };
  const { rows, board } = await runRig(buildRig(file, { signals: () => [0, 0, 0, 0] }), 3);
  expect([...rows[2].measurements]).toEqual([0, 406, 0, 2]);
  expect([...board.hazards]).toEqual(['the SPI device on GP9 does not work in mode 2']);
});

test('one refused transfer costs an MPU-6050 two samples, and not its settling time', async () => {
  const imu = new Mpu6050(4);
  const chip = emulated.mpu6050({ sda: 4, acceleration: () => [0, 0, 9.8], rotation: () => [0, 0, 0] });
  const flaky = (wires) => (sda, address, target) =>
    wires.i2c(sda, address, { ...target, write: (byte) => wires.plant.t !== 2 && target.write(byte) });
  const file = {
    pins: { i2c: { sda: 4, scl: 5 } },
    setup: (pins) => imu.setup(pins),
    read: (measured, pins) => void (measured[0] = imu.read(pins) ? imu.acceleration[2] : NaN),
    inputs: [2],
    safe: 0,
    devices: [{ name: 'imu', connect: (wires) => chip.connect({ ...wires, i2c: flaky(wires) }) }],
  };
  const { rows } = await runRig(buildRig(file, { sampleTime: 0.005 }), 6);
  expect(rows.map(({ measurements }) => Math.round(measurements[0]))).toEqual([10, 10, NaN, NaN, 10, 10]);
});

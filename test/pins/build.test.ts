import { expect, test } from 'vitest';
import { checkPins, loadBoard } from '../../host/boards/index.js';
import { parseController } from '../../host/controller/parse.js';
import { prepareImage } from '../../host/library/open.js';
import { checkKalumaOptions } from '../../host/targets/kaluma/limits.js';
import { cyclesBesideStep } from '../../host/targets/native/pin-time.js';
import { inCi } from '../support/environment.js';
import { buildRig } from './rig.js';

const specOf = (changes, sampleTime = 0.1) =>
  parseController({
    sampleTime,
    model: { A: 0.5, B: 1 },
    mpc: { horizon: 2, Q: 1, R: 1 },
    standalone: { measurements: [26], inputs: [0], safe: 0, ...changes },
  });
const i2c = { sda: 4, scl: 5 };

test.each([
  [{ measurements: [{ scale: 2 }] }, /measurements\[0\]: needs one of as5600, encoder/],
  [{ measurements: [{ pin: 26, encoder: [2, 3] }] }, /\[0\].pin: cannot stand beside encoder/],
  [{ measurements: [{ pin: 26, speed: true }] }, /speed: goes with encoder or as5600, not with pin/],
  [{ measurements: [{ encodr: [2, 3] }] }, /encodr: is not a known key.*encoder/],
  [{ measurements: [{ pin: 26, valid: [1, 0] }] }, /valid: must give the lower value first/],
  [{ inputs: [{ hBridge: { pwm: 2, direction: 3 }, brake: true }] }, /brake: needs two PWM pins/],
  [{ inputs: [{ hBridge: [2, 3], scale: 6 }], safe: -7 }, /safe: pin 2 gives -6 to 6, never -7/],
  [{ unplug: [{ device: 'a', at: 5, until: 5 }] }, /until: must be after sample 5/],
  [{ measurements: [{ encoder: [2, 2] }] }, /measurements\[0\].encoder: GP2 is already used/],
  [{ measurements: [{ as5600: { sda: 5, scl: 4 } }] }, /as5600: GP5 cannot be SDA/],
  [
    { pins: { i2c: { sda: 4, scl: 7 } } },
    /i2c.scl: GP7 cannot be SCL beside SDA on GP4 .* 1, 5, 9, 13, 17, 21, 25$/,
  ],
  [{ pins: { i2c: [i2c, { sda: 8, scl: 9 }] } }, /i2c\[1\].sda: GP8 needs I2C0, which has its SDA on GP4/],
  [
    { pins: { spi: { sck: 10, miso: 16, cs: 9 } } },
    /miso: GP16 cannot be MISO beside SCK on GP10 .* 8, 12, 28$/,
  ],
  [{ pins: { servo: [1] } }, /servo\[0\]: GP1 shares its PWM frequency with GP0/],
  [{ pins: { pulse: [2, 3, 4, 5, 6] } }, /pulse\[4\]: GP6 is one too many/],
])('a line or a pin that cannot work is refused: %j', (changes, message) => {
  expect(() => checkPins(specOf(changes).standalone, loadBoard(), 'usb')).toThrow(message);
});

test.each([
  [{ pins: { servo: [8, 10] } }, 0.03, /servo\[1\]: GP10 .* sampleTime must be above 0.04 s/],
  [{ pins: { spi: { sck: 10, miso: 28, cs: 9 } } }, 0.1, /miso: GP28 is not one that Kaluma takes/],
  [
    {
      pins: {
        spi: [
          { sck: 10, cs: 8 },
          { sck: 10, cs: 9, mode: 3 },
        ],
      },
    },
    0.1,
    /GP10 clocks devices that differ/,
  ],
  [{ pins: { i2c, pulse: [6, 7, 8, 9] } }, 0.1, /pulse\[3\]: GP9 is one pulse input too many/],
])('what only Kaluma cannot do is refused there: %j', (changes, sampleTime, message) => {
  const [spec, board] = [specOf(changes, sampleTime), loadBoard()];
  checkPins(spec.standalone, board, 'usb');
  expect(() => checkKalumaOptions(spec, { board, clockMHz: 125, link: 'usb' })).toThrow(message);
});

test.for(['native', 'kaluma'])(
  'a pin that is used but not listed is a warning at its line on %s',
  (target) => {
    const file = {
      pins: { adc: [26], pwm: [2] },
      read(measured, pins) {
        measured[0] = pins.analogRead(26) + pins.analogRead(27);
      },
      write(inputs, pins) {
        pins.analogWrite(2, inputs[0]);
        pins.digitalWrite(3, inputs[0] > 0);
      },
      safe: 0,
    };
    expect(buildRig(file, { target }).image.warnings.toSorted()).toEqual([
      expect.stringMatching(
        /build.test.ts:\d+:\d+: GP27 is not listed under standalone.pins as adc[^]*analogRead\(27\)/,
      ),
      expect.stringMatching(/build.test.ts:\d+:\d+: GP3 is not listed under standalone.pins as digitalOut/),
    ]);
  },
);

const reading = (read) => buildRig({ pins: { pulse: [7] }, read, inputs: [2], safe: 0 }).image;

test("the loop's bound counts a wait in full", () => {
  const { bound, loopBound } = reading((measured, pins) => (measured[0] = pins.pulseRead(7, 30_000)));
  expect((loopBound - bound) / 125).toSatisfy((micros) => micros > 30_125 && micros < 30_140);
});

test.for([1, ...inCi(3)])(
  'the design leaves a loop of %i signals what it takes beside its step',
  async (size) => {
    const pins = (first) => Array.from({ length: size }, (_, i) => first + i);
    const diagonal = (value) => pins(0).map((i) => pins(0).map((j) => (i === j ? value : 0)));
    const { spec, image } = await prepareImage({
      sampleTime: 0.001,
      model: { A: diagonal(0.5), B: diagonal(1) },
      mpc: { horizon: 2, Q: 1, R: 1 },
      standalone: { measurements: pins(26), inputs: pins(2), safe: 0 },
    });
    // The image's figure is rounded up to a microsecond.
    const over = cyclesBesideStep(spec, 125e6) - (image.loopBound - image.bound);
    expect(over).toSatisfy((cycles) => cycles > -125 && cycles < 250);
  },
);

test.for([
  (_, pins) => {
    while (pins.digitalRead(7));
  },
  ...inCi((_, pins) => pins.waitMicros(pins.pulseRead(7, 0))),
])('a wait with no limit leaves the loop with no bound: %#', (read) => {
  expect(reading(read)).toMatchObject({ loopBound: Infinity, bound: expect.toSatisfy(Number.isFinite) });
});

// The judge of a run through the pins, on records that are made up here.
import { expect, test } from 'vitest';
import { PinJudge } from '../../host/check/pins.js';
import { Status } from '../../shared/controller.js';
import { list } from '../support/arrays.js';
import { faultsOf, saying } from './made-up.js';

const design = {
  measurements: [{ name: 'y0', label: 'level', unit: 'm' }],
  externals: [{ name: 'd0' }],
  outputs: [{ name: 'u0', label: 'pump' }],
};

/** The level is t, and the pump is driven with t. `read` and `reached` are what the far side of the pins gets. */
function ran({ samples = list(100, (t) => t), bad = [], hazards = [], standalone, ...signals } = {}) {
  const { read = (t) => [t, -t], drive = (t) => t, reached = (t) => drive(t - 1) } = signals;
  const judge = new PinJudge({ safe: [0], ...standalone }, design, 0.01);
  for (const t of samples) {
    const status = bad.includes(t) ? Status.badInput : Status.converged;
    judge.add(
      { sample: t, status, measurements: read(t), outputs: [drive(t)] },
      { y: [t, -t], u: [reached(t)] },
    );
  }
  return { overruns: judge.overruns, badSamples: judge.badSamples, faults: faultsOf(judge.checks(hazards)) };
}
const between = (first, last) => list(last - first + 1, (i) => first + i);

test('a sound run passes, unless the emulator saw a hazard', () => {
  expect(ran()).toEqual({ overruns: 0, badSamples: 0, faults: [] });
  expect(ran({ hazards: ['too fast', 'too hot'] }).faults).toEqual(['warn: too fast; too hot']);
});

test('a wrong reading or output is named, with both values', () => {
  expect(ran({ read: (t) => [-t, -t] }).faults).toEqual(
    saying(/^warn: level was read as -99 m when it was 99 m/),
  );
  expect(ran({ read: (t) => [t, t] }).faults).toEqual(saying(/d0 was read as 99 when it was -99/));
  // The last whole mean of five outputs is of samples 90 to 94.
  expect(ran({ reached: (t) => 2 * (t - 1) }).faults).toEqual(
    saying(/pump reached the plant as 184 when it was 92/),
  );
});

test.each([
  ['PWM', {}, 1],
  ['a servo', { servo: 2 }, 0],
  ['slow PWM', { slowPwm: [{ pin: 2, period: 0.02 }] }, 0],
])('an output is averaged over five times its latency: %s', (_, pins, warnings) => {
  // The pin is on for one sample in ten. Its mean is right over ten samples, and not over five.
  const drive = (t) => (t < 50 ? 1 : 2);
  const reached = (t) => (t % 10 === 0 ? 10 * drive(t - 1) : 0);
  expect(ran({ standalone: { pins }, drive, reached }).faults).toHaveLength(warnings);
});

test('lost periods are counted, from power-on', () => {
  const samples = [...between(1, 49), ...between(53, 99)];
  expect(ran({ samples })).toMatchObject({
    overruns: 4,
    faults: saying(/^warn: 4 of 100 periods had no sample/),
  });
});

test('an output is not compared across a lost period or a bad sample', () => {
  const reached = (t) => (t === 51 ? 1e6 : t - 1);
  expect(ran({ reached }).faults).toEqual(saying(/reached the plant/));
  expect(ran({ reached, samples: [...between(0, 49), ...between(51, 99)] }).faults).toEqual(
    saying(/no sample/),
  );
  expect(ran({ reached, bad: [50] }).faults).toEqual(saying(/were bad/));
});

test('bad samples with nothing unplugged are counted, and their readings are not compared', () => {
  const read = (t) => (t === 20 ? [1e6, 0] : [t, -t]);
  expect(ran({ bad: [20, 70], read, samples: between(2, 99) })).toMatchObject({
    badSamples: 2,
    faults: saying(
      /2 of 100 periods/,
      /^warn: 2 of 98 samples were bad with nothing unplugged, first at sample 20/,
    ),
  });
});

test('an unplugged device excuses bad samples until the first good one, and wrong readings for good', () => {
  const standalone = { unplug: [{ at: 30, until: 40 }] };
  const read = (t) => [t < 30 ? t : 0, -t];
  expect(ran({ standalone, read, bad: between(30, 45) })).toMatchObject({ badSamples: 16, faults: [] });
  expect(ran({ standalone, bad: [29, 30, 40 + 20] }).faults).toEqual(
    saying(/2 of 100 samples .* first at sample 29/),
  );
  expect(ran({ standalone, bad: [40] }).faults).toEqual(saying(/first at sample 40/));
  expect(ran({ standalone, read: (t) => [-t, -t] }).faults).toEqual(saying(/level was read as -29/));
});

test('a loop must recover once its device is plugged in again', () => {
  const faults = (until) => ran({ standalone: { unplug: [{ at: 30, until }] }, bad: between(32, 99) }).faults;
  expect(faults(99)).toEqual(saying(/^warn: the samples were bad from sample 32 to the end/));
  expect([faults(100), faults(undefined)]).toEqual([[], []]);
});

test('a reading that has wrapped is not blamed on its sign', () => {
  expect(ran({ read: (t) => [t % 40, -t] }).faults).toEqual(
    saying(/^warn: level was read as .* right at first, from 0 m to 39 m, .* an angle has wrapped/),
  );
});

import { describe, expect, test } from 'vitest';
import { emulate } from '../../host/emulator/index.js';
import { encodeFrame } from '../../host/link/frames.js';
import { Monitor } from '../../host/link/monitor.js';
import { recordLoop } from '../../host/link/recording.js';
import { DISPATCH_CYCLES, furtherLinkMicros } from '../../host/targets/native/loop-timing.js';
import { Status } from '../../shared/controller.js';
import { Kind } from '../../shared/protocol/messages.js';
import { imageOf, once } from '../emulator/images.js';
import { inCi, slowTest } from '../support/environment.js';
import { jitterOf, sampleTimes } from './samples.js';

/** Spins for `most` turns unless its set point is 0, and answers with another duty each time. */
class Filler {
  inputSize = 2;
  outputSize = 1;
  iterations = 0;
  path = 0;

  constructor(readonly most) {}

  step(input, output) {
    'rolled';
    const wanted = input[1] | 0;
    for (let i = this.most; i > 0; i--) if (wanted === 0) break;
    this.iterations = (this.iterations + 1) & 0xffff;
    output[0] = this.iterations & 1 ? 0.25 : 0.75;
    return Status.ok;
  }

  reset() {}
}

/** An image whose worst case takes the whole period, and whose every step is its worst. */
function fullImage(micros, link) {
  const standalone = {
    measurements: [{ pin: 26, scale: 1, offset: 0 }],
    inputs: [{ pin: 2, scale: 1, offset: 0 }],
    pwmFrequency: 1e6 / micros,
    safe: [0],
    setPoint: [1],
  };
  const build = (most) =>
    imageOf(() => new Filler(most), { link, spec: { sampleTime: micros / 1e6, standalone } });
  const [few, more] = [build(20), build(120)];
  const perTurn = (more.bound - few.bound) / 100;
  const room = 125 * (micros - furtherLinkMicros(micros)) - few.loopBound;
  let most = 20 + Math.floor(room / perTurn);
  let image = build(most);
  // The bound is rounded up to a microsecond, so there may be a little more room.
  while (image.loopBound < 125 * micros) image = build(++most);
  expect(image.loopBound).toBe(125 * micros);
  return image;
}

slowTest('a slower loop that fills its period still enumerates, and answers in good time', async () => {
  const board = emulate(fullImage(1000, 'usb'));
  const monitor = await Monitor.attach(board);
  expect((await monitor.poll()).overruns).toBe(0);
  expect(board.now()).toBeLessThan(300);
});

describe.each([
  { micros: 20, link: 'usb' },
  ...inCi({ micros: 50, link: 'usb' }, { micros: 20, link: 'uart' }, { micros: 50, link: 'uart' }),
])('a loop that fills its $micros µs, over $link', ({ micros, link }) => {
  const image = once(() => fullImage(micros, link));

  test('keeps every sample in place, whatever the host does', async () => {
    const board = emulate(image());
    const times = sampleTimes(board);
    for (const setPoint of [2, 3]) {
      const monitor = await Monitor.attach(board);
      await monitor.changeSetPoint([setPoint]);
      board.run(7);
      const { records, overruns } = await monitor.poll();
      expect([overruns, ...records.at(-1).setPoint]).toEqual([0, setPoint]);
      // It asks on without reading, and leaves in the middle of a reply.
      for (let i = 0; i < 5; i++) await board.write(encodeFrame(Kind.telemetry, 1000 + i, [0]));
      board.run(20);
      await monitor.close();
      board.run(2);
      board.plugIn();
    }
    expect(times.length).toBeGreaterThan(50_000 / micros);
    expect(jitterOf(times, micros)).toBeLessThan(0.3);
    expect([board.watchdogResets, ...board.hazards]).toEqual([0]);
  });

  test('gives its monitor unbroken runs of true records, and counts the rest', async () => {
    const monitor = await Monitor.attach(emulate(image()));
    const runs = [];
    const { steps, missed, gaps } = await recordLoop(monitor, {
      durationMs: 150,
      write() {},
      onReport: ({ records }) => void runs.push(records),
    });
    const records = runs.flat();
    expect(records.filter(({ sample, iterations }) => iterations !== sample + 1)).toEqual([]);
    for (const run of runs) expect(run.at(-1).sample - run[0].sample + 1).toBe(link === 'usb' ? 128 : 16);
    expect([steps, gaps]).toEqual([records.length, runs.length - 1]);
    expect(gaps).toBeGreaterThan(0);
    expect(steps + missed).toBe(records.at(-1).sample - records[0].sample + 1);
  });

  test('gives the pin each duty at one time within its own period, however long the step took', async () => {
    const board = emulate(image());
    const monitor = await Monitor.attach(board);
    const times = sampleTimes(board);
    const delays = [];
    board.surroundings.onOutput = (pin) => {
      if (pin === 2 && times.length > 0) delays.push(board.chip.clock.nanos / 1000 - times.at(-1));
    };
    for (const setPoint of [0, 1]) {
      await monitor.changeSetPoint([setPoint]);
      board.run(1);
    }
    expect(times.length - delays.length).toBeLessThan(2);
    expect(Math.max(...delays) - Math.min(...delays)).toBeLessThan(0.3);
    expect(Math.min(...delays)).toBeGreaterThan(image().bound / 125);
    expect(Math.max(...delays)).toBeLessThan(micros - 2);
  });

  test('spends no more between its bounded calls than the guarantee allows', () => {
    const board = emulate(image());
    board.run(60);
    const { core } = board.chip;
    const trail = Array.from({ length: 20_000 }, () => ({ SP: core.SP, cycles: core.executeInstruction() }));
    const outermost = Math.max(...trail.map(({ SP }) => SP));
    let spent = 0;
    const stretches = trail.map(({ SP, cycles }) => (spent = SP === outermost ? spent + cycles : 0));
    expect(Math.max(...stretches)).toSatisfy((most) => most > 10 && most <= DISPATCH_CYCLES);
  });
});

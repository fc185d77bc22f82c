// A log that was made under feedback, and a plant that has changed since its log was made.
import { expect, test } from 'vitest';
import { readRecording } from '../../host/identify/data/recording.js';
import { identify } from '../../host/identify/identify.js';
import { starterController } from '../../host/identify/tune/starter.js';
import { createMpc } from '../../host/library/mpc.js';
import { scratch } from '../support/cli.js';
import { random } from '../support/environment.js';

/** Each row is [u, y]. */
function recordingOf(rows) {
  const log = ['time (s),u,y', ...rows.map((row, k) => [k, ...row].join())].join('\n');
  return readRecording(scratch().write('log.csv', log), { inputs: ['u'], outputs: ['y'] });
}

test.each([
  [1.05, 0, 1],
  [1.1, 0.05, 3],
])(
  'a plant with a pole at %f is found under feedback, and not the inverse of its controller',
  async (pole, noise, seed) => {
    // The law u = r - y fits the log too, as a plant with a gain of -1 that answers in its own row.
    const rng = random(seed);
    let [x, setPoint] = [0, 0];
    const rows = Array.from({ length: 400 }, () => {
      if (rng() < 0.1) setPoint = rng.between(-0.5, 0.5);
      const y = x + rng.between(-noise, noise);
      const u = setPoint - y;
      x = pole * x + 0.5 * u + rng.between(-0.1, 0.1);
      return [u, y];
    });
    const { model, dynamics, sameRow } = identify(await recordingOf(rows));
    expect([dynamics, sameRow, model.delays]).toEqual(['unstable', false, [0]]);
    expect([model.A, model.B]).toEqual([[[expect.closeTo(pole, 1)]], [[expect.closeTo(0.5, 0.7)]]]);
  },
);

/** y[k+1] = pole y[k] + 0.5 gain u[k - delay], from rest. */
function lag({ pole, delay, gain = 1 }) {
  const pipe = new Array(delay).fill(0);
  let y = 0;
  return (u) => {
    pipe.push(u);
    return (y = pole * y + 0.5 * gain * pipe.shift());
  };
}

/** The controller for a log with so little noise that the fit leaves no doubt: only the margins hold it back. */
async function controllerFor(plant) {
  const [rng, advance] = [random(1), lag(plant)];
  let [u, y] = [0, 0];
  const rows = Array.from({ length: 300 }, () => {
    if (rng() < 0.1) u = rng.between(-1, 1);
    const row = [u, y + rng.between(-1e-3, 1e-3)];
    y = advance(u);
    return row;
  });
  const recording = await recordingOf(rows);
  return createMpc(starterController(recording, identify(recording), { name: 'plant' }).file);
}

test.each([
  ['half as much gain again', { pole: 0.98, delay: 8 }, [{ gain: 1.5 }]],
  ['a sample of dead time', { pole: 0.9, delay: 0 }, [{ delay: 1 }]],
  ['15% more or less dead time', { pole: 0.9, delay: 20 }, [{ delay: 23 }, { delay: 17 }]],
])('the written controller still settles on a plant with %s', async (_, plant, changes) => {
  const mpc = await controllerFor(plant);
  const setPoint = 0.1;
  mpc.setReference([setPoint]);
  for (const change of changes) {
    mpc.reset();
    const advance = lag({ ...plant, ...change });
    let y = 0;
    const errors = Array.from({ length: 1000 }, () => {
      mpc.solve([y]);
      y = advance(mpc.u[0]);
      return Math.abs(y / setPoint - 1);
    });
    expect(Math.max(...errors.slice(800))).toBeLessThan(0.01);
  }
});

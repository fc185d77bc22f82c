import { expect, test } from 'vitest';
import { Stepper } from '../../firmware/stepper.js';
import { TelemetryRing } from '../../firmware/telemetry.js';
import { Telemetry } from '../../shared/protocol/messages.js';
import { Summer } from '../link/support.js';

test.for([
  { batchWords: 128, count: 10 },
  { batchWords: Infinity, count: 64 },
])('a reply of $count records keeps ahead of the samples that overwrite them', ({ batchWords, count }) => {
  const stepper = new Stepper(new Summer(2), { time: () => 0 });
  const [measured, setPoint] = [new Int32Array(3), Int32Array.of(7, 8)];
  const ring = new TelemetryRing(stepper, measured, setPoint, batchWords);
  let sample = 0;
  const step = () => {
    measured.set([sample, sample + 1, sample + 2]);
    stepper.outputBits.set([-sample, 5]);
    ring.record(sample++);
  };
  while (sample < 200) step();

  const reply = new Int32Array(ring.replyWords);
  ring.open(0, false, reply);
  let length;
  do step();
  while ((length = ring.fill(reply, false)) === 0);

  // The ring holds 64 records of this size, and one sample came before the first was copied.
  const numbers = Array.from({ length: count }, (_, i) => 201 - 64 + i);
  expect([...reply.subarray(Telemetry.first, Telemetry.end)]).toEqual([numbers[0], count, 11]);
  expect([...reply.subarray(Telemetry.end, length)]).toEqual(
    numbers.flatMap((n) => [n, 0, 0, 0, n, n + 1, n + 2, -n, 5, 7, 8]),
  );
});

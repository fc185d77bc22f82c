// The host's side of a recording: it keeps the heartbeat going, and takes the rows.
import { setImmediate } from 'node:timers/promises';
import { Phase } from '../../../firmware/recorder.js';
import type { LoopRecord, Monitor } from '../../link/monitor.js';
import { HOST_TIMEOUT } from './experiment.js';

export interface Recorded {
  readonly ended: Exclude<keyof typeof Phase, 'waiting' | 'driving'> | 'interrupted';
  readonly rows: number;
  /** Samples with no row, for a slow link or a period that was overrun. */
  readonly missed: number;
  /** The measurements with which it ended. */
  readonly last: readonly number[];
}

export interface RecordOptions {
  readonly signal?: AbortSignal;
  /** Takes each sample, counted from the first. */
  onRow(sample: number, inputs: Float32Array, measurements: Float32Array): void;
}

/** Beats in the time after which the board gives up. */
const BEATS = 5;
/** However slow the loop, Ctrl-C is heard within this time. */
const LONGEST_REST_MS = 200;
/** The count travels as a float32, and must differ from one beat to the next. */
const HEARTBEAT_WRAP = 2 ** 20;
/** The longest rest between polls, as samples: the board keeps several times as many. */
const REST_SAMPLES = 8;
const PHASES = Object.keys(Phase) as (keyof typeof Phase)[];

/** Runs the recorder that `monitor`'s board holds. However it ends, the board is left with its outputs safe. */
export async function record(monitor: Monitor, { signal, onRow }: RecordOptions): Promise<Recorded> {
  await monitor.pause();
  while ((await monitor.poll()).records.length > 0);
  await monitor.resume();
  const beatMs = (1000 * Math.max(HOST_TIMEOUT, monitor.sampleTime)) / BEATS;
  const restMs = Math.min(beatMs, LONGEST_REST_MS, 1000 * REST_SAMPLES * monitor.sampleTime);
  let [rows, beats, beatAt] = [0, 0, -Infinity];
  let first: LoopRecord | undefined;
  let last: LoopRecord | undefined;
  const result = (ended: Recorded['ended']): Recorded => ({
    ended,
    rows,
    missed: first && last ? Math.max(0, last.sample - first.sample + Number(ended !== 'finished') - rows) : 0,
    last: [...(last?.measurements ?? [])],
  });
  try {
    while (!signal?.aborted) {
      if (monitor.now() - beatAt >= beatMs) {
        beatAt = monitor.now();
        await monitor.changeSetPoint([1 + (beats++ % HEARTBEAT_WRAP)]);
      }
      const { records } = await monitor.poll();
      for (const step of records) {
        const phase = PHASES[step.outputs[step.outputs.length - 1]];
        if (phase === 'waiting') continue;
        first ??= step;
        last = step;
        if (phase !== 'finished') {
          onRow(step.sample - first.sample, step.outputs.subarray(0, -1), step.measurements);
          rows++;
        }
        if (phase !== 'driving') return result(phase);
      }
      if (records.length < REST_SAMPLES / 2) await monitor.idle(restMs);
      // An emulated board never waits, and Ctrl-C is heard only between turns of the event loop.
      await setImmediate();
    }
    return result('interrupted');
  } finally {
    // If the link has gone, the heartbeat has too.
    await monitor.pause().catch(() => undefined);
  }
}

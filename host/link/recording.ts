import { statusName } from '../text/status.js';
import type { LoopRecord, LoopReport, Monitor } from './monitor.js';

/** Milliseconds between polls that find nothing new. */
const REST_MS = { least: 2, most: 100 };

export interface Recording {
  /** Milliseconds. Without it, and without `samples`, it goes on until `signal` aborts. */
  readonly durationMs?: number;
  readonly samples?: number;
  readonly signal?: AbortSignal;
  /** Takes each line of CSV, the header first. */
  write(line: string): void;
  /** Called after each poll, when the link is free for other requests. */
  onReport?(report: LoopReport): void | Promise<void>;
}

export interface RecordingSummary {
  readonly steps: number;
  /** The steps that the link was too slow for, and the gaps that they left between rows. */
  readonly missed: number;
  readonly gaps: number;
  readonly overruns: number;
  readonly badSamples: number;
  readonly state: LoopReport['state'];
  readonly cycles: { readonly mean: number; readonly max: number } | null;
}

function headerOf({ measurementNames, outputNames, setPointSize }: Monitor): string {
  const setPoints = Array.from({ length: setPointSize }, (_, i) => `setPoint${i}`);
  const signals = [...measurementNames, ...outputNames, ...setPoints];
  return ['step', 'time', ...signals, 'iterations', 'status', 'cycles'].join(',');
}

function rowOf(record: LoopRecord, sampleTime: number): string {
  const { sample, measurements, outputs, setPoint, iterations, status, cycles } = record;
  // Nine digits tell any two float32 values apart.
  const values = [...measurements, ...outputs, ...setPoint].map((value) => Number(value.toPrecision(9)));
  const time = Number((sample * sampleTime).toPrecision(12));
  return [sample, time, ...values, iterations, statusName(status), cycles].join(',');
}

/** Writes a stand-alone loop's telemetry as CSV, a row a step. */
export async function recordLoop(monitor: Monitor, recording: Recording): Promise<RecordingSummary> {
  const { durationMs = Infinity, samples = Infinity, signal } = recording;
  const end = monitor.now() + durationMs;
  const restMs = Math.min(REST_MS.most, Math.max(REST_MS.least, 500 * monitor.sampleTime));
  let [steps, missed, gaps, sum, max] = [0, 0, 0, 0, 0];
  recording.write(headerOf(monitor));
  for (;;) {
    const report = await monitor.poll();
    for (const record of report.records.slice(0, samples - steps)) {
      recording.write(rowOf(record, monitor.sampleTime));
      steps++;
      sum += record.cycles;
      max = Math.max(max, record.cycles);
    }
    missed += report.missed;
    if (report.missed > 0) gaps++;
    await recording.onReport?.(report);
    // A paused loop will never give the samples that are wanted.
    const stalled = report.state === 'paused' && report.records.length === 0 && samples < Infinity;
    if (steps >= samples || stalled || monitor.now() >= end || signal?.aborted) {
      const { overruns, badSamples, state } = report;
      const cycles = steps > 0 ? { mean: Math.round(sum / steps), max } : null;
      return { steps, missed, gaps, overruns, badSamples, state, cycles };
    }
    if (report.records.length === 0) await monitor.idle(restMs);
  }
}

// The sample loop on the host: measure, step, check, record, drive the plant.
import { setImmediate } from 'node:timers/promises';
import type { Answer, Expectation } from '../design/design.js';
import { LinkError } from '../errors.js';
import type { Image } from '../targets/image.js';
import type { Session } from '../link/session.js';
import { Checker } from '../check/checker.js';
import { coverageCheck } from '../check/coverage.js';
import { Judge } from '../check/judge.js';
import { check, keepsToBound, messagesOf, worstOf, type Check } from '../check/verdict.js';
import { overrun } from '../build/deadline.js';
import { setPointAt, type Feed } from '../simulation/feed.js';
import { Pacer } from './pacer.js';
import type { Designed } from '../build/build.js';
import { Histogram } from './summary/statistics.js';
import { statusName } from '../text/status.js';
import type { Summary } from './summary/summary.js';

/** One sample of a run. Its arrays are reused. */
export interface Row {
  readonly step: number;
  /** The measurements lead. */
  readonly sample: Float64Array;
  readonly truth?: readonly number[];
  readonly setPoint?: readonly number[];
  readonly answer: Answer;
  readonly expected?: Expectation;
  /** The optimal input, where it was found. */
  readonly optimum?: readonly number[];
  readonly cycles: number | null;
}

export type Stepping = Pick<Session, 'step' | 'device' | 'retransmissions' | 'now' | 'idle' | 'close'>;

export interface LoopOptions {
  /** Without a board, the desktop controller answers, in float64. */
  readonly board?: { readonly session: Stepping; readonly image: Image };
  readonly paced?: boolean;
  readonly signal?: AbortSignal;
  readonly onRow: (row: Row) => void;
}

type Step = (sample: Float64Array) => Reply | Promise<Reply>;
type Reply = Answer & { readonly cycles: number | null };

function desktopStep({ design }: Designed): Step {
  const controller = design.create();
  const output = new Float64Array(controller.outputSize);
  return (sample) => {
    const status = controller.step(sample, output);
    return { output, status, iterations: controller.iterations, path: controller.path, cycles: null };
  };
}

/** The reference must see what the board sees. */
export function roundToFloat32(sample: Float64Array): void {
  for (let i = 0; i < sample.length; i++) sample[i] = Math.fround(sample[i]);
}

function timingChecks(longest: number, image: Image, spec: Designed['spec']): Check[] {
  const { bound } = image;
  const late = overrun('the longest step', longest, image, spec);
  const inTime = check('every step fits the sample period', 'warn', late);
  return bound === null ? [inTime] : [inTime, keepsToBound('step', longest, bound)];
}

/** A lost link or an interruption ends the run early, and the summary says so. */
export async function runLoop(designed: Designed, feed: Feed, options: LoopOptions): Promise<Summary> {
  const { spec, design } = designed;
  const { board, signal, onRow } = options;
  const checker = board && new Checker(design);
  const { model, mpc } = spec;
  const judge = model && mpc && new Judge({ ...spec, model, mpc }, design);
  const pacer = board && options.paced ? new Pacer(board.session, 1000 * spec.sampleTime) : undefined;
  const step: Step = board ? (sample) => board.session.step(sample) : desktopStep(designed);
  const [cycles, iterations] = [new Histogram(), new Histogram()];
  const statuses: Summary['statuses'] = {};
  const sample = design.restingSample.slice();
  let last: Answer | undefined;
  let stopped: Summary['stopped'];
  let steps = 0;
  try {
    for (let breathed = performance.now(); await feed.next(sample); steps++) {
      // Signals are delivered only when the event loop turns.
      if ((board || steps % 16 === 0) && performance.now() - breathed > 50) {
        await setImmediate();
        breathed = performance.now();
      }
      if (pacer) await pacer.wait(signal);
      if (signal?.aborted) break;
      design.completeSample(steps, sample);
      feed.amend?.(sample);
      if (board) roundToFloat32(sample);
      const answer = await (pacer ? pacer.time(async () => step(sample)) : step(sample));
      const expected = checker?.check(steps, sample, answer).expected;
      const optimum = judge?.add({ step: steps, sample, answer, expected, plant: feed.plant?.() });
      const status = statusName(answer.status);
      statuses[status] = (statuses[status] ?? 0) + 1;
      if (answer.cycles !== null) cycles.add(answer.cycles);
      if (spec.mpc) iterations.add(answer.iterations);
      const setPoint = setPointAt(spec, steps);
      onRow({
        step: steps,
        sample,
        truth: feed.truth?.(),
        setPoint,
        answer,
        expected,
        optimum,
        cycles: answer.cycles,
      });
      feed.drive((last = answer).output);
    }
  } catch (error) {
    if (error instanceof LinkError) stopped = { cause: 'link', message: error.message };
    else if (!signal?.aborted) throw error;
  }
  if (signal?.aborted) stopped = { cause: 'interrupted', message: 'Interrupted' };

  const spread = cycles.spread();
  const bound = board?.image.bound ?? null;
  const judged = judge?.result(!stopped);
  const timing = board && spread ? timingChecks(spread.max, board.image, spec) : [];
  const checks = [...(judged?.checks ?? []), ...timing];
  const optimality = judged?.control.optimality;
  // Where the control went wrong, that is why samples were lost, and it has its own warning.
  if (judge && optimality && worstOf(judged.checks) === 'pass')
    checks.push(coverageCheck(optimality, judge.skipped));
  const verdict = stopped || checker?.failedSteps ? 'fail' : worstOf(checks);
  return {
    name: spec.name,
    target: board?.image.target ?? 'desktop',
    device: board?.session.device ?? 'desktop',
    steps,
    verdict,
    pass: verdict !== 'fail',
    maxError: checker?.worst?.error ?? 0,
    cycles: spread ? { ...spread, bound } : null,
    imageBytes: board?.image.imageBytes ?? null,
    ramBytes: board?.image.ramBytes ?? null,
    clockHz: board?.image.clockHz ?? null,
    sampleTime: spec.sampleTime,
    worst: checker?.worst,
    mismatches: [...(checker?.mismatches.values() ?? [])],
    failedSteps: checker?.failedSteps ?? 0,
    statuses,
    iterations: iterations.spread(),
    final: Object.fromEntries(
      design.outputs.flatMap(({ name }, i) => (last ? [[name, last.output[i]]] : [])),
    ),
    pacing: pacer?.result(),
    retransmissions: board?.session.retransmissions,
    stopped,
    control: judged?.control,
    checks,
    warnings: [
      ...designed.warnings,
      ...feed.warnings(),
      ...(judged?.warnings ?? []),
      ...messagesOf(checks, 'warn'),
    ],
  };
}

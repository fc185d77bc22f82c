// `run --pins`: a stand-alone image runs by its own timer, and its steps are handed to the sample loop as if it had asked.
import { setImmediate } from 'node:timers/promises';
import { PinJudge } from '../../check/pins.js';
import { keepsToBound, messagesOf, worstOf } from '../../check/verdict.js';
import { givenAt, hasSteadyTargets, referenceLength } from '../../controller/scenario/references.js';
import type { ControllerSpec, Rows } from '../../controller/spec.js';
import type { PlantSignals } from '../../controller/pins/devices.js';
import type { Design } from '../../design/design.js';
import { LinkError } from '../../errors.js';
import type { LoopRecord } from '../../link/monitor.js';
import type { BoardAnswer } from '../../link/session.js';
import { count } from '../../text/format.js';
import { type Feed, openFeed } from '../../simulation/feed.js';
import type { Stepping } from '../loop.js';
import { openRecords, type Records } from './records.js';
import { wired, type Wired } from './plant-board.js';
import type { Built } from '../../build/build.js';
import type { Summary } from '../summary/summary.js';

/** With the measurements before their noise. */
type Moment = PlantSignals & { readonly state?: readonly number[]; readonly outputs: readonly number[] };

function setPointsOf(spec: Wired): Rows {
  const { scenario, standalone } = spec;
  if (!scenario?.xRef && !scenario?.yRef && standalone.setPoint) return [standalone.setPoint];
  return Array.from({ length: referenceLength(spec) }, (_, t) => givenAt(spec, t).setPoint);
}

/** The controller as the board has it: a set point with no preview, and nothing else of the scenario. */
function asGiven(spec: Wired, setPoints: Rows): ControllerSpec {
  const { mpc, scenario } = spec;
  const uRef = scenario?.uRef && [givenAt({ ...spec, scenario: undefined }, 0).uRef];
  const references = hasSteadyTargets(spec) ? { xRef: undefined, yRef: setPoints } : { xRef: setPoints };
  return {
    ...spec,
    mpc: mpc && { ...mpc, preview: false },
    scenario: { ...scenario, ...references, uRef, constraints: undefined },
  };
}

/** A sample as the board makes it, from what it read: the measurements, then the externals. */
function fillSample(
  design: Design,
  sample: Float64Array,
  read: ArrayLike<number>,
  setPoint: ArrayLike<number>,
): void {
  const { measurements, externals = [], setPointSlots, restingSample } = design;
  sample.set(restingSample);
  measurements.forEach((_, i) => (sample[i] = read[i]));
  externals.forEach(({ slots }, i) =>
    slots.forEach((slot) => (sample[slot] = read[measurements.length + i])),
  );
  setPointSlots.forEach((slots, i) => slots.forEach((slot) => (sample[slot] = setPoint[i])));
}

/** The design with the board's samples, so that a run on the desktop can be compared with the board's. */
const asFed = (design: Design, setPoints: Rows): Design => ({
  ...design,
  completeSample(t, sample) {
    const { measurements, externals = [] } = design;
    design.completeSample(t, sample);
    const read = [
      ...sample.subarray(0, measurements.length),
      ...externals.map(({ slots }) => sample[slots[0]]),
    ];
    fillSample(design, sample, read, setPoints[Math.min(t, setPoints.length - 1)]);
  },
});

export class PinsRun implements Feed, Stepping {
  readonly device = 'emulator';
  readonly retransmissions = 0;
  readonly built: Built;
  readonly truth?: () => readonly number[];
  private readonly spec: Wired;
  private readonly judge: PinJudge;
  /** The plant at each sample that has yet to be handed on. */
  private readonly history = new Map<number, Moment>();
  private readonly waiting: LoopRecord[] = [];
  private current!: LoopRecord;
  private signals: Moment;
  private steps = 0;

  private constructor(
    built: Built,
    private readonly records: Records,
    private readonly setPoints: Rows,
    readonly total: number,
  ) {
    const { design } = built;
    const { sampleTime, standalone, model } = (this.spec = wired(built.spec));
    this.built = { ...built, spec: asGiven(this.spec, setPoints), design: asFed(design, setPoints) };
    this.truth = model.C && records.plant.modelState() && (() => this.signals.x);
    this.judge = new PinJudge(standalone, design, sampleTime);
    const moment = (): Moment => ({
      ...records.bench.signals,
      state: records.plant.modelState(),
      outputs: records.plant.outputs(),
    });
    this.signals = moment();
    this.history.set(0, this.signals);
    records.bench.onSample = ({ t }) => this.history.set(t, moment());
  }

  static async open(built: Built, steps?: number): Promise<PinsRun> {
    const spec = wired(built.spec);
    const { total = 0 } = await openFeed(
      { ...spec, scenario: { ...spec.scenario, data: undefined } },
      built.design,
      { steps },
    );
    const wanted = setPointsOf(spec);
    const records = await openRecords(built, (t) => wanted[Math.min(t, wanted.length - 1)]);
    return new PinsRun(built, records, [...wanted], total);
  }

  async next(): Promise<boolean> {
    if (this.steps > 0 && this.current.sample + 1 >= this.total) return false;
    const record = await this.nextRecord();
    if (record.sample >= this.total) return false;
    this.current = record;
    this.signals = this.history.get(record.sample) ?? this.signals;
    for (const t of this.history.keys()) if (t < record.sample) this.history.delete(t);
    this.noteSetPoint(record.setPoint);
    this.judge.add(record, this.signals);
    this.steps++;
    return true;
  }

  async step(): Promise<BoardAnswer> {
    const { outputs, status, iterations, path = 0, cycles } = this.current;
    return { output: outputs, status, iterations, path, cycles };
  }

  plant(): { state?: readonly number[]; outputs: readonly number[] } {
    return { state: this.signals.state, outputs: this.signals.outputs };
  }

  now(): number {
    return this.records.board.now();
  }

  async idle(ms: number): Promise<void> {
    this.records.board.run(ms);
  }

  /** The board has driven the plant already. */
  drive(): void {}

  async close(): Promise<void> {
    await this.records.board.close();
  }

  /** Adds what the pins showed to the sample loop's own findings. */
  conclude(summary: Summary): Summary {
    const { overruns, badSamples } = this.judge;
    const checks = this.judge.checks([...this.records.board.hazards]);
    const [longest, { sampleBound = Infinity }] = [this.records.longest(), this.built.image];
    if (longest !== null && sampleBound < Infinity) checks.push(keepsToBound('sample', longest, sampleBound));
    const verdict = summary.verdict === 'fail' ? 'fail' : worstOf([...summary.checks, ...checks]);
    return {
      ...summary,
      verdict,
      pass: verdict !== 'fail',
      checks: [...checks, ...summary.checks],
      warnings: [...messagesOf(checks, 'warn'), ...summary.warnings],
      pins: { longest, overruns, badSamples },
    };
  }

  warnings(): string[] {
    const { uRef, constraints } = this.spec.scenario ?? {};
    const unused = Object.entries({ uRef, constraints }).filter(([, given]) => given);
    return unused.map(
      ([key]) => `a stand-alone loop is given only a set point, so scenario.${key} was left out`,
    );
  }

  private async nextRecord(): Promise<LoopRecord> {
    const { board } = this.records;
    for (;;) {
      const record = this.waiting.shift();
      if (record) return record;
      if (board.watchdogResets > 0 || board.state !== 'running') {
        const [cause = 'setup, read or write did not return'] = board.hazards;
        throw new LinkError(
          `The emulated board's watchdog restarted it after ${count(this.steps)} samples: ${cause}.`,
        );
      }
      this.waiting.push(...(await this.records.more()));
      if (this.waiting.length === 0) await setImmediate();
    }
  }

  /** Makes the sample that the board used. */
  amend(sample: Float64Array): void {
    const { measurements, setPoint } = this.current;
    fillSample(this.built.design, sample, measurements, setPoint);
  }

  /** The judge reads the set points from the scenario, so one that the board had at another step is put right there. */
  private noteSetPoint(held: Float32Array): void {
    const { setPoints, steps } = this;
    const last = setPoints.length - 1;
    if (setPoints[Math.min(steps, last)].every((value, i) => Math.fround(value) === held[i])) return;
    while (setPoints.length < steps + 2) setPoints.push(setPoints[last]);
    setPoints[steps] = Array.from(held);
  }
}

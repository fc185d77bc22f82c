// What only a run through the pins can show: wrong readings and outputs, lost periods, and bad samples.
import { SERVO_HZ } from '../../firmware/program.js';
import { Status } from '../../shared/controller.js';
import { pinUseOf } from '../boards/pin-use.js';
import type { StandaloneSpec } from '../controller/spec.js';
import type { PlantSignals } from '../controller/pins/devices.js';
import type { Design, Signal } from '../design/design.js';
import type { LoopRecord } from '../link/monitor.js';
import { count } from '../text/format.js';
import { Agreement } from './agreement.js';
import { check, type Check, labelOf, quantity } from './verdict.js';

/** An input is compared over this many times the longest that it can take to reach the plant. */
const LATENCIES = 5;

const warnIf = (name: string, happened: boolean, message: string): Check =>
  check(name, 'warn', happened ? message : undefined);

function agrees(name: string, agreement: Agreement, signal: Signal, verb: string): Check {
  const pair = agreement.disagreement();
  const [got, wanted] = [pair?.got, pair?.wanted].map((value = 0) => quantity(value, signal));
  const [least, most] = (pair?.agreed ?? []).map((value) => quantity(value, signal));
  const advice = least
    ? `It was right at first, from ${least} to ${most}, so its sign and scale are sound: an angle has wrapped, or the device has left its range`
    : 'Check its sign, scale, offset and pins';
  const message = `${labelOf(signal)} ${verb} as ${got} when it was ${wanted}. ${advice}`;
  return warnIf(`${labelOf(signal)} ${name}`, pair !== undefined, message);
}

export class PinJudge {
  overruns = 0;
  badSamples = 0;
  private readonly sensed: readonly Signal[];
  private readonly readings: Agreement[];
  private readonly drives: Agreement[];
  private last?: LoopRecord;
  /** The bad samples that no unplugging explains. */
  private unexplained = { count: 0, first: Infinity };
  /** The first of the bad samples in a row that one does explain. */
  private excusedSince?: number;

  constructor(
    private readonly standalone: StandaloneSpec,
    private readonly design: Design,
    sampleTime: number,
  ) {
    this.sensed = [...design.measurements, ...(design.externals ?? [])];
    this.readings = this.sensed.map(() => new Agreement());
    const { servo, slowPwm } = pinUseOf(standalone);
    const latency = Math.max(
      sampleTime,
      servo.length > 0 ? 1 / SERVO_HZ : 0,
      ...slowPwm.map(({ period }) => period),
    );
    this.drives = standalone.safe.map(() => new Agreement(Math.ceil((LATENCIES * latency) / sampleTime)));
  }

  /** Takes a step's record, and the plant as that step began. */
  add(record: LoopRecord, plant: PlantSignals): void {
    const { last, unexplained } = this;
    const t = record.sample;
    const skipped = t - (last?.sample ?? -1) - 1;
    this.last = record;
    this.overruns += skipped;
    if (record.status === Status.badInput) {
      this.badSamples++;
      if (this.isUnplugged(t)) this.excusedSince ??= t;
      if (this.excusedSince === undefined)
        this.unexplained = { count: unexplained.count + 1, first: Math.min(unexplained.first, t) };
      return;
    }
    this.excusedSince = undefined;
    // What was unplugged may have lost its count or its place.
    if (this.standalone.unplug?.some(({ at }) => t >= at)) return;
    this.readings.forEach((agreement, i) => agreement.add(plant.y[i], record.measurements[i]));
    if (last && skipped === 0 && last.status !== Status.badInput)
      this.drives.forEach((agreement, i) => agreement.add(last.outputs[i], plant.u[i]));
  }

  /** `hazards` is what the emulator saw that real parts would not forgive. */
  checks(hazards: readonly string[]): Check[] {
    const { overruns, unexplained, excusedSince } = this;
    const periods = (this.last?.sample ?? -1) + 1;
    return [
      check('the chip and the devices are used as they allow', 'warn', hazards.join('; ')),
      ...this.readings.map((one, i) => agrees('is read rightly', one, this.sensed[i], 'was read')),
      ...this.drives.map((one, i) =>
        agrees('reaches the plant', one, this.design.outputs[i], 'reached the plant'),
      ),
      warnIf(
        'every period has its sample',
        overruns > 0,
        `${count(overruns)} of ${count(periods)} periods had no sample, because the one before ran over. Shorten read, write or the step, or raise sampleTime`,
      ),
      warnIf(
        'no sample is bad without cause',
        unexplained.count > 0,
        `${count(unexplained.count)} of ${count(periods - overruns)} samples were bad with nothing unplugged, first at sample ${unexplained.first}. Check the sensors' pins, addresses and ranges`,
      ),
      warnIf(
        'the loop recovers from an unplugged device',
        excusedSince !== undefined && !this.isUnplugged(periods - 1),
        `the samples were bad from sample ${excusedSince} to the end, although all was plugged in again. The driver may need to set its device up anew`,
      ),
    ];
  }

  private isUnplugged(t: number): boolean {
    return (this.standalone.unplug ?? []).some(({ at, until = Infinity }) => t >= at && t < until);
  }
}

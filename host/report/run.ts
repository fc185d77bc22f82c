// The report of a run: which signals are recorded, and how they are laid out.
import { signalOf } from '../check/limits.js';
import { titleOf, type External, type Signal } from '../design/design.js';
import type { ConstraintSpec } from '../controller/spec.js';
import { rowAt } from '../controller/scenario/references.js';
import { bannerOf, choiceFacts, sizeFact, describe, headline } from '../run/summary/describe.js';
import { responseFact } from '../run/summary/describe-control.js';
import type { Feed } from '../simulation/feed.js';
import { DESCRIPTIONS } from '../targets/descriptions.js';
import { bytes, count, percent } from '../text/format.js';
import type { Row } from '../run/loop.js';
import type { Built, Designed } from '../build/build.js';
import type { Summary } from '../run/summary/summary.js';
import { writePage, type Section } from './html.js';
import type { Role, TimeChart } from './page/data.js';
import { Recorder } from './recorder.js';

type Figure = NonNullable<Section['figures']>[number];
type Limits = Pick<Signal, 'lower' | 'upper'>;

/** The RP2040's SRAM. */
const RAM_BYTES = 264 * 1024;
/** A logarithmic axis has no place for an error of 0. */
const LEAST_ERROR = 1e-10;

const limitLines = ({ lower, upper }: Limits): TimeChart['levels'] =>
  Object.entries({ 'lower limit': lower, 'upper limit': upper }).flatMap(([label, value]) =>
    value !== undefined && Number.isFinite(value) ? { label, role: 'limit' as const, value } : [],
  );

/** The fixed boxes that hold component i from the first predicted step. */
function boxOn(i: number, ...constraints: (ConstraintSpec[] | undefined)[]): Limits {
  const boxes = constraints
    .flatMap((list) => list ?? [])
    .flatMap((set) => {
      const at = set.indices.indexOf(i);
      const applies = set.type === 'box' && at >= 0 && set.steps[0] === 1 && set.live.length === 0;
      return applies ? { lower: set.lower[0][at], upper: set.upper[0][at] } : [];
    });
  return {
    lower: Math.max(...boxes.map((box) => box.lower)),
    upper: Math.min(...boxes.map((box) => box.upper)),
  };
}

/** The error and tolerance of the output that is nearest to failing, as shares of its size. */
function nearestToFailing({ answer, expected }: Row): [error: number, tolerance: number] {
  let nearest: [number, number] = [NaN, NaN];
  for (let i = 0, most = -1; expected && i < expected.output.length; i++) {
    const error = Math.abs(answer.output[i] - expected.output[i]);
    const used = error / expected.tolerance[i] || 0;
    if (used > most)
      [most, nearest] = [
        used,
        [error / (expected.scale[i] || 1), expected.tolerance[i] / (expected.scale[i] || 1)],
      ];
  }
  return nearest;
}

export class RunReport {
  private readonly readers: ((row: Row) => number)[] = [];
  private readonly sections: Section[];
  private readonly recorder: Recorder;

  constructor(
    private readonly path: string,
    private readonly designed: Designed,
    feed: Feed,
    private readonly built?: Built,
  ) {
    const { spec, design } = designed;
    const outputs = design.outputs.map((signal, i) => ({ signal, figure: this.output(signal, i) }));
    const chosen = (test: (name: string, i: number) => boolean): Figure[] =>
      outputs.filter(({ signal }, i) => test(signal.name, i)).map(({ figure }) => figure);
    const isParameter = (name: string): boolean => name.startsWith('theta');
    const measured = {
      title: spec.mpc && !spec.model?.C ? 'States' : 'Measurements',
      figures: design.measurements.map((signal, i) => this.measurement(signal, i, feed)),
    };
    const parameters = { title: 'Parameters', figures: chosen(isParameter) };
    this.sections = [
      { title: 'Inputs to the plant', figures: chosen((_, i) => i < design.actuators) },
      ...(spec.mpc ? [measured, parameters] : [parameters]),
      {
        title: 'Disturbances and schedule',
        figures: design.externals?.map((signal) => this.external(signal)),
      },
      { title: 'Estimates', figures: chosen((name, i) => i >= design.actuators && !isParameter(name)) },
      { title: built ? 'Accuracy and timing' : 'Solver', figures: this.checks() },
      ...(spec.mpc ? [] : [measured]),
      { title: "The plant's true state", figures: feed.truth?.().map((_, i) => this.trueState(i)) },
    ];
    this.recorder = new Recorder(this.readers.length);
  }

  add(row: Row): void {
    this.recorder.add(this.readers.map((read) => read(row)));
  }

  write(summary: Summary): Promise<void> {
    const { stride, channels } = this.recorder;
    const thinned = `Each pair of points is the least and the greatest of ${count(2 * stride)} samples. The trace (--out) has every sample.`;
    const first = this.sections.findIndex(({ figures }) => figures?.length);
    const drawn = this.sections
      .map((section, i) => (i === first && stride > 1 ? { ...section, note: thinned } : section))
      .map((section) => ({
        ...section,
        figures: section.figures?.filter(
          ({ chart }) =>
            !('series' in chart) ||
            chart.series.some(({ channel }) => channels[channel].some(Number.isFinite)),
        ),
      }));
    const responses = summary.control?.responses ?? [];
    return writePage(this.path, {
      name: summary.name,
      verdict: bannerOf(summary),
      tone: bannerOf(summary),
      headline: headline(summary),
      facts: describe(summary),
      warnings: [...(summary.stopped ? [summary.stopped.message] : []), ...summary.warnings],
      sections: [
        ...drawn,
        { title: 'Every response', facts: responses.length > 1 ? responses.map(responseFact) : [] },
        this.memory(),
        { title: 'Design', facts: choiceFacts(this.designed.design) },
      ],
      sampleTime: summary.sampleTime,
      failure: summary.mismatches[0]?.step,
      stride,
      channels,
    });
  }

  private series(
    label: string,
    role: Role,
    read: (row: Row) => number | undefined | null,
  ): TimeChart['series'][number] {
    return { label, role, channel: this.readers.push((row) => read(row) ?? NaN) - 1 };
  }

  private output(signal: Signal, i: number): Figure {
    const drives = i < this.designed.design.actuators;
    const uRef = drives ? this.designed.spec.scenario?.uRef : undefined;
    const series = [
      ...(this.built ? [this.series('reference', 'reference', (row) => row.expected?.output[i])] : []),
      this.series(this.built ? 'board' : 'value', 'main', (row) => row.answer.output[i]),
      ...(drives ? [this.series('optimum', 'bound', (row) => row.optimum?.[i])] : []),
      ...(uRef ? [this.series('set point', 'setPoint', (row) => rowAt(uRef, row.step)?.[i])] : []),
    ];
    return { caption: titleOf(signal), chart: { series, levels: limitLines(signal), held: true } };
  }

  private measurement(signal: Signal, i: number, { log }: Feed): Figure {
    const { spec } = this.designed;
    const header = signal.column === undefined ? undefined : log?.header?.[log.indexOf(signal.column)];
    const series = [
      this.series('measured', spec.mpc ? 'main' : 'measured', (row) => row.sample[i]),
      ...(spec.mpc ? [this.series('set point', 'setPoint', (row) => row.setPoint?.[i] ?? 0)] : []),
    ];
    const limits = boxOn(i, spec.mpc?.outputConstraints, spec.model?.C ? [] : spec.mpc?.stateConstraints);
    return { caption: header ?? titleOf(signal), chart: { series, levels: limitLines(limits) } };
  }

  private external(signal: External): Figure {
    const series = [this.series('measured', 'main', (row) => row.sample[signal.slots[0]])];
    return { caption: titleOf(signal), chart: { series, levels: [], held: true } };
  }

  private trueState(i: number): Figure {
    const series = [this.series('plant', 'main', (row) => row.truth?.[i])];
    const { model, mpc } = this.designed.spec;
    const caption = titleOf(signalOf(model ?? {}, 'states', i));
    return { caption, chart: { series, levels: limitLines(boxOn(i, mpc?.stateConstraints)) } };
  }

  private checks(): Figure[] {
    const { spec } = this.designed;
    const iterations = spec.mpc
      ? [
          {
            caption: 'Iterations',
            chart: {
              series: [this.series('iterations', 'main', (row) => row.answer.iterations)],
              held: true,
              fromZero: true,
            },
          },
        ]
      : [];
    if (!this.built) return iterations;
    const { bound, clockHz } = this.built.image;
    const [unit, scale] = DESCRIPTIONS[this.built.image.target].timeUnit;
    const error: TimeChart = {
      series: [
        this.series('error', 'main', (row) => Math.max(nearestToFailing(row)[0], LEAST_ERROR)),
        this.series('tolerance', 'limit', (row) => Math.max(nearestToFailing(row)[1], LEAST_ERROR)),
      ],
      logarithmic: true,
    };
    const time: TimeChart = {
      series: [this.series('step', 'main', (row) => row.cycles && (scale * row.cycles) / clockHz)],
      levels: [
        ...(bound === null
          ? []
          : [{ label: 'bound', role: 'bound' as const, value: (scale * bound) / clockHz }]),
        { label: 'deadline', role: 'limit', value: scale * spec.sampleTime },
      ],
      logarithmic: true,
    };
    return [
      { caption: 'Relative error, of the output nearest its tolerance', chart: error },
      { caption: `Step time, ${unit}`, chart: time },
      ...iterations,
    ];
  }

  private memory(): Section {
    if (!this.built) return { title: 'Memory' };
    const { image, board } = this.built;
    // The chip is the user's, and its size is not known.
    if (image.target === 'c')
      return { title: 'Memory', facts: [sizeFact(image.imageBytes, image.ramBytes, 'c')] };
    const meter = (label: string, value: number, max: number): NonNullable<Section['meters']>[number] => ({
      label,
      value,
      max,
      caption: `${bytes(value)} of ${bytes(max)} (${percent(value / max)})`,
    });
    return {
      title: 'Memory',
      meters: [meter('RAM', image.ramBytes, RAM_BYTES), meter('Flash', image.imageBytes, board.flashBytes)],
    };
  }
}

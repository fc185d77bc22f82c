// Where a run's measurements come from: a simulated plant or a log.
import { titleOf, type Design, type External, type Signal } from '../design/design.js';
import type { Column, ControllerSpec } from '../controller/spec.js';
import { outputsOf, referenceLength, rowAt } from '../controller/scenario/references.js';
import { FieldError, InputError } from '../errors.js';
import { openLog, type Log, type LogOptions } from '../logs/log.js';
import { Plant } from './plant.js';

export interface FeedOptions extends Pick<LogOptions, 'encoding' | 'decimal'> {
  /** A log to replay instead of the scenario; `-` is standard input. */
  readonly data?: string;
  /** Stop after this many samples. */
  readonly steps?: number;
}

export interface Feed {
  /** The number of samples, if it is known beforehand. */
  readonly total?: number;
  /** The log's name, or undefined for a simulated plant. */
  readonly log?: Log;
  /** The plant's true state, where the measurements are not the state. */
  readonly truth?: () => readonly number[];
  /** A simulated plant's true state, if it has the model's states, and its measurements without noise. */
  readonly plant?: () => { readonly state?: readonly number[]; readonly outputs: readonly number[] };
  /** Writes the next measurements to the start of `sample`. False at the end. */
  next(sample: Float64Array): boolean | Promise<boolean>;
  /** Writes the disturbances and the schedule's signal that it has, over those of the scenario. */
  amend?(sample: Float64Array): void;
  drive(output: ArrayLike<number>): void;
  warnings(): string[];
  close(): Promise<unknown>;
}

const DEFAULT_STEPS = 100;

/** What each measurement should be at sample t. */
export function setPointAt({ scenario, model }: ControllerSpec, t: number): number[] | undefined {
  const xRef = rowAt(scenario?.xRef, t);
  return xRef && model ? outputsOf(model, xRef) : (rowAt(scenario?.yRef, t) ?? model?.operatingPoint?.y);
}

function plantFeed(spec: ControllerSpec, steps?: number): Feed {
  const { model, mpc, scenario } = spec;
  if (!model || !mpc)
    throw new FieldError('scenario.data', 'is missing: an estimator needs a log. Or give --data');
  const plant = new Plant({ ...spec, model });
  const total =
    steps ??
    scenario?.steps ??
    Math.max(DEFAULT_STEPS, referenceLength(spec), scenario?.schedule?.length ?? 0);
  let t = 0;
  return {
    total,
    truth: model.C && plant.modelState() && (() => plant.state),
    plant: () => ({ state: plant.modelState(), outputs: plant.outputs() }),
    next: (sample) => t++ < total && (plant.measure(sample), true),
    drive: (output) => plant.advance(output),
    warnings: () => [
      ...(scenario ? [] : ['there is no scenario, so the plant starts at rest and little is tested']),
      ...(plant.lostAt === undefined
        ? []
        : [
            `the plant's equations could not be followed past sample ${plant.lostAt}: it left their range, or they are too stiff`,
          ]),
    ],
    close: async () => undefined,
  };
}

/** The trace's name for a signal or else the user's, whichever the log has. */
function headerOf(log: Log, signal: Signal): Column | undefined {
  return [signal.name, titleOf(signal)].find((name) => log.has(name));
}

/**
 * The columns of the measurements, and of those externals that the log supplies: the scenario may give the others.
 * In a log with no header they stand in that order, after the timestamps if there are any.
 */
function columnsOf(
  log: Log,
  { measurements, externals = [] }: Design,
  { scenario }: ControllerSpec,
): { columns: Column[]; logged: External[] } {
  const skip = Number(
    log.timeColumn === 0 && ![0, externals.length].includes(log.columnCount - measurements.length),
  );
  const spare = log.columnCount - skip - measurements.length;
  const inOrder = !log.header && [0, externals.length].includes(spare);
  const logged = externals.filter(
    (signal) =>
      (inOrder ? spare > 0 : headerOf(log, signal) !== undefined) ||
      !(signal.name === 'schedule' ? scenario?.schedule : scenario?.d),
  );
  const columns = [...measurements, ...logged].map(
    (signal, i) => signal.column ?? (inOrder ? i + skip : (headerOf(log, signal) ?? titleOf(signal))),
  );
  return { columns, logged };
}

/** With `forecasts`, the log's later rows are the forecast of its disturbances. Otherwise they are taken to hold. */
async function logFeed(
  log: Log,
  spec: ControllerSpec,
  design: Design,
  forecasts: boolean,
  steps = Infinity,
): Promise<Feed> {
  const { columns, logged } = columnsOf(log, design, spec);
  const count = design.measurements.length;
  const rows = log.rows(columns);
  const reach = forecasts ? Math.max(1, ...logged.map(({ slots }) => slots.length)) : 1;
  const ahead: number[][] = [];
  async function readAhead(): Promise<boolean> {
    while (ahead.length < reach) {
      const row = await rows.next();
      if (row.done) break;
      ahead.push([...row.value]);
    }
    return ahead.length > 0;
  }
  // A missing column is found here, before a board is touched.
  if (!(await readAhead())) throw new InputError(`${log.name}: has no samples`);
  let t = 0;
  return {
    log,
    async next(sample) {
      if (t >= steps) return false;
      if (t++ > 0) ahead.shift();
      if (!(await readAhead())) return false;
      sample.set(ahead[0].slice(0, count));
      return true;
    },
    amend: (sample) =>
      logged.forEach(({ slots }, i) =>
        slots.forEach((slot, k) => {
          // A gap spoils its own sample, and not those that only foresee it.
          const value = ahead[k]?.[count + i];
          sample[slot] = k === 0 || Number.isFinite(value) ? value : sample[slots[k - 1]];
        }),
      ),
    drive: () => undefined,
    warnings: () => log.warnings,
    close: () => rows.return(undefined),
  };
}

export async function openFeed(spec: ControllerSpec, design: Design, options: FeedOptions): Promise<Feed> {
  const { data, steps, encoding, decimal } = options;
  const path = data ?? spec.scenario?.data;
  if (path === undefined) return plantFeed(spec, steps);
  const log = await openLog(path, { sampleTime: spec.sampleTime, encoding, decimal });
  return logFeed(
    log,
    spec,
    design,
    path !== '-',
    steps ?? (data === undefined ? spec.scenario?.steps : undefined),
  );
}

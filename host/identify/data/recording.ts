// Reads a log for identification: its clock, and the columns that are the plant's inputs and outputs.
import type { Column } from '../../controller/spec.js';
import { InputError } from '../../errors.js';
import { quote, withoutUnit } from '../../logs/columns.js';
import { openLog, type Log, type LogOptions } from '../../logs/log.js';
import { evenRows, spikes } from './cleaning.js';
import { columnsOf, readRig, type Rig } from '../record/rig.js';
import { classify, namesSignal, strongest, varies, type Roles, type Series } from './roles.js';

export interface Recording extends Roles {
  readonly name: string;
  readonly sampleTime: number;
  /** Columns that could have been outputs. */
  readonly otherOutputs: Series[];
  /** The first input never changes, and is taken to have stepped from 0 at the first row. */
  readonly fromRest: boolean;
  /** The board that made the log, if `record` did. */
  readonly rig?: Rig;
  readonly warnings: string[];
}

export interface RecordingOptions extends LogOptions {
  readonly inputs?: readonly Column[];
  readonly outputs?: readonly Column[];
  readonly disturbances?: readonly Column[];
  /** Without `outputs`, take only the first that is found. */
  readonly oneOutput?: boolean;
}

const MIN_ROWS = 40;
const MAX_ROWS = 200_000;
/** More than this do not fit a board, and take minutes to fit. */
const MOST_SIGNALS = { outputs: 4, inputs: 8 };

/** The columns on an even grid in time, where a missing row is NaN. */
async function readColumns(
  log: Log,
  wanted: number[],
  needed: number[],
  warnings: string[],
): Promise<Series[]> {
  const rows: number[][] = [];
  const times: number[] = [];
  for await (const { values, time } of log.timedRows(wanted, needed)) {
    if (rows.length === MAX_ROWS) {
      warnings.push(`only its first ${MAX_ROWS} rows are used`);
      break;
    }
    rows.push(values);
    times.push(time);
  }
  const { stamps } = log;
  const grid = stamps?.showsGaps ? evenRows(times, stamps.step) : rows.map((_, k) => k);
  const used = grid.filter((row) => row >= 0).length;
  if (used < rows.length)
    warnings.push(`${stamps?.unevenness}; only its longest unbroken stretch is used, of ${used} rows`);
  else if (used < grid.length)
    warnings.push(`${stamps?.unevenness}; ${grid.length - used} samples are taken to be missing`);
  if (used < MIN_ROWS) {
    const where = used < rows.length ? ' in its longest stretch of even timestamps' : '';
    throw new InputError(`${log.name}: has ${used} rows${where}, and a fit needs at least ${MIN_ROWS}`);
  }
  return wanted.map((index, i) => {
    const header = log.header?.[index];
    return {
      index,
      label: header ? quote(header) : `column ${index}`,
      name: header ? withoutUnit(header) : undefined,
      unit: log.unitOf(index),
      values: grid.map((row) => (Number.isFinite(rows[row]?.[i]) ? rows[row][i] : NaN)),
    };
  });
}

function sampleTimeOf(log: Log, given: number | undefined, warnings: string[]): number {
  if (given) return given;
  const { period, stamps, name } = log;
  const advice = 'Give --sample-time, in seconds';
  if (!period && stamps && !stamps.countsRows && stamps.step > 0) {
    const step = Number(stamps.step.toPrecision(3));
    throw new InputError(
      `${name}: its timestamps are ${step} apart, in no known unit. ${advice}, or --time-unit`,
    );
  }
  if (!period) throw new InputError(`${name}: has no timestamps in a known unit. ${advice}`);
  const sampleTime = Number(period.toPrecision(3));
  if (stamps?.isGuess) {
    warnings.push(
      `its timestamps have no unit, and are taken as seconds, ${sampleTime} s apart. ` +
        'If they are not, give --time-unit or --sample-time',
    );
  }
  return sampleTime;
}

function withoutSpikes(column: Series, warnings: string[]): Series {
  const rows = new Set(spikes(column.values));
  if (rows.size > 0) {
    const [first] = rows;
    warnings.push(
      `${rows.size} lone readings of ${column.label} are left out, such as ${column.values[first]}`,
    );
  }
  return { ...column, values: column.values.map((value, k) => (rows.has(k) ? NaN : value)) };
}

/** What `options` leaves open is worked out, or is an InputError. */
export async function readRecording(path: string, options: RecordingOptions = {}): Promise<Recording> {
  const log = await openLog(path, options);
  const { name } = log;
  const [givenInputs, givenOutputs, givenLoads] = [options.inputs, options.outputs, options.disturbances].map(
    (columns = []) => columns.map((column) => log.indexOf(column)),
  );
  const given = [...givenInputs, ...givenOutputs, ...givenLoads];
  if (new Set(given).size < given.length) throw new InputError(`${name}: one column is given twice`);
  const warnings: string[] = [];
  const rig = readRig(log.comments);
  if (rig === null)
    warnings.push('its comment about the board has been changed, so the controller gets no pins');
  const open = givenInputs.length === 0 || givenOutputs.length === 0;
  const wanted = [
    ...new Set([...(open ? log.numericColumns.filter((i) => i !== log.timeColumn) : []), ...given]),
  ];
  const all = await readColumns(
    log,
    wanted.sort((a, b) => a - b),
    given,
    warnings,
  );

  const pick = (indices: number[]): Series[] => indices.map((index) => all[wanted.indexOf(index)]);
  const recorded = rig && columnsOf(rig);
  const known = (role: keyof Roles, flagged: number[]): Series[] =>
    pick(
      flagged.length > 0
        ? flagged
        : (recorded?.[role] ?? []).filter((i) => wanted.includes(i) && !given.includes(i)),
    );
  const roles = classify(all, {
    inputs: known('inputs', givenInputs),
    outputs: known('outputs', givenOutputs),
    disturbances: known('disturbances', givenLoads),
  });
  const empty = (open ? (log.header ?? []) : [])
    .filter((header, i) => i !== log.timeColumn && !wanted.includes(i) && namesSignal(withoutUnit(header)))
    .map(quote);
  warnings.push(...empty.map((label) => `${label} holds no numbers in its first rows, so it is not used`));
  if (roles.inputs.length === 0 || roles.outputs.length === 0) {
    const list = [
      ...all.map((column) => `${column.label}${varies(column) ? '' : ' (constant)'}`),
      ...empty.map((label) => `${label} (no numbers)`),
    ].join(', ');
    throw new InputError(
      `${name}: cannot tell which is the plant's input and which its output, of ${list}. Give --input and --output`,
    );
  }
  const drivers = [...roles.inputs, ...roles.disturbances];
  const level = drivers[0].values.find(Number.isFinite);
  const fromRest = drivers.length === 1 && !varies(drivers[0]) && level !== 0;
  const flat = [...(fromRest ? [] : drivers), ...roles.outputs].find((column) => !varies(column));
  if (flat) throw new InputError(`${name}: ${flat.label} never changes, so it shows nothing about the plant`);
  if (fromRest) {
    warnings.push(
      `${drivers[0].label} is ${level} throughout, so it is taken to have stepped from 0 at the first row, ` +
        'with the plant at rest. If it was not 0 before, the gain is wrong',
    );
  }

  // Each output that is held at a set point needs an input of its own. Any other input is a measured disturbance.
  const count =
    givenOutputs.length ||
    Math.min(roles.outputs.length, roles.inputs.length, options.oneOutput ? 1 : MOST_SIGNALS.outputs);
  const outputs = roles.outputs.slice(0, count).map((column) => withoutSpikes(column, warnings));
  const inputs =
    givenInputs.length > 0 ? roles.inputs.slice(0, count) : strongest(roles.inputs, outputs, count);
  if (outputs.length > MOST_SIGNALS.outputs || drivers.length > MOST_SIGNALS.inputs) {
    throw new InputError(
      `${name}: a model takes at most ${MOST_SIGNALS.inputs} inputs and ${MOST_SIGNALS.outputs} outputs. ` +
        'Choose them with --input and --output',
    );
  }
  // The stamps still have their say, since rows may have been thinned out.
  const exact = rig && Math.abs(rig.sampleTime / Number(log.period) - 1) < 0.01 ? rig.sampleTime : undefined;
  return {
    name,
    sampleTime: sampleTimeOf(log, options.sampleTime ?? exact, warnings),
    inputs,
    outputs,
    disturbances: drivers.filter((column) => !inputs.includes(column)),
    otherOutputs: roles.outputs.slice(count),
    fromRest,
    rig: rig ?? undefined,
    warnings: [...log.readingWarnings, ...warnings.map((warning) => `${name}: ${warning}`)],
  };
}

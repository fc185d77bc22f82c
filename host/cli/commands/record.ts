import { existsSync } from 'node:fs';
import { dirname, parse, relative, sep } from 'node:path';
import { Option, type Command } from 'commander';
import type { ControllerSpec, RecordSpec } from '../../controller/spec.js';
import { FieldError, InputError } from '../../errors.js';
import type { Experiment } from '../../identify/record/experiment.js';
import type { Recorded } from '../../identify/record/record.js';
import type { Transport } from '../../link/transport.js';
import type { BoardDescription } from '../../boards/index.js';
import type { Image } from '../../targets/image.js';
import { count, duration } from '../../text/format.js';
import {
  addCommand,
  forceOption,
  hardwareOptions,
  jsonOption,
  positiveNumber,
  type ImageFlags,
} from '../options.js';
import { interruption, note, print, printable, printError, printJson, Progress, warn } from '../terminal.js';

interface Flags extends ImageFlags, Pick<RecordSpec, 'signal' | 'duration' | 'hold'> {
  out?: string;
  port?: string;
  force?: boolean;
  json?: boolean;
}

const EXIT_CODES: Record<Recorded['ended'], number> = {
  finished: 0,
  outOfLimits: 1,
  badSamples: 1,
  hostSilent: 3,
  interrupted: 130,
};

/** Nine digits tell any two float32 values apart, and most need fewer. */
function shortest(value: number): number {
  for (let digits = 6; ; digits++) {
    const short = Number(value.toPrecision(digits));
    if (digits === 9 || Math.fround(short) === value) return short;
  }
}

async function startBoard(
  image: Image,
  board: BoardDescription,
  { port, force }: Flags,
): Promise<Transport | undefined> {
  if (port === undefined) return undefined;
  const [{ thisComputer }, { install }, { terminalPrompts }] = await Promise.all([
    import('../../flash/computer.js'),
    import('../../flash/install.js'),
    import('../../link/prompt.js'),
  ]);
  return (await install(thisComputer, image, { ...terminalPrompts, port, force, board })).channel.transport;
}

function checkPlant({ model }: ControllerSpec, { port }: Flags): void {
  if (port === undefined && !model)
    throw new FieldError(
      'model',
      'is missing, so there is no plant to emulate. For a real one, give --port auto',
    );
}

function whyStopped({ ended, last }: Recorded, { spec: { record } }: Experiment): string | undefined {
  const watched = [...record.measurements, ...record.disturbances];
  if (ended === 'outOfLimits') {
    const i = watched.findIndex(
      ({ lower, upper }, at) => last[at] <= Math.fround(lower) || last[at] >= Math.fround(upper),
    );
    const { label, lower, upper } = watched[Math.max(0, i)];
    return `${label} reached ${shortest(last[Math.max(0, i)])}, outside its limits of ${lower} to ${upper}. Narrow record.inputs, or shorten --hold`;
  }
  if (ended === 'badSamples') {
    const bad = watched.filter((_, i) => !Number.isFinite(last[i])).map(({ label }) => label);
    return `${bad.join(' and ')} could not be read. Check the sensor's wiring`;
  }
  return ended === 'hostSilent' ? 'the board heard nothing from this computer for too long' : undefined;
}

async function recordLog(file: string, flags: Flags): Promise<void> {
  const { withUnit } = await import('../../controller/fields/names.js');
  const { checkOutputs } = await import('../../files/output.js');
  const { experimentOf } = await import('../../identify/record/experiment.js');
  const { record } = await import('../../identify/record/record.js');
  const { rigComment } = await import('../../identify/record/rig.js');
  const { openController } = await import('../../library/open.js');
  const { Monitor } = await import('../../link/monitor.js');
  const { emulateWithPlant } = await import('../../run/pins/plant-board.js');
  const { TraceWriter } = await import('../../run/trace.js');
  const { loadBoard } = await import('../../boards/load.js');
  const { planClock } = await import('../../boards/clock.js');
  const { targetFor } = await import('../../targets/index.js');

  const { spec, files, located } = await openController(file);
  const path = flags.out ?? `${parse(file).name}.csv`;
  checkOutputs([path], [...files, flags.board]);
  if (flags.out === undefined && existsSync(path))
    throw new InputError(`${path} exists. Give -o with another name, or with that name to replace it`);
  const experiment = located(() => experimentOf(spec, flags));
  located(() => checkPlant(spec, flags));
  const { design, samples, hold, signal } = experiment;
  const { sampleTime, record: channels } = experiment.spec;
  const board = loadBoard(flags.board);
  const hardware = { board, clockMHz: planClock(board, flags.clock).mhz, link: flags.link };
  const image = located(() => targetFor(flags).buildImage(experiment.spec, design, hardware));
  image.warnings?.forEach(warn);

  const transport =
    (await startBoard(image, board, flags)) ?? located(() => emulateWithPlant(image, spec, { board }).board);
  const monitor = await Monitor.attach(transport);
  const plant = flags.port === undefined ? 'the emulated plant' : 'the plant';
  note(
    `Driving ${plant} for ${duration(samples * sampleTime)}: ${signal}, with a hold of ${duration(hold * sampleTime)}. Ctrl-C stops it.`,
  );
  const progress = new Progress('Recording');
  const names = [...channels.inputs, ...channels.measurements, ...channels.disturbances].map(withUnit);
  let log: InstanceType<typeof TraceWriter> | undefined;
  let recorded: Recorded;
  let rows = 0;
  try {
    const writer = (log = new TraceWriter(path, ['time [s]', ...names]));
    writer.write(
      `${rigComment(experiment, relative(dirname(path), file).split(sep), spec.standalone?.setPoint)}\n`,
    );
    recorded = await record(monitor, {
      signal: interruption(),
      onRow(sample, inputs, measurements) {
        writer.row([
          Number((sample * sampleTime).toPrecision(12)),
          ...[...inputs, ...measurements].map(shortest),
        ]);
        progress.update(++rows, samples);
      },
    });
  } finally {
    progress.clear();
    // A recording that never began must not replace an earlier one.
    if (rows > 0) log?.commit();
    else log?.discard();
    await monitor.close();
  }

  const { ended, missed } = recorded;
  const reason = whyStopped(recorded, experiment);
  if (missed > 0)
    warn(
      `${count(missed)} samples are missing, because the link or the sensors were too slow. Raise sampleTime`,
    );
  if (reason) printError(`stopped with the outputs safe after ${count(rows)} samples: ${reason}`);
  process.exitCode = EXIT_CODES[ended];
  if (flags.json) return printJson({ file: rows > 0 ? path : null, sampleTime, signal, rows, missed, ended });
  if (rows > 0)
    print(
      printable(
        `Wrote ${count(rows)} samples to ${path}. Fit a model with: loopsmith identify ${/\s/.test(path) ? `"${path}"` : path}`,
      ),
    );
}

export function register(program: Command): void {
  const options = [
    new Option('-o, --out <file.csv>', "the log to write (default: the file's name, with .csv)"),
    new Option(
      '--port <path|auto>',
      "a real board; without this, an emulated one with the file's model as its plant",
    ),
    new Option('--signal <kind>', 'what drives the inputs (default: binary)').choices([
      'binary',
      'steps',
      'sweep',
    ]),
    new Option('--duration <seconds>', 'how long to record (default: 1,000 samples)').argParser(
      positiveNumber,
    ),
    new Option('--hold <seconds>', 'the shortest time for which an input keeps a level').argParser(
      positiveNumber,
    ),
    ...hardwareOptions(),
    forceOption(),
    jsonOption(),
  ];
  addCommand(
    program,
    'record <file>',
    'drive a plant from the board within safe limits, and write a log',
    options,
    [
      'record motor.json --port auto',
      'record oven.json --port auto --signal steps --duration 3600 -o oven.csv',
    ],
  ).action(recordLog);
}

import { existsSync } from 'node:fs';
import { dirname, parse, relative, resolve, sep } from 'node:path';
import { Option, type Command } from 'commander';
import { InputError } from '../../errors.js';
import type { Identified } from '../../identify/identify.js';
import type { Recording } from '../../identify/data/recording.js';
import type { Series } from '../../identify/data/roles.js';
import type { Starter } from '../../identify/tune/starter.js';
import { TIME_UNITS, type TimeUnit } from '../../logs/time-units.js';
import {
  addCommand,
  jsonOption,
  logOptions,
  positiveNumber,
  reportOption,
  wholeNumber,
  type LogFlags,
} from '../options.js';
import { print, printable, printJson, table, warn } from '../terminal.js';

interface Flags extends LogFlags {
  out?: string;
  input?: string[];
  output?: string[];
  disturbance?: string[];
  sampleTime?: number;
  timeUnit?: TimeUnit;
  na?: number;
  nb?: number;
  delay?: number;
  adaptive?: boolean;
  report?: string;
  json?: boolean;
}

/** `oneStep` and `freeRun` are those of the output that fits worst. */
function summaryOf(recording: Recording, identified: Identified): object {
  const { inputs, disturbances, outputs, sampleTime } = recording;
  const { orders, model, dynamics, fitRows, heldOutRows, window } = identified;
  const indices = (columns: Series[]): number[] => columns.map(({ index }) => index);
  const scores = identified.outputs.map(({ oneStep, freeRun }) => ({ oneStep, freeRun }));
  return {
    inputs: indices([...inputs, ...disturbances]),
    disturbances: indices(disturbances),
    output: outputs[0].index,
    outputs: indices(outputs),
    sampleTime,
    ...orders,
    delays: model.delays,
    dynamics,
    fitRows,
    heldOutRows,
    window: window ?? null,
    ...scores.reduce((worst, one) => (one.freeRun.fit < worst.freeRun.fit ? one : worst)),
    scores,
  };
}

function checkFlags({ outputs, disturbances }: Recording, { na, nb, adaptive }: Flags): string[] {
  const one = `, and this log has ${outputs.length}. Choose one with --output`;
  if (outputs.length > 1 && adaptive) throw new InputError(`--adaptive needs a model with one output${one}`);
  if (outputs.length > 1 && nb) throw new InputError(`--nb is for a model with one output${one}`);
  if (na !== undefined && na < outputs.length)
    throw new InputError(`--na must be at least the number of outputs${one}`);
  return (adaptive ? disturbances : []).map(
    ({ label }) =>
      `an adaptive controller takes no measured disturbance, so ${label} is fitted and then held at its mean`,
  );
}

async function identifyLog(log: string, flags: Flags): Promise<void> {
  const { checkOutputs, writeOutput } = await import('../../files/output.js');
  const { readRecording } = await import('../../identify/data/recording.js');
  const { identify } = await import('../../identify/identify.js');
  const { starterController } = await import('../../identify/tune/starter.js');
  const { asModule, asText } = await import('../../identify/tune/controller-text.js');
  const { describeIdentified } = await import('../../identify/describe.js');
  const { fitWarnings, tuningWarnings } = await import('../../identify/warnings.js');

  const name = log === '-' ? 'plant' : parse(log).name.slice(0, 100);
  const warnings: string[] = [];
  const say = (found: string[]): void => {
    found.forEach(warn);
    warnings.push(...found);
  };
  // A fixed nb, or adaptation, is for the first output unless others are asked for.
  const recording = await readRecording(log, {
    ...flags,
    inputs: flags.input,
    outputs: flags.output,
    disturbances: flags.disturbance,
    oneOutput: flags.adaptive || flags.nb !== undefined || flags.na === 1,
  });
  const rigModule = recording.rig?.module && resolve(dirname(log), ...recording.rig.module);
  const file = flags.out ?? `${name}${recording.rig ? '-controller' : ''}${rigModule ? '.ts' : '.json'}`;
  checkOutputs([file, flags.report], [log, ...(rigModule ? [rigModule] : [])]);
  if (flags.out === undefined && existsSync(file)) {
    throw new InputError(`${file} exists. Give -o with another name, or with that name to replace it`);
  }
  if (rigModule && !/\.[cm]?[jt]s$/i.test(file))
    throw new InputError(
      `${file}: JSON cannot hold the functions that ${rigModule} has for its pins. Give -o a name that ends in .ts`,
    );
  say([...recording.warnings, ...checkFlags(recording, flags)]);
  const identified = identify(recording, { na: flags.na, nb: flags.nb, delay: flags.delay });
  say(fitWarnings(recording, identified));
  let starter: Starter | undefined;
  try {
    starter = starterController(recording, identified, { name, adaptive: flags.adaptive });
    say(tuningWarnings(starter.tuning, identified));
    if (recording.rig && !starter.file.standalone)
      say([
        'these inputs and outputs are not those of the board that made the log, so the controller gets no pins',
      ]);
    const borrowed =
      rigModule && starter.file.standalone && `./${relative(dirname(file), rigModule).split(sep).join('/')}`;
    writeOutput(file, borrowed ? asModule(starter.file, borrowed) : asText(starter.file, file));
  } finally {
    // The plots matter most where no controller came of the model.
    if (flags.report) {
      const { writeIdentificationReport } = await import('../../report/identification.js');
      await writeIdentificationReport(flags.report, recording, identified, warnings, starter?.tuning);
    }
  }

  if (flags.json) return printJson({ file, ...summaryOf(recording, identified), warnings });
  print(
    `Identified ${printable(recording.name)}\n${table(describeIdentified(recording, identified, starter.tuning))}`,
  );
  print(printable(`Wrote ${file}. Try it with: loopsmith run ${/\s/.test(file) ? `"${file}"` : file}`));
}

export function register(program: Command): void {
  const columns = (flag: string, description: string): Option =>
    new Option(`--${flag} <column>`, description).argParser((column, before?: string[]) => [
      ...(before ?? []),
      column,
    ]);
  const options = [
    new Option('-o, --out <file>', 'the controller file to write (default: named after the log)'),
    columns(
      'input',
      'an input, by header or zero-based index; those beyond one for each output are disturbances',
    ),
    columns('output', 'a measured output; repeat it for several'),
    columns('disturbance', 'a signal that acts on the plant, and is measured but not driven'),
    new Option('--sample-time <seconds>', "if the log's timestamps do not give it").argParser(positiveNumber),
    new Option('--time-unit <unit>', "what the log's timestamps count").choices(Object.keys(TIME_UNITS)),
    new Option('--na <n>', 'poles in the model (default: chosen)').argParser(wholeNumber(1, 10)),
    new Option('--nb <n>', 'past inputs in the model (default: chosen)').argParser(wholeNumber(1, 10)),
    new Option('--delay <samples>', 'dead time (default: chosen)').argParser(wholeNumber(0, 490)),
    new Option('--adaptive', 'go on estimating the model on the board'),
    ...logOptions(),
    reportOption(),
    jsonOption(),
  ];
  addCommand(program, 'identify <log>', 'fit a model to a log, and write a controller for it', options, [
    'identify motor.csv --report motor.html',
    'identify heater.csv --input Q1 --output T1 --adaptive -o heater.json',
  ]).action(identifyLog);
}

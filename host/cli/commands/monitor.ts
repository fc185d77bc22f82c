import { createInterface } from 'node:readline';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError, LinkError } from '../../errors.js';
import { checkOutputs, OutputFile } from '../../files/output.js';
import { count, duration, percent } from '../../text/format.js';
import type { LoopReport, Monitor } from '../../link/monitor.js';
import type { RecordingSummary } from '../../link/recording.js';
import { addCommand, jsonOption, positiveNumber, wholeNumber } from '../options.js';
import { interruption, note, print, printJson, table, warn } from '../terminal.js';

interface Flags {
  port: string;
  board: string;
  setPoint?: number[];
  resume?: boolean;
  pause?: boolean;
  out?: string;
  duration?: number;
  samples?: number;
  json?: boolean;
}

const STATES: Record<LoopReport['state'], string> = {
  running: 'running',
  safe: 'holding its outputs safe until a good sample comes',
  paused: 'paused with its outputs safe; --resume starts it',
};

function parseSetPoint(text: string): number[] {
  const values = text.trim().split(/\s*,\s*|\s+/);
  if (values.some((value) => value === '' || !Number.isFinite(Number(value))))
    throw new InvalidArgumentError('It must be numbers, separated by commas.');
  return values.map(Number);
}

async function attach(flags: Flags): Promise<Monitor> {
  const [{ loadBoard }, { thisComputer }, { resolvePort }, { Monitor }, { terminalPrompts }] =
    await Promise.all([
      import('../../boards/index.js'),
      import('../../flash/computer.js'),
      import('../../flash/ports.js'),
      import('../../link/monitor.js'),
      import('../../link/prompt.js'),
    ]);
  const board = loadBoard(flags.board);
  const path = await resolvePort(thisComputer, flags.port, { ...terminalPrompts, board });
  if ((await thisComputer.drives()).includes(path))
    throw new LinkError(
      `The board at ${path} is in BOOTSEL mode. Flash it, or plug it in without the button.`,
    );
  return Monitor.attach(await thisComputer.open(path, board.uart.baud));
}

/** A mistake in typing must not end the recording. */
async function obey(monitor: Monitor, line: string): Promise<void> {
  try {
    if (line === 'pause' || line === 'resume') await monitor[line]();
    else if (line !== '') await monitor.changeSetPoint(parseSetPoint(line));
  } catch (error) {
    if (error instanceof InvalidArgumentError) warn(`"${line}" is not a set point, "pause" or "resume"`);
    else if (error instanceof InputError) warn(error.message);
    else throw error;
  }
}

async function record(monitor: Monitor, flags: Flags): Promise<RecordingSummary> {
  const { recordLoop } = await import('../../link/recording.js');
  const file = flags.out === undefined ? undefined : new OutputFile(flags.out);
  const typed: string[] = [];
  const input = createInterface({ input: process.stdin, terminal: false });
  input.on('line', (line) => typed.push(line.trim()));
  if (process.stdin.isTTY)
    note('Type a set point, "pause" or "resume", then Enter. Ctrl-C ends the recording.');
  const readerLeft = new AbortController();
  process.stdout.once('error', () => readerLeft.abort());
  let state: LoopReport['state'] = 'running';
  let complete = true;
  try {
    return await recordLoop(monitor, {
      durationMs: flags.duration && 1000 * flags.duration,
      samples: flags.samples,
      signal: AbortSignal.any([interruption(), readerLeft.signal]),
      write: (line) => (file ? file.write(`${line}\n`) : flags.json || print(line)),
      async onReport(report) {
        if (report.state !== state) note(`The loop is ${STATES[(state = report.state)]}`);
        if (complete && report.missed > 0)
          note('The link cannot carry every step, so the rows have gaps: see the step column');
        complete &&= report.missed === 0;
        for (const line of typed.splice(0)) await obey(monitor, line);
      },
    });
  } finally {
    input.close();
    process.stdin.destroy();
    file?.commit();
  }
}

function summarise(
  { steps, missed, gaps, overruns, badSamples, state, cycles }: RecordingSummary,
  monitor: Monitor,
): string {
  const time = (taken: number): string => duration(taken / monitor.identity.clockHz);
  const share = `${count(steps)} of ${count(steps + missed)} steps (${percent(steps / (steps + missed))})`;
  const partial = `${share}, with ${count(gaps)} gap${gaps === 1 ? '' : 's'} where the link was too slow`;
  const scope = missed > 0 ? ', of those recorded' : '';
  return table([
    ['loop', STATES[state]],
    ['recorded', missed > 0 ? partial : `${steps} steps`],
    ['step time', cycles ? `mean ${time(cycles.mean)}, max ${time(cycles.max)}${scope}` : 'no step ran'],
    ['since power-on', `${overruns} overruns, ${badSamples} bad samples`],
  ]);
}

async function watch(flags: Flags): Promise<void> {
  checkOutputs([flags.out], [flags.board]);
  const monitor = await attach(flags);
  try {
    if (flags.setPoint) await monitor.changeSetPoint(flags.setPoint);
    if (flags.resume) await monitor.resume();
    if (flags.pause) {
      await monitor.pause();
      return flags.json ? printJson({ state: 'paused' }) : note(`The loop is ${STATES.paused}`);
    }
    const summary = await record(monitor, flags);
    if (flags.json) printJson(summary);
    else process.stderr.write(`${summarise(summary, monitor)}\n`);
  } finally {
    await monitor.close();
  }
}

export function register(program: Command): void {
  const options = [
    new Option('--port <path|auto>', "the board's serial port").default('auto'),
    new Option('--board <name|file>', "the board, for its USB ids and its UART's rate").default('pico'),
    new Option('--set-point <values>', 'change the set point first; commas between values').argParser(
      parseSetPoint,
    ),
    new Option('--resume', 'start a loop that is paused'),
    new Option('--pause', 'stop the loop with its outputs safe, and leave').conflicts(['resume', 'out']),
    new Option('--out <file.csv>', 'write the telemetry here instead of to standard output'),
    new Option('--duration <seconds>', 'leave after this long').argParser(positiveNumber),
    new Option('--samples <n>', 'leave after this many steps').argParser(
      wholeNumber(1, Number.MAX_SAFE_INTEGER),
    ),
    jsonOption(),
  ];
  addCommand(program, 'monitor', 'record a stand-alone loop, and change its set point', options, [
    'monitor --out motor.csv',
    'monitor --set-point 150 --duration 5',
  ]).action(watch);
}

// A whole run, with the files that it writes. The command line and the library both come here.
import { readFile } from 'node:fs/promises';
import type { Profile } from '../emulator/index.js';
import { InputError } from '../errors.js';
import { fileError } from '../files/errors.js';
import { checkOutputs, writeOutput } from '../files/output.js';
import type { Prompts } from '../link/prompt.js';
import type { Transport } from '../link/transport.js';
import { openFeed, type Feed } from '../simulation/feed.js';
import { junitXml } from '../run/summary/junit.js';
import { runLoop, type LoopOptions, type Row } from '../run/loop.js';
import { designForBoard, designForDesktop } from '../build/build.js';
import { DESCRIPTIONS } from '../targets/descriptions.js';
import { open } from './open.js';
import type { Built, Designed } from '../build/build.js';
import type { ControllerSource } from './open.js';
import type { RunOptions } from './options.js';
import type { Summary } from '../run/summary/summary.js';
import { traceColumns, TraceWriter } from '../run/trace.js';

export type { RunOptions };

export interface Hooks extends Prompts {
  /** Starts the image on a board of the caller's own. */
  readonly boot?: (image: Built['image']) => Transport;
  /** Called once all is ready, before the first sample. */
  readonly start?: (designed: Designed, feed: Feed) => { onRow(row: Row): void; signal?: AbortSignal };
}

async function attach(
  built: Built,
  { port, force, profile, image: file }: RunOptions,
  { boot, ...prompts }: Hooks,
): Promise<NonNullable<LoopOptions['board']> & { profile?: () => Profile }> {
  const bytes =
    file === undefined
      ? built.image.bytes
      : await readFile(file).catch((cause) => {
          throw fileError('read', file, cause);
        });
  const image = { ...built.image, bytes };
  const [{ connect }, { emulate }] = await Promise.all([
    import('../run/connect.js'),
    import('../emulator/index.js'),
  ]);
  const transport = profile ? emulate(image, { board: built.board, profile }) : undefined;
  const session = await connect(image, {
    ...prompts,
    port,
    force,
    board: built.board,
    transport: transport ?? boot?.(image),
  });
  // Only the board knows the clock of a user's own program.
  const clockHz = session.identity.clockHz || image.clockHz;
  return { session, image: { ...image, clockHz }, profile: transport && (() => transport.profile()) };
}

function checkUsage({ profile, port, target = 'native', image, pins, paced, data }: RunOptions): void {
  const [clash] =
    Object.entries({ port, data, image, paced, profile, 'target c': target === 'c' }).find(
      ([, given]) => given,
    ) ?? [];
  if (pins && clash)
    throw new InputError(`--pins runs an emulated board on its own, so it cannot stand beside --${clash}`);
  if (profile && (port !== undefined || !DESCRIPTIONS[target].provesBound))
    throw new InputError('--profile needs the emulator and the native target');
  // A board that reports the same hash would not be flashed, so the file would go untested.
  if (image !== undefined && port !== undefined) throw new InputError('--image needs the emulator');
  if (image !== undefined && target === 'c')
    throw new InputError('--image is not for --target c. To check a program that you built, give its --port');
}

export async function execute(
  source: ControllerSource,
  on: 'desktop' | 'board',
  options: RunOptions,
  { start, ...prompts }: Hooks = {},
): Promise<Summary> {
  checkUsage(options);
  const { out, report, junit } = options;
  const controller = await open(source, options);
  const inputs = [
    ...controller.files,
    controller.spec.scenario?.data,
    options.data,
    options.image,
    options.board,
  ];
  checkOutputs([out, report, junit], inputs);
  const built = on === 'board' ? await designForBoard(controller, options) : undefined;
  const pins =
    built && options.pins
      ? await controller.located(async () =>
          (await import('../run/pins/pins.js')).PinsRun.open(built, options.steps),
        )
      : undefined;
  const designed = pins?.built ?? built ?? designForDesktop(controller);
  const feed = pins ?? (await controller.located(() => openFeed(designed.spec, designed.design, options)));
  let board: Awaited<ReturnType<typeof attach>> | undefined;
  let trace: TraceWriter | undefined;
  try {
    board = built && (pins ? { session: pins, image: built.image } : await attach(built, options, prompts));
    const ran = built && board && { ...built, image: board.image };
    const page =
      report === undefined
        ? undefined
        : new (await import('../report/run.js')).RunReport(report, designed, feed, ran);
    const columns = traceColumns(designed, feed);
    trace =
      out === undefined
        ? undefined
        : new TraceWriter(
            out,
            columns.map(({ name }) => name),
          );
    const watcher = start?.(designed, feed);
    const onRow = (row: Row): void => {
      trace?.row(columns.map((column) => column.read(row)));
      page?.add(row);
      watcher?.onRow(row);
    };
    const signal = watcher?.signal ?? options.signal;
    const result = await controller.located(() =>
      runLoop(designed, feed, { board, paced: options.paced, signal, onRow }),
    );
    const loopBound = built?.image.loopBound === Infinity ? null : built?.image.loopBound;
    const summary = { ...(pins?.conclude(result) ?? result), loopBound, profile: board?.profile?.() };
    // A run that never started leaves the files of an earlier one alone.
    if (summary.steps > 0) {
      trace?.commit();
      await page?.write(summary);
    }
    if (junit !== undefined) writeOutput(junit, junitXml(summary, options.strict));
    return summary;
  } finally {
    trace?.discard();
    await feed.close();
    await board?.session.close();
  }
}

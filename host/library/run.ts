// Running controllers from code, such as from a user's own tests.
import type { StatusName } from '../../shared/controller.js';
import { LinkError } from '../errors.js';
import type { Image } from '../targets/image.js';
import { TestBoard } from '../run/test-board.js';
import { execute } from './execute.js';
import type { BuildOptions, ImageOptions } from '../build/build.js';
import { prepareImage, type ControllerSource } from './open.js';
import {
  checkOptions,
  RUN_OPTIONS,
  type BoardOptions,
  type RunOptions,
  type SimulateOptions,
} from './options.js';
import type { Summary } from '../run/summary/summary.js';
import { traceColumns } from '../run/trace.js';

export { MismatchError, type StepResult, type TestBoard } from '../run/test-board.js';
export type {
  BoardOptions,
  BuildOptions,
  ControllerSource,
  ImageOptions,
  RunOptions,
  SimulateOptions,
  Summary,
};

export interface Result extends Summary {
  /** The trace's numeric columns by name, such as `trace.u0[t]`. A cell that is empty in the file is NaN. */
  readonly trace: Readonly<Record<string, number[]>>;
  /** Each sample's status. */
  readonly status: StatusName[];
}

const portOf = ({ port }: BoardOptions): string | undefined =>
  port ?? (process.env.LOOPSMITH_PORT || undefined);

async function collect(
  source: ControllerSource,
  on: 'desktop' | 'board',
  options: RunOptions,
): Promise<Result> {
  const trace: Record<string, number[]> = {};
  const status: StatusName[] = [];
  const summary = await execute(source, on, options, {
    start(designed, feed) {
      const columns = traceColumns(designed, feed);
      return {
        onRow(row) {
          for (const { name, read } of columns) {
            const cell = read(row);
            if (typeof cell === 'string') status.push(cell as StatusName);
            else (trace[name] ??= []).push(cell ?? NaN);
          }
        },
      };
    },
  });
  if (summary.stopped?.cause === 'link') throw new LinkError(summary.stopped.message);
  return { ...summary, trace, status };
}

/** Runs a controller on the desktop, in float64. */
export async function simulate(controller: ControllerSource, options: SimulateOptions = {}): Promise<Result> {
  checkOptions(options, RUN_OPTIONS);
  return collect(controller, 'desktop', options);
}

/**
 * Runs a controller on a board, and checks every answer against the reference. The board is the one at `port`
 * or LOOPSMITH_PORT, and otherwise an emulated one.
 */
export async function run(controller: ControllerSource, options: RunOptions = {}): Promise<Result> {
  checkOptions(options, RUN_OPTIONS);
  const emulatorOnly = options.pins || options.profile || options.image !== undefined;
  return collect(controller, 'board', emulatorOnly ? options : { ...options, port: portOf(options) });
}

/** Starts a controller on a board, chosen as for `run`, for a test that supplies each sample itself. */
export async function openBoard(
  controller: ControllerSource,
  options: BoardOptions = {},
): Promise<TestBoard> {
  checkOptions(options, RUN_OPTIONS);
  const { design, image, board } = await prepareImage(controller, options);
  const { connect } = await import('../run/connect.js');
  return new TestBoard(
    design,
    await connect(image, { port: portOf(options), force: options.force, board }),
    image.bound,
  );
}

export type BuiltImage = Pick<
  Image,
  'target' | 'bytes' | 'files' | 'hash' | 'imageBytes' | 'ramBytes' | 'bound' | 'clockHz'
> & {
  /** As `loopsmith build` prints them: among them, that the design is wrong somewhere or too slow. */
  readonly warnings: readonly string[];
};

/** Compiles a controller: `bytes` is a UF2 for `native`, and ES5 source for `kaluma`. For `c`, `files` is the folder. */
export async function build(controller: ControllerSource, options: BuildOptions = {}): Promise<BuiltImage> {
  checkOptions(options, RUN_OPTIONS);
  const { image, warnings } = await prepareImage(controller, options);
  return { ...image, warnings };
}

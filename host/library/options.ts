// What the library's options may be. The command line's flags are checked as they are parsed.
import * as z from 'zod';
import { firstFault } from '../controller/fields/schema-errors.js';
import { positive, size, whole } from '../controller/fields/schema-parts.js';
import type { PtyOptions } from '../emulator/pty.js';
import { LIMITS } from '../limits.js';
import type { LogOptions } from '../logs/log.js';
import { TIME_UNITS } from '../logs/time-units.js';
import type { BuildOptions, ImageOptions, SolverOptions } from '../build/build.js';
import type { FeedOptions } from '../simulation/feed.js';
import { C_ARITHMETIC, TARGET_NAMES } from '../targets/descriptions.js';

export interface SimulateOptions extends SolverOptions, FeedOptions {
  /** Files to write: the trace as CSV, the report page, and the verdict as JUnit XML. */
  readonly out?: string;
  readonly report?: string;
  readonly junit?: string;
  /** Write a check that warns as a failure in the JUnit file. */
  readonly strict?: boolean;
  /** Ends the run early. What it has so far is kept. */
  readonly signal?: AbortSignal;
}

export interface BoardOptions extends ImageOptions {
  /** A real board's serial port, or `auto`. */
  readonly port?: string;
  /** Overwrite firmware that is not Loopsmith's. */
  readonly force?: boolean;
}

export interface RunOptions extends SimulateOptions, BoardOptions {
  /** Send samples at the sample rate, instead of as fast as the board answers. */
  readonly paced?: boolean;
  /** Find where the cycles go. Needs the emulator and the `native` target. */
  readonly profile?: boolean;
  /** Run this file, which `build` wrote for the same controller and options, instead of a new image. */
  readonly image?: string;
  /** Let a stand-alone image run by its own timer, with the plant behind emulated sensors and actuators. */
  readonly pins?: boolean;
}

type Table<Options> = Record<keyof Options, z.ZodType>;

const [text, flag] = [z.string(), z.boolean()];
const reading = { encoding: text, decimal: z.enum(['point', 'comma']) };

/** One list serves every way to run or build, so that one object of options can too. */
export const RUN_OPTIONS: Table<RunOptions & BuildOptions & { json: boolean }> = {
  maxIterations: whole(1, LIMITS.iterations),
  tolerance: size,
  target: z.enum(TARGET_NAMES),
  fpu: z.enum(Object.keys(C_ARITHMETIC)),
  thumb: flag,
  module: flag,
  board: text,
  clock: positive,
  link: z.enum(['usb', 'uart']),
  port: text,
  force: flag,
  data: text,
  steps: whole(1, LIMITS.steps),
  ...reading,
  out: text,
  report: text,
  junit: text,
  json: flag,
  strict: flag,
  signal: z.custom((value) => value instanceof AbortSignal, 'must be an AbortSignal'),
  paced: flag,
  pins: flag,
  profile: flag,
  image: text,
};

export const LOG_OPTIONS: Table<LogOptions> = {
  sampleTime: positive,
  timeUnit: z.enum(Object.keys(TIME_UNITS)),
  ...reading,
};

export const PARSE_OPTIONS = { folder: text, name: text };
export const PTY_OPTIONS: Table<PtyOptions> = { path: text };

/** Throws a FieldError, such as for `options.target`, if one is unknown or of the wrong kind. */
export function checkOptions(options: unknown, table: Record<string, z.ZodType>): void {
  checkArguments({ options }, { options: z.strictObject(table).partial() });
}

export function checkArguments(given: object, table: Record<string, z.ZodType>): void {
  const schema = z.object(table);
  const result = schema.safeParse(given);
  if (!result.success) throw firstFault(result.error, schema, given);
}

// What the library's options may be. The command line's flags are checked as they are parsed.
import * as z from 'zod';
import { firstFault } from '../controller/fields/schema-errors.js';
import { positive, size, whole } from '../controller/fields/schema-parts.js';
import type { PtyOptions } from '../emulator/pty.js';
import { LIMITS } from '../limits.js';
import type { LogOptions } from '../logs/log.js';
import { TIME_UNITS } from '../logs/time-units.js';
import type { BuildOptions } from '../build/build.js';
import { C_ARITHMETIC, TARGET_NAMES } from '../targets/descriptions.js';
import type { RunOptions } from './execute.js';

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

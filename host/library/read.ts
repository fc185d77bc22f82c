// Reading controllers and logs from code.
import * as z from 'zod';
import { parseController as parse } from '../controller/parse.js';
import type { ControllerSpec } from '../controller/spec.js';
import { remembering } from '../controller/fields/written.js';
import { openLog as open, type Log, type LogOptions } from '../logs/log.js';
import { checkArguments, checkOptions, LOG_OPTIONS, PARSE_OPTIONS } from './options.js';

/**
 * Checks a controller and expands its shorthands. Throws a FieldError that names the field and the cause.
 * `folder` is where its paths start from, and `name` is for a controller that gives none.
 */
export function parseController(
  value: unknown,
  options: { folder?: string; name?: string } = {},
): ControllerSpec {
  checkOptions(options, PARSE_OPTIONS);
  return remembering(parse(value, options), value);
}

/** Opens a log, or standard input for `-`, and works out its layout. */
export async function openLog(path: string, options: LogOptions = {}): Promise<Log> {
  checkArguments({ path }, { path: z.string() });
  checkOptions(options, LOG_OPTIONS);
  return open(path, options);
}

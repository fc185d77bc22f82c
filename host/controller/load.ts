// Reads a controller file from disk, as JSON or as a module, and traces each fault to its line.
import { createReadStream } from 'node:fs';
import { dirname, parse } from 'node:path';
import { FieldError, InputError } from '../errors.js';
import { decodeText } from '../files/encoding.js';
import { fileError } from '../files/errors.js';
import { LIMITS } from '../limits.js';
import { readJson } from './json.js';
import { parseController } from './parse.js';
import { position } from './source.js';
import type { ControllerSpec } from './spec.js';

export interface OpenController {
  readonly spec: ControllerSpec;
  /** What the file holds. */
  readonly written?: unknown;
  /** The files that it was read from, which no output may replace. */
  readonly files: readonly string[];
  /** Runs `work`, and adds the file and line to a FieldError, or to what the user's own functions throw. */
  located<T>(work: () => T): T;
}

async function readText(path: string): Promise<string> {
  const chunks: Buffer[] = await createReadStream(path, { end: LIMITS.controllerBytes })
    .toArray()
    .catch((cause) => Promise.reject(fileError('read', path, cause)));
  const bytes = Buffer.concat(chunks);
  if (bytes.length > LIMITS.controllerBytes)
    throw new InputError(
      `${path}: is over the limit of ${LIMITS.controllerBytes / 2 ** 20} MB for a controller`,
    );
  return decodeText(bytes);
}

const keysOf = (field: string): (string | number)[] =>
  [...field.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([key, index]) => (index ? Number(index) : key));

/** `library` gives what a module gets when it imports `loopsmith`. */
export async function readController(path: string, library: () => Promise<object>): Promise<OpenController> {
  const text = await readText(path);
  const { name, ext } = parse(path);
  const isModule = /^\.[cm]?[jt]s$/i.test(ext);
  const source = isModule
    ? await (await import('./module.js')).readModule(path, text, library)
    : readJson(path, text);
  function rethrow(error: unknown): never {
    if (error instanceof FieldError) {
      const place = position(path, text, source.offsetOf(keysOf(error.field)));
      error.message = `${place}: ${error.field}: ${error.reason}`;
    }
    throw error instanceof InputError ? error : (source.blame?.(error) ?? error);
  }
  function located<T>(work: () => T): T {
    try {
      const result = work();
      return result instanceof Promise ? (result.catch(rethrow) as T) : result;
    } catch (error) {
      return rethrow(error);
    }
  }
  const spec = located(() => parseController(source.value, { folder: dirname(path), name }));
  return { spec, written: source.value, files: source.files, located };
}

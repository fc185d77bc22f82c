import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { firstFault } from '../controller/fields/schema-errors.js';
import { readJson } from '../controller/json.js';
import { position } from '../controller/source.js';
import { InputError } from '../errors.js';
import { decodeText } from '../files/encoding.js';
import { fileError } from '../files/errors.js';
import { packagePath } from '../package.js';
import { boardSchema, DEFAULTS, type BoardDescription } from './description.js';

export function boardNames(): string[] {
  return readdirSync(packagePath('boards'))
    .map((file) => file.replace(/\.json$/, ''))
    .sort();
}

/** A built-in board by name, or the user's own description by path. */
export function loadBoard(nameOrPath = 'pico'): BoardDescription {
  const names = boardNames();
  const file = names.includes(nameOrPath) ? packagePath(`boards/${nameOrPath}.json`) : nameOrPath;
  if (!existsSync(file))
    throw new InputError(
      `There is no board or file "${nameOrPath}". Choose ${names.join(', ')}, or give the path of a board description.`,
    );
  let text: string;
  try {
    text = decodeText(readFileSync(file));
  } catch (cause) {
    throw fileError('read', file, cause);
  }
  const source = readJson(file, text);
  const { data, error } = boardSchema.safeParse(source.value);
  if (data) return { ...DEFAULTS, ...data };
  const { field, reason } = firstFault(error, boardSchema, source.value);
  const path = field
    .split(/[.[\]]+/)
    .flatMap((key) => (key === '' ? [] : /^\d+$/.test(key) ? Number(key) : key));
  const subject = field === 'the controller' ? 'the board' : field;
  throw new InputError(`${position(file, text, source.offsetOf(path) ?? 0)}: ${subject}: ${reason}`);
}

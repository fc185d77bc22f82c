// The names and units of signals.
import { FieldError } from '../../errors.js';
import { didYouMean } from '../../text/suggest.js';
import type { Size } from './shapes.js';
import type { Label } from './schema-parts.js';

/** From `level`, `level [m]` or `level (m)`. */
export function parseLabel(field: string, text: string): Label {
  const [, name = text, square, round] =
    /^([^[]*)\[(.*)\]\s*$/.exec(text) ?? /^([^(]*)\(()(.*)\)\s*$/.exec(text) ?? [];
  const [label, unit] = [name.trim(), (square || round)?.trim()];
  if (/\p{Cc}/u.test(text)) throw new FieldError(field, 'has a control character');
  if (/^\d*$/.test(label)) throw new FieldError(field, `needs a name that is not a number, but is "${text}"`);
  return unit ? { label, unit } : { label };
}

export const withUnit = ({ label, unit }: Label): string => (unit ? `${label} [${unit}]` : label);

/** For messages: `input 1`, or `input 1 (steam)`. */
export const nameAt = ({ of, names }: Size, i: number): string =>
  `${of} ${i}${names ? ` (${names[i].label})` : ''}`;

/** The place that an index or a name stands for. An index is not checked. */
export function indexOf(field: string, index: number | string, { of, names }: Size): number {
  if (typeof index === 'number') return index;
  if (!names)
    throw new FieldError(field, `has the name "${index}", but model.names does not name the ${of}s`);
  const labels = names.map(({ label }) => label);
  const found = labels.indexOf(parseLabel(field, index).label);
  if (found >= 0) return found;
  const hint = didYouMean(index, labels) || `. They are ${labels.join(', ')}`;
  throw new FieldError(field, `no ${of} is named "${index}"${hint}`);
}

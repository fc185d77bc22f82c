// Gives each of the solver's linear maps its scaling and its cheaper form: a Riccati sweep or one matrix.
import { Source } from '../../../shared/kernels/gains.js';
import { Buffer, sweep, type Pass } from '../../../shared/mpc/admm/sweep.js';
import type { MpcSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import { count } from '../../text/format.js';
import type { Link, Place } from './chain.js';
import { passesOf, type ShapedPass, type Shaping } from './passes.js';

/** Native cycles for a term, a row and a call of the kernel. */
const COST = { term: 10.5, row: 14, call: 45 };

export function cyclesOf(passes: readonly Pass[]): number {
  return passes.reduce(
    (sum, { count, gains }) =>
      sum + count * (COST.term * gains.column.length + COST.row * gains.rows.length + COST.call),
    0,
  );
}

export const WORD = 4;

/** The least memory that the gains take: a word for each value, and one of code or of indices for each term. */
export const bytesOf = (passes: readonly Pass[]): number =>
  WORD * passes.reduce((sum, { gains }) => sum + gains.values.length + gains.column.length, 0);

/** Runs passes in float64 on an input of zeros apart from `values`, and returns all the buffers. */
export function respond(
  passes: readonly Pass[],
  lengths: readonly number[],
  values: Iterable<[Place, number]>,
  bank = 0,
): Float64Array<ArrayBuffer>[] {
  const buffers = lengths.map((length) => new Float64Array(length));
  for (const [{ buffer, at }, value] of values) buffers[buffer][at] = value;
  sweep(passes, buffers, bank);
  return buffers;
}

/** The same map as one matrix from `given` to `wanted`, found a column at a time. */
function condense(passes: Pass[], banks: number, shaping: Shaping, room?: Limits['room']): ShapedPass[] {
  const { lengths, given, wanted } = shaping;
  const out = wanted[0].buffer;
  const b = given.find(({ buffer }) => buffer !== out)?.buffer ?? out;
  const columns = [
    ...given.map(({ buffer, at }) => [buffer === b ? Source.b : Source.a, at] as const),
    [Source.one, 0] as const,
  ];
  const places = [out === Buffer.free ? out : b, b, out].map((buffer) => ({ buffer, at: 0 }));
  const rows = lengths[out];
  let terms = 0;
  const links = Array.from({ length: banks }, (_, bank): Link[] => {
    const matrix = new Float64Array(rows * columns.length);
    const constant = respond(passes, lengths, [], bank)[out];
    [...given, undefined].forEach((place, column) => {
      const response = place ? respond(passes, lengths, [[place, 1]], bank)[out] : undefined;
      for (const { at } of wanted) {
        const value = response ? response[at] - constant[at] : constant[at];
        if (Math.abs(value) <= (shaping.negligible ?? 0)) continue;
        matrix[at * columns.length + column] = value;
        terms++;
      }
      room?.require(WORD * terms);
    });
    return [{ step: 0, places, rows, columns, matrix }];
  });

  return passesOf(links, { ...shaping, scale: undefined });
}

/** `explicit` is refused before ADMM is tried. */
export type Form = NonNullable<MpcSpec['form']>;

export interface Choice {
  readonly passes: ShapedPass[];
  readonly condensed: boolean;
}

export interface Limits {
  /** The most terms that a condensed matrix is worth, unless it is asked for. */
  readonly condensedTerms?: number;
  readonly room?: { require(bytes: number): void };
}

/** The host holds a condensed matrix dense, with a row for every cell. */
const MOST_ELEMENTS = 2 ** 24;
/** No more than this share of a matrix's terms is likely to be zero. */
const MOST_SPARSITY = 7 / 8;

export const mayBeCondensed = (terms: number, mostTerms: number, form?: Form): boolean =>
  form ? form === 'condensed' : terms * (1 - MOST_SPARSITY) <= mostTerms;

export function cheapestForm(
  banks: Link[][],
  shaping: Shaping,
  { condensedTerms = 0, room }: Limits,
  form?: Form,
): Choice {
  const passes = passesOf(banks, shaping);
  const { given, wanted, lengths } = shaping;
  const terms = given.length * wanted.length;
  if (terms === 0 || !mayBeCondensed(terms, condensedTerms, form)) return { passes, condensed: false };
  if (given.length * lengths[wanted[0].buffer] > MOST_ELEMENTS) {
    if (!form) return { passes, condensed: false };
    throw new FieldError(
      'mpc.form',
      `cannot be condensed: the matrix would have ${count(terms)} terms. Leave it out, or shorten the horizon`,
    );
  }
  const unrounded = shaping.round ? passesOf(banks, { ...shaping, round: undefined }) : passes;
  const matrix = condense(unrounded, banks.length, shaping, form && room);
  const cheaper = cyclesOf(matrix) < cyclesOf(passes) && matrix[0].gains.column.length <= condensedTerms;
  return form || cheaper ? { passes: matrix, condensed: true } : { passes, condensed: false };
}

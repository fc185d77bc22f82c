// What is asked of a run, and the words that the answers share.
import type { Signal } from '../design/design.js';
import { count, significant } from '../text/format.js';

export type Verdict = 'pass' | 'warn' | 'fail';

/** One question asked of a run. Unless it passed, the message says what happened and what to try. */
export interface Check {
  readonly name: string;
  readonly verdict: Verdict;
  readonly message?: string;
}

/** A check that passes unless there is a message. */
export const check = (name: string, verdict: 'warn' | 'fail', message?: string): Check =>
  message ? { name, verdict, message } : { name, verdict: 'pass' };

/** Only `native` has a bound. Its cycles are counted exactly, on silicon too, so no excess is excused. */
export const keepsToBound = (what: string, cycles: number, bound: number): Check =>
  check(
    `every ${what} keeps to the bound`,
    'fail',
    cycles > bound
      ? `a ${what} took ${count(cycles)} cycles, above its proven bound of ${count(bound)}. Unless a debugger slowed the board, the proof is wrong, which is a fault in Loopsmith: do not rely on the bound`
      : undefined,
  );

export const worstOf = (checks: readonly Check[]): Verdict =>
  (['fail', 'warn'] as const).find((level) => checks.some(({ verdict }) => verdict === level)) ?? 'pass';

export const messagesOf = (checks: readonly Check[], level: Verdict): string[] =>
  checks.flatMap(({ verdict, message }) => (verdict === level && message ? message : []));

export const labelOf = ({ name, label = name }: Signal): string => label;

/** A value of a signal, with its unit. */
export const quantity = (value: number, { unit }: Pick<Signal, 'unit'>, digits = 3): string =>
  `${significant(value, digits)}${unit ? ` ${unit}` : ''}`;

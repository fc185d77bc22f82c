// The trace: a header, then a row a sample.
import { OutputFile } from '../files/output.js';
import type { Feed } from '../simulation/feed.js';
import type { Row } from './loop.js';
import type { Designed } from '../build/build.js';
import { statusName } from '../text/status.js';

export type Cell = number | string | null;

/** Text stays text in a spreadsheet, even if it starts as a formula does. */
function textCell(text: string): string {
  const safe = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** A CSV file whose numbers read back exactly. */
export class TraceWriter extends OutputFile {
  constructor(path: string, columns: readonly string[]) {
    super(path);
    this.row(columns);
  }

  row(cells: readonly Cell[]): void {
    this.write(`${cells.map((cell) => (typeof cell === 'string' ? textCell(cell) : cell)).join(',')}\n`);
  }
}

export interface TraceColumn {
  readonly name: string;
  read(row: Row): Cell;
}

export function traceColumns({ spec, design }: Designed, feed: Feed): TraceColumn[] {
  const numbered = (
    prefix: string,
    like: readonly unknown[] = [],
    read: (row: Row, i: number) => Cell,
  ): TraceColumn[] => like.map((_, i) => ({ name: `${prefix}${i}`, read: (row) => read(row, i) }));
  const measured = spec.mpc ? design.measurements : [];
  return [
    { name: 'step', read: (row) => row.step },
    ...numbered('x', feed.truth?.(), (row, i) => row.truth?.[i] ?? null),
    ...measured.map(({ name }, i) => ({ name, read: (row: Row) => row.sample[i] })),
    ...numbered('yRef', spec.mpc && spec.model?.C, (row, i) => row.setPoint?.[i] ?? 0),
    ...(design.externals ?? []).map(({ name, slots }) => ({
      name,
      read: (row: Row) => row.sample[slots[0]],
    })),
    ...design.outputs.map(({ name }, i) => ({ name, read: (row: Row) => row.answer.output[i] })),
    { name: 'iterations', read: (row) => row.answer.iterations },
    { name: 'status', read: (row) => statusName(row.answer.status) },
    { name: 'cycles', read: (row) => row.cycles },
  ];
}

// Where in a procedure each temporary holds a value, with statements numbered in program order.
import { bodiesOf, readsOf, type Statement, type Temp } from '../ir.js';

export interface Interval {
  readonly temp: Temp;
  /** The first statement that sets it and the last that needs it. */
  start: number;
  end: number;
  definitions: number;
  reads: number;
  /** Definitions and reads, those in loops counting for more. */
  weight: number;
}

export interface Liveness {
  readonly statements: Statement[];
  readonly intervals: Map<Temp, Interval>;
}

export function livenessOf(body: Statement[], reads: (statement: Statement) => Temp[] = readsOf): Liveness {
  const statements: Statement[] = [];
  const intervals = new Map<Temp, Interval>();
  const loops: { start: number; outsiders: Set<Interval> }[] = [];

  function touch(temp: Temp, at: number): Interval {
    const interval = intervals.get(temp) ?? { temp, start: at, end: at, definitions: 0, reads: 0, weight: 0 };
    intervals.set(temp, interval);
    interval.end = at;
    interval.weight += 4 ** loops.length;
    // What was set before a loop is needed on every trip through it.
    loops.find(({ start }) => start > interval.start)?.outsiders.add(interval);
    return interval;
  }

  function visit(statement: Statement): void {
    const at = statements.push(statement) - 1;
    for (const temp of reads(statement)) touch(temp, at).reads++;
    if ('to' in statement) touch(statement.to, at).definitions++;
    const isLoop = statement.kind === 'block' && statement.label.loop;
    if (isLoop) loops.push({ start: at, outsiders: new Set() });
    for (const list of bodiesOf(statement)) list.forEach(visit);
    for (const interval of (isLoop && loops.pop()?.outsiders) || []) interval.end = statements.length - 1;
  }
  body.forEach(visit);
  return { statements, intervals };
}

/** Gives each interval the lowest slot number that is free throughout it. */
export function packIntervals(
  intervals: Iterable<Pick<Interval, 'temp' | 'start' | 'end'>>,
): Map<Temp, number> {
  const busyUntil: number[] = [];
  const slots = new Map<Temp, number>();
  for (const { temp, start, end } of [...intervals].sort((a, b) => a.start - b.start)) {
    const free = busyUntil.findIndex((until) => until <= start);
    const slot = free < 0 ? busyUntil.length : free;
    busyUntil[slot] = end;
    slots.set(temp, slot);
  }
  return slots;
}

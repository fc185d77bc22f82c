// When exactly each temporary holds a value. A statement has three moments: it reads, it clobbers, and it writes.
import { bodiesOf, Temp, isCall, type Label, type Operand, type Statement } from '../ir.js';
import type { Liveness } from '../passes/liveness.js';
import { isSymmetric } from './operands.js';

export const MOMENTS = 3;
/** The first and last moments of a stretch. */
export type Span = readonly [from: number, to: number];

/** Temporaries that are to share a home, and the stretches for which they need it. */
export interface Lifetime {
  readonly temps: Temp[];
  readonly spans: Span[];
  weight: number;
}

/** Backwards through the body, again and again until what each loop needs at its head is known. */
function spansOf(
  body: Statement[],
  { statements, intervals }: Liveness,
  reads: (statement: Statement) => Temp[],
): Map<Temp, Span[]> {
  const needed = new Map<Label, Temp[]>();
  const spans = new Map<Temp, Span[]>();
  /** What is live here, and until when. */
  const open = new Map<Temp, number>();
  let [at, changed] = [0, true];

  const close = (temp: Temp, from: number): void => {
    const to = open.get(temp) ?? from;
    open.delete(temp);
    // A path that never sets it would keep it alive all the way back.
    const start = Math.max(from, MOMENTS * (intervals.get(temp)?.start ?? 0));
    if (start <= to) spans.get(temp)?.push([start, to]);
  };
  const need = (temps: Iterable<Temp>, until: number): void => {
    for (const temp of temps) if (!open.has(temp)) open.set(temp, until);
  };
  /** Control leaves the statement before this place for one that needs just these. */
  const leaveFor = (temps: Temp[]): void => {
    const kept = new Set(temps);
    for (const temp of open.keys()) if (!kept.has(temp)) close(temp, MOMENTS * at);
    need(temps, MOMENTS * at - 1);
  };

  function visit(statement: Statement): void {
    const after = bodiesOf(statement).length > 0 ? [...open.keys()] : [];
    if (statement.kind === 'jump') leaveFor(needed.get(statement.label) ?? []);
    else if (statement.kind === 'if') {
      statement.otherwise.toReversed().forEach(visit);
      const otherwise = [...open.keys()];
      leaveFor(after);
      statement.then.toReversed().forEach(visit);
      need(otherwise, MOMENTS * at - 1);
    } else if (statement.kind === 'block') {
      const { label } = statement;
      if (!label.loop) needed.set(label, after);
      statement.body.toReversed().forEach(visit);
      if (label.loop) {
        changed ||= open.size > (needed.get(label)?.length ?? 0);
        needed.set(label, [...open.keys()]);
      }
    }
    at--;
    if ('to' in statement) close(statement.to, MOMENTS * at + 2);
    need(reads(statement), MOMENTS * at);
  }

  while (changed) {
    [at, changed] = [statements.length, false];
    for (const temp of intervals.keys()) spans.set(temp, []);
    body.toReversed().forEach(visit);
    leaveFor([]);
  }
  return spans;
}

const overlap = (a: Lifetime, b: Lifetime): boolean =>
  a.spans.some(([from, to]) => b.spans.some(([start, end]) => from <= end && start <= to));

/** The operands that a statement's instruction would overwrite with its result, so that one home for both saves a copy. */
function tiedOperands(statement: Statement): Operand[] {
  if (statement.kind === 'move') return [statement.a];
  if (statement.kind !== 'compute' || statement.to.type === 'float') return [];
  const { operation, a, b } = statement;
  if (isSymmetric(operation)) return [a, b];
  return /^[<>]/.test(operation) && b instanceof Temp ? [a] : [];
}

/**
 * The two ends of a move share a lifetime where they can, so that it takes no code. But one that can have a register
 * is not joined to one that must outlast a call.
 */
export function lifetimesOf(
  body: Statement[],
  liveness: Liveness,
  reads: (statement: Statement) => Temp[],
  apart: (temp: Temp) => boolean,
): Lifetime[] {
  const { statements, intervals } = liveness;
  const callsBefore = [0];
  statements.forEach((s, at) => callsBefore.push(callsBefore[at] + Number(isCall(s))));
  // A call clobbers at its middle moment.
  const calls = (moment: number): number => callsBefore[Math.floor((moment + 1) / MOMENTS)];
  const outlastsCall = ({ temps, spans }: Lifetime): boolean =>
    temps[0].type === 'int' && spans.some(([from, to]) => calls(to) > calls(from));

  const lifetimes = new Map<Temp, Lifetime>();
  for (const [temp, spans] of spansOf(body, liveness, reads))
    lifetimes.set(temp, { temps: [temp], spans, weight: intervals.get(temp)?.weight ?? 0 });
  for (const statement of statements.toReversed()) {
    for (const operand of tiedOperands(statement)) {
      if (!('to' in statement) || !(operand instanceof Temp) || apart(operand) || apart(statement.to))
        continue;
      const [to, from] = [lifetimes.get(statement.to), lifetimes.get(operand)];
      if (!to || !from || to === from || outlastsCall(to) !== outlastsCall(from) || overlap(to, from))
        continue;
      const [large, small] = to.temps.length > from.temps.length ? [to, from] : [from, to];
      large.temps.push(...small.temps);
      large.spans.push(...small.spans);
      large.weight += small.weight;
      for (const temp of small.temps) lifetimes.set(temp, large);
    }
  }
  return [...new Set(lifetimes.values())];
}

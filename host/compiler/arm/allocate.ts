// Gives each temporary a home. r2 and r3 are never given out: they are the code generator's scratch.
import { bodiesOf, isCall, Temp, type Statement } from '../ir.js';
import { livenessOf, packIntervals, type Interval } from '../passes/liveness.js';
import { lifetimesOf, MOMENTS, type Lifetime } from './lifetimes.js';
import { floatInAccumulator, isComparedInline, isSymmetric } from './operands.js';
import type { Selection } from './select.js';
import type { FloatFormat } from './soft-float.js';
import { BASE } from './variables.js';

export interface Allocation {
  readonly registers: Map<Temp, number>;
  /** Byte offsets in the frame. */
  readonly slots: Map<Temp, number>;
  readonly frameBytes: number;
  /** The registers that are in use at some moment of each statement, as a mask. */
  readonly taken: Map<Statement, number>;
  /** Those that hold something once it has written. */
  readonly kept: Map<Statement, number>;
  /** Temporaries that are set and never read. */
  readonly unread: Set<Temp>;
}

const LOW = [0, 1, 4, 5, 6, 7];
const HIGH = [8, 9, 10, 11, 12];
const ACCUMULATOR = 0b11;
/** What dot-kernel.ts works in, of the registers up to r12: r0 to r5, r8 and r12. */
const DOT_CLOBBERS = 0b1_0001_0011_1111;
const EVERYTHING = 0xffff;

const isFloat = (operand: unknown): boolean => operand instanceof Temp && operand.type === 'float';

/** Whether the statement works through r0 and r1, on floats or by a call. */
export function usesAccumulator(statement: Statement): boolean {
  switch (statement.kind) {
    case 'compute':
      return (
        isFloat(statement.to) || ['%', 'exponent', 'toInt', 'toFixed', 'toBits'].includes(statement.operation)
      );
    case 'if':
    case 'test':
      return statement.condition.type === 'float';
    case 'move':
    case 'load':
      return isFloat(statement.to);
    case 'store':
      return statement.place.area.element === 'Float64';
    default:
      return !['block', 'jump', 'note'].includes(statement.kind);
  }
}

/** Whether all that it reads is one integer, which it moves to r0. */
const startsFromInteger = (statement: Statement): boolean =>
  statement.kind === 'compute' && ['toFloat', 'unsignedToFloat', 'fromBits'].includes(statement.operation);

function clobbersOf(statement: Statement, floats: FloatFormat): number {
  if (isCall(statement)) return EVERYTHING;
  if (statement.kind === 'dot') return DOT_CLOBBERS;
  if (!usesAccumulator(statement)) return 0;
  if ('condition' in statement && isComparedInline(statement.condition, floats)) return ACCUMULATOR;
  return ['move', 'load', 'store', 'inline'].includes(statement.kind) ? ACCUMULATOR : floats.clobbers;
}

/** Whether the next statement to use the accumulator can take this float from there, and nothing else needs it. */
function staysInAccumulator(
  { temp, start, end, reads, definitions }: Interval,
  statements: Statement[],
  selection: Selection,
  floats: FloatFormat,
): boolean {
  if (reads !== 1 || definitions !== 1) return false;
  const straight = (s: Statement): boolean =>
    !usesAccumulator(s) && !['if', 'block', 'jump'].includes(s.kind);
  const user = statements[end];
  if (statements[start].kind === 'move' || !statements.slice(start + 1, end).every(straight)) return false;
  if ('condition' in user) return floatInAccumulator(user.condition, floats) === temp;
  return (
    ('a' in user && user.a === temp) ||
    (user.kind === 'compute' && user.b === temp && !selection.factors.has(user))
  );
}

/** Byte offsets for those with no register. */
function packFrame(homeless: Lifetime[]): Pick<Allocation, 'slots' | 'frameBytes'> {
  const slots = new Map<Temp, number>();
  let frameBytes = 0;
  for (const [type, size] of [
    ['int', 4],
    ['float', 8],
  ] as const) {
    const start = frameBytes;
    const own = homeless.filter(({ temps }) => temps[0].type === type);
    const packed = packIntervals(
      own.map(({ temps, spans }) => ({
        temp: temps[0],
        start: Math.min(...spans.map(([from]) => from)),
        end: Math.max(...spans.map(([, to]) => to)) + 1,
      })),
    );
    for (const { temps } of own) {
      const offset = start + size * (packed.get(temps[0]) ?? NaN);
      for (const temp of temps) slots.set(temp, offset);
      frameBytes = Math.max(frameBytes, offset + size);
    }
  }
  return { slots, frameBytes };
}

/** For each temporary, those whose register would spare it a copy. */
function neighboursOf(statements: Statement[]): Map<Temp, Temp[]> {
  const neighbours = new Map<Temp, Temp[]>();
  const note = (temp: Temp, other: Temp): unknown =>
    neighbours.get(temp)?.push(other) ?? neighbours.set(temp, [other]);
  for (const s of statements) {
    if (s.kind !== 'compute' && s.kind !== 'move') continue;
    for (const operand of s.kind === 'compute' && isSymmetric(s.operation) ? [s.a, s.b] : [s.a]) {
      if (!(operand instanceof Temp)) continue;
      note(s.to, operand);
      note(operand, s.to);
    }
  }
  return neighbours;
}

export function allocate(selection: Selection, floats: FloatFormat): Allocation {
  const { body, reads, symbols } = selection;
  const liveness = livenessOf(body, reads);
  const { statements, intervals } = liveness;
  const registers = new Map<Temp, number>();
  const busy = new Uint16Array(MOMENTS * statements.length);
  const reserve = (from: number, to: number, mask: number): void => {
    for (let at = from; at <= to; at++) busy[at] |= mask;
  };
  statements.forEach((statement, at) => {
    busy[MOMENTS * at + 1] = clobbersOf(statement, floats);
    if (usesAccumulator(statement) && !startsFromInteger(statement)) busy[MOMENTS * at] = ACCUMULATOR;
  });

  // Other paths may meet this one after the last statement of a list.
  const lasts = new Set(statements.flatMap((statement) => bodiesOf(statement).map((list) => list.at(-1))));
  for (const interval of intervals.values()) {
    if (interval.temp.type !== 'float' || !staysInAccumulator(interval, statements, selection, floats))
      continue;
    if (statements.slice(interval.start, interval.end).some((statement) => lasts.has(statement))) continue;
    registers.set(interval.temp, 0);
    reserve(MOMENTS * interval.start + 2, MOMENTS * interval.end, ACCUMULATOR);
  }

  const lifetimes = lifetimesOf(body, liveness, reads, (temp) => registers.has(temp));
  const neighbours = neighboursOf(statements);
  const floatsBefore = [0];
  statements.forEach((s, at) =>
    floatsBefore.push(floatsBefore[at] + Number(clobbersOf(s, floats) === floats.clobbers)),
  );
  /** How much a running count, by statement, grows during a lifetime. */
  const growthOver = ({ spans }: Lifetime, before: (at: number) => number): number =>
    spans.reduce(
      (sum, [from, to]) => sum + before(Math.floor(to / MOMENTS)) - before(Math.floor(from / MOMENTS)),
      0,
    );
  const densest = lifetimes
    .filter(({ temps }) => temps[0].type === 'int')
    .map((lifetime) => ({ lifetime, density: lifetime.weight / (growthOver(lifetime, (at) => at) + 2) }))
    .sort((a, b) => b.density - a.density);

  for (const { lifetime } of densest) {
    const { temps, spans, weight } = lifetime;
    const symbolic = symbols.has(temps[0]);
    if (symbolic && (intervals.get(temps[0])?.reads ?? 0) < 2) continue;
    let taken = selection.base ? 1 << BASE : 0;
    for (const [from, to] of spans)
      for (let at = from; at <= to && taken !== EVERYTHING; at++) taken |= busy[at];
    const hints = temps
      .flatMap((temp) => neighbours.get(temp) ?? [])
      .map((other) => registers.get(other) ?? -1)
      .filter((number) => LOW.includes(number));
    // A low register saves a cycle at each use, and as a cursor about one at each float operation.
    const prefersHigh = growthOver(lifetime, (at) => floatsBefore[at]) > 2 * weight;
    const order = symbolic
      ? [...hints, ...LOW]
      : prefersHigh
        ? [...HIGH, ...LOW]
        : [...hints, ...LOW, ...HIGH];
    const register = order.find((number) => !(taken & (1 << number)));
    if (register === undefined) continue;
    for (const temp of temps) registers.set(temp, register);
    for (const [from, to] of spans) reserve(from, to, 1 << register);
  }

  const during = (at: number): number => busy[MOMENTS * at] | busy[MOMENTS * at + 1] | busy[MOMENTS * at + 2];
  return {
    registers,
    ...packFrame(lifetimes.filter(({ temps: [temp] }) => !registers.has(temp) && !symbols.has(temp))),
    taken: new Map(statements.map((s, at) => [s, during(at)])),
    kept: new Map(statements.map((s, at) => [s, busy[MOMENTS * at + 2]])),
    unread: new Set([...intervals.values()].filter(({ reads }) => reads === 0).map(({ temp }) => temp)),
  };
}

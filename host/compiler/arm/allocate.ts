// Gives each temporary a home. r2 and r3 are never given out: they are the code generator's scratch.
import { bodiesOf, Temp, type Statement } from '../ir.js';
import { livenessOf, packIntervals, type Interval } from '../passes/liveness.js';
import type { Selection } from './select.js';
import type { FloatFormat } from './soft-float.js';

export interface Allocation {
  readonly registers: Map<Temp, number>;
  /** Byte offsets in the frame. */
  readonly slots: Map<Temp, number>;
  readonly frameBytes: number;
  /** The registers that are in use at some moment of each statement, as a mask. */
  readonly taken: Map<Statement, number>;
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
  if (['call', 'gains', 'kernel'].includes(statement.kind)) return EVERYTHING;
  if (statement.kind === 'dot') return DOT_CLOBBERS;
  if (!usesAccumulator(statement)) return 0;
  return ['move', 'load', 'store', 'inline'].includes(statement.kind) ? ACCUMULATOR : floats.clobbers;
}

/** Whether the next statement to use the accumulator can take this float from there, and nothing else needs it. */
function staysInAccumulator(
  { temp, start, end, reads, definitions }: Interval,
  statements: Statement[],
  selection: Selection,
): boolean {
  if (reads !== 1 || definitions !== 1) return false;
  const straight = (s: Statement): boolean =>
    !usesAccumulator(s) && !['if', 'block', 'jump'].includes(s.kind);
  const user = statements[end];
  if (statements[start].kind === 'move' || !statements.slice(start + 1, end).every(straight)) return false;
  if ('condition' in user) return (user.condition.a === 0 ? user.condition.b : user.condition.a) === temp;
  return (
    ('a' in user && user.a === temp) ||
    (user.kind === 'compute' && user.b === temp && !selection.factors.has(user))
  );
}

export function allocate(selection: Selection, floats: FloatFormat): Allocation {
  const { statements, intervals } = livenessOf(selection.body, selection.reads);
  const registers = new Map<Temp, number>();
  // Three moments a statement: it reads, it clobbers, it writes.
  const busy = new Uint16Array(3 * statements.length);
  const reserve = (from: number, to: number, mask: number): void => {
    for (let at = from; at <= to; at++) busy[at] |= mask;
  };
  statements.forEach((statement, at) => {
    busy[3 * at + 1] = clobbersOf(statement, floats);
    if (usesAccumulator(statement) && !startsFromInteger(statement)) busy[3 * at] = ACCUMULATOR;
  });

  // Other paths may meet this one after the last statement of a list.
  const lasts = new Set(statements.flatMap((statement) => bodiesOf(statement).map((list) => list.at(-1))));
  const all = [...intervals.values()];
  for (const interval of all) {
    if (interval.temp.type !== 'float' || !staysInAccumulator(interval, statements, selection)) continue;
    if (statements.slice(interval.start, interval.end).some((statement) => lasts.has(statement))) continue;
    registers.set(interval.temp, 0);
    reserve(3 * interval.start + 2, 3 * interval.end, ACCUMULATOR);
  }

  const related = new Map<Temp, Temp[]>();
  for (const statement of statements) {
    if (!('to' in statement && 'a' in statement && statement.a instanceof Temp)) continue;
    related.set(statement.to, [...(related.get(statement.to) ?? []), statement.a]);
    related.set(statement.a, [...(related.get(statement.a) ?? []), statement.to]);
  }

  const floatsBefore = [0];
  statements.forEach((s, at) =>
    floatsBefore.push(floatsBefore[at] + Number(clobbersOf(s, floats) === floats.clobbers)),
  );

  const density = ({ weight, start, end }: Interval): number => weight / (end - start + 2);
  for (const { temp, start, end, reads, weight } of all
    .filter(({ temp }) => temp.type === 'int')
    .sort((a, b) => density(b) - density(a))) {
    const symbolic = selection.symbols.has(temp);
    if (symbolic && reads < 2) continue;
    // Live at a jump, it is live through the jump; at any other last statement, only until that has read it.
    const last = Math.max(
      3 * start + 2,
      3 * end +
        (statements[end].kind === 'jump' || ('to' in statements[end] && statements[end].to === temp) ? 2 : 0),
    );
    let taken = 0;
    for (let at = 3 * start + 2; at <= last && taken !== EVERYTHING; at++) taken |= busy[at];
    const hints = (related.get(temp) ?? [])
      .map((other) => registers.get(other) ?? -1)
      .filter((number) => LOW.includes(number));
    // A low register saves a cycle at each use, and as a cursor about one at each float operation.
    const spare = floatsBefore[end] - floatsBefore[start] > 2 * weight;
    const order = symbolic ? [...hints, ...LOW] : spare ? [...HIGH, ...LOW] : [...hints, ...LOW, ...HIGH];
    const register = order.find((number) => !(taken & (1 << number)));
    if (register === undefined) continue;
    registers.set(temp, register);
    reserve(3 * start + 2, last, 1 << register);
  }

  const homeless = all.filter(({ temp }) => !registers.has(temp) && !selection.symbols.has(temp));
  const slots = new Map<Temp, number>();
  let frameBytes = 0;
  for (const [type, size] of [
    ['int', 4],
    ['float', 8],
  ] as const) {
    const start = frameBytes;
    for (const [temp, slot] of packIntervals(homeless.filter((interval) => interval.temp.type === type))) {
      slots.set(temp, start + size * slot);
      frameBytes = Math.max(frameBytes, start + size * (slot + 1));
    }
  }
  return {
    registers,
    slots,
    frameBytes,
    taken: new Map(statements.map((s, at) => [s, busy[3 * at] | busy[3 * at + 1] | busy[3 * at + 2]])),
    unread: new Set(all.filter(({ reads }) => reads === 0).map(({ temp }) => temp)),
  };
}

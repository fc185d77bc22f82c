// The tuned lowering of an integer dot product. r0 walks the first operand, and r1 the second up to r12.
import type { StatementOf } from '../ir.js';
import { NO_FLOATS, type Machine } from './machine.js';
import { CLEAR, GATHER, MULTIPLY, ROUND, sumOf } from './products.js';
import type { Address } from './select.js';

/** A product of no more terms than this, known beforehand, has no loop. */
const MOST_UNROLLED = 16;

export function emitDot(
  m: Machine,
  { to, a: count, places, most, paid }: StatementOf<'dot'>,
  label: string,
): void {
  places.forEach((place, i) => m.pointTo(`r${i}`, m.selection.addresses.get(place) as Address));
  const term = `ldm r0!, {r2}; ldm r1!, {r4}; ${MULTIPLY}; .paid ${paid}`;
  if (typeof count === 'number' && count <= MOST_UNROLLED) m.emit(sumOf(count, term));
  else
    m.emit(`lsls r2, ${m.low(count, 'r2')}, #2; ${CLEAR}; cmp r2, #0; beq ${label}_end; adds r2, r1; mov r12, r2
      .loop ${most < 2 ** 24 ? most - 1 : Infinity}; ${label}: ${term}; ${GATHER}; cmp r1, r12; bne ${label}
      mov r2, r8; mov r3, lr; ${ROUND}; ${label}_end:`);
  m.accumulator = NO_FLOATS;
  m.save(to, 'r3');
}

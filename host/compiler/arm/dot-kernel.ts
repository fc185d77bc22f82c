// The tuned lowering of an integer dot product. It gives the same bits as the plain body in shared/kernels/dot.ts.
// r0 walks the first operand, and r1 the second up to r12. lr sums the products of the high halves, and r8 the
// cross products. The allocator keeps those free by `DOT_CLOBBERS`.
import type { StatementOf } from '../ir.js';
import type { Machine } from './machine.js';
import type { Address } from './select.js';

/** A product of no more terms than this, known beforehand, has no loop. */
const MOST_UNROLLED = 16;

/** r4 into a rounded high half and, in r5, a signed low one. */
export const SPLIT = 'sxth r5, r4; subs r4, r5; asrs r4, r4, #16';
export const products = (gather: string): string =>
  `asrs r3, r2, #16; uxth r2, r2; muls r2, r4; muls r5, r3; muls r3, r4; adds r2, r5; asrs r2, r2, #10; ${gather} r8, r2; ${gather} lr, r3`;
/** Adds r2 times those halves to the sums. */
export const PRODUCTS = products('add');
export const CLEAR_SUMS = 'movs r2, #0; mov r8, r2; mov lr, r2';
export const sumsInto = (to: string, scratch: string): string =>
  `mov ${to}, r8; adds ${to}, #8; asrs ${to}, ${to}, #4; mov ${scratch}, lr; lsls ${scratch}, ${scratch}, #2; adds ${to}, ${scratch}`;

export function emitDot(
  m: Machine,
  { to, a: count, places, most, paid }: StatementOf<'dot'>,
  label: string,
): void {
  places.forEach((place, i) => m.pointTo(`r${i}`, m.selection.addresses.get(place) as Address));
  const term = (gather: string): string =>
    `ldm r0!, {r2}; ldm r1!, {r4}; ${SPLIT}; ${products(gather)}; .paid ${paid}`;
  if (typeof count === 'number' && count <= MOST_UNROLLED)
    for (let j = 0; j < count; j++) m.emit(term(j === 0 ? 'mov' : 'add'));
  else {
    m.emit(
      `lsls r2, ${m.low(count, 'r2')}, #2; adds r2, r1; mov r12, r2; ${CLEAR_SUMS}; cmp r1, r12; beq ${label}_end`,
    );
    m.emit(
      `.loop ${most < 2 ** 24 ? most - 1 : Infinity}; ${label}: ${term('add')}; cmp r1, r12; bne ${label}; ${label}_end:`,
    );
  }
  m.emit(sumsInto('r0', 'r1'));
  m.accumulator = undefined;
  m.save(to, 'r0');
}

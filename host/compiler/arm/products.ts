// The pieces of an integer dot product, with the bits of the plain body in shared/kernels/dot.ts.
// A term is x in r2 times y in r4. It gives the product of the high halves in r3 and the cross products in r2,
// which lr and r8 sum. A far jump costs lr, so no branch within a sum goes far.

/** y as a rounded high half in r4 and a signed low one in r5. */
const SPLIT = 'sxth r5, r4; subs r4, r5; asrs r4, r4, #16';
export const MULTIPLY = `${SPLIT}; asrs r3, r2, #16; uxth r2, r2; muls r2, r4; muls r5, r3; muls r3, r4; adds r2, r5; asrs r2, r2, #10`;

/**
 * For a y that serves many times. r5 becomes its low half less 2^16 times the high one, which cancels what the
 * high half of x adds to a cross product: so x need not be split.
 */
export const PREPARE = 'sxth r5, r4; subs r4, r5; subs r5, r4; asrs r4, r4, #16';
export const MULTIPLY_PREPARED =
  'asrs r3, r2, #16; muls r2, r4; muls r5, r3; muls r3, r4; adds r2, r5; asrs r2, r2, #10';

export const CLEAR = 'movs r3, #0; mov r8, r3; mov lr, r3';
export const GATHER = 'add r8, r2; add lr, r3';
/** From the two sums in r2 and r3 to the result in r3. The last bit shifted out rounds it. */
export const ROUND = 'lsls r3, r3, #2; asrs r2, r2, #4; adcs r3, r2';
/** In place of `GATHER` for the last term. */
const FINISH = `add r2, r8; add r3, lr; ${ROUND}`;

/** r3 becomes the sum of `count` terms. */
export function sumOf(count: number, term: string): string {
  if (count <= 1) return count === 0 ? 'movs r3, #0' : `${term}; ${ROUND}`;
  return `${term}; mov r8, r2; mov lr, r3\n${`${term}; ${GATHER}\n`.repeat(count - 2)}${term}; ${FINISH}`;
}

/** The last terms of a long sum are written out, and those before them loop in blocks. */
const WRITTEN_OUT = 20;
const BLOCK = 4;

export interface OpenSum {
  /** The most terms, and the code of each. */
  readonly most: number;
  readonly term: string;
  /** The table of ways in, by the number of terms, and the register that holds the chosen one. */
  readonly table: string;
  readonly entry: string;
  /** Code that sets Z if so many terms remain. It may use r2 to r5. */
  hasLeft(count: number): string;
}

/** The same for a count that is known at run time, by a jump into the middle of the terms. */
export function sumUpTo({ most, term, table, entry, hasLeft }: OpenSum): string {
  const straight = most < WRITTEN_OUT + 2 * BLOCK ? most : WRITTEN_OUT + BLOCK - 1;
  const ways = Array.from({ length: most + 1 }, (_, count) =>
    count <= straight ? `${table}_${count}` : `${table}_odd${(count - WRITTEN_OUT) % BLOCK}`,
  );
  const downFrom = (count: number, text: (left: number) => string): string =>
    Array.from({ length: count }, (_, done) => text(count - done)).join('\n');
  const blocks = `${downFrom(BLOCK - 1, (left) => `${table}_odd${left}: ${term}; ${GATHER}`)}
    ${table}_odd0: .loop ${Math.floor((most - WRITTEN_OUT) / BLOCK) - 1}
    ${table}_block: ${downFrom(BLOCK, () => `${term}; ${GATHER}`)}
    ${hasLeft(WRITTEN_OUT)}; bne ${table}_block; b ${table}_${WRITTEN_OUT}; .pool`;
  return `${CLEAR}; mov pc, ${entry}; .cases ${table}, ${ways.join(', ')}; .pool
    ${most > straight ? blocks : ''}
    ${downFrom(straight, (left) => `${table}_${left}: ${term}; ${left === 1 ? FINISH : GATHER}`)}
    ${table}_0:`;
}

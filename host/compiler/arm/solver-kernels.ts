// Tuned lowerings of shared/kernels/triangular.ts and gaps.ts. Each gives the same bits as its plain body.
// The run-time arguments arrive in r0 to r3, the result leaves in r0, and every register is free.
import { Gap, Level, Tally } from '../../../shared/kernels/gaps.js';
import { Tail } from '../../../shared/kernels/triangular.js';
import type { StatementOf } from '../ir.js';
import { NO_FLOATS, type Machine } from './machine.js';
import { MULTIPLY, MULTIPLY_PREPARED, PREPARE, sumOf, sumUpTo } from './products.js';

/** `at` has the address of each array and `of` each number, by name. Labels start with `l`. */
type Lowering = (at: Record<string, string>, of: Record<string, number>, l: string) => string;

/** r3 = r2 over the pivot whose inverse is r4, shifted left by r5. */
const DIVIDE = `
  lsls r2, r5; asrs r3, r4, #16; uxth r4, r4; sxth r5, r2; subs r2, r5; asrs r2, r2, #16
  muls r4, r2; muls r5, r3; muls r3, r2; adds r4, r5; lsls r3, r3, #2; asrs r4, r4, #14; adcs r3, r4`;

const constant = (register: string, value: number): string =>
  value < 256 ? `movs ${register}, #${value}` : `ldr ${register}, =${value}`;
/** Adds to or compares with a constant, through r2 if it is large. */
const withConstant = (op: string, register: string, value: number): string =>
  value < 256 ? `${op} ${register}, #${value}` : `ldr r2, =${value}; ${op} ${register}, r2`;

/** r0 walks L, and r1 walks x from r9 to the row's own element. r6 walks the ways into the sum, up to r7. */
const forward: Lowering = (at, { most, rowWork, termWork }, l) => {
  const sum = sumUpTo({
    most: most - 1,
    term: `ldm r0!, {r2}; ldm r1!, {r4}; ${MULTIPLY}; .paid ${termWork}`,
    table: `${l}_sum`,
    entry: 'r4',
    hasLeft: (count) => `subs r2, r6, r1; add r2, r9; ldr r3, =${l}_sum+${4 * (count + 1)}; cmp r2, r3`,
  });
  return `
  lsls r0, r0, #2; ldr r3, =${at.x}; adds r3, r0; mov r9, r3
  ldr r3, =${l}_sum; lsls r1, r1, #2; adds r6, r3, r1; lsls r2, r2, #2; adds r7, r3, r2
  ldr r0, =${at.starts}; ldr r0, [r0, r1]; lsls r0, r0, #2; ldr r1, =${at.entries}; adds r0, r1
.loop ${most - 1}; ${l}_row: .paid ${rowWork}; mov r1, r9; ldm r6!, {r4}
  ${sum}
  ldr r2, [r1]; subs r2, r3; ldm r0!, {r3, r4, r5}; cmp r2, r3; ble ${l}_low; movs r2, r3
${l}_low: cmn r2, r3; bge ${l}_divide; negs r2, r3
${l}_divide: ${DIVIDE}; str r3, [r1]; cmp r6, r7; blo ${l}_row`;
};

/**
 * r7 is 4 j, and row j has its pivot at r12 and its way into the sum at r10 - r7. r0 walks down column j in steps
 * of r6, and r1 walks mu, which is at r11. r9 is the multipliers' exponent.
 */
const backward: Lowering = (at, { most, columnWork, termWork }, l) => {
  const sum = sumUpTo({
    most: most - 1,
    term: `adds r0, r6; adds r6, #4; ldr r2, [r0]; ldm r1!, {r4}; ${MULTIPLY}; .paid ${termWork}`,
    table: `${l}_sum`,
    entry: 'r4',
    hasLeft: (count) =>
      `mov r2, r10; subs r2, r1; add r2, r11; ldr r3, =${l}_sum+${4 * (count - 1)}; cmp r2, r3`,
  });
  return `
  subs r7, r0, r1; ble ${l}_end; subs r7, #1; lsls r7, r7, #2; mov r9, r2
  lsls r0, r0, #2; ldr r1, =${l}_sum-4; adds r0, r1; mov r10, r0; ldr r1, =${at.multipliers}; mov r11, r1
  ldr r0, =${at.starts}; ldr r0, [r0, r7]; lsls r0, r0, #2; adds r0, r7; ldr r1, =${at.entries}; adds r0, r1
.loop ${most - 1}; ${l}_row: .paid ${columnWork}; mov r12, r0; movs r6, #${4 * Tail.length}; adds r6, r7
  adds r1, r7, #4; add r1, r11; mov r4, r10; subs r4, r7; ldr r4, [r4]
  ${sum}
  ldr r2, =${at.coordinates}; ldr r2, [r2, r7]; mov r4, r9; asrs r2, r4; subs r6, r2, r3
  mov r0, r12; ldm r0!, {r3, r4, r5}; cmp r6, r3; bgt ${l}_full; cmn r6, r3; blt ${l}_full
  movs r2, r6; ${DIVIDE}; ldr r1, =${at.totals}; ldm r1!, {r2, r5}; adds r4, r3, #0; bpl ${l}_size
  lsrs r4, r3, #31; lsls r4, r4, #31; orrs r5, r4; negs r4, r3
${l}_size: orrs r5, r4; lsrs r4, r4, #1; adds r2, r4; ldr r4, =${2 ** 30}; cmp r2, r4; bhi ${l}_full
  subs r1, #8; stm r1!, {r2, r5}; mov r1, r11; str r3, [r1, r7]
  subs r0, r7; subs r0, #${8 * Tail.length}; subs r7, #4; bpl ${l}_row
  b ${l}_count
${l}_full: mov r1, r11; str r6, [r1, r7]
${l}_count: ldr r1, =${l}_sum; adds r1, r7; mov r0, r10; subs r0, r1; asrs r0, r0, #2
${l}_end:`;
};

/** The parameters are prepared once, into `halves`. r0 walks the gains, r6 the limits and r7 the records. */
const gaps: Lowering = (at, { count, width, terms }, l) => `
  ldr r0, =${at.parameters}; ldr r1, =${at.halves}; mov r10, r1
  ${`ldm r0!, {r4}; ${PREPARE}; stm r1!, {r4, r5}\n`.repeat(terms)}
  ldr r0, =${at.gains}; ldr r6, =${at.rests}; ldr r7, =${at.gaps}; ldr r2, =${at.rests}+${8 * count}; mov r9, r2
  ldr r2, =0x7fffffff; mov r11, r2
.loop ${count - 1}; ${l}_row: mov r1, r10
  ${sumOf(terms, `ldm r0!, {r2}; ldm r1!, {r4, r5}; ${MULTIPLY_PREPARED}`)}
  ${withConstant('adds', 'r0', 4 * (width - terms))}
  ldm r6!, {r4, r5}; subs r4, r3; subs r3, r5, r3; negs r2, r4; cmp r3, r2; bge ${l}_room; movs r2, r3
${l}_room: stm r7!, {r2, r3, r4}; adds r7, #${4 * (Gap.length - 3)}; cmp r2, r11; bge ${l}_next; mov r11, r2
${l}_next: cmp r6, r9; bne ${l}_row
  mov r0, r11`;

/**
 * `work` is first given each member's row of the matrix, which is also its column, and its prepared value. r0 walks
 * the list up to r9, and r6 is 4 times the row. r10 is the reach, r11 the records and r12 the way into the sum.
 * r7 counts the rows worked out, and in its upper half the broken ones. The stack has the end of `work`, the
 * exponent and the base.
 */
const breaches: Lowering = (at, of, l) => {
  const sum = sumUpTo({
    most: of.most,
    term: `ldm r1!, {r2, r4, r5}; ldr r2, [r2, r6]; ${MULTIPLY_PREPARED}; .paid ${of.termWork}`,
    table: `${l}_sum`,
    entry: 'r12',
    hasLeft: (count) => `ldr r2, [sp]; subs r2, r1; cmp r2, #${12 * count}`,
  });
  const count = `ldr r1, =${at.tally}; uxth r2, r7; str r2, [r1, #${4 * Tally.evaluated}]
    lsrs r2, r7, #16; str r2, [r1, #${4 * Tally.broken}]`;
  return `
  ldr r4, =${at.levels}; ldr r5, [r4, #${4 * Level.base}]; push {r2, r3, r5}
  ldr r4, [r4, #${4 * Level.reach}]; asrs r4, r5; mov r10, r4
  lsls r0, r0, #2; ldr r4, =${at.list}; adds r0, r4; lsls r1, r1, #2; adds r1, r0; mov r9, r1
  lsls r6, r2, #2; ldr r4, =${l}_sum; ldr r4, [r4, r6]; mov r12, r4; beq ${l}_ready
  ldr r1, =${at.work}; ldr r2, =${at.matrix}; mov r8, r2; ldr r3, =${at.values}; adds r6, r3; mov r11, r6
  ldr r6, =${at.members}; ldr r7, =${at.flips}
.loop ${of.most - 1}; ${l}_member: .paid ${of.memberWork}
  ldm r6!, {r2}; ${constant('r4', 4 * of.width)}; muls r2, r4; add r2, r8
  ldm r7!, {r5}; ldm r3!, {r4}; eors r4, r5; subs r4, r5; ${PREPARE}; stm r1!, {r2, r4, r5}; cmp r3, r11; bne ${l}_member
  str r1, [sp]
${l}_ready: ldr r2, =${at.gaps}; mov r11, r2; movs r7, #0; cmp r0, r9; beq ${l}_none
.loop ${of.width - 1}; ${l}_row: .paid ${of.listWork}; ldm r0!, {r6}; lsls r1, r6, #${Math.log2(4 * Gap.length)}; add r1, r11
  ldr r2, [r1, #${4 * Gap.room}]; ldr r3, [r1, #${4 * Gap.exponent}]; mov r4, r10; asrs r4, r3; cmp r2, r4; ble ${l}_near
  cmp r0, r9; bne ${l}_row
${l}_none: b ${l}_end
${l}_near: .paid ${of.rowWork}; adds r7, #1; lsls r6, r6, #2; ldr r1, =${at.work}
  ${sum}
  ldr r2, [sp, #4]; lsls r3, r2; ${withConstant('cmp', 'r6', 4 * of.kept)}; bhs ${l}_against
  ldr r2, =${at.changes}; str r3, [r2, r6]
${l}_against: lsls r1, r6, #${Math.log2(Gap.length)}; add r1, r11; ldm r1, {r1, r2, r4, r5}
  ldr r1, [sp, #8]; adds r5, r1; asrs r3, r5; subs r1, r3, r2; bgt ${l}_above; subs r1, r4, r3; bgt ${l}_below
  cmp r0, r9; beq ${l}_end; b ${l}_row
${l}_above: movs r3, #0; mvns r3, r3; b ${l}_breach
${l}_below: movs r3, #0
${l}_breach: ldr r2, =${at.levels}; ldr r4, [r2, #${4 * Level.tolerance}]; asrs r4, r5; cmp r1, r4; ble ${l}_next
  .paid ${of.brokenWork}; mov r8, r3; ldr r2, =0x10000; adds r7, r2
  ${withConstant('cmp', 'r6', 4 * of.kept)}; blo ${l}_size
  ldr r2, =${at.tally}; ldr r4, [r2, #${4 * Tally.end}]; adds r4, #1; str r4, [r2, #${4 * Tally.end}]
  lsls r4, r4, #2; ldr r2, =${at.list}-4; lsrs r3, r6, #2; str r3, [r2, r4]
${l}_size: ldr r4, =${2 ** 30}; movs r3, r4; asrs r3, r5; cmp r1, r3; bgt ${l}_score; movs r4, r1; lsls r4, r5
${l}_score: ldr r3, =${at.weights}; ldr r3, [r3, r6]; asrs r2, r4, #15; adds r2, #1; muls r3, r2
  ldr r5, =${at.levels}; ldr r2, [r5, #${4 * Level.score}]; cmp r3, r2; ble ${l}_next
  str r3, [r5, #${4 * Level.score}]; str r4, [r5, #${4 * Level.breach}]
  ldr r1, =${at.tally}; lsrs r6, r6, #2; str r6, [r1, #${4 * Tally.row}]; mov r2, r8; str r2, [r1, #${4 * Tally.flip}]
${l}_next: cmp r0, r9; bne ${l}_row
${l}_end: add sp, #12; ${of.rowWork > 0 ? count : ''}`;
};

const LOWERINGS: Record<string, Lowering> = { forward, backward, gaps, breaches };

/** Returns the kernel's code, which is to take the place of the call of `label` once the procedure has been tidied. */
export function emitKernel(
  m: Machine,
  { name, to, args, names, places, constants }: StatementOf<'kernel'>,
  label: string,
): string {
  args.forEach((argument, i) => m.loadInto(`r${i}`, argument));
  const addresses = places.map((place, i) => [names[i], m.selection.addresses.get(place) as string]);
  m.emit(`bl ${label}`);
  m.accumulator = NO_FLOATS;
  m.save(to, 'r0');
  return LOWERINGS[name](Object.fromEntries(addresses), constants, label);
}

// Tuned lowerings of shared/kernels/triangular.ts and gaps.ts. Each gives the same bits as its plain body.
// The run-time arguments arrive in r0 to r3, the result leaves in r0, and every register is free.
// As in the dot product, lr sums the products of the high halves and r8 the cross products.
import { Gap, Level, Tally } from '../../../shared/kernels/gaps.js';
import { Tail } from '../../../shared/kernels/triangular.js';
import type { StatementOf } from '../ir.js';
import { CLEAR_SUMS, products, PRODUCTS, SPLIT, sumsInto } from './dot-kernel.js';
import type { Machine } from './machine.js';

/** `at` has the address of each array and `of` each number, by name. Labels start with `l`. */
type Lowering = (at: Record<string, string>, of: Record<string, number>, l: string) => string;

/** r3 = r2 over the pivot whose inverse is r4, shifted left by r5. */
const DIVIDE = `
  lsls r2, r5; asrs r3, r4, #16; uxth r4, r4; sxth r5, r2; subs r2, r5; asrs r2, r2, #16
  muls r4, r2; muls r5, r3; muls r3, r2; adds r4, r5; lsls r3, r3, #2; asrs r4, r4, #14; adcs r3, r4`;

/** r0 walks L, and r1 walks x from r6 up to r7, the row's own element; r9 is the end of x. */
const forward: Lowering = (at, { most, rowWork, termWork }, l) => `
  cmp r1, r2; blt ${l}_start; b ${l}_end
${l}_start: lsls r0, r0, #2; ldr r6, =${at.x}; adds r6, r0; lsls r1, r1, #2; adds r7, r6, r1
  lsls r2, r2, #2; adds r2, r6; mov r9, r2
  ldr r0, =${at.starts}; ldr r0, [r0, r1]; lsls r0, r0, #2; ldr r1, =${at.entries}; adds r0, r1
.loop ${most - 1}; ${l}_row: .paid ${rowWork}; ldr r2, [r7]; cmp r6, r7; beq ${l}_rest
  movs r1, r6; ${CLEAR_SUMS}
.loop ${most - 1}; ${l}_term: ldm r0!, {r2}; ldm r1!, {r4}; ${SPLIT}; ${PRODUCTS}; .paid ${termWork}
  cmp r1, r7; bne ${l}_term
  ${sumsInto('r3', 'r4')}; ldr r2, [r7]; subs r2, r3
${l}_rest: ldm r0!, {r3, r4, r5}; cmp r2, r3; ble ${l}_low; movs r2, r3
${l}_low: cmn r2, r3; bge ${l}_divide; negs r2, r3
${l}_divide: ${DIVIDE}; stm r7!, {r3}; cmp r7, r9; bne ${l}_row
${l}_end:`;

/**
 * Row j has its pivot at r7 and its multiplier at r9; r10 is 4 j. r0 walks down column j in steps of r6, and r1
 * walks mu up to r12. r11 is the multipliers' exponent.
 */
const backward: Lowering = (at, { most, columnWork, termWork }, l) => `
  mov r11, r2; ldr r4, =${at.multipliers}; lsls r2, r0, #2; adds r2, r4; mov r12, r2
  subs r0, r1; bgt ${l}_start; b ${l}_end
${l}_start: subs r0, #1; lsls r0, r0, #2; mov r10, r0; adds r4, r0; mov r9, r4
  ldr r7, =${at.starts}; ldr r7, [r7, r0]; lsls r7, r7, #2; adds r7, r0; ldr r1, =${at.entries}; adds r7, r1
.loop ${most - 1}; ${l}_row: .paid ${columnWork}; movs r3, #0; mov r1, r9; adds r1, #4; cmp r1, r12; beq ${l}_rest
  movs r0, r7; mov r6, r10; adds r6, #${4 * Tail.length}; ${CLEAR_SUMS}
.loop ${most - 1}; ${l}_term: adds r0, r6; adds r6, #4; ldr r2, [r0]; ldm r1!, {r4}; ${SPLIT}; ${PRODUCTS}; .paid ${termWork}
  cmp r1, r12; bne ${l}_term
  ${sumsInto('r3', 'r4')}
${l}_rest: mov r6, r10; ldr r2, =${at.coordinates}; ldr r2, [r2, r6]; mov r4, r11; asrs r2, r4; subs r2, r3
  mov r0, r9; str r2, [r0]; movs r1, r7; ldm r1!, {r3, r4, r5}
  cmp r2, r3; bgt ${l}_full; cmn r2, r3; blt ${l}_full
  ${DIVIDE}; ldr r1, =${at.totals}; ldr r2, [r1]; adds r4, r3, #0; bpl ${l}_size; negs r4, r4
${l}_size: lsrs r5, r4, #1; adds r2, r5; movs r5, #1; lsls r5, r5, #30; cmp r2, r5; bhi ${l}_full
  str r2, [r1]; str r3, [r0]; lsrs r3, r3, #31; lsls r3, r3, #31; orrs r3, r4; ldr r2, [r1, #4]; orrs r2, r3; str r2, [r1, #4]
  subs r0, #4; mov r9, r0; subs r7, r6; subs r7, #${4 * Tail.length}; subs r6, #4; mov r10, r6; bpl ${l}_row
${l}_full: mov r0, r12; mov r1, r9; subs r0, r1; subs r0, #4; asrs r0, r0, #2; b ${l}_done
${l}_end: adds r0, r1
${l}_done:`;

/** The parameters are split once, into `halves`. r0 walks the gains, r6 the limits and r7 the records. */
const gaps: Lowering = (at, { count, width, terms }, l) => {
  const term = `ldm r0!, {r2}; ldm r1!, {r4, r5}`;
  const sum = Array.from({ length: terms }, (_, j) => `${term}; ${products(j === 0 ? 'mov' : 'add')}`);
  return `
  ldr r0, =${at.parameters}; ldr r1, =${at.halves}; mov r10, r1
  ${`ldm r0!, {r4}; ${SPLIT}; stm r1!, {r4, r5}\n`.repeat(terms)}
  ldr r0, =${at.gains}; ldr r6, =${at.rests}; ldr r7, =${at.gaps}; ldr r2, =${at.rests}+${8 * count}; mov r9, r2
  ldr r2, =0x7fffffff; mov r11, r2; ldr r2, =${4 * (width - terms)}; mov r12, r2
.loop ${count - 1}; ${l}_row: mov r1, r10
  ${terms > 0 ? `${sum.join('\n')}; ${sumsInto('r2', 'r3')}` : 'movs r2, #0'}; add r0, r12
  ldm r6!, {r4, r5}; subs r3, r5, r2; subs r4, r2; negs r2, r4; cmp r3, r2; bge ${l}_room; movs r2, r3
${l}_room: stm r7!, {r2, r3, r4}; adds r7, #${4 * (Gap.length - 3)}; cmp r2, r11; bge ${l}_next; mov r11, r2
${l}_next: cmp r6, r9; bne ${l}_row
  mov r0, r11`;
};

/**
 * The vector is first written to `work`, up to r12, as each member's offset and two halves. r0 walks the list up
 * to r9, r7 is the row's record and r6 its row of the matrix. r10 is the reach and r11 the records. The stack has
 * the multipliers' exponent and the base.
 */
const breaches: Lowering = (at, of, l) => `
  ldr r4, =${at.levels}; ldr r5, [r4, #${4 * Level.base}]; push {r3, r5}; ldr r4, [r4, #${4 * Level.reach}]; mov r10, r4
  lsls r0, r0, #2; ldr r4, =${at.list}; adds r0, r4; lsls r1, r1, #2; adds r1, r0; mov r9, r1
  ldr r1, =${at.work}; movs r7, #0; lsls r6, r2, #2; beq ${l}_split
  ldr r3, =${at.values}
.loop ${of.most - 1}; ${l}_member: .paid ${of.memberWork}; ldr r2, =${at.members}; ldr r2, [r2, r7]; lsls r2, r2, #2
  ldr r5, =${at.flips}; ldr r5, [r5, r7]; ldm r3!, {r4}; eors r4, r5; subs r4, r5; ${SPLIT}
  stm r1!, {r2, r4, r5}; adds r7, #4; cmp r7, r6; bne ${l}_member
${l}_split: mov r12, r1; ldr r2, =${at.gaps}; mov r11, r2
  cmp r0, r9; bne ${l}_row; b ${l}_end
.loop ${of.width - 1}; ${l}_row: .paid ${of.listWork}; ldm r0!, {r6}; lsls r7, r6, #${Math.log2(4 * Gap.length)}; add r7, r11
  ldr r3, [r7, #${4 * Gap.exponent}]; ldr r4, [sp, #4]; adds r3, r4; mov r4, r10; asrs r4, r3
  ldr r2, [r7, #${4 * Gap.room}]; cmp r2, r4; bgt ${l}_next
  .paid ${of.rowWork}; ldr r2, =${4 * of.width}; muls r6, r2; ldr r2, =${at.matrix}; adds r6, r2
  ldr r1, =${at.work}; ${CLEAR_SUMS}; cmp r1, r12; beq ${l}_sum
.loop ${of.most - 1}; ${l}_term: ldm r1!, {r2, r4, r5}; ldr r2, [r6, r2]; ${PRODUCTS}; .paid ${of.termWork}
  cmp r1, r12; bne ${l}_term
${l}_sum: ${sumsInto('r2', 'r3')}; ldr r3, [sp]; lsls r2, r3
  ldr r1, =${at.tally}; ldr r3, [r1, #${4 * Tally.evaluated}]; adds r3, #${Number(of.rowWork > 0)}; str r3, [r1, #${4 * Tally.evaluated}]
  subs r6, r0, #4; ldr r6, [r6]; cmp r6, #${of.kept}; bge ${l}_against; ldr r3, =${at.changes}; lsls r4, r6, #2; str r2, [r3, r4]
${l}_against: adds r7, #${4 * Gap.above}; ldm r7, {r3, r4, r7}; ldr r5, [sp, #4]; adds r7, r5; asrs r2, r7
  subs r3, r2, r3; mov lr, r3; bgt ${l}_breach; subs r3, r4, r2
${l}_breach: ldr r5, =${at.levels}; ldr r4, [r5, #${4 * Level.tolerance}]; asrs r4, r7; cmp r3, r4; ble ${l}_next
  .paid ${of.brokenWork}; ldr r2, [r1, #${4 * Tally.broken}]; adds r2, #${Number(of.rowWork > 0)}; str r2, [r1, #${4 * Tally.broken}]
  cmp r6, #${of.kept}; blt ${l}_size
  ldr r2, [r1, #${4 * Tally.end}]; adds r4, r2, #1; str r4, [r1, #${4 * Tally.end}]; lsls r2, r2, #2; ldr r4, =${at.list}; str r6, [r4, r2]
${l}_size: movs r2, #1; lsls r2, r2, #30; movs r4, r2; asrs r4, r7; cmp r3, r4; bgt ${l}_score; movs r2, r3; lsls r2, r7
${l}_score: ldr r3, =${at.weights}; lsls r4, r6, #2; ldr r3, [r3, r4]; asrs r4, r2, #15; adds r4, #1; muls r3, r4
  ldr r4, [r5, #${4 * Level.score}]; cmp r3, r4; ble ${l}_next
  str r3, [r5, #${4 * Level.score}]; str r2, [r5, #${4 * Level.breach}]; str r6, [r1, #${4 * Tally.row}]
  mov r2, lr; negs r2, r2; asrs r2, r2, #31; str r2, [r1, #${4 * Tally.flip}]
${l}_next: cmp r0, r9; bne ${l}_row
${l}_end: add sp, #8`;

const LOWERINGS: Record<string, Lowering> = { forward, backward, gaps, breaches };

export function emitKernel(
  m: Machine,
  { name, to, args, names, places, constants }: StatementOf<'kernel'>,
  label: string,
): void {
  args.forEach((argument, i) => m.loadInto(`r${i}`, argument));
  const addresses = places.map((place, i) => [names[i], m.selection.addresses.get(place) as string]);
  m.emit(LOWERINGS[name](Object.fromEntries(addresses), constants, label));
  m.accumulator = undefined;
  m.save(to, 'r0');
}

import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { assemble } from '../../host/compiler/arm/assembler.js';
import { boundsOf } from '../../host/compiler/arm/bound.js';
import { CONDITIONS } from '../../host/compiler/arm/encode.js';
import { needs, random } from '../support/environment.js';

function binutils(source) {
  const cwd = mkdtempSync(join(tmpdir(), 'loopsmith-as-'));
  try {
    writeFileSync(join(cwd, 'a.s'), `.syntax unified\n.thumb\n${source}\n`);
    execFileSync('arm-none-eabi-as', ['-mcpu=cortex-m0plus', 'a.s', '-o', 'a.o'], { cwd });
    execFileSync('arm-none-eabi-objcopy', ['-O', 'binary', 'a.o', 'a.bin'], { cwd });
    return new Uint8Array(readFileSync(join(cwd, 'a.bin')));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

function everyForm(rng, n) {
  const r = () => `r${rng.integer(0, 7)}`;
  const any = () => rng.pick([r(), 'r8', 'r10', 'r12', 'lr']);
  const imm = (low, high, scale = 1) => `#${scale * rng.integer(low, high)}`;
  const each = (names, operands) => names.split(' ').map((name) => `${name} ${operands()}`);
  return [
    `back${n}:`,
    ...each(
      'ands eors lsls lsrs asrs adcs sbcs rors tst cmp cmn orrs muls bics mvns movs negs',
      () => `${r()}, ${r()}`,
    ),
    ...each('sxth sxtb uxth uxtb rev rev16 revsh', () => `${r()}, ${r()}`),
    ...each('lsrs asrs', () => `${r()}, ${r()}, ${imm(1, 32)}`),
    `lsls ${r()}, ${r()}, ${imm(0, 31)}`,
    `rsbs ${r()}, ${r()}, #0`,
    ...each('adds subs', () => `${r()}, ${r()}, ${r()}`),
    ...each('adds subs', () => `${r()}, ${r()}, ${imm(0, 7)}`),
    ...each('adds subs movs cmp', () => `${r()}, ${imm(0, 255)}`),
    ...each('add mov cmp', () => `${any()}, ${any()}`),
    ...each('add sub', () => `sp, ${imm(0, 127, 4)}`),
    `add ${r()}, sp, ${imm(0, 255, 4)}`,
    `add ${r()}, sp`,
    ...each('str strh strb ldrsb ldr ldrh ldrb ldrsh', () => `${r()}, [${r()}, ${r()}]`),
    ...each('ldr str', () => `${r()}, [${r()}, ${imm(0, 31, 4)}]`),
    ...each('ldrh strh', () => `${r()}, [${r()}, ${imm(0, 31, 2)}]`),
    ...each('ldrb strb', () => `${r()}, [${r()}, ${imm(0, 31)}]`),
    ...each('ldr str', () => `${r()}, [sp, ${imm(0, 255, 4)}]`),
    ...each('ldm stm', () => `r${rng.integer(5, 7)}!, {r0, r2-r${rng.integer(3, 4)}}`),
    'ldm r2, {r2, r3}',
    `push {${r()}, lr}`,
    `pop {${r()}, pc}`,
    ...each('bx blx', any),
    ...each('bkpt svc udf', () => imm(0, 255)),
    ...['yield', 'wfe', 'wfi', 'sev', 'cpsie i', 'cpsid i', 'dsb', 'dmb', 'isb'],
    `mrs ${r()}, primask`,
    `msr msp, ${r()}`,
    ...each(`b bl ${CONDITIONS.map((name) => `b${name}`).join(' ')}`, () =>
      rng.pick([`back${n}`, `data${n}`]),
    ),
    `bl back0`,
    `ldr ${r()}, data${n}`,
    `adr ${r()}, data${n}`,
    '.balign 4, 0',
    `data${n}: .word ${rng.integer(0, 2 ** 32 - 1)}`,
  ];
}

test('every instruction form encodes as binutils does', (context) => {
  needs.command(context, 'arm-none-eabi-as');
  const rng = random(1);
  const source = Array.from({ length: 60 }, (_, n) => everyForm(rng, n).join('\n')).join('\n');
  expect(assemble(source, 0).bytes).toEqual(binutils(source));
});

test.each([
  'movs r0, #256',
  'ldr r0, [r1, #2]',
  'ldr r0, [r1, #128]',
  'adds r8, r0, r1',
  'push {r8}',
  'b nowhere',
  'sdiv r0, r1',
])('refuses %s', (text) => expect(() => assemble(text, 0)).toThrow(text));

test('the bound follows the manual through loops, calls and both arms of a branch', () => {
  const { lines } = assemble(
    `leaf: cmp r0, #0; beq out; ldr r0, [r0]; ldm r0!, {r1, r2}
     out: bx lr
     main: push {r4, lr}
     .loop 9
     again: bl leaf; subs r4, #1; bne again
     pop {r4, pc}
     spin: b spin`,
    0,
  );
  const bound = boundsOf(lines);
  expect(bound('leaf')).toBe(1 + 1 + 2 + 3 + 2);
  expect(bound('main')).toBe(3 + 10 * (3 + 9 + 1 + 2) - 1 + 5);
  expect(bound('spin')).toBe(Infinity);
});

test('the bound takes the longest of the cases, and has none if one leads back', () => {
  const source = (cases) =>
    `start: nop; main: mov pc, r0; .cases table, ${cases}; two: nop; one: nop; none: bx lr`;
  const boundWith = (cases) => boundsOf(assemble(source(cases), 0).lines)('main');
  expect(['none, one', 'none, two, one', 'none, start'].map(boundWith)).toEqual([5, 6, Infinity]);
  const { bytes, symbols } = assemble(source('none, two'), 0x100);
  expect(Array.from(new Uint32Array(bytes.buffer, symbols.get('table') - 0x100, 2))).toEqual([0x110, 0x10c]);
});

test('branches to one far place share a jump', () => {
  const { lines } = assemble(`main: beq far; bmi far; bvs far; bx lr; .space 400; far: bx lr`, 0);
  expect(lines.map(({ op }) => op).filter((op) => op[0] === 'b')).toEqual([
    'beq',
    'bmi',
    'bvc',
    'b',
    'bx',
    'bx',
  ]);
  expect(boundsOf(lines)('main')).toBe(1 + 2 + 2 + 2);
});

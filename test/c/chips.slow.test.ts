// The C library, cross-compiled and checked through its adapter on emulated chips.
import { expect, test } from 'vitest';
import { CROSS_COMPILER, onRp2040, RP2040 } from '../../bench/bare-metal.js';
import { onCortexM4f } from '../../bench/cortex-m4f.js';
import { onQemu, QEMU } from '../../bench/qemu.js';
import { build, run } from '../../host/index.js';
import { execute } from '../../host/library/execute.js';
import { repoPath } from '../support/cli.js';
import { needs } from '../support/environment.js';

const example = (name) => repoPath(`examples/${name}`);
const STEPS = 40;

test.for([
  ['mps2-an386', 'cartpole.json', 'single'],
  ['mps2-an386', 'dc-motor.json', 'single'],
  ['mps2-an505', 'adaptive-motor.json', 'single'],
  ['mps2-an505', 'cartpole.json', 'double'],
])('on QEMU %s, %s with --fpu %s agrees with the reference', async ([machine, name, fpu], context) => {
  [CROSS_COMPILER, QEMU].forEach((command) => needs.command(context, command));
  const options = { target: 'c', fpu };
  const { files } = await build(example(name), options);
  const result = await onQemu(machine, files, (port) =>
    run(example(name), { ...options, port, steps: STEPS }),
  );
  expect(result).toMatchObject({ pass: true, device: 'serial', steps: STEPS });
  // Only one of the boards has a clock.
  expect(result.cycles === null).toBe(machine === 'mps2-an505');
});

test("on a Cortex-M4F the cart-pole's step, code and state stay small", async (context) => {
  [CROSS_COMPILER, QEMU].forEach((command) => needs.command(context, command));
  const { mean, max, flash, ram } = await onCortexM4f(example('cartpole.json'));
  // Instructions are counted, so these repeat exactly with one compiler. The room is for others.
  expect(mean).toBeGreaterThan(200);
  expect(mean).toBeLessThan(1400);
  expect(max).toBeLessThan(22_000);
  expect(flash).toBeLessThan(14_000);
  expect(ram).toBeLessThan(4200);
});

test('a board that holds another build is not taken for this one', async (context) => {
  [CROSS_COMPILER, QEMU].forEach((command) => needs.command(context, command));
  const { files } = await build(example('dc-motor.json'), { target: 'c', fpu: 'double' });
  const running = onQemu('mps2-an386', files, (port) => run(example('dc-motor.json'), { target: 'c', port }));
  await expect(running).rejects.toThrow('same controller and options');
});

const emulated = (name, options, bare = RP2040) =>
  execute(
    example(name),
    'board',
    { target: 'c', steps: STEPS, ...options },
    { boot: ({ files }) => onRp2040(files, bare) },
  );

test.for(['cartpole.json', 'adaptive-motor.json'])(
  'on the emulated RP2040, %s in portable C agrees with the reference, and is timed',
  async (name, context) => {
    needs.command(context, CROSS_COMPILER);
    const { pass, steps, cycles, clockHz } = await emulated(name, { fpu: 'none' });
    expect({ pass, steps, clockHz }).toEqual({ pass: true, steps: STEPS, clockHz: 125e6 });
    expect(cycles.mean).toBeGreaterThan(0);
  },
);

/**
 * SysTick interrupts every 211 cycles, and spoils the stack below it and the hardware divider. Each step is called
 * with known values in r4 to r11, and the board hangs if one has changed or no interrupt came.
 */
const harassed = (prefix) => ({
  ...RP2040,
  flags: [...RP2040.flags, `-Wl,--wrap=${prefix}_step`],
  source: `${RP2040.source.replace(/\b(start|sysTick|ticks)\b/g, '$1Usually').replace(/^static (?=.*Usually)/gm, '')}
#undef CLOCK
#define CLOCK NULL, 0, 0
volatile uint32_t interrupts;
static void start(void) { REGISTER(0xe000e014) = 210; REGISTER(0xe000e010) = 7; REGISTER(0xe000e018) = 0; __asm__ volatile("cpsie i"); }
static void sysTick(void) {
  volatile uint32_t below[8];
  for (int i = 0; i < 8; i++) below[i] = 0xdeadbeef;
  REGISTER(0xd0000060) = below[0];
  REGISTER(0xd0000064) = 7;
  interrupts++;
}
__asm__(".syntax unified; .text; .global __wrap_${prefix}_step; .thumb_func; __wrap_${prefix}_step:"
  "push {r4-r7, lr}; mov r4, r8; mov r5, r9; mov r6, r10; mov r7, r11; ldr r3, =interrupts; ldr r3, [r3]; push {r3-r7};"
  "${[8, 9, 10, 11, 7, 6, 5, 4].map((n) => `movs r4, #${n}; mov r${n}, r4;`).join(' ')}"
  "bl __real_${prefix}_step;"
  "${[4, 5, 6, 7, 8, 9, 10, 11].map((n) => `movs r1, #${n}; cmp r1, r${n}; bne .;`).join(' ')}"
  "pop {r3-r7}; ldr r1, =interrupts; ldr r1, [r1]; cmp r1, r3; beq .;"
  "mov r8, r4; mov r9, r5; mov r10, r6; mov r11, r7; pop {r4-r7, pc}; .ltorg");`,
});

test.for(['cartpole.json', 'adaptive-motor.json'])(
  'the Thumb library of %s keeps the calling convention, and gives the native answers amid interrupts',
  async (name, context) => {
    needs.command(context, CROSS_COMPILER);
    const native = await run(example(name), { steps: STEPS });
    const library = await emulated(name, { thumb: true }, harassed(native.name.replace('-', '_')));
    expect(library).toMatchObject({ pass: true, steps: STEPS, final: native.final });
  },
);

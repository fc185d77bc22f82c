// ARM's MPS2 boards in QEMU, running a C image's adapter on their CMSDK UART.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../host/files/folder.js';
import { crossCompile, type BareBoard } from './bare-metal.js';

export const QEMU = 'qemu-system-arm';
export const hasQemu = (): boolean => spawnSync(QEMU, ['--version']).status === 0;

/** QEMU counts no cycles. It is told that an instruction takes 2^7 ns, and the board's timer ticks at 25 MHz. */
const [NANOSECOND_BITS, TIMER_HZ] = [7, 25e6];
export const TICKS_PER_INSTRUCTION = 2 ** NANOSECOND_BITS * 1e-9 * TIMER_HZ;

function mps2(cpu: string, fpu: string, origin: number, uart: number, timer?: number): BareBoard {
  return {
    // GCC fuses multiplications and additions unless it is asked for strict ISO C, as these builds do.
    flags: [`-mcpu=${cpu}`, `-mfpu=${fpu}`, '-mfloat-abi=hard', '-ffp-contract=fast'],
    origin,
    ramBytes: 4 << 20,
    source: `
static int readByte(void) { return REGISTER(${uart} + 4) & 2 ? (int)(REGISTER(${uart}) & 255) : -1; }
static void writeByte(uint8_t byte) { while (REGISTER(${uart} + 4) & 1) {} REGISTER(${uart}) = byte; }
static void start(void) {
  REGISTER(0xe000ed88) |= 15 << 20; /* the FPU */
  __asm__ volatile("dsb; isb");
  REGISTER(${uart} + 16) = 16;
  REGISTER(${uart} + 8) = 3;
  ${timer ? `REGISTER(${timer} + 8) = 0xffffffff; REGISTER(${timer}) = 1;` : ''}
}
static void sysTick(void) {}
${timer ? `static uint32_t ticks(void) { return ~REGISTER(${timer} + 4); }` : ''}
#define CLOCK ${timer ? `ticks, 1, ${TIMER_HZ}` : 'NULL, 0, 0'}`,
  };
}

export const MACHINES = {
  'mps2-an386': mps2('cortex-m4', 'fpv4-sp-d16', 0, 0x40004000, 0x40000000),
  'mps2-an505': mps2('cortex-m33', 'fpv5-sp-d16', 0x10000000, 0x50200000),
};

/** Gives `work` the path of the machine's serial port. */
export async function onQemu<T>(
  machine: keyof typeof MACHINES,
  files: Readonly<Record<string, string>>,
  work: (port: string) => Promise<T>,
): Promise<T> {
  const bytes = crossCompile(files, MACHINES[machine]);
  const { path, remove } = temporaryFolder({});
  writeFileSync(join(path, 'image.bin'), bytes);
  const options = `-M ${machine} -display none -monitor none -serial pty -icount shift=${NANOSECOND_BITS}`;
  const loader = `loader,file=image.bin,addr=${MACHINES[machine].origin}`;
  const qemu = spawn(QEMU, [...options.split(' '), '-device', loader], { cwd: path });
  try {
    const said = String(await Promise.race([once(qemu.stdout, 'data'), once(qemu.stderr, 'data')]));
    const port = /\/dev\/\S+/.exec(said)?.[0];
    if (!port) throw new Error(`QEMU opened no serial port: ${said}`);
    return await work(port);
  } finally {
    qemu.kill();
    remove();
  }
}

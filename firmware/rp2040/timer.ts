import { read, write } from './registers.js';

const TIMERAWL = 0x40054028;
const SYST_CSR = 0xe000e010 | 0;
const SYST_RVR = 0xe000e014 | 0;
const SYST_CVR = 0xe000e018 | 0;
const ENABLE_ON_PROCESSOR_CLOCK = 0b101;

/** Microseconds, wrapping as a signed 32-bit integer. */
export function micros(): number {
  return read(TIMERAWL);
}

export function microsSince(then: number): number {
  return (micros() - then) | 0;
}

export function waitMicros(duration: number): void {
  const start = micros();
  while (microsSince(start) <= duration);
}

/** The processor's hint that it is spinning. The chip ignores it; the emulator skips to `time`, or to an event. */
export function idleUntil(_time: number): void {
  'asm: yield';
}

/** The bound is that of the way out: from the last look at the clock that was too early. */
export function waitUntil(time: number): void {
  'timed';
  while (microsSince(time) < 0) idleUntil(time);
}

function addToBound(_micros: number, _mhz: number): void {
  'waits';
}

/** The time for `awaitAny` to give up at. The worst case counts the whole timeout, and the tick that ends it. */
export function deadlineAfter(timeoutMicros: number, mhz: number): number {
  addToBound(timeoutMicros, mhz);
  addToBound(1, mhz);
  return (micros() + timeoutMicros) | 0;
}

/** Waits for any of these bits of a register. Returns those that are set, or 0 once the deadline has passed. */
export function awaitAny(address: number, mask: number, deadline: number): number {
  'noinline';
  'timed';
  for (;;) {
    const late = microsSince(deadline) > 0;
    const bits = read(address) & mask;
    if (bits !== 0 || late) return bits;
    idleUntil((deadline + 1) | 0);
  }
}

/** As `waitMicros`, within the worst case. */
export function delay(duration: number, mhz: number): void {
  awaitAny(TIMERAWL, 0, deadlineAfter(duration, mhz));
}

export function startCycleCounter(): void {
  write(SYST_RVR, 0xffffff);
  write(SYST_CVR, 0);
  write(SYST_CSR, ENABLE_ON_PROCESSOR_CLOCK);
}

/**
 * It holds the reads of SysTick, so its worst-case bound is at least any figure that it returns.
 * The first two, with nothing between them, give the cost of reading, which is taken off.
 */
export function timedStep(step: () => void): number {
  'noinline';
  const first = read(SYST_CVR);
  const before = read(SYST_CVR);
  step();
  const after = read(SYST_CVR);
  return before - after - (first - before);
}

/**
 * The cycles that `step` takes, as an unsigned 32-bit integer that saturates. SysTick gives the low 24 bits
 * exactly; the timer, which runs from the same crystal, says how often they wrapped.
 */
export function countCycles(step: () => void, mhz: number): number {
  write(SYST_CVR, 0);
  const start = micros();
  const exact = timedStep(step);
  const elapsed = microsSince(start);
  if (elapsed < 0 || elapsed >= Math.floor(2 ** 32 / mhz) - 1) return -1;
  const rough = Math.imul(elapsed, mhz);
  return (rough + (((exact - rough) << 8) >> 8)) | 0;
}

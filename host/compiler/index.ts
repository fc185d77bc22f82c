// The compiler: live functions in, ES5, C or Thumb machine code out.
import { link, type LinkedCode } from './arm/link.js';
import { DOUBLE } from './arm/soft-double.js';
import { SINGLE } from './arm/soft-float.js';
import { C, ES5, THUMB, WIDE_C } from './back-end.js';
import { cyclesOf as cyclesInC } from './c/cost.js';
import type { Real } from './c/literals.js';
import { print as printC } from './c/print.js';
import { Storage as CStorage } from './c/storage.js';
import { cyclesOf } from './es5/cost.js';
import { print } from './es5/print.js';
import { Storage } from './es5/storage.js';
import { specialise, type Entries, type Exposed } from './front/specialise.js';
import { warningsOf } from './front/warnings.js';
import { roundToFloat32 } from './passes/round.js';
import { simplify } from './passes/simplify.js';

export { CompileError } from './front/fault.js';
export type { Entries, Exposed } from './front/specialise.js';
export type { TypedArray } from './ir.js';

/** The most statements that unrolling one loop may give, from the fastest code to the smallest. */
const NATIVE_UNROLLING = [1200, 300, 40];
const ES5_UNROLLING = 700;
const C_UNROLLING = 300;

export interface NativeCode extends LinkedCode {
  /** Where the user's code may not do what JavaScript does. Each has the file, the line and a caret. */
  readonly warnings: string[];
}

export interface NativeOptions {
  readonly origin: number;
  /** Arrays that code outside the entries reads or writes. */
  readonly exposed?: Exposed;
  /** Unroll less until the code, its data and its stack fit this, if they can. */
  readonly ramBytes?: number;
  /** Floats have 51 bits instead of 31, and take over twice as long. */
  readonly precise?: boolean;
}

export function compileNative(
  entries: Entries,
  { origin, exposed = {}, ramBytes = Infinity, precise }: NativeOptions,
): NativeCode {
  const floats = precise ? DOUBLE : SINGLE;
  const compile = ([unroll, ...smaller]: number[]): NativeCode => {
    const program = specialise(entries, exposed, { ...THUMB, softFloatBits: floats.bits }, unroll);
    simplify(program, ({ element }) => element === 'fixed');
    const code = { warnings: warningsOf(program), ...link(program, origin, floats) };
    const fits = code.bytes.length + code.zeroBytes + code.stackBytes <= ramBytes;
    return fits || smaller.length === 0 ? code : compile(smaller);
  };
  return compile(NATIVE_UNROLLING);
}

export interface Es5Code {
  /** One expression, whose value has the entries and the exposed arrays as properties. */
  readonly source: string;
  /** What its arrays and variables take of Kaluma's heap. */
  readonly heapBytes: number;
  readonly warnings: string[];
  /** An estimate of an entry's worst case on Kaluma. A loop with no fixed limit makes `openTrips`, or Infinity. */
  cycles(entry: string, openTrips?: number): number;
}

export interface Es5Options {
  readonly exposed?: Exposed;
  /** The most statements that unrolling one loop may give. Less makes the source shorter and slower. */
  readonly unroll?: number;
  /** Round as C's `float` does. Only Node can run the result. */
  readonly float32?: boolean;
}

export function compileEs5(
  entries: Entries,
  { exposed = {}, unroll = ES5_UNROLLING, float32 }: Es5Options = {},
): Es5Code {
  const program = specialise(entries, exposed, ES5, unroll);
  simplify(program, () => true);
  if (float32) roundToFloat32(program);
  const storage = new Storage(program);
  return {
    source: print(program, storage),
    heapBytes: storage.heapBytes,
    warnings: warningsOf(program),
    cycles: (entry, openTrips = Infinity) =>
      cyclesOf(program.entries.find(({ name }) => name === entry)?.body ?? [], openTrips),
  };
}

export interface CCode {
  /** The declarations inside the struct that holds all state. */
  readonly members: readonly string[];
  /** The member that holds each exposed array's buffer. */
  readonly arrays: Readonly<Record<string, string>>;
  /** Tables and static functions of that struct: `initialise`, and each entry under its name. */
  readonly source: string;
  readonly stateBytes: number;
  readonly tableBytes: number;
  /** An estimate of an entry's worst case. */
  cycles(entry: string, hasFpu: boolean, openTrips?: number): number;
  readonly warnings: string[];
}

export interface COptions {
  /** The name of the struct's type. */
  readonly type: string;
  readonly real: Real;
  /** The chip has a 64-bit product, so that a dot product in fixed point keeps every bit until its end. */
  readonly wide?: boolean;
  readonly exposed?: Exposed;
}

export function compileC(entries: Entries, { type, real, wide, exposed = {} }: COptions): CCode {
  const program = specialise(entries, exposed, wide ? WIDE_C : C, C_UNROLLING);
  // Inline code may write what is exposed.
  simplify(program, ({ region }) => !region.exposed);
  const storage = new CStorage(program, real);
  const source = printC(program, storage, type);
  const { members, stateBytes, tableBytes } = storage;
  const arrays = Object.fromEntries(
    [...program.exposed].map(([name, area]) => [name, storage.array(area).replace('s->', '')]),
  );
  const cycles = (entry: string, hasFpu: boolean, openTrips = Infinity): number =>
    cyclesInC(program.entries.find(({ name }) => name === entry)?.body ?? [], hasFpu, openTrips);
  return { cycles, members, arrays, source, stateBytes, tableBytes, warnings: warningsOf(program) };
}

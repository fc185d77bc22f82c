// How the targets differ, as data. This loads no compiler, so any command can ask.
import { TargetCode } from '../../shared/protocol/messages.js';
import type { Arithmetic, DesignTarget, Target } from '../design/target.js';

export interface Description extends Omit<DesignTarget, 'worstCase' | 'inFloat32' | 'requireRoom'> {
  /** Its number in the handshake. */
  readonly code: number;
  /** Whether the image is a program for Kaluma's interpreter, rather than the whole firmware. */
  readonly onKaluma: boolean;
  /** The unit that suits the time of a step, and how many make a second. */
  readonly timeUnit: readonly [string, number];
}

export const FLOAT64: Arithmetic = { fixedPoint: false, sumRounding: 0, mantissaRounding: 2 ** -52 };

/** The widest float that a chip has hardware for. */
export type Fpu = 'none' | 'single' | 'double';

const FLOAT32 = { sumRounding: 2 ** -23, mantissaRounding: 2 ** -24, precise: FLOAT64 };

/** What portable C computes in. */
export const C_ARITHMETIC: Readonly<Record<Fpu, Arithmetic>> = {
  none: { ...FLOAT32, fixedPoint: true },
  single: { ...FLOAT32, fixedPoint: false },
  double: FLOAT64,
};

/**
 * The active-set solver's cycles in C, over its native ones: on an RP2040 with no FPU, and on a Cortex-M4F.
 * There software doubles take 12 to 19 times as long as floats, where the native ones take twice as long.
 */
export const C_SLOWNESS: Readonly<Record<Fpu, DesignTarget['slowness']>> = {
  none: { fixed: 1.5, float: 1.5, double: 1.5 },
  single: { fixed: 1, float: 0.15, double: 1.2 },
  double: { float: 0.15 },
};

/** That of the Pico 2, the ESP32, and most Teensy and STM32 boards. */
export const DEFAULT_FPU: Fpu = 'single';

const RP2040_RAM = 264 * 1024;
/** Portable C does not know its chip. This is as much as the largest have. */
const C_RAM = 1024 * 1024;

const NATIVE: Description = {
  code: TargetCode.native,
  onKaluma: false,
  provesBound: true,
  timeUnit: ['µs', 1e6],
  arithmetic: {
    fixedPoint: true,
    sumRounding: 2 ** -26,
    mantissaRounding: 2 ** -29,
    precise: { fixedPoint: false, sumRounding: 2 ** -48, mantissaRounding: 2 ** -50 },
  },
  spare: { reserve: 32_000, condensedTerms: 2400, tables: 210_000 },
  ramBytes: RP2040_RAM,
  periodShare: 0.8,
};

export const DESCRIPTIONS: Readonly<Record<Target, Description>> = {
  native: NATIVE,
  kaluma: {
    code: TargetCode.kaluma,
    onKaluma: true,
    slowness: { float: 150 },
    provesBound: false,
    timeUnit: ['ms', 1e3],
    // Nine digits are enough for float32 outputs, and short in the image.
    arithmetic: { ...FLOAT64, digits: 9 },
    // A gain takes ten times more of Kaluma's heap than of the native image.
    spare: { reserve: 7000, condensedTerms: 1400, tables: 16_000 },
    ramBytes: RP2040_RAM,
    // Its worst case is only an estimate.
    periodShare: 0.5,
  },
  c: {
    ...NATIVE,
    code: TargetCode.c,
    provesBound: false,
    ramBytes: C_RAM,
    arithmetic: C_ARITHMETIC[DEFAULT_FPU],
  },
};

export const TARGET_NAMES = Object.keys(DESCRIPTIONS) as Target[];

import { SRAM } from '../../firmware/rp2040/startup.js';
import type { Image } from '../targets/image.js';
import type { Core } from './fast-core.js';

type Code = NonNullable<Image['code']>;

/** Where the cycles of all the timed steps went. Each list has the costliest first. */
export interface Profile {
  readonly steps: number;
  readonly cycles: number;
  readonly functions: readonly Share[];
  /** By mnemonic. */
  readonly instructions: readonly Share[];
  readonly hottest: readonly { address: number; function: string; instruction: string; cycles: number }[];
}

export interface Share {
  readonly name: string;
  readonly cycles: number;
}

export interface StepListener {
  started(): void;
  ended(cycles: number): void;
}

const HOTTEST = 20;
const costliestFirst = (a: { cycles: number }, b: { cycles: number }): number => b.cycles - a.cycles;

/** The emulator's own count of the timed step, from its first instruction to its return. */
export class StepMeter {
  /** The address at which the meter next needs to look: the step's start, or where it returns to. */
  watch: number;
  lastCycles: number | null = null;
  steps = 0;
  private startedAt: number | null = null;
  private readonly byAddress = new Map<number, number>();

  constructor(
    private readonly code: Code,
    private readonly profiles: boolean,
    private readonly listener?: StepListener,
  ) {
    this.watch = code.step;
  }

  /** Whether each instruction must now be charged. */
  get charging(): boolean {
    return this.profiles && this.startedAt !== null;
  }

  reached(core: Core): void {
    if (this.startedAt === null) {
      // The early stage has other code at the same addresses, and no vector table.
      if (core.readUint32(SRAM) === 0) return;
      this.startedAt = core.cycles;
      this.watch = core.LR & ~1;
      this.listener?.started();
    } else {
      this.lastCycles = core.cycles - this.startedAt;
      this.steps++;
      this.abandon();
      this.listener?.ended(this.lastCycles);
    }
  }

  abandon(): void {
    this.startedAt = null;
    this.watch = this.code.step;
  }

  charge(address: number, cycles: number): void {
    this.byAddress.set(address, (this.byAddress.get(address) ?? 0) + cycles);
  }

  profile(): Profile {
    const rows = [...this.byAddress].map(([address, cycles]) => ({
      address,
      ...this.code.locate(address),
      cycles,
    }));
    const shares = (nameOf: (row: (typeof rows)[number]) => string): Share[] => {
      const sums = new Map<string, number>();
      for (const row of rows) sums.set(nameOf(row), (sums.get(nameOf(row)) ?? 0) + row.cycles);
      return [...sums].map(([name, cycles]) => ({ name, cycles })).sort(costliestFirst);
    };
    return {
      steps: this.steps,
      cycles: rows.reduce((sum, row) => sum + row.cycles, 0),
      functions: shares((row) => row.function),
      instructions: shares((row) => row.instruction.split(' ')[0]),
      hottest: rows.sort(costliestFirst).slice(0, HOTTEST),
    };
  }
}

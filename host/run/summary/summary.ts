import type { StatusName } from '../../../shared/controller.js';
import type { Target } from '../../design/target.js';
import type { Profile } from '../../emulator/index.js';
import type { Mismatch, WorstError } from '../../check/checker.js';
import type { Control } from '../../check/judge.js';
import type { Check, Verdict } from '../../check/verdict.js';
import type { Pacing } from '../pacer.js';
import type { Spread } from './statistics.js';

/** What only a run through the pins can show. */
export interface PinsSummary {
  /** The cycles of the longest sample, from `read` to `write`. Null on Kaluma. */
  readonly longest: number | null;
  /** Periods that had no sample, because the one before ran over. */
  readonly overruns: number;
  readonly badSamples: number;
}

/** What a run found: the object that `--json` prints. */
export interface Summary {
  readonly name: string;
  readonly target: Target | 'desktop';
  readonly device: 'emulator' | 'serial' | 'desktop';
  readonly steps: number;
  /** `fail` if the run ended early, an answer was wrong or a requirement was not met; `warn` if the control was poor. */
  readonly verdict: Verdict;
  /** False only for `fail`. */
  readonly pass: boolean;
  /** The largest difference from the reference, as a share of that signal's size. */
  readonly maxError: number;
  /** Of one step. `bound` is the compiler's worst case, for `native`. Null where no RP2040 ran. */
  readonly cycles: (Spread & { readonly bound: number | null }) | null;
  readonly imageBytes: number | null;
  readonly ramBytes: number | null;
  readonly clockHz: number | null;
  readonly sampleTime: number;
  readonly worst?: WorstError;
  /** The first mismatch of each signal that had one, earliest first. */
  readonly mismatches: readonly Mismatch[];
  readonly failedSteps: number;
  /** How many samples gave each status. */
  readonly statuses: Partial<Record<StatusName, number>>;
  readonly iterations?: Spread;
  /** The controller's outputs at the last sample. */
  readonly final: Readonly<Record<string, number>>;
  /** For a `native` stand-alone image, the worst case of a whole sample. Null if there is none. */
  readonly loopBound?: number | null;
  readonly pins?: PinsSummary;
  readonly pacing?: Pacing;
  readonly profile?: Profile;
  /** Requests that the link had to send again. */
  readonly retransmissions?: number;
  /** Why the run ended early, if it did. */
  readonly stopped?: { readonly cause: 'interrupted' | 'link'; readonly message: string };
  /** For an MPC. */
  readonly control?: Control;
  /** What was asked of the control and its timing. */
  readonly checks: readonly Check[];
  /** The messages of the checks that warn, after any advice that does not bear on the verdict. */
  readonly warnings: readonly string[];
}

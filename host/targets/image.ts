import type { Target } from '../design/target.js';

/** What `build` writes and a board runs. */
export interface Image {
  readonly target: Target;
  /** The file: a UF2, ES5 source, or NAME.c. */
  readonly bytes: Uint8Array;
  /** For `c`: the whole folder, by path. */
  readonly files?: Readonly<Record<string, string>>;
  /** It is a Kaluma module, which answers no host. */
  readonly module?: boolean;
  /** What the board reports in its handshake: it changes with anything that changes the program. */
  readonly hash: number;
  /** Bytes of flash that the program takes. For portable C, those of its tables. */
  readonly imageBytes: number;
  /** Code, data and the deepest stack for `native`; the estimated heap for `kaluma`; the state for `c`. */
  readonly ramBytes: number;
  /** The compiler's worst case for one step, in cycles; `native` only. */
  readonly bound: number | null;
  /**
   * For a `native` stand-alone image, the same for a whole sample: `read`, the step, `write`, the buses' timeouts and the
   * link's time. Infinity if one of the user's loops or waits has no limit.
   */
  readonly loopBound?: number;
  /** That without the time that is kept for the link's further turns, so no sample can take longer. */
  readonly sampleBound?: number;
  readonly clockHz: number;
  readonly link: 'usb' | 'uart';
  readonly inputSize: number;
  readonly outputSize: number;
  /** Whether it runs from its pins by its own timer. */
  readonly standalone: boolean;
  /** Where the user's code may not do what JavaScript does. Each has the file, the line and a caret. */
  readonly warnings?: readonly string[];
  /** For profiling a `native` image: the timed step's address, and the source of any instruction. */
  readonly code?: {
    readonly step: number;
    /** For a stand-alone loop, the addresses of a sample's function, and of what a debugger would look at. */
    readonly loop?: Readonly<Record<'step' | 'sample' | 'setPoint' | 'records' | 'recordsBytes', number>>;
    locate(address: number): { readonly function: string; readonly instruction: string };
  };
}

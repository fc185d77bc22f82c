// The part of the emulator that the package exports. rp2040js loads only when a board is asked for.
import { checkNumber } from '../../shared/linalg/checks.js';
import { type ImageOptions } from '../build/build.js';
import { prepareImage, type ControllerSource } from './open.js';
import { checkOptions, PTY_OPTIONS, RUN_OPTIONS } from './options.js';
import type { Pty, PtyOptions } from '../emulator/pty.js';

export type { Pty, PtyOptions } from '../emulator/pty.js';

/** An emulated board as its pins and its port show it. Pins are GPIO numbers, and times are emulated. */
export interface EmulatedPins {
  /** Lets this many milliseconds pass. */
  run(ms: number): void;
  /** Milliseconds since power-on. */
  now(): number;
  /** Puts a voltage on an ADC pin, as a fraction 0..1 of its range. */
  setAnalog(pin: number, fraction: number): void;
  setDigital(pin: number, high: boolean): void;
  /** The fraction of the time that a pin is high, or null while the chip does not drive it. */
  duty(pin: number): number | null;
  /** Pulses the RUN pin. */
  reset(): void;
  /** Attaches a host: serves the board as a serial port, and runs it by the wall clock until that is closed. */
  serve(options?: PtyOptions): Promise<Pty>;
}

/** Builds a controller and powers an emulated board with it, with no host attached. */
export async function emulateBoard(
  controller: ControllerSource,
  options: ImageOptions = {},
): Promise<EmulatedPins> {
  checkOptions(options, RUN_OPTIONS);
  const { emulate, servePty } = await import('../emulator/index.js');
  const { image, board: description } = await prepareImage(controller, options);
  const board = emulate(image, { board: description, host: false });
  return {
    run: (ms) => board.run(ms),
    now: () => board.now(),
    setAnalog(pin, fraction) {
      checkNumber('fraction', fraction);
      board.setAnalog(pin, fraction);
    },
    setDigital(pin, high) {
      if (high === undefined) throw new RangeError('high must be true or false, not undefined');
      board.setDigital(pin, high);
    },
    duty: (pin) => board.duty(pin),
    reset: () => board.reset(),
    async serve(ptyOptions = {}) {
      checkOptions(ptyOptions, PTY_OPTIONS);
      board.plugIn();
      return servePty(board, ptyOptions);
    },
  };
}

import type { RP2040 } from 'rp2040js';
import type { CycleClock } from '../clock.js';
import type { Surroundings } from '../surroundings.js';

/** What a peripheral needs of the chip that it is part of. */
export interface PeripheralContext {
  readonly mcu: RP2040;
  readonly clock: CycleClock;
  readonly surroundings: Surroundings;
  /** Reports something that would go wrong on silicon. */
  hazard(what: string): void;
  /** Keeps an idle core running for long enough to notice an event. */
  wake(): void;
}

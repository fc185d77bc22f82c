import type { I2cTarget, SpiTarget } from '../controller/pins/devices.js';

/** What is wired to a board. It outlives resets of the chip. */
export class Surroundings {
  /** The pins that something outside holds high or low. */
  readonly levels = new Map<number, boolean>();
  /** Each ADC pin's voltage, as a fraction of the range. */
  readonly voltages = new Map<number, () => number>();
  /** By SDA pin, then by address. */
  readonly i2c = new Map<number, Map<number, I2cTarget>>();
  /** By chip select. */
  readonly spi = new Map<number, SpiTarget>();
  /** The board has changed what it puts on a pin. */
  onOutput: (pin: number) => void = () => {};
  /** The board is about to read the ADC, a bus or a PIO block. */
  onSensing: () => void = () => {};
}

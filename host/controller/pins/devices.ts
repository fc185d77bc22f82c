// What an emulated sensor or actuator is written against.

/** The plant at the latest sample. */
export interface PlantSignals {
  /** The state. */
  readonly x: readonly number[];
  /** The measurements, with the scenario's noise, and then the measured disturbances. */
  readonly y: readonly number[];
  /** The mean of each input over the period that has just ended. */
  readonly u: readonly number[];
  /** The sample's number. */
  readonly t: number;
}

export interface I2cTarget {
  /** A start or repeated start has named its address. */
  start?(reading: boolean): void;
  /** Return false to refuse the byte. */
  write(byte: number): unknown;
  read(): number;
}

export interface SpiTarget {
  /** The modes and the fastest clock that it follows. Anything else is reported. */
  readonly modes?: readonly number[];
  readonly maxFrequency?: number;
  /** Its chip select has fallen, or risen. */
  select?(selected: boolean): void;
  /** Takes a byte, and returns the one that it sends meanwhile. */
  exchange(byte: number): number;
}

/** A device's side of the pins, and of the plant. All that it does here is undone when it is unplugged. */
export interface Wires {
  readonly plant: PlantSignals;
  /** Seconds. */
  readonly sampleTime: number;
  /** Since the board's power came on. */
  micros(): number;
  /** A standard normal number, from the scenario's seed. */
  noise(): number;
  after(micros: number, action: () => void): void;
  /** Each time that the plant has moved, which is just before the board reads it. */
  onSample(action: () => void): void;
  /** `fraction` gives an ADC pin's voltage at each conversion. Without the device, the pin is at `absent`, or 0. */
  analog(pin: number, fraction: () => number, absent?: number): void;
  /** Null lets go of the pin. */
  digital(pin: number, high: boolean | null): void;
  /** Makes `count` changes, spread evenly over the period that has just ended. In each, bit i is `pins[i]`. */
  replay(pins: readonly number[], count: number, levels: (change: number) => number): void;
  /** When the board takes a digital output high or low. */
  onEdge(pin: number, action: (high: boolean) => void): void;
  /** The share of the time that the board holds a pin high. */
  duty(pin: number): number;
  /** The width of a PWM pin's pulses. */
  pulseMicros(pin: number): number;
  /** Adds `value` to one of the plant's inputs. It is asked again whenever an output changes. */
  drive(input: number, value: () => number): void;
  i2c(sda: number, address: number, target: I2cTarget): void;
  spi(cs: number, target: SpiTarget): void;
}

/** A sensor or actuator for `run --pins`. `connect` is its power coming on, so keep its state in there. */
export interface Device {
  readonly name: string;
  connect(wires: Wires): void;
}

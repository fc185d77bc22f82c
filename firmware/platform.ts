// What the loops need from a target. Everything here is compiled, so it keeps to the compiler's subset.

/** A serial link that never waits. */
export interface ByteLink {
  /** Does a bounded piece of the link's own work, such as a USB request. Returns whether more is waiting. */
  poll(): boolean;
  /** The next received byte, or -1. */
  read(): number;
  /** Queues one to four characters, from the lowest byte up. Returns those that there was no room for, or 0. */
  write(text: number): number;
  /** Ends a frame: what is queued must leave without further writes, on later polls if need be. */
  flush(): void;
}

/** Carries whole frames, and sees to their checksums. `ByteWire` makes one from a `ByteLink`. */
export interface Wire {
  /** Does a bounded piece of work. Returns the words of the intact frame that is now in `request`, or 0. */
  receive(request: Int32Array, reply: Int32Array): number;
  /** Starts to send `count` words, and a checksum after them. They stay untouched until the next frame. */
  send(reply: Int32Array, count: number): void;
}

/** How a stand-alone loop serves its host between samples. */
export interface Turns {
  /** Whether a turn answers a whole request. If not, it does one small piece of that. */
  readonly whole: boolean;
  /** The words of telemetry that one reply may carry. */
  readonly batchWords: number;
  /** The most microseconds that a turn takes, where the longest reply has so many words. */
  micros(replyWords: number): number;
  /** Whether the host would give up on the board, if a step of milliseconds came before the next turn. */
  isUrgent(): boolean;
}

/**
 * What `setup`, `read` and `write` may use. Pins are GPIO numbers, and times are microseconds. Every wait has a
 * timeout. The first `write` after reset comes before the clocks: it finds every input and bus absent.
 */
export interface Pins {
  /** A fraction 0..1, as the mean of so many conversions. NaN if one fails. */
  analogRead(pin: number, conversions?: number): number;
  /** The duty of a `pwm` or `slowPwm` pin. It is held within 0..1, and NaN is 0. */
  analogWrite(pin: number, duty: number): void;
  digitalRead(pin: number): boolean;
  digitalWrite(pin: number, high: boolean): void;
  /** Whether nothing holds an input, so that it follows the chip's own pull. Takes 40 µs. */
  isFloating(pin: number): boolean;
  /** The width of a `servo` pin's pulses, of which there are 50 a second. 0 or NaN sends none. */
  servoWrite(pin: number, micros: number): void;
  /** The edges of the encoder whose A line this is, up when A leads B. It wraps as a signed 32-bit integer. */
  encoderRead(a: number): number;
  /** The width of a high pulse that has ended since the last call, or does so within the timeout; or else NaN. */
  pulseRead(pin: number, timeoutMicros: number): number;
  /** Sends `bytes` on the bus with this SDA pin. False if the device does not take them in time. */
  i2cWrite(sda: number, address: number, bytes: Uint8Array): boolean;
  /** Fills `bytes` from `register` onwards; -1 names no register. False if the device does not answer in time. */
  i2cRead(sda: number, address: number, register: number, bytes: Uint8Array): boolean;
  /** Sends `bytes` with this chip select low, and replaces them by the answer. An absent device answers 0xff. */
  spiTransfer(cs: number, bytes: Uint8Array): boolean;
  /** A clock that wraps as a signed 32-bit integer, so take `(now - then) | 0`. */
  micros(): number;
  waitMicros(duration: number): void;
}

export interface Platform {
  /** A `TargetCode`. */
  readonly target: number;
  readonly clockHz: number;
  /** Processor cycles in one unit of `time`. */
  readonly cyclesPerTick: number;
  readonly wire: Wire;
  readonly turns: Turns;
  /** Set up before the loop starts, for the pins of `Standalone.pins`. */
  readonly pins: Pins;
  /** The image's hash as a signed 32-bit integer. It is known only after compiling, so read it from memory. */
  hash(): number;
  /** Calls `step` once and returns the ticks that it took, as a 32-bit integer. */
  time(step: () => void): number;
  /** A free-running microsecond clock, wrapping as a signed 32-bit integer. */
  micros(): number;
  /** Called on every turn at the link, so at least once a sample. */
  feedWatchdog(): void;
  /** Says that the loop has nothing to do before this time of `micros`, unless a host speaks. It does not wait. */
  idleUntil(time: number): void;
  /** Returns as soon as `micros` has reached this time, which is at most a turn away. */
  waitUntil(time: number): void;
  /** The first sample is due now. */
  alignOutputs(): void;
  /** Does nothing if the board has no LED, or the controller uses its pin. */
  setLed(on: boolean): void;
  /** Whether a hang or a fault caused the last reset. */
  hasFaulted(): boolean;
}

/** What a target runs. */
export interface Loop {
  readonly stepper: { step(): void };
  /** The frames that the wire fills and sends. */
  readonly request: Int32Array;
  readonly reply: Int32Array;
  /** Call once, when the pins and buses work: it runs the user's `setup`, which may take seconds. */
  setUp(): void;
  /** Call once, after `setUp`: it drives the outputs to their safe values, and starts the loop's clock. */
  start(): void;
  /** Call for ever. It waits for nothing but a sample. */
  pass(): void;
  /** Drives the outputs to their safe values, for a fault handler. Does nothing without pins. */
  makeSafe(): void;
}

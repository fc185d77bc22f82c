// The messages of docs/protocol.md. Released boards depend on these numbers: only add to them.

export const PROTOCOL_VERSION = 1;

/** A request's kind. Its reply has the same kind plus `REPLY`, or is `REFUSED`. */
export const Kind = {
  hello: 1,
  begin: 2,
  step: 3,
  resume: 4,
  names: 5,
  telemetry: 6,
  setPoint: 7,
} as const;
export const REPLY = 0x80;
export const REFUSED = 0xff;

/** The one word of a `REFUSED` reply. */
export const Refusal = {
  unknownKind: 1,
  wrongLength: 2,
  noSession: 3,
  outOfSequence: 4,
  badValue: 5,
} as const;

export const TargetCode = { native: 0, kaluma: 1, c: 2 } as const;

// Each layout gives word positions in a frame, whose word 0 is the header.
export const Hello = {
  version: 1,
  hash: 2,
  target: 3,
  clockHz: 4,
  cyclesPerTick: 5,
  inputs: 6,
  outputs: 7,
  standalone: 8,
  end: 9,
} as const;

/** The outputs follow as float32. */
export const Result = { status: 1, iterations: 2, path: 3, ticks: 4, end: 5 } as const;

/** `period` is float32 seconds. The names follow as comma-separated ASCII, padded with zeros. */
export const Names = { period: 1, measurements: 2, outputs: 3, setPoints: 4, end: 5 } as const;

/** `count` records of `size` words follow, numbered from `first`. */
export const Telemetry = {
  state: 1,
  overruns: 2,
  badSamples: 3,
  first: 4,
  count: 5,
  size: 6,
  end: 7,
} as const;

/** Positions within a record. Measurements, outputs and the set point follow as float32. */
export const Recorded = { sample: 0, status: 1, iterations: 2, ticks: 3, end: 4 } as const;

/** What a stand-alone loop is doing. Only while `running` do the pins follow the controller. */
export const LoopState = { running: 0, safe: 1, paused: 2 } as const;

export const SEQUENCE_MASK = 0xffff;

/** The top eight bits are reserved: zero when sent, ignored when received. */
export function header(kind: number, sequence: number): number {
  return kind | (sequence << 8);
}

export function kindOf(word: number): number {
  return word & 0xff;
}

export function sequenceOf(word: number): number {
  return (word >> 8) & SEQUENCE_MASK;
}

export const CHECKSUM_SEED = 0x4c4f4f50;

/**
 * c <- xorshift32(c ^ word). The map is linear with a primitive polynomial, as a CRC's is, so no error within
 * one word goes unseen; but it takes a word at a time with no table, which suits an interpreter.
 */
export function mixIntoChecksum(sum: number, word: number): number {
  let c = sum ^ word;
  c ^= c << 13;
  c ^= c >>> 17;
  return c ^ (c << 5);
}

export function checksum(words: Int32Array, count: number): number {
  'noinline';
  let sum = CHECKSUM_SEED;
  for (let i = 0; i < count; i++) sum = mixIntoChecksum(sum, words[i]);
  return sum;
}

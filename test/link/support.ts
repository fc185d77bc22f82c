import { ByteWire } from '../../firmware/byte-wire.js';
import { createLoop } from '../../firmware/loop.js';
import { Status } from '../../shared/controller.js';
import { random } from '../support/environment.js';

/** Sums its samples, so that one lost or applied twice changes every later answer. */
export class Summer {
  iterations = 0;
  path = 0;

  constructor(
    readonly inputSize = 2,
    readonly outputSize = inputSize,
    readonly sums = new Float64Array(outputSize),
  ) {}

  step(input, output) {
    let good = true;
    for (let i = 0; i < this.inputSize; i++) good = good && isFinite(input[i]);
    if (good) {
      for (let i = 0; i < this.inputSize; i++) this.sums[i % this.outputSize] += input[i];
      this.iterations = (this.iterations + 1) & 0xffff;
      this.path = this.iterations ^ 0xffff;
    }
    for (let i = 0; i < this.outputSize; i++) output[i] = this.sums[i];
    return good ? Status.ok : Status.badInput;
  }

  reset() {
    for (let i = 0; i < this.outputSize; i++) this.sums[i] = 0;
    this.iterations = 0;
  }
}

export const HASH = 0xfeedbeef;

/** The little that `connect` reads of an image. */
export const imageFor = (changes = {}) => ({
  target: 'native',
  bytes: new Uint8Array(512),
  hash: HASH,
  imageBytes: 512,
  bound: 12_500,
  clockHz: 125e6,
  link: 'usb',
  standalone: false,
  ...changes,
});

const TURN_MICROS = 20;

/** The firmware's loop, run by Node on a clock of its own, as a transport. */
export class NodeBoard {
  device = 'emulator';
  micros = 0;
  stepMicros = 100;
  /** How many bytes the host's side holds unread. */
  room = Infinity;
  adc = new Map();
  duties = new Map();
  feeds = 0;
  closed = false;
  toBoard = [];
  toHost = [];

  constructor(
    readonly program = () => ({ controller: new Summer() }),
    readonly hash = HASH,
    clockStart = 0,
  ) {
    this.micros = clockStart;
    this.restart();
  }

  restart() {
    const link = {
      poll: () => false,
      flush() {},
      read: () => this.toBoard.shift() ?? -1,
      write: (text) => {
        for (; text !== 0 && this.toHost.length < this.room; text >>= 8) this.toHost.push(text & 0xff);
        return text;
      },
    };
    this.loop = createLoop(this.program(), {
      target: 0,
      clockHz: 125e6,
      cyclesPerTick: 1,
      wire: new ByteWire(link),
      turns: { whole: false, batchWords: 128, micros: () => TURN_MICROS, isUrgent: () => false },
      pins: {
        analogRead: (pin) => this.adc.get(pin) ?? 0,
        analogWrite: (pin, duty) => this.duties.set(pin, duty),
      },
      hash: () => this.hash | 0,
      time: (step) => {
        step();
        this.micros += this.stepMicros;
        return 125 * this.stepMicros;
      },
      micros: () => this.micros | 0,
      feedWatchdog: () => this.feeds++,
      idleUntil() {},
      waitUntil: (time) => (this.micros += Math.max(0, (time - this.micros) | 0)),
      alignOutputs() {},
      setLed() {},
      hasFaulted: () => false,
    });
    this.loop.start();
  }

  run(ms, until = () => false) {
    for (const end = this.micros + 1000 * ms; this.micros < end && !until(); this.micros += TURN_MICROS)
      this.loop.pass();
  }

  async write(bytes) {
    for (const byte of bytes) this.toBoard.push(byte);
  }

  async read(ms) {
    this.run(ms, () => this.toHost.length > 0);
    return Uint8Array.from(this.toHost.splice(0));
  }

  now() {
    return this.micros / 1000;
  }

  async close() {
    this.closed = true;
  }
}

/** Drops, corrupts, duplicates and splits bytes in both directions, and now and then repeats a whole write. */
export function noisy(transport, seed, rate, forbidden = -1) {
  const rng = random(seed);
  const damage = (bytes) =>
    [...bytes].flatMap((byte) => {
      if (rng() >= rate) return byte;
      const changed = byte ^ rng.pick([1 << rng.integer(0, 7), rng.integer(1, 255)]);
      return rng.pick([[], [byte, byte], changed === forbidden ? [] : [changed]]);
    });
  let held = [];
  return {
    device: transport.device,
    now: () => transport.now(),
    close: () => transport.close(),
    async write(bytes) {
      const rest = damage(rng() < 0.03 ? [...bytes, ...bytes] : bytes);
      while (rest.length > 0) await transport.write(Uint8Array.from(rest.splice(0, rng.integer(1, 40))));
    },
    async read(ms) {
      if (held.length === 0) held = damage(await transport.read(ms));
      return Uint8Array.from(held.splice(0, rng.integer(1, 40)));
    },
  };
}

/** The answers to `count` seeded samples, without their timing. Closes the session. */
export async function answersOf(session, count, size = 2) {
  const rng = random(7);
  const answers = [];
  for (let i = 0; i < count; i++) {
    const { output, status, iterations, path } = await session.step(
      Array.from({ length: size }, () => rng.integer(-99, 99)),
    );
    answers.push([...output, status, iterations, path]);
  }
  await session.close();
  return answers;
}

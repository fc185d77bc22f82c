// Kaluma as a target. Each `es5:` body names a built-in, or a function of runtime.ts.
import { checksum, TargetCode, Telemetry } from '../../shared/protocol/messages.js';
import type { Platform } from '../platform.js';
import type { PinUse } from '../program.js';
import { KalumaPins, now, onlyOnKaluma } from './pins.js';
import { CLOCK_HZ } from './runtime.js';

/** With the reply's other words, within the 256 bytes that Kaluma can send without waiting for the host. */
const BATCH_WORDS = 38;
/** The longest that a request takes to answer, with a batch of telemetry. */
const TURN_MICROS = 18_000;

function receiveFrame(): number {
  'es5: kmReceive()';
  return onlyOnKaluma();
}

function sendFrame(_count: number): void {
  'es5: kmSend($0)';
}

function hash(): number {
  'es5: kmHash';
  return onlyOnKaluma();
}

function feedWatchdog(): void {
  'es5: kmWatchdog.feed()';
}

function setLed(_level: number): void {
  'es5: digitalWrite(kmLed, $0)';
}

export const kalumaWith = (use: PinUse, hasLed: boolean): Platform => ({
  target: TargetCode.kaluma,
  clockHz: CLOCK_HZ,
  cyclesPerTick: CLOCK_HZ / 1e6,
  wire: {
    receive(request) {
      const count = receiveFrame() - 1;
      return count > 0 && checksum(request, count) === request[count] ? count : 0;
    },
    send(reply, count) {
      reply[count] = checksum(reply, count);
      sendFrame(count + 1);
    },
  },
  turns: {
    whole: true,
    batchWords: BATCH_WORDS,
    micros: (replyWords) => Math.ceil(TURN_MICROS * Math.max(1, (replyWords - Telemetry.end) / BATCH_WORDS)),
    isUrgent: () => false,
  },
  pins: new KalumaPins(use),
  hash,
  time(step) {
    const start = now();
    step();
    return (now() - start) | 0;
  },
  micros: now,
  feedWatchdog,
  idleUntil() {},
  waitUntil(time) {
    while (((time - now()) | 0) > 0);
  },
  alignOutputs() {},
  setLed(on) {
    if (hasLed) setLed(on ? 1 : 0);
  },
  hasFaulted: () => false,
});

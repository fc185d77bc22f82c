// The sample loop round a controller that was printed as C, for a board that Loopsmith does not own.
// Each `c:` body is an expression over the adapter's struct `s`, and the functions of host/targets/c/adapter.ts.
import type { Controller, Status } from '../../shared/controller.js';
import { TargetCode } from '../../shared/protocol/messages.js';
import { ByteWire } from '../byte-wire.js';
import type { Platform } from '../platform.js';
import { SampleLoop } from '../sample-loop.js';
import { Stepper } from '../stepper.js';

function onlyInC(): never {
  throw new Error('This function exists only in the C adapter');
}

function readByte(): number {
  'c: s->board.read()';
  return onlyInC();
}

function writeByte(_byte: number): void {
  'c: s->board.write((uint8_t)($0))';
}

function flushBytes(): void {
  'c: flushBytes(s)';
}

function stepController(): Status {
  'c: stepController(s)';
  return onlyInC();
}

function resetController(): void {
  'c: resetController(s)';
}

function lastIterations(): number {
  'c: s->iterations';
  return onlyInC();
}

function lastPath(): number {
  'c: s->path';
  return onlyInC();
}

function lastTicks(): number {
  'c: (int32_t)s->ticks';
  return onlyInC();
}

function clockHz(): number {
  'c: (int32_t)s->board.clock_hz';
  return onlyInC();
}

function cyclesPerTick(): number {
  'c: s->board.ticks ? (int32_t)s->board.cycles_per_tick : 0';
  return onlyInC();
}

/** It goes through the header's calls, so what is checked is what a user's program runs. */
class LinkedController implements Controller {
  constructor(
    readonly inputSize: number,
    readonly outputSize: number,
  ) {}

  get iterations(): number {
    return lastIterations();
  }

  get path(): number {
    return lastPath();
  }

  step(): Status {
    return stepController();
  }

  reset(): void {
    resetController();
  }
}

export function adapterLoop(inputSize: number, outputSize: number, hash: number): SampleLoop {
  const platform: Platform = {
    target: TargetCode.c,
    get clockHz() {
      return clockHz();
    },
    get cyclesPerTick() {
      return cyclesPerTick();
    },
    wire: new ByteWire({
      poll: () => false,
      read: readByte,
      write(text) {
        for (let rest = text; rest !== 0; rest >>= 8) writeByte(rest & 0xff);
        return 0;
      },
      flush: flushBytes,
    }),
    hash: () => hash | 0,
    time(step) {
      step();
      return lastTicks();
    },
    // Only a stand-alone loop uses these, and here the loop is the user's.
    get pins() {
      return onlyInC();
    },
    get turns() {
      return onlyInC();
    },
    micros: onlyInC,
    feedWatchdog: onlyInC,
    idleUntil: onlyInC,
    waitUntil: onlyInC,
    alignOutputs: onlyInC,
    setLed: onlyInC,
    hasFaulted: onlyInC,
  };
  return new SampleLoop(new Stepper(new LinkedController(inputSize, outputSize), platform), platform);
}

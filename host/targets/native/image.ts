// Compiles a controller with the firmware, and links it with the start-up code into a UF2.
import { createHash } from 'node:crypto';
import { Firmware, Stamp } from '../../../firmware/rp2040/firmware.js';
import {
  BOOT2_SOURCE,
  LOADER_ADDRESS,
  loaderSource,
  RESIDENT_BYTES,
  residentSource,
  SRAM,
  type Stage,
} from '../../../firmware/rp2040/startup.js';
import { timedStep } from '../../../firmware/rp2040/timer.js';
import { LONGEST_WATCHDOG_MICROS } from '../../../firmware/rp2040/watchdog.js';
import { loopStep, StandaloneLoop } from '../../../firmware/standalone-loop.js';
import { TIMED_STEP } from '../../../firmware/stepper.js';
import { planHardware } from '../../boards/hardware.js';
import { checkPins, type BoardDescription } from '../../boards/index.js';
import { assemble } from '../../compiler/arm/assembler.js';
import { compileNative, type NativeCode } from '../../compiler/index.js';
import type { Design } from '../../design/design.js';
import type { ControllerSpec } from '../../controller/spec.js';
import { InputError } from '../../errors.js';
import { count } from '../../text/format.js';
import { programOf, reachWarnings } from '../program.js';
import { sealBoot2 } from './boot2.js';
import { loopTiming } from './loop-timing.js';
import type { Image } from '../image.js';
import { FLASH_BASE, writeUf2 } from '../uf2.js';

export interface NativeOptions {
  readonly board: BoardDescription;
  readonly clockMHz: number;
  readonly link: 'usb' | 'uart';
}

const ORIGIN = SRAM + RESIDENT_BYTES;
/** An exception's frame, or the ROM's reset into BOOTSEL, on top of the deepest call. */
const SPARE_STACK_BYTES = 64;
const WATCHDOG_MARGIN_MICROS = 20_000;

const wholeWords = (bytes: number): number => (bytes + 3) & ~3;

function addressOf(code: NativeCode, symbol: string): number {
  const address = code.symbols.get(symbol);
  if (address === undefined) throw new Error(`The compiled firmware has no ${symbol}`);
  return address;
}

/** What is copied to the start of SRAM: the resident vectors, then the compiled code. */
function stageOf(code: NativeCode, entry: string, resident?: Uint8Array): Stage & { bytes: Uint8Array } {
  const bytes = new Uint8Array(RESIDENT_BYTES + wholeWords(code.bytes.length));
  bytes.set(resident ?? []);
  bytes.set(code.bytes, RESIDENT_BYTES);
  return {
    bytes,
    storedBytes: bytes.length,
    zeroBytes: wholeWords(code.zeroBytes),
    entry: addressOf(code, entry),
  };
}

function refuseSize(spec: ControllerSpec, need: string, have: number, board: BoardDescription): never {
  const remedies = [
    spec.mpc && `mpc.horizon (now ${spec.mpc.horizon}), mpc.controlHorizon or the number of constraints`,
    (spec.rls ?? spec.adapt) && 'the number of estimated parameters',
  ].filter(Boolean);
  throw new InputError(
    `${spec.name} needs ${need}, but the ${board.name} has ${count(have)}. Reduce ${remedies.join(', or ') || 'its size'}.`,
  );
}

/** Two samples at their worst, and two periods for a `read` whose waits have no bound. */
function watchdogMicros(spec: ControllerSpec, bound: number, clockMHz: number): number {
  const step = bound / clockMHz;
  if (spec.standalone && step + WATCHDOG_MARGIN_MICROS > LONGEST_WATCHDOG_MICROS)
    throw new InputError(
      `A step of ${spec.name} can take ${(step / 1e6).toFixed(1)} s, but a stand-alone loop's watchdog waits ` +
        `${(LONGEST_WATCHDOG_MICROS / 1e6).toFixed(1)} s at most. Reduce mpc.maxIterations, mpc.horizon or the waits in read and write.`,
    );
  return Math.min(
    Math.ceil(2 * (step + spec.sampleTime * 1e6)) + WATCHDOG_MARGIN_MICROS,
    LONGEST_WATCHDOG_MICROS,
  );
}

export function buildNativeImage(spec: ControllerSpec, design: Design, options: NativeOptions): Image {
  const { board, clockMHz, link } = options;
  if (spec.standalone) checkPins(spec.standalone, board, link);
  const program = programOf(spec, design);
  const hardware = planHardware(program.standalone, options);
  const firmware = new Firmware(program, hardware);

  const loop = firmware.loop instanceof StandaloneLoop ? firmware.loop : undefined;
  const watched = loop && {
    sample: loop.stepper.sampleBits,
    setPoint: loop.setPointBits,
    records: loop.ring.words,
  };

  const overhead = RESIDENT_BYTES + SPARE_STACK_BYTES;
  const code = compileNative(
    { main: () => firmware.main(), fault: () => firmware.fault() },
    {
      origin: ORIGIN,
      exposed: { stamp: firmware.stamp, ...watched },
      ramBytes: board.ramBytes - overhead,
      precise: program.controller.precise,
    },
  );
  const data = wholeWords(code.bytes.length) + wholeWords(code.zeroBytes);
  const ramBytes = overhead + data + code.stackBytes;
  if (ramBytes > board.ramBytes) {
    const parts = `${count(code.bytes.length)} of code and constants, ${count(code.zeroBytes)} of workspace`;
    const stack = count(code.stackBytes + SPARE_STACK_BYTES);
    refuseSize(spec, `${count(ramBytes)} bytes of RAM (${parts}, ${stack} of stack)`, board.ramBytes, board);
  }
  const bound = code.bound(timedStep.name);
  if (!Number.isFinite(bound))
    throw new InputError(
      `The step of ${spec.name} has no worst-case time, because one of its loops has no fixed limit, or one above 16 million. ` +
        'Write each as `for (let i = 0; i < LIMIT; i++)`, and leave it early with `break`.',
    );

  const timing = loop && loopTiming(code, spec.sampleTime, hardware);
  const loopBound = timing?.periodCycles;

  const stackTop = SRAM + board.ramBytes;
  const early = stageOf(compileNative({ early: () => firmware.early() }, { origin: ORIGIN }), 'early');
  const main = stageOf(
    code,
    'main',
    assemble(residentSource(stackTop, addressOf(code, 'fault')), SRAM).bytes,
  );
  const loader = assemble(loaderSource(stackTop, early, main), LOADER_ADDRESS).bytes;
  const flash = Buffer.concat([sealBoot2(BOOT2_SOURCE), loader, early.bytes, main.bytes]);
  if (flash.length > board.flashBytes)
    refuseSize(spec, `${count(flash.length)} bytes of flash`, board.flashBytes, board);

  const longest = loopBound !== undefined && loopBound < Infinity ? loopBound : bound;
  const stamp = flash.subarray(flash.length - main.bytes.length + addressOf(code, 'stamp') - SRAM);
  stamp.writeInt32LE(watchdogMicros(spec, longest, clockMHz), 4 * Stamp.watchdogMicros);
  stamp.writeInt32LE(timing?.turnMicros ?? 0, 4 * Stamp.turnMicros);
  stamp.writeInt32LE(timing?.pwmCount ?? -1, 4 * Stamp.pwmCount);
  const hash = createHash('sha256').update(flash).digest().readUInt32LE();
  stamp.writeUInt32LE(hash, 4 * Stamp.hash);

  return {
    target: 'native',
    bytes: writeUf2([{ address: FLASH_BASE, bytes: flash }]),
    hash,
    imageBytes: flash.length,
    ramBytes,
    bound,
    loopBound,
    sampleBound: timing?.sampleCycles,
    clockHz: clockMHz * 1e6,
    link,
    inputSize: program.controller.inputSize,
    outputSize: program.controller.outputSize,
    standalone: program.standalone !== undefined,
    warnings: [...code.warnings, ...reachWarnings(spec, design)],
    code: {
      step: addressOf(code, TIMED_STEP),
      locate: (address) => code.locate(address),
      loop: loop && {
        step: addressOf(code, loopStep.name),
        sample: addressOf(code, 'sample'),
        setPoint: addressOf(code, 'setPoint'),
        records: addressOf(code, 'records'),
        recordsBytes: loop.ring.words.byteLength,
      },
    },
  };
}

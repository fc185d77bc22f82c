import { createHash } from 'node:crypto';
import { minify_sync } from 'terser';
import { kalumaWith } from '../../../firmware/kaluma/platform.js';
import { CLOCK_HZ, MOST_WATCHDOG_MS, runtimeSource } from '../../../firmware/kaluma/runtime.js';
import { createLoop } from '../../../firmware/loop.js';
import type { Program } from '../../../firmware/program.js';
import { freeLed } from '../../boards/hardware.js';
import { pinUseOf } from '../../boards/pin-use.js';
import { compileEs5 } from '../../compiler/index.js';
import type { Design } from '../../design/design.js';
import type { ControllerSpec } from '../../controller/spec.js';
import { InputError } from '../../errors.js';
import { programOf, reachWarnings } from '../program.js';
import type { Image } from '../image.js';
import { estimateHeap } from './heap.js';
import { checkKalumaOptions, checkRequestFits, misfitOf, type KalumaOptions } from './limits.js';
import { KALUMA_MARK } from './stored-program.js';

export interface KalumaImage extends Image {
  /** The compiler's estimate of the longest step. Unlike a bound it proves nothing: it only sets timeouts. */
  readonly estimatedCycles: number;
}

/** For an image that does not fit as the compiler likes it: fewer statements a loop, so smaller and slower. */
const LESS_UNROLLING = [250, 80, 20];

/** A step that takes this many times longer than the hardest sample is taken to have hung. */
const BEYOND_HARDEST = 4;

/** Names and spaces only: the compiler has chosen the forms that Kaluma runs fastest, and terser would undo them. */
export function minify(expression: string): string {
  const { code = '' } = minify_sync(`(${expression})(0)`, {
    ecma: 5,
    compress: false,
    mangle: true,
    format: { ascii_only: true, wrap_iife: true },
  });
  return code.slice(0, code.lastIndexOf('(0)'));
}

function compile(
  program: Program,
  led: number | undefined,
  hardestStep: number,
  unroll?: number,
): KalumaImage {
  const { controller, standalone } = program;
  const loop = createLoop(program, kalumaWith(standalone?.pins ?? pinUseOf(), led !== undefined));
  const { request, reply } = loop;
  // `step` is an entry only so that the compiler estimates it.
  const entries = {
    pass: () => loop.pass(),
    step: () => loop.stepper.step(),
    ...(standalone && {
      setUp: () => loop.setUp(),
      start: () => loop.start(),
      makeSafe: () => loop.makeSafe(),
    }),
  };
  const compiled = compileEs5(entries, { exposed: { request, reply }, unroll });
  const estimatedCycles = compiled.cycles('step');
  // The compiler cannot count the active-set solver's iterations, but the design has tried them.
  const longest = estimatedCycles < Infinity ? estimatedCycles : BEYOND_HARDEST * hardestStep;
  const watchdogMs = Math.min(MOST_WATCHDOG_MS, Math.ceil(1000 + (2000 * longest) / CLOCK_HZ));
  const main = minify(
    runtimeSource({ compiled: compiled.source, requestWords: request.length, standalone, watchdogMs, led }),
  );
  const hash = createHash('sha256').update(main).digest().readUInt32LE();
  const source = `${KALUMA_MARK}${main}(${hash});`;
  return {
    target: 'kaluma',
    bytes: Buffer.from(source),
    hash,
    imageBytes: source.length,
    ramBytes: estimateHeap(source, compiled.heapBytes),
    bound: null,
    estimatedCycles,
    clockHz: CLOCK_HZ,
    link: 'usb',
    inputSize: controller.inputSize,
    outputSize: controller.outputSize,
    standalone: standalone !== undefined,
    warnings: compiled.warnings,
  };
}

/** The fastest image that fits Kaluma. Throws InputError, with the smallest one's size, if none does. */
export function firstThatFits<Built extends Image>(build: (unroll?: number) => Built): Built {
  let smallest = build();
  for (const unroll of LESS_UNROLLING) {
    if (!misfitOf(smallest)) break;
    const image = build(unroll);
    if (image.ramBytes < smallest.ramBytes) smallest = image;
  }
  const misfit = misfitOf(smallest);
  if (misfit) throw new InputError(misfit);
  return smallest;
}

/** `hardestStep` is the cycles of the hardest sample that the design was tried on. */
export function kalumaImageOf(program: Program, led?: number, hardestStep = Infinity): KalumaImage {
  checkRequestFits(program.controller.inputSize);
  return firstThatFits((unroll) => compile(program, led, hardestStep, unroll));
}

/** One minified ES5 program for stock Kaluma. */
export function buildKalumaImage(spec: ControllerSpec, design: Design, options: KalumaOptions): KalumaImage {
  checkKalumaOptions(spec, options);
  const program = programOf(spec, design);
  const led = program.standalone && freeLed(options.board, program.standalone.pins, options.link);
  const image = kalumaImageOf(program, led, design.estimatedCycles);
  return { ...image, warnings: [...(image.warnings ?? []), ...reachWarnings(spec, design)] };
}

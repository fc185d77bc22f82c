// Each target's description, with the compiler behind it.
import { runInNewContext } from 'node:vm';
import { SRAM } from '../../firmware/rp2040/startup.js';
import { timedStep } from '../../firmware/rp2040/timer.js';
import { Stepper } from '../../firmware/stepper.js';
import type { Controller, Status } from '../../shared/controller.js';
import { compileC, compileEs5, compileNative } from '../compiler/index.js';
import type { ControllerSpec } from '../controller/spec.js';
import type { Design } from '../design/design.js';
import type { DesignTarget, Target } from '../design/target.js';
import { InputError } from '../errors.js';
import { buildCImage } from './c/image.js';
import {
  C_ARITHMETIC,
  C_SLOWNESS,
  DEFAULT_FPU,
  DESCRIPTIONS,
  FLOAT64,
  type Description,
  type Fpu,
} from './descriptions.js';
import { embedController, Report, type Embedded } from './embedding.js';
import type { Image } from './image.js';
import { buildKalumaImage, kalumaImageOf } from './kaluma/image.js';
import { buildKalumaModule } from './kaluma/module.js';
import { buildNativeImage, type NativeOptions } from './native/image.js';

export interface BoardTarget extends Description, Omit<DesignTarget, 'onKaluma'> {
  /** Where its floats are C's `float`: the same with `double`, for an estimator that needs it. */
  readonly inDoubles?: BoardTarget;
  buildImage(spec: ControllerSpec, design: Design, options: NativeOptions): Image;
}

/** A controller's step by itself, from float32 inputs to float32 outputs. */
function stepOf(controller: Controller): {
  entries: { step(): void };
  exposed: Record<string, Float32Array>;
} {
  const exposed = {
    input: new Float32Array(controller.inputSize),
    output: new Float32Array(controller.outputSize),
  };
  return { entries: { step: () => controller.step(exposed.input, exposed.output) }, exposed };
}

const NATIVE: BoardTarget = {
  ...DESCRIPTIONS.native,
  buildImage: buildNativeImage,
  /** As the firmware compiles it: timed, with its report read, and with what a reset writes no constant. */
  worstCase(controller) {
    const stepper = new Stepper(controller, { time: timedStep });
    const report = new Int32Array(4);
    const step = (): void => {
      stepper.step();
      report[0] = stepper.status;
      report[1] = stepper.ticks;
      report[2] = controller.iterations;
      report[3] = controller.path;
    };
    const exposed = { sample: stepper.sampleBits, output: stepper.outputBits, report };
    const options = { origin: SRAM, exposed, precise: controller.precise };
    return compileNative({ step, reset: () => stepper.reset() }, options).bound(timedStep.name);
  },
};

/** Unrolling changes no result, and would only make `inFloat32` slower to compile. */
const LITTLE_UNROLLING = 20;

function inFloat32(controller: Controller): ReturnType<NonNullable<DesignTarget['inFloat32']>> {
  const { step, exposed } = embedController(controller);
  const { source } = compileEs5({ step }, { exposed, unroll: LITTLE_UNROLLING, float32: true });
  const compiled = runInNewContext(`(function (Math) { return ${source}; })(Math)`) as Embedded['exposed'] & {
    step(): Status;
  };
  return {
    step(input, output) {
      compiled.sample.set(input);
      const status = compiled.step();
      output.set(compiled.output);
      return status;
    },
    get iterations() {
      return compiled.report[Report.iterations];
    },
    get path() {
      return compiled.report[Report.path];
    },
  };
}

/** `computes` is the FPU whose arithmetic it takes: beyond what the chip has, that is in software. */
const portableC = (fpu: Fpu, computes = fpu): BoardTarget => ({
  ...DESCRIPTIONS.c,
  arithmetic: C_ARITHMETIC[computes],
  slowness: C_SLOWNESS[fpu],
  sharesMemory: fpu !== 'none',
  ...(computes !== 'double' && { inFloat32, inDoubles: portableC(fpu, 'double') }),
  buildImage: (spec, design, options) =>
    buildCImage(spec, design, computes === 'double' ? 'double' : 'float', options, fpu !== 'none'),
  worstCase(controller, openTrips) {
    const { entries, exposed } = stepOf(controller);
    const hasFpu = fpu === 'double' || (fpu === 'single' && computes === fpu && !controller.precise);
    return compileC(entries, { type: 'state', real: 'float', wide: fpu !== 'none', exposed }).cycles(
      'step',
      hasFpu,
      openTrips,
    );
  },
});

/** The native image's design and step, behind the C header. */
const THUMB_LIBRARY: BoardTarget = {
  ...NATIVE,
  buildImage: (spec, design, options) => buildCImage(spec, design, 'thumb', options),
};

export const TARGETS: Readonly<Record<Target, BoardTarget>> = {
  native: NATIVE,
  kaluma: {
    ...DESCRIPTIONS.kaluma,
    buildImage: buildKalumaImage,
    requireRoom: (controller) => void kalumaImageOf({ controller }),
    worstCase(controller, openTrips) {
      const { entries, exposed } = stepOf(controller);
      return compileEs5(entries, { exposed }).cycles('step', openTrips);
    },
  },
  c: portableC(DEFAULT_FPU),
};

export interface TargetOptions {
  /** `native` by default. */
  readonly target?: Target;
  /** For `c`: the widest float that the chip has hardware for. `single` by default. */
  readonly fpu?: Fpu;
  /** For `c`: Loopsmith's own Thumb code for the RP2040, behind the same header. */
  readonly thumb?: boolean;
}

/** With `module`, Kaluma gets a module for the user's own program instead of an image. */
export function targetFor({
  target = 'native',
  fpu,
  thumb,
  module,
}: TargetOptions & { module?: boolean }): BoardTarget {
  if (target !== 'c' && (fpu || thumb)) throw new InputError(`--${fpu ? 'fpu' : 'thumb'} needs --target c`);
  if (module && target !== 'kaluma') throw new InputError('--module needs --target kaluma');
  if (thumb && fpu && fpu !== 'none')
    throw new InputError('--thumb is for the RP2040, which has no FPU: leave out --fpu');
  if (module) return { ...TARGETS.kaluma, buildImage: buildKalumaModule };
  return thumb ? THUMB_LIBRARY : fpu ? portableC(fpu) : TARGETS[target];
}

export const DESKTOP: DesignTarget = { ...NATIVE, arithmetic: FLOAT64, standsFor: NATIVE };

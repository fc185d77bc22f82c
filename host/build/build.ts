// From a controller to its design and its image.
import type { BoardDescription } from '../boards/description.js';
import type { Design } from '../design/design.js';
import { type OpenController } from '../controller/load.js';
import type { ControllerSpec } from '../controller/spec.js';
import { designController } from '../mpc/controller.js';
import { DEFAULT_CLOCK, type MpcOptions } from '../mpc/design.js';
import { designRls } from '../rls/design.js';
import { DESKTOP, targetFor, type TargetOptions } from '../targets/index.js';
import { furtherLinkMicros } from '../targets/native/loop-timing.js';
import { cyclesBesideStep } from '../targets/native/pin-time.js';
import type { Image } from '../targets/image.js';
import { lateness } from './deadline.js';
import { designEstimator } from './estimator.js';

export interface SolverOptions {
  /** Each overrides the controller's own. A tolerance of 0 runs every iteration. */
  readonly maxIterations?: number;
  readonly tolerance?: number;
}

export interface ImageOptions extends SolverOptions, TargetOptions {
  /** A known board's name, or the path of a description. `pico` by default. */
  readonly board?: string;
  /** MHz: 125 (the default), 133 or 200. For `c`, any. */
  readonly clock?: number;
  readonly link?: 'usb' | 'uart';
}

export interface BuildOptions extends ImageOptions {
  /** For `kaluma`: a module with no loop of its own, for your program to call. */
  readonly module?: boolean;
}

export interface Designed extends OpenController {
  readonly design: Design;
  /** All that the user should know before relying on it: of the file, the design and any image. */
  readonly warnings: readonly string[];
}

export interface Built extends Designed {
  readonly board: BoardDescription;
  readonly image: Image;
  /** The warning that a step may overrun the period, if it may. */
  readonly late?: string;
}

export function design(spec: ControllerSpec, { target, clockHz = DEFAULT_CLOCK }: MpcOptions): Design {
  const { model, mpc, standalone } = spec;
  if (!model || !mpc) return designRls(spec, target.arithmetic);
  const ownLoop = target.provesBound &&
    standalone && {
      pinCycles: cyclesBesideStep(spec, clockHz),
      linkCycles: (furtherLinkMicros(spec.sampleTime * 1e6) * clockHz) / 1e6,
    };
  return designController({ ...spec, model, mpc }, { target, clockHz, ...ownLoop });
}

const warningsOf = (...parts: { readonly warnings?: readonly string[] }[]): string[] =>
  parts.flatMap(({ warnings = [] }) => warnings);

export function designForDesktop(controller: OpenController): Designed {
  const designed = controller.located(() => design(controller.spec, { target: DESKTOP }));
  return { ...controller, design: designed, warnings: warningsOf(controller.spec, designed) };
}

export async function designForBoard(controller: OpenController, options: BuildOptions): Promise<Built> {
  const { clock = 125, link = 'usb' } = options;
  const wanted = targetFor(options);
  const [{ loadBoard }, { planClock }] = await Promise.all([
    import('../boards/load.js'),
    import('../boards/clock.js'),
  ]);
  const board = loadBoard(options.board);
  // A user's own program sets its clock.
  const mhz = options.target === 'c' ? clock : planClock(board, clock).mhz;
  const { spec } = controller;
  return controller.located(async () => {
    const [target, designed] = spec.mpc
      ? [wanted, design(spec, { target: wanted, clockHz: mhz * 1e6 })]
      : await designEstimator(spec, wanted);
    const image = target.buildImage(spec, designed, { board, clockMHz: mhz, link });
    const late = lateness(spec, image, () => designed.estimatedCycles ?? target.worstCase(designed.create()));
    const warnings = [...warningsOf(spec, designed, image), ...(late ? [late] : [])];
    return { ...controller, design: designed, board, image, late, warnings };
  });
}

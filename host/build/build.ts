// From a controller to its design and its image.
import type { BoardDescription } from '../boards/description.js';
import type { Design } from '../design/design.js';
import { type OpenController } from '../controller/load.js';
import type { ControllerSpec } from '../controller/spec.js';
import { designController } from '../mpc/controller.js';
import { DEFAULT_CLOCK, type MpcOptions } from '../mpc/design.js';
import { designRls } from '../rls/design.js';
import { DESKTOP, targetFor, type TargetOptions } from '../targets/index.js';
import { pinCycles } from '../targets/native/pin-time.js';
import type { Image } from '../targets/image.js';
import { accurateDesign } from './precision.js';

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
}

export interface Built extends Designed {
  readonly board: BoardDescription;
  readonly image: Image;
}

/** A design fits its step to the period by itself, but in the whole image the bound can be this much longer. */
const NEAR_MISS = 0.1;

export function design(spec: ControllerSpec, options: MpcOptions): Design {
  const { model, mpc } = spec;
  return model && mpc
    ? designController(
        { ...spec, model, mpc },
        {
          ...options,
          pinCycles: options.target.provesBound ? pinCycles(spec, options.clockHz ?? DEFAULT_CLOCK) : 0,
        },
      )
    : designRls(spec, options.target.arithmetic);
}

export function designForDesktop(controller: OpenController): Designed {
  return { ...controller, design: controller.located(() => design(controller.spec, { target: DESKTOP })) };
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
    const [clockHz, period] = [mhz * 1e6, mhz * 1e6 * spec.sampleTime];
    const built = async (heldBack: number): Promise<Built> => {
      const [target, designed] = await accurateDesign(spec, wanted, (on) =>
        design(spec, { target: on, clockHz, heldBack }),
      );
      const image = target.buildImage(spec, designed, { board, clockMHz: mhz, link });
      return { ...controller, design: designed, board, image };
    };
    const first = await built(0);
    const overrun = (first.image.bound ?? 0) - period;
    return spec.mpc && overrun > 0 && overrun < NEAR_MISS * period
      ? built(overrun + (NEAR_MISS * period) / 2)
      : first;
  });
}

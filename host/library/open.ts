// Opens a controller, however the caller gives it.
import * as z from 'zod';
import { readController, type OpenController } from '../controller/load.js';
import { parseController } from '../controller/parse.js';
import type { ControllerFile } from '../controller/schema.js';
import type { ControllerSpec } from '../controller/spec.js';
import { remembering } from '../controller/fields/written.js';
import { FieldError } from '../errors.js';
import { designForBoard, type Built, type BuildOptions, type SolverOptions } from '../build/build.js';
import { checkArguments } from './options.js';

/** The path of a controller file, the object that such a file holds, or that object parsed. */
export type ControllerSource = string | ControllerFile | ControllerSpec;

/** The file behind each controller that `loadController` gave. */
const loaded = new WeakMap<object, OpenController>();

export const openController = (path: string): Promise<OpenController> =>
  readController(path, () => import('./index.js'));

/** Reads and checks a `.json`, `.ts` or `.js` controller. Throws an InputError with the file, line and cause. */
export async function loadController(path: string): Promise<ControllerSpec> {
  checkArguments({ path }, { path: z.string() });
  const controller = await openController(path);
  const spec = remembering(controller.spec, controller.written);
  loaded.set(spec, controller);
  return spec;
}

function overridden(spec: ControllerSpec, { maxIterations, tolerance }: SolverOptions): ControllerSpec {
  if (!spec.mpc) return spec;
  const tolerances =
    tolerance === undefined ? {} : { tolerance, primalTolerance: undefined, dualTolerance: undefined };
  return {
    ...spec,
    mpc: { ...spec.mpc, ...tolerances, maxIterations: maxIterations ?? spec.mpc.maxIterations },
  };
}

export async function open(source: ControllerSource, options: SolverOptions = {}): Promise<OpenController> {
  const controller: OpenController =
    typeof source === 'string'
      ? await openController(source)
      : { files: [], located: (work) => work(), ...loaded.get(source), spec: parseController(source) };
  controller.located(() => {
    if (!controller.spec.mpc && !controller.spec.rls)
      throw new FieldError('mpc', 'is missing (or give rls). A model alone can only be analysed');
  });
  return { ...controller, spec: overridden(controller.spec, options) };
}

/** Reads, designs and compiles a controller. */
export async function prepareImage(source: ControllerSource, options: BuildOptions = {}): Promise<Built> {
  return designForBoard(await open(source, options), options);
}

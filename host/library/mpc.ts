// MPC as a library.
import { CallableMpc, type MpcSolver } from '../../shared/control/mpc-solver.js';
import { checkElements } from '../../shared/linalg/checks.js';
import type { Projector } from '../../shared/mpc/projectors.js';
import { parseController } from '../controller/parse.js';
import { checkAlike } from '../controller/schedule/schedule.js';
import { whole } from '../controller/fields/schema-parts.js';
import type { ControllerFile, SetFile } from '../controller/schema.js';
import type { ControllerSpec, MpcSpec } from '../controller/spec.js';
import { FieldError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { identity, zeros } from '../lti/numeric/matrix.js';
import { restingSampleOf, sampleOf } from '../mpc/sample.js';
import { controllerOf, designsOf } from '../mpc/schedule.js';
import { DESKTOP } from '../targets/index.js';
import { projectorFor } from '../mpc/problem/sets.js';
import { checkArguments } from './options.js';

export type { MpcSolver, Projector };

/** With no board, there is no sample period to fit. */
const DEFAULT_ITERATIONS = 1000;

const callable = (mpc: MpcSpec): MpcSpec => ({
  ...mpc,
  preview: mpc.preview ?? true,
  maxIterations: mpc.maxIterations ?? DEFAULT_ITERATIONS,
});

/** The solver of a controller file's `model` and `mpc`, in float64. A `scenario` helps only its tuning. */
export function createMpc(controller: ControllerFile | ControllerSpec): MpcSolver {
  const { model, mpc, schedule, ...rest } = parseController(controller);
  if (!model || !mpc) throw new FieldError('mpc', 'is missing');
  const designs = schedule?.designs.map((design) => ({ ...design, mpc: callable(design.mpc) })) ?? [];
  const file = { ...rest, model, mpc: callable(mpc), schedule: schedule && { ...schedule, designs } };
  if (file.schedule) checkAlike(file.schedule, true);
  const designed = designsOf(file, { target: DESKTOP, predictions: true });
  const shape = sampleOf(file);
  return new CallableMpc(controllerOf(file, designed), {
    sample: restingSampleOf(file, shape),
    live: shape.live.map(({ constraint: { name: constraint, steps }, name, at, width }) => ({
      constraint,
      field: name,
      at,
      length: width * (steps[1] - steps[0] + 1),
    })),
    horizons: schedule ? designs.map((design) => design.mpc.horizon) : [mpc.horizon],
    scheduleAt: shape.scheduleAt,
    modes: designs,
  });
}

/** The Euclidean projection on a set of vectors of `size` elements, written as a constraint is. */
export function createProjector(set: SetFile, size: number): Projector {
  checkArguments({ size }, { size: whole(1, LIMITS.inputs) });
  // A set is checked where it can stand: in a controller.
  const { mpc } = parseController({
    sampleTime: 1,
    model: { A: zeros(size), B: identity(size) },
    mpc: { horizon: 1, Q: 1, R: 1, stateConstraints: [set] },
  });
  if (!mpc) throw new FieldError('mpc', 'is missing');
  const [constraint] = mpc.stateConstraints;
  const projector = projectorFor(constraint);
  return {
    project(w, k = 0) {
      checkElements('w', w, constraint.indices.length);
      return projector.project(w, k);
    },
  };
}

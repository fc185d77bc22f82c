// What surrounds the solver when the state is estimated: the steady-state targets and the Kalman filter.
import type { FilterPlan } from '../../../shared/control/filter-design.js';
import type { Model, Sensors, Tap } from '../../../shared/control/model.js';
import type { ReachPlan } from '../../../shared/control/reach.js';
import { Targets, type TargetScales } from '../../../shared/control/targets.js';
import { hasSteadyTargets } from '../../controller/scenario/references.js';
import { FieldError } from '../../errors.js';
import {
  add,
  block,
  diag,
  dot,
  flatten,
  identity,
  multiply,
  pinv,
  range,
  subtract,
  transpose,
  unflatten,
} from '../../lti/numeric/matrix.js';
import { diagonalOf, filterOf, gramian, paceOf } from './filter.js';
import { reachableTargets } from './reachable.js';
import { adaptingSpareInputs, spareInputs } from './spare-inputs.js';
import { padded, quadratic, type Problem } from '../problem/problem.js';
import { scenarioOf } from '../problem/scenario.js';
import { costLevel, extentsOf, sizesAtLevel } from '../problem/sizes.js';

export interface Feedback {
  readonly model: Model;
  readonly sensors: Sensors;
  readonly targetScales: TargetScales;
  readonly reach?: ReachPlan;
  /** The observer's first estimate from [y; d; 1], and its design. Neither is there if the state is measured. */
  readonly initial?: Float64Array;
  readonly filter?: FilterPlan;
  readonly warnings?: string[];
}

/** The size of each of the plant's states and inputs, from the weights and limits alone. */
function roughSizes(problem: Problem): number[] {
  const { plant, dynamics } = problem;
  const level = costLevel(problem, scenarioOf(problem).excursions);
  const extents = extentsOf(problem);
  const sizes = sizesAtLevel(problem, level < Infinity ? level : 1);
  const inputs = range(dynamics.inputs).map((j) =>
    extents[dynamics.states + j] < Infinity ? extents[dynamics.states + j] : sizes[dynamics.states + j],
  );
  // What the inputs can do to each state in a horizon, for those that the cost ignores.
  const push = multiply(plant.B, diag(inputs.map((size) => size ** 2)), transpose(plant.B));
  const reach = diagonalOf(gramian(plant.A, push, plant.A.length + paceOf(problem)));
  return [...reach.map((variance, i) => Math.sqrt(variance) || sizes[i] || 1), ...inputs];
}

const tapsOf = ({ plant, deadTime }: Problem, key: 'B' | 'D'): Tap[] =>
  plant.taps.flatMap((tap) =>
    tap[key].flatMap((gains, row) =>
      gains.flatMap((gain, input) =>
        gain === 0 ? [] : [{ row, input, age: tap.age - deadTime.shared, gain }],
      ),
    ),
  );

export function feedbackOf(problem: Problem): Feedback {
  const { plant, dynamics, disturbance, file } = problem;
  const [n, m, outputs] = [plant.A.length, dynamics.inputs, plant.C.length];
  const measured = plant.E[0].length;
  const sensors: Sensors = {
    outputs,
    plantStates: n,
    disturbances: disturbance.count,
    C: flatten(plant.C),
    measured,
    F: flatten(disturbance.F),
    offset: Float64Array.from(plant.offset),
    feedthrough: tapsOf(problem, 'D'),
    delay: problem.deadTime.shared,
    lateInputs: tapsOf(problem, 'B').filter(({ age }) => age > 0),
  };
  const sizes = roughSizes(problem);
  // The least change of state, in those sizes, that gives a change of output.
  const spread = multiply(diag(sizes.slice(0, n)), pinv(multiply(plant.C, diag(sizes.slice(0, n)))));
  const costs = transpose(spread).map(
    (direction, i) =>
      Math.sqrt(quadratic(file.mpc.Q, direction)) *
      plant.C[i].reduce((sum, c, j) => sum + Math.abs(c) * sizes[j], 0),
  );
  const importance = costs.map((cost) => (outputs > m ? Math.max(cost / Math.max(...costs) || 0, 1e-3) : 1));
  const targetScales = {
    unknowns: Float64Array.from(sizes),
    importance: Float64Array.from(importance),
    ...(file.adapt ? adaptingSpareInputs : spareInputs)(plant, file.mpc.R, sizes.slice(n)),
  };

  const observes = file.model.C !== undefined || file.observer !== undefined;
  const filter = observes ? filterOf(problem, sizes) : undefined;
  const width = outputs + m + measured + disturbance.count + 1;
  const model: Model = {
    ...dynamics,
    filter: flatten(filter?.gain ?? []),
    targets: new Float64Array((n + m) * width),
  };
  const withoutTargets = { ...model, targets: new Float64Array(0) };
  if (!observes && !hasSteadyTargets(file)) return { model: withoutTargets, sensors, targetScales };
  const targets = new Targets(model, sensors, targetScales);
  const unique = targets.factor();
  if (!unique && file.adapt)
    throw new FieldError('model', 'must have one steady state for each set point if it is to adapt');
  targets.solve();
  const reachable = file.mpc.reachableTarget ? reachableTargets(problem, sizes) : undefined;
  if (reachable) model.targets.set(reachable.targets);

  // Start at rest at the first measurement, and put right what that leaves unexplained.
  const first = file.mpc.initialInput ?? [];
  const atRest = block(unflatten(model.targets, n + m, width), 0, 0, n, width).map((row) => [
    ...row.slice(0, outputs),
    ...row.slice(outputs + m, outputs + m + measured),
    row[width - 1] + dot(first, row.slice(outputs)),
  ]);
  const shown = padded(identity(outputs), outputs, outputs + measured).map((row, i) => [
    ...row,
    0 - plant.offset[i] - dot(first, plant.D[i]),
  ]);
  const unexplained = subtract(shown, multiply(plant.C, atRest));
  const initial = observes ? flatten(add(atRest, multiply(spread, unexplained))) : undefined;
  return {
    model: hasSteadyTargets(file) ? model : withoutTargets,
    sensors,
    targetScales,
    reach: reachable?.reach,
    initial,
    filter: filter?.plan,
    warnings: filter?.warnings,
  };
}

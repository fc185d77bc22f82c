// The controller round a solver.
import type { Forecast } from '../../shared/control/forecast.js';
import type { ControllerPlan } from '../../shared/control/mpc-controller.js';
import { dimensionsOf } from '../controller/model/model.js';
import { hasSteadyTargets } from '../controller/scenario/references.js';
import {
  add,
  blocks,
  column,
  flatten,
  identity,
  multiply,
  range,
  scale,
  width,
} from '../lti/numeric/matrix.js';
import type { Feedback } from './observer/feedback.js';
import type { Problem } from './problem/problem.js';
import { sampleOf } from './sample.js';
import type { SolverInstance } from './solver.js';

/** x[k+s] = A^s x[k] + the sum over i < s of A^(s-1-i) times what pushes the state at k + i. */
function forecastOf({ plant, disturbance, deadTime: { shared } }: Problem, referenceRows: number): Forecast {
  const { A, B, E, f, taps } = plant;
  const constant = blocks([[disturbance.E, column(f)]]);
  const inputs = range(taps[taps.length - 1].age).map(() => scale(B, 0));
  const disturbances = range(Math.min(shared, referenceRows)).map(() => scale(E, 0));
  let [power, held] = [identity(A.length), scale(constant, 0)];
  for (let i = shared - 1; i >= 0; i--, power = multiply(power, A)) {
    const row = Math.min(i, referenceRows - 1);
    for (const { age, B } of taps) inputs[age - i - 1] = add(inputs[age - i - 1], multiply(power, B));
    if (width(E) > 0) disturbances[row] = add(disturbances[row], multiply(power, E));
    held = add(held, multiply(power, constant));
  }
  return {
    present: flatten(blocks([[power, held]])),
    inputs: flatten(blocks([inputs])),
    disturbances: flatten(blocks([disturbances])),
  };
}

export function controllerPlan(
  problem: Problem,
  { model, sensors, initial, reach }: Feedback,
  { solver, sets, adaptation }: SolverInstance,
): ControllerPlan {
  const { file, referenceRows, objective, lags, drifts, channels } = problem;
  const sample = sampleOf(file);
  const delayed = channels && {
    count: dimensionsOf(file.model).d.count,
    channels,
    rows: file.mpc.horizon + 1,
  };
  return {
    solver,
    horizon: objective.horizon,
    model,
    sensors,
    lags,
    observer: initial,
    forecast:
      sensors.delay > 0 && !file.adapt
        ? forecastOf(problem, delayed?.rows ?? sample.referenceRows)
        : undefined,
    initialInput: Float64Array.from(file.mpc.initialInput ?? solver.u),
    steadyTargets: hasSteadyTargets(file),
    referenceRows: sample.referenceRows,
    solverRows: referenceRows,
    driftsAfter: drifts ? objective.horizon : undefined,
    reach,
    delayed,
    sampleSize: sample.size,
    live: sets.live.flatMap(({ constraint, name, parameter, shift }) =>
      sample.live
        .filter((field) => field.constraint.name === constraint.name && field.name === name)
        .map(({ at, width, constraint: { steps } }) => ({
          values: parameter.values,
          at: at + (constraint.steps[0] + shift - steps[0]) * width,
        })),
    ),
    rateLimit: file.mpc.rateLimit,
    adaptation,
  };
}

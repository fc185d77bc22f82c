// A design's first move while no limit is active, for fading from one design of a schedule to the next.
import type { FreeLawPlan } from '../../shared/control/free-law.js';
import { FieldError } from '../errors.js';
import type { SampledPlant } from '../lti/models/delay.js';
import {
  add,
  block,
  blocks,
  diag,
  flatten,
  identity,
  maxAbs,
  multiply,
  pinv,
  rank,
  scale,
  transpose,
  unflatten,
  zeros,
  type Matrix,
} from '../lti/numeric/matrix.js';
import { evenly, nullSpace } from '../lti/numeric/priorities.js';
import { riccatiSteps, rootOf, type RiccatiStep } from '../lti/synthesis/finite-horizon.js';
import { steadyEquations } from './observer/spare-inputs.js';
import type { Task } from './solver.js';

/** A mix of inputs does not follow references that, at their usual size, move it by less than this share of its own. */
const WEAKEST = 1e-3;

export interface DesignedLaw extends FreeLawPlan {
  /** Whether its shift is a steady state, and so the same as a change of set point. */
  readonly steady: boolean;
}

/**
 * The change in [xRef; uRef] that adds 1 to each input: a steady state if one will do, and otherwise the least in
 * their `sizes`. `effect` is that of all rows of references.
 */
function shiftFor(
  plant: SampledPlant,
  effect: Matrix,
  sizes: number[],
): Pick<DesignedLaw, 'shift' | 'steady'> {
  const perInput = diag(sizes.slice(-effect.length).map((size) => 1 / size));
  const along = (directions: Matrix): { shift: Float64Array; followed: number } => {
    const changes = multiply(diag(sizes), transpose(directions));
    const scaled = multiply(perInput, effect, changes);
    const tolerance = WEAKEST / maxAbs(scaled);
    if (!(tolerance < 1)) return { shift: new Float64Array(sizes.length * effect.length), followed: 0 };
    const shift = flatten(multiply(changes, pinv(scaled, tolerance), perInput));
    return { shift, followed: rank(scaled, tolerance) };
  };
  const rest = multiply(steadyEquations(plant).rest, diag(sizes));
  const [atRest, any] = [nullSpace(evenly({ left: rest, right: [] }).left), identity(sizes.length)].map(
    along,
  );
  const steady = atRest.followed >= any.followed;
  return { shift: (steady ? atRest : any).shift, steady };
}

/**
 * The cost's Hessian is symmetric. So the first move answers to a reference, or to a push on the state, as the
 * trajectory answers to a linear cost on that move: one pass forward gives every gain.
 */
export function freeLawOf({ problem, feedback }: Pick<Task, 'problem' | 'feedback'>): DesignedLaw {
  const { plant, dynamics, objective, terminalCost, lags, referenceRows: rows } = problem;
  const { states: n, inputs: m, loads } = dynamics;
  const { horizon, controlHorizon, width } = objective;
  const [A, B] = [unflatten(dynamics.A, n, n), unflatten(dynamics.B, n, m)];
  const weights = unflatten(objective.weights, n + m, n + m);
  const selection = unflatten(objective.selection, n + m, width);
  // On [a row of references; 1], like each of the gains.
  const pushes = blocks([[zeros(n, width - loads), unflatten(dynamics.affine, n, loads + 1)]]);
  const pulls = blocks([[selection, zeros(n + m, 1)]]);
  const roots = { stageRoot: rootOf(weights), terminalRoot: rootOf(terminalCost) };
  const steps = [...riccatiSteps({ A, B, ...roots, horizon, controlHorizon })].reverse();
  const part = ({ gains }: RiccatiStep, first: number, count: number): Matrix => {
    if (!gains) throw new FieldError('mpc', 'has a cost that is singular in the input, to working precision');
    return block(gains, 0, first, m, count);
  };

  const D = part(steps[0], n, m);
  let [x, u] = [zeros(n, m), multiply(D, transpose(D))];
  const gains = steps.map((step) => {
    if (step.k > 0 && step.k < controlHorizon) u = scale(multiply(part(step, 0, n), x), -1);
    const z = [...x, ...u];
    const later = step.laterRoot.map((row) => row.slice(0, n));
    x = add(multiply(A, x), multiply(B, u));
    return add(
      multiply(transpose(z), weights, pulls),
      multiply(transpose(multiply(step.propagated, z)), later, pushes),
      -1,
    );
  });
  gains.push(multiply(transpose(x), terminalCost, pulls.slice(0, n)));

  const total = gains.reduce((sum, gain) => add(sum, gain));
  const states = plant.A.length + lags.length;
  const onRows = (rows > 1 ? gains : [total]).map((gain) => block(gain, 0, 0, m, width));
  const sizes = [...feedback.targetScales.unknowns];
  return {
    states,
    rows,
    width,
    gains: flatten(blocks([[scale(part(steps[0], 0, states), -1), ...onRows, block(total, 0, width, m, 1)]])),
    ...shiftFor(plant, block(total, 0, 0, m, sizes.length), sizes),
  };
}

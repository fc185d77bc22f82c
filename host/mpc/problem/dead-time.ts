// How dead time enters the problem. What all inputs share is taken out of it: the board predicts the state that
// far ahead from the inputs already sent, and the solver starts from there. The rest becomes states.
import type { Channel } from '../../../shared/control/delay-line.js';
import { fieldsOf } from '../../controller/mpc/constraints.js';
import { looksAhead } from '../../controller/scenario/references.js';
import type { ControllerSpec, MpcSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import type { SampledPlant } from '../../lti/models/delay.js';
import { maxAbs, range, width } from '../../lti/numeric/matrix.js';

export interface DeadTime {
  /** Samples that the predictor covers. */
  readonly shared: number;
  /** The solver's horizon. */
  readonly horizon: number;
  /** How often the last input is still weighed after that. */
  readonly heldFor: number;
  /** Why a dead time that all inputs share had to become states, if it did. */
  readonly obstacle?: string;
}

/** The states of a transfer function are ours, so the weight on its output must cover what passes them by. */
export const weighsFeedthrough = ({ model, mpc }: ControllerSpec): boolean =>
  Boolean(model?.tf && model.D && mpc?.outputWeight);

/** So few states cost less than predicting does. */
const FEW_STATES = 4;

/**
 * With the Riccati solution as terminal cost, the shifted problem is the same one. With `Qf`, the last inputs of
 * the horizon move nothing that is weighed, and are left out. That changes nothing if it is known what they cost.
 */
function withTerminalCost(mpc: MpcSpec, shared: number, preview: boolean): DeadTime | undefined {
  const horizon = mpc.horizon - shared;
  const shortened = { shared, horizon, heldFor: 0 };
  const free = mpc.controlHorizon > horizon;
  if (free && !mpc.rateWeight && !mpc.rateLimit) return shortened;
  const steady = [...mpc.inputConstraints, ...mpc.linearConstraints.filter(({ u }) => u)].every(
    (set) =>
      set.steps[1] - set.steps[0] === mpc.horizon - 1 &&
      set.live.length === 0 &&
      set.soft === undefined &&
      [...fieldsOf(set).values()].every((rows) => rows.length === 1),
  );
  if (steady && maxAbs(mpc.R) === 0) return shortened;
  return steady && !free && !preview ? { ...shortened, heldFor: shared } : undefined;
}

export function deadTimeOf(spec: ControllerSpec & { mpc: MpcSpec }, { taps }: SampledPlant): DeadTime {
  const { mpc, adapt } = spec;
  const shared = taps[0].age;
  const asStates = (obstacle?: string): DeadTime => ({
    shared: 0,
    horizon: mpc.horizon,
    heldFor: 0,
    obstacle,
  });
  if (mpc.Qf && mpc.horizon <= shared)
    throw new FieldError(
      'mpc.horizon',
      `is ${mpc.horizon}, and the dead time ${shared} samples, so no input reaches the cost. Lengthen it, or leave out mpc.Qf`,
    );
  if (shared === 0 || (shared * mpc.R.length <= FEW_STATES && !adapt)) return asStates();
  if (mpc.S && maxAbs(mpc.S) > 0) return asStates('mpc.S pairs each input with the state at the same sample');
  if (mpc.linearConstraints.some(({ x, u }) => u && maxAbs(x) > 0))
    return asStates('a linear constraint pairs an input with the state at the same sample');
  if (weighsFeedthrough(spec) && looksAhead(spec))
    return asStates(
      'a transfer function passes its input straight through, and the references vary along the horizon',
    );
  if (!mpc.Qf) return { shared, horizon: mpc.horizon, heldFor: 0 };
  return (
    withTerminalCost(mpc, shared, looksAhead(spec)) ??
    asStates('with mpc.Qf, inputs that arrive after the horizon still have a cost')
  );
}

/** The plant with a column of E for each disturbance at each age at which it acts. */
export function byChannel(plant: SampledPlant): { plant: SampledPlant; channels: Channel[] } {
  const { disturbanceTaps: taps } = plant;
  const channels = range(width(plant.E)).flatMap((disturbance) => {
    const acting = taps.filter(({ E }) => E.some((row) => row[disturbance] !== 0));
    return [...new Set(acting.map(({ age }) => age))].map((age) => ({ disturbance, age }));
  });
  const E = plant.E.map((_, i) =>
    channels.map(({ disturbance, age }) =>
      taps.reduce((sum, tap) => sum + (tap.age === age ? tap.E[i][disturbance] : 0), 0),
    ),
  );
  return { plant: { ...plant, E, disturbanceTaps: [{ age: 0, E }] }, channels };
}

// Models that are valid, but more likely a mistake than meant.
import { LtiError } from '../../lti/errors.js';
import { eigenvalues, type Complex } from '../../lti/numeric/matrix.js';
import { formatPole } from '../../lti/models/model.js';
import { duration, significant } from '../../text/format.js';
import type { Section } from '../schema.js';
import type { ModelSpec } from '../spec.js';

/** A plant whose every mode changes by e to this power in a sample is over before the controller acts. */
const MUCH_FASTER = 10;
/** A sampled plant's poles lie within this of 1. Few continuous ones have all theirs there. */
const NEAR_ONE = 0.5;

function polesOf({ A }: ModelSpec): Complex[] {
  try {
    return eigenvalues(A);
  } catch (error) {
    if (error instanceof LtiError) return [];
    throw error;
  }
}

/** Sampling takes a pole s to e^(s T): never far to the left, and each state keeps a part of itself. */
function leftOutContinuous(model: ModelSpec, poles: Complex[]): string | undefined {
  const left = poles.find((pole) => pole[0] <= 0 && Math.hypot(...pole) >= 1);
  const forgets = !model.tf && model.A.every((row, i) => row[i] <= 0);
  const sign = left ? `has a pole at ${formatPole(left)}` : forgets && 'no state keeps any of its own value';
  const advice = 'If it is a differential equation, add "continuous": true; if not, "continuous": false';
  return sign
    ? `the model is taken as discrete, and ${sign}, which is not like a sampled plant. ${advice}`
    : undefined;
}

function alreadyDiscrete(poles: Complex[]): string | undefined {
  const sampled =
    poles.length > 1 && poles.every(([re, im]) => Math.hypot(re - 1, im) < NEAR_ONE && re < 1.1);
  const advice = 'If it gives the next state, leave out "continuous"';
  return sampled
    ? `the model is taken as continuous, but every pole is unstable and near 1, as a discrete one's are. ${advice}`
    : undefined;
}

function sampledTooSlowly(poles: Complex[], sampleTime: number): string | undefined {
  const moving = poles.filter((pole) => Math.hypot(...pole) * sampleTime > 1e-6);
  // A fast ringing that dies within the sample does no harm.
  const aliased = moving.find(([re, im]) => Math.abs(im) * sampleTime > Math.PI && re * sampleTime > -1);
  const over = moving.length > 0 && moving.every(([re]) => Math.abs(re) * sampleTime > MUCH_FASTER);
  const slowest = Math.min(...moving.map(([re]) => Math.abs(re)));
  const sign = aliased
    ? `rings at ${significant(Math.abs(aliased[1]) / (2 * Math.PI))} Hz, above half the sample rate`
    : over && `has no time constant longer than ${duration(1 / slowest)}`;
  return sign
    ? `sampleTime is ${duration(sampleTime)}, but the model ${sign}. Check that it is in seconds, or sample faster`
    : undefined;
}

/** `written` shows whether the file says that the model is discrete, or only leaves that to the default. */
export function modelWarnings(
  written: Section<'model'>,
  model: ModelSpec,
  sampleTime: number,
): string[] | undefined {
  const unsaid = (written.continuous ?? written.dt ?? model.arx ?? model.equations) === undefined;
  if (!model.continuous && !unsaid) return undefined;
  const poles = polesOf(model);
  const warning = model.continuous
    ? (alreadyDiscrete(poles) ?? sampledTooSlowly(poles, sampleTime))
    : leftOutContinuous(model, poles);
  return warning === undefined ? undefined : [warning];
}

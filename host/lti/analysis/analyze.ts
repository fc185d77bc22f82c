// The analysis of a model alone, such as its poles, controllability and observability.
import { checkSampleTime } from '../checks.js';
import { ctrb, obsv, reach } from './controllability.js';
import { sampledWithDelay, termsOf } from '../models/dead-time.js';
import { sampledPlant } from '../models/delay.js';
import { sampled } from '../models/discretize.js';
import { LtiError } from '../errors.js';
import { blocks, conditionNumber, maxAbs, transpose, type Complex, type Matrix } from '../numeric/matrix.js';
import { asMatrices, isStable, poles, delayFree, type Linear, type Model } from '../models/model.js';
import { stepResponse, type Response } from './response.js';
import { dcgain, zeros } from '../models/transfer.js';

export interface RankReport {
  /** Found by a test that does not depend on units or on the sample time. */
  readonly rank: number;
  /** The number of states. */
  readonly expectedRank: number;
  /** Of `ctrb` or `obsv`, in the model's own units; Infinity (`null` in JSON) if the rank is short. */
  readonly conditionNumber: number;
}

/** Everything is of the sampled model, which is the one that a controller meets. */
export interface Analysis {
  readonly poles: Complex[];
  readonly stable: boolean;
  readonly spectralRadius: number;
  readonly controllability: RankReport;
  readonly observability: RankReport;
  /** A row an output, and a column an input; ±Infinity (`null` in JSON) behind an integrator. */
  readonly dcGain: Matrix;
  /** Left out if dead times that differ would take too many states. */
  readonly zeros?: Complex[];
  /** For a continuous model, its own too, in rad/s. Dead times that differ can give it zeros without end. */
  readonly continuousPoles?: Complex[];
  readonly continuousZeros?: Complex[];
}

function rankReport(A: Matrix, B: Matrix, matrix: Matrix): RankReport {
  const rank = reach(A, B).basis.length;
  const finite = rank === A.length && Number.isFinite(maxAbs(matrix));
  return { rank, expectedRank: A.length, conditionNumber: finite ? conditionNumber(matrix) : Infinity };
}

export function controllability(model: Linear): RankReport {
  const { A, B } = delayFree(model);
  return rankReport(A, B, ctrb(A, B));
}

export function observability(model: Linear): RankReport {
  const { A, C } = delayFree(model);
  return rankReport(transpose(A), transpose(C), obsv(A, C));
}

/** A model from `ss` is continuous if its `dt` is 0; one from a controller file, if it says so. */
function timed(given: Linear, sampleTime: number): Model {
  const model = asMatrices(given);
  const continuous = model.continuous ?? model.dt === 0;
  checkSampleTime('sampleTime', sampleTime);
  return { ...model, continuous, dt: continuous ? 0 : sampleTime };
}

/** Its zeros, unless its dead time rules them out. */
function zerosOf(model: Model): Complex[] | undefined {
  try {
    return zeros(model);
  } catch (error) {
    if (error instanceof LtiError && error.argument === 'delay') return undefined;
    throw error;
  }
}

/** The model at the given sample time. */
export function analyze(model: Linear, sampleTime = model?.dt ?? 0): Analysis {
  const given = timed(model, sampleTime);
  const system = sampled(given, sampleTime);
  const all = poles(system);
  // Inputs that arrive at different times can reach what their sum cannot.
  const { taps } = sampledPlant(
    { ...delayFree(given), delayed: termsOf(given), continuous: given.dt === 0 },
    sampleTime,
  );
  const steered = taps.length > 1 ? { A: system.A, B: blocks([taps.map(({ B }) => B)]) } : system;
  return {
    poles: all,
    stable: isStable(system),
    spectralRadius: Math.max(...all.map((z) => Math.hypot(...z))),
    dcGain: dcgain(given),
    zeros: zerosOf(sampledWithDelay(given, sampleTime)),
    controllability: controllability(steered),
    observability: observability(system),
    ...(given.continuous && { continuousPoles: poles(given), continuousZeros: zerosOf(given) }),
  };
}

/** A step response for each input, long enough to show the slowest mode settle or the fastest one grow. */
export function previewSteps(model: Model, sampleTime: number): Response[] {
  const given = timed(model, sampleTime);
  const system = sampled(given, sampleTime);
  const rates = poles(system).map((z) => Math.log(Math.hypot(...z)));
  const growth = Math.max(...rates);
  const decays = rates.filter((rate) => rate < -1e-9).map((rate) => -6 / rate);
  const samples = growth > 1e-6 ? 4 / growth : Math.max(...decays, growth < -1e-9 ? 0 : 200);
  const late = Math.max(...termsOf(given).map(({ delay }) => delay));
  return stepResponse(
    given,
    late + Math.min(Math.max(Math.ceil(samples), 20), 5000) * sampleTime,
    sampleTime,
  );
}

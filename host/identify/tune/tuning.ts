// The weights and the filter of a written controller: the quickest that also settle on the model's rivals.
import { LtiError } from '../../lti/errors.js';
import { range, scale } from '../../lti/numeric/matrix.js';
import { filterOf, lawOf, LinearLoop, type Nominal, type Plant, type Excitation } from './linear-loop.js';
import { total } from '../data/statistics.js';

export interface Task {
  readonly nominal: Nominal;
  readonly rivals: readonly Plant[];
  readonly unstable: boolean;
  /** The range of each signal in the log, and each sensor's standard deviation. */
  readonly inputs: number[];
  readonly outputs: number[];
  readonly noise: number[];
  /** A change of set point that the inputs can hold. */
  readonly step: number[];
}

export interface Tuning {
  readonly outputWeight: number[];
  readonly R: number[];
  readonly measurementNoise: number[];
  readonly disturbanceNoise: number;
  readonly loop: LinearLoop;
  /** The rivals on which the loop does not settle, and likewise the plants with a changed gain or dead time. */
  readonly lostRivals: number;
  readonly lostMargins: number;
}

/** What the whole input range costs, against the whole output range. */
const EFFORTS = [0.1, 0.4, 1.6, 6.4, 25, 100, 1000];
/** An unstable plant may need a firmer hand. */
const FIRMEST = 0.01;
/** The filter expects the load to drift by one of these shares of the input's range in a sample. */
const DRIFTS = range(11).map((i) => 0.05 * 10 ** (-i / 2));
/** No sensor is trusted to better than this share of the output's range. */
const LEAST_NOISE = 1e-3;
/** Sensor noise should not shake an input by more than this share of its range. */
const CHATTER = 0.02;
/** The share of the input's range that a trial's load takes. */
const LOAD = 0.1;
/** However sure the fit is, the plant may have changed since: by this factor in gain, or this share in dead time. */
const GAIN_MARGIN = { stable: 1.5, unstable: 1.2 };
const DELAY_MARGIN = 0.15;
/** Settled is within this share of the output's range. */
const SETTLED = 0.005;
/** A loop that errs this many times as much as the quickest is of no use, however safe. */
const SLOWEST = 100;
export const MOST_STEPS = 100_000;

export const round = (value: number, digits = 3): number => Number(value.toPrecision(digits));

function margins({ nominal, unstable }: Task): Plant[] {
  const factor = GAIN_MARGIN[unstable ? 'unstable' : 'stable'];
  const shifted = (sign: number): number[] =>
    nominal.delays.map((delay) => Math.max(0, delay + sign * Math.max(1, Math.round(DELAY_MARGIN * delay))));
  // The gain goes on the output's side, since some of an ARX model's states are its past inputs.
  return [
    ...[factor, 1 / factor].map((gain) => ({ ...nominal, C: scale(nominal.C, gain) })),
    ...[1, -1].map((sign) => ({ ...nominal, delays: shifted(sign) })),
  ];
}

/** The samples until the nominal loop stays within `band` of its set point, and the sum of its errors, if that is below `most`. */
export function settling(
  loop: LinearLoop,
  { nominal, outputs }: Task,
  excitation: Excitation,
  band: number,
  most = Infinity,
): { steps: number; error: number } {
  const wait = 50 + 3 * Math.max(...nominal.delays);
  let [steps, error, previous] = [0, 0, 0];
  loop.run(nominal, excitation, (k, y) => {
    let distance = 0;
    for (let i = 0; i < y.length; i++)
      distance += Math.abs(y[i] - (excitation.setPoint?.[i] ?? 0)) / outputs[i];
    if (!(distance <= band && distance <= previous)) steps = distance < band / 10 && k > wait ? steps : k;
    error += previous = distance;
    return k < Math.min(2 * steps + wait, MOST_STEPS) && error < most;
  });
  return { steps, error };
}

/** Whether the outputs have all but stopped after `steps`, and what still moves is dying away. */
function settlesOn(
  loop: LinearLoop,
  plant: Plant,
  { outputs }: Task,
  excitation: Excitation,
  steps: number,
): boolean {
  const quarters = range(4).map(() => ({ energy: 0, low: Infinity, high: -Infinity }));
  const last = new Float64Array(outputs.length);
  let bounded = true;
  loop.run(plant, excitation, (k, y) => {
    const quarter = quarters[Math.floor((4 * k) / steps)];
    let sum = 0;
    for (let i = 0; i < y.length; i++) {
      quarter.energy += ((y[i] - last[i]) / outputs[i]) ** 2;
      sum += (last[i] = y[i]) / outputs[i];
    }
    quarter.low = Math.min(quarter.low, sum);
    quarter.high = Math.max(quarter.high, sum);
    bounded = Math.abs(sum) < 1e4;
    return bounded && k + 1 < steps;
  });
  const [, early, , late] = quarters;
  return bounded && late.high - late.low < 4 * SETTLED && late.energy <= Math.max(early.energy, 1e-20);
}

/** The largest standard deviation that sensor noise gives an input, as a share of its range. */
function chatter(loop: LinearLoop, { nominal, inputs, noise }: Task, steps: number): number {
  const variances = inputs.map(() => 0);
  noise.forEach((size, sensor) =>
    loop.run(nominal, { glitch: noise.map((_, i) => (i === sensor ? size : 0)) }, (k, _, u) => {
      for (let j = 0; j < u.length; j++) variances[j] += (u[j] / inputs[j]) ** 2;
      return k < steps;
    }),
  );
  return Math.sqrt(Math.max(...variances));
}

/** What a Riccati equation gives, or nothing if it has no solution. */
function solved<T>(solve: () => T): T[] {
  try {
    return [solve()];
  } catch (error) {
    if (error instanceof LtiError) return [];
    throw error;
  }
}

/** Undefined if no controller settles even on the model itself. */
export function tune(task: Task): Tuning | undefined {
  const { nominal, rivals, inputs, outputs, noise, step } = task;
  const outputWeight = outputs.map((size) => round(size ** -2));
  const measurementNoise = noise.map((size, i) => round(Math.max(size, LEAST_NOISE * outputs[i]) ** 2));
  const typicalInput = Math.exp(total(inputs.map(Math.log)) / inputs.length);
  const laws = [...(task.unstable ? [FIRMEST] : []), ...EFFORTS]
    .map((effort) => inputs.map((size) => round(effort / size ** 2)))
    .flatMap((R) => solved(() => ({ R, law: lawOf(nominal, outputWeight, R) })));
  const filters = DRIFTS.map((drift) => round((drift * typicalInput) ** 2)).flatMap((disturbanceNoise) =>
    solved(() => ({ disturbanceNoise, filter: filterOf(nominal, disturbanceNoise, measurementNoise) })),
  );
  const trials = laws
    .flatMap((law, i) => filters.map((filter, j) => ({ ...law, ...filter, rank: i + j })))
    .sort((a, b) => a.rank - b.rank);
  const load = inputs.map((size) => LOAD * size);
  const changed = margins(task);

  // A lost rival outweighs any lost margins, and one of those outweighs chatter. Speed decides the rest.
  const RIVAL = 2 * changed.length + 2;
  let best: (Tuning & { faults: number; error: number }) | undefined;
  let quickest = Infinity;
  for (const { R, law, disturbanceNoise, filter } of trials) {
    const loop = new LinearLoop(nominal, law, filter);
    const most = best?.faults === 0 ? best.error : SLOWEST * quickest;
    const runs = [{ setPoint: step }, { load }].map((excitation) =>
      settling(loop, task, excitation, SETTLED, most),
    );
    const error = total(runs.map((run) => run.error));
    const steps = Math.max(...runs.map((run) => run.steps));
    if (!(error < most && 2 * steps < MOST_STEPS)) continue;
    quickest = Math.min(quickest, error);
    const allowed = best ? best.faults - Number(error >= best.error) : Infinity;
    let faults = Number(chatter(loop, task, steps) > CHATTER);
    const lost = (plants: readonly Plant[], weight: number): number =>
      plants.filter((plant) => {
        const length = 400 + 8 * Math.max(...plant.delays) + 4 * steps;
        const fails = faults <= allowed && !settlesOn(loop, plant, task, { setPoint: step, load }, length);
        if (fails) faults += weight;
        return fails;
      }).length;
    const [lostMargins, lostRivals] = [lost(changed, 2), lost(rivals, RIVAL)];
    if (faults <= allowed)
      best = {
        outputWeight,
        R,
        measurementNoise,
        disturbanceNoise,
        loop,
        lostRivals,
        lostMargins,
        faults,
        error,
      };
  }
  return best;
}

// A first controller for an identified model: within what the log has shown, tuned for its uncertainty, and ready to run.
import { parseModel } from '../../controller/model/model.js';
import type { ControllerFile } from '../../controller/schema.js';
import { InputError } from '../../errors.js';
import { apply, block, range, tabulate, zeros, type Matrix } from '../../lti/numeric/matrix.js';
import type { Identified } from '../identify.js';
import type { Nominal } from './linear-loop.js';
import { arxOf, type Model } from '../fit/model.js';
import { between, steadyState, visited, type Point } from './operating-points.js';
import type { Recording } from '../data/recording.js';
import { pinsFor } from '../record/rig.js';
import type { Series } from '../data/roles.js';
import { least, mean, span, total } from '../data/statistics.js';
import { MOST_STEPS, round, settling, tune, type Task, type Tuning } from './tuning.js';

export interface Starter {
  readonly file: ControllerFile;
  readonly tuning: Tuning;
}

/** With the Riccati solution as its terminal weight, a longer horizon changes the answer only near a limit. */
const HORIZON_BEYOND_DELAY = 10;
/** A scenario ends well after its step has settled to this share of the outputs' range. */
const SETTLED = 2e-5;

/** Poles near 1 are sensitive to the last digits. */
const precise = (value: number): number => round(value, 12);
const written = (M: Matrix): Matrix => M.map((row) => row.map(precise));

/** The model by its first inputs alone, with the others at `levels`. */
function controlled({ A, B, C, f, delays }: Model, levels: number[]): Model {
  const m = delays.length - levels.length;
  const drive = apply(B, [...zeros(1, m)[0], ...levels]);
  return {
    A,
    B: block(B, 0, 0, A.length, m),
    C,
    f: f.map((value, i) => value + drive[i]),
    delays: delays.slice(0, m),
  };
}

/** A model as the file has it, with what tuning needs of it. Measured disturbances are at their levels in `model`. */
interface Form {
  readonly section: NonNullable<ControllerFile['model']>;
  readonly model: Model;
  readonly load: Matrix;
}

/** `model.E` has no dead time, so a disturbance that has one passes through a lag of the same mean delay. */
function stateSpaceForm(whole: Model, levels: number[]): Form {
  const { A, B, C, f, delays } = whole;
  const [n, m] = [A.length, delays.length - levels.length];
  const lagged = range(delays.length).filter((j) => j >= m && delays[j] > 0);
  const size = n + lagged.length;
  const model: Model = {
    A: written(
      tabulate(size, size, (i, j) => {
        if (i >= n) return i === j ? 1 - 1 / delays[lagged[i - n]] : 0;
        return j < n ? A[i][j] : B[i][lagged[j - n]];
      }),
    ),
    B: written(
      tabulate(size, delays.length, (i, j) => {
        if (i >= n) return j === lagged[i - n] ? 1 / delays[j] : 0;
        return lagged.includes(j) ? 0 : B[i][j];
      }),
    ),
    C: tabulate(C.length, size, (i, j) => C[i][j] ?? 0),
    f: range(size).map((i) => precise(f[i] ?? 0)),
    delays,
  };
  const own = controlled(model, levels);
  const E = levels.length > 0 ? block(model.B, 0, m, size, levels.length) : undefined;
  return { section: { A: model.A, B: own.B, E, f: model.f, C: model.C }, model: own, load: own.B };
}

/** The form whose coefficients the board can go on estimating. */
function arxForm({ model, orders }: Identified, levels: number[]): Form {
  const exact = arxOf(model, orders, levels);
  const arx = { a: exact.a.map(precise), b: exact.b.map(precise), offset: precise(exact.offset) };
  const { A, B, f, C = [] } = parseModel({ arx });
  const load = zeros(A.length, 1).with(0, [total(arx.b)]);
  return { section: { arx }, model: { A, B, f, C, delays: model.delays.slice(0, 1) }, load };
}

function titles(columns: Series[], prefix: string): string[] | undefined {
  const names = columns.map(
    ({ name, unit }) => `${name?.slice(0, 40)}${unit ? ` [${unit.slice(0, 15)}]` : ''}`,
  );
  const usable = columns.every(({ name }) => name) && new Set(names).size === names.length;
  return columns.length === 0 ? undefined : usable ? names : columns.map((_, i) => `${prefix}${i}`);
}

/** The largest step towards `target` from which the loop recovers within the inputs' limits, and the samples it takes. */
function scenarioStep(
  tuning: Tuning,
  task: Task,
  limits: number[][],
  start: Point,
  target: Point,
): [Point, number] {
  const [lower, upper] = limits.map((bounds) => bounds.map((bound, j) => bound - start.u[j]));
  for (let share = 1; ; share /= 2) {
    const goal = between(start, target, share);
    const setPoint = goal.y.map((value, i) => value - start.y[i]);
    const { steps } = settling(tuning.loop, task, { setPoint, lower, upper }, share * SETTLED, MOST_STEPS);
    if (2 * steps < MOST_STEPS || share < 0.01)
      return [goal, Math.min(MOST_STEPS, 100 * Math.ceil(steps / 70 + 1))];
  }
}

/** The controller file for a model: output-feedback MPC with integral action, and a step to try it on. */
export function starterController(
  recording: Recording,
  identified: Identified,
  options: { name: string; adaptive?: boolean },
): Starter {
  const { name, inputs, outputs, disturbances, sampleTime } = recording;
  const [u, y] = [inputs, outputs].map((columns) => columns.map(({ values }) => span(values)));
  if (recording.fromRest) u[0] = span([0, u[0].low]);
  const levels = disturbances.map(({ values }) => round(mean(values), 6));
  const { section, model, load } = options.adaptive
    ? arxForm(identified, levels)
    : stateSpaceForm(identified.model, levels);

  const measured = options.adaptive ? [] : disturbances;
  const advice =
    'Check --input and --output, or record slower and larger changes of the input, both up and down';
  const ends = visited(model, u, y);
  if (!ends) {
    throw new InputError(
      `${name}: by the fitted model, no steady input in the log's range holds the output in the log's range. ${advice}`,
    );
  }
  const [inner, outer] = [0.3, 0.7].map((share) => between(...ends, share));
  // An encoder counts from wherever it is at power-on, so that is where a test through the pins must start.
  const pins = (setPoint: number[]): ControllerFile['standalone'] =>
    recording.rig && pinsFor(recording.rig, { inputs, outputs, disturbances: measured }, setPoint);
  const [sensor] = pins([])?.measurements ?? [];
  const counts = outputs.length === 1 && typeof sensor === 'object' && sensor.encoder && !sensor.speed;
  const start = counts ? steadyState(model, 'y', [sensor.offset ?? 0]) : inner;
  const aim = least([outer, inner], (point) => -Math.abs(point.y[0] - start.y[0]));
  const nominal: Nominal = { ...model, load };
  const task: Task = {
    nominal,
    rivals: identified.rivals.map((rival) => controlled(rival, levels)),
    unstable: identified.dynamics === 'unstable',
    inputs: u.map(({ size }) => size),
    outputs: y.map(({ size }) => size),
    noise: identified.outputs.map(({ noise }) => noise),
    step: aim.y.map((value, i) => value - start.y[i]),
  };
  const tuning = tune(task);
  if (!tuning) throw new InputError(`${name}: no controller settles on the fitted model. ${advice}`);

  const [lower, upper] = [u.map(({ low }) => low), u.map(({ high }) => high)];
  const [target, steps] = scenarioStep(tuning, task, [lower, upper], start, aim);
  /** To a thousandth of the step, where each output has an input to hold it. */
  const tidy = (point: Point): Point => {
    const digits = (i: number): number =>
      3 + Math.ceil(Math.log10(Math.abs(point.y[i] / (target.y[i] - start.y[i]))));
    const short = inputs.map((_, i) => round(point.y[i], Math.min(12, Math.max(3, digits(i)))));
    return inputs.length === 1 ? steadyState(model, 'y', short) : point;
  };
  const [first, last] = [start, target].map(tidy);
  const labels = (columns: Series[]): string => columns.map(({ label }) => label).join(' and ');
  const { outputWeight, R, measurementNoise, disturbanceNoise } = tuning;
  const yRef = last.y.map(precise);
  const { a = [] } = (section.arx ?? {}) as { a?: number[] };
  const file: ControllerFile = {
    name: options.name,
    description: `Controls ${labels(outputs)} with ${labels(inputs)}, by a model fitted to a log`,
    sampleTime,
    model: {
      ...section,
      delay: model.delays.some(Boolean)
        ? model.delays.map((delay) => precise(delay * sampleTime))
        : undefined,
      names: {
        inputs: titles(inputs, 'u'),
        outputs: titles(outputs, 'y'),
        disturbances: titles(measured, 'd'),
      },
    },
    mpc: {
      horizon: Math.max(...model.delays) + HORIZON_BEYOND_DELAY,
      outputWeight,
      R,
      inputConstraints: [{ type: 'box', lower, upper }],
      initialInput: first.u.map(precise),
    },
    observer: { disturbance: 'input', processNoise: 0, measurementNoise, disturbanceNoise },
    // Learning from noise would bias the model, as it does any one-step fit.
    ...(options.adaptive && { adapt: { deadZone: round(3 * task.noise[0] * Math.hypot(1, ...a)) } }),
    scenario: {
      steps,
      x0: first.x.map(precise),
      yRef,
      d: measured.length > 0 ? levels : undefined,
    },
    standalone: pins(yRef),
  };
  return { file, tuning };
}

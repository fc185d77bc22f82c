// What the scenario asks of the controller, sample by sample.
import type { ControllerPlan } from '../../../shared/control/mpc-controller.js';
import {
  firstState,
  givenAt,
  hasSteadyTargets,
  referenceLength,
  rowAt,
} from '../../controller/scenario/references.js';
import { zeros } from '../../controller/fields/shapes.js';
import { apply, unflatten } from '../../lti/numeric/matrix.js';
import type { Problem } from './problem.js';
import { finite, type LiveField } from './sets.js';

export interface Scenario {
  readonly steps: number;
  readonly x0: number[];
  /** The past inputs that follow x0 in the solver's first state. */
  readonly lags: number[];
  /** [xRef; uRef; loads] at sample t. Loads that are estimated are 0. */
  reference(t: number): number[];
  /** The errors in the state that the start and the changes of reference cause. */
  readonly excursions: number[][];
  /** The largest |x| and |u| that it names. */
  readonly peaks: number[];
  readonly loadPeaks: number[];
}

/** The most changes of reference that are looked at for sizes. */
const MOST_CHANGES = 2000;

export function scenarioOf(problem: Problem, targets?: ControllerPlan['model']['targets']): Scenario {
  const { file, plant, channels, dynamics, disturbance } = problem;
  const { scenario = {}, standalone } = file;
  const [n, m] = [plant.A.length, dynamics.inputs];

  const onOutputs = hasSteadyTargets(file);
  const map = targets?.length ? unflatten(targets, n + m, targets.length / (n + m)) : undefined;
  const resolve = ({ setPoint, uRef, d }: ReturnType<typeof givenAt>): number[] => [
    ...(map
      ? apply(map, [...setPoint, ...uRef, ...d, ...zeros(disturbance.count), 1])
      : onOutputs
        ? zeros(n + m)
        : [...setPoint, ...uRef]),
    ...zeros(dynamics.loads - d.length),
    ...d,
  ];

  const at = (t: number): ReturnType<typeof givenAt> => ({
    ...givenAt(file, t),
    ...(channels && {
      d: channels.map(({ disturbance: j, age }) => givenAt(file, Math.max(t - age, 0)).d[j]),
    }),
  });

  const rows = referenceLength(file);
  const settled = rows + Math.max(0, ...(channels ?? []).map(({ age }) => age));
  const distinct: number[][] = [];
  for (let t = 0, stride = Math.ceil(settled / MOST_CHANGES); t < settled + stride; t += stride)
    distinct.push(resolve(at(t)));
  if (standalone?.setPoint)
    distinct.push(resolve({ ...at(0), setPoint: standalone.setPoint, uRef: zeros(m) }));
  const x0 = firstState(file.model, file);
  const start = [...x0, ...(file.mpc.initialInput ?? [])];
  const states = [x0, ...distinct.map((row) => row.slice(0, n))];
  const peaks = distinct[0].map((_, j) =>
    distinct.reduce((most, row) => Math.max(most, Math.abs(row[j])), Math.abs(start[j] ?? 0)),
  );
  return {
    steps: file.scenario && !scenario.data ? (scenario.steps ?? Math.max(100, rows)) : 0,
    x0,
    lags: problem.lags.map(({ input }) => file.mpc.initialInput?.[input] ?? 0),
    reference: (t) => resolve(at(t)),
    excursions: states.slice(1).map((state, i) => state.map((value, j) => value - states[i][j])),
    peaks: peaks.slice(0, n + m),
    loadPeaks: peaks.slice(n + m),
  };
}

/** Writes a live field's rows for the horizon at sample t, if the scenario moves it. */
export function writeLive(
  { file }: Problem,
  { constraint, name, parameter, shift }: LiveField,
  t: number,
  into: Float64Array,
): void {
  const rows = file.scenario?.constraints?.[constraint.name ?? '']?.[name];
  const [first, last] = constraint.steps;
  for (let k = first; rows && k <= last; k++)
    into.set(rowAt(rows, t + k + shift)?.map(finite) ?? [], (k - first) * parameter.width);
}

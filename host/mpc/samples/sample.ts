// One sample as a solver sees it, and the solver's answer.
import type { Status } from '../../../shared/controller.js';
import type { Solver } from '../../../shared/mpc/solver.js';
import type { Sets } from '../problem/sets.js';

/** Its numbers are float32, as a board gets them. */
export interface Sample {
  readonly x: readonly number[];
  /** Rows of [xRef; uRef; loads]: one, or one for each step of a preview. */
  readonly references: readonly (readonly number[])[];
  /** The values of each of `Sets.live`. */
  readonly live: readonly ArrayLike<number>[];
  /** Whether a run begins here, with no warm start. */
  readonly first: boolean;
}

/** With the exact solver's answer. */
export interface SolvedSample extends Sample {
  readonly u: readonly number[];
  /** False if no input keeps the hard limits, or the solver could not settle that: `u` is then only its best. */
  readonly optimal: boolean;
  /** Whether a limit is active. */
  readonly constrained: boolean;
  /** Whether it is one of the scenario's own, and not drawn at random. */
  readonly ofScenario: boolean;
}

export interface SolverAnswer {
  readonly u: readonly number[];
  readonly status: Status;
  readonly iterations: number;
}

/** A solver that runs on the host. */
export interface HostSolver {
  readonly solver: Solver;
  readonly sets: Sets;
  /** About how many seconds its last solution took. It is counted in arithmetic, so that builds repeat exactly. */
  effort(): number;
}

export interface ExactSolver extends HostSolver {
  /** Whether its last answer is the optimum. */
  isOptimal(): boolean;
}

/** A solver with a shorter horizon takes the start of each live field. */
export function answerTo(
  { solver, sets }: Pick<HostSolver, 'solver' | 'sets'>,
  { x, references, live, first }: Sample,
): SolverAnswer {
  if (first) solver.reset();
  x.forEach((value, i) => solver.setState(i, value));
  references.forEach((row, k) => row.forEach((value, column) => solver.setReference(k, column, value)));
  sets.live.forEach(({ parameter: { values } }, field) =>
    values.forEach((_, i) => (values[i] = live[field][i])),
  );
  const status = solver.solve();
  return { u: [...solver.u], status, iterations: solver.iterations };
}

/** The largest difference between two inputs, as a share of that input's size. */
export function distanceBetween(
  a: readonly number[],
  b: readonly number[],
  sizes: readonly number[],
): number {
  const shares = sizes.map((size, j) =>
    a[j] === b[j] ? 0 : Math.abs(a[j] - b[j]) / Math.max(size, Math.abs(b[j])),
  );
  return shares.some(Number.isNaN) ? Infinity : Math.max(...shares);
}

/** Below this share of its size elsewhere, only rounding has stirred a signal. */
const STIRRED = 1e-6;

type Vectors = (sample: SolvedSample) => readonly (readonly number[])[];

/** The largest size of each component. */
export function peaksOf(samples: readonly SolvedSample[], vectors: Vectors): number[] {
  const peaks: number[] = [];
  for (const vector of samples.flatMap(vectors))
    vector.forEach((value, i) => (peaks[i] = Math.max(peaks[i] ?? 0, Math.abs(value))));
  return peaks;
}

/** The same within the scenario, for each component that the scenario moves. */
export function scenarioPeaksOf(samples: readonly SolvedSample[], vectors: Vectors): number[] {
  const own = peaksOf(
    samples.filter(({ ofScenario }) => ofScenario),
    vectors,
  );
  return peaksOf(samples, vectors).map((peak, i) => (own[i] > STIRRED * peak ? own[i] : peak));
}

/** Whether the scenario meets a limit, and so shows the work that a design should be quickest at. */
export const scenarioMeetsLimit = (samples: readonly SolvedSample[]): boolean =>
  samples.some(({ ofScenario, constrained }) => ofScenario && constrained);

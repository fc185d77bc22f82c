// Closed loops under an untuned solver, which show how large the signals get and which samples are hard.
import { Status } from '../../../shared/controller.js';
import type { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import { range } from '../../lti/numeric/matrix.js';
import { stageSize, type Problem } from '../problem/problem.js';
import type { Scenario } from '../problem/scenario.js';
import type { Sets } from '../problem/sets.js';
import { trialsOf, type Trial } from '../select/trials.js';
import { cyclesOf } from './linear-map.js';

/** As native cycles of the solver, for the scenario's samples and again for those beyond it. */
const EFFORT = 4e8;
/** A sample that ends with a larger primal residual is taken to be infeasible, and says nothing of rho. */
const INFEASIBLE = 0.05;
/** Candidates are tried on a few runs, each of which leads up to one of the hardest samples. */
const STRETCHES = { own: 4, invented: 2, length: 3 };
/** An invented start has shown what it can after this many samples. */
const INVENTED_STEPS = 4;

export interface Simulation {
  readonly solver: AdmmSolver;
  readonly sets: Sets;
}

/** The native cycles that its last solution took, roughly. */
export function workOf({ plan, admm }: AdmmSolver): number {
  const components = admm.constraints.reduce((sum, { state }) => sum + state.length / 2, 0);
  return cyclesOf(plan.rollOut) + (admm.iterations + 1) * (cyclesOf(plan.correct) + 100 * components);
}

/** Iterations, with more for a sample that ran out of them the further it was from converging. */
export function effortOf(solver: AdmmSolver): number {
  const excess = Math.hypot(solver.primalResidual(), solver.dualResidual()) / solver.plan.primalTolerance;
  return solver.iterations * (solver.admm.converged ? 1 : 1 + Math.log10(1 + 100 * excess));
}

export type Graded = Trial & { readonly effort: number; readonly feasible: boolean };

/** The runs that end at the `count` hardest samples. */
function hardestRuns(trials: readonly Graded[], count: number): Trial[] {
  const candidates = range(trials.length).filter((i) => trials[i].iterations > 0 && trials[i].feasible);
  const chosen = new Set<number>();
  for (const end of candidates.sort((a, b) => trials[b].effort - trials[a].effort)) {
    if (chosen.size > (count - 1) * STRETCHES.length) break;
    if (chosen.has(end)) continue;
    for (let i = end; i > end - STRETCHES.length && candidates.includes(i); i--) {
      chosen.add(i);
      if (trials[i].first) break;
    }
  }
  return [...chosen]
    .sort((a, b) => a - b)
    .map((i) => ({ ...trials[i], first: trials[i].first || !chosen.has(i - 1) }));
}

/** Whether any of a constraint's duals is not zero. */
export const isActive = (state: Float64Array): boolean =>
  state.some((s, i) => i % 2 === 0 && s !== state[i + 1]);

function notePeaks(problem: Problem, { admm, plan: { scales } }: AdmmSolver, peaks: number[]): void {
  const note = (cell: number, value: number): number =>
    (peaks[cell] = Math.max(peaks[cell], Math.abs(value) * scales[cell]));
  admm.space.free.forEach((value, at) => note(at % stageSize(problem), value));
  for (const { state, plan } of admm.iterations > 0 ? admm.constraints : []) {
    // s needs less room above it than the trajectory, which has all the uncertainty of the scenario.
    for (let i = 0; i < state.length; i += 2) note(plan.cells[(i >> 1) % plan.cells.length], state[i] / 2);
  }
}

export interface Survey {
  /** The scenario's samples, and the feasible ones from starts beyond it. */
  readonly trials: Graded[];
  /** The runs that lead up to the hardest of each. */
  readonly own: Trial[];
  readonly invented: Trial[];
  /** The largest value to expect of each cell, or of its dual. */
  readonly peaks: number[];
  /** The constraints that the scenario meets. */
  readonly met: ReadonlySet<number>;
}

export function surveyOf(
  problem: Problem,
  scenario: Scenario,
  simulation: Simulation,
  expected: readonly number[],
): Survey {
  const { solver } = simulation;
  const canBeInfeasible = problem.constraints.some(
    ({ onInputs, spec }) => !onInputs && spec.soft === undefined,
  );
  const [graded, peaks, met] = [new Array<Graded>(), [...expected], new Set<number>()];
  const effort = { own: EFFORT, invented: EFFORT };
  trialsOf(problem, scenario, simulation, (trial) => {
    const feasible =
      trial.status !== Status.badInput && (!canBeInfeasible || solver.primalResidual() <= INFEASIBLE);
    graded.push({ ...trial, effort: effortOf(solver), feasible });
    if (feasible && (!trial.invented || scenario.steps === 0)) notePeaks(problem, solver, peaks);
    if (trial.invented)
      return (effort.invented -= workOf(solver)) > 0 && feasible && trial.t + 1 < INVENTED_STEPS;
    for (const [c, { state }] of solver.admm.constraints.entries())
      if (trial.iterations > 0 && isActive(state)) met.add(c);
    return (effort.own -= workOf(solver)) > 0;
  });
  const own = hardestRuns(
    graded.filter(({ invented }) => !invented),
    STRETCHES.own,
  );
  const invented = hardestRuns(
    graded.filter((trial) => trial.invented),
    own.length > 0 ? STRETCHES.invented : STRETCHES.own,
  );
  return { trials: graded.filter((trial) => trial.feasible || !trial.invented), own, invented, peaks, met };
}

// What the design of a controller asks of a solver's folder, and what it gets back.
import type { AdaptationPlan } from '../../shared/control/adaptation.js';
import { MpcController, type ControllerPlan } from '../../shared/control/mpc-controller.js';
import type { Solver } from '../../shared/mpc/solver.js';
import type { Answer, Method } from '../design/design.js';
import type { DesignTarget, NumberKind } from '../design/target.js';
import type { Feedback } from './observer/feedback.js';
import type { Problem } from './problem/problem.js';
import type { Scenario } from './problem/scenario.js';
import type { Sets } from './problem/sets.js';
import type { HostSolver } from './samples/sample.js';

export interface Task {
  readonly problem: Problem;
  readonly feedback: Feedback;
  readonly scenario: Scenario;
  /** Where it runs, and the board that it is designed for. They differ only for the desktop. */
  readonly target: DesignTarget;
  readonly board: DesignTarget;
  /** The cycles that a step may take: as a rule, if it needs more, and without overrunning the period. */
  readonly cycles: Readonly<Record<'usual' | 'most' | 'period', number>>;
  /** Keep the residuals and the whole predicted trajectory. */
  readonly predictions: boolean;
  /** The whole controller round a solver, for timing it. */
  planFor(instance: SolverInstance): ControllerPlan;
}

/** The board's longest step with this solver: a bound, or else an estimate. */
export const longestStepOf = (
  { board, planFor }: Task,
  instance: SolverInstance,
  openTrips?: number,
): number => board.worstCase(new MpcController(planFor(instance)), openTrips);

/** One way to solve on the board. */
export interface Candidate {
  readonly method: 'the active-set solver' | 'the explicit solution' | 'ADMM';
  readonly numbers: NumberKind;
  /** Whether it takes the time that it needs, whatever the period. */
  readonly overruns: boolean;
  /** Whether it is quicker than those before it, which only come first as they are more general. */
  readonly isQuicker?: boolean;
  /** Fits it to the tuning samples; or else says why it cannot be had, as "is too large for the memory". */
  fit(): Fitted | string;
}

/** A candidate's solver on the host, with the board's rounding and within the board's limits on work. */
export interface Imitation extends HostSolver {
  /** Of its last solution, where the time of a step depends on that and no bound covers it. */
  work?(): number;
  /** Whether it found that sample infeasible. */
  foundInfeasible?(): boolean;
  /** Whether `outOfRange` means a range that was set beforehand, and not a lack of digits. */
  readonly hasRange?: boolean;
}

/** Errors in `converged` answers, as shares of an input's size: in the scenario, by its own sizes, and in the test samples. */
export type Rounding = Readonly<Record<'scenario' | 'test', number>>;

export interface Fitted {
  imitate(): Imitation;
  /** The most rounding that its numbers may show; and in C's `float`, the whole controller. */
  readonly accuracy: Rounding & { readonly loop: number };
  /** Whether the fitting has already shown that its numbers are too coarse. */
  readonly coarse?: boolean;
  /** The cycles of its longest step, given the most work that a sample took. */
  longestStep(work: number): number;
  /** A board is then checked to within a few times the `rounding` that was found. */
  design(rounding: Rounding): SolverDesign;
}

export interface SolverDesign {
  /** A new solver: its live parameters and adaptive gains are its own. */
  create(): SolverInstance;
  /** The same in float64, to check a board by. */
  createReference(): ReferenceSolver;
  /** The sizes against which errors are quoted: of each input, each of the plant's states and each load. */
  readonly sizes: Readonly<Record<'inputs' | 'states' | 'loads', readonly number[]>>;
  /** ADMM, if it is left out. */
  readonly method?: Method;
  /** What was chosen for the user, as label and value. */
  readonly choices: Readonly<Record<string, string>>;
  readonly warnings?: readonly string[];
  /** The cycles of the longest step, where the target proves no bound. */
  readonly estimatedCycles?: number;
}

export interface SolverInstance {
  readonly solver: Solver;
  readonly sets: Sets;
  readonly adaptation?: AdaptationPlan;
}

export interface ReferenceSolver extends SolverInstance {
  readonly check: SolverCheck;
}

/** The solver's part in checking a board. */
export interface SolverCheck {
  /** Before the reference solves the sample that the board answered. */
  prepare?(board: Answer): void;
  /** After it: the share of an input's size that the board's rounding explains. */
  rounding(board: Answer): number;
  /** Whether the reference cannot know what the board's inputs should be, and so takes them as they are. */
  defersTo?(board: Answer): boolean;
  /** Why the board's status or iteration count cannot be right, if so. */
  objection(board: Answer): string | undefined;
}

// What the design of a controller asks of a solver's folder, and what it gets back.
import type { AdaptationPlan } from '../../shared/control/adaptation.js';
import type { ControllerPlan } from '../../shared/control/mpc-controller.js';
import type { Solver } from '../../shared/mpc/solver.js';
import type { Answer } from '../design/design.js';
import type { DesignTarget } from '../design/target.js';
import type { Feedback } from './observer/feedback.js';
import type { Problem } from './problem/problem.js';
import type { Scenario } from './problem/scenario.js';
import type { Sets } from './problem/sets.js';

export interface Task {
  readonly problem: Problem;
  readonly feedback: Feedback;
  readonly scenario: Scenario;
  readonly target: DesignTarget;
  readonly periodCycles: number;
  /** Keep the residuals and the whole predicted trajectory. */
  readonly predictions: boolean;
  /** The whole controller round a solver, for timing it. */
  planFor(instance: SolverInstance): ControllerPlan;
}

export interface SolverDesign {
  /** A new solver: its live parameters and adaptive gains are its own. */
  create(): SolverInstance;
  /** The same in float64, to check a board by. */
  twin(): Twin;
  /** The sizes against which errors are quoted: of each input, each of the plant's states and each load. */
  readonly sizes: Readonly<Record<'inputs' | 'states' | 'loads', readonly number[]>>;
  /** What was chosen for the user, as label and value. */
  readonly choices: Readonly<Record<string, string>>;
  readonly warnings?: readonly string[];
}

export interface SolverInstance {
  readonly solver: Solver;
  readonly sets: Sets;
  readonly adaptation?: AdaptationPlan;
}

export interface Twin extends SolverInstance {
  follower(): Follower;
}

/** The solver's part in checking a board. */
export interface Follower {
  /** Before the twin solves the sample that the board answered. */
  prepare(board: Answer): void;
  /** After it: the share of an input's size that the board's rounding explains. */
  rounding(board: Answer): number;
  /** Whether the twin cannot know what the board's inputs should be, and so takes them as they are. */
  defersTo?(board: Answer): boolean;
  /** Why the board's status or iteration count cannot be right, if so. */
  objection(board: Answer): string | undefined;
}

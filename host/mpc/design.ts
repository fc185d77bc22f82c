// From a controller file to a solver, and the controller round it.
import type { ControllerPlan } from '../../shared/control/mpc-controller.js';
import type { DesignTarget } from '../design/target.js';
import { controllerPlan } from './controller-plan.js';
import { chooseSolver } from './select/choose.js';
import { feedbackOf } from './observer/feedback.js';
import { problemOf, type MpcFile } from './problem/problem.js';
import { scenarioOf } from './problem/scenario.js';
import type { SolverDesign, SolverInstance, Task } from './solver.js';

export interface MpcOptions {
  readonly target: DesignTarget;
  readonly clockHz?: number;
  /** The cycles of each period that a stand-alone loop's `read`, `write` and first turn at the link may take. */
  readonly pinCycles?: number;
  /** Those of the link's further turns, which a step gives up if it must not overrun. */
  readonly linkCycles?: number;
  /** Keep the residuals and the whole predicted trajectory. */
  readonly predictions?: boolean;
}

export type MpcDesign = Task & SolverDesign;

export const DEFAULT_CLOCK = 125e6;
/** Where timeouts alone nearly fill the period, no rate can be guaranteed, and starving the solver would not help. */
const LEAST_SHARE = 0.25;
/** A step that needs more than the target's usual share of the period may take this much. */
const MOST_SHARE = 0.96;

export function designMpc(
  file: MpcFile,
  { target, clockHz = DEFAULT_CLOCK, pinCycles = 0, linkCycles = 0, predictions = false }: MpcOptions,
): MpcDesign {
  const problem = problemOf(file);
  const feedback = feedbackOf(problem);
  const scenario = scenarioOf(problem, feedback.model.targets);
  const planFor = (instance: SolverInstance): ControllerPlan => controllerPlan(problem, feedback, instance);
  const board = target.standsFor ?? target;
  const whole = clockHz * file.sampleTime;
  const period = Math.max(whole - pinCycles, LEAST_SHARE * whole);
  const usual = board.periodShare * period;
  const cycles = {
    usual,
    most: Math.max(usual, MOST_SHARE * period - linkCycles),
    period: period - linkCycles,
  };
  const task = {
    problem,
    feedback,
    scenario,
    target,
    board,
    cycles,
    predictions,
    planFor,
  };
  return { ...task, ...chooseSolver(task) };
}

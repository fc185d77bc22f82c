// The designs of a schedule, and when it moves among them.
import { MpcController, type ControllerPlan } from '../../shared/control/mpc-controller.js';
import { Schedule } from '../../shared/control/schedule.js';
import { Status } from '../../shared/controller.js';
import type { Solver } from '../../shared/mpc/solver.js';
import { dimensionsOf } from '../controller/model/model.js';
import { inDesign } from '../controller/schedule/schedule.js';
import type { ScheduleSpec } from '../controller/spec.js';
import type { Reference } from '../design/design.js';
import type { DesignTarget, Spare } from '../design/target.js';
import { brief } from '../text/format.js';
import { withUnit } from '../controller/fields/names.js';
import { plural } from '../controller/fields/shapes.js';
import { controllerPlan } from './controller-plan.js';
import { DEFAULT_CLOCK, designMpc, type MpcDesign, type MpcOptions } from './design.js';
import { freeLawOf } from './free-law.js';
import { feedbackOf } from './observer/feedback.js';
import { problemOf, type MpcFile } from './problem/problem.js';
import { Sets } from './problem/sets.js';
import { sampleOf } from './sample.js';

/** A design hands over this share of the way past the middle, so that noise does not switch it to and fro. */
const HYSTERESIS = 0.1;
/** The least share of the period that is kept for choosing a design and switching to it. */
const SWITCHING = 0.1;

/** Only one design runs in a sample, so they do not share its time, but they do share the memory. */
function shared(target: DesignTarget, designs: number): DesignTarget {
  const spare = Object.fromEntries(Object.entries(target.spare).map(([key, room]) => [key, room / designs]));
  return {
    ...target,
    spare: spare as unknown as Spare,
    standsFor: target.standsFor && shared(target.standsFor, designs),
  };
}

/** A solver that takes no time. */
const idle = (inputs: number): Solver => ({
  u: new Float64Array(inputs),
  iterations: 0,
  path: 0,
  setState: () => undefined,
  setReference: () => undefined,
  solve: () => Status.converged,
  admit: () => undefined,
  reset: () => undefined,
  predicted: () => 0,
  primalResidual: () => 0,
  dualResidual: () => 0,
});

/** What a fade adds to a step: at a switch, the old design's problem is posed too. */
function fadeCycles(file: MpcFile, schedule: ScheduleSpec, board: DesignTarget): number {
  const parts = schedule.designs.map(({ model, mpc, observer, own }, i) =>
    inDesign(i, own, () => {
      const problem = problemOf({ ...file, model, mpc, observer });
      return { problem, feedback: feedbackOf(problem) };
    }),
  );
  const plans = parts.map(({ problem, feedback }) =>
    controllerPlan(problem, feedback, { solver: idle(problem.dynamics.inputs), sets: new Sets(problem) }),
  );
  return (
    board.worstCase(scheduleOf(file, schedule, parts, plans)) - board.worstCase(new MpcController(plans[0]))
  );
}

/** Those of its schedule, or its only one. */
export function designsOf(file: MpcFile, options: MpcOptions): MpcDesign[] {
  if (!file.schedule) return [designMpc(file, options)];
  const { designs, transition } = file.schedule;
  const target = shared(options.target, designs.length);
  const { clockHz = DEFAULT_CLOCK, pinCycles = 0 } = options;
  const fading = transition > 0 ? fadeCycles(file, file.schedule, target.standsFor ?? target) : 0;
  const switching = Math.max(SWITCHING * clockHz * file.sampleTime, fading);
  const each = { ...options, target, pinCycles: pinCycles + switching };
  return designs.map(({ model, mpc, observer, own }, i) =>
    inDesign(i, own, () => designMpc({ ...file, model, mpc, observer }, each)),
  );
}

/** The controller that runs these designs of a file, each round its solver. */
export function controllerOf(
  file: MpcFile,
  designed: readonly MpcDesign[],
  solvers = designed.map((own) => own.create()),
): Schedule | MpcController {
  const plans = designed.map((own, i) => own.planFor(solvers[i]));
  return file.schedule ? scheduleOf(file, file.schedule, designed, plans) : new MpcController(plans[0]);
}

function scheduleOf(
  file: MpcFile,
  { by, designs, transition }: ScheduleSpec,
  designed: readonly Pick<MpcDesign, 'problem' | 'feedback'>[],
  plans: ControllerPlan[],
): Schedule {
  const { referencesAt, referenceWidth, scheduleAt } = sampleOf(file);
  const disturbancesAt = referencesAt + referenceWidth - dimensionsOf(file.model).d.count;
  // In float32, as the signal is, so that every target switches on the same sample.
  const between = (share: number): Float64Array =>
    Float64Array.from(designs.slice(1), ({ at }, i) =>
      Math.fround(designs[i].at + share * (at - designs[i].at)),
    );
  return new Schedule({
    designs: plans,
    at: scheduleAt ?? by.index + (by.source === 'disturbance' ? disturbancesAt : 0),
    rising: between(0.5 + HYSTERESIS),
    falling: between(0.5 - HYSTERESIS),
    halfway: between(0.5),
    fade: transition > 0 ? { samples: transition, laws: designed.map(freeLawOf) } : undefined,
  });
}

/** `references` are those of the schedule's designs. */
export function scheduleReference(schedule: Schedule, references: Reference[]): Reference {
  return {
    step(input, board) {
      schedule.choose(input);
      const expected = references[schedule.active].step(input, board);
      const ending = (values: ArrayLike<number>, last: number): number[] => [...Array.from(values), last];
      return {
        ...expected,
        output: ending(expected.output, schedule.active),
        tolerance: ending(expected.tolerance, 0),
        scale: ending(expected.scale, 1),
      };
    },
  };
}

export function describeSchedule({ by, designs, transition }: ScheduleSpec): string {
  const points = designs.map(({ at, name }) => `${brief([at])}${name ? ` (${name})` : ''}`).join(', ');
  const fade = transition > 0 ? `fades in over ${plural(transition, 'sample')}` : 'is abrupt';
  return `by ${withUnit(by)}, at ${points}; a switch ${fade}`;
}

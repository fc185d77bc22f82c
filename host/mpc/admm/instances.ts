// Makes ADMM solvers for one problem, in any format and with any tuning.
import { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import type { Sweep } from '../../../shared/mpc/admm/sweep.js';
import type { Problem } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';
import type { ReferenceSolver, Task } from '../solver.js';
import { adaptationPlan, bankModels, learnerPlan, writable } from './adaptive.js';
import { onHost, type HostAdmm } from './draft.js';
import type { Room } from './fit.js';
import type { Format } from './format.js';
import { bytesOf } from './linear-map.js';
import { correctionMaps, trackingMaps } from './maps.js';
import type { ShapedPass } from './passes.js';
import { planOf, stiffnessesOf, type Choices, type Stopping } from './plan.js';
import { AdmmCheck } from './reference.js';
import { scalingOf, type Peaks } from './scaling.js';
import type { Sizes } from './sizes.js';
import type { Tuning } from './tuning.js';

export interface Settings {
  readonly format: Format;
  readonly tuning: Tuning;
  readonly stopping: Stopping;
}

type Layout = Omit<Choices, 'stopping'> & {
  readonly maps: Record<'anticipate' | 'rollOut' | 'correct', ShapedPass[]>;
};

export class Instances {
  private readonly layouts = new Map<string, Layout>();

  /** `problem` is the task's, as ADMM restates it. */
  constructor(
    private readonly task: Task,
    private readonly problem: Problem,
    private readonly sizes: Sizes,
    private readonly peaks: Peaks,
    private readonly room: Room,
  ) {}

  choices({ format: { headroom, digits }, tuning, stopping }: Settings): Choices & Layout {
    const key = JSON.stringify([headroom, digits, tuning]);
    const layout = this.layouts.get(key) ?? this.layOut({ headroom, digits }, tuning);
    this.layouts.set(key, layout);
    return { ...layout, stopping };
  }

  /** The host gives a `sweep` of its own to see what a board's rounding would do. */
  create(settings: Settings, sweep?: Sweep): ReferenceSolver & HostAdmm {
    const { task, problem, sizes } = this;
    const { feedback, scenario, predictions } = task;
    const { adapt } = problem.file;
    const { precise } = settings.format;
    const choices = this.choices(settings);
    const { tuning, maps } = choices;
    const sets = new Sets(problem);
    const [anticipate, rollOut, correct] = [maps.anticipate, maps.rollOut, maps.correct].map((passes) =>
      adapt ? writable(passes) : passes,
    );
    const plan = planOf(problem, { ...choices, maps: { ...maps, anticipate, rollOut, correct } }, sets);
    const addedStates = problem.dynamics.states - task.problem.dynamics.states;
    const solver = new AdmmSolver(
      { ...plan, addedStates, precise, measures: plan.measures || predictions },
      sweep,
    );
    const learner = adapt && learnerPlan(problem, adapt, feedback, scenario);
    const { arithmetic } = task.target;
    return {
      ...onHost(solver, sets),
      adaptation: learner && {
        ...adaptationPlan(problem, learner, feedback, tuning, [...anticipate, ...rollOut], correct),
        solver,
      },
      check: new AdmmCheck(solver, {
        sizes,
        stiffness: Math.max(0, ...stiffnessesOf(problem, tuning, sizes)),
        epsilon: ((precise && arithmetic.precise) || arithmetic).sumRounding,
      }),
    };
  }

  private layOut({ headroom, digits }: Format, tuning: Tuning): Layout {
    const { task, problem, sizes, room } = this;
    const { adapt } = problem.file;
    const scaling = scalingOf(problem, sizes, this.peaks, headroom);
    const options = {
      scaling,
      condensedTerms: task.board.spare.condensedTerms,
      room,
      predictions: task.predictions,
      models: adapt && bankModels(problem, adapt, task.feedback),
      digits,
    };
    const maps = { ...trackingMaps(problem, options), ...correctionMaps(problem, tuning, options) };
    room.require(bytesOf([...maps.anticipate, ...maps.rollOut, ...maps.correct]));
    return { sizes, scaling, tuning, maps };
  }
}

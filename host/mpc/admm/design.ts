// The ways to run ADMM, cheapest first, and what is fitted for each: the iteration limit, rho and the number range.
import { MpcController } from '../../../shared/control/mpc-controller.js';
import type { NumberKind } from '../../design/target.js';
import { FieldError, InputError } from '../../errors.js';
import { spectralRadius } from '../../lti/numeric/matrix.js';
import { once } from '../../once.js';
import { significant } from '../../text/format.js';
import type { Problem } from '../problem/problem.js';
import type { ExactSolver } from '../samples/sample.js';
import type { Samples } from '../samples/samples.js';
import { longestStepOf, type Candidate, type Fitted, type SolverDesign, type Task } from '../solver.js';
import { iterationsThatFit, MOST_ITERATIONS } from './budget.js';
import { describeAdmm } from './describe.js';
import { Drafts, type HostAdmm } from './draft.js';
import { Room } from './fit.js';
import {
  aimFor,
  ERROR,
  HEADROOM,
  meets,
  OUT_OF_RANGE,
  roundingOf,
  widestRange,
  type Format,
  type FormatError,
} from './format.js';
import { Instances, type Settings } from './instances.js';
import { lifted } from './lift.js';
import { stoppingAt, type Stopping } from './plan.js';
import { fixedPointSweep, floatSweep, unlessTooLarge } from './rounding.js';
import { expectedSizes, type Sizes } from './sizes.js';
import { trimmed } from './trim.js';
import { iterationsTried, Tuner } from './tuner.js';
import type { Tuning } from './tuning.js';

const DEFAULT_TOLERANCE = 1e-3;
/** The stopping test is an estimate, so a `converged` answer may be this many tolerances from the optimum. */
const TOLERANCES = 10;
/** Enough iterations to show what rounding does. */
const MOST_TRIED = 400;
/** The Riccati recursion cancels the square of this growth, which leaves float64 three digits. */
const MOST_HELD_GROWTH = 3e6;

function refuseImpossible({ file: { mpc, adapt }, plant, objective }: Problem): void {
  const held = objective.horizon - objective.controlHorizon;
  const growth = held > 0 ? spectralRadius(plant.A) ** held : 1;
  if (growth > MOST_HELD_GROWTH)
    throw new FieldError(
      'mpc.controlHorizon',
      `holds the input while the plant grows ${significant(growth, 2)} times, which is more than ADMM can resolve. Raise it, or shorten mpc.horizon`,
    );
  if (!adapt) return;
  if (mpc.arithmetic === 'fixed')
    throw new FieldError('mpc.arithmetic', 'must be float with adapt, since the gains change');
  if (mpc.form === 'condensed')
    throw new FieldError(
      'mpc.form',
      'must be riccati with adapt, since the board refreshes the gains a stage at a time',
    );
  if ((mpc.rho?.length ?? 1) > 1) throw new FieldError('mpc.rho', 'must be one number with adapt');
}

/** The problem as ADMM takes it. Throws InputError if it cannot. */
export class AdmmProblem {
  readonly problem: Problem;
  readonly room: Room;
  readonly sizes: Sizes;

  constructor({ problem, scenario, target, board }: Task) {
    this.problem = lifted(trimmed(problem));
    refuseImpossible(this.problem);
    // The desktop has room for anything.
    this.room = new Room(
      this.problem,
      board === target ? board.ramBytes : Infinity,
      board.spare.condensedTerms,
    );
    this.sizes = expectedSizes(this.problem, scenario);
  }

  exact(): ExactSolver {
    return new Drafts(this.problem, this.sizes).exact();
  }
}

/** An iteration limit, with where it came from and, if that is known already, the cycles that it leads to. */
interface Limit {
  readonly iterations: number;
  readonly from?: string;
  readonly cycles?: number;
}

class Fitter {
  private readonly tuner: Tuner;
  private readonly instances: Instances;
  private readonly tunings = new Map<number, Tuning>();

  constructor(
    private readonly task: Task,
    private readonly admm: AdmmProblem,
    private readonly samples: Samples,
  ) {
    const { problem, sizes, room } = admm;
    this.tuner = new Tuner(
      problem,
      sizes,
      samples.tuning(),
      problem.file.adapt ? 0 : task.board.spare.reserve,
    );
    this.instances = new Instances(task, problem, sizes, this.tuner.peaks, room);
  }

  fit(numbers: NumberKind, overruns: boolean): Fitted | string {
    const { task, instances } = this;
    const { mpc } = task.problem.file;
    const limit: Limit | undefined = overruns
      ? { iterations: MOST_ITERATIONS, from: 'whatever the sample period' }
      : this.limitInPeriod(numbers);
    if (limit?.cycles && limit.cycles > task.cycles.period) return 'has no time for one iteration';
    const tuned = this.tunedFor(limit?.iterations ?? MOST_ITERATIONS);
    const { format, rounding } = limit
      ? this.formatFor(numbers, tuned)
      : { format: {}, rounding: OUT_OF_RANGE };
    if (!limit || (numbers === 'fixed' && rounding.error > ERROR.most))
      return this.unfitForFixedPoint(rounding);
    const settings = this.withinRoom({ ...tuned, format });
    // Doubles cost iterations, so a tight tolerance alone is no reason for them.
    const coarse = numbers === 'fixed' ? !meets(rounding, this.aim()) : rounding.error > ERROR.mostAim;
    const given = [mpc.tolerance, mpc.primalTolerance, mpc.dualTolerance].map((tolerance) => tolerance ?? 0);
    const tolerance = Math.max(DEFAULT_TOLERANCE, ...given);
    return {
      // Its tolerance is a share of an input's limit, however little of that the scenario uses.
      accuracy: { scenario: Infinity, test: TOLERANCES * tolerance, loop: tolerance },
      coarse,
      imitate: () => this.imitation(settings),
      longestStep: () => limit.cycles ?? longestStepOf(task, instances.create(settings)),
      design: () => this.design(task.target === task.board ? settings : { ...tuned, format: {} }, limit.from),
    };
  }

  design(settings: Settings, limitFrom?: string): SolverDesign {
    const { problem, sizes } = this.admm;
    const create = (): ReturnType<Instances['create']> => this.instances.create(settings);
    return {
      create,
      createReference: create,
      sizes: {
        inputs: this.inputSizes(),
        states: sizes.peaks.slice(0, problem.plant.A.length),
        loads: sizes.loads,
      },
      choices: describeAdmm(problem, this.instances.choices(settings), settings.format, limitFrom),
    };
  }

  tunedFor(iterations: number): Omit<Settings, 'format'> {
    const stopping = this.stoppingAfter(iterations);
    const key = iterationsTried(stopping);
    const tuning = this.tunings.get(key) ?? this.tuner.tune(stopping);
    this.tunings.set(key, tuning);
    return { tuning, stopping };
  }

  private stoppingAfter(iterations: number): Stopping {
    const { mpc } = this.task.problem.file;
    const { tolerance = DEFAULT_TOLERANCE, primalTolerance = tolerance, dualTolerance = tolerance } = mpc;
    return stoppingAt(iterations, primalTolerance, dualTolerance, mpc.checkInterval);
  }

  private aim(): number {
    return aimFor(this.stoppingAfter(1).primalTolerance);
  }

  private inputSizes(): number[] {
    return this.admm.sizes.nominals.slice(this.admm.problem.dynamics.states);
  }

  /** The file's, or else as many as the period holds. Undefined if a gain is too large for fixed point. */
  private limitInPeriod(numbers: NumberKind): Limit | undefined {
    const { task, instances, tuner } = this;
    const { maxIterations } = task.problem.file.mpc;
    if (maxIterations || task.problem.constraints.length === 0) return { iterations: maxIterations ?? 1 };
    const format = numbers === 'fixed' ? { headroom: HEADROOM.typical } : { precise: numbers === 'double' };
    const cyclesWith = (iterations: number): number =>
      longestStepOf(
        task,
        instances.create({ format, tuning: tuner.untuned, stopping: this.stoppingAfter(iterations) }),
      );
    const fit = unlessTooLarge(() => iterationsThatFit(cyclesWith, task.cycles.usual));
    return fit && { ...fit, from: 'fitted to the sample period' };
  }

  /** The gains for a second rho are the one thing that it can do without. Throws InputError if that is not enough. */
  private withinRoom(settings: Settings): Settings {
    const { board, planFor, problem } = this.task;
    const tryToBuild = (tried: Settings): Settings => {
      board.requireRoom?.(new MpcController(planFor(this.instances.create(tried))));
      return tried;
    };
    if (!board.requireRoom) return settings;
    try {
      return tryToBuild(settings);
    } catch (error) {
      if (!(error instanceof InputError) || problem.file.mpc.rho || settings.tuning.levels.length === 1)
        throw error;
      return tryToBuild({ ...settings, tuning: { ...settings.tuning, levels: [1] } });
    }
  }

  private formatFor(
    numbers: NumberKind,
    tuned: Omit<Settings, 'format'>,
  ): { format: Format; rounding: FormatError } {
    const { problem, board } = this.task;
    const stopping = this.stoppingAfter(Math.min(tuned.stopping.maxIterations, MOST_TRIED));
    const measure = (format: Format): FormatError =>
      unlessTooLarge(() =>
        roundingOf(
          this.samples.tuning(),
          this.inputSizes(),
          this.imitation({ ...tuned, stopping, format }),
          this.instances.create({ ...tuned, stopping, format: {} }),
        ),
      ) ?? OUT_OF_RANGE;
    if (numbers === 'fixed')
      return widestRange(problem.file.mpc.stateRange ? HEADROOM.stated : HEADROOM.most, this.aim(), measure);
    const { digits } = board.arithmetic;
    const short = digits ? { format: { digits }, rounding: measure({ digits }) } : undefined;
    if (short && short.rounding.error <= this.aim()) return short;
    const format = { precise: numbers === 'double' };
    return { format, rounding: measure(format) };
  }

  /** Throws, as the compiler would, if a gain is too large for fixed point. */
  private imitation(settings: Settings): HostAdmm {
    const { arithmetic } = this.task.board;
    const { headroom, precise } = settings.format;
    const { mantissaRounding } = (precise && arithmetic.precise) || arithmetic;
    const sweep = headroom ? fixedPointSweep() : floatSweep(mantissaRounding);
    const host = this.instances.create(settings, sweep);
    // No sample need reach a map for the compiler to refuse its gains.
    const { plan, buffers } = host.solver;
    sweep([...plan.anticipate, ...plan.rollOut, ...plan.correct], buffers, 0);
    return host;
  }

  private unfitForFixedPoint({ error }: FormatError): string {
    const cause =
      error < Infinity
        ? `would resolve an input only to ${significant(error, 2)} of its size over this range of states`
        : "cannot hold this controller's gains and the scenario's states";
    if (this.task.problem.file.mpc.arithmetic !== 'fixed') return cause;
    throw new FieldError(
      'mpc.arithmetic',
      `fixed point ${cause}. Change mpc.stateRange or the scenario, or use float`,
    );
  }
}

function numbersFor({ problem: { file }, board }: Task): NumberKind[] {
  const { fixedPoint, precise } = board.arithmetic;
  const offered: NumberKind[] = [
    ...(fixedPoint && !file.adapt ? (['fixed'] as const) : []),
    'float',
    ...(precise ? (['double'] as const) : []),
  ];
  const { arithmetic } = file.mpc;
  return arithmetic ? [offered.includes(arithmetic) ? arithmetic : 'float'] : offered;
}

export function admmCandidates(task: Task, admm: () => AdmmProblem, samples: Samples): Candidate[] {
  const fitter = once(() => new Fitter(task, admm(), samples));
  const { file, constraints } = task.problem;
  const limitIsOpen = !file.mpc.maxIterations && constraints.length > 0;
  return (limitIsOpen ? [false, true] : [false]).flatMap((overruns) =>
    numbersFor(task).map((numbers) => ({
      method: 'ADMM' as const,
      numbers,
      overruns,
      fit: () => fitter().fit(numbers, overruns),
    })),
  );
}

/** With no board there is only rho to choose. */
export function admmForLibrary(task: Task, admm: AdmmProblem, samples: Samples): SolverDesign {
  const fitter = new Fitter(task, admm, samples);
  return fitter.design({
    ...fitter.tunedFor(task.problem.file.mpc.maxIterations ?? MOST_ITERATIONS),
    format: {},
  });
}

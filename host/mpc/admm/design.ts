// Everything that the host decides for ADMM: scaling, tuning, form and the iteration limit.
import { MpcController } from '../../../shared/control/mpc-controller.js';
import { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import type { Sweep } from '../../../shared/mpc/admm/sweep.js';
import { FieldError } from '../../errors.js';
import { spectralRadius } from '../../lti/numeric/matrix.js';
import { brief, significant } from '../../text/format.js';
import type { Problem } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';
import type { SolverDesign, Task, Twin } from '../solver.js';
import { adaptationPlan, bankModels, learnerPlan, writable } from './adaptive.js';
import { arithmeticOf, formatFor, mayBeFixed, type Format, type Verdict } from './arithmetic.js';
import { evidenceOf, HOPELESS, type Evidence } from './evidence.js';
import { fixedPointSweep, floatSweep, unlessTooLarge } from './rounding.js';
import { lifted } from './lift.js';
import { trimmed } from './trim.js';
import { iterationsThatFit } from './budget.js';
import { Room } from './fit.js';
import { bytesOf } from './linear-map.js';
import { AdmmFollower } from './follower.js';
import { correctionMaps, trackingMaps } from './maps.js';
import {
  planOf,
  rhosOf,
  stiffnessesOf,
  stoppingAt,
  type Choices,
  type Stopping,
  type Tuning,
} from './plan.js';
import { scalingOf } from './scaling.js';
import { sizesOf } from './sizes.js';
import type { Simulation } from './survey.js';
import { Tuner } from './tuner.js';

const DEFAULT_TOLERANCE = 1e-3;
/** Enough iterations to show what rounding does. */
const MOST_TRIED = 400;
/** An iteration takes the same time whatever the range, and about this many times longer in floats. */
const TYPICAL_FIXED = { headroom: 32 };
const FLOAT_COST = 5;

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

function choicesOf(
  problem: Problem,
  { tuning, scaling, stopping, maps }: Choices,
  { precise }: Format,
): SolverDesign['choices'] {
  const { mpc } = problem.file;

  const penalties = problem.constraints.map(({ spec, onInputs }, c) => {
    const rho = rhosOf(tuning, c);
    const [least, most] = [Math.min(...rho), Math.max(...rho)];
    return `${brief([least])}${most > least ? ` to ${brief([most])}` : ''} on ${spec.name ?? `the ${onInputs ? 'input' : 'state'} ${spec.type}`}`;
  });
  const iterating = {
    form: maps.condensed ? 'condensed' : 'Riccati',
    rho:
      mpc.rho && tuning.exponents.flat().every((exponent) => exponent === 0)
        ? brief(mpc.rho)
        : penalties.join('; '),
    ...(!mpc.rho &&
      tuning.levels.length > 1 && { 'if it is slow': `rho times ${tuning.levels.slice(1).join(' or ')}` }),
    relaxation: String(tuning.relaxation),
    'iteration limit': `${stopping.maxIterations}${mpc.maxIterations ? '' : ', fitted to the sample period'}`,
  };
  return {
    ...(problem.constraints.length > 0 ? iterating : { form: 'unconstrained, solved exactly' }),
    arithmetic: scaling.fixedPoint ? 'fixed point' : precise ? 'double precision' : 'floating point',
    ...(scaling.fixedPoint && {
      'state range': `±${brief(scaling.scales.slice(0, problem.plant.A.length))}`,
    }),
  };
}

/** Calls `compute` once for each value of its arguments. */
function remembered<Args extends unknown[], Result>(
  compute: (...args: Args) => Result,
): (...args: Args) => Result {
  const results = new Map<string, Result>();
  return (...args) => {
    const key = JSON.stringify(args);
    const result = results.get(key) ?? compute(...args);
    results.set(key, result);
    return result;
  };
}

export function designAdmm(task: Task): SolverDesign {
  const { feedback, scenario, target, predictions } = task;
  const problem = lifted(trimmed(task.problem));
  const addedStates = problem.dynamics.states - task.problem.dynamics.states;
  const { mpc, adapt } = problem.file;
  refuseImpossible(problem);
  const board = target.standsFor ?? target;
  // The desktop has room for anything.
  const room = new Room(problem, board === target ? board.ramBytes : Infinity, board.spare.condensedTerms);
  const learner = adapt && learnerPlan(problem, adapt, feedback, scenario);
  const models = adapt && bankModels(problem, adapt, feedback);
  const sizes = sizesOf(problem, scenario);
  const inputSizes = sizes.nominals.slice(problem.dynamics.states);
  const { tolerance = DEFAULT_TOLERANCE, primalTolerance = tolerance, dualTolerance = tolerance } = mpc;
  const stopAfter = (count: number): Stopping =>
    stoppingAt(count, primalTolerance, dualTolerance, mpc.checkInterval);
  const tuner = new Tuner(problem, sizes, scenario, adapt ? 0 : board.spare.reserve);

  const layOut = remembered((headroom: number | undefined, digits: number | undefined, tuning: Tuning) => {
    const scaling = scalingOf(problem, sizes, tuner.survey.peaks, headroom);
    const options = {
      scaling,
      condensedTerms: board.spare.condensedTerms,
      room,
      predictions,
      models,
      digits,
    };
    const maps = { ...trackingMaps(problem, options), ...correctionMaps(problem, tuning, options) };
    room.require(bytesOf([...maps.anticipate, ...maps.rollOut, ...maps.correct]));
    return { sizes, scaling, tuning, maps };
  });

  function instanceOf(format: Format, stopping: Stopping, sweep?: Sweep): Twin & Simulation {
    const layout = layOut(format.headroom, format.digits, tuner.tuning);
    const { tuning, maps } = layout;
    const sets = new Sets(problem);
    const [anticipate, rollOut, correct] = [maps.anticipate, maps.rollOut, maps.correct].map((passes) =>
      adapt ? writable(passes) : passes,
    );
    const plan = planOf(
      problem,
      { ...layout, stopping, maps: { ...maps, anticipate, rollOut, correct } },
      sets,
    );
    const solver = new AdmmSolver(
      { ...plan, addedStates, precise: format.precise, measures: plan.measures || predictions },
      sweep,
    );
    const stiffness = Math.max(0, ...stiffnessesOf(problem, tuning, sizes));
    return {
      solver,
      sets,
      adaptation: learner && {
        ...adaptationPlan(problem, learner, feedback, tuning, [...anticipate, ...rollOut], correct),
        solver,
      },
      follower: () =>
        new AdmmFollower(solver, {
          sizes,
          stiffness,
          epsilon: arithmeticOf(format, target.arithmetic).sumRounding,
        }),
    };
  }

  /** 0 if a gain is too large for fixed point. */
  const limit = remembered((format: Format): number => {
    if (mpc.maxIterations || problem.constraints.length === 0) return mpc.maxIterations ?? 1;
    const controllerFor = (count: number): MpcController =>
      new MpcController(task.planFor(instanceOf(format, stopAfter(count))));
    return unlessTooLarge(() => iterationsThatFit(controllerFor, board, task.periodCycles)) ?? 0;
  });

  function evidence(format: Format, hopeless = Infinity): Evidence {
    const stopping = stopAfter(Math.min(mpc.maxIterations ?? Infinity, MOST_TRIED));
    const sweep = format.headroom
      ? fixedPointSweep()
      : floatSweep(arithmeticOf(format, board.arithmetic).mantissaRounding);
    const solvers = {
      rounded: instanceOf(format, stopping, sweep),
      twin: instanceOf(format, stopping),
      exact: instanceOf({}, stopping),
    };
    // No sample need reach a map for the compiler to refuse its gains.
    const { plan, buffers } = solvers.rounded.solver;
    const maps = [...plan.anticipate, ...plan.rollOut, ...plan.correct];
    if (unlessTooLarge(() => sweep(maps, buffers, 0)) === undefined) return HOPELESS;
    return evidenceOf(problem, tuner.survey.trials, inputSizes, solvers, hopeless);
  }

  const allowed = mayBeFixed(problem.file, board.arithmetic, sizes.known);
  const tryFixed = allowed && (mpc.arithmetic === 'fixed' || limit(TYPICAL_FIXED) > 0);
  const first = limit(tryFixed ? TYPICAL_FIXED : { precise: mpc.arithmetic === 'double' });
  tuner.tuneFor(stopAfter(first));
  const floatIterations = mpc.maxIterations ? Infinity : first / FLOAT_COST;
  // The desktop needs the board's arithmetic only to take the board's iteration limit.
  const { format, warning }: Verdict =
    board !== target && mpc.maxIterations
      ? { format: {} }
      : formatFor(problem.file, board.arithmetic, tryFixed, primalTolerance, { evidence, floatIterations });
  const stopping = stopAfter(format.headroom ? first : limit({ precise: format.precise === true }));
  if (stopping.maxIterations < first) tuner.tuneFor(stopping);
  const own = board === target ? format : {};
  return {
    create: () => instanceOf(own, stopping),
    twin: () => instanceOf(own, stopping),
    sizes: { inputs: inputSizes, states: sizes.peaks.slice(0, problem.plant.A.length), loads: sizes.loads },
    ...(warning && { warnings: [warning] }),
    choices: choicesOf(problem, { ...layOut(own.headroom, own.digits, tuner.tuning), stopping }, own),
  };
}

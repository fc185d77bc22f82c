// Why a design was chosen, how it did, and what falls short, in a user's words.
import { nameAt } from '../../controller/fields/names.js';
import { dimensionsOf } from '../../controller/model/model.js';
import type { NumberKind } from '../../design/target.js';
import { count, percent, significant, small } from '../../text/format.js';
import type { Problem } from '../problem/problem.js';
import type { Breach } from '../samples/closed-loop.js';
import type { Candidate, SolverDesign, Task } from '../solver.js';
import type { Attempt } from './attempt.js';
import type { Options } from './candidates.js';
import { allowedError, largest, WRONG, type Result } from './score.js';

export interface Unfit {
  readonly candidate: Candidate;
  readonly reason: string;
}

interface Outcome {
  readonly chosen: Attempt;
  readonly attempts: readonly Attempt[];
  readonly unfit: readonly Unfit[];
}

const NUMBERS: Record<NumberKind, string> = { fixed: 'fixed point', float: 'floats', double: 'doubles' };
/** Fewer test samples than this show too little. */
const FEWEST = 20;
/** The range is printed for this many states. */
const MOST_SHOWN = 6;

const nameOf = ({ method, numbers }: Candidate): string => `${method} in ${NUMBERS[numbers]}`;
const countOf = (results: readonly Result[], matches: (result: Result) => boolean): number =>
  results.filter(matches).length;
const isOfScenario = ({ sample }: Result): boolean => sample.ofScenario;
const worstBreach = ({ results }: Attempt): Breach =>
  results.reduce((worst, { breach }) => (breach.share > worst.share ? breach : worst), { share: 0, cell: 0 });

function faultOf(
  task: Task,
  { results, wrong, precise, rounding, loopRounding, fitted, cycles, inTime }: Attempt,
): string {
  if (wrong.length > 0) return `is wrong on ${count(wrong.length)} of ${count(results.length)} samples`;
  if (precise && inTime()) return 'is further from the optimum as a rule';
  if (precise) return `takes ${significant(cycles() / task.cycles.period, 2)} times the period`;
  const found = { ...rounding, loop: loopRounding };
  const key = (['scenario', 'test', 'loop'] as const).find((each) => found[each] > fitted.accuracy[each]);
  return key ? `rounds an input by ${small(found[key])} of its size` : 'has too few digits';
}

function verdictOn({ board, cycles }: Task, chosen: Attempt, hadRivals: boolean): string {
  if (!chosen.right) return 'none is both right and in time, and this is the nearest';
  if (!hadRivals || chosen.inTime()) return 'it is the cheapest that is right';
  // Its worst case says little of the period that would do, since its budget is ample.
  const work = board.provesBound ? largest(chosen.results, (result) => result.work) : 0;
  const needs =
    work > cycles.period
      ? `, though its hardest sample takes about ${significant(work / cycles.period, 2)} periods`
      : '';
  return `none is both right and in time, and this is right${needs}`;
}

function why(task: Task, { candidates, whyAdmm }: Options, { chosen, attempts, unfit }: Outcome): string {
  const others = candidates.flatMap((candidate) => {
    const tried = attempts.find((each) => each.candidate === candidate);
    if (tried === chosen) return [];
    const fault = tried ? faultOf(task, tried) : unfit.find((each) => each.candidate === candidate)?.reason;
    const inPeriod =
      tried && !candidate.overruns && chosen.candidate.overruns && tried.inTime()
        ? ', within the period,'
        : '';
    // Of several with one fault, the first says it all.
    return fault ? [{ key: candidate.method + fault, text: `${nameOf(candidate)}${inPeriod} ${fault}` }] : [];
  });
  const distinct = others.filter(({ key }, i) => others.findIndex((other) => other.key === key) === i);
  const wasOutdone = !chosen.right && attempts.some(({ right, inTime }) => right && inTime());
  const verdict = wasOutdone
    ? 'it is the nearest to the optimum as a rule'
    : verdictOn(task, chosen, others.length > 0);
  return [verdict, ...(whyAdmm ? [whyAdmm] : []), ...distinct.map(({ text }) => text)].join('; ');
}

function rangeTried({ file, plant }: Problem, { results }: Attempt): string {
  const names = dimensionsOf(file.model).x.names;
  const spans = plant.A.slice(0, MOST_SHOWN).map((_, i) => {
    const values = results.map(({ sample }) => sample.x[i]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const digits = Math.min(
      7,
      2 + Math.max(0, Math.round(Math.log10(Math.max(-least, most) / (most - least))) || 0),
    );
    return `${names?.[i].label ?? `x${i}`} ${significant(least, digits)} to ${significant(most, digits)}`;
  });
  return [...spans, ...(plant.A.length > MOST_SHOWN ? ['...'] : [])].join(', ');
}

const signalAt = ({ file, plant }: Problem, cell: number): string =>
  cell < plant.A.length ? nameAt(dimensionsOf(file.model).x, cell) : 'an output or a mix of signals';

function remedy({ problem, board }: Task, { candidate, wrong, fitted }: Attempt): string {
  const { mpc } = problem.file;
  const smaller = 'shorten mpc.horizon or mpc.controlHorizon';
  if (2 * countOf(wrong, ({ ending }) => ending === 'beyondRange') > wrong.length)
    return 'The state leaves the range that the explicit solution covers: widen mpc.stateRange';
  if (2 * countOf(wrong, ({ ending }) => ending === 'converged' || ending === 'outOfDigits') > wrong.length) {
    if (
      wrong.some(({ ending }) => ending === 'outOfDigits') &&
      candidate.method === 'ADMM' &&
      candidate.numbers === 'fixed'
    )
      return 'The state leaves the range of fixed point: widen mpc.stateRange, or set mpc.arithmetic to float';
    if ((candidate.method === 'ADMM' && !fitted.coarse) || (mpc.tolerance ?? 0) > WRONG.breach)
      return 'The solver settles for too little: give a smaller mpc.tolerance, or a larger mpc.R';
    const wider = candidate.numbers !== 'double' && board.arithmetic.precise;
    return `The problem is too ill-conditioned for this arithmetic: ${wider ? 'set mpc.arithmetic to double, ' : ''}raise mpc.R, or ${smaller}`;
  }
  if (mpc.rho)
    return 'The solver stops before it has converged: leave out mpc.rho, or raise mpc.maxIterations';
  if (mpc.maxIterations && candidate.method === 'ADMM')
    return `The solver stops before it has converged: raise mpc.maxIterations (now ${mpc.maxIterations})`;
  if (candidate.method === 'the active-set solver' && !board.provesBound)
    return `The solver has no room for so many active limits: ${smaller}, or use the native target`;
  return `The solver runs out of time: raise sampleTime${mpc.maxIterations ? ', mpc.maxIterations' : ''} or the clock, or ${smaller}`;
}

function shortfall(task: Task, chosen: Attempt): string {
  const { results, wrong } = chosen;
  const [error, breach] = [largest(wrong, ({ error }) => error), worstBreach(chosen)];
  const faults = [
    ...(error > WRONG.error ? [`an input is up to ${percent(error)} of its size from the optimum`] : []),
    ...(breach.share > 0
      ? [
          `${signalAt(task.problem, breach.cell)} goes up to ${percent(breach.share)} past a hard limit in one sample`,
        ]
      : []),
  ];
  const own = results.some(isOfScenario)
    ? ` (${countOf(wrong, isOfScenario) || 'none'} in the scenario)`
    : '';
  const share = `${count(wrong.length)} of the ${count(results.length)} samples that it was tried on${own}`;
  return `this design is wrong on ${share}: ${faults.join(', and ')}. ${remedy(task, chosen)}`;
}

function figuresOf(problem: Problem, chosen: Attempt): SolverDesign['choices'] {
  const { results, rounding, loopRounding } = chosen;
  const own = countOf(results, isOfScenario);
  const error = Math.max(
    rounding.scenario,
    loopRounding,
    largest(results, (result) => result.error),
  );
  const finished = 1 - countOf(results, ({ ending }) => ending === 'cutShort') / results.length;
  const harmless = finished < 1 && chosen.right ? ', and is already right on the rest' : '';
  return {
    'tried on': `${count(results.length - own)} fresh random samples${own > 0 ? `, and ${count(own)} of the scenario` : ''}`,
    'range tried': rangeTried(problem, chosen),
    accuracy: `inputs within ${small(error)} of the optimum`,
    ...(problem.constraints.length > 0 && {
      'in time': `the solver finishes on ${percent(Math.floor(1000 * finished) / 1000)} of those samples${harmless}`,
    }),
  };
}

export function explain(
  task: Task,
  options: Options,
  outcome: Outcome,
): Pick<SolverDesign, 'choices' | 'warnings'> {
  const { problem } = task;
  const { chosen } = outcome;
  const known = chosen.results.filter(({ sample }) => sample.optimal);
  const fresh = known.length - countOf(known, isOfScenario);
  const warnings = [
    chosen.wrong.length > 0 && shortfall(task, chosen),
    chosen.loopRounding > allowedError(problem) &&
      `with float, rounding moves an input by up to ${percent(chosen.loopRounding)} of its size. Set mpc.arithmetic to double, or measure the signals from their operating point`,
    fresh < FEWEST &&
      `the optimum could be found for only ${count(fresh)} random samples, so little shows that this design is right. Check that the limits can be kept, or make the problem smaller`,
  ];
  return {
    choices: known.length > 0 ? { why: why(task, options, outcome), ...figuresOf(problem, chosen) } : {},
    warnings: warnings.filter((text) => text !== false),
  };
}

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
import { largest, WRONG, type Result } from './score.js';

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

function faultOf(task: Task, { results, wrong, right, precise, rounding, fitted, cycles }: Attempt): string {
  if (!right) return `is wrong on ${count(wrong.length)} of ${count(results.length)} samples`;
  if (precise) return `takes ${significant(cycles() / task.cycles.period, 2)} times the period`;
  const [most] = (['scenario', 'test'] as const).filter((key) => rounding[key] > fitted.accuracy[key]);
  return most ? `rounds an input by ${small(rounding[most])} of its size` : 'has too few digits';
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
  const verdict = !chosen.right
    ? 'none is right on every sample, and this is the nearest'
    : others.length > 0 && !chosen.inTime()
      ? 'none is both right and in time, and this is right'
      : 'it is the cheapest that is right';
  return [verdict, ...(whyAdmm ? [whyAdmm] : []), ...distinct.map(({ text }) => text)].join('; ');
}

function rangeTried({ file, plant }: Problem, { results }: Attempt): string {
  const names = dimensionsOf(file.model).x.names;
  const spans = plant.A.slice(0, MOST_SHOWN).map((_, i) => {
    const values = results.map(({ sample }) => sample.x[i]);
    return `${names?.[i].label ?? `x${i}`} ${significant(Math.min(...values), 2)} to ${significant(Math.max(...values), 2)}`;
  });
  return [...spans, ...(plant.A.length > MOST_SHOWN ? ['...'] : [])].join(', ');
}

const signalAt = ({ file, plant }: Problem, cell: number): string =>
  cell < plant.A.length ? nameAt(dimensionsOf(file.model).x, cell) : 'an output or a mix of signals';

function remedy({ problem, board }: Task, { candidate, wrong }: Attempt): string {
  const { mpc } = problem.file;
  const smaller = 'shorten mpc.horizon or mpc.controlHorizon';
  if (2 * countOf(wrong, ({ ending }) => ending === 'converged' || ending === 'outOfDigits') > wrong.length) {
    if (
      wrong.some(({ ending }) => ending === 'outOfDigits') &&
      candidate.method === 'ADMM' &&
      candidate.numbers === 'fixed'
    )
      return 'The state leaves the range of fixed point: widen mpc.stateRange, or set mpc.arithmetic to float';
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

export function explain(
  task: Task,
  options: Options,
  outcome: Outcome,
): Pick<SolverDesign, 'choices' | 'warnings'> {
  const { problem } = task;
  const { chosen } = outcome;
  const { results, rounding } = chosen;
  const own = countOf(results, isOfScenario);
  const tested = results.length - own;
  const error = Math.max(
    rounding.scenario,
    largest(results, ({ error }) => error),
  );
  const finished = 1 - countOf(results, ({ ending }) => ending === 'cutShort') / (results.length || 1);
  return {
    choices: {
      why: why(task, options, outcome),
      'tried on': `${count(tested)} fresh random samples${own > 0 ? `, and ${count(own)} of the scenario` : ''}`,
      ...(tested > 0 && { 'range tried': rangeTried(problem, chosen) }),
      accuracy: `inputs within ${small(error)} of the optimum`,
      ...(problem.constraints.length > 0 && {
        'in time': `the solver finishes on ${percent(Math.floor(1000 * finished) / 1000)} of those samples`,
      }),
    },
    warnings: [
      ...(chosen.right ? [] : [shortfall(task, chosen)]),
      ...(tested < FEWEST
        ? [
            `this design could be tried on only ${count(tested)} samples beyond the scenario, so little shows that it is right elsewhere. Check that the limits can be kept, or make the problem smaller`,
          ]
        : []),
    ],
  };
}

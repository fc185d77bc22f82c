// The problem solved exactly on the host, on the scenario and beyond it. Every choice is then made against that.
import { FLOATS } from '../../../shared/mpc/active-set/arithmetic.js';
import { SweptRows } from '../../../shared/mpc/active-set/swept-rows.js';
import type { SolverDesign, Task } from '../solver.js';
import { peaksOf, trialsOf, type Trial } from '../select/trials.js';
import type { Usual } from './condensed.js';
import { workOf } from './evidence.js';
import { farTrials } from './far.js';
import { Layout, type Form, type Instance, type Limits } from './form.js';
import { FLOAT64 } from './precision.js';
import { rowCountOf } from './rows.js';

export interface Study {
  readonly layout: Layout;
  /** A new solver in float64. */
  exact(limits?: Limits): Instance;
  /** None where the design is for the library, which has no board to choose for. */
  readonly trials: readonly Trial[];
  readonly usual: Usual;
  readonly sizes: SolverDesign['sizes'];
}

/** The memory for the exact solver, and the work that one round of trials may take in all: a second or two. */
export const HOST = { bytes: 4e6, work: 2e10 };
export const UNHURRIED = { budget: HOST.work / 16, itemised: true };
/** Rows are numbered in 15 bits. No more would fit a board. */
const MOST_ROWS = 2 ** 15 - 64;
const UNKNOWN: Usual = { states: [], references: [], inputs: [] };

/** It notes which rows the answers use. */
function exactTrials({ problem, scenario }: Task, layout: Layout, exact: Instance, form: Form): Trial[] {
  const { set, rows } = exact.solver;
  let left = HOST.work;
  const note = (): boolean => {
    for (const place of set.members.subarray(0, set.count()))
      layout.used[rows instanceof SweptRows ? rows.pool[place] : place]++;
    return (left -= workOf(exact.solver) + form.sweepWork) > 0;
  };
  const trials = trialsOf(problem, scenario, exact, note);
  const telling = trials.some(({ invented, iterations }) => !invented && iterations > 0);
  return telling ? trials : [...trials, ...farTrials(layout, exact, trials[0], note)];
}

function usualOf({ problem }: Task, trials: readonly Trial[]): Usual {
  const [states, references, inputs] = [
    peaksOf(trials, ({ x }) => [x]),
    peaksOf(trials, (trial) => trial.references),
    peaksOf(trials, ({ u }) => [u]),
  ];
  // A signal and its reference are of one size.
  const { selection, width } = problem.objective;
  const cells = [...states, ...inputs];
  const sharing = references.map((size, column) =>
    Math.max(size, ...cells.filter((_, cell) => selection[cell * width + column] === 1)),
  );
  return {
    states: states.map((size, cell) =>
      Math.max(size, ...sharing.filter((_, column) => selection[cell * width + column] === 1)),
    ),
    references: sharing,
    inputs,
  };
}

function sizesOf({ problem }: Task, usual: Usual): SolverDesign['sizes'] {
  const inputs = usual.inputs.map((size) => size || 1);
  return {
    inputs,
    states: usual.states.slice(0, problem.plant.A.length).map((size) => size || 1),
    loads: usual.references
      .slice(problem.objective.width - problem.dynamics.loads)
      .map((size) => size || Math.max(...inputs)),
  };
}

/** Undefined if the problem is too large for this solver even here. */
export function studyOf(task: Task): Study | undefined {
  const { problem, predictions } = task;
  if (rowCountOf(problem) > MOST_ROWS) return undefined;
  const layout = new Layout(problem);
  const form =
    (predictions ? undefined : layout.condensedForm(HOST.bytes, 8)) ??
    layout.sweptForm(HOST.bytes, 8, { compact: false, predictions });
  if (!form) return undefined;
  const rows = form.rows(FLOATS, UNKNOWN);
  const exact = (limits: Limits = UNHURRIED): Instance => layout.solver(form, rows, FLOAT64, FLOATS, limits);
  const trials = predictions ? [] : exactTrials(task, layout, exact(), form);
  const usual = predictions ? UNKNOWN : usualOf(task, trials);
  return { layout, exact, trials, usual, sizes: sizesOf(task, usual) };
}

// The form that suits a target's memory. A board of our own is filled; in a user's program we take what the problem needs.
import { Budget } from '../../../shared/kernels/budget.js';
import { FLOATS } from '../../../shared/mpc/active-set/arithmetic.js';
import { answerTo, distanceBetween } from '../samples/sample.js';
import type { Context } from './context.js';
import { UNHURRIED } from './effort.js';
import type { Form, Layout, Savings } from './form.js';
import { FLOAT64, type Precision } from './precision.js';

/** The Gram matrix is the quicker, so it is stored unless it has more terms than this, and this many times M's. */
const GRAM = { terms: 4096, times: 3 };
/** The workspace starts at this many times the unknowns, and grows by as much at a time. */
const GROWTH = 1.5;
/** It is enough if it changes no input of a tuning sample by more than this share of its size. */
const UNCHANGED = 1e-3;

function prefersRows(layout: Layout): boolean {
  const terms = layout.rows.length ** 2;
  return terms > GRAM.terms && terms > GRAM.times * layout.rowTerms();
}

function servesInfeasibleSamples({ exact, samples, usual }: Context, form: Form): boolean {
  const infeasible = samples.tuning().filter(({ optimal }) => !optimal);
  if (!form.mayOverflow || infeasible.length === 0) return true;
  const limits = { budget: new Budget(UNHURRIED) };
  const instance = exact.layout.solver(form, form.rows(FLOATS, usual()), FLOAT64, FLOATS, limits);
  return infeasible.every(
    (sample) => distanceBetween(answerTo(instance, sample).u, sample.u, usual().inputs) <= UNCHANGED,
  );
}

export function formFor(context: Context, { key, arithmetic }: Precision): Form | undefined {
  const { board, problem } = context.task;
  const { layout } = context.exact;
  const bytes = board.spare.tables;
  const width = arithmetic.fixedPoint || (key === 'float' && board.inFloat32) ? 4 : 8;
  const formWith = (savings: Savings): Form | undefined =>
    (problem.file.mpc.form === 'riccati' ? undefined : layout.condensedForm(bytes, width, savings)) ??
    (problem.file.mpc.form === 'condensed'
      ? undefined
      : layout.sweptForm(bytes, width, { ...savings, compact: true, uses: context.uses }));
  // An interpreter has no room for its code, and would lose more on the other samples.
  const anchored = !board.onKaluma;
  if (!board.sharesMemory) return formWith({ anchored });

  // While the limits can be kept, no more are active than there are unknowns and slacks. An infeasible sample can
  // have every limit active, but its first inputs seldom depend on them all.
  const storesRows = !arithmetic.fixedPoint && prefersRows(layout);
  const slacks = layout.rows.filter(({ soft }) => soft).length;
  for (let room = problem.dynamics.inputs * problem.objective.controlHorizon; ;) {
    room = Math.ceil(GROWTH * room);
    const form = formWith({ anchored, storesRows, mostActive: room + slacks });
    if (!form || form.capacity < room + slacks || servesInfeasibleSamples(context, form)) return form;
  }
}

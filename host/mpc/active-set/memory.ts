// The form that suits a target's memory. A board of our own is filled; in a user's program we take what the problem needs.
import { answerTo } from '../samples/sample.js';
import type { Context } from './context.js';
import type { Form, Layout, Savings } from './form.js';
import type { Precision } from './precision.js';

/** The Gram matrix is the quicker, so it is stored unless it has more terms than this, and this many times M's. */
const GRAM = { terms: +(process.env.GT??2048), times: 3 };
/** There is room for this many times the unknowns, and this many times the largest working set that was met. */
const ROOM = { unknowns: 1.5, met: 1.25 };

function prefersRows(layout: Layout): boolean {
  const terms = layout.rows.length ** 2;
  return terms > GRAM.terms && terms > GRAM.times * layout.rowTerms();
}

/**
 * While the limits can be kept, no more are active than there are unknowns and slacks, so that much room is always
 * enough. An infeasible sample can have more, and only the samples show how many.
 */
function mostActive({ task, exact, samples }: Context): number {
  const { dynamics, objective } = task.problem;
  const instance = exact.create();
  const met = samples.tuning().reduce((most, sample) => {
    if (sample.optimal) return most;
    answerTo(instance, sample);
    return Math.max(most, instance.solver.set.count());
  }, 0);
  const slacks = exact.layout.rows.filter(({ soft }) => soft).length;
  return Math.ceil(Math.max(ROOM.unknowns * dynamics.inputs * objective.controlHorizon + slacks, ROOM.met * met));
}

export function formFor(context: Context, { key, arithmetic }: Precision): Form | undefined {
  const { board, problem } = context.task;
  const { layout } = context.exact;
  const { form } = problem.file.mpc;
  const bytes = board.spare.tables;
  const width = arithmetic.fixedPoint || (key === 'float' && board.inFloat32) ? 4 : 8;
  const savings: Savings = board.sharesMemory
    ? { storesRows: !arithmetic.fixedPoint && prefersRows(layout), mostActive: mostActive(context) }
    : {};
  return (
    (form === 'riccati' ? undefined : layout.condensedForm(bytes, width, savings)) ??
    (form === 'condensed'
      ? undefined
      : layout.sweptForm(bytes, width, { ...savings, compact: true, uses: context.uses }))
  );
}

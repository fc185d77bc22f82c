// What all the active-set candidates for one problem share.
import { SweptRows } from '../../../shared/mpc/active-set/swept-rows.js';
import { once } from '../../once.js';
import { answerTo } from '../samples/sample.js';
import type { Samples } from '../samples/samples.js';
import type { Rounding, SolverDesign, Task } from '../solver.js';
import type { Usual } from './condensed.js';
import type { Exact } from './exact.js';
import type { Precision } from './precision.js';
import { allowanceFor, MOST_ROUNDING, referenceOf } from './reference.js';
import { checkedSizesOf, usualOf } from './sizes.js';

export interface Context {
  readonly task: Task;
  readonly exact: Exact;
  readonly samples: Samples;
  usual(): Usual;
  /** How many of the tuning samples have each row at its limit. */
  uses(): readonly number[];
}

/** An input gathers about this many roundings of the multipliers. */
const ROUNDINGS = 16;

export function contextOf(task: Task, exact: Exact, samples: Samples): Context {
  const uses = once(() => {
    const counts = exact.layout.rows.map(() => 0);
    const instance = exact.create();
    const { set, rows } = instance.solver;
    for (const sample of samples.tuning()) {
      answerTo(instance, sample);
      for (const place of set.members.subarray(0, set.count()))
        counts[rows instanceof SweptRows ? rows.pool[place] : place]++;
    }
    return counts;
  });
  return { task, exact, samples, uses, usual: once(() => usualOf(task.problem, samples.tuning())) };
}

/** The sum of the multipliers at which rounding may move an input so far that it is `outOfRange`. */
export function reachOf({ exact, usual }: Context, { rounding }: Precision, sizes = usual().inputs): number {
  const least = Math.min(...sizes.map((size, j) => (size || 1) * exact.layout.rows[j].scale));
  return (MOST_ROUNDING * least) / (ROUNDINGS * rounding);
}

export function designWith(
  context: Context,
  precision: Precision,
  rounding: Rounding,
  create: SolverDesign['create'],
  choices: SolverDesign['choices'],
): SolverDesign {
  const { task, exact, samples } = context;
  const sizes = checkedSizesOf(task.problem, samples.tuning());
  const allowed = allowanceFor(rounding, reachOf(context, precision, sizes.inputs));
  return {
    create,
    createReference: () => referenceOf(exact, allowed),
    sizes,
    method: 'activeSet',
    choices,
  };
}

// Chooses the solver's arithmetic, form and pricing rule for a target, by trying them.
import type { DesignTarget } from '../../design/target.js';
import type { Task } from '../solver.js';
import { total, type Trial } from '../select/trials.js';
import { decisive, isAccurate, replay, type Result } from './evidence.js';
import type { Form, Layout, Limits } from './form.js';
import { precisionsOf, type Precision } from './precision.js';
import { PRICINGS, type Pricing } from './pricing.js';
import { HOST, UNHURRIED, type Study } from './study.js';

/** One way to run the solver on the target. */
export interface Candidate {
  readonly precision: Precision;
  readonly form: Form;
  readonly pricing: Pricing;
  /** Replays the trials, or `others`, within these limits. */
  tryWith(limits: Limits, others?: readonly Trial[]): Result[];
  /** With time for everything. */
  readonly results: Result[];
}

/** An input that rounding may have moved by more than this share of its size is `outOfRange`. */
export const MOST_ROUNDING = 0.02;
/** An input gathers about this many roundings of the multipliers. */
const ROUNDINGS = 16;

/** The sum of the multipliers at which that happens. */
export function reachOf({ layout, sizes }: Study, { rounding }: Precision): number {
  const least = Math.min(...sizes.inputs.map((size, j) => size * layout.rows[j].scale));
  return (MOST_ROUNDING * least) / (ROUNDINGS * rounding);
}

function formIn({ problem }: Task, layout: Layout, bytes: number, width: number): Form | undefined {
  const { form } = problem.file.mpc;
  return (
    (form === 'riccati' ? undefined : layout.condensedForm(bytes, width)) ??
    (form === 'condensed' ? undefined : layout.sweptForm(bytes, width, { compact: true }))
  );
}

/** The pricing rule with the least work, by the scenario's longest step most of all, its mean, and that of every trial. */
function quickest(form: Form, trials: readonly Trial[], tryWith: Candidate['tryWith']): Pricing {
  if (trials.every(({ iterations }) => iterations < 3)) return PRICINGS[0];
  let best = { pricing: PRICINGS[0], score: Infinity };
  let left = HOST.work;
  for (const pricing of PRICINGS) {
    const results = tryWith({ ...UNHURRIED, pricing });
    const [own, all] = [decisive(results), results].map((some) =>
      some.map(({ work }) => work + form.sweepWork),
    );
    const score = Math.max(...own) ** 2 * total(own) * total(all);
    if (score < best.score) best = { pricing, score };
    if ((left -= total(all)) < 0) break;
  }
  return best.pricing;
}

/** The arithmetics that fit, up to the first that is accurate on the trials. */
export function candidatesFor(task: Task, board: DesignTarget, study: Study): Candidate[] {
  const { layout, trials, usual, sizes } = study;
  const { arithmetic: wanted, tolerance = 0 } = task.problem.file.mpc;
  const candidates: Candidate[] = [];
  for (const precision of precisionsOf(board.arithmetic, wanted)) {
    const form = formIn(task, layout, board.spare.tables, precision.arithmetic.fixedPoint ? 4 : 8);
    if (!form) continue;
    const rows = form.rows(precision.imitation, usual);
    const tryWith = (limits: Limits, others = trials): Result[] =>
      replay(
        task.problem,
        layout.solver(form, rows, precision, precision.imitation, {
          ...limits,
          reach: reachOf(study, precision),
        }),
        others,
        sizes.inputs,
      );
    const pricing = candidates.at(0)?.pricing ?? quickest(form, trials, tryWith);
    const results = tryWith({ ...UNHURRIED, itemised: board.provesBound, pricing });
    candidates.push({ precision, form, pricing, tryWith, results });
    if (isAccurate(results, tolerance)) break;
  }
  return candidates;
}

// How much work a step may do: enough for any sample, or as much as the sample period allows.
import type { Costs } from '../../../shared/mpc/active-set/plan.js';
import type { Task } from '../solver.js';
import type { Form } from './form.js';

/** A solver whose bound is a straight line in its budget, which is worth having from `least` to `ample`. */
export interface Budgeted {
  readonly least: number;
  readonly ample: number;
  /** What the hardest of the tuning samples takes. */
  readonly needed: number;
  boundWith(budget: number): number;
}

export interface Fit {
  readonly budget: number;
  readonly bound: number;
}

/** The board counts its budget in 32 bits. */
const LARGEST_BUDGET = 2 ** 30;
/** An ample budget covers this many times the hardest sample, and this many iterations a row that can be active. */
const AMPLE = { samples: 4, iterations: 4 };
const TRIPS_PER_ITERATION = 4;

/** The work of an iteration with a full working set. */
function iterationWork({ stored, capacity, sweepWork }: Form, costs: Costs): number {
  const scan = stored * (costs.scanned + costs.visit + (capacity * costs.term) / 2);
  return scan + capacity * (capacity * costs.term + 4 * costs.substitution) + 8 * costs.trip + sweepWork;
}

/** More than any sample should need: in work or, without `costs`, in trips of the main loop. */
export function ampleBudget(form: Form, hardest: number, costs?: Costs): number {
  const iteration = costs ? iterationWork(form, costs) : TRIPS_PER_ITERATION;
  const budget = Math.max(AMPLE.samples * hardest, AMPLE.iterations * (form.capacity + 2) * iteration);
  return Math.ceil(Math.min(LARGEST_BUDGET, budget));
}

/** Undefined if the period has no room even for the least budget. */
export function fitToPeriod(
  cycles: Task['cycles'],
  { least, ample, needed, boundWith }: Budgeted,
): Fit | undefined {
  const longest = boundWith(ample);
  if (longest <= cycles.usual) return { budget: ample, bound: longest };
  const shortest = boundWith(least);
  const rate = (longest - shortest) / (ample - least);
  const [usual, most] = [cycles.usual, cycles.most].map((allowed) =>
    Math.min(ample, Math.floor(least + (allowed - shortest) / rate)),
  );
  const budget = usual > Math.max(least, needed) ? usual : most;
  return budget > least ? { budget, bound: shortest + rate * (budget - least) } : undefined;
}

// The solver that iterates on the board, in one kind of number: its form, its pricing rule and its budget.
import { Budget } from '../../../shared/kernels/budget.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import { count } from '../../text/format.js';
import { once } from '../../once.js';
import { answerTo, scenarioMeetsLimit, type SolvedSample } from '../samples/sample.js';
import { longestStepOf, type Candidate, type Fitted } from '../solver.js';
import { ampleBudget, fitToPeriod, type Fit } from './budget.js';
import { designWith, reachOf, type Context } from './context.js';
import { secondsFor, TripBudget, workOf } from './effort.js';
import { formFor } from './memory.js';
import type { Form, Instance, Limits } from './form.js';
import { accuracyWithin, FLOAT64, type Precision } from './precision.js';
import { PRICINGS, type Pricing } from './pricing.js';
import { reachBeyondModel } from './reach.js';

/** About one iteration of the smallest problem. */
const LEAST_BUDGET = 1000;
/** The seconds of `HostSolver.effort` that trying the pricing rules may take. */
const PRICING_EFFORT = 2;

interface Cost {
  readonly sample: SolvedSample;
  readonly work: number;
  readonly trips: number;
  readonly finished: boolean;
}

type Create = (limits: Limits) => Instance;

const sumOf = (costs: readonly Cost[]): number => costs.reduce((sum, { work }) => sum + work, 0);
const mostOf = (costs: readonly Cost[], key: 'work' | 'trips'): number =>
  costs.reduce((most, cost) => Math.max(most, cost[key]), 0);

/** The rule with the least work: in the scenario's longest step most of all, in its mean, and over all samples. */
function quickestPricing(
  create: Create,
  form: Form,
  samples: readonly SolvedSample[],
): { pricing: Pricing; costs: Cost[] } {
  const tried: { pricing: Pricing; costs: Cost[]; score: number }[] = [];
  const telling = scenarioMeetsLimit(samples);
  let effort = PRICING_EFFORT;
  for (const pricing of form.capacity > 2 ? PRICINGS : PRICINGS.slice(0, 1)) {
    const budget = new TripBudget(Infinity);
    const instance = create({ budget, pricing });
    const costs = samples.map((sample) => {
      answerTo(instance, sample);
      const finished = instance.solver.path !== Outcome.unfinished;
      return { sample, work: workOf(instance.solver) + form.sweepWork, trips: budget.trips, finished };
    });
    const own = telling ? costs.filter(({ sample }) => sample.ofScenario) : costs;
    tried.push({ pricing, costs, score: mostOf(own, 'work') ** 2 * sumOf(own) * sumOf(costs) });
    if ((effort -= secondsFor(sumOf(costs))) < 0) break;
  }
  return tried.reduce((best, next) => (next.score < best.score ? next : best));
}

/** The solver in one precision, with everything but its budget settled. */
class Iterating {
  private readonly pricing: Pricing;
  /** What the hardest tuning sample takes from a budget. */
  private readonly hardest: number;
  private readonly ample: number;
  private readonly imitation: Create;
  private readonly onBoard: Create;

  constructor(
    private readonly context: Context,
    private readonly precision: Precision,
    private readonly form: Form,
  ) {
    const { provesBound } = context.task.board;
    const isNarrow = precision.imitation !== precision.arithmetic;
    const unlimited = (): Instance =>
      this.creator(precision, undefined, precision.imitation)({ budget: new TripBudget(Infinity) });
    const reach =
      reachOf(context, precision) * (isNarrow ? reachBeyondModel(context, precision, unlimited()) : 1);
    this.imitation = this.creator(precision, reach, precision.imitation);
    this.onBoard = this.creator(precision, reach);
    const { pricing, costs } = quickestPricing(this.imitation, form, context.samples.tuning());
    this.pricing = pricing;
    this.hardest = mostOf(
      costs.filter(({ finished }) => finished),
      provesBound ? 'work' : 'trips',
    );
    this.ample = ampleBudget(form, this.hardest, provesBound ? precision.costs : undefined);
  }

  withinPeriod(): Fitted | string {
    const fit = fitToPeriod(this.context.task.cycles, {
      least: LEAST_BUDGET,
      ample: this.ample,
      needed: this.hardest,
      boundWith: (budget) => longestStepOf(this.context.task, this.onBoard(this.limitsOf(budget))),
    });
    return fit ? this.fitted(fit) : 'has no time for one iteration';
  }

  unhurried(): Fitted {
    return this.fitted({ budget: this.ample });
  }

  private creator(precision: Precision, reach?: number, arithmetic = precision.arithmetic): Create {
    const { context, form } = this;
    const rows = once(() => form.rows(arithmetic, context.usual()));
    return (limits) => context.exact.layout.solver(form, rows(), precision, arithmetic, { ...limits, reach });
  }

  private limitsOf(budget: number): Limits {
    const { problem, board } = this.context.task;
    const { maxIterations } = problem.file.mpc;
    return { budget: new Budget(budget, board.provesBound), maxIterations, pricing: this.pricing };
  }

  private fitted({ budget, bound }: Pick<Fit, 'budget'> & Partial<Fit>): Fitted {
    const { context, form, precision } = this;
    const { task, exact } = context;
    const { provesBound, slowness } = task.board;
    const own = task.target === task.board ? precision : { ...FLOAT64, costs: precision.costs };
    const create = own === precision ? this.onBoard : this.creator(own, reachOf(context, own));
    const limits = `${count(exact.layout.rows.length)} limits`;
    const described = form.condensed
      ? `condensed, with ${limits}`
      : `Riccati, which is slower: ${count(form.stored)} of the ${limits} are tabulated at a time`;
    return {
      accuracy: accuracyWithin(task.problem.file.mpc.tolerance),
      imitate: () => {
        const trips = provesBound ? {} : { budget: new TripBudget(budget) };
        const instance = this.imitation({ ...this.limitsOf(budget), ...trips });
        const work = (): number => workOf(instance.solver) + form.sweepWork;
        const foundInfeasible = (): boolean => instance.solver.path === Outcome.infeasible;
        return { ...instance, work, foundInfeasible, effort: () => secondsFor(work()) };
      },
      longestStep: (work) => {
        if (provesBound) return bound ?? longestStepOf(task, this.onBoard(this.limitsOf(budget)));
        // The compiler counts all but the iterations, whose number it cannot know.
        return (
          longestStepOf(task, this.onBoard(this.limitsOf(0)), 1) + (slowness?.[precision.key] ?? 1) * work
        );
      },
      design: (rounding) =>
        designWith(context, precision, rounding, () => create(this.limitsOf(budget)), {
          solver: form.capacity > 0 ? 'active set' : 'none is needed without constraints',
          ...(form.capacity > 0 && { form: described }),
          arithmetic: own.label,
        }),
    };
  }
}

/** Where a bound is proved: one whose budget fits the period, and one that overruns it. Elsewhere the budget is ample. */
export function iteratingCandidates(context: Context, precision: Precision): Candidate[] {
  const { board, problem } = context.task;
  const iterating = once(() => {
    const form = formFor(context, precision);
    return form && new Iterating(context, precision, form);
  });
  const candidate = (overruns: boolean, fit: (solver: Iterating) => Fitted | string): Candidate => ({
    method: 'the active-set solver',
    numbers: precision.key,
    overruns,
    fit() {
      const solver = iterating();
      return solver ? fit(solver) : 'is too large for the memory';
    },
  });
  if (!board.provesBound || problem.constraints.length === 0)
    return [candidate(false, (solver) => solver.unhurried())];
  return [
    candidate(false, (solver) => solver.withinPeriod()),
    candidate(true, (solver) => solver.unhurried()),
  ];
}

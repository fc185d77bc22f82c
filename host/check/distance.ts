// How far the controller's inputs are from the optimum, and whether anything excuses that.
import { Status } from '../../shared/controller.js';
import type { MpcSpec } from '../controller/spec.js';
import type { Answer, Expectation, Method, Signal } from '../design/design.js';
import { count, percent } from '../text/format.js';
import type { Optimum, Solution } from './optimum/optimum.js';
import type { SampleState } from './optimum/statement.js';
import { check, labelOf, quantity, type Check } from './verdict.js';

export interface Miss {
  readonly step: number;
  readonly signal: string;
  readonly input: number;
  readonly optimum: number;
}

export interface Optimality {
  /** Samples that were solved afresh. */
  readonly checked: number;
  /** Those of them that the outside solver could not settle, which count for nothing. */
  readonly unsolved: number;
  /** Those whose hard limits could not all be kept. */
  readonly infeasible: number;
  /** Those that had an answer, but whose solver stopped at its limit. */
  readonly outOfTime: number;
  readonly worst?: Miss;
}

/** `converged` may be this far from the optimum, as a share of the input's size. */
const CONVERGED = 0.01;
/** Any answer further than this is warned of. */
const FAR = 0.05;
/** An iterative solver's tolerance is a share of the input's limit, and its error may be this many times that. */
const PER_TOLERANCE = 10;
/** That error where the file gives no tolerance. */
const ITERATED = 0.005;
/** A limit more than this many times the input's size is a formality, and says nothing of its accuracy. */
const FORMALITY = 20;
/** Rounding the state can make a sample on a limit infeasible by these shares of that limit. */
const LOOSENINGS = [1e-9, 1e-7, 1e-6, 1e-5];
const BARELY = 1e-5;
/** A few steps of a float32. */
const NUDGE = 2 ** -21;
/** An input is no smaller than this share of the terms that add up to it, whose rounding it inherits. */
const OF_TERMS = 1e-4;
/** An input that never rose this far above the board's rounding was idle, and has no size of its own. */
const IDLE = 100;

/** What the status `outOfRange` means under each method. */
const OUT_OF_RANGE: Record<Method, string> = {
  admm: 'The state left the range of fixed point: give mpc.stateRange, or "arithmetic": "float"',
  activeSet: 'The solver ran out of digits: raise mpc.R, shorten the horizon, or widen mpc.arithmetic',
  explicit:
    'A state, reference or load left the range that the explicit solution covers: widen it with mpc.stateRange, or with a scenario that goes as far',
};

/** How an answer came about. */
type Kind = 'direct' | 'iterated' | 'unfinished';
type Scored = { readonly miss: Miss; readonly distance: number };
type Found = { readonly miss: Miss; readonly share: number; readonly input: Signal };

/** The worst samples of one input: as they are, and of each kind once what can be excused is taken off. */
interface Tally extends Partial<Record<Kind | 'raw', Scored>> {
  peak: number;
  rounding: number;
  /** The size that the design expects. */
  expected: number;
}

export class Distance {
  private readonly counts = { checked: 0, unsolved: 0, infeasible: 0, outOfTime: 0 };
  private readonly records: Tally[];
  private readonly tolerance: number;
  private outOfRange = { count: 0, advice: '' };
  /** The first sample at which no input kept the hard limits. */
  firstInfeasible?: number;
  /** The first sample that was called converged, though no input keeps its limits. */
  private impossible?: number;

  /** `exact` is false where the controller's method does not promise the optimum. */
  constructor(
    private readonly inputs: readonly Signal[],
    designs: readonly MpcSpec[],
    private readonly exact: boolean,
  ) {
    this.records = inputs.map(() => ({ peak: 0, rounding: 0, expected: 0 }));
    this.tolerance = Math.max(
      ...designs.flatMap((mpc) =>
        [mpc.tolerance, mpc.primalTolerance, mpc.dualTolerance].map((given) => given ?? 0),
      ),
    );
  }

  /** Returns the optimal input, if there is one. Only ADMM has a tolerance: the others are exact, however many steps they took. */
  add(
    optimum: Optimum,
    sampleState: SampleState,
    answer: Answer,
    reference?: Expectation,
    method: Method = 'admm',
  ): number[] | undefined {
    const { counts, records } = this;
    const tolerance = method === 'admm' ? this.tolerance : 0;
    const { t: step } = sampleState;
    const { solution, loosening } = leastLoosened(optimum, sampleState);
    const converged = answer.status === Status.converged;
    counts.checked++;
    if (answer.status === Status.outOfRange)
      this.outOfRange = { count: this.outOfRange.count + 1, advice: OUT_OF_RANGE[method] };
    if (typeof solution === 'string') {
      counts[solution]++;
      if (solution === 'infeasible') this.firstInfeasible ??= step;
      const far = Math.max(CONVERGED, PER_TOLERANCE * tolerance);
      const claimed = converged && solution === 'infeasible' && this.impossible === undefined;
      if (claimed && optimum.solve(sampleState, far) === 'infeasible') this.impossible = step;
      return undefined;
    }
    if (answer.status === Status.maxIterations) counts[loosening > 0 ? 'infeasible' : 'outOfTime']++;

    const kind: Kind = !converged
      ? 'unfinished'
      : answer.iterations > 0 && method === 'admm'
        ? 'iterated'
        : 'direct';
    let excuses: number[] | undefined;
    solution.u.forEach((best, j) => {
      const record = records[j];
      const input = answer.output[j];
      const rounding = reference
        ? Math.min(Math.abs(input - reference.output[j]), reference.tolerance[j]) || 0
        : 0;
      // An input that a limit holds at 0 is as large as it wants to be, up to its other limit.
      const { lower = -Infinity, upper = Infinity } = this.inputs[j];
      const wish =
        best <= lower || best >= upper ? Math.abs(solution.unlimited[j]) : OF_TERMS * solution.terms[j];
      record.peak = Math.max(record.peak, Math.abs(best), Math.min(wish, Math.max(-lower, upper)));
      record.rounding = Math.max(record.rounding, rounding);
      record.expected = reference?.scale[j] ?? 0;
      const distance = Number.isNaN(input) ? Infinity : Math.abs(input - best);
      const miss = { step, signal: labelOf(this.inputs[j]), input, optimum: best };
      if (distance > (record.raw?.distance ?? -1)) record.raw = { miss, distance };
      // Excuses take many solves, so they are sought only for a sample that could decide the verdict.
      const worst = record[kind]?.distance ?? 0;
      if (distance - rounding <= Math.max(worst, CONVERGED * record.peak)) return;
      excuses ??= sensitivity(optimum, sampleState, solution.u, loosening, tolerance);
      const left = distance - rounding - excuses[j];
      if (left > worst) record[kind] = { miss, distance: left };
    });
    return solution.u;
  }

  private size(j: number): number {
    const { peak, rounding, expected } = this.records[j];
    return (peak > IDLE * rounding ? peak : Math.max(peak, expected)) || 1;
  }

  /** The sample of these kinds that is furthest beyond what is allowed, with its distance as a share. */
  private beyond(
    kinds: (Kind | 'raw')[],
    allowed: (kind: Kind | 'raw', j: number) => number,
  ): Found | undefined {
    const found = this.records.flatMap((record, j) =>
      kinds.flatMap((kind) => {
        if (!record[kind] || record[kind].distance / this.size(j) <= allowed(kind, j)) return [];
        const { miss } = record[kind];
        return { miss, input: this.inputs[j], share: Math.abs(miss.input - miss.optimum) / this.size(j) };
      }),
    );
    return found.sort((a, b) => b.share - a.share)[0];
  }

  private allowed(kind: Kind | 'raw', j: number): number {
    if (kind !== 'iterated') return CONVERGED;
    const { lower = -Infinity, upper = Infinity } = this.inputs[j];
    const limit = Math.max(0, ...[lower, upper].filter(Number.isFinite).map(Math.abs));
    const ofLimit = Math.max(1, Math.min(limit / this.size(j), FORMALITY));
    return Math.max(CONVERGED, ofLimit * Math.max(ITERATED, PER_TOLERANCE * this.tolerance));
  }

  private wrong(): string | undefined {
    if (!this.exact) return undefined;
    const miss = this.beyond(['direct', 'iterated'], (kind, j) => this.allowed(kind, j));
    const advice =
      'That is a fault in Loopsmith. Meanwhile, try the other mpc.solver, or "arithmetic": "float"';
    if (miss) return `an answer called converged is not the optimum: ${inWords(miss)}. ${advice}`;
    if (this.impossible === undefined) return undefined;
    return `sample ${this.impossible} was called converged, but no input keeps its hard limits. ${advice}`;
  }

  private far(wrong: boolean): string | undefined {
    const unfinished = this.beyond(['unfinished'], () => FAR);
    const miss = unfinished ?? (wrong ? undefined : this.beyond(['direct', 'iterated'], () => FAR));
    if (!miss) return undefined;
    const { outOfTime } = this.counts;
    const advice = !unfinished
      ? this.exact
        ? 'Tighten the tolerance'
        : 'List the sets of a compose as separate constraints'
      : this.outOfRange.count > outOfTime
        ? this.outOfRange.advice
        : `${count(outOfTime)} ${outOfTime === 1 ? 'sample' : 'samples'} ran out of time: raise maxIterations, the clock or sampleTime, or shorten the horizon`;
    return `an answer is far from the optimum: ${inWords(miss)}. ${advice}`;
  }

  result(): { error: number | null; optimality: Optimality; checks: Check[] } {
    const worst = this.beyond(['raw'], () => -1);
    const wrong = this.wrong();
    return {
      error: worst?.share ?? null,
      optimality: { ...this.counts, worst: worst?.miss },
      checks: [
        check('converged answers are the optimum', 'fail', wrong),
        check('answers are near the optimum', 'warn', this.far(wrong !== undefined)),
      ],
    };
  }
}

function inWords({ miss: { step, signal, input: given, optimum }, input, share }: Found): string {
  const values = `${signal} is ${quantity(given, input, 5)} and the optimum ${quantity(optimum, input, 5)}`;
  return `at sample ${step}, ${values}: ${percent(share)} of its size apart`;
}

/** The optimum with the limits as they are or, if that is barely infeasible, moved out by the least that will do. */
function leastLoosened(
  optimum: Optimum,
  sampleState: SampleState,
): { solution: Solution; loosening: number } {
  const exact = optimum.solve(sampleState);
  if (typeof exact !== 'string') return { solution: exact, loosening: 0 };
  const loosest = optimum.solve(sampleState, BARELY);
  for (const loosening of typeof loosest === 'string' ? [] : LOOSENINGS) {
    const solution = loosening === BARELY ? loosest : optimum.solve(sampleState, loosening);
    if (typeof solution !== 'string') return { solution, loosening };
  }
  return { solution: loosest, loosening: BARELY };
}

/** How far each optimal input moves with the rounding of the state, and with the limits kept only to a tolerance. */
function sensitivity(
  optimum: Optimum,
  sampleState: SampleState,
  best: number[],
  loosening: number,
  tolerance: number,
): number[] {
  const nudged = (values: readonly number[]): number[][] =>
    values.flatMap((value, i) => (value === 0 ? [] : [values.with(i, value * (1 + NUDGE))]));
  const { state, loads, past } = sampleState;
  const neighbours = [
    ...nudged(state).map((state) => ({ ...sampleState, state })),
    ...nudged(loads).map((loads) => ({ ...sampleState, loads })),
    ...nudged(past[0]).map((last) => ({ ...sampleState, past: past.with(0, last) })),
  ];
  const loose = optimum.solve(sampleState, Math.max(BARELY, 10 * loosening, tolerance));
  return [loose, ...neighbours.map((other) => leastLoosened(optimum, other).solution)].reduce<number[]>(
    (sum, other) =>
      other === 'infeasible'
        ? sum
        : sum.map((total, j) => (other === 'unsolved' ? Infinity : total + Math.abs(other.u[j] - best[j]))),
    best.map(() => 0),
  );
}

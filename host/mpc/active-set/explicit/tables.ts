// A solution laid out for an `ExplicitSolver`, in one kind of number.
import type { Arithmetic } from '../../../../shared/mpc/active-set/arithmetic.js';
import type { ExplicitPlan } from '../../../../shared/mpc/active-set/explicit.js';
import { UNCERTAINTY_BITS } from '../../../../shared/mpc/active-set/plan.js';
import type { RangePlan } from '../../../../shared/mpc/active-set/ranged-parameters.js';
import { dot } from '../../../lti/numeric/matrix.js';
import type { Problem } from '../../problem/problem.js';
import { stored } from '../tables.js';
import { keyOf, type Affine } from './polytope.js';
import type { Span } from './range.js';
import { THIN } from './regions.js';
import { isLeaf, type Leaf, type Search, type Test } from './search.js';
import type { Solution } from './solution.js';

/** Nodes, laws and the slopes' gains are numbered in 15 bits. */
const MOST_ENTRIES = 2 ** 15;
/** The rounding of a plane's row, in roundings of one product. */
const ROUNDINGS = 8;
/** Slopes that agree to this are stored once. The upper and lower limits of the same rows give many. */
const SAME_SLOPE = 2 ** -30;

/** Numbers each thing as it is first met. */
class Numbering<T> {
  readonly all: T[] = [];
  private readonly numbers = new Map<unknown, number>();

  of(thing: T, key: unknown = thing): number {
    const number = this.numbers.get(key) ?? this.all.push(thing) - 1;
    this.numbers.set(key, number);
    return number;
  }
}

/** The power of two that takes a span within ±1/2. */
const exponentOf = ({ lower, upper }: Span): number => Math.floor(Math.log2(Math.max(-lower, upper))) + 2;

function rangePlanOf(problem: Problem, spans: readonly Span[], arithmetic: Arithmetic): RangePlan {
  const { dynamics, objective, referenceRows } = problem;
  const whole = (value: number): number => (arithmetic.fixedPoint ? Math.round(value) : value);
  return {
    arithmetic,
    states: dynamics.states,
    referenceWidth: objective.width,
    referenceCount: referenceRows * objective.width,
    parameters: spans.map((span) => {
      const exponent = exponentOf(span) - Math.log2(arithmetic.one);
      return {
        ...span,
        exponent,
        lower: whole(span.lower / 2 ** exponent),
        upper: whole(span.upper / 2 ** exponent),
      };
    }),
  };
}

/** A function over the cube, as one over the stored parameters. */
function overParameters(affine: Affine, spans: readonly Span[]): Affine {
  const slopes = spans.map(({ lower, upper }, j) => (2 * affine[j]) / (upper - lower));
  const centre = spans.map(({ lower, upper }) => (lower + upper) / 2);
  return [
    ...slopes.map((slope, j) => slope * 2 ** exponentOf(spans[j])),
    affine[spans.length] - dot(slopes, centre),
  ];
}

/** A little more than the sum of the sizes, which leaves room for their rounding. */
const unitOf = (row: readonly number[]): number =>
  1.0001 * row.reduce((sum, value) => sum + Math.abs(value), 0) || 1;

/** The most tests on the way down to a leaf, by these children. */
function depthBy(children: (test: Test) => Search[], search: Search): number {
  return isLeaf(search) ? 0 : 1 + Math.max(...children(search).map((child) => depthBy(children, child)));
}

/**
 * Undefined if it has too many entries. `rounding` is that of a product. A walk gets `mostTests` of 0, for the
 * caller to fit to the period.
 */
export function tablesOf(
  problem: Problem,
  { spans, root, walks, wallSide }: Solution,
  arithmetic: Arithmetic,
  rounding: number,
): ExplicitPlan | undefined {
  const [tests, leaves, slopes] = [new Numbering<Test>(), new Numbering<Leaf>(), new Numbering<Affine>()];
  const lawsKey = ({ laws, outcome }: Leaf): string =>
    [outcome, ...laws.flat().map((value) => value.toPrecision(10))].join();
  const numberOf = (search: Search): number =>
    isLeaf(search) ? ~leaves.of(search, lawsKey(search)) : tests.of(search);
  const first = numberOf(root);
  // Each region of a walk is wider by this, so that rounding leaves no gap between neighbours.
  const overlap = walks ? THIN + ROUNDINGS * rounding : 0;
  const [nodes, levels]: number[][] = [[], []];
  // The list grows as it is read.
  for (const { face, below, above } of tests.all) {
    const row = overParameters(face, spans);
    const unit = unitOf(row.slice(0, -1));
    const slope = row.slice(0, -1).map((gain) => gain / unit);
    nodes.push(spans.length * slopes.of(slope, keyOf(slope, SAME_SLOPE)), numberOf(below), numberOf(above));
    // A sample that only the rounding of its measurements makes infeasible counts as feasible.
    levels.push(overlap + wallSide(face) / 2 ** UNCERTAINTY_BITS - row[spans.length] / unit);
  }
  const laws = leaves.all.flatMap((leaf) => leaf.laws.map((law) => overParameters(law, spans)));
  if (Math.max(tests.all.length, laws.length, slopes.all.length * spans.length) > MOST_ENTRIES)
    return undefined;
  const units = laws.map((law) => Math.fround(unitOf(law)));
  return {
    ...rangePlanOf(problem, spans, arithmetic),
    inputs: problem.dynamics.inputs,
    root: first,
    nodes: Int16Array.from(nodes),
    slopes: stored(arithmetic, slopes.all.flat()),
    levels: stored(arithmetic, levels),
    mostTests: walks ? 0 : depthBy(({ below, above }) => [below, above], root),
    mostBelow: walks
      ? tests.all.reduce(
          (most, test) =>
            Math.max(
              most,
              depthBy(({ below }) => [below], test),
            ),
          0,
        )
      : 0,
    laws: stored(
      arithmetic,
      laws.flatMap((law, i) => law.map((value) => value / units[i])),
    ),
    units: Float32Array.from(units, (unit) => unit / arithmetic.one),
    outcomes: Uint8Array.from(leaves.all, ({ outcome }) => outcome),
  };
}

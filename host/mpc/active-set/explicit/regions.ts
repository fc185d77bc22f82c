// The regions of the explicit solution: for a working set, the inputs and the conditions for it to be the optimal
// one, as affine functions of the parameters.
import { Outcome } from '../../../../shared/mpc/active-set/plan.js';
import { SingularMatrixError } from '../../../lti/errors.js';
import {
  add,
  inverse as invert,
  multiply,
  range,
  tabulate,
  type Matrix,
} from '../../../lti/numeric/matrix.js';
import { elasticitiesOf, type Row } from '../rows.js';

/** A limit is 2 x its row, plus 1 for the upper one. */
export interface WorkingSet {
  readonly limits: readonly number[];
  readonly elastic: boolean;
}

/** The region lies where gains . parameters <= 0. Beyond it, `limit` joins the working set or leaves it. */
export interface Facet {
  readonly gains: readonly number[];
  readonly limit: number;
}

/** One facet, or two that are parallel and face each other. */
export type Slab = readonly [Facet] | readonly [Facet, Facet];

export interface Region extends WorkingSet {
  readonly laws: Matrix;
  readonly slabs: readonly Slab[];
  readonly outcome: number;
}

export interface Gains {
  readonly rows: readonly Row[];
  readonly gram: ArrayLike<number>;
  /** y0 from the parameters, of which the last is the constant `one`. */
  readonly F: Matrix;
  readonly one: number;
  readonly inputs: number;
}

/** Rows of unit length count as independent while the inverse of their G is smaller than this. */
const INDEPENDENT = 1e9;
/** Gains that have cancelled to this share of their terms are rounding. */
const CANCELLED = 1e-9;

export const absoluteSum = (gains: readonly number[]): number =>
  gains.reduce((sum, value) => sum + Math.abs(value), 0);

/** Leaves out a facet that the constant alone decides, and the looser of two parallel ones. */
function slabsOf(facets: Facet[]): Slab[] {
  const tightest = new Map<string, ({ facet: Facet; offset: number } | undefined)[]>();
  for (const facet of facets) {
    const slope = facet.gains.slice(0, -1);
    const size = absoluteSum(slope);
    if (size === 0) continue;
    const side = Number(
      slope.some((value, j) => value < 0 && j === slope.findIndex((other) => Math.abs(other) > 1e-3 * size)),
    );
    const key = slope.map((value) => Math.round(1e7 * ((side ? -value : value) / size)) + 0).join();
    const offset = facet.gains[slope.length] / size;
    const sides = tightest.get(key) ?? [undefined, undefined];
    if (offset > (sides[side]?.offset ?? -Infinity)) tightest.set(key, sides.with(side, { facet, offset }));
  }
  return [...tightest.values()].map((sides) => sides.flatMap((side) => side?.facet ?? []) as unknown as Slab);
}

/** Undefined if G is singular, or so nearly that rounding would decide. */
function inverseOf(G: Matrix, largest: number): Matrix | undefined {
  try {
    const inverse = G.length > 0 ? invert(G) : [];
    return inverse.every((line) => absoluteSum(line) < largest) ? inverse : undefined;
  } catch (error) {
    if (error instanceof SingularMatrixError) return undefined;
    throw error;
  }
}

/** Undefined if the set has no region of its own. It is elastic only if its limits can contradict each other. */
export function regionOf(set: WorkingSet, { rows, gram, F, one, inputs }: Gains): Region | undefined {
  const count = rows.length;
  const members = set.limits.map((limit) => limit >> 1);
  const elasticities = elasticitiesOf(rows);
  const G = (of: number[]): Matrix =>
    tabulate(of.length, members.length, (i, j) => gram[of[i] * count + members[j]]);
  const rigid = inverseOf(G(members), INDEPENDENT);
  const inverse =
    rigid ??
    (set.elastic
      ? inverseOf(
          G(members).map((line, i) => line.with(i, line[i] + elasticities[members[i]])),
          Infinity,
        )
      : undefined);
  if (!inverse) return undefined;

  const less = (gains: readonly number[], limit: number): number[] => {
    const { limits, scale } = rows[limit >> 1];
    return gains.with(-1, gains[gains.length - 1] - (limits[limit & 1] * scale) / one);
  };
  // These are -mu.
  const pushes =
    members.length > 0
      ? multiply(
          inverse,
          set.limits.map((limit) => less(F[limit >> 1], limit)),
        )
      : [];
  const y = members.length > 0 ? add(F, multiply(G(range(count)), pushes), -1) : F;
  const cleaned = y.map((gains, i) =>
    absoluteSum(gains.slice(0, -1)) > CANCELLED * (absoluteSum(F[i]) + absoluteSum(pushes.flat()))
      ? gains
      : gains.map((value, j) => (j === gains.length - 1 ? value : 0)),
  );
  const towards = (gains: readonly number[], limit: number, sign: number): Facet => ({
    gains: gains.map((value) => (limit & 1 ? sign : -sign) * value),
    limit,
  });
  const slabs = slabsOf([
    ...set.limits.map((limit, j) => towards(pushes[j], limit, -1)),
    ...range(2 * count)
      .filter((limit) => !members.includes(limit >> 1) && Number.isFinite(rows[limit >> 1].limits[limit & 1]))
      .map((limit) => towards(less(cleaned[limit >> 1], limit), limit, 1)),
  ]);
  if (slabs.length === 0) return undefined;
  return {
    limits: set.limits,
    elastic: !rigid,
    laws: range(inputs).map((j) => cleaned[j].map((value) => value / rows[j].scale)),
    slabs,
    outcome: rigid ? Outcome.optimal : Outcome.infeasible,
  };
}

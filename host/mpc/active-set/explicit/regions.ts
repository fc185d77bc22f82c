// The critical regions of the problem: for each working set, the polytope of parameters for which it is the optimal
// one, and the inputs there. They are found by crossing each face of each region, from the unconstrained one
// (Bemporad, Morari, Dua and Pistikopoulos, 2002). A region with no width is crossed too, so ties hide nothing.
import { Cholesky } from '../../../../shared/linalg/cholesky.js';
import { Outcome } from '../../../../shared/mpc/active-set/plan.js';
import { dot, flatten, range, tabulate, unflatten } from '../../../lti/numeric/matrix.js';
import { elasticitiesOf, type Row } from '../rows.js';
import { negated, valueAt, type Affine, type Point, type Simplex } from './polytope.js';

/** The problem of `plan.ts`, over the cube of parameters. */
export interface ParametricProblem {
  readonly rows: readonly Row[];
  readonly gram: ArrayLike<number>;
  /** Each row's y0. */
  readonly free: readonly Affine[];
  readonly inputs: number;
}

export interface Polytope {
  readonly faces: readonly Affine[];
  /** Some of its points, spread over it. A region's first is well inside it. */
  readonly points: readonly Point[];
}

export interface Region extends Polytope {
  readonly laws: readonly Affine[];
  /** For each input: 1 or -1 if it is at the upper or lower limit of the box that clips it, and otherwise 0. */
  readonly clipped: readonly number[];
  readonly outcome: number;
}

/** A limit is 2 x its row, plus 1 for the upper one. A working set is in rising order. */
type WorkingSet = readonly number[];

/** While `face` is not positive, `limit` stays in the working set, or stays out of it. */
interface Condition {
  readonly face: Affine;
  readonly limit: number;
}

/** Distances, in a cube of side 2. A region that is thinner than this is lost in the rounding of a float32. */
export const THIN = 3e-8;
const TOUCHING = 1e-9;
/** More working sets than this take too long to visit. */
const MOST_SETS = 5000;
/** A row of unit length depends on others if less than this of its square lies outside their span. */
const DEPENDENT = 1e-11;
/** What has cancelled to this share of its terms is rounding. */
const CANCELLED = 1e-11;

const signOf = (limit: number): number => (limit & 1 ? 1 : -1);
const joined = (set: WorkingSet, limit: number): WorkingSet => [...set, limit].sort((a, b) => a - b);
const without = (set: WorkingSet, limit: number): WorkingSet => set.filter((other) => other !== limit);

/** The sum of the terms, each times its factor. */
function combine(factors: readonly number[], terms: readonly Affine[], cancelled = CANCELLED): Affine {
  return terms[0].map((_, j) => {
    let [sum, size] = [0, 0];
    for (let i = 0; i < terms.length; i++) {
      sum += factors[i] * terms[i][j];
      size += Math.abs(factors[i] * terms[i][j]);
    }
    return Math.abs(sum) > cancelled * size ? sum : 0;
  });
}

/** One with no slope is 1, 0 or -1 everywhere. */
function asFace(affine: Affine): Affine {
  const length = Math.hypot(...affine.slice(0, -1)) || Math.abs(affine[affine.length - 1]) || 1;
  return affine.map((value) => value / length);
}

const reachesCube = (face: Affine): boolean =>
  face.reduce((sum, value, j) => sum + (j < face.length - 1 ? Math.abs(value) : value), 0) > -TOUCHING;

/** The regions of the hard problem, or of the elastic one. */
class Exploration implements Partition {
  readonly regions: Region[] = [];
  readonly walls: Affine[] = [];
  /** Why it could not be finished, if so. */
  obstacle?: string;
  private readonly sets = new Map<string, WorkingSet>([['', []]]);
  private readonly elasticities: readonly number[];

  constructor(
    private readonly problem: ParametricProblem,
    private readonly simplex: Simplex,
    private readonly outcome: number,
  ) {
    this.elasticities = elasticitiesOf(problem.rows).map((each) => (outcome === Outcome.optimal ? 0 : each));
    // A map's iterator reaches what is added on the way.
    for (const set of this.sets.values()) {
      if (this.sets.size > MOST_SETS) this.obstacle = 'has too many regions';
      if (this.obstacle) break;
      this.visit(set);
    }
  }

  private gram(a: number, b: number): number {
    const { gram, rows } = this.problem;
    return gram[(a >> 1) * rows.length + (b >> 1)] + (a >> 1 === b >> 1 ? this.elasticities[a >> 1] : 0);
  }

  /** y0 less the limit. */
  private excess(limit: number): Affine {
    const { limits, scale } = this.problem.rows[limit >> 1];
    const free = this.problem.free[limit >> 1];
    return free.with(-1, free[free.length - 1] - limits[limit & 1] * scale);
  }

  private visit(set: WorkingSet): void {
    const { rows, free, inputs } = this.problem;
    const factor = new Cholesky(Math.max(set.length, 1));
    const G = flatten(tabulate(set.length, set.length, (i, j) => this.gram(set[i], set[j])));
    if (set.length > 0 && !factor.factor(G)) {
      this.obstacle = 'has limits that are too nearly dependent';
      return;
    }
    const inverted = new Float64Array(G.length);
    if (set.length > 0) factor.inverse(inverted);
    const excesses = set.map((limit) => this.excess(limit));
    // These are -mu.
    const pushes = unflatten(inverted, set.length, set.length).map((line) => combine(line, excesses));
    const corrected = (own: Affine, limit: number, cancelled?: number): Affine =>
      combine([1, ...set.map((member) => -this.gram(limit, member))], [own, ...pushes], cancelled);
    const outside = range(2 * rows.length).filter(
      (limit) =>
        Number.isFinite(rows[limit >> 1].limits[limit & 1]) && !set.some((m) => m >> 1 === limit >> 1),
    );
    const found = this.boundaryOf([
      ...set.map((limit, i) => ({ limit, face: combine([-signOf(limit)], [pushes[i]]) })),
      ...outside.map((limit) => ({
        limit,
        face: combine([signOf(limit)], [corrected(this.excess(limit), limit)]),
      })),
    ]);
    if (!found) return;
    const faces = found.boundary.map(({ face }) => face).filter((face) => face.some(Boolean));
    for (const condition of found.boundary) {
      const beyond = this.across(set, factor, condition.limit);
      for (const next of beyond) if (!this.sets.has(next.join())) this.sets.set(next.join(), next);
      if (beyond.length === 0 && faces.includes(condition.face)) this.walls.push(condition.face);
    }
    const points = this.simplex.pointsOf(faces, THIN);
    if (points.length === 0) return;
    const held = range(inputs).map((j) => set.find((limit) => limit >> 1 === j));
    this.regions.push({
      faces,
      points: [...points, ...found.points],
      laws: held.map((limit, j) =>
        limit === undefined
          ? corrected(free[j], 2 * j, 0).map((value) => value / rows[j].scale)
          : free[j].map(() => 0).with(-1, rows[j].limits[limit & 1]),
      ),
      clipped: held.map((limit, j) => (limit !== undefined && rows[j].stops[limit & 1] ? signOf(limit) : 0)),
      outcome: this.outcome,
    });
  }

  /** The conditions that touch the region that they all enclose, and a vertex on each. Undefined if it is empty. */
  private boundaryOf(all: readonly Condition[]): { boundary: Condition[]; points: Point[] } | undefined {
    const conditions = all
      .map(({ face, limit }) => ({ face: asFace(face), limit }))
      .filter(({ face }) => reachesCube(face));
    const faces = conditions.map(({ face }) => face);
    const first = this.simplex.pointIn(faces, -TOUCHING);
    if (!first) return undefined;
    const points = [first];
    const boundary = conditions.filter(({ face }) => {
      if (points.some((point) => valueAt(face, point) > -TOUCHING)) return true;
      const vertex = this.simplex.maximise(face, faces, -TOUCHING, -TOUCHING);
      return vertex && points.push(vertex);
    });
    return { boundary, points };
  }

  /** The working sets beyond a limit's face. A limit that depends on the members can only take the place of one. */
  private across(set: WorkingSet, factor: Cholesky, limit: number): WorkingSet[] {
    if (set.includes(limit)) return [without(set, limit)];
    const column = set.map((member) => this.gram(limit, member));
    const shares = new Float64Array(set.length);
    if (set.length > 0) factor.solve(shares, column);
    const size = 1 + dot(shares, shares);
    if (this.gram(limit, limit) - dot(column, shares) > DEPENDENT * size) return [joined(set, limit)];
    return set
      .filter((member, i) => signOf(limit) * signOf(member) * shares[i] > Math.sqrt(DEPENDENT * size))
      .map((member) => joined(without(set, member), limit));
  }
}

export interface Partition {
  readonly regions: readonly Region[];
  /** The faces beyond which no input keeps the limits. */
  readonly walls: readonly Affine[];
}

/** Regions that cover the cube, or why there are none. Beyond the hard problem's walls they are the elastic one's. */
export function partitionOf(problem: ParametricProblem, simplex: Simplex): Partition | string {
  const hard = new Exploration(problem, simplex, Outcome.optimal);
  if (hard.obstacle) return hard.obstacle;
  if (hard.regions.length === 0) return 'has no state in its range that meets no limit';
  const within: Affine[] = [];
  const infeasible = hard.walls.flatMap((wall) => {
    const part = [negated(wall), ...within];
    if (!simplex.pointIn(part, THIN)) return [];
    within.push(wall);
    return [part];
  });
  if (infeasible.length === 0) return hard;
  const elastic = new Exploration(problem, simplex, Outcome.infeasible);
  if (elastic.obstacle) return elastic.obstacle;
  if (elastic.walls.some((wall) => simplex.pointIn([negated(wall)], THIN)))
    return 'cannot cover past inputs from which the rate limit leads to no allowed input';
  const beyond = elastic.regions.flatMap((region) =>
    infeasible.flatMap((part) => {
      const faces = [...region.faces, ...part];
      const points = simplex.pointsOf(faces, THIN);
      return points.length > 0 ? [{ ...region, faces, points }] : [];
    }),
  );
  return { regions: [...hard.regions, ...beyond], walls: within };
}

// The limits of one sample that a plan has broken so far, as planes in z.
import { dot, type Matrix } from '../../lti/numeric/matrix.js';
import { facesOf, type Controlled, type Face, type Limit } from '../limits.js';
import { leastDistance } from './least-distance.js';
import { combine, type Sweep } from './sweep.js';

/** A limit on the vectors of stages `first` to `last`: w = map v, at the step `ahead` of the stage's own. */
export interface Placed {
  readonly limit: Limit;
  readonly map: Matrix;
  readonly ahead: number;
  readonly first: number;
  readonly last: number;
  /** How w depends on z, for each stage that has been asked for. */
  readonly gradients: Matrix[];
}

export interface Point {
  readonly placed: Placed;
  readonly stage: number;
  readonly w: number[];
}

/** gradient . z - give slack <= bound, where the slack of a soft limit is an unknown too. */
interface Cut {
  /** What it cut off. */
  readonly point: Point;
  readonly tangent: boolean;
  readonly gradient: number[];
  readonly bound: number;
  readonly slack?: { readonly index: number; readonly give: number };
  /** How many solves ago it was last active. */
  idle: number;
}

interface Sample {
  /** The plan at z = 0. */
  readonly free: Matrix;
  /** What is added to the outputs. */
  readonly offset: readonly number[];
  /** The size of each element of a stage's vector: now, and at most so far. */
  readonly sizes: readonly number[];
  readonly peaks: readonly number[];
  readonly loosening: number;
}

/** Every limit is moved out by about this share of its size, so that rounding cannot make equal limits clash. */
const HAIR = 1e-11;
/** A point this near to a curved set is in it. Its direction is then right to the square root of this. */
const TOUCHING = 1e-9;
/** Once a plant has run far away, a limit this small beside the plan with no limits is lost in its rounding. */
const LOST = 1e-10;
/** A tangent that has been idle for this many solves is dropped. */
const IDLE_SOLVES = 3;

export class Cuts {
  private cuts: Cut[] = [];
  private readonly planes = new Set<string>();
  private readonly slacks = new Map<string, number>();
  /** The last answer: z, then the slacks. */
  private unknowns: number[] = [];
  private lost = false;

  constructor(
    private readonly file: Controlled,
    private readonly t: number,
    private readonly sweep: Sweep,
    private readonly sample: Sample,
  ) {}

  get count(): number {
    return this.cuts.length;
  }

  /** A limit's w at a stage's vector. */
  read({ limit, map }: Placed, v: readonly number[]): number[] {
    return map.map(
      (row, i) => dot(row, v) + (limit.onOutputs ? this.sample.offset[limit.spec.indices[i]] : 0),
    );
  }

  /** Cuts a point off if it is outside its set. False if that adds nothing. */
  add(point: Point): boolean {
    const { placed, stage, w } = point;
    const known = this.count;
    for (const face of facesOf(this.file, placed.limit, w, this.t, stage + placed.ahead))
      this.cut(point, face);
    return this.count > known;
  }

  private cut(point: Point, { side, part, normal, level, excess, size }: Face): void {
    const { planes, slacks, sweep } = this;
    const { free, sizes, peaks, loosening } = this.sample;
    const { placed, stage, w } = point;
    const { limit, map, gradients } = placed;
    const place = `${limit.field} ${stage}`;
    const tangent = side === undefined;
    if (!tangent && planes.has(`${place} ${side}`)) return;

    const a = combine(normal, map);
    const sizeAt = (values: readonly number[]): number =>
      a.reduce((sum, weight, j) => sum + Math.abs(weight * values[j]), size);
    const { soft } = limit.spec;
    // No two hairs are equal, since quadprog can cycle on a tie.
    const hair = HAIR * (1 + ((this.count * Math.SQRT2) % 1)) * (sizeAt(sizes) || excess);
    const largest = Math.max(sizeAt(sizes), sizeAt(peaks));
    const room = hair + (soft ? 0 : loosening * largest);
    const index = slacks.get(`${place} ${part}`) ?? sweep.size + slacks.size;
    const slack = soft ? { index, give: 1 / Math.sqrt(soft) } : undefined;
    const left = excess - room - (slack ? slack.give * (this.unknowns[index] ?? 0) : 0);
    if (left <= (tangent ? TOUCHING * Math.max(sizeAt(sizes), Math.hypot(...w)) : 0)) return;

    if (!tangent) planes.add(`${place} ${side}`);
    const gradient = combine(normal, (gradients[stage] ??= map.map((row) => sweep.gradient(stage, row))));
    // A limit that no input can reach yet is no part of the problem.
    if (!gradient.some(Boolean)) return;
    if (slack) slacks.set(`${place} ${part}`, index);
    const bound = level + room - dot(normal, this.read(placed, free[stage]));
    this.lost ||= largest > 0 && largest < -LOST * bound;
    this.cuts.push({ point, tangent, gradient, bound, slack, idle: 0 });
  }

  /** The shortest z within the cuts. */
  solve(): number[] | 'infeasible' | 'unsolved' {
    if (this.lost) return 'unsolved';
    const { cuts } = this;
    const rows = cuts.map(({ gradient, slack }) => {
      const row = gradient.concat(new Array<number>(this.slacks.size).fill(0));
      if (slack) row[slack.index] = -slack.give;
      return row;
    });
    const found = leastDistance(
      rows,
      cuts.map(({ bound }) => bound),
    );
    if (typeof found === 'string') return found;
    cuts.forEach((cut, i) => (cut.idle = found.multipliers[i] > 0 ? 0 : cut.idle + 1));
    this.cuts = cuts.filter(({ tangent, idle }) => !tangent || idle < IDLE_SOLVES);
    return (this.unknowns = found.z);
  }

  /** The points whose cuts held the last answer. */
  active(): Point[] {
    return this.cuts.filter(({ idle }) => idle === 0).map(({ point }) => point);
  }
}

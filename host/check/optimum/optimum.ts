// The optimum of one sample. Limits join the problem as the plan breaks them, and curved ones as tangent planes.
import { dot, transpose } from '../../lti/numeric/matrix.js';
import { admitted, limitsOf, type Controlled } from '../limits.js';
import { Cuts, type Placed, type Point } from './cuts.js';
import { Statement, type SampleState, type TargetChoice } from './statement.js';

/** The optimal input; what it would be with no limits; and the size of the terms that add up to that. */
export type Solution = Readonly<Record<'u' | 'unlimited' | 'terms', number[]>> | 'infeasible' | 'unsolved';

/** Tangents halve their angle in a round, so a sphere takes about 15. */
const MOST_ROUNDS = 150;
/** If one move counts for this much more than another, rows that look dependent need not be. */
const MOST_LEVERAGE = 1e9;

export class Optimum {
  readonly statement: Statement;
  /** About the multiplications spent on limits so far. */
  work = 0;
  private lastActive: Point[] = [];
  private readonly limits: Placed[];
  /** The largest that each element of a stage's vector has been, in samples that could be solved. */
  private readonly peaks: number[];
  private readonly provesInfeasible: boolean;

  /** Throws Unstated. */
  constructor(
    private readonly file: Controlled,
    choice?: TargetChoice,
    whole?: Controlled,
  ) {
    const { maps, sweep, lead } = (this.statement = new Statement(file, choice, whole));
    const [x, y, u, last] = [maps.x, maps.y, maps.u, maps.last].map(transpose);
    this.limits = limitsOf(file).map((limit) => {
      const map = transpose(x.map((_, j) => limit.read({ x: x[j], y: y[j], u: u[j], last: last[j] })));
      const ahead = limit.onInput ? 0 : lead;
      const [from, to] = limit.spec.steps;
      return { limit, map, ahead, first: Math.max(from - ahead, 0), last: to - ahead, gradients: [] };
    });
    this.peaks = x.map(() => 0);
    this.provesInfeasible = maps.u.every((_, j) => {
      const reaches = sweep.stages.flatMap(({ spread }) => spread[j]?.[j] ?? []).map(Math.abs);
      return Math.max(...reaches) < MOST_LEVERAGE * Math.min(...reaches);
    });
  }

  /** The first input of the best plan with no limits. */
  firstMove(sampleState: SampleState): number[] {
    const { start, feedforward, affine } = this.statement.pose(sampleState);
    return this.statement.sweep.plan(start, feedforward, affine)[0].slice(start.length);
  }

  /** An input moved within its rate, and then within its own limits. */
  limited(u: readonly number[], { t, past: [last] }: SampleState): number[] {
    const rates = u.map((_, j) => this.file.mpc.rateLimit?.[j] ?? Infinity);
    const slewed = u.map((value, j) => Math.min(Math.max(value, last[j] - rates[j]), last[j] + rates[j]));
    return admitted(this.file, slewed, t);
  }

  /** The first input of the best plan, with every hard limit moved out by `loosening` of its size. */
  solve(sampleState: SampleState, loosening = 0): Solution {
    const { sweep } = this.statement;
    const { start, feedforward, affine, offset, reference } = this.statement.pose(sampleState);
    const sizes = reference.map((value, j) => Math.max(Math.abs(value), Math.abs(start[j] ?? 0)));
    const free = sweep.plan(start, feedforward, affine);
    const cuts = new Cuts(this.file, sampleState.t, sweep, {
      free,
      offset,
      sizes,
      peaks: this.peaks,
      loosening,
    });
    let plan = free;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      let added = false;
      for (const placed of this.limits) {
        for (let stage = placed.first; stage <= placed.last; stage++)
          added = cuts.add({ placed, stage, w: cuts.read(placed, plan[stage]) }) || added;
      }
      if (!added) {
        const u = plan[0].slice(start.length);
        const terms = sweep.stages[0].K.map((row) => dot(row.map(Math.abs), sizes));
        if (!u.every(Number.isFinite)) return 'unsolved';
        if (loosening === 0)
          plan[0].forEach((value, j) => (this.peaks[j] = Math.max(this.peaks[j], Math.abs(value))));
        this.lastActive = cuts.active();
        return { u, unlimited: free[0].slice(start.length), terms };
      }
      // What was active in the last sample is likely to be again, at the same step or one sooner.
      for (const point of round === 0 ? this.lastActive : []) {
        cuts.add(point);
        if (point.stage > point.placed.first) cuts.add({ ...point, stage: point.stage - 1 });
      }
      this.work += cuts.count * sweep.size * (cuts.count + sweep.size);
      const z = cuts.solve();
      if (typeof z === 'string') return this.provesInfeasible ? z : 'unsolved';
      plan = sweep.plan(start, feedforward, affine, z);
    }
    return 'unsolved';
  }
}

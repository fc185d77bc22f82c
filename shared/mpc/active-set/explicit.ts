// The explicit solution: the inputs as a piecewise affine function of the parameters, which are the states and
// references that matter. A search leads to the piece, by asking on which side of a plane they are at each node.
import { Status } from '../../controller.js';
import { dot, type Numbers } from '../../kernels/dot.js';
import { InputSets } from '../input-sets.js';
import type { InputSet } from '../projectors.js';
import type { Solver } from '../solver.js';
import { Outcome, startOf } from './plan.js';
import { RangedParameters, type RangePlan } from './ranged-parameters.js';

/** A node's record: where its slope starts, and its two children. One that is negative is the leaf `~child`. */
export const Node = { slope: 0, below: 1, above: 2, length: 3 } as const;

export interface ExplicitPlan extends RangePlan {
  readonly inputs: number;
  readonly root: number;
  readonly nodes: Int16Array;
  /** A node's plane has a row of `slopes`, whose sizes add up to at most 1, and a level of its own. */
  readonly slopes: Numbers;
  readonly levels: Numbers;
  /** The most planes that a search tests. If that may be too few, the most nodes below any, down to a leaf. */
  readonly mostTests: number;
  readonly mostBelow: number;
  /** For each leaf and input: its law, as gains on the parameters and a constant, and the law's unit. */
  readonly laws: Numbers;
  readonly units: Float32Array;
  /** For each leaf: an `Outcome`. */
  readonly outcomes: Uint8Array;
}

export class ExplicitSolver implements Solver {
  readonly u: Float64Array;
  readonly iterations = 0;
  path: number = Outcome.optimal;
  private readonly parameters: RangedParameters;
  private readonly inputSets: InputSets;
  private leaf = 0;
  /** How far each parameter may move from where the last search had it, and take the same course. */
  private readonly margin: Numbers;

  constructor(
    private readonly plan: ExplicitPlan,
    inputSets: readonly InputSet[],
    readonly precise = false,
  ) {
    this.parameters = new RangedParameters(plan);
    this.inputSets = new InputSets(inputSets);
    this.margin = plan.arithmetic.array(1);
    this.u = new Float64Array(plan.inputs);
    this.reset();
  }

  solve(): Status {
    const { plan, parameters, u } = this;
    const { values } = parameters;
    const inRange = parameters.read();
    if (!parameters.isNearMark(this.margin[0])) this.search();
    for (let j = 0; j < u.length; j++) {
      const law = startOf(this.leaf, u.length) + j;
      const at = startOf(law, values.length + 1);
      const sum = dot(values, 0, plan.laws, at, values.length) + plan.laws[at + values.length];
      u[j] = this.whole(sum) * plan.units[law];
    }
    // Even beyond the range a search ends at an optimum, which keeps the other limits on the inputs.
    this.inputSets.admit(u, plan.mostBelow === 0 || this.path !== Outcome.unfinished);
    if (!inRange) return Status.outOfRange;
    return this.path === Outcome.optimal ? Status.converged : Status.maxIterations;
  }

  private search(): void {
    const { arithmetic, root, nodes, slopes, levels, mostTests, mostBelow, outcomes } = this.plan;
    const { values } = this.parameters;
    let node = root;
    let margin = arithmetic.one;
    for (let test = 0; test < mostTests && node >= 0; test++) {
      const at = startOf(node, Node.length);
      const height = this.whole(dot(values, 0, slopes, nodes[at + Node.slope], values.length) - levels[node]);
      node = height > 0 ? nodes[at + Node.above] : nodes[at + Node.below];
      margin = Math.min(margin, this.whole(Math.abs(height)));
    }
    const finished = mostBelow === 0 || node < 0;
    // A walk that has run out of time takes the law of the region that it is testing.
    for (let i = 0; i < mostBelow && node >= 0; i++) node = nodes[startOf(node, Node.length) + Node.below];
    this.leaf = ~node;
    this.path = finished ? outcomes[~node] : Outcome.unfinished;
    this.margin[0] = margin;
    this.parameters.mark();
  }

  /** Shows the compiler that a sum in fixed point fits 32 bits. */
  private whole(sum: number): number {
    return this.plan.arithmetic.fixedPoint ? sum | 0 : sum;
  }

  reset(): void {
    this.margin[0] = 0;
    for (let j = 0; j < this.u.length; j++) this.u[j] = 0;
    this.admit(this.u);
  }

  setState(i: number, value: number): void {
    this.parameters.setState(i, value);
  }

  setReference(row: number, column: number, value: number): void {
    this.parameters.setReference(row, column, value);
  }

  admit(u: Float64Array): void {
    this.inputSets.admit(u);
  }

  predicted(): number {
    return NaN;
  }

  primalResidual(): number {
    return NaN;
  }

  dualResidual(): number {
    return 0;
  }
}

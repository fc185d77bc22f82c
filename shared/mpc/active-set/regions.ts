// The solution as a piecewise affine function of the parameters. Each region is one working set.
// A search tree guesses the region, and its faces then confirm it, or lead on to a neighbour.
// Both are nodes of one graph, each of which asks whether the parameters are below, within or above a slab.
import { dot, productQ30 } from '../../kernels/dot.js';
import { ONE } from './arithmetic.js';
import type { ParametersPlan } from './parameters.js';
import { LARGEST_INPUT, Outcome, Side } from './plan.js';

/** A node's record: its slab, where to go from each of its three parts, and its region. */
export const Node = { slab: 0, below: 1, within: 2, above: 3, region: 4, length: 5 } as const;

/** The sizes of the gains of a slab, and of a law, add up to at most ONE. */
export interface RegionsPlan extends ParametersPlan {
  readonly inputs: number;
  /** Each slab's middle plane, and half its width as a gain on the last parameter, which is the constant. */
  readonly planes: Int32Array;
  readonly widths: Int32Array;
  /** The search starts at node 0. Going to a negative node ends it in the present one's region. */
  readonly nodes: Int16Array;
  /** For each region and input: its gains, what one unit of their product is, and the `Side` of its box at which it is. */
  readonly laws: Int32Array;
  readonly units: Float32Array;
  readonly stops: Int8Array;
  /** For each region: an `Outcome`. The first is that of the unconstrained optimum. */
  readonly outcomes: Uint8Array;
  readonly mostTests: number;
}

/** The rounding of a slab's products. Each slab is wider by this, so that no gap is left between neighbours. */
const OVERLAP = 16;

export class Regions {
  region = 0;
  outcome: number = Outcome.optimal;
  /** The parameters of the last search, and the least that a product was from changing its course; or less than 0. */
  readonly anchor: Int32Array;
  margin = -1;

  constructor(
    private readonly plan: RegionsPlan,
    private readonly values: Int32Array,
  ) {
    this.anchor = new Int32Array(values.length);
  }

  search(): void {
    const { planes, widths, nodes, mostTests, outcomes } = this.plan;
    const { values } = this;
    const one = values[values.length - 1];
    let margin = ONE;
    let next = 0;
    let at = 0;
    for (let test = 0; test < mostTests && next >= 0; test++) {
      at = Node.length * next;
      const slab = nodes[at + Node.slab];
      const product = dot(values, 0, planes, slab * values.length, values.length);
      const excess = (Math.abs(product) - productQ30(widths[slab], one) - OVERLAP) | 0;
      next = nodes[at + (excess <= 0 ? Node.within : product < 0 ? Node.below : Node.above)];
      margin = Math.min(margin, excess > 0 ? excess : 0 - excess);
    }
    this.region = nodes[at + Node.region];
    this.outcome = next < 0 ? outcomes[this.region] : Outcome.unfinished;
    this.margin = margin;
    for (let j = 0; j < values.length; j++) this.anchor[j] = values[j];
  }

  /** `unit` is that of a product. An input at its box is sent past it, so that the box gives its limit exactly. */
  inputs(u: Float64Array, unit: number): void {
    const { laws, units, stops } = this.plan;
    const { values } = this;
    const first = (this.region & 0x7fff) * u.length;
    for (let j = 0; j < u.length; j++) {
      const stop = stops[first + j];
      if (stop !== Side.none) u[j] = stop === Side.lower ? -LARGEST_INPUT : LARGEST_INPUT;
      else u[j] = dot(values, 0, laws, (first + j) * values.length, values.length) * unit * units[first + j];
    }
  }
}

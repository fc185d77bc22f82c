// Linear programs over polytopes within the cube |t| <= 1, by the dual simplex method. A tree takes some hundred
// thousand of them, each of a few dozen rows, which is too many calls for a general solver.

/** Gains on t, and then a constant. As a face of a polytope it has unit slope, and is not positive inside. */
export type Affine = readonly number[];
export type Point = readonly number[];

/** A face is kept if it is broken by no more than this. */
const FEASIBLE = 1e-10;
/** An edge that leaves a face at less than this slope runs along it. */
const LEAST_PIVOT = 1e-9;
/** Added to the objective's slopes, so that no two edges tie and the method cannot cycle. */
const NUDGE = 1e-12;
const MOST_PIVOTS = 500;

export function valueAt(affine: Affine, t: Point): number {
  let sum = affine[t.length];
  for (let j = 0; j < t.length; j++) sum += affine[j] * t[j];
  return sum;
}

export const negated = (affine: Affine): Affine => affine.map((value) => -value);

export const meanOf = (points: readonly Point[]): Point =>
  points[0].map((_, j) => points.reduce((sum, point) => sum + point[j], 0) / points.length);

/** How far outside these faces a point is. */
export const breachOf = (faces: readonly Affine[], t: Point): number =>
  faces.reduce((most, face) => Math.max(most, valueAt(face, t)), -Infinity);

/** The same for all that round to the same multiples of `unit`. */
export const keyOf = (affine: Affine, unit: number): string =>
  affine.map((value) => Math.round(value / unit)).join();

export class Simplex {
  /** The present vertex, the edges that leave it, and how fast the objective falls along each. */
  private readonly vertex: number[];
  private readonly edges: Float64Array;
  private readonly losses: Float64Array;
  private readonly slopes: Float64Array;
  private readonly cube: readonly Affine[];

  constructor(readonly size: number) {
    this.vertex = Array.from({ length: size }, () => 0.5);
    this.edges = new Float64Array(size * size);
    this.losses = new Float64Array(size);
    this.slopes = new Float64Array(size);
    this.cube = this.vertex.flatMap((_, j) =>
      [1, -1].map((sign) => [...this.vertex.map((_, i) => (i === j ? sign : 0)), -1]),
    );
  }

  /**
   * The point at which `objective` is greatest, or undefined if it is nowhere above `floor`.
   * Every face is first moved inwards by `margin`.
   */
  maximise(objective: Affine, faces: readonly Affine[], floor = -Infinity, margin = 0): Point | undefined {
    const { size, vertex, edges, losses } = this;
    edges.fill(0);
    for (let j = 0; j < size; j++) {
      const sign = objective[j] < 0 ? -1 : 1;
      vertex[j] = sign * (1 - margin);
      edges[j * size + j] = -sign;
      losses[j] = Math.abs(objective[j]) + NUDGE * Math.sqrt(j + 2);
    }
    // The objective only falls from here, as each broken face takes the place of one that holds.
    for (let pivots = 0; valueAt(objective, vertex) > floor; pivots++) {
      const broken = this.mostBroken(faces, margin);
      if (!broken || pivots === MOST_PIVOTS) return vertex.slice();
      if (!this.moveTo(broken, valueAt(broken, vertex) + margin)) return undefined;
    }
    return undefined;
  }

  /** A point that is at least `margin` inside every face, if there is one. */
  pointIn(faces: readonly Affine[], margin: number): Point | undefined {
    return this.maximise(this.cube[0], faces, -Infinity, margin);
  }

  /** A point well inside the faces, and then the vertices furthest along each axis. None if it is thinner than `least`. */
  pointsOf(faces: readonly Affine[], least: number): Point[] {
    let inner = this.pointIn(faces, least);
    if (!inner) return [];
    for (let margin = 1 / 8; margin > least; margin /= 8) {
      const deeper = this.pointIn(faces, margin);
      if (!deeper) continue;
      inner = deeper;
      break;
    }
    return [
      inner,
      ...this.cube.map((axis) => this.maximise(axis, faces)).filter((point) => point !== undefined),
    ];
  }

  private mostBroken(faces: readonly Affine[], margin: number): Affine | undefined {
    const { size, vertex } = this;
    let most = FEASIBLE - margin;
    let broken: Affine | undefined;
    for (let j = 0; j < size; j++) {
      const breach = Math.abs(vertex[j]) - 1;
      if (breach > most) [most, broken] = [breach, this.cube[2 * j + Number(vertex[j] < 0)]];
    }
    for (const face of faces) {
      const breach = valueAt(face, vertex);
      if (breach > most) [most, broken] = [breach, face];
    }
    return broken;
  }

  /** Follows the edge that reaches the face at the least loss. False if none leads there. */
  private moveTo(face: Affine, breach: number): boolean {
    const { size, vertex, edges, losses, slopes } = this;
    let best = -1;
    for (let k = 0; k < size; k++) {
      let slope = 0;
      for (let j = 0; j < size; j++) slope -= face[j] * edges[k * size + j];
      slopes[k] = slope;
      if (slope > LEAST_PIVOT && (best < 0 || losses[k] * slopes[best] < losses[best] * slope)) best = k;
    }
    if (best < 0) return false;
    for (let j = 0; j < size; j++) vertex[j] += (edges[best * size + j] * breach) / slopes[best];
    // The other edges turn to run along the new face.
    for (let k = 0; k < size; k++) {
      if (k === best || slopes[k] === 0) continue;
      const share = slopes[k] / slopes[best];
      let length = 0;
      for (let j = 0; j < size; j++)
        length = Math.max(length, Math.abs((edges[k * size + j] -= share * edges[best * size + j])));
      for (let j = 0; j < size; j++) edges[k * size + j] /= length;
      losses[k] = Math.max(0, losses[k] - share * losses[best]) / length;
    }
    return true;
  }
}

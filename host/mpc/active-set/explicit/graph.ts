// The graph that an `ExplicitSolver` searches: a tree that is grown on samples, and then each region's slabs.
import { dot } from '../../../lti/numeric/matrix.js';
import { absoluteSum, type Facet, type Region, type Slab } from './regions.js';

export interface Point {
  readonly parameters: readonly number[];
  readonly region: number;
  readonly weight: number;
}

export interface Graph {
  readonly nodes: Int16Array;
  /** For each slab: the gains of its middle plane, then half its width. */
  readonly slabs: number[][];
}

/** The tree only guesses, so a deeper one would cost more tests than it saves. */
const DEEPEST = 6;
/** A split is chosen among the slabs of this many of the commonest regions. */
const CANDIDATES = 4;

/** The weight of each region's points, heaviest first. */
function tally(points: readonly Point[]): [region: number, weight: number][] {
  const weights = new Map<number, number>();
  for (const { region, weight } of points) weights.set(region, (weights.get(region) ?? 0) + weight);
  return [...weights].sort((a, b) => b[1] - a[1]);
}

function entropyOf(points: readonly Point[]): number {
  const weights = tally(points).map(([, weight]) => weight);
  const whole = absoluteSum(weights);
  return weights.reduce((sum, weight) => sum - weight * Math.log(weight / whole), 0);
}

/** The region most like this one in which the facet's limit has joined or left. They are listed commonest first. */
function neighbourOf(regions: readonly Region[], from: Region, { limit }: Facet): number {
  const has = from.limits.includes(limit);
  let best = { region: -1, distance: Infinity };
  regions.forEach(({ limits }, region) => {
    if (limits.includes(limit) === has) return;
    const shared = limits.filter((other) => from.limits.includes(other)).length;
    const distance = limits.length + from.limits.length - 2 * shared;
    if (distance < best.distance) best = { region, distance };
  });
  return best.region;
}

/** The first facet is the upper face. With no second, the slab has no width, and the region lies below it too. */
function gainsOf([upper, lower]: Slab): number[] {
  const slope = upper.gains.slice(0, -1);
  const top = upper.gains[slope.length];
  const bottom = lower
    ? (-lower.gains[slope.length] * absoluteSum(slope)) / absoluteSum(lower.gains.slice(0, -1))
    : top;
  const gains = [...slope, (top + bottom) / 2, (bottom - top) / 2];
  return gains.map((value) => value / absoluteSum(gains));
}

/** 0, 1 and 2 for below, within and above. */
function partOf([upper, lower]: Slab, { parameters }: Point): number {
  if (dot(upper.gains, parameters) > 0) return 2;
  return lower && dot(lower.gains, parameters) > 0 ? 0 : 1;
}

export function graphOf(regions: readonly Region[], points: readonly Point[]): Graph {
  const own = regions.flatMap(({ slabs }) => slabs);
  const numbers = new Map(own.map((slab, i) => [slab, i]));
  // Node 0 is the root, and node i + 1 confirms slab i.
  const entries = regions.map(({ slabs }) => 1 + own.indexOf(slabs[0]));
  const nodes: number[][] = [[]];
  regions.forEach((region, index) =>
    region.slabs.forEach(([upper, lower], i) => {
      const within = i + 1 < region.slabs.length ? nodes.length + 1 : -1;
      // With no neighbour, the test is repeated until the search runs out of time.
      const across = (facet: Facet): number => entries[neighbourOf(regions, region, facet)] ?? nodes.length;
      nodes.push([nodes.length - 1, lower ? across(lower) : within, within, across(upper), index]);
    }),
  );

  function grow(some: readonly Point[], depth: number): number {
    const weights = tally(some);
    const [[commonest]] = weights;
    const candidates = depth < DEEPEST && weights.length > 1 ? weights.slice(0, CANDIDATES) : [];
    let best: { slab: Slab; parts: Point[][]; entropy: number } | undefined;
    for (const slab of candidates.flatMap(([region]) => regions[region].slabs)) {
      const parts: Point[][] = [[], [], []];
      for (const point of some) parts[partOf(slab, point)].push(point);
      const entropy = absoluteSum(parts.map(entropyOf));
      if (parts.every(({ length }) => length < some.length) && entropy < (best?.entropy ?? Infinity))
        best = { slab, parts, entropy };
    }
    if (!best) return entries[commonest];
    const [below, within, above] = best.parts.map((part) =>
      part.length > 0 ? grow(part, depth + 1) : entries[commonest],
    );
    return (
      nodes.push([numbers.get(best.slab) ?? 0, best.slab[1] ? below : within, within, above, commonest]) - 1
    );
  }
  const root = grow(points, 0);
  nodes[0] = nodes[root];
  return { nodes: Int16Array.from(nodes.flat()), slabs: own.map(gainsOf) };
}

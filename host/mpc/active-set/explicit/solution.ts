// The explicit solution over a range: its regions, and the search that finds one.
import { dot } from '../../../lti/numeric/matrix.js';
import { once } from '../../../once.js';
import type { Layout } from '../form.js';
import { piecesOf } from './pieces.js';
import { Simplex, type Affine } from './polytope.js';
import type { Span } from './range.js';
import { partitionOf, type ParametricProblem } from './regions.js';
import { Planes, type Search } from './search.js';
import { Tree } from './tree.js';
import { walkOver } from './walk.js';

export interface Solution {
  readonly spans: readonly Span[];
  readonly regions: number;
  readonly root: Search;
  /** Whether the search ends as a walk. */
  readonly walks: boolean;
  /** 1 if no input keeps the limits above this face, -1 if none does below it, and otherwise 0. */
  wallSide(face: Affine): number;
}

/** More regions than this would not fit a board. */
const MOST_REGIONS = 2500;

/** Each parameter goes from -1 to 1 over its span. */
function overCube(layout: Layout, spans: readonly Span[]): ParametricProblem {
  const { rows, problem } = layout;
  const { gram, gainsOn, constants } = layout.condensed();
  const columns = spans.map(({ at }) => gainsOn(at));
  const centre = spans.map(({ lower, upper }) => (lower + upper) / 2);
  const free = constants.map((constant, i) => {
    const gains = columns.map((column) => column[i]);
    return [...gains.map((gain, j) => gain * (spans[j].upper - centre[j])), constant + dot(gains, centre)];
  });
  return { rows, gram, free, inputs: problem.dynamics.inputs };
}

/** Or why there is none. `sizes` are the inputs'. A tree that needs over `mostNodes` ends in a walk. */
export function solutionOf(
  layout: Layout,
  spans: readonly Span[],
  sizes: readonly number[],
  mostNodes: number,
): Solution | string {
  const [simplex, planes] = [new Simplex(spans.length), new Planes()];
  const partition = partitionOf(overCube(layout, spans), simplex);
  if (typeof partition === 'string') return partition;
  const { regions, walls } = partition;
  if (regions.length > MOST_REGIONS) return 'has too many regions';
  const tree = new Tree(piecesOf(regions, sizes), sizes, planes, simplex);
  const walks = !tree.grow(mostNodes);
  const walk = once(() => walkOver(regions, planes, simplex));
  const root = tree.search((pieces) => walk()(pieces));
  const byPlane = new Map(walls.map((wall) => [planes.of(wall), wall]));
  const wallSide = (face: Affine): number => Math.sign(dot(byPlane.get(planes.of(face)) ?? [], face));
  return { spans, regions: regions.length, root, walks, wallSide };
}

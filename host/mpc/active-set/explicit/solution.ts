// The explicit solution over a range: its regions, and the search that finds one.
import { dot } from '../../../lti/numeric/matrix.js';
import { once } from '../../../once.js';
import type { Layout } from '../form.js';
import { piecesOf } from './pieces.js';
import { Simplex } from './polytope.js';
import type { Span } from './range.js';
import { regionsOf, type ParametricProblem } from './regions.js';
import { Planes, type Search } from './search.js';
import { Tree } from './tree.js';
import { walkOver } from './walk.js';

export interface Solution {
  readonly spans: readonly Span[];
  readonly regions: number;
  readonly root: Search;
  /** Whether the search ends as a walk. */
  readonly walks: boolean;
}

/** A larger tree takes the host too long, and a walk is then the smaller. That starts from the top of the tree. */
const NODES = { whole: 4000, beforeWalk: 500 };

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

/** Or why there is none. `sizes` are the inputs'. */
export function solutionOf(
  layout: Layout,
  spans: readonly Span[],
  sizes: readonly number[],
  nodes = NODES,
): Solution | string {
  const [simplex, planes] = [new Simplex(spans.length), new Planes()];
  const regions = regionsOf(overCube(layout, spans), simplex);
  if (typeof regions === 'string') return regions;
  const tree = new Tree(piecesOf(regions, sizes), sizes, planes, simplex);
  const walks = !tree.grow(nodes.whole);
  const walk = once(() => walkOver(regions, planes, simplex));
  const root = tree.search(walks ? nodes.beforeWalk : Infinity, (pieces) => walk()(pieces));
  return { spans, regions: regions.length, root, walks };
}

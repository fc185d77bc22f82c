// Where a whole tree would not fit the memory, the search ends as a walk. It tests a region's faces in turn, and
// crosses the first that is broken to the region beyond. That stores each face once, but it may go round in a circle.
import type { Piece } from './pieces.js';
import { breachOf, meanOf, valueAt, type Affine, type Point, type Simplex } from './polytope.js';
import { THIN, type Region } from './regions.js';
import type { Planes, Search, Test } from './search.js';

/** The region that a point is deepest in, or least outside. */
function nearest(regions: readonly Region[], point: Point): Region {
  const breaches = regions.map(({ faces }) => breachOf(faces, point));
  return regions[breaches.indexOf(Math.min(...breaches))];
}

/** Without those that the others imply. */
function neededFaces({ faces }: Region, simplex: Simplex): Affine[] {
  return faces.reduce(
    (kept, face) => {
      const others = kept.filter((other) => other !== face);
      return simplex.maximise(face, others, THIN) ? kept : others;
    },
    [...faces],
  );
}

/** Gives the walk's start for the pieces of a cell: the region in the middle of it. */
export function walkOver(
  regions: readonly Region[],
  planes: Planes,
  simplex: Simplex,
): (pieces: readonly Piece[]) => Search {
  const starts = new Map<Region, Search>();
  const tests: { test: Test; region: Region }[] = [];
  const bordering = new Map<Affine, Region[]>();
  for (const region of regions) {
    let start: Search = region;
    for (const face of neededFaces(region, simplex).reverse()) {
      tests.push({ test: (start = { face, below: start, above: region }), region });
      bordering.set(planes.of(face), [...(bordering.get(planes.of(face)) ?? []), region]);
    }
    starts.set(region, start);
  }
  const startOf = (region: Region): Search => starts.get(region) ?? region;
  for (const { test, region } of tests) {
    const isBeyond = ({ points: [inner] }: Region): boolean => valueAt(test.face, inner) > 0;
    const facing = (bordering.get(planes.of(test.face)) ?? []).filter(isBeyond);
    // Where limits tie, several regions or none have this very face.
    const beyond = facing.length > 0 ? facing : regions.filter(isBeyond);
    const onFace = region.points.filter((point) => valueAt(test.face, point) > -THIN);
    // With only a sliver beyond, the test is repeated until the search runs out of time.
    test.above =
      beyond.length > 0 ? startOf(nearest(beyond, meanOf(onFace.length > 0 ? onFace : region.points))) : test;
  }
  return (pieces) =>
    startOf(
      nearest(
        pieces.map(({ region }) => region),
        meanOf(pieces.map(({ points }) => meanOf(points))),
      ),
    );
}

// The parts of regions that lie in one cell of a search tree: cutting them, and finding a law that serves them all.
import { Outcome } from '../../../../shared/mpc/active-set/plan.js';
import { range } from '../../../lti/numeric/matrix.js';
import { keyOf, negated, valueAt, type Affine, type Point, type Simplex } from './polytope.js';
import { THIN, type Polytope, type Region } from './regions.js';
import type { Leaf } from './search.js';

/** Pieces with the same laws and outcome have the same `kind`. */
export interface Piece extends Polytope {
  readonly region: Region;
  readonly kind: number;
}

/** How far one law may be from another and stand for it, as a share of the input's size. */
const SAME = { optimal: 1e-6, infeasible: 1e-4 };
/** A piece that is cut keeps at least this many points. */
const POINTS = 12;

/** Each region whole. `sizes` are the inputs'. */
export function piecesOf(regions: readonly Region[], sizes: readonly number[]): Piece[] {
  const kinds = new Map<string, number>();
  return regions.map((region) => {
    const key = [region.outcome, ...region.laws.map((law, j) => keyOf(law, SAME.optimal * sizes[j]))].join(
      ' ',
    );
    const kind = kinds.get(key) ?? kinds.size;
    kinds.set(key, kind);
    return { region, kind, faces: region.faces, points: region.points };
  });
}

/** Where the line between two points meets a plane. */
function crossing(plane: Affine, a: Point, b: Point): Point {
  const share = valueAt(plane, a) / (valueAt(plane, a) - valueAt(plane, b));
  return a.map((value, j) => value + share * (b[j] - value));
}

/** Its parts below the plane and above it, where it has them. */
export function cut(piece: Piece, plane: Affine, simplex: Simplex): (Piece | undefined)[] {
  const outwards = [negated(plane), plane];
  const sides = outwards.map((outward) => {
    const known = piece.points.filter((point) => valueAt(outward, point) > THIN);
    const furthest = known.length > 0 ? undefined : simplex.maximise(outward, piece.faces, THIN);
    return furthest ? [furthest] : known;
  });
  const [below, above] = sides;
  if (above.length === 0) return [piece, undefined];
  if (below.length === 0) return [undefined, piece];
  const onPlane = range(Math.max(2, POINTS - Math.min(below.length, above.length))).map((i) =>
    crossing(plane, below[i % below.length], above[(i + Math.floor(i / below.length)) % above.length]),
  );
  return sides.map((own, side) => ({
    ...piece,
    faces: [...piece.faces, outwards[1 - side]],
    points: [...own, ...onPlane.slice(0, Math.max(2, POINTS - own.length))],
  }));
}

/** By how much a law for input j errs in a region, either way. Where the box clips that input, it may go past it. */
function errorsOf(law: Affine, j: number, { laws, clipped }: Region): Affine[] {
  const excess = law.map((value, i) => value - laws[j][i]);
  return [...(clipped[j] > 0 ? [] : [excess]), ...(clipped[j] < 0 ? [] : [negated(excess)])];
}

/** The leaf that is right in all these pieces, if there is one. */
export function leafFor(
  pieces: readonly Piece[],
  sizes: readonly number[],
  simplex: Simplex,
): Leaf | undefined {
  const { outcome } = pieces[0].region;
  if (pieces.some(({ region }) => region.outcome !== outcome)) return undefined;
  const kinds = [...new Map(pieces.map(({ kind, region }) => [kind, region])).values()];
  const laws: Affine[] = [];
  for (const [j, size] of sizes.entries()) {
    const allowed = size * (outcome === Outcome.optimal ? SAME.optimal : SAME.infeasible);
    const errs = (law: Affine, isShown: (error: Affine, piece: Piece) => boolean): boolean =>
      pieces.some((piece) => errorsOf(law, j, piece.region).some((error) => isShown(error, piece)));
    // The points rule out most laws, at less cost than the linear programs.
    const serving = kinds
      .map((region) => region.laws[j])
      .find(
        (law) =>
          !errs(law, (error, { points }) => points.some((point) => valueAt(error, point) > allowed)) &&
          !errs(law, (error, { faces }) => simplex.maximise(error, faces, allowed) !== undefined),
      );
    if (!serving) return undefined;
    laws.push(serving);
  }
  return { laws, outcome };
}

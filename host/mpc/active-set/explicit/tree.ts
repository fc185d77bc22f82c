// A binary search tree over the regions' faces (Tøndel, Johansen and Bemporad, 2003). A cell is a leaf once one law
// serves all of it, so regions that give the same first input are merged.
import { cut, leafFor, type Piece } from './pieces.js';
import { valueAt, type Affine, type Simplex } from './polytope.js';
import { THIN } from './regions.js';
import type { Leaf, Planes, Search } from './search.js';

interface Cell {
  pieces: readonly Piece[];
  leaf?: Leaf;
  split?: { readonly face: Affine; readonly below: Cell; readonly above: Cell };
  readonly kinds: number;
}

/** So many planes are compared for each cell. */
const PLANES_TRIED = 48;
/** A kind counts for so many pieces. */
const KIND_WEIGHT = 5;

const kindsIn = (pieces: readonly Piece[]): number => new Set(pieces.map(({ kind }) => kind)).size;

/** The fourth power favours even splits. */
function costOf(pieces: readonly Piece[]): number {
  const size = KIND_WEIGHT * kindsIn(pieces) + pieces.length;
  return size * size * size * size;
}

export class Tree {
  private readonly root: Cell;
  /** The cells that are neither leaves nor split, with the most kinds last. */
  private readonly open: Cell[] = [];
  /** The nodes so far, and one more for each kind in an open cell: about the least that the tree will have. */
  private leastNodes = 0;

  /** `sizes` are the inputs'. */
  constructor(
    pieces: readonly Piece[],
    private readonly sizes: readonly number[],
    private readonly planes: Planes,
    private readonly simplex: Simplex,
  ) {
    this.root = this.cellOf(pieces);
  }

  /** Splits the cells with the most kinds first, until it is plain that so many nodes will not do. True if all are leaves. */
  grow(nodes: number): boolean {
    while (this.leastNodes <= nodes) {
      const cell = this.open.pop();
      if (!cell) return true;
      this.leastNodes -= cell.kinds;
      const face = this.bestPlane(cell.pieces) ?? this.lookCloser(cell);
      if (cell.leaf) continue;
      if (!face) return false;
      const halves = cell.pieces.map((piece) => cut(piece, face, this.simplex));
      const [below, above] = [0, 1].map((side) => this.cellOf(halves.flatMap((half) => half[side] ?? [])));
      cell.split = { face, below, above };
      this.leastNodes++;
    }
    return false;
  }

  /** `onwards` takes over in a cell that is still open. */
  search(onwards: (pieces: readonly Piece[]) => Search, { pieces, leaf, split }: Cell = this.root): Search {
    if (!split) return leaf ?? onwards(pieces);
    const [below, above] = [split.below, split.above].map((half) => this.search(onwards, half));
    return { face: split.face, below, above };
  }

  private cellOf(pieces: readonly Piece[]): Cell {
    const kinds = kindsIn(pieces);
    const cell = { pieces, kinds, leaf: leafFor(pieces, this.sizes, this.simplex) };
    if (cell.leaf) return cell;
    this.open.splice(this.open.findLastIndex((other) => other.kinds <= kinds) + 1, 0, cell);
    this.leastNodes += kinds;
    return cell;
  }

  /** Where the pieces' points show no plane that parts them: some are slivers, or have points only on their faces. */
  private lookCloser(cell: Cell): Affine | undefined {
    const wide = cell.pieces
      .map((piece) => ({ ...piece, points: this.simplex.pointsOf(piece.faces, 4 * THIN) }))
      .filter(({ points }) => points.length > 0);
    cell.pieces = wide.length > 0 ? wide : cell.pieces.slice(0, 1);
    cell.leaf = leafFor(cell.pieces, this.sizes, this.simplex);
    return this.bestPlane(cell.pieces);
  }

  /** The planes that the pieces' regions have as faces, with how many kinds do: the most first. */
  private planesOf(pieces: readonly Piece[]): [plane: Affine, kinds: Set<number>][] {
    const users = new Map<Affine, Set<number>>();
    for (const { region, kind } of pieces)
      for (const face of region.faces) {
        const plane = this.planes.of(face);
        users.set(plane, (users.get(plane) ?? new Set<number>()).add(kind));
      }
    return [...users].sort((a, b) => b[1].size - a[1].size);
  }

  /** The one that leaves the least cost on its two sides, as far as the pieces' points show. */
  private bestPlane(pieces: readonly Piece[]): Affine | undefined {
    let best: { plane: Affine; cost: number } | undefined;
    let tried = 0;
    for (const [plane, kinds] of this.planesOf(pieces)) {
      // A plane that only one kind has is no border between laws.
      if (tried === PLANES_TRIED || (best && kinds.size < 2)) break;
      const sides = [-1, 1].map((sign) =>
        pieces.filter(({ points }) => points.some((point) => sign * valueAt(plane, point) > 2 * THIN)),
      );
      if (sides.some(({ length }) => length === 0)) continue;
      const cost = costOf(sides[0]) + costOf(sides[1]);
      if (!best || cost < best.cost) best = { plane, cost };
      tried++;
    }
    return best?.plane;
  }
}

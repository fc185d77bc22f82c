// What a search is made of, before it is laid out in tables.
import { keyOf, negated, type Affine } from './polytope.js';
import { THIN } from './regions.js';

export interface Leaf {
  readonly laws: readonly Affine[];
  readonly outcome: number;
}

/** Parameters at which `face` is positive go on to `above`. */
export interface Test {
  readonly face: Affine;
  readonly below: Search;
  above: Search;
}

export type Search = Leaf | Test;

export const isLeaf = (search: Search): search is Leaf => 'laws' in search;

/** Gives all faces that lie in one plane the same one to stand for them, whichever way they face. */
export class Planes {
  private readonly byFace = new Map<Affine, Affine>();
  private readonly byKey = new Map<string, Affine>();

  of(face: Affine): Affine {
    let plane = this.byFace.get(face);
    if (!plane) {
      const [key, opposite] = [face, negated(face)].map((each) => keyOf(each, THIN / 8));
      plane = this.byKey.get(key) ?? this.byKey.get(opposite);
      if (!plane) this.byKey.set(key, (plane = face));
      this.byFace.set(face, plane);
    }
    return plane;
  }
}

// A procedure's busiest integer variables lie together, and one register points to them throughout.
import { bodiesOf, type Area, type Procedure, type Statement } from '../ir.js';
import type { Data } from './data.js';

export const BASE = 7;
/** The bytes that a load or store reaches from it by itself, and with the offset put in a register first. */
export const NEAR_BYTES = 128;
export const FAR_BYTES = 256;

/** Where the register points. */
export interface Base {
  readonly label: string;
  readonly offset: number;
}

/** A guess at how often a loop's body runs, and an arm of an `if`, for each time that the code round it does. */
const [TRIPS, ARM] = [3, 0.7];
/** The register is worth giving up if this share of the statements would use it. */
const LEAST_SHARE = 1 / 20;

interface Use {
  readonly procedure: Procedure;
  /** How often each small array or variable is reached at a constant index. */
  readonly areas: Map<Area, number>;
  accesses: number;
  statements: number;
}

function useOf(procedure: Procedure, data: Data): Use {
  const use: Use = { procedure, areas: new Map(), accesses: 0, statements: 0 };
  const visit = (list: Statement[], often: number): void => {
    for (const s of list) {
      use.statements += often;
      if ('place' in s && !s.place.index && data.isPooledWords(s.place.area)) {
        use.areas.set(s.place.area, (use.areas.get(s.place.area) ?? 0) + often);
        use.accesses += often;
      }
      const factor = s.kind === 'if' ? ARM : s.kind === 'block' && s.label.loop ? TRIPS : 1;
      for (const body of bodiesOf(s)) visit(body, often * factor);
    }
  };
  visit(procedure.body, 1);
  return use;
}

/** Places the variables in `data`, where the procedure that uses them most has the first choice. */
export function layOutVariables(procedures: readonly Procedure[], data: Data): Map<Procedure, Base> {
  const bases = new Map<Procedure, Base>();
  const uses = procedures.map((procedure) => useOf(procedure, data)).sort((a, b) => b.accesses - a.accesses);
  for (const { procedure, areas, accesses, statements } of uses) {
    const placed = [...areas]
      .sort(([a, first], [b, second]) => second / b.initial.length - first / a.initial.length)
      .map(([area, often]) => {
        const [label, offset] = data.locate(area, 0);
        return { label, offset, often };
      });
    const reached = ({ offset: from }: Base): number =>
      placed.reduce(
        (sum, { offset, often }) => sum + (offset >= from && offset < from + NEAR_BYTES ? often : 0),
        0,
      );
    if (placed.length < 2 || accesses < LEAST_SHARE * statements) continue;
    const scores = placed.map(reached);
    bases.set(procedure, placed[scores.indexOf(Math.max(...scores))]);
  }
  return bases;
}

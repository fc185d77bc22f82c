// Reaches floats at fixed addresses through registers that are left pointing near them, since a literal costs two
// cycles and the next element of an array none. It is settled last, when the whole order of accesses is known.

/** A load or store of two registers. */
export interface Access {
  readonly direction: 'ld' | 'st';
  readonly registers: readonly [string, string];
  /** A label and a byte offset, as `label+offset`. */
  readonly address: string;
  /** The registers that other code needs here, or has needed since the access before, as a mask. */
  readonly taken: number;
  /** Where its code goes. */
  readonly line: number;
  /** The code, if it has a cursor. */
  code?: string;
  cursor?: number;
}

interface Spot {
  readonly label: string;
  readonly offset: number;
}

/** The low registers that a 31-bit float routine leaves alone. */
const CURSORS = [6, 7];
/** How many accesses ahead to look for the next use of a cursor. */
const LOOKAHEAD = 12;
const FLOAT_BYTES = 8;
/** `adds` and `subs` take one byte. */
const REACH = 255;

function spotOf({ address }: Access): Spot {
  const [, label, offset] = /^([^+-]+)(.*)$/.exec(address) ?? [];
  return { label, offset: Number(offset) };
}

const distance = (from: Spot | undefined, to: Spot): number =>
  from?.label === to.label ? Math.abs(to.offset - from.offset) : Infinity;

/** Gives accesses their `code`, within stretches of `lines` that have no label. */
export function assignCursors(accesses: readonly Access[], lines: readonly string[]): void {
  const spots = accesses.map(spotOf);
  const lost = accesses.map(({ line, taken }, i) =>
    i === 0 || lines.slice(accesses[i - 1].line, line).some((text) => text.includes(':')) ? -1 : taken,
  );
  /** How many accesses after the i-th a cursor at `spot` would next serve. */
  const nextUse = (register: number, spot: Spot | undefined, i: number): number => {
    for (let j = i + 1; j < Math.min(i + LOOKAHEAD, spots.length) && !(lost[j] & (1 << register)); j++)
      if (distance(spot, spots[j]) <= REACH) return j - i;
    return Infinity;
  };

  const cursors = new Map<number, Spot>();
  accesses.forEach((access, i) => {
    const spot = spots[i];
    const after = { label: spot.label, offset: spot.offset + FLOAT_BYTES };
    for (const register of CURSORS) if (lost[i] & (1 << register)) cursors.delete(register);
    const free = CURSORS.filter((register) => !(access.taken & (1 << register)));
    const gap = (register: number): number => distance(cursors.get(register), spot);
    const idle = (register: number): number => nextUse(register, cursors.get(register), i);

    let register =
      free.find((candidate) => gap(candidate) === 0) ?? free.find((candidate) => gap(candidate) <= REACH);
    let aim: string;
    if (register === undefined) {
      register = free.sort((a, b) => idle(b) - idle(a) || 0).at(0);
      if (register === undefined || nextUse(register, after, i) >= idle(register)) return;
      aim = `ldr r${register}, =${access.address}`;
    } else {
      const step = spot.offset - (cursors.get(register)?.offset ?? NaN);
      aim = step === 0 ? '' : `${step > 0 ? 'adds' : 'subs'} r${register}, #${Math.abs(step)}`;
    }
    access.code = `${aim}; ${access.direction}m r${register}!, {${access.registers.join(', ')}}`;
    access.cursor = register;
    cursors.set(register, after);
  });
}

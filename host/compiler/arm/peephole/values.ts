// Forwards through a procedure: a value that a register already holds is not fetched or copied again.
import { isReturn, type Line } from '../assembler.js';
import { BASE, type Base } from '../variables.js';
import { bitOf, FLAGS, isJump, isLow, REGISTER, SP, type Effects } from './effects.js';

/**
 * What registers and words of memory hold: a constant as `=text`, or a number that stands for an unknown value.
 * A word is named `@base+offset`. Of the registers with one value, the first here has had it longest.
 */
type State = Map<string, string>;

function meet(a: State | undefined, b: State): State {
  return new Map(a ? [...a].filter(([place, value]) => b.get(place) === value) : b);
}

/** The name of the word at `[base, #offset]`, if the base is sp or a known address. */
function wordAt(state: State, operand: string): string | undefined {
  const [, base, second = '#0'] = /^\[(\w+)(?:, (\S+))?\]$/.exec(operand) ?? [];
  const offset = Number(
    (second[0] === '#' ? second : (state.get(second)?.match(/^=\d+$/)?.[0] ?? '=?')).slice(1),
  );
  if (base === 'sp') return `@sp+${offset}`;
  const [, label, start = 0] = /^=(\.data\d+)([+-]\d+)?$/.exec(state.get(base) ?? '') ?? [];
  return label && offset >= 0 ? `@${label}+${Number(start) + offset}` : undefined;
}

function holderOf(state: State, value: string | undefined, low: boolean): string | undefined {
  for (const [place, held] of state) if (held === value && (low ? isLow(place) : bitOf(place))) return place;
  return undefined;
}

function forget(state: State, matches: (place: string) => unknown): void {
  for (const place of state.keys()) if (matches(place)) state.delete(place);
}

/** Words past this many are forgotten, which keeps the pass linear. */
const MOST_KNOWN = 40;

/** Returns the lines that are still needed. */
export function reuseRegisters(
  lines: readonly Line[],
  effects: readonly Effects[],
  liveAfter: Int32Array,
  base?: Base,
): Line[] {
  const arriving = new Map<string, State>();
  let reached: State | undefined = new Map();
  let unknowns = 0;
  const valueOf = (state: State, place: string): string => {
    if (!state.has(place)) state.set(place, String(unknowns++));
    return state.get(place) ?? '';
  };

  /** Returns whether the line is needed. */
  function step(state: State, line: Line, { writes, firstSource }: Effects, live: number): boolean {
    const { op, args } = line;
    const oldest = (register: string): string =>
      (isLow(register) && holderOf(state, state.get(register), true)) || register;
    for (let i = firstSource; i < args.length; i++)
      if (!'=#'.includes(args[i][0])) args[i] = args[i].replace(REGISTER, oldest);

    const word = op === 'ldr' || op === 'str' ? wordAt(state, args[1]) : undefined;
    if (op.startsWith('st') || op === 'bl') {
      if (word && state.get(word) === valueOf(state, args[0])) return false;
      // The integers in a frame are reached only through sp.
      if (word) state.set(word, valueOf(state, args[0]));
      else if (op !== 'bl' || !args[0].startsWith('float_')) forget(state, (place) => place.startsWith('@.'));
    }
    let value: string | undefined;
    if (op === 'mov' || op === 'movs')
      value =
        args[1][0] === '#' ? `=${args[1].slice(1)}` : args[1] === 'sp' ? undefined : valueOf(state, args[1]);
    if (op === 'ldr') value = args[1][0] === '=' ? args[1] : word && valueOf(state, word);
    if (value !== undefined && state.get(args[0]) === value && !(writes & FLAGS & live)) return false;
    const holder = op === 'ldr' && value !== undefined && holderOf(state, value, false);
    if (holder) Object.assign(line, { op: 'mov', args: [args[0], holder] });

    if (writes) forget(state, (place) => writes & (place.startsWith('@sp') ? SP : bitOf(place)));
    if (value !== undefined) state.set(args[0], value);
    if (state.size > MOST_KNOWN) forget(state, (place) => place[0] === '@' && state.size > MOST_KNOWN / 2);
    return true;
  }

  return lines.filter((line, i) => {
    const { op, args } = line;
    if (op === ':') {
      const others = arriving.get(args[0]);
      arriving.delete(args[0]);
      if (lines[i - 1]?.op === '.loop')
        reached = new Map(base && [[`r${BASE}`, `=${base.label}+${base.offset}`]]);
      else if (others) reached = reached ? meet(reached, others) : others;
      return true;
    }
    if (!reached || op[0] === '.') return true;
    // A jump that is out of reach will cost lr.
    if (isJump(line)) reached.delete('lr');
    if (isJump(line)) arriving.set(args[0], meet(arriving.get(args[0]), reached));
    else if (!step(reached, line, effects[i], liveAfter[i])) return false;
    if (op === 'b' || isReturn(line)) reached = undefined;
    return true;
  });
}

// Tidies a procedure's assembly, where the code generator saw only one statement at a time.
// The bound's directives stay on every path that they were on.
import { parse, type Line } from '../assembler.js';
import { CONDITIONS, conditionOf } from '../encode.js';
import type { Base } from '../variables.js';
import {
  bitOf,
  effectsOf,
  FLAGS,
  isJump,
  isLow,
  liveBefore,
  livenessOf,
  NZ,
  type Effects,
} from './effects.js';
import { reuseRegisters } from './values.js';

/** A conditional branch reaches 256 bytes, which is surely this many lines. */
const NEAR = 100;

const isSilent = ({ op }: Line): boolean => op === ':' || op === '.source';

/** A jump to a jump goes to its end, a jump to the next line goes, and a branch over a jump takes its place. */
function shortenJumps(lines: Line[]): Line[] {
  const labels = new Map(lines.flatMap(({ op, args }, i) => (op === ':' ? [[args[0], i] as const] : [])));
  const nextFrom = (i: number): number => (i < lines.length && isSilent(lines[i]) ? nextFrom(i + 1) : i);
  const placeOf = (jump: Line): number => labels.get(jump.args[0]) ?? NaN;
  const leadsTo = (jump: Line, i: number): boolean => placeOf(jump) >= i && placeOf(jump) < nextFrom(i);
  const dropped = new Set<Line>();
  for (let i = lines.length - 1; i >= 0; i--) {
    const [line, next] = [lines[i], lines[i + 1]];
    if (!isJump(line) || placeOf(line) < i) continue;
    const onward = lines[nextFrom(placeOf(line))];
    if (leadsTo(line, i + 1)) dropped.add(line);
    else if (line.op !== 'b' && next.op === 'b' && !dropped.has(next) && leadsTo(line, i + 2)) {
      Object.assign(line, { op: `b${CONDITIONS[conditionOf(line.op) ^ 1]}`, args: next.args });
      dropped.add(next);
    } else if (
      onward.op === 'b' &&
      !dropped.has(onward) &&
      (line.op === 'b' || Math.abs(placeOf(onward) - i) < NEAR)
    )
      line.args = onward.args;
  }
  return lines.filter((line) => !dropped.has(line));
}

/** One instruction that does the work of two in a row, given what is live after them. */
function combined(first: Line, effects: Effects, second: Line, live: number): Partial<Line> | undefined {
  const [to, ...from] = first.args;
  const [result, operand, count] = second.args;
  const stores = second.op.startsWith('str');
  if (!effects.pure || (result === to ? stores : live & bitOf(to))) return undefined;
  const untied = !(effects.reads & bitOf(to)) || from.length === 2 || first.op.startsWith('ldr');
  if (second.op === 'mov' && operand === to && untied && (first.op === 'mov' || (isLow(result) && isLow(to))))
    return { op: first.op, args: [result, ...from] };
  if (live & FLAGS) return undefined;
  const terms = from.length === 1 ? first.args : from;
  if (
    /^adds?$/.test(first.op) &&
    terms.every(isLow) &&
    /^(ldr|str)/.test(second.op) &&
    operand === `[${to}, #0]`
  )
    return { op: second.op, args: [result, `[${terms.join(', ')}]`] };
  if (first.op === 'lsls' && from[1] === '#16' && second.op === 'asrs' && operand === to && count === '#16')
    return { op: 'sxth', args: [result, from[0]] };
  return undefined;
}

/** An instruction that has been kept, its place among those, and what is live after it. */
interface Kept {
  readonly line: Line;
  readonly at: number;
  readonly live: number;
}

const SIGN_TESTS: Partial<Record<string, string>> = { beq: 'beq', bne: 'bne', blt: 'bmi', bge: 'bpl' };

/** Where `second` compares the result of `first` with 0 for `third`: the branch that needs no comparison. */
function branchOnResult(
  first: Line,
  { pure, writes }: Effects,
  second: Line,
  third: Kept,
): string | undefined {
  const compares = second.op === 'cmp' && second.args[0] === first.args[0] && second.args[1] === '#0';
  return compares && pure && writes & NZ && !(third.live & FLAGS) ? SIGN_TESTS[third.line.op] : undefined;
}

/** Backwards: drops what nothing reads, and joins neighbours. */
function sweep(lines: readonly Line[], liveAfter: Int32Array, effectsIn: (line: Line) => Effects): Line[] {
  const kept: Line[] = [];
  /** The instructions that follow with no label between, nearest last. */
  let following: Kept[] = [];
  let live = 0;
  for (let i = lines.length - 1; i >= 0; i--) {
    let line = lines[i];
    if (isJump(line)) live = liveAfter[i];
    if (line.op === ':' || line.op[0] === '.') {
      if (line.op !== '.source') following = [];
      kept.push(line);
      continue;
    }
    const effects = effectsIn(line);
    if (effects.pure && !(effects.writes & live)) continue;
    const [second, third] = [following.at(-1), following.at(-2)];
    const both = second && combined(line, effects, second.line, second.live);
    const branch = second && third && branchOnResult(line, effects, second.line, third);
    if (second && (both || branch)) {
      if (third && branch) third.line.op = branch;
      line = { ...line, ...both };
      kept.splice(second.at, 1);
      following.pop();
      live = second.live;
    }
    following.push({ line, at: kept.length, live });
    kept.push(line);
    live = liveBefore(both ? effectsIn(line) : effects, live);
  }
  return kept.reverse();
}

/** `source` is one procedure that touches no peripheral. It comes back as it was if an instruction is not known. */
export function tidy(source: string, floatClobbers: number, base?: Base): string {
  let lines = parse(source);
  if (!lines.every((line) => effectsOf(line, floatClobbers))) return source;
  const effectsIn = (line: Line): Effects => effectsOf(line, floatClobbers) as Effects;
  lines = shortenJumps(lines);
  const effects = lines.map(effectsIn);
  lines = reuseRegisters(lines, effects, livenessOf(lines, effects), base);
  lines = sweep(lines, livenessOf(lines, lines.map(effectsIn)), effectsIn);
  return shortenJumps(lines)
    .map(({ op, args }) => (op === ':' ? `${args[0]}:` : `${op} ${args.join(', ')}`))
    .join('\n');
}

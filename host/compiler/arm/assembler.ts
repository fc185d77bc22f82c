// An assembler for GNU unified syntax that places literal pools and lengthens branches by itself.
import { CONDITIONS, conditionOf, encode, instructionBytes } from './encode.js';

/**
 * An instruction, a label (op `:`) or a directive. Six directives emit nothing: `.loop N` says that the next
 * label is jumped back to at most N times, `.wait N` adds N cycles to the bound, `.paid N` and
 * `.remains N` are a budget's notes to it, `.source NAME` names
 * the function that the code after it came from, and `.far 1` says that from there on lr is free for long jumps.
 * `.cases TABLE, A, B` follows a `mov pc` that goes to A or B, and makes a table of those addresses.
 */
export interface Line {
  op: string;
  args: string[];
  address: number;
  /** A `bl` that stands for a `b` out of reach. */
  far?: boolean;
}

export interface Assembly {
  readonly bytes: Uint8Array;
  readonly symbols: Map<string, number>;
  readonly lines: readonly Line[];
}

const line = (op: string, ...args: string[]): Line => ({ op, args, address: 0 });
const OPERAND = /\[[^\]]*\]|\{[^}]*\}|[^,\s][^,]*/g;

export function parse(source: string): Line[] {
  const lines: Line[] = [];
  for (const raw of source.split('\n')) {
    for (const statement of raw.replace(/@.*/, '').split(';')) {
      const [, label, op, operands] = /^\s*(?:([\w.$]+):)?\s*(\S*)(.*)/.exec(statement) ?? [];
      if (label) lines.push(line(':', label));
      if (op) lines.push({ op, args: (operands.match(OPERAND) ?? []).map((arg) => arg.trim()), address: 0 });
    }
  }
  return lines;
}

const isBranch = ({ op }: Line): boolean => op === 'b' || conditionOf(op) >= 0;
export const isReturn = ({ op, args }: Line): boolean =>
  op === 'bx' || (op === 'pop' && args[0].includes('pc'));

function bytesOf({ op, args }: Line, address: number): number {
  if (op === '.word') return 4 * args.length;
  if (op === '.cases') return (-address & 3) + 4 * (args.length - 1);
  if (op === '.space') return Number(args[0]);
  if (op === '.balign') return -address & (Number(args[0]) - 1);
  return op[0] === '.' || op === ':' ? 0 : instructionBytes(op);
}

/** `ldr` reaches 1,020 bytes ahead. Branches are counted at their longest, so that lengthening them is safe. */
function placePools(source: Line[]): Line[] {
  const lines: Line[] = [];
  const pending = new Map<string, string>();
  let distance = 0;
  let count = 0;
  const flush = (jumpOver: boolean): void => {
    if (pending.size === 0) return;
    const after = `.after${count++}`;
    if (jumpOver) lines.push(line('b', after));
    lines.push(line('.balign', '4'));
    for (const [value, label] of pending) lines.push(line(':', label), line('.word', value));
    if (jumpOver) lines.push(line(':', after));
    pending.clear();
    distance = 0;
  };
  for (const item of source) {
    const size = isBranch(item) ? 6 : bytesOf(item, 1);
    if (size > 0 && distance + size + 4 * pending.size > 1000) flush(true);
    if (item.op === 'ldr' && item.args[1][0] === '=') {
      const value = item.args[1].slice(1);
      const label = pending.get(value) ?? `.literal${count++}`;
      pending.set(value, label);
      item.args[1] = label;
    }
    if (item.op !== '.pool' && item.op !== '.ltorg') lines.push(item);
    else flush(false);
    if (pending.size > 0) distance += size;
    if (distance > 400 && (item.op === 'b' || isReturn(item))) flush(false);
  }
  flush(false);
  return lines;
}

function layOut(lines: Line[], origin: number): { symbols: Map<string, number>; end: number } {
  const symbols = new Map<string, number>();
  let address = origin;
  for (const item of lines) {
    item.address = address;
    if (item.op === ':') {
      if (symbols.has(item.args[0])) throw new Error(`The label ${item.args[0]} is defined twice`);
      symbols.set(item.args[0], address);
    } else if (item.op === '.cases') symbols.set(item.args[0], address + (-address & 3));
    address += bytesOf(item, address);
  }
  return { symbols, end: address };
}

/** Bytes. It leaves room for the branches between to grow. */
const SHARED_REACH = 200;

/**
 * A conditional branch out of reach becomes its opposite over a `b`, which those just before it with the same target
 * share, so that a run of guards falls straight through. A `b` becomes `bl`, which costs lr.
 */
function lengthenBranches(lines: Line[], symbols: Map<string, number>): Line[] | undefined {
  const distance = (from: Line, to = from.address): number => to - from.address - 4;
  const within = (offset: number, reach: number): boolean => offset >= -reach && offset < reach;
  const longer = new Map<Line, Line[]>();
  const shared = new Map<string, { label: string; address: number }>();
  for (let i = lines.length - 1; i >= 0; i--) {
    const item = lines[i];
    const [target] = item.args;
    if (conditionOf(item.op) < 0 || within(distance(item, symbols.get(target)), 256)) continue;
    const next = shared.get(target);
    if (next && within(distance(item, next.address), SHARED_REACH)) {
      longer.set(item, [line(item.op, next.label)]);
      continue;
    }
    const [label, near] = [`.far${lines.length}_${i}`, `.near${lines.length}_${i}`];
    const opposite = line(`b${CONDITIONS[conditionOf(item.op) ^ 1]}`, near);
    longer.set(item, [opposite, line(':', label), line('b', target), line(':', near)]);
    shared.set(target, { label, address: item.address });
  }
  let mayUseLink = false;
  for (const item of lines) {
    if (item.op === '.far') mayUseLink = item.args[0] === '1';
    if (item.op === 'b' && mayUseLink && !within(distance(item, symbols.get(item.args[0])), 2048))
      longer.set(item, [{ ...item, op: 'bl', far: true }]);
  }
  return longer.size > 0 ? lines.flatMap((item) => longer.get(item) ?? item) : undefined;
}

/** A sum of numbers and labels. */
function evaluate(expression: string, symbols: Map<string, number>): number {
  const plain = Number(expression[0] === '#' ? expression.slice(1) : expression);
  if (!Number.isNaN(plain)) return plain;
  let sum = 0;
  for (const [, sign, term] of expression.replace('#', '').matchAll(/([+-]?)\s*([^+\-\s]+)/g)) {
    const value = symbols.get(term) ?? Number(term);
    if (Number.isNaN(value)) throw new Error(`"${term}" is not a number or a label`);
    sum += sign === '-' ? -value : value;
  }
  return sum;
}

const SILENT = new Set([':', '.loop', '.far', '.wait', '.paid', '.remains', '.source', '.balign', '.space']);

export function assemble(source: string, origin: number): Assembly {
  let lines = placePools(parse(source));
  let layout = layOut(lines, origin);
  for (let longer; (longer = lengthenBranches(lines, layout.symbols));)
    layout = layOut((lines = longer), origin);

  const { symbols, end } = layout;
  const view = new DataView(new ArrayBuffer(end - origin));
  const value = (expression: string): number => evaluate(expression, symbols);
  for (const { op, args, address } of lines) {
    const at = address - origin;
    try {
      if (op === '.word') args.forEach((arg, i) => view.setUint32(at + 4 * i, value(arg), true));
      else if (op === '.cases')
        args.slice(1).forEach((arg, i) => view.setUint32(value(args[0]) - origin + 4 * i, value(arg), true));
      else if (!SILENT.has(op))
        encode(op, args, address, value).forEach((half, i) => view.setUint16(at + 2 * i, half, true));
    } catch (cause) {
      throw new Error(`Cannot assemble "${op} ${args.join(', ')}": ${(cause as Error).message}`, { cause });
    }
  }
  return { bytes: new Uint8Array(view.buffer), symbols, lines };
}

// Thumb encodings and Cortex-M0+ timings, as in the ARMv6-M manual (A6.7) and the processor's own (3.3).

export const CONDITIONS = 'eq ne cs cc mi pl vs vc hi ls ge lt gt le'.split(' ');

const REGISTERS = new Map<string, number>([
  ...Array.from({ length: 16 }, (_, n): [string, number] => [`r${n}`, n]),
  ['sp', 13],
  ['lr', 14],
  ['pc', 15],
]);
const SP = 13;
const LR = 14;
const PC = 15;

const table = (names: string): Map<string, number> => new Map(names.split(' ').map((name, i) => [name, i]));
const DATA_PROCESSING = table('ands eors lsls lsrs asrs adcs sbcs rors tst rsbs cmp cmn orrs muls bics mvns');
const SHIFTS = table('lsls lsrs asrs');
const INDEXED = table('str strh strb ldrsb ldr ldrh ldrb ldrsh');
const HINTS = table('nop yield wfe wfi sev');
const BARRIERS = table('dsb dmb isb');
const UNARY: Record<string, number> = {
  sxth: 0xb200,
  sxtb: 0xb240,
  uxth: 0xb280,
  uxtb: 0xb2c0,
  rev: 0xba00,
  rev16: 0xba40,
  revsh: 0xbac0,
};
const OFFSET: Record<string, [opcode: number, size: number]> = {
  str: [0x6000, 4],
  ldr: [0x6800, 4],
  strb: [0x7000, 1],
  ldrb: [0x7800, 1],
  strh: [0x8000, 2],
  ldrh: [0x8800, 2],
};
const SPECIAL_REGISTERS: Record<string, number> = {
  apsr: 0,
  xpsr: 3,
  ipsr: 5,
  msp: 8,
  psp: 9,
  primask: 16,
  control: 20,
};

/** The condition code of a conditional branch's mnemonic, or -1. */
export function conditionOf(op: string): number {
  if (op.length !== 3 || op[0] !== 'b') return -1;
  return CONDITIONS.indexOf(op === 'bhs' ? 'cs' : op === 'blo' ? 'cc' : op.slice(1));
}

export function instructionBytes(op: string): 2 | 4 {
  return op === 'bl' || op === 'mrs' || op === 'msr' || BARRIERS.has(op) ? 4 : 2;
}

/** Cycles from zero-wait-state memory. A conditional branch takes one more when it is taken. */
export function cyclesOf(op: string, args: readonly string[]): number {
  if (INDEXED.has(op)) return 2;
  if (/^(ldm|stm|push|pop)/.test(op)) {
    const list = registerList(args[args.length - 1]);
    return 1 + list.length + (list.includes(PC) ? 2 : 0);
  }
  if (instructionBytes(op) === 4) return 3;
  return ['b', 'bx', 'blx', 'wfe', 'wfi'].includes(op) || args[0] === 'pc' ? 2 : 1;
}

function register(text: string | undefined): number {
  const number = REGISTERS.get(text ?? '');
  if (number === undefined) throw new Error(`"${text}" is not a register`);
  return number;
}

function low(text: string | undefined): number {
  const number = register(text);
  if (number > 7) throw new Error(`${text} is not one of r0 to r7`);
  return number;
}

export function registerList(text: string): number[] {
  return text
    .slice(1, -1)
    .split(',')
    .flatMap((part) => {
      const [first, last = first] = part.split('-').map((name) => register(name.trim()));
      return Array.from({ length: last - first + 1 }, (_, i) => first + i);
    });
}

/** The bits of a register list, in which only `extra` may be a high register. */
function listBits(text: string, extra = -1): number {
  return registerList(text).reduce((bits, number) => {
    if (number > 7 && number !== extra) throw new Error(`r${number} cannot be in this list`);
    return bits | (1 << Math.min(number, 8));
  }, 0);
}

/** `value` as a field of `bits` bits that counts in units of `scale`. Never masks an operand that does not fit. */
function field(value: number, bits: number, scale = 1, signed = false): number {
  const units = value / scale;
  const lowest = signed ? -(2 ** (bits - 1)) : 0;
  if (!Number.isInteger(units) || units < lowest || units >= lowest + 2 ** bits) {
    throw new Error(`${value} does not fit ${bits} bits in steps of ${scale}`);
  }
  return units & (2 ** bits - 1);
}

function same(a: string, b: string): void {
  if (register(a) !== register(b)) throw new Error(`${a} and ${b} must be the same register`);
}

type Evaluate = (expression: string) => number;
const isImmediate = (text: string | undefined): boolean => text?.[0] === '#';

function encodeMemory(
  op: string,
  [rt, place]: readonly string[],
  address: number,
  evaluate: Evaluate,
): number {
  if (place[0] !== '[') {
    if (op !== 'ldr') throw new Error('only ldr reads a literal');
    return 0x4800 | (low(rt) << 8) | field(evaluate(place) - (address + 4 - (address % 4)), 8, 4);
  }
  const [base, offset = '#0'] = place.slice(1, -1).split(/\s*,\s*/);
  if (!isImmediate(offset))
    return 0x5000 | ((INDEXED.get(op) ?? 0) << 9) | (low(offset) << 6) | (low(base) << 3) | low(rt);
  if (!(op in OFFSET)) throw new Error(`${op} takes a register offset`);
  const [opcode, size] = OFFSET[op];
  if (size === 4 && register(base) === SP)
    return (opcode + 0x3000) | (low(rt) << 8) | field(evaluate(offset), 8, 4);
  if (op === 'ldr' && register(base) === PC) return 0x4800 | (low(rt) << 8) | field(evaluate(offset), 8, 4);
  return opcode | (field(evaluate(offset), 5, size) << 6) | (low(base) << 3) | low(rt);
}

function encodeAddSubtract(op: string, args: readonly string[], evaluate: Evaluate): number {
  const [rd, rn, last] = args.length === 3 ? args : [args[0], args[0], args[1]];
  const minus = op.startsWith('sub') ? 1 : 0;
  if (op.endsWith('s')) {
    if (!isImmediate(last)) return 0x1800 | (minus << 9) | (low(last) << 6) | (low(rn) << 3) | low(rd);
    if (rd === rn) return 0x3000 | (minus << 11) | (low(rd) << 8) | field(evaluate(last), 8);
    return 0x1c00 | (minus << 9) | (field(evaluate(last), 3) << 6) | (low(rn) << 3) | low(rd);
  }
  if (isImmediate(last)) {
    same(rn, 'sp');
    if (register(rd) === SP) return 0xb000 | (minus << 7) | field(evaluate(last), 7, 4);
    if (!minus) return 0xa800 | (low(rd) << 8) | field(evaluate(last), 8, 4);
  }
  if (minus) throw new Error('sub without flags only moves sp');
  same(rd, rn);
  return anyRegisters(0x4400, rd, last);
}

function anyRegisters(opcode: number, rd: string, rm: string): number {
  return opcode | ((register(rd) & 8) << 4) | (register(rm) << 3) | (register(rd) & 7);
}

function encodeDataProcessing(op: string, args: readonly string[], evaluate: Evaluate): number {
  const last = args[args.length - 1];
  const shift = SHIFTS.get(op);
  if (shift !== undefined && isImmediate(last)) {
    const amount = evaluate(last);
    if (shift > 0 && amount === 0) throw new Error('a right shift is by 1 to 32');
    const bits = shift > 0 && amount === 32 ? 0 : field(amount, 5);
    return (shift << 11) | (bits << 6) | (low(args[args.length - 2]) << 3) | low(args[0]);
  }
  if (op === 'cmp' && isImmediate(last)) return 0x2800 | (low(args[0]) << 8) | field(evaluate(last), 8);
  if (op === 'cmp' && Math.max(register(args[0]), register(last)) > 7)
    return anyRegisters(0x4500, args[0], last);
  let rm = last;
  if (op === 'rsbs') {
    field(evaluate(last), 0);
    rm = args[1];
  } else if (args.length === 3 && op === 'muls' && args[0] === last) rm = args[1];
  else if (args.length === 3) same(args[0], args[1]);
  return 0x4000 | ((DATA_PROCESSING.get(op) ?? 0) << 6) | (low(rm) << 3) | low(args[0]);
}

function specialRegister(name: string): number {
  const number = SPECIAL_REGISTERS[name.toLowerCase()];
  if (number === undefined) throw new Error(`"${name}" is not a special register`);
  return number;
}

/** The halfwords of one instruction at `address`. */
export function encode(op: string, args: readonly string[], address: number, evaluate: Evaluate): number[] {
  const [a, b] = args;
  if (DATA_PROCESSING.has(op)) return [encodeDataProcessing(op, args, evaluate)];
  if (INDEXED.has(op)) return [encodeMemory(op, args, address, evaluate)];
  switch (op) {
    case 'add':
    case 'adds':
    case 'sub':
    case 'subs':
      return [encodeAddSubtract(op, args, evaluate)];
    case 'mov':
      return [anyRegisters(0x4600, a, b)];
    case 'movs':
      return [isImmediate(b) ? 0x2000 | (low(a) << 8) | field(evaluate(b), 8) : (low(b) << 3) | low(a)];
    case 'negs':
      return [encodeDataProcessing('rsbs', [a, b, '#0'], evaluate)];
    case 'adr':
      return [0xa000 | (low(a) << 8) | field(evaluate(b) - (address + 4 - (address % 4)), 8, 4)];
    case 'ldm':
    case 'ldmia':
    case 'stm':
    case 'stmia': {
      const base = low(a.replace('!', ''));
      const loadsBase = op[0] === 'l' && (listBits(b) >> base) & 1;
      if (a.endsWith('!') === Boolean(loadsBase))
        throw new Error('the base is written back unless it is loaded');
      return [(op[0] === 'l' ? 0xc800 : 0xc000) | (base << 8) | listBits(b)];
    }
    case 'push':
      return [0xb400 | listBits(a, LR)];
    case 'pop':
      return [0xbc00 | listBits(a, PC)];
    case 'b':
      return [0xe000 | field(evaluate(a) - address - 4, 11, 2, true)];
    case 'bl': {
      const offset = field(evaluate(a) - address - 4, 24, 2, true);
      const sign = offset >> 23;
      const j = (bit: number): number => ((offset >> bit) ^ sign ^ 1) & 1;
      return [
        0xf000 | (sign << 10) | ((offset >> 11) & 0x3ff),
        0xd000 | (j(22) << 13) | (j(21) << 11) | (offset & 0x7ff),
      ];
    }
    case 'bx':
    case 'blx':
      return [(op === 'bx' ? 0x4700 : 0x4780) | (register(a) << 3)];
    case 'bkpt':
    case 'svc':
    case 'udf':
      return [{ bkpt: 0xbe00, svc: 0xdf00, udf: 0xde00 }[op] | field(a ? evaluate(a) : 0, 8)];
    case 'cpsie':
    case 'cpsid':
      return [op === 'cpsie' ? 0xb662 : 0xb672];
    case 'mrs':
      return [0xf3ef, 0x8000 | (register(a) << 8) | specialRegister(b)];
    case 'msr':
      return [0xf380 | register(b), 0x8800 | specialRegister(a)];
  }
  if (conditionOf(op) >= 0)
    return [0xd000 | (conditionOf(op) << 8) | field(evaluate(a) - address - 4, 8, 2, true)];
  if (op in UNARY) return [UNARY[op] | (low(b) << 3) | low(a)];
  const hint = HINTS.get(op);
  if (hint !== undefined) return [0xbf00 | (hint << 4)];
  const barrier = BARRIERS.get(op);
  if (barrier !== undefined) return [0xf3bf, 0x8f4f | (barrier << 4)];
  throw new Error(`"${op}" is not an ARMv6-M instruction`);
}

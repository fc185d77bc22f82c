// Instructions for arithmetic and comparisons.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { Temp, type Condition, type Operand, type Operation, type StatementOf } from '../ir.js';
import { NO_FLOATS, type Machine } from './machine.js';
import { floatInAccumulator, isComparedInline, isOrdinary } from './operands.js';

type Compute = StatementOf<'compute'>;

const TWO_OPERAND: Partial<Record<Operation, string>> = {
  '*': 'muls',
  imul: 'muls',
  '&': 'ands',
  '|': 'orrs',
  '^': 'eors',
};
const SHIFTS: Partial<Record<Operation, string>> = { '<<': 'lsls', '>>': 'asrs', '>>>': 'lsrs' };

const isByte = (operand: Operand): boolean => typeof operand === 'number' && operand >= 0 && operand < 256;

/** What a sum adds to `register`, if one of its operands is there. */
function addendTo(m: Machine, register: string, { operation, a, b }: Compute): Operand | undefined {
  if (operation !== '+') return undefined;
  return m.home(a) === register ? b : m.home(b) === register ? a : undefined;
}

function addOrSubtract(m: Machine, d: string, statement: Compute): void {
  const { operation, a, b } = statement;
  if (typeof b === 'number' && Math.abs(b) <= 2 * 255) {
    const op = b < 0 === (operation === '-') ? 'adds' : 'subs';
    if (Math.abs(b) < 8) return m.emit(`${op} ${d}, ${m.low(a, 'r2')}, #${Math.abs(b)}`);
    m.loadInto(d, a);
    if (Math.abs(b) > 255) m.emit(`${op} ${d}, #${Math.abs(b) - 255}`);
    return m.emit(`${op} ${d}, #${Math.min(Math.abs(b), 255)}`);
  }
  const addend = addendTo(m, d, statement);
  if (addend !== undefined && m.home(addend)) return m.emit(`add ${d}, ${m.home(addend)}`);
  m.emit(`${operation === '+' ? 'adds' : 'subs'} ${d}, ${m.low(a, 'r2')}, ${m.low(b, 'r3')}`);
}

/** Puts one operand of a symmetric operation in `d`, and returns a low register with the other. */
function symmetric(m: Machine, d: string, a: Operand, b: Operand): string {
  const [first, second] = m.home(b) === d ? [b, a] : [a, b];
  const other = m.low(second, 'r3');
  m.loadInto(d, first);
  return other;
}

function integerInto(m: Machine, d: string, statement: Compute): void {
  const { operation, a, b } = statement;
  const skip = `.skip${m.lines.length}`;
  const shift = SHIFTS[operation];
  if (operation === '+' || operation === '-') addOrSubtract(m, d, statement);
  else if (operation === 'neg') m.emit(`negs ${d}, ${m.low(a, 'r2')}`);
  else if (operation === 'abs')
    m.emit(`adds ${d}, ${m.low(a, 'r2')}, #0; bpl ${skip}; negs ${d}, ${d}; ${skip}:`);
  else if (operation === 'saturate') {
    m.loadInto(d, a);
    m.emit(`asrs r3, ${d}, #${b}; adds r3, #1; cmp r3, #1; bls ${skip}`);
    m.emit(`asrs r3, ${d}, #31; movs ${d}, #1; orrs ${d}, r3; lsls ${d}, ${d}, #${b}; ${skip}:`);
  } else if (operation === 'min' || operation === 'max') {
    if (isByte(b)) m.loadInto(d, a);
    const [move, other] = isByte(b) ? ['movs', `#${b}`] : ['mov', symmetric(m, d, a, b)];
    m.emit(
      `cmp ${d}, ${other}; ${operation === 'min' ? 'ble' : 'bge'} ${skip}; ${move} ${d}, ${other}; ${skip}:`,
    );
  } else if (shift && typeof b === 'number')
    m.emit(`${b & 31 ? shift : 'lsls'} ${d}, ${m.low(a, 'r2')}, #${b & 31}`);
  else if (shift) {
    if (m.home(b) === d) m.copy('r3', d);
    const count = m.home(b) === d ? 'r3' : m.low(b, 'r3');
    m.loadInto(d, a);
    m.emit(`${shift} ${d}, ${count}`);
  } else if (operation === '*' && typeof b === 'number' && b >= 1 && Number.isInteger(Math.log2(b))) {
    m.emit(`lsls ${d}, ${m.low(a, 'r2')}, #${Math.log2(b)}`);
  } else if (operation === '&' && (b === 0xff || b === 0xffff))
    m.emit(`${b === 0xff ? 'uxtb' : 'uxth'} ${d}, ${m.low(a, 'r2')}`);
  else if (operation === '&' && typeof b === 'number' && b > 0 && (b & (b + 1)) === 0)
    m.emit(`lsls ${d}, ${m.low(a, 'r2')}, #${Math.clz32(b)}; lsrs ${d}, ${d}, #${Math.clz32(b)}`);
  else m.emit(`${TWO_OPERAND[operation]} ${d}, ${symmetric(m, d, a, b)}`);
}

export function emitInteger(m: Machine, statement: Compute): void {
  const { to, a } = statement;
  const home = m.home(to);
  // A high register can be added to where it is.
  const addend = home && !m.lowHome(to) ? addendTo(m, home, statement) : undefined;
  if (addend !== undefined) return m.emit(`add ${home}, ${m.home(addend) ?? m.low(addend, 'r2')}`);
  const d = m.workplace(to, a);
  integerInto(m, d, statement);
  m.save(to, d);
}

/** The routine for each operation, and the one to use when the second operand is in the accumulator. */
const BINARY: Partial<Record<Operation, [string, string]>> = {
  '+': ['float_add', 'float_add'],
  '-': ['float_subtract', 'float_subtract_from'],
  '*': ['float_multiply', 'float_multiply'],
  '/': ['float_divide', 'float_divide_into'],
  min: ['float_min', 'float_min'],
  max: ['float_max', 'float_max'],
};
const OF_FLOAT: Partial<Record<Operation, string>> = {
  neg: 'float_negate',
  abs: 'float_abs',
  sqrt: 'float_sqrt',
  inverseSqrt: 'float_inverse_sqrt',
  floor: 'float_floor',
  exponent: 'float_exponent',
  scale: 'float_scale',
  toInt: 'float_to_int',
  toFixed: 'float_to_fixed',
  toBits: 'float_to_bits',
};
const OF_INTEGER: Partial<Record<Operation, string>> = {
  toFloat: 'float_from_int',
  toScaledFloat: 'float_from_int',
  unsignedToFloat: 'float_from_unsigned',
  fromBits: 'float_from_bits',
  '%': 'int_remainder',
};

export function emitThroughAccumulator(m: Machine, statement: Compute): void {
  const { operation, to, a, b } = statement;
  const factors = m.selection.factors.get(statement);
  const binary = BINARY[operation];
  if (factors) {
    m.loadFloat(a);
    m.callWith(`float_multiply_${operation === '+' ? 'add' : 'subtract'}`, ...factors);
  } else if (operation === '/' && a === 1) {
    m.loadFloat(b);
    m.emit('bl float_reciprocal');
  } else if (binary) {
    const reversed = m.holds(b) && !m.holds(a);
    m.loadFloat(reversed ? b : a);
    m.callWith(binary[Number(reversed)], reversed ? a : b);
  } else if (operation in OF_FLOAT) {
    m.loadFloat(a);
    if (operation === 'toFixed') m.loadInto('r2', 31 - FRACTION_BITS - Number(b));
    if (operation === 'scale') m.loadInto('r2', b);
    const routine = OF_FLOAT[operation] ?? '';
    m.emit(m.data.floats.inline[routine]?.replaceAll('$', `.skip${m.lines.length}`) ?? `bl ${routine}`);
  } else {
    m.loadInto('r0', a);
    if (operation === 'toFloat' || operation === '%')
      m.loadInto('r1', operation === '%' ? b : 31 - Number(b));
    if (operation === 'toScaledFloat') m.emit(`movs r1, #31; adds r1, ${m.low(b, 'r2')}`);
    m.emit(`bl ${OF_INTEGER[operation]}`);
  }
  m.accumulator = NO_FLOATS;
  if (to.type === 'float') return m.saveFloat(to);
  m.save(to, 'r0');
}

const CODES = {
  int: { '<': ['lt', 'ge'], '<=': ['le', 'gt'], '==': ['eq', 'ne'] },
  uint: { '<': ['cc', 'cs'], '<=': ['ls', 'hi'], '==': ['eq', 'ne'] },
};

const REVERSED: Record<string, string> = { lt: 'gt', gt: 'lt', le: 'ge', ge: 'le' };

function branchOnConstant(
  m: Machine,
  { relation, negated, a, b }: Condition,
  when: boolean,
  label: string,
): void {
  const [at, reversed] = [`.compare${m.lines.length}`, !isOrdinary(b)];
  const constant = Number(reversed ? a : b);
  const target = (holds: boolean): string => ((holds !== negated) === when ? label : `${at}_end`);
  const smaller = target(relation !== '==' && constant > 0 !== reversed);
  const code = CODES.int[relation][Number(when === negated)];
  m.emit(m.data.floats.compareWith?.(constant, at, smaller, target(false)) ?? '');
  m.emit(`b${(reversed && REVERSED[code]) || code} ${label}; ${at}_end:`);
}

/** Jumps to `label` if the condition's value is `when`. */
export function emitBranch(m: Machine, condition: Condition, when: boolean, label: string): void {
  const { relation, type, negated, a, b } = condition;
  if (type === 'float') {
    m.loadFloat(floatInAccumulator(condition, m.data.floats));
    if (isComparedInline(condition, m.data.floats)) return branchOnConstant(m, condition, when, label);
    if (a === 0 || b === 0) m.emit(a === 0 ? 'bl float_zero_compare' : 'bl float_compare_zero');
    else m.callWith('float_compare', b);
    m.emit('cmp r0, #0');
    m.accumulator = NO_FLOATS;
  } else if (isByte(a) && b instanceof Temp) {
    // a < b is not b <= a.
    const swapped = relation === '==' ? relation : relation === '<' ? '<=' : '<';
    return emitBranch(
      m,
      { relation: swapped, type, negated: negated !== (relation !== '=='), a: b, b: a },
      when,
      label,
    );
  } else if (isByte(b)) m.emit(`cmp ${m.low(a, 'r2')}, #${b}`);
  else m.emit(`cmp ${m.home(a) ?? m.low(a, 'r2')}, ${m.home(b) ?? m.low(b, 'r3')}`);
  m.emit(`b${CODES[type === 'uint' ? type : 'int'][relation][Number(when === negated)]} ${label}`);
}

// Evaluates an expression as far as it is known, and emits the rest.
import type {
  AssignmentExpression,
  BinaryExpression,
  BinaryOperator,
  CallExpression,
  Expression,
  LogicalOperator,
  MemberExpression,
  Node,
  Pattern,
  Super,
  UnaryExpression,
} from 'acorn';
import {
  descriptorOf,
  isList,
  readMember,
  readVariable,
  settled,
  writeMember,
  writeVariable,
} from './access.js';
import { negate, not } from './arithmetic.js';
import { call } from './calls.js';
import { siteIn, type Context, type Join } from './context.js';
import { Fault } from './fault.js';
import type { Callable } from './reflect.js';
import { namesIn } from './syntax.js';
import {
  Dynamic,
  INT_MAX,
  isInteger,
  isNullish,
  isNumeric,
  shapeOf,
  Tag,
  Variant,
  wideOf,
  type Value,
} from './values.js';
import {
  byType,
  given,
  hasTag,
  isEquality,
  isMissing,
  numberOf,
  operate,
  toNumber,
  truthOf,
} from './variants.js';
import { rangeOf } from './wide.js';

const ALLOCATES: Record<string, string> = {
  NewExpression: '"new"',
  ArrayExpression: 'an array literal',
  ObjectExpression: 'an object literal',
  ArrowFunctionExpression: 'a function made here',
  FunctionExpression: 'a function made here',
  FunctionDeclaration: 'a function made here',
  TemplateLiteral: 'a template string',
  SpreadElement: 'spreading',
  RestElement: 'a rest element',
};

export function unsupported(node: Node): Fault {
  const what = ALLOCATES[node.type];
  if (what) return new Fault(`${what} would allocate on every step: make it once, outside this function`);
  const name = node.type.replace(/\B[A-Z]/g, ' $&').toLowerCase();
  return new Fault(`this ${name} is outside the subset that the compiler takes`);
}

/** Thrown to abandon an expression after a call that never returns. */
export const NEVER_RETURNS = Symbol('never returns');

/** The value of the rest of an optional chain, once a `?.` in it has met nothing. */
const SKIPPED = Symbol('skipped');
const skips = (value: Value, optional: boolean): boolean =>
  value === SKIPPED || (optional && isNullish(value));

export function reporter(cx: Context, node: Node): (fault: Fault) => void {
  return (fault) => cx.faults.push(Object.assign(fault, { at: fault.at ?? siteIn(cx.frame, node) }));
}

/** An expression's value. One that is only `passed` on, or dropped, may be an object that depends on the path. */
export function evaluate(cx: Context, node: Expression, use: 'used' | 'passed' = 'used'): Value {
  const { frame } = cx;
  try {
    const value = cx.at(siteIn(frame, node), () => evaluateKind(cx, node));
    return use === 'used' ? settled(value) : value;
  } catch (thrown) {
    if (thrown instanceof Fault) thrown.at ??= siteIn(frame, node);
    throw thrown;
  }
}

/** Notes that the code asks whether a value is undefined. If it is an element, the next pass checks its index. */
function probed({ job }: Context, value: Value): Value {
  const node = value instanceof Dynamic && job.elements.get(value);
  if (node && !job.checked.has(node)) {
    job.checked.add(node);
    job.memory.changed = true;
  }
  return value;
}

function evaluateKind(cx: Context, node: Expression): Value {
  switch (node.type) {
    case 'Literal':
      return node.value;
    case 'Identifier':
      return readVariable(cx, node.name);
    case 'ThisExpression':
      if (cx.frame.self === undefined)
        throw new Fault('a captured "this" cannot be compiled: copy it to a constant first');
      return cx.frame.self;
    case 'MemberExpression':
      return member(cx, node, objectOf(cx, node.object));
    case 'ChainExpression': {
      const value = evaluate(cx, node.expression, 'passed');
      return value === SKIPPED ? undefined : value;
    }
    case 'CallExpression':
      return evaluateCall(cx, node);
    case 'UnaryExpression':
      return unary(cx, node);
    case 'BinaryExpression':
      return evaluateBinary(cx, node);
    case 'LogicalExpression':
      return logical(cx, node.operator, evaluate(cx, node.left), () => evaluate(cx, node.right, 'passed'));
    case 'ConditionalExpression': {
      const [then, otherwise] = [node.consequent, node.alternate].map(
        (arm) => () => evaluate(cx, arm, 'passed'),
      );
      return decide(cx, node.test, then, otherwise);
    }
    case 'AssignmentExpression':
      return assignment(cx, node);
    case 'UpdateExpression': {
      const { read, write } = reference(cx, node.argument);
      const old = toNumber(cx, read());
      const before = old instanceof Dynamic ? old : Number(old);
      const after = write(operate(cx, '+', before, node.operator === '++' ? 1 : -1));
      return node.prefix ? after : before;
    }
    case 'SequenceExpression':
      return node.expressions.map((part) => evaluate(cx, part, 'passed')).at(-1);
    default:
      throw unsupported(node);
  }
}

function objectOf(cx: Context, node: Expression | Super): Value {
  return node.type === 'Super' ? cx.frame.self : evaluate(cx, node);
}

function keyOf(cx: Context, { computed, property }: MemberExpression): Value {
  if (property.type === 'PrivateIdentifier')
    throw new Fault('a #private field cannot be compiled: use "private"');
  return !computed && property.type === 'Identifier' ? property.name : evaluate(cx, property);
}

function readAt(cx: Context, node: Node, object: Value, key: Value): Value {
  cx.frame.calling = node;
  const read = (): Value => readMember(cx, object, key, reporter(cx, node));
  if (!isList(object) || !(key instanceof Dynamic)) return read();
  if (!cx.job.checked.has(node)) {
    const element = read();
    if (element instanceof Dynamic) cx.job.elements.set(element, node);
    return element;
  }
  const tests = [
    () => operate(cx, '>=', key, 0),
    () => operate(cx, '<', key, object.length),
    () => isInteger(key) || operate(cx, '===', operate(cx, '|', key, 0), key),
  ];
  const from = (i: number): Value =>
    i < tests.length
      ? cx.branch(
          tests[i](),
          () => from(i + 1),
          () => undefined,
        )
      : read();
  return from(0);
}

function member(cx: Context, node: MemberExpression, object: Value): Value {
  if (skips(object, node.optional)) return SKIPPED;
  if (node.object.type !== 'Super') return readAt(cx, node, object, keyOf(cx, node));
  let home = object as object;
  while (Object.getOwnPropertyDescriptor(home, cx.frame.fn.name)?.value !== cx.frame.fn)
    home = Object.getPrototypeOf(home);
  return descriptorOf(Object.getPrototypeOf(home), keyOf(cx, node) as PropertyKey)?.value;
}

function evaluateCall(cx: Context, node: CallExpression): Value {
  const { callee, arguments: list, optional } = node;
  const self = callee.type === 'MemberExpression' ? objectOf(cx, callee.object) : undefined;
  const fn = callee.type === 'MemberExpression' ? member(cx, callee, self) : objectOf(cx, callee);
  if (skips(fn, optional)) return SKIPPED;
  if (typeof fn !== 'function') throw new Fault('this is not a function');
  const args = list.map((argument) => evaluate(cx, argument as Expression));
  cx.frame.calling = node;
  return call(cx, fn as Callable, self, args);
}

const typeOf = (value: Value): string =>
  value instanceof Dynamic ? (value.kind === 'bool' ? 'boolean' : 'number') : typeof value;

function unary(cx: Context, node: UnaryExpression): Value {
  const value = evaluate(cx, node.argument, node.operator === 'void' ? 'passed' : 'used');
  switch (node.operator) {
    case '!':
      return not(cx, truthOf(cx, value));
    case '-': {
      const number = numberOf(cx, value);
      return number instanceof Dynamic ? negate(cx, number) : -Number(number);
    }
    case '+':
      return operate(cx, '*', value, 1);
    case '~':
      return operate(cx, '^', value, -1);
    case 'void':
      return undefined;
    case 'typeof':
      return byType(cx, probed(cx, value), typeOf);
    default:
      throw unsupported(node);
  }
}

const TAG_NAMED: Partial<Record<string, Tag>> = { ...Tag, null: undefined, object: Tag.null };

/** `typeof x === 'name'`, for which the type need not be known until run time. */
function compareType(cx: Context, { operator, left, right }: BinaryExpression): Value {
  const [subject, name] = left.type === 'Literal' ? [right, left] : [left, right];
  const applies =
    subject.type === 'UnaryExpression' && subject.operator === 'typeof' && name.type === 'Literal';
  if (!applies || !isEquality(operator)) return undefined;
  const value = probed(cx, evaluate(cx, subject.argument));
  const tag = TAG_NAMED[String(name.value)];
  const equal =
    value instanceof Variant ? tag !== undefined && hasTag(cx, value, tag) : typeOf(value) === name.value;
  return operator.startsWith('!') ? not(cx, equal) : equal;
}

function evaluateBinary(cx: Context, node: BinaryExpression): Value {
  const ofType = compareType(cx, node);
  if (ofType !== undefined) return ofType;
  const { operator, left, right } = node;
  const [a, b] = [evaluate(cx, left as Expression), evaluate(cx, right)];
  if (isEquality(operator) && (isNullish(a) || isNullish(b))) probed(cx, a ?? b);
  // A zero in the data drops the product. A written `x * 0` stays: it is how one finds NaN and infinity.
  const zeroInData = (a === 0 && left.type !== 'Literal') || (b === 0 && right.type !== 'Literal');
  if (operator === '*' && zeroInData && (a instanceof Dynamic || b instanceof Dynamic)) return 0;
  return operate(cx, operator, a, b);
}

/** `otherwise()` if `missing`, and else the value, which is then known to be there. */
function orElse(cx: Context, value: Value, missing: Value, otherwise: () => Value): Value {
  return cx.branch(missing, otherwise, () => given(cx, value, missing, false));
}

function logical(cx: Context, operator: LogicalOperator, left: Value, right: () => Value): Value {
  if (operator === '??') return orElse(cx, left, isMissing(cx, probed(cx, left)), right);
  const decided = (): Value =>
    left instanceof Dynamic && left.kind === 'bool'
      ? operator === '||'
      : given(cx, left, left, operator === '||');
  return operator === '&&' ? cx.branch(left, right, decided) : cx.branch(left, decided, right);
}

const OPPOSITE: Record<string, string> = { '<': '>=', '<=': '>', '>': '<=', '>=': '<' };

/** Narrows the range of an integer variable on a path where `variable operator other` holds. */
function narrow(cx: Context, node: Node, value: Value, operator: string, other: Value): void {
  const index =
    'name' in node && node.type === 'Identifier' ? cx.frame.names.lastIndexOf(String(node.name)) : -1;
  if (!(value instanceof Dynamic) || cx.frame.values[index] !== value || value.kind !== 'int') return;
  if (!isNumeric(other) || !isInteger(shapeOf(other))) return;
  const { lo, hi } = rangeOf(other);
  if (Math.max(value.hi, hi) > INT_MAX) return;
  const strict = operator.length === 1 ? 1 : 0;
  const range =
    operator[0] === '<' ? { hi: Math.min(value.hi, hi - strict) } : { lo: Math.max(value.lo, lo + strict) };
  cx.frame.values[index] = new Dynamic(value.temp, { ...value, ...range }, value.derivation);
}

/** Jumps to `yes` or to `no`, so that each part of a test knows what the parts before it found. */
function route(cx: Context, test: Expression, yes: Join, no: Join): void {
  if (test.type === 'UnaryExpression' && test.operator === '!') return route(cx, test.argument, no, yes);
  if (test.type !== 'LogicalExpression' || test.operator === '??')
    return void decide(
      cx,
      test,
      () => cx.jump(yes),
      () => cx.jump(no),
    );
  const next = cx.newJoin();
  cx.block(next, () =>
    test.operator === '&&' ? route(cx, test.left, next, no) : route(cx, test.left, yes, next),
  );
  if (cx.live()) route(cx, test.right, yes, no);
}

/** Whether it is made with `!`, `&&` or `||`, and may tell that a variable is not undefined. */
function needsRouting({ frame }: Context, test: Expression): boolean {
  const compound = 'operator' in test && ['!', '&&', '||'].includes(test.operator);
  const isVariant = (name: string): boolean => {
    const value = frame.values[frame.names.lastIndexOf(name)];
    return value instanceof Variant && value.mayBeMissing;
  };
  return compound && [...namesIn(test)].some(isVariant);
}

/** Branches on a test, and tells each arm what the test implies about its variables. */
export function decide(cx: Context, test: Expression, then: () => Value, otherwise: () => Value): Value {
  if (needsRouting(cx, test)) {
    const [yes, no, end] = [cx.newJoin(), cx.newJoin(), cx.newJoin()];
    const arm = (join: Join, before: () => void, run: () => Value): void => {
      cx.block(join, before);
      if (cx.live()) cx.jump(end, run());
    };
    return cx.block(end, () => arm(no, () => arm(yes, () => route(cx, test, yes, no), then), otherwise));
  }
  if (test.type !== 'BinaryExpression' || !(test.operator in OPPOSITE))
    return cx.branch(evaluate(cx, test), then, otherwise);
  const [a, b] = [evaluate(cx, test.left as Expression), evaluate(cx, test.right)];
  const knowing = (operator: string, arm: () => Value) => (): Value => {
    narrow(cx, test.left, a, operator, b);
    narrow(
      cx,
      test.right,
      b,
      operator.replace(/[<>]/, (sign) => (sign === '<' ? '>' : '<')),
      a,
    );
    return arm();
  };
  const holds = operate(cx, test.operator, a, b);
  // A test that fails on NaN says nothing of its other side.
  const ordered = [a, b].every((side) => !isNumeric(side) || wideOf(side)?.valid === undefined);
  return cx.branch(
    holds,
    knowing(test.operator, then),
    ordered ? knowing(OPPOSITE[test.operator], otherwise) : otherwise,
  );
}

interface Reference {
  read(): Value;
  write(value: Value): Value;
}

function reference(cx: Context, node: Expression | Pattern): Reference {
  if (node.type === 'Identifier') {
    return {
      read: () => readVariable(cx, node.name),
      write: (value) => (writeVariable(cx, node.name, value), value),
    };
  }
  if (node.type !== 'MemberExpression') throw unsupported(node);
  const [object, key, report] = [objectOf(cx, node.object), keyOf(cx, node), reporter(cx, node)];
  return {
    read: () => settled(readAt(cx, node, object, key)),
    write: (value) => ((cx.frame.calling = node), writeMember(cx, object, key, value, report), value),
  };
}

function assignment(cx: Context, { left, operator, right }: AssignmentExpression): Value {
  const { read, write } = reference(cx, left);
  const base = operator.slice(0, -1);
  if (base === '') return write(evaluate(cx, right));
  if (base === '&&' || base === '||' || base === '??')
    return logical(cx, base, read(), () => write(evaluate(cx, right)));
  return write(operate(cx, base as BinaryOperator, read(), evaluate(cx, right)));
}

/** Declares the variables of a pattern. */
export function bind(cx: Context, pattern: Pattern, value: Value): void {
  const part = (key: Value): Value => readAt(cx, pattern, settled(value), key);
  switch (pattern.type) {
    case 'Identifier':
      return cx.declare(pattern.name, value);
    case 'AssignmentPattern': {
      const missing = operate(cx, '===', probed(cx, settled(value)), undefined);
      return bind(
        cx,
        pattern.left,
        orElse(cx, value, missing, () => evaluate(cx, pattern.right)),
      );
    }
    case 'ArrayPattern':
      return pattern.elements.forEach((element, i) => element && bind(cx, element, part(i)));
    case 'ObjectPattern':
      return pattern.properties.forEach((property) => {
        if (property.type === 'RestElement') throw unsupported(property);
        const { key, computed } = property;
        bind(cx, property.value, part(!computed && key.type === 'Identifier' ? key.name : evaluate(cx, key)));
      });
    default:
      throw unsupported(pattern);
  }
}

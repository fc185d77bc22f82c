// Operations as C expressions with no undefined behaviour: whatever may wrap is computed unsigned.
// No expression relies on the width of `int`.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import type { Condition, StatementOf } from '../ir.js';
import { mathName } from './helpers.js';
import { integerLiteral, realLiteral, type Real } from './literals.js';

/** `bits` is an integer that is printed as the float32 with those bits. */
type Form = 'signed' | 'unsigned' | 'bits' | 'real';

export interface Printed {
  readonly form: Form;
  readonly text: string;
  /** It has a binary operator outermost, so it needs brackets as an operand. */
  readonly compound?: boolean;
}

/** A constant takes the form that its place calls for. */
export type Expression = Printed | number;

const simple = (form: Form, text: string): Printed => ({ form, text });
const binary = (form: Form, a: string, operator: string, b: string): Printed => ({
  form,
  text: `${a} ${operator} ${b}`,
  compound: true,
});
const operand = ({ text, compound }: Printed): string => (compound ? `(${text})` : text);

export function signed(x: Expression): Printed {
  if (typeof x === 'number') return simple('signed', integerLiteral(x | 0));
  if (x.form === 'bits') return simple('signed', `toBits(${x.text})`);
  if (x.form === 'real') return simple('signed', `(int32_t)toInt(${x.text})`);
  return x.form === 'signed' ? x : simple('signed', `(int32_t)${operand(x)}`);
}

export function unsigned(x: Expression): Printed {
  if (typeof x === 'number') return simple('unsigned', `${x >>> 0}u`);
  return x.form === 'unsigned' ? x : simple('unsigned', `(uint32_t)${operand(signed(x))}`);
}

/** The float32 that an integer is the bits of. */
export const single = (x: Expression): string =>
  typeof x !== 'number' && x.form === 'bits' ? x.text : `fromBits(${signed(x).text})`;

export function realOf(x: Expression, real: Real): Printed {
  if (typeof x === 'number') return simple('real', realLiteral(x, real));
  return x.form === 'real' ? x : simple('real', `(${real})${operand(x.form === 'bits' ? signed(x) : x)}`);
}

const OPPOSITES = { '<': '>=', '<=': '>', '==': '!=' };

export function comparison(
  { relation, type, negated }: Condition,
  operands: Expression[],
  real: Real,
): string {
  const convert = type === 'float' ? (x: Expression) => realOf(x, real) : type === 'uint' ? unsigned : signed;
  const [a, b] = operands.map((x) => operand(convert(x)));
  // Compilers warn of an integer that is compared with itself.
  if (a === b && type !== 'float') return (relation === '<') === negated ? '1' : '0';
  // With NaN, "not below" is not "at least".
  if (negated && type === 'float' && relation !== '==') return `!(${a} ${relation} ${b})`;
  return `${a} ${negated ? OPPOSITES[relation] : relation} ${b}`;
}

export function computation(
  { operation, to }: StatementOf<'compute'>,
  a: Expression,
  b: Expression,
  real: Real,
): Printed {
  const isReal = to.type === 'float';
  const number = (x: Expression): Printed => realOf(x, real);
  const math = (name: string): Printed => simple('real', `${mathName(name, real)}(${number(a).text})`);
  const root = (): Printed => simple('real', `squareRoot(${number(a).text})`);
  const ofReals = (operator: string, x = a, y = b): Printed =>
    binary('real', operand(number(x)), operator, operand(number(y)));
  // A constant has the type `int`, which may be 16 bits wide.
  const word = (x: Expression, alone: boolean): string =>
    `${alone && typeof x === 'number' ? '(uint32_t)' : ''}${operand(unsigned(x))}`;
  const ofWords = (operator: string): Printed =>
    binary('unsigned', word(a, typeof b === 'number'), operator, word(b, false));
  const count = (): string => (typeof b === 'number' ? String(b & 31) : `(${operand(signed(b))} & 31)`);

  switch (operation) {
    case '+':
    case '-':
    case '*':
      if (isReal) return ofReals(operation);
      if (operation === '+' && typeof b === 'number' && b < 0)
        return binary('unsigned', word(a, true), '-', word(-b, false));
      return ofWords(operation);
    case '/':
      return ofReals('/');
    case 'imul':
      return ofWords('*');
    case '&':
    case '|':
    case '^':
      return ofWords(operation);
    case '<<':
      return binary('unsigned', word(a, true), '<<', count());
    case '>>>':
      return binary('unsigned', word(a, true), '>>', count());
    case '>>':
      return binary(
        'signed',
        `${typeof a === 'number' ? '(int32_t)' : ''}${operand(signed(a))}`,
        '>>',
        count(),
      );
    case '%':
      return simple('unsigned', `remainderInt(${signed(a).text}, ${signed(b).text})`);
    case 'min':
    case 'max':
      return isReal
        ? simple('real', `${operation}Real(${number(a).text}, ${number(b).text})`)
        : simple('signed', `${operation}Int(${signed(a).text}, ${signed(b).text})`);
    case 'neg':
      return isReal ? simple('real', `-(${number(a).text})`) : binary('unsigned', '0u', '-', word(a, true));
    case 'abs':
      return isReal ? math('fabs') : simple('unsigned', `absInt(${signed(a).text})`);
    case 'sqrt':
      return root();
    case 'floor':
    case 'sin':
    case 'cos':
    case 'tan':
    case 'atan':
    case 'exp':
    case 'log':
      return math(operation);
    case 'exponent':
    case 'scale':
    case 'toScaledFloat':
      throw new Error('C has floats and a maths library of its own');
    case 'inverseSqrt':
      return ofReals('/', 1, root());
    case 'saturate':
      return simple('signed', `saturate(${signed(a).text}, ${2 ** Number(b)})`);
    case 'toFloat':
      return b === 0 ? number(signed(a)) : ofReals('*', signed(a), 2 ** -Number(b));
    case 'unsignedToFloat':
      return number(unsigned(a));
    case 'toInt':
      return simple('unsigned', `toInt(${number(a).text})`);
    case 'toFixed':
      return simple('signed', `toFixed(${ofReals('*', a, 2 ** (FRACTION_BITS + Number(b))).text})`);
    case 'fromBits':
      return simple('real', `${real === 'float' ? '' : '(double)'}${single(a)}`);
    case 'toBits':
      return simple('bits', real === 'float' ? operand(number(a)) : `(float)${operand(number(a))}`);
  }
}

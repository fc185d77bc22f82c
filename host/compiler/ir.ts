// The specialiser's output: integers and floats in temporaries, arrays at fixed places, structured control flow.
import type { Node } from 'acorn';
import type { Gains } from '../../shared/kernels/gains.js';

export type TypedArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray;

export type Type = 'int' | 'float';

/** Assigned once, or by `move` on each edge into the point where paths meet. */
export class Temp {
  constructor(readonly type: Type) {}
}
export type Operand = Temp | number;

/** The memory that aliasing arrays share. */
export interface Region {
  mutable: boolean;
  /** Read or written from outside the compiled code. */
  exposed: boolean;
  readonly areas: Area[];
}

export type Element =
  'Int8' | 'Uint8' | 'Int16' | 'Uint16' | 'Int32' | 'Uint32' | 'Float32' | 'Float64' | 'fixed';

/** An array, or a field as an array of one. */
export interface Area {
  readonly region: Region;
  element: Element;
  /** The index of its first element within the region. */
  readonly start: number;
  readonly initial: ArrayLike<number>;
  /** A JavaScript variable or plain array, which holds what is stored in it unchanged. */
  readonly plain: boolean;
}

/** Element `index + offset` of an area. */
export interface Place {
  readonly area: Area;
  index?: Temp;
  offset: number;
}

export interface Condition {
  readonly relation: '<' | '<=' | '==';
  readonly type: Type | 'uint';
  readonly negated: boolean;
  /** Set if the relation, before any negation, says that some of a budget of this size remains. */
  readonly budget?: number;
  a: Operand;
  b: Operand;
}

/** Functions of the target's own maths library, for ordinary arguments. */
export type LibraryOperation = 'sin' | 'cos' | 'tan' | 'atan' | 'exp' | 'log';

export type Operation =
  | LibraryOperation
  | '+'
  | '-'
  | '*'
  | '/'
  | '%'
  | '&'
  | '|'
  | '^'
  | '<<'
  | '>>'
  | '>>>'
  | 'imul'
  | 'min'
  | 'max'
  | 'neg'
  | 'abs'
  | 'sqrt'
  | 'inverseSqrt'
  | 'floor'
  /** Only for soft floats: the least e for which a < 2^e, if a is positive. At least 2^20 just if it is not finite. */
  | 'exponent'
  /** Only for soft floats that are finite and not 0: a * 2^b. */
  | 'scale'
  /** An integer held within ±2^b. */
  | 'saturate'
  /** a / 2^b, from an integer. */
  | 'toFloat'
  /** Only for soft floats: a * 2^b, from two integers, with b in a float32's range of exponents. */
  | 'toScaledFloat'
  | 'unsignedToFloat'
  | 'toInt'
  /** a * 2^b, saturated at ±8. */
  | 'toFixed'
  | 'fromBits'
  | 'toBits';

export interface Label {
  /** A jump to a loop repeats it; a jump to a block leaves it. */
  readonly loop: boolean;
}

/** An expression in the source of a function. */
export interface Site {
  readonly fn: (...args: never[]) => unknown;
  readonly node: Node;
  /** The call that led to the function. */
  readonly caller?: Site;
}

/** A way in which a statement may differ from JavaScript. It is reported only if the statement is kept. */
export interface Warning {
  readonly reason: string;
  readonly at?: Site;
}

export type Statement = { source: string; warning?: Warning } & (
  | { kind: 'compute'; operation: Operation; to: Temp; a: Operand; b: Operand }
  | { kind: 'test'; to: Temp; condition: Condition }
  | { kind: 'move'; to: Temp; a: Operand }
  | { kind: 'load'; to: Temp; place: Place }
  | { kind: 'store'; place: Place; a: Operand }
  | { kind: 'if'; condition: Condition; then: Statement[]; otherwise: Statement[] }
  /** Control never falls out of a loop's body. `repeats` bounds the jumps back. */
  | { kind: 'block'; label: Label; body: Statement[]; repeats: number }
  | { kind: 'jump'; label: Label }
  /** Arguments and results pass through areas. */
  | { kind: 'call'; callee: Procedure }
  | { kind: 'inline'; text: string; to: Temp; args: Operand[] }
  | { kind: 'gains'; to: Temp; gains: Gains; a: Operand; places: Place[]; limits: number[] }
  /** `a` terms, but at most `most`, of a dot product. In C, a third place holds the offsets into the first. */
  | { kind: 'dot'; to: Temp; a: Operand; places: Place[]; most: number; paid: number }
  /** A kernel with a lowering of its own, given its arrays and constants by name. It may write the arrays. */
  | {
      kind: 'kernel';
      name: string;
      to: Temp;
      args: Operand[];
      names: string[];
      places: Place[];
      constants: Record<string, number>;
    }
  /** No code: for the bound, this much work was paid for here, or some of a budget of this size remains. */
  | { kind: 'note'; says: 'paid' | 'remains'; amount: number }
);

export type StatementOf<Kind extends Statement['kind']> = Extract<Statement, { kind: Kind }>;

export interface Procedure {
  readonly name: string;
  body: Statement[];
  result?: Area;
}

export interface Program {
  readonly entries: Procedure[];
  readonly exposed: Map<string, Area>;
}

/** The statement lists directly inside a statement. */
export function bodiesOf(statement: Statement): Statement[][] {
  if (statement.kind === 'if') return [statement.then, statement.otherwise];
  return statement.kind === 'block' ? [statement.body] : [];
}

/** Visits statements in program order, each before those inside it. */
export function walk(list: readonly Statement[], visit: (statement: Statement) => void): void {
  for (const statement of list) {
    visit(statement);
    for (const body of bodiesOf(statement)) walk(body, visit);
  }
}

/** Whether it runs code that may use any register and write any array. */
export const isCall = ({ kind }: Statement): boolean =>
  kind === 'call' || kind === 'gains' || kind === 'kernel';

export function placesOf(statement: Statement): Place[] {
  return 'place' in statement ? [statement.place] : 'places' in statement ? statement.places : [];
}

/** Replaces each temporary that the statement itself reads. */
export function mapReads(statement: Statement, replace: (temp: Temp) => Operand): void {
  const map = (operand: Operand): Operand => (operand instanceof Temp ? replace(operand) : operand);
  if ('a' in statement) statement.a = map(statement.a);
  if ('b' in statement) statement.b = map(statement.b);
  if ('args' in statement) statement.args = statement.args.map(map);
  if ('condition' in statement) {
    statement.condition.a = map(statement.condition.a);
    statement.condition.b = map(statement.condition.b);
  }
  for (const place of placesOf(statement)) {
    const index = place.index && replace(place.index);
    if (typeof index === 'number') place.offset += index;
    place.index = typeof index === 'number' ? undefined : index;
  }
}

export function readsOf(statement: Statement): Temp[] {
  const reads: Temp[] = [];
  mapReads(statement, (temp) => (reads.push(temp), temp));
  return reads;
}

/** The entries and everything that they call. */
export function proceduresOf(program: Program): Procedure[] {
  const found = new Set(program.entries);
  for (const procedure of found) walk(procedure.body, (s) => s.kind === 'call' && found.add(s.callee));
  return [...found];
}

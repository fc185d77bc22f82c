// Prints a program as C99 that is also C++. Every function is static, and takes the struct of all state as `s`.
import {
  proceduresOf,
  Temp,
  type Area,
  type Condition,
  type Label,
  type Operand,
  type Place,
  type Procedure,
  type Program,
  type Statement,
  type StatementOf,
} from '../ir.js';
import { fold } from '../passes/fold.js';
import { packIntervals } from '../passes/liveness.js';
import {
  comparison,
  computation,
  realOf,
  signed,
  single,
  unsigned,
  type Expression,
  type Printed,
} from './expressions.js';
import { gainsTables } from './gains-kernel.js';
import { helpersFor } from './helpers.js';
import type { Storage } from './storage.js';

type Valued = Extract<Statement, { to: Temp }>;

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

class Printer {
  private readonly folded: Map<Temp, Statement>;
  private readonly names = new Map<Temp, string>();
  private readonly labels = new Map<Label, string>();

  constructor(
    private readonly procedure: Procedure,
    private readonly storage: Storage,
    private readonly nameOf: (procedure: Procedure) => string,
  ) {
    const { folded, variables } = fold(procedure.body);
    this.folded = folded;
    for (const type of ['int', 'float']) {
      const read = variables.filter(({ temp, reads }) => temp.type === type && reads > 0);
      for (const [temp, slot] of packIntervals(read)) this.names.set(temp, `${type[0]}${slot}`);
    }
  }

  /** The variables come first, because C++ lets no jump pass a declaration. */
  print(result?: Area): string[] {
    const body = this.list(this.procedure.body);
    if (result) body.push(`return ${signed(this.load({ area: result, offset: 0 })).text};`);
    const declare = (type: string, initial: string): string[] => {
      const names = [...new Set(this.names.values())].filter((name) => name[0] === initial);
      return names.length > 0 ? [`${type} ${names.map((name) => `${name} = 0`).join(', ')};`] : [];
    };
    const unused = body.some((line) => /\bs\b/.test(line)) ? [] : ['(void)s;'];
    return [...declare('int32_t', 'i'), ...declare(this.storage.real, 'f'), ...unused, ...body];
  }

  private list(statements: Statement[]): string[] {
    return statements.flatMap((s) => ('to' in s && this.folded.has(s.to) ? [] : this.statement(s)));
  }

  private operand(operand: Operand): Expression {
    if (!(operand instanceof Temp)) return operand;
    const definition = this.folded.get(operand);
    if (definition) return this.value(definition as Valued);
    return { form: operand.type === 'float' ? 'real' : 'signed', text: this.names.get(operand) ?? '' };
  }

  private place({ area, index, offset }: Place): string {
    const at = index && signed(this.operand(index));
    return this.storage.element(area, offset, at && (at.compound ? `(${at.text})` : at.text));
  }

  private load(place: Place): Printed {
    const [text, type] = [this.place(place), this.storage.typeOf(place.area)];
    if (place.area.element === 'Float32') return { form: 'bits', text };
    if (type === 'float' || type === 'double') return { form: 'real', text };
    if (type === 'uint32_t') return { form: 'unsigned', text };
    return { form: 'signed', text: type === 'int32_t' ? text : `(int32_t)${text}` };
  }

  private stored(area: Area, value: Expression): string {
    const type = this.storage.typeOf(area);
    if (area.element === 'Float32') return single(value);
    if (type === 'float' || type === 'double') return realOf(value, type).text;
    if (type === 'uint32_t') return unsigned(value).text;
    return type === 'int32_t' ? signed(value).text : `(${type})(${signed(value).text})`;
  }

  private condition(condition: Condition): string {
    return comparison(condition, [this.operand(condition.a), this.operand(condition.b)], this.storage.real);
  }

  private gains(statement: StatementOf<'gains'>): string {
    const { pattern, values, stride, limit, firsts } = gainsTables(statement, this.storage);
    const matrix =
      stride > 0 ? `${values} + ${stride} * (${signed(this.operand(statement.a)).text})` : values;
    const starts = statement.places.map((place, i) => {
      if (firsts[i] < Infinity) return `&${this.place({ ...place, offset: place.offset + firsts[i] })}`;
      const array = this.storage.array(place.area);
      return place.index ? `((void)(${signed(this.operand(place.index)).text}), ${array})` : array;
    });
    return `applyGains(${[pattern, matrix, limit, ...starts].join(', ')})`;
  }

  private value(statement: Valued): Expression {
    switch (statement.kind) {
      case 'compute':
        return computation(
          statement,
          this.operand(statement.a),
          this.operand(statement.b),
          this.storage.real,
        );
      case 'test':
        return { form: 'signed', text: `(int32_t)(${this.condition(statement.condition)})` };
      case 'load':
        return this.load(statement.place);
      case 'move':
        return this.operand(statement.a);
      case 'gains':
        return { form: 'signed', text: this.gains(statement) };
      case 'dot': {
        const starts = statement.places.map((place) => `&${this.place(place)}`);
        const isReal = statement.to.type === 'float';
        const name = `${starts.length > 2 ? 'gather' : 'dot'}${isReal ? 'Real' : 'Fixed'}`;
        const count = signed(this.operand(statement.a)).text;
        return { form: isReal ? 'real' : 'signed', text: `${name}(${starts.join(', ')}, ${count})` };
      }
      case 'kernel':
        throw new Error('C takes the plain body of a kernel');
      case 'inline': {
        const argument = (_: string, i: string): string => signed(this.operand(statement.args[+i])).text;
        return { form: 'signed', text: statement.text.replace(/\$(\d)/g, argument), compound: true };
      }
    }
  }

  private statement(statement: Statement): string[] {
    switch (statement.kind) {
      case 'store':
        return [
          `${this.place(statement.place)} = ${this.stored(statement.place.area, this.operand(statement.a))};`,
        ];
      case 'if': {
        const { condition } = statement;
        const [then, otherwise] = [this.list(statement.then), this.list(statement.otherwise)];
        const test = this.condition(
          then.length > 0 ? condition : { ...condition, negated: !condition.negated },
        );
        const [first = [], second] = [then, otherwise].filter((arm) => arm.length > 0);
        return [
          `if (${test}) {`,
          ...indented(first),
          ...(second ? ['} else {', ...indented(second)] : []),
          '}',
        ];
      }
      case 'block': {
        const { label, body } = statement;
        const name = `${label.loop ? 'loop' : 'done'}${this.labels.size}`;
        this.labels.set(label, name);
        return label.loop
          ? [`${name}: { /* ${statement.source} */`, ...indented(this.list(body)), '}']
          : [...this.list(body), `${name}:;`];
      }
      case 'note':
        return [];
      case 'jump':
        return [`goto ${this.labels.get(statement.label)};`];
      case 'call':
        return [`${this.nameOf(statement.callee)}(s);`];
      default: {
        const [to, value] = [this.names.get(statement.to), this.value(statement)];
        const { text } = statement.to.type === 'float' ? realOf(value, this.storage.real) : signed(value);
        return to === text ? [] : [to ? `${to} = ${text};` : `(void)(${text});`];
      }
    }
  }
}

/** What the printed code assumes beyond C99. Every compiler for a microcontroller has the first. */
const assumptions = ({ real }: Storage): string => `#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Compile this file without -ffast-math: its checks rely on NaN and infinity."
#endif
typedef char needsTwosComplement[(int32_t)0xfffffffeu >> 1 == -1 ? 1 : -1];${
  real === 'double' ? '\ntypedef char needs64BitDoubles[sizeof(double) == 8 ? 1 : -1];' : ''
}`;

/** GCC would turn a loop that moves a few words into a call to memmove, which takes several times longer. */
const SHORT_COPIES = `#if defined(__GNUC__) && __GNUC__ >= 10 && !defined(__clang__)
#pragma GCC optimize("no-tree-loop-distribute-patterns")
#endif`;

/** Tables, helpers, `initialise(s)`, and a function for each entry, under its name. `type` is the struct's. */
export function print(program: Program, storage: Storage, type: string): string {
  const procedures = proceduresOf(program);
  const isEntry = (procedure: Procedure): boolean => program.entries.includes(procedure);
  const nameOf = (procedure: Procedure): string =>
    isEntry(procedure)
      ? procedure.name
      : `fn${procedures.indexOf(procedure)}${procedure.name.replace(/[^A-Za-z0-9]/g, '')}`;
  const resultOf = (procedure: Procedure): Area | undefined =>
    isEntry(procedure) ? procedure.result : undefined;
  const head = (procedure: Procedure): string =>
    `static ${resultOf(procedure) ? 'int32_t' : 'void'} ${nameOf(procedure)}(${type} *s)`;
  const define = (signature: string, body: string[]): string =>
    [`${signature} {`, ...indented(body), '}'].join('\n');

  const functions = [
    define(`static void initialise(${type} *s)`, [
      'for (uint32_t i = 0; i < sizeof *s; i++) ((unsigned char *)s)[i] = 0;',
      ...storage.initialisers,
    ]),
    ...procedures.map((procedure) =>
      define(head(procedure), new Printer(procedure, storage, nameOf).print(resultOf(procedure))),
    ),
  ].join('\n\n');
  const prototypes = procedures
    .filter((procedure) => !isEntry(procedure))
    .map((procedure) => `${head(procedure)};`);
  return [
    assumptions(storage),
    SHORT_COPIES,
    ...storage.tables,
    ...helpersFor(functions, storage.real),
    prototypes.join('\n'),
    functions,
  ]
    .filter(Boolean)
    .join('\n\n');
}

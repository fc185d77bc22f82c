// Reshapes a procedure for the machine: explicit addresses, fused multiply-adds, and floats read in place.
import {
  isCall,
  placesOf,
  readsOf,
  Temp,
  walk,
  type Operand,
  type Place,
  type Statement,
  type StatementOf,
} from '../ir.js';
import { coalesceMoves } from '../passes/coalesce.js';
import { livenessOf, type Liveness } from '../passes/liveness.js';
import { numbering, removeUnused } from '../passes/simplify.js';
import { threadJumps } from '../passes/thread.js';
import { ELEMENT_BYTES, type Data } from './data.js';
import { FAR_BYTES, type Base } from './variables.js';

/** An address as a temporary and a byte offset, or as an expression for the assembler. */
export type Address = { readonly base: Temp; readonly offset: number } | string;

export interface Selection {
  readonly body: Statement[];
  readonly addresses: Map<Place, Address>;
  readonly base?: Base;
  /** Integers that have no address of their own, but lie this many bytes past the base register. */
  readonly variables: Map<Place, number>;
  /** Integers whose address is the sum of two temporaries. */
  readonly sums: Map<Place, [Temp, Temp]>;
  /** Temporaries that hold a constant address, and need no place in the frame. */
  readonly symbols: Map<Temp, string>;
  /** Floats that are not copied out of the array that holds them. */
  readonly inPlace: Map<Temp, Address>;
  /** Additions and subtractions whose second operand is the product of these two. */
  readonly factors: Map<Statement, [Operand, Operand]>;
  /** The temporaries that a statement reads, after all of this. */
  reads(statement: Statement): Temp[];
}

/** Computes each element's address once for its neighbours too, as long as the code runs straight on. */
function selectAddresses(
  list: Statement[],
  data: Data,
  selection: Selection,
  outer: Map<string, Temp>,
  id = numbering(),
  shifts = new Map<Temp, [Temp, number]>(),
): void {
  const known = new Map(outer);
  for (const statement of list.splice(0)) {
    const { source } = statement;
    const once = (key: string, define: (to: Temp) => void): Temp => {
      let temp = known.get(key);
      if (!temp) {
        known.set(key, (temp = new Temp('int')));
        define(temp);
      }
      return temp;
    };
    const compute = (operation: '+' | '<<', a: Temp, b: Operand): Temp =>
      once(`${id(a)}${operation}${id(b)}`, (to) =>
        list.push({ kind: 'compute', operation, to, a, b, source }),
      );
    const symbol = (text: string): Temp =>
      once(text, (to) => {
        selection.symbols.set(to, text);
        list.push({ kind: 'move', to, a: 0, source });
      });

    const scaled = (index: Temp, size: number): Temp => {
      const [operand, bits] = shifts.get(index) ?? [index, 0];
      return size > 1 ? compute('<<', operand, bits + Math.log2(size)) : index;
    };
    if (statement.kind === 'compute' && statement.to.type === 'int' && statement.a instanceof Temp) {
      const { operation, to, a, b } = statement;
      const bits =
        typeof b !== 'number' ? NaN : operation === '<<' ? b : operation === '*' ? Math.log2(b) : NaN;
      if (Number.isInteger(bits) && bits >= 0 && bits < 16) shifts.set(to, [a, bits]);
    }

    for (const place of placesOf(statement)) {
      const size = ELEMENT_BYTES[place.area.element];
      const [label, bytes] = data.locate(place.area, place.offset);
      const whole = 'places' in statement || (size === 8 && !place.index);
      // A load or store reaches 31 elements past its base.
      const offset = whole ? 0 : bytes & (Math.min(size, 4) * 32 - 1);
      const start = `${label}+${bytes - offset}`.replace('+-', '-');
      const past = label === selection.base?.label ? bytes - selection.base.offset : NaN;
      if (whole && !place.index) selection.addresses.set(place, start);
      else if (!place.index && past >= 0 && past < FAR_BYTES) selection.variables.set(place, past);
      else {
        const base = place.index ? compute('+', scaled(place.index, size), symbol(start)) : symbol(start);
        selection.addresses.set(place, { base, offset });
      }
      place.index = undefined;
    }
    list.push(statement);
    if (statement.kind === 'if')
      [statement.then, statement.otherwise].forEach((arm) =>
        selectAddresses(arm, data, selection, known, id, shifts),
      );
    if (statement.kind === 'block') selectAddresses(statement.body, data, selection, known, id, shifts);
    // No register survives these, and an address is as cheap to compute again as to reload.
    if (isCall(statement)) known.clear();
  }
}

/** An address that serves one integer is added up by its load or store. Indices that nothing reads any more go too. */
function foldSums(
  { statements, intervals }: Liveness,
  { addresses, symbols, sums }: Selection,
): Set<Statement> {
  const dropped = new Set<Statement>();
  for (const statement of statements) {
    if (statement.kind === 'compute' && intervals.get(statement.to)?.reads === 0) dropped.add(statement);
    if (!('place' in statement) || statement.place.area.element === 'Float64') continue;
    const address = addresses.get(statement.place);
    if (typeof address !== 'object') continue;
    const interval = intervals.get(address.base);
    const sum = interval?.reads === 1 ? statements[interval.start] : undefined;
    if (sum?.kind !== 'compute') continue;
    const start = address.offset === 0 ? (sum.b as Temp) : new Temp('int');
    if (start !== sum.b) symbols.set(start, `${symbols.get(sum.b as Temp)}+${address.offset}`);
    sums.set(statement.place, [sum.a as Temp, start]);
    addresses.delete(statement.place);
    dropped.add(sum);
  }
  return dropped;
}

function fuseProducts({ statements, intervals }: Liveness, { factors }: Selection): Set<Statement> {
  const fused = new Set<Statement>();
  const productOf = (operand: Operand, at: number): StatementOf<'compute'> | undefined => {
    const interval = operand instanceof Temp ? intervals.get(operand) : undefined;
    if (interval?.reads !== 1 || interval.end !== at) return undefined;
    const definition = statements[interval.start];
    return definition.kind === 'compute' && definition.operation === '*' ? definition : undefined;
  };
  statements.forEach((statement, at) => {
    if (statement.kind !== 'compute' || statement.to.type !== 'float') return;
    if (statement.operation === '+' && !productOf(statement.b, at) && productOf(statement.a, at)) {
      [statement.a, statement.b] = [statement.b, statement.a];
    }
    const product = ['+', '-'].includes(statement.operation) && productOf(statement.b, at);
    if (!product) return;
    factors.set(statement, [product.a, product.b]);
    statement.b = 0;
    fused.add(product);
  });
  return fused;
}

/** A loaded float can stay where it is if nothing may store there before its last use. */
function leaveInPlace({ statements, intervals }: Liveness, selection: Selection): Set<Statement> {
  const dropped = new Set<Statement>();
  for (const { temp, start, end } of intervals.values()) {
    const load = statements[start];
    if (load.kind !== 'load' || temp.type !== 'float') continue;
    const address = selection.addresses.get(load.place) as Address;
    const { region } = load.place.area;
    const disturbs = (statement: Statement): boolean => {
      if (statement.kind !== 'store' || statement.place.area.region !== region)
        return statement.kind === 'call';
      const other = selection.addresses.get(statement.place) as Address;
      if (typeof address === 'string' || typeof other === 'string')
        return typeof address !== typeof other || address === other;
      return address.base !== other.base || address.offset === other.offset;
    };
    if (region.mutable && statements.slice(start, end).some(disturbs)) continue;
    selection.inPlace.set(temp, address);
    dropped.add(load);
  }
  return dropped;
}

function without(list: Statement[], dropped: Set<Statement>): Statement[] {
  const keep = (statements: Statement[]): Statement[] =>
    statements.filter((statement) => !dropped.has(statement));
  walk(list, (statement) => {
    if (statement.kind === 'block') statement.body = keep(statement.body);
    if (statement.kind === 'if')
      [statement.then, statement.otherwise] = [keep(statement.then), keep(statement.otherwise)];
  });
  return keep(list);
}

export function select(procedureBody: Statement[], data: Data, base?: Base): Selection {
  const baseOf = (address: Address | undefined): Temp[] =>
    typeof address === 'object' ? [address.base] : [];
  const selection: Selection = {
    body: [],
    addresses: new Map(),
    base,
    variables: new Map(),
    sums: new Map(),
    symbols: new Map(),
    inPlace: new Map(),
    factors: new Map(),
    reads: (statement) =>
      [...readsOf(statement), ...(selection.factors.get(statement) ?? [])]
        .flatMap((operand) =>
          !(operand instanceof Temp)
            ? []
            : selection.inPlace.has(operand)
              ? baseOf(selection.inPlace.get(operand))
              : operand,
        )
        .concat(
          placesOf(statement).flatMap(
            (place) => selection.sums.get(place) ?? baseOf(selection.addresses.get(place)),
          ),
        ),
  };
  let body = coalesceMoves(threadJumps(removeUnused(procedureBody)));
  selectAddresses(body, data, selection, new Map());
  for (const pass of [foldSums, fuseProducts, leaveInPlace])
    body = without(body, pass(livenessOf(body, selection.reads), selection));
  return { ...selection, body };
}

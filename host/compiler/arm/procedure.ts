// Assembly for one procedure. It keeps no register for its caller.
import { isCall, type Element, type Label, type Procedure, type Statement, type StatementOf } from '../ir.js';
import { allocate, usesAccumulator } from './allocate.js';
import type { Data } from './data.js';
import { emitDot } from './dot-kernel.js';
import { rotationOf, type Rotation } from './loops.js';
import { Machine, NO_FLOATS, type Floats } from './machine.js';
import { emitBranch, emitInteger, emitThroughAccumulator } from './operations.js';
import { select, type Address } from './select.js';
import { emitKernel } from './solver-kernels.js';
import { BASE, NEAR_BYTES, type Base } from './variables.js';

/** What a procedure needs from the rest of the program. */
export interface Linkage {
  readonly lines: string[];
  readonly data: Data;
  /** Code that is tuned by hand, by the label of the call that stands for it in `lines`. */
  readonly tuned: Map<string, string>;
  labelOf(procedure: Procedure): string;
  /** The kernel's label, its first table's label, and the bytes from one table to the next. */
  kernelFor(statement: StatementOf<'gains'>): { label: string; table: string; stride: number };
}

const WIDTH: Partial<Record<Element, string>> = { Int8: 'b', Uint8: 'b', Int16: 'h', Uint16: 'h' };
/** An access to a peripheral on the APB takes up to this many cycles more than one to SRAM. */
const PERIPHERAL_WAIT = 4;
/** Statements with no branch or call. Unless they reach a variable, the base register may be a cursor across them. */
const STRAIGHT = ['compute', 'move', 'note'];

class Generator {
  private readonly labels = new Map<Label, string>();
  /** What the accumulator equals on all the jumps to a label so far. */
  private readonly arriving = new Map<string, Floats>();
  private reachable = true;
  private source = '';

  constructor(
    private readonly m: Machine,
    private readonly linkage: Linkage,
  ) {}

  list(statements: Statement[]): void {
    const { m } = this;
    for (const statement of statements) {
      if (statement.source !== this.source) m.emit(`.source ${(this.source = statement.source) || 'main'}`);
      m.begin(statement);
      if (
        'place' in statement ? m.selection.variables.has(statement.place) : !STRAIGHT.includes(statement.kind)
      )
        m.restoreBase();
      this.statement(statement);
      if (isCall(statement)) m.loadBase();
      if ('to' in statement && statement.to.type === 'int' && /^r[01]$/.test(m.home(statement.to) ?? ''))
        m.accumulator = NO_FLOATS;
    }
    m.restoreBase();
  }

  /** Notes that control may go from here to a label ahead. */
  private mayReach(label: string): void {
    const [here, others] = [this.m.accumulator, this.arriving.get(label)];
    this.arriving.set(label, others ? new Set([...others].filter((name) => here.has(name))) : here);
  }

  private jump(label: string): void {
    this.mayReach(label);
    this.m.emit(`b ${label}`);
    this.reachable = false;
  }

  private place(label: string): void {
    if (this.reachable) this.mayReach(label);
    this.m.emit(`${label}:`);
    this.m.accumulator = this.arriving.get(label) ?? NO_FLOATS;
    this.reachable = this.arriving.has(label);
  }

  private fresh(): string {
    const label = `.L${this.m.lines.length}`;
    this.m.emit('');
    return label;
  }

  private statement(statement: Statement): void {
    const { m } = this;
    switch (statement.kind) {
      case 'compute':
        return usesAccumulator(statement) ? emitThroughAccumulator(m, statement) : emitInteger(m, statement);
      case 'test': {
        const [no, done] = [this.fresh(), this.fresh()];
        const d = m.lowHome(statement.to) ?? 'r2';
        emitBranch(m, statement.condition, false, no);
        m.emit(`movs ${d}, #1; b ${done}; ${no}: movs ${d}, #0; ${done}:`);
        return m.save(statement.to, d);
      }
      case 'move':
        return this.move(statement);
      case 'load':
      case 'store':
        return this.access(statement);
      case 'if':
        return this.conditional(statement);
      case 'block': {
        const rotation = rotationOf(statement);
        if (rotation) return this.rotated(rotation);
        const label = this.fresh();
        this.labels.set(statement.label, label);
        if (statement.label.loop) {
          m.accumulator = NO_FLOATS;
          m.emit(`.loop ${statement.repeats}; ${label}:`);
        }
        this.list(statement.body);
        return statement.label.loop ? undefined : this.place(label);
      }
      case 'jump':
        return this.jump(this.labels.get(statement.label) ?? '');
      case 'call':
        m.accumulator = NO_FLOATS;
        return m.emit(`bl ${this.linkage.labelOf(statement.callee)}`);
      case 'inline':
        statement.args.forEach((argument, i) => m.loadInto(`r${i}`, argument));
        m.emit(statement.text);
        m.emit(`.wait ${PERIPHERAL_WAIT * (statement.text.match(/(ldr|str)[^;]*\[/g)?.length ?? 0)}`);
        m.accumulator = NO_FLOATS;
        return m.save(statement.to, 'r0');
      case 'gains':
        return this.gains(statement);
      case 'dot':
        return emitDot(m, statement, this.fresh());
      case 'kernel': {
        const label = this.fresh();
        return void this.linkage.tuned.set(label, emitKernel(m, statement, label));
      }
      case 'note':
        return m.emit(`.${statement.says} ${statement.amount}`);
    }
  }

  private move({ to, a }: StatementOf<'move'>): void {
    const { m } = this;
    const [home, symbol] = [m.home(to), m.selection.symbols.get(to)];
    if (m.shareSlot(to, a)) {
      if (to.type === 'int') return;
      if (m.holds(a)) m.equate(to);
      else m.accumulator = new Set([...m.accumulator].filter((name) => name !== to));
    } else if (to.type === 'float') {
      m.loadFloat(a);
      m.saveFloat(to);
    } else if (symbol) m.emit(home ? `ldr ${home}, =${symbol}` : '');
    else if (home && m.home(a)) m.copy(home, m.home(a) ?? home);
    else m.save(to, m.low(a, m.lowHome(to) ?? 'r2'));
  }

  private accessFloat(statement: StatementOf<'load' | 'store'>): void {
    const { m } = this;
    const address = m.selection.addresses.get(statement.place) as Address;
    if (statement.kind === 'store') m.loadFloat(statement.a);
    if (typeof address !== 'string' || !m.accumulator.has(address)) {
      m.transfer(statement.kind === 'store' ? 'st' : 'ld', address);
      if (statement.kind === 'load') m.accumulator = NO_FLOATS;
      if (typeof address === 'string') m.equate(address);
    }
    if (statement.kind === 'load') m.saveFloat(statement.to);
  }

  /** The operand for an integer's place. It may use r3, and r2 unless a store needs that for its value. */
  private operandFor(statement: StatementOf<'load' | 'store'>): string {
    const { m } = this;
    const { variables, sums, addresses } = m.selection;
    const [past, sum] = [variables.get(statement.place), sums.get(statement.place)];
    if (past !== undefined) return `[r${BASE}, ${past < NEAR_BYTES ? `#${past}` : m.low(past, 'r3')}]`;
    if (!sum) {
      const { base, offset } = addresses.get(statement.place) as Exclude<Address, string>;
      return `[${m.low(base, 'r3')}, #${offset}]`;
    }
    const [index, start] = [m.low(sum[0], m.lowHome(sum[1]) ? 'r3' : 'r2'), m.low(sum[1], 'r3')];
    if (index !== 'r2' || statement.kind === 'load' || m.lowHome(statement.a)) return `[${index}, ${start}]`;
    m.emit('adds r3, r2');
    return '[r3, #0]';
  }

  private access(statement: StatementOf<'load' | 'store'>): void {
    const { m } = this;
    const { element } = statement.place.area;
    if (element === 'Float64') return this.accessFloat(statement);
    const width = WIDTH[element] ?? '';
    const place = this.operandFor(statement);
    if (statement.kind === 'store') return m.emit(`str${width} ${m.low(statement.a, 'r2')}, ${place}`);
    const d = m.lowHome(statement.to) ?? 'r2';
    if (element !== 'Int8' && element !== 'Int16') m.emit(`ldr${width} ${d}, ${place}`);
    else if (place.includes('#')) m.emit(`ldr${width} ${d}, ${place}; sxt${width} ${d}, ${d}`);
    else m.emit(`ldrs${width} ${d}, ${place}`);
    m.save(statement.to, d);
  }

  private conditional({ condition, then, otherwise }: StatementOf<'if'>): void {
    const { m } = this;
    const isJump = (arm: Statement[]): boolean => arm.length === 1 && arm[0].kind === 'jump';
    const swap = isJump(then) || (then.length === 0 && !isJump(otherwise));
    const [near, far] = swap ? [otherwise, then] : [then, otherwise];
    const direct = far.length === 1 && far[0].kind === 'jump' && this.labels.get(far[0].label);
    const [second, done] = [this.fresh(), this.fresh()];
    emitBranch(m, condition, swap, direct || second);
    this.mayReach(direct || second);
    this.list(near);
    if (direct) return;
    if (far.length > 0 && this.reachable) this.jump(done);
    this.place(second);
    this.list(far);
    this.place(done);
  }

  private rotated({ test, endsOn, exit, trip, repeats }: Rotation): void {
    const { m } = this;
    const [again, done] = [this.fresh(), this.fresh()];
    emitBranch(m, test.condition, endsOn, done);
    m.accumulator = NO_FLOATS;
    this.mayReach(done);
    m.emit(`.loop ${repeats}; ${again}:`);
    this.list(trip);
    emitBranch(m, test.condition, !endsOn, again);
    this.place(done);
    this.list(exit);
  }

  private gains(statement: StatementOf<'gains'>): void {
    const { m } = this;
    const { label, table, stride } = this.linkage.kernelFor(statement);
    const which = stride === 0 ? 0 : statement.a;
    if (typeof which === 'number') m.emit(`ldr r3, =${table}+${which * stride}`);
    else {
      m.loadInto('r3', which);
      m.emit(`ldr r2, =${stride}; muls r3, r2; ldr r2, =${table}; adds r3, r2`);
    }
    statement.places.forEach((place, i) =>
      m.pointTo(['r2', 'r0', 'r1'][i], m.selection.addresses.get(place) as Address),
    );
    m.emit(`bl ${label}`);
    m.accumulator = NO_FLOATS;
    m.save(statement.to, 'r0');
  }
}

/** Returns the bytes of stack that the procedure itself takes. */
export function emitProcedure(procedure: Procedure, linkage: Linkage, base?: Base): number {
  const selection = select(procedure.body, linkage.data, base);
  const allocation = allocate(selection, linkage.data.floats);
  const m = new Machine(linkage.lines, linkage.data, selection, allocation);
  const moveStack = (op: string): void => {
    for (let rest = allocation.frameBytes; rest > 0; rest -= 508) m.emit(`${op} sp, #${Math.min(rest, 508)}`);
  };
  m.emit(`.source ${procedure.name || 'main'}; ${linkage.labelOf(procedure)}: push {lr}`);
  moveStack('sub');
  m.loadBase();
  new Generator(m, linkage).list(selection.body);
  moveStack('add');
  m.emit('pop {pc}');
  m.finish();
  return allocation.frameBytes + 4;
}

// Moves operands between their homes and the registers that an instruction needs.
import { Temp, type Operand, type Statement } from '../ir.js';
import type { Allocation } from './allocate.js';
import { assignCursors, type Access } from './cursors.js';
import type { Data } from './data.js';
import type { Address, Selection } from './select.js';
import { BASE } from './variables.js';

/** Temporaries, and the fixed addresses of floats. */
export type Floats = ReadonlySet<Temp | string>;
export const NO_FLOATS: Floats = new Set();

/** One constant may be stored in a whole array. */
const MOST_EQUAL = 8;

export class Machine {
  /** What r0 and r1 are known to equal. Floats are stored only from there, so no store can make this untrue. */
  accumulator = NO_FLOATS;
  private readonly accesses: Access[] = [];
  /** What fills in the lines that depend on the cursors. */
  private readonly deferred: (() => void)[] = [];
  /** The registers in use in this statement, and in any since the last access. */
  private takenNow = 0;
  private takenSince = 0;
  /** The registers that hold something after this statement. */
  private kept = 0;
  /** How many of the accesses came before the base register was last seen to. */
  private restored = 0;

  constructor(
    readonly lines: string[],
    readonly data: Data,
    readonly selection: Selection,
    readonly allocation: Allocation,
  ) {}

  emit(text: string): void {
    this.lines.push(text);
  }

  begin(statement: Statement): void {
    this.takenNow = this.allocation.taken.get(statement) ?? -1;
    this.takenSince |= this.takenNow;
    this.kept = this.allocation.kept.get(statement) ?? -1;
  }

  loadBase(): void {
    this.emit(this.baseLoad());
  }

  /** The base register may have served as a cursor. It does not in the rest of this statement. */
  restoreBase(): void {
    if (!this.selection.base) return;
    const since = this.accesses.slice(this.restored);
    this.restored = this.accesses.length;
    this.takenNow |= 1 << BASE;
    this.takenSince |= 1 << BASE;
    if (since.length > 0)
      this.defer(() => (since.some(({ cursor }) => cursor === BASE) ? this.baseLoad() : ''));
  }

  /** Completes the procedure's lines. */
  finish(): void {
    assignCursors(this.accesses, this.lines);
    for (const fill of this.deferred) fill();
  }

  /** The register that is an integer's home, if it has one. */
  home(operand: Operand): string | undefined {
    const number = operand instanceof Temp ? this.allocation.registers.get(operand) : undefined;
    return number === undefined ? undefined : `r${number}`;
  }

  lowHome(operand: Operand): string | undefined {
    const home = this.home(operand);
    return home && Number(home.slice(1)) < 8 ? home : undefined;
  }

  /** The low register to work out a result in: its home, or that of an operand which is not needed again, or r2. */
  workplace(to: Temp, operand: Operand): string {
    const spent = this.lowHome(operand);
    return this.lowHome(to) ?? (spent && !(this.kept & (1 << Number(spent[1]))) ? spent : 'r2');
  }

  shareSlot(to: Temp, operand: Operand): boolean {
    const { slots } = this.allocation;
    return operand instanceof Temp && slots.has(to) && slots.get(to) === slots.get(operand);
  }

  /** Puts an integer in a given low register. */
  loadInto(register: string, operand: Operand): void {
    const home = this.home(operand);
    if (typeof operand === 'number')
      this.emit(
        operand >= 0 && operand < 256 ? `movs ${register}, #${operand}` : `ldr ${register}, =${operand | 0}`,
      );
    else if (home) this.copy(register, home);
    else if (this.selection.symbols.has(operand))
      this.emit(`ldr ${register}, =${this.selection.symbols.get(operand)}`);
    else this.emit(`ldr ${register}, ${this.slot(operand, register)}`);
  }

  /** A low register that holds the integer: its home, or else `scratch`. */
  low(operand: Operand, scratch: string): string {
    const home = this.lowHome(operand);
    if (!home) this.loadInto(scratch, operand);
    return home ?? scratch;
  }

  /** Sends a result from a low register to its home. */
  save(temp: Temp, register: string): void {
    const home = this.home(temp);
    if (this.allocation.unread.has(temp)) return;
    if (home) this.copy(home, register);
    else this.emit(`str ${register}, ${this.slot(temp, register === 'r3' ? 'r2' : 'r3')}`);
  }

  copy(to: string, from: string): void {
    if (to !== from) this.emit(`mov ${to}, ${from}`);
  }

  pointTo(register: string, address: Address): void {
    if (typeof address === 'string') return this.emit(`ldr ${register}, =${address}`);
    this.loadInto(register, address.base);
    if (address.offset > 0) this.emit(`adds ${register}, #${address.offset}`);
  }

  pointToFloat(register: string, operand: Operand): void {
    const address = this.addressOfFloat(operand);
    if (address) return this.pointTo(register, address);
    const offset = this.allocation.slots.get(operand as Temp) ?? NaN;
    this.emit(
      offset <= 1020 ? `add ${register}, sp, #${offset}` : `ldr ${register}, =${offset}; add ${register}, sp`,
    );
  }

  /** Calls a float routine on the accumulator and one or two other operands. */
  callWith(routine: string, ...operands: Operand[]): void {
    const loadable = this.data.floats.loadable.includes(routine);
    const accesses = operands.map((operand, i) => {
      const address = this.addressOfFloat(operand);
      if (loadable && typeof address === 'string') return this.access('ld', 2 + 2 * i, address);
      this.pointToFloat(`r${2 + i}`, operand);
      return undefined;
    });
    this.defer(() => {
      const points = accesses.map((access, i) =>
        access && !access.code ? `ldr r${2 + i}, =${access.address}` : '',
      );
      if (!accesses.some((access) => access?.code)) return `${points.join('; ')}; bl ${routine}`;
      const [first, second] = accesses;
      // Loading the first operand overwrites r3, so a second that r3 points to goes before it.
      const early = operands.length > 1 && !second?.code ? 'ldm r3!, {r4, r5}' : '';
      return [...points, early, first?.code ?? 'ldm r2, {r2, r3}', second?.code, `bl ${routine}_loaded`].join(
        '; ',
      );
    });
  }

  holds(operand: Operand): boolean {
    return this.accumulator.has(this.nameOf(operand));
  }

  /** Notes that the accumulator also equals this. */
  equate(name: Temp | string): void {
    this.accumulator = new Set([name, ...this.accumulator].slice(0, MOST_EQUAL));
  }

  loadFloat(operand: Operand): void {
    if (this.holds(operand)) return;
    this.accumulator = new Set([this.nameOf(operand)]);
    const address = this.addressOfFloat(operand);
    if (address) return this.transfer('ld', address);
    this.pointToFloat('r0', operand);
    this.emit('ldm r0, {r0, r1}');
  }

  saveFloat(temp: Temp): void {
    this.equate(temp);
    if (this.home(temp)) return;
    this.pointToFloat('r2', temp);
    this.emit('stm r2!, {r0, r1}');
  }

  /** Loads or stores the accumulator. */
  transfer(direction: 'ld' | 'st', address: Address): void {
    if (typeof address === 'string') {
      const access = this.access(direction, 0, address);
      return this.defer(() => access.code ?? `ldr r2, =${address}; ${direction}m r2!, {r0, r1}`);
    }
    const base = this.lowHome(address.base);
    if (base)
      return this.emit(
        `${direction}r r0, [${base}, #${address.offset}]; ${direction}r r1, [${base}, #${address.offset + 4}]`,
      );
    this.pointTo('r2', address);
    this.emit(`${direction}m r2!, {r0, r1}`);
  }

  private access(direction: Access['direction'], first: number, address: string): Access {
    const registers = [`r${first}`, `r${first + 1}`] as const;
    const access = { direction, registers, address, taken: this.takenSince, line: this.lines.length };
    this.takenSince = this.takenNow;
    this.accesses.push(access);
    return access;
  }

  private baseLoad(): string {
    const { base } = this.selection;
    return base ? `ldr r${BASE}, =${base.label}+${base.offset}` : '';
  }

  private nameOf(operand: Operand): Temp | string {
    const address = this.addressOfFloat(operand);
    return typeof address === 'string' ? address : (operand as Temp);
  }

  private defer(text: () => string): void {
    const line = this.lines.push('') - 1;
    this.deferred.push(() => (this.lines[line] = text()));
  }

  private addressOfFloat(operand: Operand): Address | undefined {
    return typeof operand === 'number' ? this.data.float(operand) : this.selection.inPlace.get(operand);
  }

  private slot(temp: Temp, scratch: string): string {
    const offset = this.allocation.slots.get(temp) ?? NaN;
    if (offset <= 1020) return `[sp, #${offset}]`;
    this.emit(`ldr ${scratch}, =${offset}; add ${scratch}, sp`);
    return `[${scratch}]`;
  }
}

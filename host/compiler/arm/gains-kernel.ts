// The tuned lowering of `applyGains` on fixed-point arrays.
//
// The core has no 64-bit product. With c = ch 2^14 + cl and x = xh 2^14 + xl, a row keeps two 32-bit sums:
// H = sum ch xh, and M = sum (c xh + ch x), which wraps but equals 2^15 H + sum (ch xl + cl xh) modulo 2^32.
// So sum c x / 2^28 = H + (M - 2^15 H) / 2^14, to a unit in the last place a term, and neither c nor x
// has to be stored in halves. What is dropped, cl xl, is never negative: its mean is added back, since a bias
// would build up over the iterations. Three rows go together, with their sums in the six high registers.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import { Source, type Gains } from '../../../shared/kernels/gains.js';
import { largest, ONE, scaledRows, type Row, type Term } from '../passes/gain-rows.js';

const SPLIT = 14;
const SUMS = [
  ['r8', 'r9'],
  ['r10', 'r11'],
  ['r12', 'lr'],
];
/** The stack frame holds the three operand pointers, by `Source`, and then the saturation flag. */
const FLAG = 12;

export interface Kernel {
  /** Takes r0 = a, r1 = b, r2 = out, r3 = one matrix's table. Returns r0 = saturated, and keeps no register. */
  readonly code: string;
  /** One table a matrix, all of one length. */
  readonly tables: number[][];
}

/** Up to three rows at a time, none of which reads another. */
function groupsOf(rows: Row[]): Row[][] {
  const groups: Row[][] = [];
  for (const row of rows) {
    const group = groups.at(-1);
    const reads = (other: Row): boolean =>
      row.terms.some((t) => t.source === Source.out && t.column === other.at);
    if (group && group.length < SUMS.length && !group.some(reads)) group.push(row);
    else groups.push([row]);
  }
  return groups;
}

/** The exponent n, if the coefficient is the same ±2^n in every matrix. */
function exponentOf({ values, source }: Term, shift: number): number | undefined {
  const exponent = Math.log2(Math.abs(values[0])) - shift;
  const simple = Number.isInteger(exponent) && exponent > -32 && values.every((value) => value === values[0]);
  return simple && source !== Source.one ? exponent : undefined;
}

/** One row's sums, with a bound on the part of M that must not overflow. */
interface Sum {
  readonly row: Row;
  readonly high: string;
  readonly middle: string;
  started: boolean;
  multiplied: boolean;
  pending: number;
  /** For each matrix: the mean of what truncation has lost, in units of M. */
  readonly lost: number[];
}

/** Registers: r0 points into an operand, r1 = x, r2 = xh, r3 the table, r4 to r6 coefficients, r7 scratch. */
class Writer {
  readonly lines: string[] = [];
  readonly tables: number[][];
  private pointer = { source: Source.a as number, at: 0 };

  constructor(
    private readonly name: string,
    private readonly limit: number,
    count: number,
  ) {
    this.tables = Array.from({ length: count }, () => []);
  }

  group(rows: Row[]): void {
    const sums = rows.map((row, i) => ({
      row,
      high: SUMS[i][0],
      middle: SUMS[i][1],
      started: false,
      multiplied: false,
      pending: 0,
      lost: this.tables.map(() => 0),
    }));
    const columns = new Map<number, [Sum, Term][]>();
    for (const sum of sums) {
      for (const term of sum.row.terms) {
        const key = term.source * 2 ** 20 + term.column;
        columns.set(key, [...(columns.get(key) ?? []), [sum, term]]);
      }
    }
    for (const [, uses] of [...columns].sort(([p], [q]) => p - q)) this.column(uses);
    const inexact = sums.filter(({ multiplied }) => multiplied);
    const registerOf = (sum: Sum): string => `r${4 + inexact.indexOf(sum)}`;
    for (const { lost } of inexact) lost.forEach((mean, which) => this.tables[which].push(Math.round(mean)));
    if (inexact.length > 0) this.lines.push(`ldm r3!, {${inexact.map(registerOf).join(', ')}}`);
    for (const sum of sums) this.finish(sum, registerOf(sum));
  }

  private address(source: number, element: number): string {
    const at = 4 * element;
    if (source !== this.pointer.source || at < this.pointer.at) {
      this.lines.push(`ldr r0, [sp, #${4 * source}]`);
      this.pointer = { source, at: 0 };
    }
    const distance = at - this.pointer.at;
    if (distance > 124) {
      this.lines.push(distance < 256 ? `adds r0, #${distance}` : `ldr r7, =${distance}; adds r0, r7`);
      this.pointer.at = at;
    }
    return `[r0, #${at - this.pointer.at}]`;
  }

  private column(uses: [Sum, Term][]): void {
    const [[, { source, column }]] = uses;
    this.lines.push(
      source === Source.one
        ? `movs r1, #1; lsls r1, r1, #${FRACTION_BITS}`
        : `ldr r1, ${this.address(source, column)}`,
    );
    const products = uses.filter(([sum, term]) => exponentOf(term, sum.row.shift) === undefined);
    const registers = products.map((_, i) => `r${4 + i}`);
    if (products.length > 0) this.lines.push(`asrs r2, r1, #${SPLIT}; ldm r3!, {${registers.join(', ')}}`);
    products.forEach(([sum, term], i) => this.product(sum, term, registers[i]));
    for (const [sum, term] of uses) {
      const exponent = exponentOf(term, sum.row.shift);
      if (exponent !== undefined) this.shifted(sum, exponent, term.values[0] < 0);
    }
  }

  private product(sum: Sum, term: Term, c: string): void {
    const words = term.values.map((value) => Math.round(value * 2 ** (2 * SPLIT - sum.row.shift)));
    words.forEach((word, which) => this.tables[which].push(word));
    const low = 2 ** SPLIT;
    if (term.source !== Source.one)
      words.forEach((word, which) => (sum.lost[which] += (word & (low - 1)) / 2));
    const most = largest(
      words.map((word) => (Math.abs(word >> SPLIT) + 1) * low + ((word & (low - 1)) * term.most) / low),
    );
    const { high, middle } = sum;
    if (sum.pending + most > 2 ** 31 - (sum.row.terms.length + 2) * low) {
      // Carry what M has gathered into H before it overflows.
      this.lines.push(
        `mov r7, ${high}; lsls r7, r7, #${SPLIT + 1}; negs r7, r7; add r7, ${middle}; asrs r7, r7, #${SPLIT}`,
      );
      this.lines.push(`add ${high}, r7; lsls r7, r7, #${SPLIT}; add ${middle}, r7`);
      sum.pending = low;
    }
    sum.pending += most;
    const gather = sum.started ? 'add' : 'mov';
    this.lines.push(`asrs r7, ${c}, #${SPLIT}; muls ${c}, r2; ${gather} ${middle}, ${c}`);
    this.lines.push(`movs ${c}, r7; muls r7, r2; ${gather} ${high}, r7; muls ${c}, r1; add ${middle}, ${c}`);
    sum.started = sum.multiplied = true;
  }

  private shifted(sum: Sum, exponent: number, negative: boolean): void {
    const steps = [exponent && `${exponent > 0 ? 'lsls' : 'asrs'} r7, r1, #${Math.abs(exponent)}`];
    if (negative) steps.push(`negs r7, ${exponent ? 'r7' : 'r1'}`);
    const mean = exponent < 0 ? (negative ? -1 : 1) * (1 - 2 ** exponent) * 2 ** (SPLIT - 1) : 0;
    sum.lost.forEach((_, which) => (sum.lost[which] += mean));
    const value = exponent || negative ? 'r7' : 'r1';
    const gather = sum.started ? 'add' : 'mov';
    steps.push(
      `${gather} ${sum.high}, ${value}; lsls r7, ${value}, #${SPLIT + 1}; ${gather} ${sum.middle}, r7`,
    );
    this.lines.push(steps.filter(Boolean).join('; '));
    sum.started = true;
  }

  private finish({ row, high, middle, started, multiplied }: Sum, lost: string): void {
    this.lines.push(started ? `mov r1, ${high}` : 'movs r1, #0');
    if (multiplied) {
      this.lines.push(
        `lsls r2, r1, #${SPLIT + 1}; add ${lost}, ${middle}; subs r7, ${lost}, r2; asrs r7, r7, #${SPLIT}; adcs r1, r7`,
      );
    }
    if (row.most + row.terms.length * 2 ** (row.shift + 1) >= this.limit) {
      const spare = 31 - Math.log2(this.limit) + row.shift;
      const label = `${this.name}_${this.lines.length}`;
      this.lines.push(`lsls r2, r1, #${spare}; asrs r2, r2, #${spare}; cmp r2, r1; beq ${label}`);
      this.lines.push(
        `movs r2, #1; str r2, [sp, #${FLAG}]; lsls r2, r2, #${31 - spare}; asrs r1, r1, #31; eors r2, r1; subs r1, r2, r1`,
      );
      this.lines.push(`${label}:`);
    }
    if (row.shift > 0) this.lines.push(`lsls r1, r1, #${row.shift}`);
    this.lines.push(`str r1, ${this.address(Source.out, row.at)}`);
  }
}

/** `limits` are those of out, a and b. */
export function gainsKernel(name: string, gains: Gains, limits: number[]): Kernel {
  const writer = new Writer(name, limits[0] * ONE, gains.values.length / gains.column.length || 1);
  for (const group of groupsOf(scaledRows(gains, limits))) writer.group(group);
  const code = [
    `${name}: movs r4, #0; push {r0, r1, r2, r4, lr}`,
    ...writer.lines,
    'add sp, #12; pop {r0, pc}',
  ];
  return { code: code.join('\n'), tables: writer.tables };
}

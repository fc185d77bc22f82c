// Puts procedures, kernels, arithmetic routines and data together at one address.
import type { Gains } from '../../../shared/kernels/gains.js';
import { proceduresOf, walk, type Procedure, type Program } from '../ir.js';
import { assemble, type Line } from './assembler.js';
import { boundsOf } from './bound.js';
import { Data } from './data.js';
import { gainsKernel } from './gains-kernel.js';
import { tidy } from './peephole/index.js';
import { emitProcedure, type Linkage } from './procedure.js';
import type { FloatFormat } from './soft-float.js';
import { layOutVariables } from './variables.js';

export interface LinkedCode {
  /** Code and initialised data, to sit at the origin in SRAM. */
  readonly bytes: Uint8Array;
  /** These follow `bytes`, and the start-up code must clear them. */
  readonly zeroBytes: number;
  /** The deepest stack, summed over the entries, since one may interrupt another. */
  readonly stackBytes: number;
  /** Entries, which follow the AAPCS, `noinline` functions and exposed arrays. */
  readonly symbols: Map<string, number>;
  /** The most cycles that an entry or a `noinline` function can take, or Infinity. */
  bound(name: string): number;
  locate(address: number): { function: string; instruction: string };
}

/** The deepest frame of a kernel. */
const KERNEL_STACK = 20;
/** What an entry saves for its caller. */
const ENTRY_STACK = 40;

function linkageFor(program: Program, floats: FloatFormat): Linkage & { kernels: string[] } {
  const data = new Data(floats);
  const labels = new Map<Procedure, string>();
  const taken = new Set([...program.entries.map(({ name }) => name), ...program.exposed.keys()]);
  for (const procedure of proceduresOf(program)) {
    let name = procedure.name.replace(/[^\w$]/g, '_');
    while (taken.has(name)) name += '$';
    taken.add(name);
    labels.set(procedure, `fn.${name}`);
  }
  const kernels: string[] = [];
  const known = new Map<Gains, Map<string, ReturnType<Linkage['kernelFor']>>>();
  return {
    lines: [],
    tuned: new Map(),
    data,
    kernels,
    labelOf: (procedure) => labels.get(procedure) ?? '',
    kernelFor({ gains, limits, source }) {
      const variants = known.get(gains) ?? new Map<string, ReturnType<Linkage['kernelFor']>>();
      let kernel = variants.get(limits.join());
      if (!kernel) {
        const label = `.kernel${kernels.length}`;
        const { code, tables } = gainsKernel(label, gains, limits);
        kernels.push(`.source ${source}.applyGains\n${code}`);
        kernel = {
          label,
          table: data.table(tables.flat()),
          stride: tables.length > 1 ? 4 * tables[0].length : 0,
        };
        known.set(gains, variants.set(limits.join(), kernel));
      }
      return kernel;
    },
  };
}

function entryFor(procedure: Procedure, linkage: Linkage): string {
  const { name, result } = procedure;
  const load = result && `ldr r0, =${linkage.data.locate(result, 0).join('+')}`;
  const convert = result?.element === 'Float64' ? 'ldm r0, {r0, r1}; bl float_to_int' : 'ldr r0, [r0]';
  return `.source ${name}
    fn.${name}: push {r3-r7, lr}; mov r4, r8; mov r5, r9; mov r6, r10; mov r7, r11; push {r4-r7}
    bl ${linkage.labelOf(procedure)}; ${load ? `${load}; ${convert}` : ''}
    pop {r4-r7}; mov r8, r4; mov r9, r5; mov r10, r6; mov r11, r7; pop {r3-r7, pc}`;
}

/** Such code may reach a peripheral, or count its own cycles. */
function hasInlineCode({ body }: Procedure): boolean {
  let found = false;
  walk(body, (s) => (found ||= s.kind === 'inline'));
  return found;
}

function locator(lines: readonly Line[]): LinkedCode['locate'] {
  let index: Map<number, ReturnType<LinkedCode['locate']>> | undefined;
  return (at) => {
    if (!index) {
      index = new Map();
      let source = '';
      for (const { op, args, address } of lines) {
        if (op === '.source') source = args[0];
        else if (/^[a-z]/.test(op))
          index.set(address, { function: source, instruction: `${op} ${args.join(', ')}`.trim() });
      }
    }
    return index.get(at) ?? { function: 'start-up', instruction: '?' };
  };
}

export function link(program: Program, origin: number, floats: FloatFormat): LinkedCode {
  const linkage = linkageFor(program, floats);
  const depths = new Map<Procedure, number>();
  const code: string[] = [];
  const bases = layOutVariables(
    proceduresOf(program).filter((procedure) => !hasInlineCode(procedure)),
    linkage.data,
  );
  const depthOf = (procedure: Procedure): number => {
    let deepest = Math.max(KERNEL_STACK, floats.stackBytes);
    if (!depths.has(procedure)) {
      walk(procedure.body, (s) => s.kind === 'call' && (deepest = Math.max(deepest, depthOf(s.callee))));
      const start = linkage.lines.length;
      depths.set(procedure, deepest + emitProcedure(procedure, linkage, bases.get(procedure)));
      const text = linkage.lines.slice(start).join('\n');
      const tidied = hasInlineCode(procedure) ? text : tidy(text, floats.clobbers, bases.get(procedure));
      code.push(tidied.replace(/^bl (\S+)$/gm, (call, label: string) => linkage.tuned.get(label) ?? call));
    }
    return depths.get(procedure) ?? 0;
  };
  const stackBytes = program.entries.reduce((sum, entry) => sum + ENTRY_STACK + depthOf(entry), 0);
  const entries = program.entries.map((entry) => entryFor(entry, linkage));
  const exposed = [...program.exposed].map(([name, area]) => [name, linkage.data.locate(area, 0)] as const);
  const source = [
    ...entries,
    '.pool',
    floats.routines,
    '.far 1',
    ...code,
    '.far 0',
    ...linkage.kernels,
    '.pool',
    linkage.data.toSource(),
  ];

  const { bytes, symbols: labels, lines } = assemble(source.join('\n'), origin);
  const symbols = new Map(
    [...labels].filter(([name]) => name.startsWith('fn.')).map(([name, at]) => [name.slice(3), at]),
  );
  for (const [name, [label, offset]] of exposed) symbols.set(name, (labels.get(label) ?? NaN) + offset);
  const filled = (labels.get('zero_start') ?? NaN) - origin;
  const bound = boundsOf(lines);
  return {
    bytes: bytes.slice(0, filled),
    zeroBytes: bytes.length - filled,
    stackBytes,
    symbols,
    bound: (name) => bound(`fn.${name}`),
    locate: locator(lines),
  };
}

// The C library on QEMU's Cortex-M4F, against DAQP: instructions, flash and RAM. The problems are in ../shared.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { temporaryFolder } from '../host/files/folder.js';
import { build, type ControllerSource } from '../host/index.js';
import { small } from '../host/text/format.js';
import { CROSS_COMPILER } from './bare-metal.js';
import { hasCrossCompiler } from './c.js';
import { errorOf } from './field.js';
import { timed, type Timed } from './measure.js';
import { read, sharedFile } from './peers.js';
import { hasQemu, MACHINES, onQemu, QEMU, TICKS_PER_INSTRUCTION } from './qemu.js';
import { geometricMean, kilobytes, printTable, times, type Cell } from './table.js';

const MACHINE = 'mps2-an386';
const PEERS = 'field/cortex-m4f.json';

/** Instructions a step, and bytes. */
export type Figures = Record<'mean' | 'max' | 'flash' | 'ram', number>;

/** Of a program that only initialises, sets and steps one controller, with what that needs of the C library. */
function sizeOf(files: Readonly<Record<string, string>>): Pick<Figures, 'flash' | 'ram'> {
  const name = Object.keys(files)[0].replace(/\.h$/, '');
  const { path, remove } = temporaryFolder({
    ...files,
    'size/state.c': `#include "${name}.h"\n${name}_t state;\n`,
  });
  try {
    const flags = ['-O2', '-mthumb', '-ffunction-sections', '-fdata-sections', ...MACHINES[MACHINE].flags];
    const kept = `-Wl,--gc-sections,-e,${name}_step,-u,${name}_init,-u,${name}_set_reference,-u,state`;
    const options = { cwd: path, encoding: 'utf8' } as const;
    execFileSync(
      CROSS_COMPILER,
      [...flags, '-nostartfiles', kept, '-I.', `${name}.c`, 'size/state.c', '-lm'],
      options,
    );
    const [, sizes] = execFileSync('arm-none-eabi-size', ['a.out'], options).split('\n');
    const [text, data, bss] = sizes.trim().split(/\s+/).map(Number);
    return { flash: text + data, ram: data + bss };
  } finally {
    remove();
  }
}

/** The scenario in closed loop through the adapter, which times the step alone. */
export async function onCortexM4f(controller: ControllerSource): Promise<Figures & Pick<Timed, 'trace'>> {
  const { files = {} } = await build(controller, { target: 'c' });
  const { cycles, trace } = await onQemu(MACHINE, files, (port) => timed(controller, { target: 'c', port }));
  const [mean, max] = [cycles.mean, cycles.max].map((ticks) => ticks / TICKS_PER_INSTRUCTION);
  return { mean, max, ...sizeOf(files), trace };
}

export async function benchCortexM4f(): Promise<void> {
  const missing = [
    ...(existsSync(sharedFile(PEERS)) ? [] : [`../shared/${PEERS}`]),
    ...(hasCrossCompiler() ? [] : [CROSS_COMPILER]),
    ...(hasQemu() ? [] : [QEMU]),
  ];
  if (missing.length > 0)
    return console.log(`\nNo figures on a Cortex-M4F: they need ${missing.join(' and ')}.`);

  const pairs: { ours: Figures; daqp: Figures }[] = [];
  const rows: Cell[][] = [];
  for (const [name, daqp] of Object.entries(read<{ daqp: Record<string, Figures> }>(PEERS).daqp)) {
    const ours = await onCortexM4f(sharedFile(`field/${name}.json`));
    pairs.push({ ours, daqp });
    rows.push([
      name,
      small(errorOf(name, ours.trace)),
      ...(['mean', 'max'] as const).flatMap((key) => [ours[key], times(daqp[key], ours[key])]),
      ...(['flash', 'ram'] as const).flatMap((key) => [kilobytes(ours[key]), times(ours[key], daqp[key])]),
    ]);
  }
  const share = (key: keyof Figures): number =>
    geometricMean(pairs.map(({ ours, daqp }) => ours[key] / daqp[key]));
  const overall = [
    times(1, share('mean')),
    times(1, share('max')),
    times(share('flash'), 1),
    times(share('ram'), 1),
  ];
  printTable(
    "On QEMU's Cortex-M4F, instructions a step",
    [
      'Problem',
      'Error',
      'Mean',
      'Gain on DAQP',
      'Max',
      'Gain on DAQP',
      'Flash',
      "Of DAQP's",
      'RAM',
      "Of DAQP's",
    ],
    [...rows, ['Geometric mean', '', ...overall.flatMap((figure) => ['', figure])]],
  );
}

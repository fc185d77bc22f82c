// Prints the tables of docs/performance.md.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../host/package.js';
import { benchC, hasCrossCompiler } from './c.js';
import { benchCortexM4f } from './cortex-m4f.js';
import { benchField } from './field.js';
import { benchFloats } from './floats.js';
import { benchIdentify, benchLogs } from './logs.js';
import { benchLoop } from './loop.js';
import { measureCommand, timed } from './measure.js';
import { benchPeers, benchPeersOnKaluma, hasPeers } from './peers.js';
import { benchSizes } from './sizes.js';
import { kilobytes, printTable, type Cell } from './table.js';

const examples = readdirSync(packagePath('examples')).filter((name) => /^[\w-]+\.(json|ts)$/.test(name));
const example = (name: string): string => packagePath(`examples/${name}`);
const hasKaluma = Boolean(process.env.LOOPSMITH_KALUMA_UF2 && process.env.LOOPSMITH_BOOTROM);

async function benchExamples(): Promise<void> {
  const rows: Cell[][] = [];
  for (const name of examples) {
    const { cycles, sampleTime, clockHz, ramBytes } = await timed(example(name));
    rows.push([
      name,
      cycles.mean,
      cycles.max,
      cycles.bound,
      sampleTime * (clockHz ?? NaN),
      kilobytes(ramBytes),
    ]);
  }
  printTable('The examples, in cycles a step', ['Example', 'Mean', 'Max', 'Bound', 'Period', 'RAM'], rows);
}

async function benchExamplesOnKaluma(): Promise<void> {
  const rows: Cell[][] = [];
  for (const name of ['dc-motor.json', 'adaptive-motor.json']) {
    const { cycles, clockHz, imageBytes } = await timed(example(name), { target: 'kaluma' });
    rows.push([
      name,
      cycles.mean,
      cycles.max,
      `${Math.floor((clockHz ?? NaN) / cycles.max)} Hz`,
      kilobytes(imageBytes),
    ]);
  }
  printTable(
    'Examples on Kaluma, in cycles a step',
    ['Example', 'Mean', 'Max', 'Highest rate', 'Image'],
    rows,
  );
}

function benchHost(): void {
  const folder = mkdtempSync(join(tmpdir(), 'loopsmith-bench-'));
  try {
    const build = measureCommand(['build', example('quadrotor.json'), '-o', join(folder, 'image.uf2')]);
    const work = [
      { what: 'build examples/quadrotor.json', ...build },
      ...benchSizes(folder),
      ...benchLogs(folder),
      benchIdentify(folder),
    ];
    printTable(
      'The host',
      ['Work', 'Time', 'Peak memory'],
      work.map(({ what, seconds, peakBytes }) => [
        what,
        `${seconds.toFixed(1)} s`,
        `${Math.round(peakBytes / 2 ** 20)} MB`,
      ]),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

console.log(
  `Cycles are those of ${process.env.LOOPSMITH_PORT ? 'the board at LOOPSMITH_PORT' : 'an emulated RP2040'}.`,
);
if (hasPeers()) await benchField();
await benchExamples();
await benchLoop();
if (hasPeers()) await benchPeers();
else console.log('\nNo comparison with other solvers: ../shared is absent.');
if (hasPeers() && hasCrossCompiler()) await benchC();
else console.log('\nNo timing of the C library: it needs ../shared and arm-none-eabi-gcc.');
await benchCortexM4f();
if (hasKaluma) await benchExamplesOnKaluma();
else console.log('\nNo timing on Kaluma: LOOPSMITH_KALUMA_UF2 and LOOPSMITH_BOOTROM are not set.');
if (hasKaluma && hasPeers()) await benchPeersOnKaluma();
benchFloats();
benchHost();

// What a fast stand-alone loop spends beside its step, and what a monitor gets of it.
import { emulate } from '../host/emulator/index.js';
import { prepareImage } from '../host/library/open.js';
import { Monitor } from '../host/link/monitor.js';
import { recordLoop } from '../host/link/recording.js';
import { packagePath } from '../host/package.js';
import { percent } from '../host/text/format.js';
import { printTable, type Cell } from './table.js';

const WATCHED_MS = 500;

export async function benchLoop(): Promise<void> {
  const rows: Cell[][] = [];
  for (const link of ['usb', 'uart'] as const) {
    const { image, spec } = await prepareImage(packagePath('examples/current-loop.ts'), { link });
    const { bound, loopBound = NaN, clockHz } = image;
    const board = emulate(image);
    board.setAnalog(26, 0.5);
    const monitor = await Monitor.attach(board);
    const { steps, missed, overruns } = await recordLoop(monitor, { durationMs: WATCHED_MS, write() {} });
    const period = spec.sampleTime * clockHz;
    const beside = loopBound - (bound ?? NaN);
    rows.push([link.toUpperCase(), bound, beside, period, overruns, percent(steps / (steps + missed))]);
  }
  printTable(
    'The stand-alone loop of current-loop.ts, in cycles',
    ['Link', "The step's bound", 'All else', 'Period', 'Overruns', 'Steps that monitor gets'],
    rows,
  );
}

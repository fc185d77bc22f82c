// The time to a right answer at default settings, on controllers as users write them.
import { small } from '../host/text/format.js';
import { timed } from './measure.js';
import { read, sharedFile } from './peers.js';
import { geometricMean, printTable, times, type Cell } from './table.js';

export type Targets = Record<string, { accuracy?: number; daqp?: { mean: number; max: number } }>;

/** The largest error in an input over the closed loop, as a share of that input's peak. */
export function errorOf(name: string, trace: Record<string, ArrayLike<unknown>>): number {
  const { u } = read<{ u: number[][] }>(`field/${name}.expected.json`);
  const peaks = u[0].map((_, j) => Math.max(...u.map((row) => Math.abs(row[j]))));
  return Math.max(
    ...u.flatMap((row, t) => row.map((value, j) => Math.abs(Number(trace[`u${j}`][t]) - value) / peaks[j])),
  );
}

export async function benchField(): Promise<void> {
  const rows: Cell[][] = [];
  const gains: number[][] = [[], []];
  for (const [name, { accuracy, daqp }] of Object.entries(read<Targets>('field/targets.json'))) {
    if (!accuracy) continue;
    const { cycles, trace, sampleTime, clockHz } = await timed(sharedFile(`field/${name}.json`));
    const share = `${Math.round((100 * (cycles.bound ?? NaN)) / (sampleTime * (clockHz ?? NaN)))}%`;
    const versus = (['mean', 'max'] as const).flatMap((key, i) => {
      if (daqp) gains[i].push(daqp[key] / cycles[key]);
      return [cycles[key], daqp && times(daqp[key], cycles[key])];
    });
    rows.push([name, small(errorOf(name, trace)), ...versus, share]);
  }
  const [mean, max] = gains.map((some) => times(geometricMean(some), 1));
  printTable(
    'At default settings, cycles a step',
    ['Problem', 'Error', 'Mean', 'Gain on DAQP', 'Max', 'Gain on DAQP', 'Bound'],
    [...rows, ['Geometric mean', '', '', mean, '', max, '']],
  );
}

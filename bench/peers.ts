// The comparisons with other solvers. Their problems and cycle counts are in ../shared, which may be absent.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ControllerFile } from '../host/controller/index.js';
import { packagePath } from '../host/package.js';
import { timed } from './measure.js';
import { kilobytes, printTable, times, type Cell } from './table.js';

interface Peers {
  tenIterations: Record<string, { TinyMPC: number; handWrittenC?: number; kalumaLoops?: number }>;
  rlsUpdate: Record<string, { indiflight: number; kalumaLoops?: number }>;
}

const folder = join(packagePath('package.json'), '../../shared');
export const sharedFile = (path: string): string => join(folder, path);
export const read = <T>(path: string): T => JSON.parse(readFileSync(sharedFile(path), 'utf8')) as T;
const fileOf = (name: string): string => join(folder, `cases/${name}.json`);
const TEN = { maxIterations: 10, tolerance: 0 };

export const hasPeers = (): boolean => existsSync(join(folder, 'peers.json'));

async function tableRows<T>(
  cases: Record<string, T>,
  row: (name: string, peer: T) => Promise<Cell[] | undefined>,
): Promise<Cell[][]> {
  const rows = [];
  for (const [name, peer] of Object.entries(cases)) rows.push(await row(name, peer));
  return rows.filter((cells) => cells !== undefined);
}

function inSquareRootForm(name: string): ControllerFile {
  const file = read<ControllerFile>(`cases/${name}.json`);
  const data = join(folder, 'cases', file.scenario?.data ?? '');
  return { ...file, rls: { ...file.rls, form: 'qr' }, scenario: { data } };
}

async function growth(): Promise<Cell[][]> {
  const file = read<ControllerFile & { mpc: object }>('cases/quadrotor.json');
  const [short, long] = [
    await timed(file, TEN),
    await timed({ ...file, mpc: { ...file.mpc, horizon: 90 } }, TEN),
  ];
  return [short, long].map(({ cycles, ramBytes }, i) => [
    i ? 90 : 9,
    cycles.mean / 10,
    times(cycles.mean, short.cycles.mean),
    kilobytes(ramBytes),
  ]);
}

export async function benchPeers(): Promise<void> {
  const peers = read<Peers>('peers.json');
  printTable(
    'Ten ADMM iterations, mean cycles',
    ['Problem', 'Loopsmith', 'TinyMPC', 'Gain', 'Hand-written C', 'Gain', 'RAM'],
    await tableRows(peers.tenIterations, async (name, { TinyMPC, handWrittenC }) => {
      const { cycles, ramBytes } = await timed(fileOf(name), TEN);
      return [
        name,
        cycles.mean,
        TinyMPC,
        times(TinyMPC, cycles.mean),
        handWrittenC,
        handWrittenC && times(handWrittenC, cycles.mean),
        kilobytes(ramBytes),
      ];
    }),
  );
  printTable(
    'One RLS update, mean cycles',
    ['Shape', 'indiflight', 'Covariance', 'Gain', 'Square-root', 'Gain'],
    await tableRows(peers.rlsUpdate, async (name, { indiflight }) => {
      const forms = [await timed(fileOf(name)), await timed(inSquareRootForm(name))];
      return [
        name,
        indiflight,
        ...forms.flatMap(({ cycles }) => [cycles.mean, times(indiflight, cycles.mean)]),
      ];
    }),
  );
  printTable(
    'The quadrotor over a longer horizon',
    ['Horizon', 'Cycles an iteration', 'Growth', 'RAM'],
    await growth(),
  );
}

export async function benchPeersOnKaluma(): Promise<void> {
  const { tenIterations, rlsUpdate } = read<Peers>('peers.json');
  printTable(
    'On Kaluma, mean cycles',
    ['Work', 'Loopsmith', 'Plain loops', 'Gain', 'Image'],
    await tableRows({ ...tenIterations, ...rlsUpdate }, async (name, { kalumaLoops }) => {
      if (!kalumaLoops) return undefined;
      const iterates = name in tenIterations;
      const { cycles, imageBytes } = await timed(fileOf(name), {
        target: 'kaluma',
        ...(iterates && { ...TEN, steps: 10 }),
      });
      return [
        `${name}, ${iterates ? 'ten iterations' : 'one update'}`,
        cycles.mean,
        kalumaLoops,
        times(kalumaLoops, cycles.mean),
        kilobytes(imageBytes),
      ];
    }),
  );
}

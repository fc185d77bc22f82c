// Time and peak memory of `loopsmith simulate`, reading a long log and writing its trace, and of `identify`.
import { join } from 'node:path';
import { writeOutput } from '../host/files/output.js';
import { count } from '../host/text/format.js';
import { gaussian } from '../host/random.js';
import { TraceWriter } from '../host/run/trace.js';
import { measureCommand, type ProcessFigures } from './measure.js';

const CONTROLLER = {
  sampleTime: 0.001,
  rls: { lambda: 0.999, arx: { output: 'y', input: 'u', na: 2, nb: 2, offset: true } },
};

/** A first-order lag, driven by two tones. */
function writeLog(path: string, rows: number): void {
  const log = new TraceWriter(path, ['t', 'u', 'y']);
  for (let k = 0, y = 0; k < rows; k++) {
    const u = Math.sin(0.05 * k) + Math.sign(Math.sin(0.31 * k));
    log.row([k / 1000, Number(u.toFixed(6)), Number(y.toFixed(6))]);
    y = 0.9 * y + 0.2 * u;
  }
  log.commit();
}

/** A lightly damped mode behind a lag and a dead time, under a binary signal and with sensor noise. */
function writeNoisyLog(path: string, rows: number): void {
  const log = new TraceWriter(path, ['time (s)', 'u', 'y']);
  const random = gaussian(1);
  const pending = new Array<number>(12).fill(0);
  for (let k = 0, u = 1, lagged = 0, y = 0, before = 0; k < rows; k++) {
    if (random() > 1.8) u = -u;
    log.row([k / 1000, u, Number((y + 0.02 * random()).toFixed(4))]);
    lagged = 0.95 * lagged + 0.05 * Number(pending.shift());
    pending.push(u);
    [y, before] = [1.9 * y - 0.96 * before + 0.06 * lagged, y];
  }
  log.commit();
}

export function benchIdentify(folder: string): ProcessFigures & { what: string } {
  const [log, controller] = ['noisy.csv', 'noisy.json'].map((name) => join(folder, name));
  writeNoisyLog(log, 50_000);
  const figures = measureCommand(['identify', log, '-o', controller, '--json']);
  const { na, delay } = JSON.parse(figures.stdout);
  if (na !== 3 || delay !== 12) throw new Error(`identify found another plant: ${figures.stdout}`);
  return { what: 'identify, 50,000 rows', ...figures };
}

export function benchLogs(folder: string): (ProcessFigures & { what: string })[] {
  const [controller, log, trace] = ['arx.json', 'log.csv', 'trace.csv'].map((name) => join(folder, name));
  writeOutput(controller, JSON.stringify(CONTROLLER));
  return [100_000, 1_000_000].map((rows) => {
    writeLog(log, rows);
    const figures = measureCommand(['simulate', controller, '--data', log, '--out', trace]);
    if (!figures.stdout.includes(`${count(rows)} samples`))
      throw new Error(`simulate stopped early: ${figures.stdout}`);
    return { what: `simulate, ${count(rows)} rows`, ...figures };
  });
}

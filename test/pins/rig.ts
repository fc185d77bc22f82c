import { loadBoard } from '../../host/boards/index.js';
import { parseModel } from '../../host/controller/model/model.js';
import { parseStandalone } from '../../host/controller/pins/standalone.js';
import { openRecords } from '../../host/run/pins/records.js';
import { TARGETS } from '../../host/targets/index.js';
import { Status } from '../../shared/controller.js';

const range = (count) => Array.from({ length: count }, (_, i) => i);

/** Gives its set point as its outputs, unless a measurement is bad. */
class Relay {
  iterations = 0;
  path = 0;

  constructor(
    readonly measurements,
    readonly outputSize,
    readonly inputSize = measurements + outputSize,
  ) {}

  step(input, output) {
    for (let i = 0; i < this.measurements; i++) if (!isFinite(input[i])) return Status.badInput;
    for (let i = 0; i < this.outputSize; i++) output[i] = input[this.measurements + i];
    return Status.ok;
  }

  reset() {}
}

/** An image that passes its set point to its actuators, around a plant whose signals at sample t are `signals(t)`. */
export function buildRig(
  file,
  { signals = () => [0], sampleTime = 0.01, target = 'native', clockMHz = 125 } = {},
) {
  const [n, m] = [signals(0).length, [file.safe].flat().length];
  const zeros = (columns) => range(n).map(() => range(columns).map(() => 0));
  const model = parseModel({ A: zeros(n), B: zeros(m) }, sampleTime);
  const scenario = { x0: signals(0), plant: { changes: [], seed: 1, next: (_x, _u, t) => signals(t + 1) } };
  const spec = { name: 'rig', sampleTime, model, scenario, standalone: parseStandalone(file, model) };
  const design = {
    measurements: range(n).map((i) => ({ name: `y${i}` })),
    outputs: range(m).map((i) => ({ name: `u${i}` })),
    actuators: m,
    setPointSlots: range(m).map((i) => [n + i]),
    restingSample: new Float64Array(n + m),
    create: () => new Relay(n, m),
  };
  const board = loadBoard();
  return {
    spec,
    design,
    board,
    image: TARGETS[target].buildImage(spec, design, { board, clockMHz, link: 'usb' }),
  };
}

/** Each step's record, with the plant as it then was. */
export async function runRig(
  built,
  steps,
  setPointAt = () => built.design.outputs.map(() => 1),
  unplug = undefined,
) {
  const spec = { ...built.spec, standalone: { ...built.spec.standalone, unplug } };
  const records = await openRecords({ ...built, spec }, setPointAt);
  const plant = [records.bench.signals];
  records.bench.onSample = (signals) => plant.push(signals);
  const rows = [];
  while (rows.length < steps && records.board.watchdogResets === 0) rows.push(...(await records.more()));
  return { ...records, rows: rows.slice(0, steps).map((row) => ({ ...row, ...plant[row.sample] })) };
}

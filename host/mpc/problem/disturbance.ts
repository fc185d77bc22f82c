// Where a constant unmeasured load d is taken to enter: x+ = A x + B u + E d + f, and y = C x + D u + F d.
import { nameAt } from '../../controller/fields/names.js';
import { plural } from '../../controller/fields/shapes.js';
import { dimensionsOf } from '../../controller/model/model.js';
import type { ControllerSpec, ModelSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import {
  add,
  blocks,
  equilibrated,
  identity,
  maxAbs,
  multiply,
  pinv,
  range,
  rank,
  scale,
  subtract,
  tabulate,
  width,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';

/** The loads that act on the state come first, and then those on outputs. */
export interface Disturbance {
  readonly count: number;
  /** A column for each load that acts on the state. */
  readonly E: Matrix;
  readonly F: Matrix;
  /** The input that each of those is on, unless they are on mixes of inputs; and the output of each of the rest. */
  readonly inputs?: readonly number[];
  readonly outputs: readonly number[];
}

type Plant = Record<'A' | 'B' | 'C', Matrix>;

/** A load whose effect is this near to that of the others, in any units, is the same to the sensors. */
const ALIKE = 1e-9;

function onSignals(model: ModelSpec, { B, C }: Plant, inputs: number[], outputs: number[]): Disturbance {
  // The lags of an ARX model hold the inputs that were sent, so its load goes straight into the output.
  const gain = model.arx && (model.arx.b.reduce((sum, b) => sum + b, 0) || model.arx.b[0]);
  const entry = gain === undefined ? B : zeros(B.length, 1).with(0, [gain]);
  const count = inputs.length + outputs.length;
  return {
    count,
    E: entry.map((row) => inputs.map((j) => row[j])),
    F: tabulate(C.length, count, (i, j) => Number(outputs[j - inputs.length] === i)),
    inputs,
    outputs,
  };
}

/** No more loads can be told apart than there are outputs: these are the mixes of inputs that move each output. */
function onMixes({ A, B, C }: Plant): Disturbance {
  let response = scale(B, 0);
  for (let k = 0; k <= A.length; k++) response = add(multiply(A, response), B);
  const mixes = pinv(multiply(C, response));
  const E = multiply(B, scale(mixes, 1 / (maxAbs(mixes) || 1)));
  return { count: C.length, E, F: zeros(C.length), outputs: [] };
}

/** Each load must add to the rank of [A - I, E; C, F] (Pannocchia and Rawlings, 2003). */
function refuseHidden(model: ModelSpec, { A, C }: Plant, loads: Disturbance): void {
  const { count, E, F, inputs = [], outputs } = loads;
  const [n, { u, y }] = [A.length, dimensionsOf(model)];
  const field = 'observer.disturbance';
  if (count > y.count)
    throw new FieldError(
      field,
      `lists ${count} loads, but ${plural(y.count, 'measurement')} can tell at most ${y.count} apart`,
    );
  const pushes = tabulate(n, count, (i, j) => E[i][j] ?? 0);
  // An integrator that was sampled is 1 only to rounding.
  const drift = subtract(A, identity(n)).map((row, i) => row.with(i, Math.abs(row[i]) < 1e-14 ? 0 : row[i]));
  const { scaled } = equilibrated(
    blocks([
      [drift, pushes],
      [C, F],
    ]),
  );
  const rankWith = (some: number[]): number =>
    rank(
      scaled.map((row) => [...row.slice(0, n), ...some.map((j) => row[n + j])]),
      ALIKE,
    );
  const ofState = rankWith([]);
  const hidden = range(count).find((j) => rankWith(range(j + 1)) <= ofState + j);
  if (hidden === undefined) return;
  const names = [...inputs.map((j) => nameAt(u, j)), ...outputs.map((i) => nameAt(y, i))];
  const others = range(hidden).filter(
    (j) => rankWith(range(hidden + 1).toSpliced(j, 1)) === ofState + hidden,
  );
  const cause =
    others.length > 0
      ? `at rest the sensors cannot tell it from a load on ${others.map((j) => names[j]).join(' and ')}. Leave one of them out`
      : hidden < inputs.length
        ? 'at rest it moves no output. Put it on an output instead'
        : 'the plant integrates, so the sensors cannot tell it from the state. Put it on an input instead';
  throw new FieldError(field, `the load on ${names[hidden]} cannot be observed: ${cause}`);
}

export function disturbanceOf(
  { observer, model }: Pick<ControllerSpec, 'observer'> & { readonly model: ModelSpec },
  plant: Plant,
): Disturbance {
  const [m, outputs] = [width(plant.B), plant.C.length];
  const kind = observer?.disturbance ?? 'none';
  if (kind === 'input' && m > outputs) return onMixes(plant);
  if (typeof kind === 'string')
    return onSignals(model, plant, range(kind === 'input' ? m : 0), range(kind === 'output' ? outputs : 0));
  const loads = onSignals(model, plant, kind.inputs, kind.outputs);
  refuseHidden(model, plant, loads);
  return loads;
}

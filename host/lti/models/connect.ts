// Models joined into one.
import { checkMatrix } from '../checks.js';
import { realised } from './dead-time.js';
import { DimensionError, LtiError, SampleTimeError } from '../errors.js';
import {
  add,
  blocks,
  identity,
  inverse,
  multiply,
  scale,
  width,
  zeros,
  type Matrix,
} from '../numeric/matrix.js';
import type { Linear, StateSpace } from './model.js';

/** A model, or a gain: a matrix, or one number for each signal. */
export type System = Linear | Matrix | number;

const isGain = (system: System): system is Matrix | number =>
  typeof system === 'number' || Array.isArray(system);

/** A gain has no states. `size` is that of a number's. */
function asModel(system: System, size: number, dt: number): StateSpace {
  if (!isGain(system)) return realised(system);
  const D = typeof system === 'number' ? scale(identity(size), system) : system;
  checkMatrix('gain', D);
  return { A: [], B: [], C: D.map(() => []), D, f: [], dt };
}

type Sizes = Record<'inputs' | 'outputs', number>;

/** `wiring` gives the blocks of u = F y + G r and z = H y, where u and y are those of both systems, stacked. */
function joined(
  first: System,
  second: System,
  wiring: (a: Sizes, b: Sizes) => Record<'F' | 'G' | 'H', Matrix[][]>,
): StateSpace {
  if (isGain(first) && isGain(second)) throw new LtiError('first', 'or second must be a model, not a gain');
  const known = realised((isGain(first) ? second : first) as Linear);
  const a = asModel(first, width(known.D), known.dt);
  const b = asModel(second, a.D.length, known.dt);
  if (a.dt !== b.dt) throw new SampleTimeError('dt', `is ${a.dt} in one model and ${b.dt} in the other`);
  const [one, two] = [a, b].map(({ A, D }) => ({ states: A.length, inputs: width(D), outputs: D.length }));
  const both = (key: 'A' | 'B' | 'C' | 'D', columns: 'states' | 'inputs'): Matrix => [
    ...a[key].map((row) => [...row, ...zeros(1, two[columns])[0]]),
    ...b[key].map((row) => [...zeros(1, one[columns])[0], ...row]),
  ];
  const [A, B, C, D] = [both('A', 'states'), both('B', 'inputs'), both('C', 'states'), both('D', 'inputs')];
  const [F, G, H] = Object.values(wiring(one, two)).map(blocks);
  const loop = inverse(add(identity(F.length), multiply(F, D), -1), 'I - sign D2 D1');
  const [fromState, fromInput] = [multiply(loop, F, C), multiply(loop, G)];
  return {
    A: add(A, multiply(B, fromState)),
    B: multiply(B, fromInput),
    C: multiply(H, add(C, multiply(D, fromState))),
    D: multiply(H, D, fromInput),
    f: [...a.f, ...b.f],
    dt: a.dt,
  };
}

function checkFit(kind: string, count: number, wanted: number, of: string): void {
  if (count !== wanted)
    throw new DimensionError('second', `has ${count} ${kind}, but first has ${wanted} ${of}`);
}

/** Each system drives the next. The states are the first's, then the second's, and so on. */
export function series(first: System, second: System, ...more: System[]): StateSpace {
  if (more.length > 0 && isGain(first) && isGain(second))
    return series(first, series(second, more[0], ...more.slice(1)));
  const pair = joined(first, second, (a, b) => {
    checkFit('inputs', b.inputs, a.outputs, 'outputs');
    return {
      F: [[zeros(a.inputs, a.outputs + b.outputs)], [identity(b.inputs), zeros(b.inputs, b.outputs)]],
      G: [[identity(a.inputs)], [zeros(b.inputs, a.inputs)]],
      H: [[zeros(b.outputs, a.outputs), identity(b.outputs)]],
    };
  });
  return more.length > 0 ? series(pair, more[0], ...more.slice(1)) : pair;
}

/** `first`, with its output fed back through `second` and added to its input with `sign`. */
export function feedback(first: System, second: System = 1, sign: 1 | -1 = -1): StateSpace {
  if (sign !== 1 && sign !== -1) throw new LtiError('sign', `must be 1 or -1, not ${sign}`);
  return joined(first, second, (a, b) => {
    checkFit('inputs', b.inputs, a.outputs, 'outputs');
    checkFit('outputs', b.outputs, a.inputs, 'inputs');
    return {
      F: [
        [zeros(a.inputs, a.outputs), scale(identity(a.inputs), sign)],
        [identity(b.inputs), zeros(b.inputs, b.outputs)],
      ],
      G: [[identity(a.inputs)], [zeros(b.inputs, a.inputs)]],
      H: [[identity(a.outputs), zeros(a.outputs, b.outputs)]],
    };
  });
}

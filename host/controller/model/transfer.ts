// `model.tf`: transfer functions with dead time, as one state-space model.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { reach } from '../../lti/analysis/controllability.js';
import type { DelayedDisturbance, DelayedTerm } from '../../lti/models/delay.js';
import {
  add,
  blocks,
  diag,
  multiply,
  tabulate,
  transpose,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { checkDelay, type Timing } from './delay.js';
import { checkLength, checkLimit, isRows, listOf } from '../fields/shapes.js';
import type { TransferFunctionsFile } from '../spec.js';

/** One transfer function: x' = A x + b u(t - delay) and y = x[0] + direct u(t - delay). */
interface Entry {
  readonly field: string;
  readonly A: Matrix;
  readonly b: number[];
  readonly direct: number;
  readonly delay: number;
}

type Written = Extract<TransferFunctionsFile, { num: unknown }> | number;

const withoutLeadingZeros = (p: number[]): number[] => (p.some(Boolean) ? p.slice(p.findIndex(Boolean)) : []);

/** The coefficients of p(w + 1), by Horner's rule. What cancels to rounding is 0, so that an integrator stays one. */
function aboutOne(p: number[]): number[] {
  const q = [...p];
  for (let end = q.length; end > 1; end--) for (let i = 1; i < end; i++) q[i] += q[i - 1];
  const rounding = p.length * Number.EPSILON * Math.max(...p.map(Math.abs));
  return q.map((value) => (Math.abs(value) > rounding ? value : 0));
}

/**
 * The observability form, whose states are the output and its derivatives, and so mean the same in each design
 * of a schedule. In z, poles near 1 take differences instead, which keeps them apart in single precision.
 */
function realise(field: string, written: Written, timing: Timing): Entry {
  const ratio = typeof written === 'number' ? { num: written, den: 1 } : written;
  const [num, den] = [ratio.num, ratio.den].map((p) => withoutLeadingZeros(listOf(p)));
  let { delay = 0 } = ratio;
  checkDelay(`${field}.delay`, delay, timing);
  if (den.length === 0) throw new FieldError(`${field}.den`, 'is zero');
  if (num.length > den.length) {
    const degrees = `num has degree ${num.length - 1} and den only ${den.length - 1}`;
    const cause = timing.continuous
      ? 'its gain has no limit at high frequency'
      : 'it answers before its input';
    throw new FieldError(field, `is improper: ${degrees}, so ${cause}. Write the highest power first`);
  }
  if (num.length === 0) return { field, A: [], b: [], direct: 0, delay: 0 };
  // Poles at z = 0 are dead time, which needs no states.
  for (; !timing.continuous && den.at(-1) === 0 && den.length > num.length + 1; den.pop())
    delay += timing.sampleTime;

  const n = den.length - 1;
  checkLimit(`${field}.den`, n, 'pole', LIMITS.states);
  const slow = !timing.continuous && -den[1] / den[0] > n / 2;
  const [top, bottom] = [[...zeros(1, den.length - num.length)[0], ...num], den].map((p) =>
    (slow ? aboutOne(p) : p).map((value) => value / den[0]),
  );
  // The Markov parameters, by long division.
  const markov: number[] = [];
  top.forEach((value, k) => markov.push(markov.reduce((rest, h, i) => rest - h * bottom[k - i], value)));
  const A = tabulate(
    n,
    n,
    (i, j) => (i < n - 1 ? Number(j === i + 1) : 0 - bottom[n - j]) + Number(slow && i === j),
  );
  return { field, A, b: markov.slice(1), direct: markov[0], delay };
}

/** A flat list is one row. */
function entriesOf(field: string, file: TransferFunctionsFile, timing: Timing): Entry[][] {
  if (!Array.isArray(file)) return [[realise(field, file, timing)]];
  if (!isRows<Written>(file)) return [file.map((entry, j) => realise(`${field}[${j}]`, entry, timing))];
  return file.map((row, i) => {
    checkLength(`${field}[${i}]`, row.length, 'column', { count: file[0].length, of: 'column of row 0' });
    return row.map((entry, j) => realise(`${field}[${i}][${j}]`, entry, timing));
  });
}

/** The maps to and from the states that B reaches, if those are not all. */
function reached(A: Matrix, B: Matrix): { to: Matrix; from: Matrix } | undefined {
  const { basis, units } = reach(A, B);
  if (basis.length === A.length || basis.length === 0) return undefined;
  return {
    to: multiply(basis, diag(units.map((unit) => 1 / unit))),
    from: multiply(diag(units), transpose(basis)),
  };
}

type Realisation = Record<'A' | 'C', Matrix> & { readonly inputs: Matrix[] };

/** Entries that share a pole share its state. A second copy of an integrator could be neither seen nor steered. */
function minimal(whole: Realisation): Realisation {
  const project = ({ A, C, inputs }: Realisation, to: Matrix, from: Matrix): Realisation => ({
    A: multiply(to, A, from),
    C: multiply(C, from),
    inputs: inputs.map((B) => multiply(to, B)),
  });
  const seen = reached(transpose(whole.A), transpose(whole.C));
  const observable = seen ? project(whole, transpose(seen.from), transpose(seen.to)) : whole;
  const steered = reached(observable.A, blocks([observable.inputs]));
  return steered ? project(observable, steered.to, steered.from) : observable;
}

export interface Realised extends Record<'A' | 'B' | 'C' | 'D', Matrix> {
  readonly E?: Matrix;
  readonly delayed?: DelayedTerm[];
  readonly delayedDisturbances?: DelayedDisturbance[];
}

/** `delaysOf` gives each input's further delay, once their number is known. */
export function parseTransferFunctions(
  field: string,
  { tf, disturbanceTf }: { tf: TransferFunctionsFile; disturbanceTf?: TransferFunctionsFile },
  timing: Timing,
  delaysOf: (inputs: number) => number[] | undefined,
): Realised {
  const rows = entriesOf(field, tf, timing);
  const [outputs, m] = [rows.length, rows[0].length];
  checkLimit(field, outputs, 'output', LIMITS.outputs);
  checkLimit(field, m, 'input', LIMITS.inputs);
  const further = delaysOf(m);
  const disturbed = disturbanceTf && entriesOf('model.disturbanceTf', disturbanceTf, timing);
  if (disturbed)
    checkLength('model.disturbanceTf', disturbed.length, 'row', { count: outputs, of: 'output' });
  for (const { field, direct } of disturbed?.flat() ?? []) {
    if (direct !== 0)
      throw new FieldError(field, 'needs more poles than zeros: a disturbance acts through the state');
  }

  let n = 0;
  const placed = rows.flatMap((row, output) =>
    [...row, ...(disturbed?.[output] ?? [])].map((entry, column) => {
      const delay = entry.delay + (further?.[column] ?? 0);
      return { ...entry, delay, output, column, first: (n += entry.b.length) - entry.b.length };
    }),
  );
  checkLimit(field, n, 'pole', 4 * LIMITS.states);
  const acting = placed.filter(({ column, b, direct }) => column < m && (b.length > 0 || direct !== 0));
  if (acting.length === 0) throw new FieldError(field, 'is zero, so no input moves any output');
  const delays = [...new Set(acting.map(({ delay }) => delay))];

  // Pure gains have no state, and a model needs one: it gets one that dies out and that nothing touches.
  const size = Math.max(n, 1);
  const [A, C] = [zeros(size), zeros(outputs, size)];
  if (n === 0 && timing.continuous) A[0][0] = -1 / timing.sampleTime;
  const terms = delays.map((delay) => ({ delay, B: zeros(size, m), D: zeros(outputs, m) }));
  const lags = [...new Set(disturbed?.flat().map(({ delay }) => delay))];
  const pushes = lags.map(() => zeros(size, disturbed?.[0].length));
  for (const { first, output, column, delay, direct, ...entry } of placed) {
    const term = terms[delays.indexOf(delay)];
    entry.A.forEach((row, i) => A[first + i].splice(first, row.length, ...row));
    entry.b.forEach((value, i) =>
      column < m
        ? (term.B[first + i][column] = value)
        : (pushes[lags.indexOf(delay)][first + i][column - m] = value),
    );
    if (entry.b.length > 0) C[output][first] = 1;
    if (direct !== 0) term.D[output][column] = direct;
  }
  const { inputs, ...reduced } = minimal({ A, C, inputs: [...terms.map(({ B }) => B), ...pushes] });
  checkLimit(field, reduced.A.length, 'state', LIMITS.states);
  const delayed = terms.map((term, i) => ({ ...term, B: inputs[i] }));
  const sum = (key: 'B' | 'D'): Matrix => delayed.map((term) => term[key]).reduce((a, b) => add(a, b));
  const parts = lags.map((delay, i) => ({ delay, E: inputs[terms.length + i] }));
  return {
    ...reduced,
    B: sum('B'),
    D: sum('D'),
    E: disturbed && parts.map(({ E }) => E).reduce((a, b) => add(a, b)),
    delayedDisturbances: lags.some(Boolean) ? parts : undefined,
    delayed: delays.some(Boolean) ? delayed : undefined,
  };
}

// Checks on the arguments of the state-space functions.
import { DimensionError, LtiError, NotSquareError, SampleTimeError } from './errors.js';
import type { Matrix } from './numeric/types.js';

export function checkVector(name: string, v: readonly number[], length?: number): void {
  if (!Array.isArray(v)) throw new DimensionError(name, 'must be an array of numbers');
  if (length !== undefined && v.length !== length) {
    throw new DimensionError(name, `must have ${length} elements, but has ${v.length}`);
  }
  const bad = v.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) throw new LtiError(`${name}[${bad}]`, `must be a finite number, not ${v[bad]}`);
}

/** Throws unless `M` is a rectangular array of finite numbers, with the given sizes where they are given. */
export function checkMatrix(name: string, M: Matrix, rows?: number, columns?: number): void {
  if (!Array.isArray(M) || !Array.isArray(M[0]) || M[0].length === 0) {
    throw new DimensionError(name, 'must be an array of rows, and not empty');
  }
  M.forEach((row, i) => checkVector(`${name}[${i}]`, row, M[0].length));
  const [r, c] = [rows ?? M.length, columns ?? M[0].length];
  if (r !== M.length || c !== M[0].length) {
    throw new DimensionError(name, `must be ${r} x ${c}, but is ${M.length} x ${M[0].length}`);
  }
}

/** Returns the size. */
export function checkSquare(name: string, M: Matrix): number {
  checkMatrix(name, M);
  if (M.length !== M[0].length) {
    throw new NotSquareError(name, `must be square, but is ${M.length} x ${M[0].length}`);
  }
  return M.length;
}

export function checkSampleTime(name: string, seconds: number): void {
  if (!(Number.isFinite(seconds) && seconds > 0)) {
    throw new SampleTimeError(name, `must be a positive number of seconds, not ${seconds}`);
  }
}

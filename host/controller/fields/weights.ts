// Weights and covariances: symmetric, and positive definite or semidefinite whatever their units.
import { FieldError } from '../../errors.js';
import { isPositiveDefinite, isPositiveSemidefinite } from '../../lti/numeric/matrix.js';
import { square, type Size, type Written } from './shapes.js';
import type { Rows } from './schema-parts.js';

type Definiteness = 'definite' | 'semidefinite';

/** How far rounding the entries to six or seven digits can move an eigenvalue of the scaled matrix. */
const ROUNDING = 1e-6;

export const isPositive = (M: Rows, wanted: Definiteness): boolean =>
  wanted === 'definite'
    ? isPositiveDefinite(M)
    : isPositiveSemidefinite(M.map((row, i) => row.with(i, row[i] * (1 + ROUNDING))));

export function weight(field: string, value: Written, size: Size, wanted: Definiteness): Rows {
  const M = square(field, value, size);
  const symmetric = M.map((row, i) =>
    row.map((entry, j) => {
      const scale = Math.max(Math.abs(entry), Math.sqrt(Math.abs(M[i][i] * M[j][j])));
      if (Math.abs(entry - M[j][i]) > ROUNDING * scale)
        throw new FieldError(
          field,
          `is not symmetric: [${i}][${j}] is ${entry}, but [${j}][${i}] is ${M[j][i]}`,
        );
      return entry + (M[j][i] - entry) / 2;
    }),
  );
  if (isPositive(symmetric, wanted)) return symmetric;
  const i = M.findIndex((row, i) => row[i] < 0 || (row[i] === 0 && wanted === 'definite'));
  const cause =
    i >= 0 ? `diagonal entry ${i} is ${M[i][i]}` : 'its off-diagonal entries outweigh its diagonal';
  throw new FieldError(field, `is not positive ${wanted}: ${cause}`);
}

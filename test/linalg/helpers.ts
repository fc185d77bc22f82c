import { expect } from 'vitest';
import {
  flatten,
  maxAbs,
  multiply,
  scale,
  subtract,
  tabulate,
  unflatten,
} from '../../host/lti/numeric/matrix.js';
import { random } from '../support/environment.js';

export const randomMatrix = (rng, rows, columns) => tabulate(rows, columns, () => rng.between(-1, 1));

/** Runs `check` on seeded matrices: wide, tall, 1 x 1, rank-deficient, and scaled by 1e-12 to 1e12. */
export function forMatrices(count, check, { square = false } = {}) {
  for (let seed = 0; seed < count; seed++) {
    const rng = random(seed);
    const rows = seed === 0 ? 1 : rng.integer(1, 9);
    const columns = square || seed === 0 ? rows : rng.integer(1, 9);
    const full = Math.min(rows, columns);
    const rank = seed % 3 === 2 ? rng.integer(1, full) : full;
    const unit =
      rank < full
        ? multiply(randomMatrix(rng, rows, rank), randomMatrix(rng, rank, columns))
        : randomMatrix(rng, rows, columns);
    const size = 10 ** rng.integer(-12, 12);
    const A = scale(unit, size);
    check({ A, a: flatten(A), unit, rows, columns, full, rank, size, rng });
  }
}

/** The rows x columns matrix that `write` fills in. It starts as NaN, so that a missed element shows. */
export function written(rows, columns, write) {
  const out = new Float64Array(rows * columns).fill(NaN);
  expect(write(out)).not.toBe(false);
  return unflatten(out, rows, columns);
}

/** The largest difference is within `tolerance` of the largest expected element. */
export function expectClose(actual, expected, tolerance = 1e-12) {
  const [a, b] = [actual, expected].map((M) => (Array.isArray(M[0]) ? M : [[...M]]));
  expect(maxAbs(subtract(a, b))).toBeLessThanOrEqual(tolerance * maxAbs(b));
}

/** Two lists of [re, im] are the same in some order. */
export function expectSameRoots(actual, expected, tolerance) {
  expect(actual).toHaveLength(expected.length);
  const left = [...actual];
  for (const [re, im] of expected) {
    const distances = left.map((z) => Math.hypot(z[0] - re, z[1] - im));
    expect(Math.min(...distances)).toBeLessThanOrEqual(tolerance);
    left.splice(distances.indexOf(Math.min(...distances)), 1);
  }
}

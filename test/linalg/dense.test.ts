import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { flatten } from '../../host/lti/numeric/matrix.js';
import { maxAbs, norm } from '../../shared/linalg/dense.js';
import { addScaled, multiply, multiplyABt, multiplyAtB, transpose } from '../../shared/linalg/index.js';
import { epsilon } from '../../shared/linalg/precision.js';
import { expectClose, forMatrices, randomMatrix, written } from './helpers.js';

test('the three products and the transpose agree with ml-matrix', () => {
  forMatrices(50, ({ A, a, rows, columns, rng }) => {
    const B = randomMatrix(rng, columns, 3);
    const product = new Matrix(A).mmul(new Matrix(B)).to2DArray();
    const At = written(columns, rows, (out) => transpose(out, a, rows, columns));
    const Bt = new Matrix(B).transpose().to2DArray();
    expect(At).toEqual(new Matrix(A).transpose().to2DArray());
    for (const write of [
      (out) => multiply(out, a, flatten(B), rows, columns, 3),
      (out) => multiplyAtB(out, flatten(At), flatten(B), rows, columns, 3),
      (out) => multiplyABt(out, a, flatten(Bt), rows, columns, 3),
    ]) {
      expectClose(written(rows, 3, write), product);
    }
  });
});

test('addScaled may write over an operand', () => {
  const a = Float64Array.of(1, 2);
  addScaled(a, a, [10, 20], -0.5);
  expect([...a]).toEqual([-4, -8]);
});

test('norms survive squares that would overflow or underflow', () => {
  expect(norm([3e200, 4e200]) / 5e200).toBeCloseTo(1, 14);
  expect(norm([3e-200, 4e-200]) / 5e-200).toBeCloseTo(1, 14);
  expect(maxAbs([1, NaN, 2])).toBeNaN();
});

test('the measured precision in Node is that of a double', () => {
  expect([epsilon(), epsilon()]).toEqual([Number.EPSILON, Number.EPSILON]);
});

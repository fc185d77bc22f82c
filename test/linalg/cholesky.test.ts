import { CholeskyDecomposition, determinant, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { add, column, diag, flatten, identity, multiply, transpose } from '../../host/lti/numeric/matrix.js';
import { Cholesky } from '../../shared/linalg/index.js';
import { expectClose, forMatrices, randomMatrix, written } from './helpers.js';

const definite = ({ A, rows, size }) => add(multiply(A, transpose(A)), identity(rows), 0.1 * size * size);
const lowerOf = (cholesky) => written(cholesky.size, cholesky.size, (out) => cholesky.getL(out));
const oracle = (S) => new CholeskyDecomposition(S).lowerTriangularMatrix.to2DArray();
function factored(S, capacity = S.length) {
  const cholesky = new Cholesky(S.length, capacity);
  expect(cholesky.factor(flatten(S))).toBe(true);
  return cholesky;
}

test('L, solve, inverse and determinant agree with ml-matrix', () => {
  forMatrices(200, (sample) => {
    const { rows: n, rng } = sample;
    const S = definite(sample);
    const cholesky = factored(S);
    expectClose(lowerOf(cholesky), oracle(S));
    const B = randomMatrix(rng, n, 3);
    const X = written(n, 3, (out) => cholesky.solve(out, flatten(B), 3));
    expectClose(X, new CholeskyDecomposition(S).solve(new Matrix(B)).to2DArray());
    const inverse = written(n, n, (out) => cholesky.inverse(out));
    expectClose(multiply(S, inverse), identity(n));
    expect(cholesky.determinant() / determinant(S)).toBeCloseTo(1, 10);
  });
});

test('the unchecked and the in-place factorisations give the same L', () => {
  forMatrices(30, (sample) => {
    const S = definite(sample);
    const [unchecked, inPlace] = [new Cholesky(S.length), new Cholesky(S.length)];
    unchecked.factorUnchecked(flatten(S));
    inPlace.lower.set(flatten(S));
    expect(inPlace.factor(inPlace.lower)).toBe(true);
    expect(lowerOf(unchecked)).toEqual(lowerOf(factored(S)));
    expect(lowerOf(inPlace)).toEqual(lowerOf(factored(S)));
  });
});

test('whether a matrix is definite does not depend on the units of its rows', () => {
  forMatrices(2000, (sample) => {
    const { A, rows, rank, rng } = sample;
    const units = diag(A.map(() => 10 ** rng.integer(-12, 12)));
    const accepts = (S) => new Cholesky(rows).factor(flatten(multiply(units, S, units)));
    expect(accepts(definite(sample))).toBe(true);
    if (rank < rows) expect(accepts(multiply(A, transpose(A)))).toBe(false);
  });
});

test.each([[[1, 2, 2, 1]], [[0, 0, 0, 0]], [[-1, 0, 0, 1]], [[1, NaN, NaN, 1]], [[1, 0, 0, Infinity]]])(
  '%j is refused, and nothing can be solved with it',
  (a) => {
    const cholesky = factored(identity(2));
    const out = Float64Array.of(7, 7, 7, 7);
    expect(cholesky.factor(a)).toBe(false);
    expect([cholesky.solve(out, [1, 1]), cholesky.inverse(out), cholesky.update([1, 1])]).not.toContain(true);
    expect([...out]).toEqual([7, 7, 7, 7]);
    expect(cholesky.determinant()).toBeNaN();
  },
);

test('an update gives the factor of the sum, and a downdate undoes it', () => {
  forMatrices(200, (sample) => {
    const S = definite(sample);
    const x = S.map(() => sample.size * sample.rng.between(-2, 2));
    const cholesky = factored(S);
    expect(cholesky.update(x)).toBe(true);
    expectClose(lowerOf(cholesky), oracle(add(S, multiply(column(x), [x]))));
    expect(cholesky.downdate(x)).toBe(true);
    expectClose(lowerOf(cholesky), oracle(S));
  });
});

test('a downdate to a singular or indefinite matrix changes nothing', () => {
  forMatrices(200, (sample) => {
    const cholesky = factored(definite(sample));
    const before = lowerOf(cholesky);
    const x = transpose(before)[sample.rng.integer(0, sample.rows - 1)];
    expect([cholesky.downdate(x), cholesky.update(x, -2), cholesky.update(x, NaN)]).not.toContain(true);
    expect(lowerOf(cholesky)).toEqual(before);
  });
});

test('any column can be removed and inserted again', () => {
  forMatrices(200, (sample) => {
    const S = definite(sample);
    const index = sample.rng.integer(0, S.length - 1);
    const without = (list) => list.filter((_, i) => i !== index);
    const cholesky = factored(S, S.length + 2);
    expect(cholesky.removeColumn(index)).toBe(true);
    if (S.length > 1) expectClose(lowerOf(cholesky), oracle(without(S).map(without)));
    expect(cholesky.insertColumn(index, S[index])).toBe(true);
    expectClose(lowerOf(cholesky), oracle(S));
  });
});

test('a factor grows from nothing, and refuses a dependent column, a bad index and one too many', () => {
  const cholesky = new Cholesky(0, 2);
  expect(cholesky.insertColumn(0, [0.3])).toBe(true);
  expect(cholesky.insertColumn(0, [0.3, 0.3])).toBe(false);
  expect(cholesky.insertColumn(2, [0, 1])).toBe(false);
  expect(cholesky.removeColumn(1)).toBe(false);
  expect(cholesky.insertColumn(1, [0, 10])).toBe(true);
  expect(cholesky.insertColumn(2, [0, 0, 1])).toBe(false);
  expect(cholesky.determinant()).toBeCloseTo(3, 14);
  expect(() => new Cholesky(3, 2)).toThrow(/capacity/);
});

// Each decomposition, compiled for the Cortex-M0+ and printed as ES5, against the same code in Node.
// The compiler refuses any allocation, so these also show that no method allocates.
import { describe, expect, test } from 'vitest';
import {
  add,
  flatten,
  identity,
  multiply,
  scale,
  tabulate,
  transpose,
} from '../../host/lti/numeric/matrix.js';
import { Bidiagonal, Cholesky, Eigenvalues, PivotedQr, Qr, Svd } from '../../shared/linalg/index.js';
import { copy, multiply as times, multiplyABt, multiplyAtB } from '../../shared/linalg/dense.js';
import { epsilon } from '../../shared/linalg/precision.js';
import { onBoard, onEs5 } from '../support/compiled.js';
import { inCi, random } from '../support/environment.js';
import { expectClose, randomMatrix } from './helpers.js';

const arrays = (lengths) =>
  Object.fromEntries(Object.entries(lengths).map(([key, n]) => [key, new Float64Array(n)]));

describe.each([
  ['native', onBoard, 2e-5, 2 ** -29],
  ['ES5', onEs5, 1e-12, 2 ** -52],
])('%s', (target, compile, tolerance, spacing) => {
  /** `make` gives `run` and its arrays, of which `a` is the input. Returns what `run` returned for each matrix. */
  function compare(make, matrices, { onlyResult = false } = {}) {
    const [here, there] = [make(), make()];
    const compiled = compile({ run: there.run }, there.exposed);
    return matrices.map((A) => {
      for (const { exposed } of [here, there]) exposed.a.set(flatten(A));
      const result = compiled.call('run');
      expect(result).toBe(here.run());
      if (target === 'native') expect(compiled.cycles).toBeLessThanOrEqual(compiled.code.bound('run'));
      for (const key of onlyResult ? [] : Object.keys(here.exposed)) {
        expectClose(there.exposed[key], here.exposed[key], tolerance);
      }
      return result;
    });
  }

  const rng = random(7);
  const SIZES = [1, 1e-12, 1e12, 1, 1e-6, 1e6];
  const dense = (rows, columns) => SIZES.map((size) => scale(randomMatrix(rng, rows, columns), size));
  const ofRank = (rank, rows, columns) =>
    [...dense(rows, rank), ...dense(rows, rank)].map((A) => multiply(A, randomMatrix(rng, rank, columns)));

  /** Exact zeros, so that reflections are skipped and norms vanish. The first is all zeros. */
  const sparse = (rows, columns) =>
    Array.from({ length: 40 }, (_, i) =>
      tabulate(rows, columns, () => (i > 0 && rng() < 0.4 ? rng.between(-1, 1) : 0)),
    );

  test('the code measures the precision that it runs in', () => {
    const out = new Float64Array(1);
    compile({ run: () => void (out[0] = epsilon()) }, { out }).call('run');
    expect(out[0]).toBe(spacing);
  });

  test('the products', () => {
    function make() {
      const exposed = arrays({ a: 6, ab: 4, atb: 9, abt: 4 });
      const { a, ab, atb, abt } = exposed;
      const run = () => {
        times(ab, a, a, 2, 3, 2);
        multiplyAtB(atb, a, a, 3, 2, 3);
        multiplyABt(abt, a, a, 2, 3, 2);
        return 1;
      };
      return { run, exposed };
    }
    expect(compare(make, dense(2, 3))).not.toContain(0);
  });

  function cholesky() {
    const exposed = arrays({ a: 16, l: 16, inverse: 16, changed: 16, determinant: 1 });
    const { a, l, inverse, changed, determinant } = exposed;
    const factor = new Cholesky(4);
    const run = () => {
      if (!factor.factor(a)) return 0;
      factor.getL(l);
      factor.inverse(inverse);
      determinant[0] = factor.determinant();
      factor.factorUnchecked(a);
      if (!(factor.update(l, 2) && factor.downdate(l) && factor.removeColumn(0))) return 1;
      if (!factor.insertColumn(0, a)) return 2;
      factor.getL(changed);
      return 3;
    };
    return { run, exposed };
  }

  test('Cholesky, with every kind of change', () => {
    const definite = SIZES.map((size) => {
      const A = randomMatrix(rng, 4, 4);
      return scale(add(multiply(A, transpose(A)), identity(4)), size);
    });
    expect(compare(cholesky, definite)).toEqual(SIZES.map(() => 3));
    const singular = ofRank(3, 4, 4).map((A) => multiply(A, transpose(A)));
    expect(compare(cholesky, singular)).toEqual(singular.map(() => 0));
  });

  describe.each([[6, 3], [3, 5], [1, 1], ...inCi([4, 4], [2, 2])])('%i x %i', (rows, columns) => {
    const k = Math.min(rows, columns);
    const b = flatten(randomMatrix(rng, rows, 1));

    test.each([Qr, PivotedQr])('%o', (Form) => {
      function make() {
        const exposed = arrays({
          a: rows * columns,
          q: rows * k,
          r: k * columns,
          x: columns,
          qtb: rows,
          det: 1,
        });
        const { a, q, r, x, qtb, det } = exposed;
        const inverse = (exposed.inverse = new Float64Array(rows * columns));
        const qr = new Form(rows, columns);
        const pivoted = Form === PivotedQr;
        const run = () => {
          qr.factor(a);
          qr.getQ(q);
          qr.getR(r);
          qr.multiplyQt(qtb, b);
          if (qr.inverse(inverse)) det[0] = qr.determinant();
          const solved = qr.leastSquares(x, b);
          return pivoted ? qr.rank() : solved ? k : k - 1;
        };
        return { run, exposed };
      }
      expect(new Set(compare(make, dense(rows, columns)))).toEqual(new Set([k]));
      compare(make, sparse(rows, columns), { onlyResult: true });
      if (k === 1) return;
      expect(new Set(compare(make, ofRank(k - 1, rows, columns), { onlyResult: true }))).toEqual(
        new Set([k - 1]),
      );
    });

    test('Bidiagonal', () => {
      function make() {
        const exposed = arrays({ a: rows * columns, u: rows * k, d: k * k, vt: k * columns });
        const { a, u, d, vt } = exposed;
        const form = new Bidiagonal(rows, columns);
        const run = () => {
          if (!form.factor(a)) return 0;
          form.getU(u);
          form.getD(d);
          form.getVt(vt);
          return 1;
        };
        return { run, exposed };
      }
      expect(compare(make, dense(rows, columns))).not.toContain(0);
    });

    test('Svd', () => {
      function make() {
        const exposed = arrays({ a: rows * columns, values: k, x: columns });
        const { a, values, x } = exposed;
        const svd = new Svd(rows, columns);
        const run = () => {
          svd.factor(a);
          svd.leastSquares(x, b);
          copy(values, svd.values);
          return svd.rank();
        };
        return { run, exposed };
      }
      compare(make, sparse(rows, columns));
      const deficient = k > 1 ? ofRank(k - 1, rows, columns) : [];
      const ranks = compare(make, [...dense(rows, columns), ...deficient]);
      expect(ranks).toEqual([...SIZES.map(() => k), ...deficient.map(() => k - 1)]);
    });
  });

  test.each([1, 2, 4, ...inCi(3, 5)])('Eigenvalues of size %i', (n) => {
    function make() {
      const exposed = arrays({ a: n * n, real: n, imaginary: n });
      const { a, real, imaginary } = exposed;
      const solver = new Eigenvalues(n);
      const run = () => {
        if (!solver.compute(a)) return 0;
        copy(real, solver.real);
        copy(imaginary, solver.imaginary);
        return 1;
      };
      return { run, exposed };
    }
    expect(compare(make, dense(n, n))).not.toContain(0);
    expect(compare(make, sparse(n, n), { onlyResult: true })).not.toContain(0);
  });
});

import { readFileSync } from 'node:fs';
import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { apply, diag, isPositiveDefinite, transpose } from '../../host/lti/numeric/matrix.js';
import { Status } from '../../shared/controller.js';
import { CovarianceRls, lambdaFromHalfLife, SquareRootRls } from '../../shared/rls/index.js';
import { expectClose, randomMatrix, written } from '../linalg/helpers.js';
import { needs, random, sharedPath } from '../support/environment.js';

const covarianceOf = (rls) => written(rls.parameters, rls.parameters, (out) => rls.getCovariance(out));
const stateOf = (rls) => [[...rls.theta], covarianceOf(rls), rls.samples];

function teach(rls, truth, samples, rng) {
  for (let k = 0; k < samples; k++) {
    const A = randomMatrix(rng, rls.observations, truth.length);
    rls.update(A.flat(), apply(A, truth));
  }
}

describe.each([CovarianceRls, SquareRootRls])('%o', (Form) => {
  test('the known answer for three parameters observed in two dimensions', () => {
    const rls = new Form({ parameters: 3, observations: 2, gamma: 1000, lambda: 0.9, initial: [1, 2, 3] });
    const a = [0.03428682, 0.13472362, -0.16932012, 0.22687657, -0.43582882, -0.05850954];
    expect(rls.update(a, [0.33754053, -0.16460538])).toBe(Status.ok);
    expectClose(rls.theta, [2.723197, 1.796748, 0.069892], 1e-6);
    const diagonal = covarianceOf(rls).map((row, i) => row[i]);
    // The published diagonal is 1e-5 below what the formula gives; the second is NumPy's, in float64.
    expectClose(diagonal, [740.737, 150.84, 248.04], 1e-5);
    expectClose(diagonal, [740.74407853, 150.84142235, 248.04220901], 1e-10);
  });

  test('every shape equals weighted batch least squares from ml-matrix', () => {
    for (let seed = 0; seed < 60; seed++) {
      const rng = random(seed);
      const [n, outputs, observations] = [rng.integer(1, 6), rng.integer(1, 3), rng.integer(1, 3)];
      const gamma = Array.from({ length: n }, () => 10 ** rng.between(0, 3));
      const lambda = rng.between(0.9, 1);
      const rls = new Form({ parameters: n, outputs, observations, gamma, lambda, guards: false });
      let information = inverse(diag(gamma));
      let moment = Matrix.zeros(n, outputs);
      for (let k = 0; k < 20; k++) {
        const [A, Y] = [n, outputs].map((columns) => new Matrix(randomMatrix(rng, observations, columns)));
        rls.update(A.to1DArray(), Y.to1DArray());
        information = information.mul(lambda).add(A.transpose().mmul(A));
        moment = moment.mul(lambda).add(A.transpose().mmul(Y));
      }
      expectClose(covarianceOf(rls), inverse(information).to2DArray(), 1e-10);
      expectClose(rls.theta, inverse(information).mmul(moment).transpose().to1DArray(), 1e-10);
    }
  });

  test('the 48 MATLAB runs, with guards off', (context) => {
    needs.shared(context);
    const lines = readFileSync(sharedPath('logs/rls-matlab.jsonl'), 'utf8').trim().split('\n');
    expect(lines).toHaveLength(48);
    for (const { gamma, lambda, a, y, theta } of lines.map((line) => JSON.parse(line))) {
      const options = { parameters: a[0].length, gamma, lambda, guards: false };
      const expected = transpose(theta);
      const shared = new Form({ ...options, outputs: y[0].length });
      a.forEach((row, k) => shared.update(row, y[k]));
      // The same problem as one parameter vector, observed through a block-diagonal A.
      const stacked = new Form({ ...options, parameters: expected.flat().length, observations: y[0].length });
      a.forEach((row, k) => {
        const A = expected.flatMap((_, d) => expected.flatMap((_, m) => row.map((v) => (m === d ? v : 0))));
        stacked.update(A, y[k]);
      });
      for (const rls of [shared, stacked]) {
        expect(Math.max(...expected.flat().map((value, i) => Math.abs(rls.theta[i] - value)))).toBeLessThan(
          1e-6,
        );
      }
    }
  });

  test.each([
    { guards: true },
    { guards: false },
    { guards: true, observations: 2 },
    { guards: true, outputs: 2 },
  ])('a million samples with no excitation leave it finite, and able to learn: %j', (options) => {
    const rls = new Form({ parameters: 3, lambda: 0.9, ...options });
    const zero = new Float64Array(6);
    let explosions = 0;
    for (let k = 0; k < 1e6; k++) if (rls.update(zero, zero) === Status.covarianceExplosion) explosions++;
    expect(explosions).toBeGreaterThan(0);
    expect(covarianceOf(rls)[0][0]).toBeLessThan(rls.maxCovariance / 0.9);
    const rng = random(1);
    for (let k = 0; k < 300; k++) {
      const A = randomMatrix(rng, rls.observations, 3);
      rls.update(A.flat(), [...apply(A, [1, -2, 3]), 0], 0, 0);
    }
    expectClose(rls.theta.slice(0, 3), [1, -2, 3], 1e-6);
  });

  test('a long spell with one direction excited leaves it able to learn', () => {
    const rls = new Form({ parameters: 3, lambda: 0.9 });
    for (let k = 0; k < 1e5; k++) rls.update([1e4, 3e3, 1], [5]);
    teach(rls, [1, -2, 3], 500, random(2));
    expectClose(rls.theta, [1, -2, 3], 1e-6);
  });

  test('a diagonal above 1e10 makes the update use 1 + 0.1 (1 - lambda)', () => {
    const rls = new Form({ parameters: 2, gamma: [1, 0.95e10], lambda: 0.9 });
    expect([rls.update([0, 0], [0]), rls.update([0, 0], [0])]).toEqual([
      Status.ok,
      Status.covarianceExplosion,
    ]);
    expect(rls.covariance(0, 0)).toBeCloseTo(1 / 0.9 / 1.01, 14);
  });

  test('the decrement guard scales the decrement, not P', () => {
    const rls = new Form({
      parameters: 1,
      gamma: 100,
      guards: Form === CovarianceRls || { maxDecrement: 0.9 },
    });
    rls.update([1], [1]);
    expect(rls.covariance(0, 0)).toBeCloseTo(10, 12);
    expect(rls.theta[0]).toBeCloseTo(100 / 101, 14);
  });

  test('the decrement guard follows its formula in any shape', () => {
    let limited = 0;
    for (let seed = 0; seed < 40; seed++) {
      const rng = random(seed);
      const [n, observations] = [rng.integer(1, 4), rng.integer(1, 3)];
      const rls = new Form({ parameters: n, observations, lambda: 0.95, guards: { maxDecrement: 0.9 } });
      let P = Matrix.eye(n).mul(100);
      for (let k = 0; k < 8; k++) {
        const A = new Matrix(randomMatrix(rng, observations, n)).mul(3);
        const AP = A.mmul(P);
        const KAP = AP.transpose()
          .mmul(inverse(Matrix.eye(observations).mul(0.95).add(AP.mmul(A.transpose()))))
          .mmul(AP);
        const share = Math.min(1, (0.9 * P.trace()) / KAP.trace());
        if (share < 1) limited++;
        P = P.sub(KAP.mul(share)).div(0.95);
        rls.update(A.to1DArray(), new Float64Array(observations));
      }
      expectClose(covarianceOf(rls), P.to2DArray(), 1e-8);
    }
    expect(limited).toBeGreaterThan(20);
  });

  test('a decrement whose trace is under 1e-10 is not scaled', () => {
    const rls = new Form({ parameters: 1, gamma: 1e-11, guards: { maxDecrement: 0.9 } });
    rls.update([1e7], [0]);
    expect(rls.covariance(0, 0) * 1001e11).toBeCloseTo(1, 9);
  });

  test.each([NaN, Infinity, -Infinity, 1e308])('%d among the regressors changes nothing', (bad) => {
    for (const samples of [0, 5]) {
      const rls = new Form({ parameters: 2, observations: 2 });
      teach(rls, [1, 2], samples, random(3));
      const before = stateOf(rls);
      for (let at = 0; at < (Number.isFinite(bad) ? 4 : 6); at++) {
        const sample = [1, 0, 0, 1, 1, 1].with(at, bad);
        expect(rls.update(sample, sample, 0, 4)).toBe(Status.badInput);
      }
      expect(stateOf(rls)).toEqual(before);
    }
  });

  test('identical rows whose variance swamps lambda are still learnt from', () => {
    const rls = new Form({ parameters: 1, observations: 2, gamma: 1e6 });
    expect(rls.update([1e7, 1e7], [2e7, 2e7])).toBe(Status.ok);
    expect(rls.theta[0]).toBeCloseTo(2, 6);
  });

  test('parameters and lambda can be read and set, and reset undoes learning', () => {
    const rls = new Form({ parameters: 2, initial: [5, 6] });
    const fresh = stateOf(rls);
    teach(rls, [1, 2], 7, random(4));
    expect(rls.samples).toBe(7);
    expect([rls.setParameters([3, 4]), rls.setParameters([0, NaN])]).toEqual([true, false]);
    expect(rls.predict([10, 1])).toBe(34);
    expect([0.5, 0, 1.1, NaN].map((lambda) => rls.setLambda(lambda))).toEqual([true, false, false, false]);
    rls.reset();
    expect(stateOf(rls)).toEqual(fresh);
    rls.update([0, 0], [0]);
    expect([rls.lambda, rls.covariance(0, 0)]).toEqual([0.5, 200]);
  });

  test.each([
    { parameters: 0 },
    { outputs: 1.5 },
    { gamma: 0 },
    { gamma: [1] },
    { lambda: 2 },
    { initial: [1, NaN] },
  ])('%j is refused by name', (options) =>
    expect(() => new Form({ parameters: 2, ...options })).toThrow(Object.keys(options)[0]),
  );
});

test('a sample keeps half its weight after the half-life', () => {
  expect(lambdaFromHalfLife(2, 0.01) ** 200).toBeCloseTo(0.5, 12);
  expect(() => lambdaFromHalfLife(0, 0.01)).toThrow(RangeError);
});

test.each([[[1, 2, 0, 1]], [[-1, 0, 0, 9]]])('the covariance form recovers from the indefinite P %j', (P) => {
  const rls = new CovarianceRls({ parameters: 2, lambda: 0.98, initial: [7, 7] });
  rls.triangle.set(P);
  expect(rls.update([1, -1], [5])).toBe(Status.covarianceExplosion);
  expect([...rls.theta]).toEqual([7, 7]);
  expect(isPositiveDefinite(covarianceOf(rls))).toBe(true);
  teach(rls, [1, 2], 400, random(5));
  expectClose(rls.theta, [1, 2], 1e-5);
});

describe.each([CovarianceRls, SquareRootRls])('%o', (Form) => {
  const trained = () => {
    const rls = new Form({ parameters: 2 });
    rls.update([1, 2], [3]);
    return rls;
  };

  test('gives the covariance on both sides of the diagonal', () => {
    // P - P a a' P / (1 + a' P a), for P = 100 I.
    expect(trained().covariance(0, 1)).toBeCloseTo(-20000 / 501, 10);
    expect(trained().covariance(1, 0)).toBeCloseTo(-20000 / 501, 10);
  });

  test.each([
    [undefined, /options must be an object/],
    [{ parameters: 2, lamda: 0.9 }, /no key "lamda"/],
    [{ parameters: 2, guards: { maxCov: 1 } }, /no key "maxCov"/],
    [{ parameters: 2, guards: null }, /guards must be an object/],
    [{ parameters: '2' }, /parameters must be a/],
    [{ parameters: 2, lambda: '0.9' }, /lambda must be a number/],
    [{ parameters: 2, gamma: [1, 2, 3] }, /gamma needs 2 elements, but has 3/],
    [{ parameters: 2, initial: [1, null] }, /initial\[1\] must be a number/],
    [
      {
        parameters: 2,
        outputs: 2,
        initial: [
          [1, 2],
          [3, 4],
        ],
      },
      /initial must be flat/,
    ],
  ])('refuses the options %j', (options, reason) => {
    expect(() => new Form(options)).toThrow(reason);
  });

  test.each([
    [(rls) => rls.update([1, 2, 3], [1]), /a needs 2 elements, but has 3/],
    [(rls) => rls.update([1, 2], [1, 2]), /y needs 1 elements, but has 2/],
    [(rls) => rls.update([[1], [2]], [1]), /a must be flat/],
    [(rls) => rls.update([1, null], [1]), /a\[1\] must be a number/],
    [(rls) => rls.update([1, 2]), /y must be an array/],
    [(rls) => rls.update([1, 2], 3), /y must be an array/],
    [(rls) => rls.update([1, 2, 3], [1], 2), /a needs 4 elements/],
    [(rls) => rls.update([1, 2, null], [1], 1), /must be a number, not null/],
    [(rls) => rls.predict([1]), /a needs 2 elements/],
    [(rls) => rls.predict([1, 2], 1), /output must be at most 0/],
    [(rls) => rls.covariance(0, 2), /j must be at most 1/],
    [(rls) => rls.covariance(0), /j must be a whole number/],
    [(rls) => rls.setParameters([1, null]), /must be a number/],
    [(rls) => rls.setParameters([1, 2, 3]), /needs 2 elements/],
  ])('refuses %s, and changes nothing', (call, reason) => {
    const rls = trained();
    expect(() => call(rls)).toThrow(reason);
    expect([rls.theta, rls.samples]).toEqual([trained().theta, 1]);
  });

  test('still takes part of a longer array, and a longer typed workspace', () => {
    const row = ['12:00', 1, 2, 3];
    const calls = [
      [row, row, 1, 3],
      [[1, 2, 9], [3, 9], 0],
      [Float32Array.of(1, 2, 9), Float64Array.of(3, 9)],
    ];
    for (const args of calls) {
      const rls = new Form({ parameters: 2 });
      rls.update(...args);
      expect(rls.theta).toEqual(trained().theta);
    }
  });

  test('reports an explosion at the very sample that starts above the limit', () => {
    const rng = random(9);
    const rls = new Form({ parameters: 2, lambda: 0.9, guards: { maxCovariance: 1e4 } });
    let explosions = 0;
    for (let k = 0; k < 2000; k++) {
      if (k % 150 === 0) rls.setLambda(rng.between(0.7, 1));
      const above = Math.max(rls.covariance(0, 0), rls.covariance(1, 1)) > 1e4;
      const status = rls.update([rng(), k % 200 < 20 ? rng() : 0], [1]);
      expect(status).toBe(above ? Status.covarianceExplosion : Status.ok);
      explosions += Number(above);
    }
    expect(explosions).toBeGreaterThan(100);
  });
});

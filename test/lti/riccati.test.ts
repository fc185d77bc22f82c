// Hard Riccati equations, of the kinds in the CAREX and DAREX collections, each with a solution in closed form.
import { describe, expect, test } from 'vitest';
import { c2d, care, dare, dlqe, dlqr, lqr, LtiError, ss, tf2ss } from '../../host/lti/index.js';
import {
  controllability,
  NotDefiniteError,
  observability,
  SingularMatrixError,
} from '../../host/lti/index.js';
import { column, diag, identity, multiply, range, scale, subtract } from '../../host/lti/numeric/matrix.js';
import { spectralRadius, tabulate, transpose } from '../../host/lti/numeric/matrix.js';
import { expectClose } from '../linalg/helpers.js';

/** Rows split by semicolons, as in MATLAB. */
const m = (parts, ...values) =>
  String.raw(parts, ...values)
    .split(';')
    .map((row) => row.trim().split(/ +/).map(Number));
const gram = (C) => multiply(transpose(C), C);
const chain = (n) => tabulate(n, n, (i, j) => Number(j === i + 1));
const unit = (n, at) => column(identity(n)[at]);
/** A reflection that mixes every state with every other. It is its own inverse. */
const mixer = (n) => tabulate(n, n, (i, j) => Number(i === j) - 2 / n);
const mixed = (M) => multiply(mixer(M.length), M, mixer(M.length));
const radius = ({ poles }) => Math.max(...poles.map((z) => Math.hypot(...z)));
const expand = (roots) => roots.reduce((p, r) => [...p, 0].map((c, i) => c - r * (p[i - 1] ?? 0)), [1]);

/** Each element by itself, so that a small one cannot hide beside a large one. */
function expectEach(actual, expected, tolerance = 1e-12) {
  const wanted = expected.flat();
  actual
    .flat()
    .forEach((value, i) =>
      expect(Math.abs(value - wanted[i])).toBeLessThanOrEqual(tolerance * Math.abs(wanted[i])),
    );
}

describe('continuous', () => {
  test.each([1, 1e-6, 1e-12])('an unstable mode reached by %s', (e) => {
    const root = Math.sqrt(1 + e * e);
    const cross = 1 / (2 + root);
    const P = m`${(1 + root) / e / e} ${cross}; ${cross} ${(1 - (e * cross) ** 2) / 4}`;
    expectEach(care(diag([1, -2]), [[e], [0]], m`1 1; 1 1`, 1).P, P);
  });

  test.each([1e-8, 1, 1e7, 1e14])('a double integrator coupled by %s', (e) => {
    const root = Math.sqrt(1 + 2 * e);
    expectEach(care(m`0 ${e}; 0 0`, [[0], [1]], 1, 1).P, m`${root / e} 1; 1 ${root}`);
  });

  test.each([1, 2 ** -12, 2 ** -24])('a Hamiltonian with eigenvalues at %s, beside others at 2', (e) => {
    const [fast, slow] = [e + 2, e].map((a) => a + Math.hypot(a, e));
    const P = scale(m`${fast + slow} ${fast - slow}; ${fast - slow} ${fast + slow}`, 0.5);
    expectEach(care(m`${e + 1} 1; 1 ${e + 1}`, identity(2), e * e, 1).P, P);
  });

  test.each([1, 1e3, 1e6])('three unstable modes, mixed, with weights that span %s squared', (e) => {
    const [a, q] = [
      [e, 2 * e, 3 * e],
      [1 / e, 1, e],
    ];
    const P = a.map((a, i) => e * (a + Math.sqrt(a * a + q[i] / e)));
    expectClose(care(mixed(diag(a)), identity(3), mixed(diag(q)), e).P, mixed(diag(P)));
  });

  test('a chain of 21 integrators gets the Butterworth polynomial', () => {
    const [n, angle] = [21, Math.PI / 42];
    const gains = [1];
    for (let k = 1; k < n; k++) gains.push((gains[k - 1] * Math.cos((k - 1) * angle)) / Math.sin(k * angle));
    expectEach(care(chain(n), unit(n, n - 1), identity(n)[0], 1).K, [gains]);
  });

  test('a ring of 24 cells, whose solution is circulant', () => {
    const n = 24;
    const A = tabulate(n, n, (i, j) => (i === j ? -2 : Number([1, n - 1].includes(Math.abs(i - j)))));
    const wave = (k) => Math.cos((2 * Math.PI * k) / n);
    const modes = range(n).map((k) => 2 * wave(k) - 2 + Math.hypot(2 * wave(k) - 2, 1));
    const P = tabulate(n, n, (i, j) => modes.reduce((sum, p, k) => sum + (p * wave(k * (i - j))) / n, 0));
    expectClose(care(A, identity(n), 1, 1).P, P);
  });

  test('a slow unstable mode that the cost ignores, beside one that is 1e8 times as fast', () => {
    expectClose(care(diag([1, -1e8]), [[1], [1]], [0, 0], 1).K, [[2, 0]], 1e-12);
  });
});

describe('discrete', () => {
  test.each([1e-15, 1, 1e6, 1e15])('an uncontrollable, unobservable mode, with R = %s', (r) => {
    const Q = gram([[3, 2]]);
    expectEach(dare(m`4 3; -4.5 -3.5`, [[1], [-1]], Q, r).P, scale(Q, (1 + Math.sqrt(1 + 4 * r)) / 2));
  });

  test.each([1e-7, 1, 1e7])('a nilpotent A of size %s', (e) => {
    expectEach(dare(m`0 ${e}; 0 0`, [[0], [1]], 1, 1).P, diag([1, 1 + e * e]));
  });

  test('a line of 40 delays', () => {
    expectEach(dare(chain(40), unit(40, 39), 1, 1).P, diag(range(40).map((i) => i + 1)));
  });

  test.each([1e-8, 1, 1e8])('modes at 0, 1 and 3, mixed, with weights of %s', (e) => {
    const P = diag([1, (1 + Math.sqrt(5)) / 2, (9 + Math.sqrt(85)) / 2]);
    expectClose(dare(mixed(diag([0, 1, 3])), identity(3), e, e).P, scale(mixed(P), e));
  });

  test.each([1e-4, 1e-8, 1e-11])('a lag of 1 / %s samples behind three delays', (b) => {
    const a = 1 - b;
    const A = m`${a} 0 0 0; 1 0 0 0; 0 1 0 0; 0 0 1 0`;
    const half = ((1 - a) * (1 + a) * 0.25 - b * b) / 2;
    const p = 0.25 / (half + Math.hypot(half, b / 2));
    expectEach(dare(A, scale(unit(4, 0), b), [0, 0, 0, 1], 0.25).P, diag([p, 1, 1, 1]));
  });

  test('free inputs cancel a zero inside the circle, and mirror one outside it', () => {
    for (const zero of [0.5, 2]) {
      const { A, B, C } = tf2ss([1, -zero], expand([0.9, 1.1]), 1);
      expect(radius(dare(A, B, gram(C), 0))).toBeCloseTo(0.5, 12);
    }
  });

  test('R = 0 beside a weight on moves is the problem whose input is the move', () => {
    // The states are a position that has no weight, the speed, the last input and the last move.
    const A = m`1 0.1 0 0; 0 0.9 0 0; 0 0 0 0; 0 0 -1 0`;
    const { K, P } = dare(A, [[0], [0.1], [1], [1]], [0, 1, 0, 3], 0);
    const [[speed, last]] = dare(m`0.9 0.1; 0 1`, [[0.1], [1]], [1, 0], 3).K;
    expectEach(K, [[0, speed, last - 1, 0]]);
    expect(P[0]).toEqual([0, 0, 0, 0]);
  });

  test('inputs that are free and cannot be told apart are refused', () => {
    expect(() => dare([[2]], [[1, 1]], 1, 0)).toThrow(SingularMatrixError);
    expect(() => dare(diag([0.5, 0.5]), identity(2), [1, 0], 0)).toThrow('costs nothing');
  });
});

describe('modes on the boundary that the cost ignores', () => {
  const masses = (k, c) => ss(m`0 1 0 0; ${-k} ${-c} ${k} ${c}; 0 0 0 1; ${k} ${c} ${-k} ${-c}`, unit(4, 1));
  const stretch = gram([[1, 0, -1, 0]]);

  test.each([
    [4, 0, 1, [0.062258, 0.352868]],
    [1, 1, 1000, [29.686, 5.9606]],
  ])('two masses on a spring of %s and a damper of %s, weighed by %s', (k, c, q, digits) => {
    // The stretch alone is an oscillator of stiffness 2 k and damping 2 c.
    const first = Math.sqrt(4 * k * k + q) - 2 * k;
    const second = Math.sqrt(4 * c * c + 2 * first) - 2 * c;
    const { A, B } = masses(k, c);
    const { K } = lqr(A, B, scale(stretch, q), 1);
    expectEach(K, [[first, second, -first, -second]]);
    expectEach([K[0].slice(0, 2)], [digits], 2e-5);
  });

  test.each([1e-4, 0.01, 0.5])('the same, sampled at %s s', (dt) => {
    const alone = c2d(ss(m`0 1; -8 0`, [[0], [1]]), dt);
    const [[first, second]] = dlqr(alone.A, alone.B, [1, 0], 1).K;
    const { A, B } = c2d(masses(4, 0), dt);
    expectClose(dlqr(A, B, stretch, 1).K, [[first, second, -first, -second]], 1e-5);
  });

  test('an undamped oscillator, mixed with a lag that has a weight', () => {
    const A = mixed(m`0 2 0; -2 0 0; 0 0 -1`);
    const { P } = care(A, multiply(mixer(3), [[0], [1], [1]]), mixed(diag([0, 0, 3])), 1);
    expectClose(P, mixed(diag([0, 0, 1])), 1e-9);
  });

  test('a double integrator, beside an unstable mode that must be mirrored', () => {
    const { K } = dare(m`1 1 0; 0 1 0; 0 0 2`, [[0], [1], [1]], 0, 1);
    expectClose(K, [[0, 0, 1.5]], 1e-6);
  });
});

describe('(1 - s) / (s (s + 0.01) (s + 1) (s + 3))', () => {
  const POLES = [0, -0.01, -1, -3];
  const plant = tf2ss([-1, 1], expand(POLES));

  /** The sampled plant as a transfer function in z, from its first four Markov parameters. */
  function inZ(dt) {
    const { A, B, C } = c2d(plant, dt);
    const den = expand(POLES.map((s) => Math.exp(s * dt)));
    const markov = range(4).map((k) => multiply(C, ...range(k).map(() => A), B)[0][0]);
    const num = markov.map((_, i) => range(i + 1).reduce((sum, k) => sum + den[k] * markov[i - k], 0));
    return tf2ss(num, den, dt);
  }

  test('has the same closed loop from its form in z at 10 ms', () => {
    const [z, s] = [inZ(0.01), c2d(plant, 0.01)].map(({ A, B, C }) => radius(dlqr(A, B, gram(C), 0.01)));
    expect(z).toBeCloseTo(s, 7);
    expect(z).toBeCloseTo(0.99005, 5);
  });

  test.each([1e-3, 1e-4, 3e-5, 1e-5, 1e-6])('in z at %s s, gives a stable loop or an error', (dt) => {
    const { A, B, C } = inZ(dt);
    let K;
    try {
      K = dlqr(A, B, gram(C), 0.01).K;
    } catch (error) {
      return expect(error).toBeInstanceOf(LtiError);
    }
    expect(spectralRadius(subtract(A, multiply(B, K)))).toBeLessThan(1);
  });

  test.each([1e-4, 1e-6])('has a Kalman filter at %s s, near the continuous one', (dt) => {
    const sampled = c2d(plant, dt);
    expect([controllability(sampled).rank, observability(sampled).rank]).toEqual([4, 4]);
    const { L } = dlqe(sampled.A, sampled.B, sampled.C, 1, 0.01);
    const { K } = lqr(transpose(plant.A), transpose(plant.C), gram(transpose(plant.B)), 0.01);
    expectClose(scale(L, 1 / dt), transpose(K), 10 * dt);
  });
});

describe('weights', () => {
  const { A, B } = c2d(ss(chain(2), [[0], [1]]), 0.1);

  test.each(
    [m`1 1e-17; 1e-17 0`, m`1 1e-17; 0 0`, m`1 0; 0 -1e-17`, m`1 1e-17; 1e-17 1e-40`].map((Q) => [Q]),
  )('%j is semidefinite to rounding', (Q) => expectEach(dlqr(A, B, Q, 1).K, dlqr(A, B, [1, 0], 1).K));

  test.each([m`1 1e-9; 1e-9 0`, m`1e9 0; 0 -1e-6`, m`1e-30 2e-30; 2e-30 1e-30`].map((Q) => [Q]))(
    '%j is not',
    (Q) => {
      expect(() => dlqr(A, B, Q, 1)).toThrow(NotDefiniteError);
    },
  );

  test('a number or a list is the diagonal', () => {
    expect(dlqr(A, B, 2, [3])).toEqual(dlqr(A, B, diag([2, 2]), [[3]]));
    expect(dlqe(A, identity(2), [[1, 0]], [1, 2], 3)).toEqual(
      dlqe(A, identity(2), [[1, 0]], diag([1, 2]), [[3]]),
    );
    expect(() => dlqr(A, B, [1, 2, 3], 1)).toThrow('Q must have 2 elements');
  });

  test('that span 15 decades each get their own gain', () => {
    const q = [1e-15, 1e-7, 1];
    const P = q.map((q) => (q + Math.sqrt(q * q + 4 * q)) / 2);
    expectEach(dare(identity(3), identity(3), q, 1).P, diag(P));
  });
});

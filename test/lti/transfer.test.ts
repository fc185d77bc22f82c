import { describe, expect, test } from 'vitest';
import {
  c2d,
  dcgain,
  feedback,
  frequencyResponse,
  margin,
  place,
  poles,
  series,
} from '../../host/lti/index.js';
import { ss, ss2tf, tf2ss, zeros } from '../../host/lti/index.js';
import {
  block,
  blocks,
  diag,
  eigenvalues,
  identity,
  inverse,
  multiply,
  subtract,
} from '../../host/lti/numeric/matrix.js';
import { tabulate, transpose } from '../../host/lti/numeric/matrix.js';
import { expectClose, expectSameRoots, forMatrices, randomMatrix } from '../linalg/helpers.js';
import { random } from '../support/environment.js';

const expand = (roots) => roots.reduce((p, r) => [...p, 0].map((c, i) => c - r * (p[i - 1] ?? 0)), [1]);
const reals = (values) => values.map((value) => [value, 0]);
const zpk = (z, p, k = 1, dt = 0) =>
  tf2ss(
    expand(z).map((c) => k * c),
    expand(p),
    dt,
  );
const degrees = (radians) => (radians * 180) / Math.PI;

/** The same model in states that are mixed, and then in units up to 1e±6. */
function disguised({ A, B, C, D, dt }, seed) {
  const rng = random(seed);
  const mix = tabulate(A.length, A.length, (i, j) => Number(i === j) + rng.between(-0.3, 0.3));
  const T = multiply(mix, diag(A.map(() => 10 ** rng.integer(-6, 6))));
  return ss(multiply(inverse(T), A, T), multiply(inverse(T), B), multiply(C, T), D, dt);
}
const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];

describe('zeros', () => {
  test("are the numerator's roots, in any states", () => {
    const model = zpk([1, -2], [0, -0.5, -1, -3, -4]);
    for (const seed of SEEDS) expectSameRoots(zeros(disguised(model, seed)), reals([1, -2]), 1e-8);
    expectSameRoots(
      zeros(tf2ss([2, 4, 10], [1, 3, 1])),
      [
        [-1, 2],
        [-1, -2],
      ],
      1e-14,
    );
  });

  test.each([1, 1e-3, 1e-6])('of a triple integrator sampled at %s s are -2 ± sqrt(3)', (dt) => {
    expectSameRoots(zeros(c2d(zpk([], [0, 0, 0]), dt)), reals([-2 + Math.sqrt(3), -2 - Math.sqrt(3)]), 1e-12);
  });

  test('of a fast-sampled plant include exp(s dt), to the digits that tell it from 1', () => {
    const [[nearest]] = zeros(c2d(zpk([1], [0, -0.01, -1, -3]), 1e-4));
    expect(Math.log(nearest) / 1e-4).toBeCloseTo(1, 6);
  });

  test.each([0.3, 0.7])('of four tanks whose valves pass %s are on the side that the valves say', (g) => {
    // Johansson's process, with upper tanks of time constants 2 and 5.
    const A = [
      [-1, 0, 0.5, 0],
      [0, -0.25, 0, 0.2],
      [0, 0, -0.5, 0],
      [0, 0, 0, -0.2],
    ];
    const model = ss(
      A,
      [
        [g, 0],
        [0, g],
        [0, 1 - g],
        [1 - g, 0],
      ],
      identity(4).slice(0, 2),
    );
    const root = Math.sqrt(49 - 40 * (1 - ((1 - g) / g) ** 2));
    for (const seed of SEEDS)
      expectSameRoots(zeros(disguised(model, seed)), reals([(root - 7) / 20, (-root - 7) / 20]), 1e-9);
  });

  test('of a tall or wide model are those that every channel shares', () => {
    const { A, B } = zpk([], [-1, -2, -3]);
    const C = [expand([4, -5]), expand([4, -6])];
    for (const model of [ss(A, B, C), ss(transpose(A), transpose(C), transpose(B))])
      for (const seed of SEEDS) expectSameRoots(zeros(disguised(model, seed)), [[4, 0]], 1e-8);
    expect(zeros(ss(A, B))).toEqual([]);
  });

  test('include the one that a fraction of a sample of dead time adds', () => {
    const lag = { ...zpk([], [-1]), delay: 0.13 };
    expect(zeros(lag)).toEqual([]);
    const [newer, whole] = [Math.exp(-0.07), Math.exp(-0.1)];
    expectSameRoots(zeros(c2d(lag, 0.1)), [[-(newer - whole) / (1 - newer), 0]], 1e-12);
  });
});

describe('dcgain', () => {
  test('is the value at s = 0, or z = 1', () => {
    const model = zpk([2], [-1, -4], 6);
    for (const form of [model, c2d(model, 1e-3), disguised(model, 1)])
      expectClose(dcgain(form), [[-3]], 1e-10);
    expectClose(dcgain(zpk([], [-1e-9, -1e9])), [[1]]);
    expectClose(dcgain(zpk([], [2])), [[-0.5]]);
  });

  test('is infinite only where an integrator lies between the input and the output', () => {
    // A motor's angle and speed, and a lag on a second input.
    const motor = ss(
      [
        [0, 1, 0],
        [0, -2, 0],
        [0, 0, -1],
      ],
      [
        [0, 0],
        [-6, 0],
        [0, 5],
      ],
    );
    // A cart with a hanging pendulum: the cart runs away, and the pendulum leans.
    const crane = ss(
      [
        [0, 1, 0, 0],
        [0, 0, 2, 0],
        [0, 0, 0, 1],
        [0, 0, -8, 0],
      ],
      [[0], [1], [0], [-2]],
    );
    const cases = [
      [motor, [-Infinity, 0, -3, 0, 0, 5]],
      [crane, [Infinity, Infinity, -0.25, 0]],
    ];
    for (const [model, expected] of cases) {
      for (const form of [model, c2d(model, 0.01), ...SEEDS.map((seed) => disguised(model, seed))]) {
        dcgain(form)
          .flat()
          .forEach((gain, i) => expect(gain).toBeCloseTo(expected[i], 8));
      }
    }
    expect(dcgain(zpk([], [1, 0.99, 0.9], 1, 0.1))).toEqual([[Infinity]]);
    expectClose(dcgain(zpk([0], [0, -2])), [[0.5]]);
  });
});

test('ss2tf undoes tf2ss, and the other functions take what it gives', () => {
  for (const num of [[5], [2, -1], [3, 0, 1, 7]]) {
    const back = ss2tf(disguised(tf2ss(num, [1, 2, 5, 4]), 3));
    expectClose(back.num, num, 1e-10);
    expectClose(back.den, [1, 2, 5, 4], 1e-10);
  }
  expect(tf2ss(ss2tf(tf2ss([1], [1, -0.5], 0.1)))).toEqual(tf2ss([1], [1, -0.5], 0.1));
  expectClose(dcgain(feedback(series({ num: [3], den: [1, 1] }, ss2tf(tf2ss([1], [1, 2]))))), [[0.6]]);
  expect(margin({ num: [3], den: [1, 0], delay: 0.1 }).gainMargin).toBeCloseTo(Math.PI / 0.6, 9);
  const pair = ss(diag([-1, -2]), identity(2));
  expect([ss2tf(pair, 1, 1).num, ss2tf(pair, 0, 1).num]).toEqual([[1, 1], [0]]);
  expect(() => ss2tf(pair)).toThrow('output must say which one');
});

describe('series and feedback', () => {
  const [plant, lead] = [tf2ss([1, 3], [1, 1]), tf2ss([2, 1], [1, 4])];
  const ratio = (model) => blocks([[[ss2tf(model).num], [ss2tf(model).den]]])[0];

  test('multiply, and close the loop, as polynomials do', () => {
    expectClose(ratio(series(plant, lead)), [2, 7, 3, 1, 5, 4]);
    expectClose(ratio(series(2, 3, plant)), [6, 18, 1, 1]);
    expectClose(ratio(feedback(plant)), [0.5, 1.5, 1, 2]);
    expectClose(ratio(feedback(plant, lead)), [1 / 3, 7 / 3, 4, 1, 4, 7 / 3]);
    expectClose(ratio(feedback(plant, lead, 1)), [-1, -7, -12, 1, 2, -1]);
  });

  test('keep the order of matrices', () => {
    const [G, K] = [
      [
        [1, 2],
        [0, 3],
      ],
      [
        [0, 1],
        [4, 5],
      ],
    ];
    const model = ss(diag([-1, -1]), G);
    expectClose(dcgain(series(model, K)), multiply(K, G));
    expectClose(
      dcgain(feedback(model, K)),
      multiply(
        inverse([
          [9, 11],
          [12, 16],
        ]),
        G,
      ),
    );
  });

  test.each([
    [() => series(plant, c2d(lead, 1)), 'dt is 0 in one model and 1 in the other'],
    [() => series(plant, [[1, 2]]), 'second has 2 inputs, but first has 1 outputs'],
    [() => feedback(plant, 1, 1), 'is singular'],
    [() => feedback(plant, 1, 0), 'sign must be 1 or -1'],
    [() => feedback({ ...plant, delay: 1 }), 'has dead time'],
    [() => series(plant), 'model must be an object'],
  ])('refuse what cannot be joined (%#)', (call, message) => expect(call).toThrow(message));
});

describe('margin', () => {
  function expectMargins(model, expected) {
    const found = margin(model);
    for (const [key, value] of Object.entries(expected)) {
      [value].flat().forEach((wanted, i) => {
        const got = [found[key]].flat()[i];
        if (Number.isFinite(wanted) && wanted !== 0) expect(got / wanted, key).toBeCloseTo(1, 7);
        else expect(got, key).toBe(wanted);
      });
    }
  }

  test.each([1e-6, 1, 1e6])('of three equal lags at %s rad/s', (a) => {
    const w = Math.sqrt(4 ** (2 / 3) - 1);
    const lag = Math.PI - 3 * Math.atan(w);
    expectMargins(zpk([], [-a, -a, -a], 4 * a ** 3), {
      gainMargin: 2,
      gainRange: [0, 2],
      phaseCrossover: a * Math.sqrt(3),
      phaseMargin: degrees(lag),
      gainCrossover: a * w,
      delayMargin: lag / w / a,
    });
  });

  test('of an integrator with dead time', () => {
    const expected = {
      gainMargin: Math.PI / 0.6,
      phaseMargin: 90 - degrees(0.3),
      delayMargin: Math.PI / 6 - 0.1,
    };
    expectMargins({ ...zpk([], [0], 3), delay: 0.1 }, expected);
  });

  test('of an unstable plant, whose gain must not fall', () => {
    const expected = { gainMargin: 0.5, gainRange: [0.5, Infinity], phaseCrossover: 0, phaseMargin: 60 };
    expectMargins(zpk([], [1], 2), expected);
  });

  test('of a loop that is stable only between two gains', () => {
    // (s + 1)^2 / s^3 needs a gain above 1/2, and the sampled 1 / (z - 2) one from 1 to 3.
    expectMargins(zpk([-1, -1], [0, 0, 0], 2), { gainRange: [0.25, Infinity], phaseCrossover: 1 });
    expectMargins(zpk([], [2], 2, 0.1), { gainRange: [0.5, 1.5], phaseCrossover: Math.PI / 0.1 });
  });

  test.each([0, 1, 300])('of a sampled integrator, %s samples late', (late) => {
    const k = 0.5 / (late + 1);
    const angle = 2 * Math.asin(k / 2);
    expectMargins(
      { ...zpk([], [1], k, 0.5), delay: 0.5 * late },
      {
        gainMargin: (2 * Math.sin(Math.PI / (4 * late + 2))) / k,
        phaseMargin: 90 - degrees(angle * (late + 0.5)),
        gainCrossover: angle / 0.5,
      },
    );
  });

  test('of a resonance that is a millionth wide', () => {
    expectMargins(tf2ss([1e-6], [1, 2e-6, 1, 0]), { gainMargin: 2, phaseCrossover: 1, phaseMargin: 90 });
  });

  test('of a loop that never reaches 1, or never leaves it', () => {
    expectMargins(zpk([], [-1], 0.5), {
      gainMargin: Infinity,
      phaseMargin: Infinity,
      delayMargin: Infinity,
      gainCrossover: NaN,
    });
    expectMargins(zpk([-2], [-1], 3), { delayMargin: 0 });
    expect(() => margin(ss([[1]], [[1, 1]]))).toThrow('must have one input and one output');
  });
});

test('the frequency response of a lag with dead time goes on round', () => {
  const { omega, magnitude, phase } = frequencyResponse({ ...zpk([], [-1], 2), delay: 0.5 });
  const last = omega.findIndex((w) => w > 100);
  expectClose(
    magnitude[0][0],
    omega.map((w) => 2 / Math.hypot(1, w)),
  );
  expectClose(
    phase[0][0].slice(0, last),
    omega.slice(0, last).map((w) => -Math.atan(w) - 0.5 * w),
  );
  expectClose(frequencyResponse(ss([[-1]], [[1, 3]]), [0, 1]).magnitude[0][1], [3, 3 / Math.SQRT2]);
});

describe('place with several inputs', () => {
  test('puts the poles where asked, in any units', () => {
    const check = ({ rows: n, rng }) => {
      const [A, B] = [randomMatrix(rng, n, n), randomMatrix(rng, n, rng.integer(2, 4))];
      const wanted = A.map((_, i) =>
        i < n - (n % 2) - 2 ? [-Math.floor(i / 2) / 3, (i % 2) - 0.5] : [i / 5, 0],
      );
      const units = A.map(() => 10 ** rng.integer(-9, 9));
      const [T, Ti] = [diag(units), diag(units.map((unit) => 1 / unit))];
      const K = multiply(place(multiply(Ti, A, T), multiply(Ti, B), wanted), Ti);
      expectSameRoots(eigenvalues(subtract(A, multiply(B, K))), wanted, 1e-8);
    };
    forMatrices(40, check, { square: true });
  });

  const masses = ss(blocks([[block(identity(6), 2, 0, 4, 4)]]), block(identity(4), 0, 2, 4, 2));

  test('gives a repeated pole an eigenvector for each input, so that it keeps all of its digits', () => {
    for (const wanted of [
      reals([-1, -1, -2, -2]),
      [
        [-1, 1],
        [-1, -1],
        [-1, 1],
        [-1, -1],
      ],
    ])
      expectSameRoots(
        poles({ A: subtract(masses.A, multiply(masses.B, place(masses.A, masses.B, wanted))) }),
        wanted,
        1e-12,
      );
  });

  test('makes the closed loop normal where there is an input for each state', () => {
    const K = place(diag([0, 0, 0]), identity(3), [-1, [-2, 3], [-2, -3]]);
    expectClose(multiply(K, transpose(K)), multiply(transpose(K), K), 1e-6);
  });

  test('finds the shortest deadbeat law, whatever eigenvectors it draws', () => {
    // Each mass needs two samples, and has the gains 1 / dt^2 and 1.5 / dt.
    const { A, B } = c2d(masses, 0.1);
    expectClose(
      place(A, B, [0, 0, 0, 0]),
      [
        [100, 0, 15, 0],
        [0, 100, 0, 15],
      ],
      1e-8,
    );
  });

  test('takes poles that repeat more often than that, and inputs that are alike', () => {
    const { A, B } = c2d(masses, 0.1);
    const F = subtract(A, multiply(B, place(A, B, [0, 0, 0, 0])));
    expectClose(subtract(identity(4), multiply(F, F, F, F)), identity(4), 1e-8);
    const cart = zpk([], [0, 0]);
    const twice = cart.B.map(([b]) => [b, 2 * b]);
    expectClose(multiply([[1, 2]], place(cart.A, twice, [-1, -2])), [[3, 2]]);
  });
});

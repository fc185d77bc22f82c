// The analysis of the closed loop, against closed forms and against the controller itself, run on a plant.
import { describe, expect, test } from 'vitest';
import { analyze, c2d, createMpc, parseController } from '../../host/index.js';
import { ratio } from '../../host/lti/numeric/complex.js';
import { apply, dot } from '../../host/lti/numeric/matrix.js';
import { linearLoop } from '../../host/mpc/analysis/linear-loop.js';
import { expectClose, expectSameRoots } from '../linalg/helpers.js';

const degrees = (radians) => (radians * 180) / Math.PI;

test('an integrator under its LQR has the margins of k / (z - 1)', () => {
  const k = (Math.sqrt(5) - 1) / 2;
  const angle = 2 * Math.asin(k / 2);
  const { closedLoop } = analyze({ sampleTime: 0.1, model: { A: 1, B: 1 }, mpc: { horizon: 3, Q: 1, R: 1 } });
  const [{ gainRange, phaseMargin, delayMargin, gainCrossover }] = closedLoop.margins;
  expectSameRoots(closedLoop.poles, [[1 - k, 0]], 1e-14);
  expect(gainRange[0]).toBe(0);
  const lag = (Math.PI - angle) / 2;
  expectClose(
    [gainRange[1], phaseMargin, delayMargin, gainCrossover],
    [2 / k, degrees(lag), (0.1 * lag) / angle, 10 * angle],
  );
});

test('a horizon too short to hold an unstable plant gives a loop that is not stable', () => {
  const { closedLoop } = analyze({
    sampleTime: 1,
    model: { A: 2, B: 1 },
    mpc: { horizon: 1, Q: 1, R: 3, Qf: 1 },
  });
  expect(closedLoop).toMatchObject({ stable: false, spectralRadius: 1.5 });
});

test('an unstable plant under a long-held input keeps the digits of its gain', () => {
  // The held move must balance the state, at a cost of 2 x^2 a step, so the pole is 2 / (1 + 2 N) or nearly.
  const horizon = 200;
  const mpc = { horizon, controlHorizon: 2, Q: 1, R: 1 };
  const { closedLoop } = analyze({ sampleTime: 1, model: { A: 2, B: 1 }, mpc });
  expect(closedLoop.spectralRadius * horizon).toBeCloseTo(1, 1);
});

test('dead time that differs between the inputs adds no poles of its own', () => {
  const model = {
    A: [
      [0.5, 0],
      [0, 0.5],
    ],
    B: [
      [1, 0],
      [0, 1],
    ],
    delay: [0, 25],
  };
  const { closedLoop } = analyze({ sampleTime: 1, model, mpc: { horizon: 30, Q: 1, R: 1 } });
  // Behind 25 past inputs, the rounding of the gains themselves moves so fast a pole in its fifth digit.
  const pole = (9 - Math.sqrt(65)) / 4;
  expectSameRoots(
    closedLoop.poles,
    [
      [pole, 0],
      [pole, 0],
    ],
    1e-4,
  );
});

test('a schedule has a loop for each design, and a model that no design suits is still analysed', () => {
  const designs = [1, 2].map((B) => ({ at: B, model: { A: 1, B } }));
  const file = { sampleTime: 1, model: { A: 1, B: 1 }, mpc: { horizon: 2, Q: 1, R: 1 } };
  const scheduled = analyze({ ...file, schedule: { by: 'speed', designs } });
  expectClose(
    scheduled.designs.map(({ closedLoop }) => closedLoop.spectralRadius),
    [(3 - Math.sqrt(5)) / 2, 3 - Math.sqrt(8)],
  );
  expect(scheduled.closedLoop).toEqual(scheduled.designs[0].closedLoop);
  const stranded = analyze({
    ...file,
    model: {
      A: [
        [2, 0],
        [0, 0.5],
      ],
      B: [0, 1],
    },
  });
  expect(stranded.controllability.rank).toBe(1);
  expect(stranded.warnings.join()).toContain('no input reaches the mode at 2');
});

test('a transfer function in z keeps its integrator, though its coefficients do not sum to 0 in floats', () => {
  const { dcGain, zeros } = analyze({ sampleTime: 1, model: { tf: { num: [1, 0.5], den: [1, -1.9, 0.9] } } });
  expect(dcGain).toEqual([[Infinity]]);
  expectSameRoots(zeros, [[-0.5, 0]], 1e-14);
});

test('a nonlinear model is analysed at its operating point', () => {
  // A tank that drains as the root of its level: at a level of 4, h' = -h / 4 + u.
  const model = { derivative: ([h], [u]) => [u - Math.sqrt(h)], operatingPoint: { x: 4, u: 2 } };
  const { dcGain, continuousPoles } = analyze({ sampleTime: 1, model });
  expectClose([dcGain[0][0], continuousPoles[0][0]], [4, -0.25], 1e-7);
});

const lag = (num, tau, delay) => ({ num, den: [tau, 1], delay });
const cart = {
  continuous: true,
  A: [
    [0, 1],
    [3, -0.2],
  ],
  B: [0, 2],
};
const FILES = {
  'a held input, a cross term and a given Qf': {
    model: cart,
    mpc: { horizon: 8, controlHorizon: 3, Q: [5, 1], R: 1, S: [[0.5], [0.1]], Qf: [20, 3] },
  },
  'an observer of an unstable plant and its load, and a weight on moves': {
    model: { ...cart, C: [[1, 0]] },
    mpc: { horizon: 6, controlHorizon: 2, Q: [5, 1], R: 0, rateWeight: 1 },
    observer: { disturbance: 'input' },
  },
  'a measured state behind dead time': { model: { ...cart, delay: 0.55 }, mpc: { horizon: 10, Q: 1, R: 1 } },
  'feedthrough, long dead time and a load on the output': {
    model: { continuous: true, tf: { num: [0.2, 1], den: [0.5, 1], delay: 0.73 } },
    mpc: { horizon: 12, outputWeight: 1, R: 0.3 },
    observer: { disturbance: 'output' },
  },
  'two inputs and four dead times': {
    model: {
      continuous: true,
      tf: [
        [lag(2, 0.6, 0.3), lag(-1, 0.8, 0.5)],
        [lag(1, 0.4, 0.65), lag(-2, 0.5, 0.4)],
      ],
    },
    mpc: { horizon: 12, outputWeight: 1, R: 0.1, rateWeight: 1 },
    observer: { disturbance: 'input' },
  },
};

describe.each(Object.entries(FILES))('%s', (_, sections) => {
  const file = { sampleTime: 0.1, ...sections };
  const spec = parseController(file);
  const { A, B, C, D } = c2d(spec.model, 0.1);

  /** The inputs that the controller chooses, while the plant is given `tamper(u, t)`. */
  function inputs(mpc, steps, tamper) {
    mpc.reset();
    let x = A.map(() => 0);
    return Array.from({ length: steps }, (_, t) => {
      mpc.solve(apply(C, x));
      const v = tamper([...mpc.u], t);
      x = A.map((row, i) => dot(row, x) + dot(B[i], v));
      return [...mpc.u];
    });
  }

  test('the loop answers a sine wave as the analysis says, and its gain limits are where it turns unstable', () => {
    expect(D.flat().some(Boolean)).toBe(false);
    const mpc = createMpc(file);
    const { closedLoop } = analyze(spec);
    expect(closedLoop.stable).toBe(true);
    closedLoop.margins.forEach(({ gainRange }, j) => {
      // 40 samples a period. The last period's phasor of u over that of what the plant was given is -L.
      const angle = Math.PI / 20;
      const last = inputs(mpc, 1600, (u, t) => u.with(j, u[j] + Math.cos(angle * t))).slice(-40);
      const [re, im] = [Math.cos, Math.sin].map((wave) =>
        last.reduce((sum, u, t) => sum + (u[j] * wave(angle * t)) / 20, 0),
      );
      expectClose(linearLoop(spec).loops.at(angle / 0.1)[j], ratio([-re, im], [1 + re, -im]), 1e-6);

      for (const limit of gainRange.filter((factor) => factor > 0 && factor < Infinity)) {
        const grows = (factor) => {
          const sizes = inputs(mpc, 1200, (u, t) => u.with(j, factor * u[j] + (t === 0 ? 1e-30 : 0))).map(
            (u) => Math.abs(u[j]),
          );
          return Math.max(...sizes.slice(-300)) > Math.max(...sizes.slice(-600, -300));
        };
        expect([grows(limit * 0.99), grows(limit * 1.01)]).toEqual([limit < 1, limit > 1]);
      }
    });
  });
});

import { describe, expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { sampledPlant } from '../../host/lti/models/delay.js';
import { c2d, ss, tf2ss } from '../../host/lti/index.js';
import { jacobian } from '../../host/lti/numeric/jacobian.js';
import { Plant } from '../../host/simulation/plant.js';

const T = 0.5;
const read = (model, rest = {}) => parseController({ sampleTime: T, model, ...rest });

/** The outputs at each sample, under a constant input from time 0. */
function respond(model, input, steps, rest = {}) {
  const plant = new Plant(read(model, rest));
  return Array.from({ length: steps }, () => {
    const outputs = plant.outputs();
    plant.advance(input);
    return outputs;
  });
}

/** `exact` gives each output at a time. */
function expectResponse(model, input, exact, digits = 11, rest = {}) {
  respond(model, input, 24, rest).forEach((outputs, k) =>
    outputs.forEach((y, i) => expect(y, `sample ${k}, output ${i}`).toBeCloseTo(exact(k * T)[i], digits)),
  );
}

const lag = (gain, tau, t) => (t > 0 ? gain * (1 - Math.exp(-t / tau)) : 0);

describe('dead time agrees with closed forms', () => {
  test.each([0, 0.001, 0.2, 0.5, 1.5, 1.85, 4.499])('a first-order lag after %s s', (delay) => {
    const exact = (t) => [lag(3, 2, t - delay)];
    expectResponse({ continuous: true, tf: { num: 3, den: [2, 1], delay } }, [1], exact);
    expectResponse({ continuous: true, A: -0.5, B: 1.5, delay }, [1], exact);
    expectResponse(
      { derivative: ([x], [u]) => [1.5 * u - x / 2], operatingPoint: { x: 0, u: 0 }, delay },
      [1],
      exact,
      8,
    );
  });

  test('the modified z-transform of a lag', () => {
    const { taps } = sampledPlant(
      read({ continuous: true, tf: { num: 3, den: [2, 1], delay: 2.3 * T } }).model,
      T,
    );
    const [whole, rest] = [Math.exp(-T / 2), Math.exp((-0.7 * T) / 2)];
    expect(taps.map(({ age }) => age)).toEqual([2, 3]);
    expect(taps[0].B[0][0]).toBeCloseTo(3 * (1 - rest), 13);
    expect(taps[1].B[0][0]).toBeCloseTo(3 * (rest - whole), 13);
  });

  test('an oscillator, a double integrator and a lead', () => {
    const after = (delay, y) => (t) => [t >= delay ? y(t - delay) : 0];
    const tf = (num, den, delay) => ({ continuous: true, tf: { num, den, delay } });
    const ringing = (t) => 1 - Math.exp(-t) * (Math.cos(2 * t) + Math.sin(2 * t) / 2);
    expectResponse(tf(5, [1, 2, 5], 0.8), [1], after(0.8, ringing));
    expectResponse(
      tf(1, [1, 0, 0], 1.3),
      [1],
      after(1.3, (t) => t ** 2 / 2),
    );
    for (const delay of [0.7, 1])
      expectResponse(
        tf([3, 1], [1, 1], delay),
        [1],
        after(delay, (t) => 1 + 2 * Math.exp(-t)),
      );
  });

  test('each entry has its own, and model.delay adds to it', () => {
    const entry = (gain, tau, delay) => ({ num: gain, den: [tau, 1], delay });
    const tf = [
      [entry(2, 3, 0.4), entry(-1, 3, 2.2)],
      [0, entry(4, 5, 1)],
    ];
    expectResponse({ continuous: true, tf, delay: [0, 0.35] }, [1, 2], (t) => [
      lag(2, 3, t - 0.4) + lag(-2, 3, t - 2.55),
      lag(8, 5, t - 1.35),
    ]);
  });

  test('a delay that is whole but for rounding has one tap', () => {
    const { model } = parseController({
      sampleTime: 0.1,
      model: { continuous: true, A: -1, B: 1, delay: 0.3 },
    });
    expect(sampledPlant(model, 0.1).taps.map(({ age }) => age)).toEqual([3]);
  });

  test("the scenario's plant may have another", () => {
    const model = { continuous: true, tf: { num: 3, den: [2, 1], delay: 1 } };
    const plant = { tf: { num: 4, den: [1, 1], delay: 1.2 }, delay: 0.5 };
    expectResponse(model, [1], (t) => [lag(4, 1, t - 1.7)], 11, { scenario: { plant } });
  });
});

describe('transfer functions', () => {
  test.each([
    [
      [0.2, 0.1],
      [2, -3.4, 1.44],
    ],
    [
      [1, -0.5, 0.3],
      [1, 0.2, 0.1, 0],
    ],
    [[0.4], [1, -0.6, 0, 0, 0, 0, 0]],
  ])('in z, %j over %j follows its difference equation', (num, den) => {
    const y = [];
    for (let k = 0; k < 24; k++) {
      const driven = num.reduce((sum, b, i) => sum + (k - i >= den.length - num.length ? b : 0), 0);
      y.push(den.slice(1).reduce((sum, a, i) => sum - a * (y[k - 1 - i] ?? 0), driven) / den[0]);
    }
    expectResponse({ tf: { num, den } }, [1], (t) => [y[t / T]]);
  });

  test('poles at z = 0 take no states', () => {
    expect(read({ tf: { num: 0.4, den: [1, -0.6, ...new Array(100).fill(0)] } }).model.A).toHaveLength(1);
  });

  test('entries that share an integrator share its state', () => {
    const [level, slow] = [
      { num: 2, den: [1, 0] },
      { num: 1, den: [1, 1, 0] },
    ];
    const ramp = (t) => t - 1 + Math.exp(-t);
    const row = { continuous: true, tf: [{ ...level, delay: 0.7 }, slow] };
    const column = { continuous: true, tf: [[level], [slow]] };
    for (const model of [row, column]) expect(read(model).model.A).toHaveLength(2);
    expectResponse(row, [1, 3], (t) => [2 * Math.max(t - 0.7, 0) + 3 * ramp(t)]);
    expectResponse(column, [1], (t) => [2 * t, ramp(t)]);
  });

  test('an operating point and a disturbance are in absolute units', () => {
    const model = {
      continuous: true,
      tf: { num: 3, den: [2, 1] },
      disturbanceTf: { num: -1, den: [4, 1] },
      operatingPoint: { u: 10, d: 5, y: 70 },
    };
    expectResponse(model, [10], () => [70]);
    expectResponse(model, [11], (t) => [70 + lag(3, 2, t) + lag(-2, 4, t)], 11, { scenario: { d: 7 } });
  });
});

test("the library's models are taken as they are", () => {
  const model = tf2ss([3], [2, 1]);
  for (const form of [model, c2d(model, T)]) expectResponse(form, [1], (t) => [lag(3, 2, t)]);
  expect(read(ss([[0]], [[1]])).model.C).toBeUndefined();
  expect(read(ss([[0]], [[1]]), { observer: {} }).model.C).toEqual([[1]]);
});

describe('equations', () => {
  const magnet = ([gap, speed], [current]) => [speed, 9.81 - 1e-3 * (current / gap) ** 2];

  test.each([0.004, 0.009, 0.016])('a magnet at %s m gets its positive current, and its tangent', (gap) => {
    const { model } = read({ derivative: magnet, operatingPoint: { x: [gap, null], u: null } });
    const current = gap * Math.sqrt(9810);
    expect(model.operatingPoint.x).toEqual([gap, 0]);
    expect(model.operatingPoint.u[0] / current).toBeCloseTo(1, 12);
    expect((model.A[1][0] * gap) / (2 * 9.81)).toBeCloseTo(1, 9);
    expect((model.B[1][0] * current) / (-2 * 9.81)).toBeCloseTo(1, 9);
  });

  test('a guess picks the other current', () => {
    const { model } = read({ derivative: magnet, operatingPoint: { x: [0.01, 0], guess: { u: -1 } } });
    expect(model.operatingPoint.u[0]).toBeCloseTo(-0.01 * Math.sqrt(9810), 12);
  });

  test('a point is found from an output, for a next state and a disturbance', () => {
    const { model } = read({
      next: ([level], [inflow], [leak]) => [level + inflow - leak * Math.sqrt(level)],
      output: ([level]) => [level ** 2],
      operatingPoint: { y: 81, d: 0.5, x: null, u: null },
    });
    const found = [model.operatingPoint.x, model.operatingPoint.u, model.A, model.E, model.C, model.offset];
    [9, 1.5, 1 - 0.5 / 6, -3, 18, -81].forEach((value, i) =>
      expect([found[i]].flat(2)[0]).toBeCloseTo(value, 9),
    );
  });

  test.each([1e-7, 1, 1e6])('slopes at 0 and away from it hold for a variable of size %s', (size) => {
    const f = ([z]) => [Math.tanh(z / size), 300 + Math.exp(z / size)];
    for (const at of [0, 0.5]) {
      const [[first], [second]] = jacobian(f, [at * size]);
      expect(first * size * Math.cosh(at) ** 2).toBeCloseTo(1, 5);
      expect((second * size) / Math.exp(at)).toBeCloseTo(1, 5);
    }
  });

  test('the scenario runs on the function: a tank drains as Torricelli says', () => {
    const tank = {
      derivative: ([level], [inflow]) => [inflow - 0.3 * Math.sqrt(level)],
      operatingPoint: { x: 9, u: null },
    };
    expectResponse(tank, [0], (t) => [(3 - 0.15 * t) ** 2], 8);
  });

  test('a plant that leaves the range of its equations is lost, not guessed at', () => {
    const plant = new Plant(
      read({ derivative: ([x], [u]) => [x * x + u], operatingPoint: { x: 0.9, u: null } }),
    );
    for (let k = 0; k < 4; k++) plant.advance([0]);
    expect([plant.lostAt, plant.state]).toEqual([2, [NaN]]);
  });
});

const heater = { continuous: true, tf: { num: 1, den: [5, 1] } };
const pair = {
  A: [
    [0.9, 0],
    [0, 0.8],
  ],
  B: [
    [1, 0],
    [0, 1],
  ],
  names: { states: ['level [m]', 'heat (K)'], inputs: ['cold', 'hot'] },
};
const mpc = { horizon: 5, Q: 1, R: 1 };
const tank = ([level], [inflow]) => [inflow - Math.sqrt(level)];
const modes = (...designs) => ({ model: pair, mpc, schedule: { by: 'mode', designs } });

test('names stand for indices, and carry units', () => {
  const limit = { type: 'box', indices: ['heat'], upper: 1 };
  const spec = read(pair, {
    mpc: { ...mpc, stateConstraints: [limit] },
    adapt: { entries: [['B', 'heat', 'hot']] },
  });
  expect(spec.model.names.states).toEqual([
    { label: 'level', unit: 'm' },
    { label: 'heat', unit: 'K' },
  ]);
  expect(spec.mpc.stateConstraints[0].indices).toEqual([1]);
  expect(spec.adapt.entries).toEqual([{ matrix: 'B', row: 1, column: 1 }]);
});

test.each([
  [
    'model.tf: is improper: num has degree 2 and den only 1',
    { model: { ...heater, tf: { num: [1, 0, 1], den: [0, 1, 1] } } },
  ],
  ['model.tf[1][0].den: is zero', { model: { tf: [[heater.tf], [{ num: 1, den: [0] }]] } }],
  ['model.tf[1]: has 2 columns, but needs 1', { model: { tf: [[heater.tf], [0, 0]] } }],
  [
    'model.tf.delay: must be at least 0, but is -2',
    { model: { ...heater, tf: { ...heater.tf, delay: -2 } } },
  ],
  ['model.delay[1]: must be at least 0, but is -1', { model: { ...pair, delay: [0, -1] } }],
  ['model.delay: is 0.7 s, or 1.4 samples, but only a continuous model', { model: { ...pair, delay: 0.7 } }],
  ['model.E: cannot stand beside model.tf', { model: { ...heater, E: 1 } }],
  ['model.dt: is 0.1 s, but sampleTime is 0.5 s', { model: { ...pair, dt: 0.1 } }],
  [
    'model.operatingPoint: is no equilibrium: state 0 (level) changes by -1 a second. u = [2] would hold it',
    { model: { derivative: tank, operatingPoint: { x: 4, u: 1 }, names: { states: 'level' } } },
  ],
  [
    'model.operatingPoint: has no equilibrium that could be found',
    { model: { derivative: tank, operatingPoint: { x: null, u: -1 } } },
  ],
  [
    'model.operatingPoint: leaves too much open',
    { model: { derivative: tank, operatingPoint: { x: null, u: null } } },
  ],
  ['where the model has no finite slope', { model: { derivative: tank, operatingPoint: { x: 0, u: 0 } } }],
  [
    'model.derivative: must return a list of 2 numbers',
    { model: { derivative: tank, operatingPoint: { x: [1, 1], u: 1 } } },
  ],
  [
    'mpc.R: is not positive definite: input 1 (hot) has a weight on neither itself nor its moves',
    { model: pair, mpc: { ...mpc, R: 0, rateWeight: [1, 0] } },
  ],
  [
    '.indices: no state is named "levl". Did you mean "level"?',
    { model: pair, mpc: { ...mpc, stateConstraints: [{ type: 'box', indices: 'levl', upper: 1 }] } },
  ],
  [
    'mpc.linearConstraints[0].u: has 1 value, but needs 2, one for each input (cold, hot)',
    { model: pair, mpc: { ...mpc, linearConstraints: [{ u: [1], upper: 1 }] } },
  ],
  ['model.names.inputs: has 1 name, but needs 2', { model: { ...pair, names: { inputs: ['cold'] } } }],
  ['scenario.d: needs a model with measured disturbances', { model: pair, scenario: { d: 1 } }],
  ['schedule.designs[1].mpc.Q: has 3 values', modes({}, { mpc: { Q: [1, 1, 1] } })],
  ['schedule.designs[1].at: must be above the 2', modes({ at: 2 }, { at: 1 })],
  [
    'schedule.designs[1]: its number of measured disturbances is 1, but that of design 0 is 0',
    modes({}, { model: { E: [1, 0] } }),
  ],
  [
    'schedule.by: nothing gives "levl" a value. Did you mean "level"?',
    { ...modes(), schedule: { by: 'levl', designs: [{}, {}] }, scenario: {} },
  ],
  [
    'scenario.schedule: no design is named "clam"',
    { ...modes({ name: 'calm' }, {}), scenario: { schedule: 'clam' } },
  ],
])('refuses with: %s', (message, file) =>
  expect(() => parseController({ sampleTime: T, ...file })).toThrow(message),
);

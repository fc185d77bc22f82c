// From an estimate to new gains, a slice at a time, against the Riccati equations of a scalar plant.
import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { Outcome, Redesign, redesignSamples } from '../../shared/control/redesign.js';
import { StageLayout } from '../../shared/mpc/riccati.js';
import { list, near } from '../support/arrays.js';
import { flat, modelOf, riccatiStep, sensorsOf } from './stubs.js';

const [HORIZON, Q, R, QF, QN, RN] = [4, 2, 0.5, 3, 0.3, 0.2];
const layout = new StageLayout(1, 1, 0, 2);
/** Where a stage's forward matrix has -K, and its backward one -B' P A. */
const [AT_K, AT_G] = [1, 2 * layout.backwardColumns - 1];

/** Each stage takes its element twice: as it is, and times -2. There are three banks. */
const recipe = (backward, firstStep, count) => ({
  backward,
  firstStep,
  count,
  values: new Float64Array(3 * count * 2),
  from: Int32Array.from(list(2, () => (backward ? AT_G : AT_K))),
  factor: flat([1, -2]),
});
const banks = ({ values, count }) =>
  list(3, (bank) => [...values.subarray(2 * bank * count, 2 * (bank + 1) * count)]);
const filled = (gains) => near(gains.flatMap((gain) => [-gain, 2 * gain]));

/** K and B' P A for steps 0 to N - 1. `extra` is added to the weights of [x; u] at each step. */
function stagesOf({ a, b }, terminal, extra = () => 0) {
  const stages = [];
  let P = new Matrix([[terminal + extra(2 * HORIZON)]]);
  for (let k = HORIZON - 1; k >= 0; k--) {
    const stage = riccatiStep(
      { A: [[a]], B: [[b]], Q: [[Q + extra(2 * k)]], R: [[R + extra(2 * k + 1)]] },
      P,
    );
    stages.unshift({ K: stage.K.get(0, 0), G: stage.G.get(0, 0) });
    P = stage.P;
  }
  return stages;
}

/** The positive root of P = q + a^2 P r / (r + b^2 P). */
function stationary(a, b, q, r) {
  const middle = r * (1 - a * a) - q * b * b;
  return (Math.sqrt(middle ** 2 + 4 * b * b * q * r) - middle) / (2 * b * b);
}

const correctionOf = (penalty) => ({
  recipes: [recipe(false, 0, HORIZON)],
  penalties: { cells: flat(list(2 * HORIZON + 2, penalty)), units: flat(list(2 * HORIZON + 2, () => 1)) },
});
const filterOf = (noise) => ({
  dual: { states: 1, inputs: 1, A: flat([0.5]), B: flat([1]) },
  noise: flat([QN, 0, 0, noise]),
  covariance: flat([1]),
});

function redesignOf(given = {}, { weights = [Q, 0, 0, R], C = [[1]] } = {}) {
  const estimate = { a: 0.9, b: 2, valid: true };
  const learner = {
    writeTo(model) {
      if (estimate.valid) [model.A[0], model.B[0]] = [estimate.a, estimate.b];
      return estimate.valid;
    },
  };
  const plan = {
    objective: {
      horizon: HORIZON,
      controlHorizon: HORIZON,
      weights: flat(weights),
      selection: flat([1, 0, 0, 1]),
      width: 2,
    },
    costToGo: flat([1]),
    terminalCost: flat([QF]),
    targetScales: { unknowns: flat([1, 1]), importance: flat([1]) },
    tracking: [recipe(false, 0, HORIZON), recipe(false, 1, 2), recipe(true, 2, 2)],
    ...given,
  };
  const nominal = modelOf({ A: [[0.5]], B: [[1]], filter: [0], targets: list(6, () => 0) });
  const redesign = new Redesign(plan, learner, nominal, sensorsOf({ C }));
  /** Works until there is an outcome. */
  const finish = () => {
    for (let samples = 1; samples < 100; samples++) {
      const outcome = redesign.advance();
      if (outcome !== Outcome.working) return { outcome, samples };
    }
    throw new Error('the redesign does not end');
  };
  return { estimate, plan, redesign, finish };
}

test('the gains of each step go to their places in the spare bank, and the banks take turns', () => {
  const { estimate, plan, redesign, finish } = redesignOf();
  const expected = plan.tracking.map(({ count }) => list(3, () => list(2 * count, () => 0)));
  for (const bank of [1, 2, 1]) {
    estimate.a += 0.2;
    expect(finish()).toEqual({ outcome: Outcome.ready, samples: redesignSamples(plan) });
    expect(redesign.bank).toBe(bank);
    const stages = stagesOf(estimate, QF);
    expected[0][bank] = filled(stages.map(({ K }) => K));
    expected[1][bank] = filled([stages[1].K, stages[2].K]);
    expected[2][bank] = filled([stages[2].G, stages[1].G]);
    expect(plan.tracking.map(banks)).toEqual(expected);
  }
});

test('with no terminal cost given, every step has the stationary gain', () => {
  const { estimate, plan, finish } = redesignOf({ terminalCost: undefined });
  finish();
  const gains = stagesOf(estimate, stationary(estimate.a, estimate.b, Q, R)).map(({ K }) => K);
  expect(banks(plan.tracking[0])[1]).toEqual(filled(gains));
});

test.each([
  [true, false],
  [false, true],
  [true, true],
])('the targets follow the estimate, with a correction (%s) and a filter (%s)', (corrects, filters) => {
  const penalty = (cell) => 1 + cell / 3;
  const { estimate, plan, redesign, finish } = redesignOf({
    correction: corrects ? correctionOf(penalty) : undefined,
    filter: filters ? filterOf(RN) : undefined,
  });
  expect(finish()).toEqual({ outcome: Outcome.ready, samples: redesignSamples(plan) });
  const { a, b } = estimate;
  expect([...redesign.candidate.targets]).toEqual(near([1, 0, 0, (1 - a) / b, 0, 0]));
  if (corrects)
    expect(banks(plan.correction.recipes[0])[1]).toEqual(
      filled(stagesOf(estimate, QF, penalty).map(({ K }) => K)),
    );
  const P = stationary(a, 1, QN, RN);
  expect(redesign.candidate.filter[0]).toBeCloseTo(filters ? P / (P + RN) : 0, 7);
});

test.each([
  ['is out of bounds', { valid: false }, {}, {}],
  ['cannot be stabilised', { a: 1.01, b: 0 }, {}, {}],
  ['leaves a mode that all but never decays', { a: 0.9999, b: 1e-6 }, {}, {}],
  ['has no steady state for a set point', {}, {}, { C: [[0]] }],
  ['has no least cost', {}, {}, { weights: [Q, 0, 0, -100] }],
  ['has no least cost at some step', {}, { terminalCost: flat([-100]) }, {}],
  ['has no correction', {}, { correction: correctionOf(() => -100) }, {}],
  ['has no filter', {}, { filter: filterOf(-100) }, {}],
])('an estimate that %s is rejected', (_, change, given, options) => {
  const { estimate, finish } = redesignOf(given, options);
  Object.assign(estimate, change);
  expect(finish().outcome).toBe(Outcome.rejected);
});

test('a slow loop is accepted if it does decay', () => {
  const { estimate, finish } = redesignOf();
  Object.assign(estimate, { a: 0.999, b: 1e-6 });
  expect(finish().outcome).toBe(Outcome.ready);
});

test('after a rejection the work starts again, and stays out of the bank in use', () => {
  const { estimate, plan, redesign, finish } = redesignOf();
  finish();
  estimate.valid = false;
  expect(list(2, finish)).toEqual(list(2, () => ({ outcome: Outcome.rejected, samples: 1 })));
  estimate.valid = true;
  expect(finish()).toEqual({ outcome: Outcome.ready, samples: redesignSamples(plan) });
  expect(redesign.bank).toBe(2);
});

test('after a reset it does what a new one does', () => {
  const [used, fresh] = list(2, () => redesignOf({ terminalCost: undefined, filter: filterOf(50) }));
  // A weak input and a noisy sensor keep both iterations far from settled, so where they began shows.
  used.estimate.b = fresh.estimate.b = 0.05;
  used.finish();
  list(3, () => used.redesign.advance());
  used.redesign.reset();
  const [again, first] = [used, fresh].map(({ finish, plan, redesign }) => [
    finish(),
    redesign.bank,
    banks(plan.tracking[0])[1],
    redesign.candidate.filter,
  ]);
  expect(again).toEqual(first);
});

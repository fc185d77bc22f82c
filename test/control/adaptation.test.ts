// How a controller takes up a model that it has learnt.
import { expect, test } from 'vitest';
import { MpcController } from '../../shared/control/mpc-controller.js';
import { redesignSamples } from '../../shared/control/redesign.js';
import { Status } from '../../shared/controller.js';
import { list, near } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, planOf, sensorsOf, step, StubSolver } from './stubs.js';

/** The model is x+ = 0.5 x + u, and the plant x+ = 0.8 x + 2 u + 0.1. All three numbers are learnt. */
function adaptive({ upper = Infinity, excitation, delay = 0, law, limit } = {}) {
  const rng = random(7);
  const solver = new StubSolver(law ?? (() => [rng.between(-1, 1)]), { limit });
  const entries = list(3, (column) => ({ row: 0, column, lower: -Infinity, upper }));
  const sense = { plantStates: 1, outputs: 1, sense: flat([1]), sizes: flat([1, 1, 1]), lags: 1 };
  const redesign = {
    objective: {
      horizon: 1,
      controlHorizon: 1,
      weights: flat([1, 0, 0, 1]),
      selection: flat([1, 0, 0, 1]),
      width: 2,
    },
    costToGo: flat([1]),
    targetScales: { unknowns: flat([1, 1]), importance: flat([1]) },
    tracking: [],
    filter: {
      dual: { states: 1, inputs: 1, A: flat([0.5]), B: flat([1]) },
      noise: flat([1, 0, 0, 1]),
      covariance: flat([1]),
    },
  };
  const learner = { ...sense, entries, gamma: 1e12, lambda: 1, deadZone: 0 };
  const plan = planOf(solver, {
    model: modelOf({ A: [[0.5]], B: [[1]], filter: [0], targets: [1, 0, 0, 0.5, 0, 0] }),
    sensors: sensorsOf({ C: [[1]], delay }),
    adaptation: { solver, learner, redesign, loadsFor: flat([]), excitation },
  });
  const controller = new MpcController(plan);
  let x = 1;
  const pipe = list(delay, () => 0);
  const run = (samples, bad = -1) =>
    list(samples, (t) => {
      const answer = step(controller, t === bad ? NaN : x);
      pipe.push(answer.output[0]);
      x = 0.8 * x + 2 * pipe.shift() + 0.1;
      return answer;
    });
  return { controller, solver, plan, run, period: redesignSamples(redesign) };
}

test.each([0, 2])('the model in use becomes the plant, across a bad sample and a delay of %i', (delay) => {
  const { controller, solver, plan, run, period } = adaptive({ delay });
  const nominal = structuredClone(plan.model);
  expect(
    run(2 * period, 9)
      .at(-1)
      .output.slice(1),
  ).toEqual(near([0.8, 2, 0.1], 7));
  // The first redesign took its estimate before there was any data, and the bad sample put the second off by one.
  expect([solver.bank, ...controller.model.A]).toEqual([1, 0.5]);
  expect(run(1)[0].status).toBe(Status.converged);
  const { A, B, affine, targets, filter } = controller.model;
  expect([solver.bank, ...A, ...B, ...affine]).toEqual(near([2, 0.8, 2, 0.1], 7));
  expect([...targets]).toEqual(near([1, 0, 0, 0.1, 0, -0.05], 7));
  // The filter's Riccati equation is P^2 = 0.64 P + 1.
  const P = 0.32 + Math.hypot(0.32, 1);
  expect(filter[0]).toBeCloseTo(P / (P + 1), 7);
  expect(plan.model).toEqual(nominal);
});

test('a rejected estimate is reported, unless the state is out of range, and the model stays', () => {
  const { controller, solver, run, period } = adaptive({ upper: 1.5 });
  expect(run(period + 3).map(({ status }) => status)).toEqual([
    ...list(period, () => Status.converged),
    ...list(3, () => Status.modelRejected),
  ]);
  solver.status = Status.outOfRange;
  expect(run(1)[0].status).toBe(Status.outOfRange);
  expect([...controller.model.B]).toEqual([1]);
});

test('a reset goes back to the nominal model, its gains and the start of the excitation', () => {
  const { controller, solver, plan, run, period } = adaptive({ excitation: [1], law: () => [0] });
  const inputs = (answers) => answers.map(({ output }) => output[0]);
  const first = inputs(run(2 * period + 5));
  controller.reset();
  expect([controller.model, solver.bank]).toEqual([plan.model, 0]);
  expect([...controller.adaptation.theta]).toEqual([0.5, 1, 0]);
  expect(inputs(run(period - 1))).toEqual(first.slice(0, period - 1));
  expect(solver.bank).toBe(0);
});

test('the excitation is binary and white, and gives way to the limits', () => {
  const { run } = adaptive({ excitation: [0.25], law: () => [0.5], limit: 0.7 });
  const inputs = run(2000).map(({ output }) => output[0]);
  expect(new Set(inputs)).toEqual(new Set([0.25, 0.7]));
  const signs = inputs.map((u) => Math.sign(u - 0.5));
  for (const lag of [1, 2, 3, 23]) {
    const correlation = signs.slice(lag).reduce((total, sign, t) => total + sign * signs[t], 0) / 2000;
    expect(Math.abs(correlation)).toBeLessThan(0.15);
  }
});

test('the loads give up what the new model explains, so the predicted state does not jump', () => {
  const { plan, period } = adaptive({ law: () => [2] });
  // Two states, each with a load. Only B[1] is learnt: it is 1 in the model and 3 in the plant.
  const [I, E] = [list(2, (i) => [1 - i, i]), list(2, (i) => [2 - 2 * i, 4 * i])];
  const weights = flat(list(9, (i) => Number(i % 4 === 0)));
  const controller = new MpcController(
    planOf(plan.solver, {
      model: modelOf({
        A: list(2, () => [0, 0]),
        B: [[1], [1]],
        E,
        targets: list(18, () => 0),
        filter: list(8, () => 0),
      }),
      observer: new Float64Array(6),
      sensors: sensorsOf({ C: I, F: list(2, () => [0, 0]) }),
      adaptation: {
        solver: plan.solver,
        loadsFor: flat([0.5, 0, 0, 0.25]),
        learner: {
          ...plan.adaptation.learner,
          ...{ plantStates: 2, outputs: 2, sense: flat(I), sizes: flat([1, 1, 1, 1]) },
          entries: [{ row: 1, column: 2, lower: 0, upper: 9 }],
        },
        redesign: {
          objective: { horizon: 1, controlHorizon: 1, weights, selection: weights, width: 3 },
          costToGo: flat(I),
          targetScales: { unknowns: flat([1, 1, 1]), importance: flat([1, 1]) },
          tracking: [],
        },
      },
    }),
  );
  // The filter has no gain, so only the handover moves a load: by (1 - 3) 2 / 4, under u = 2.
  const { output } = list(3 * period, () => step(controller, 2, 6)).at(-1);
  expect([...controller.model.B]).toEqual(near([1, 3], 7));
  expect(output.slice(1, 5)).toEqual(near([2, 2, 0, -1], 7));
});

// The calls of the object that `createMpc` gives, down to what its solver is told.
import { expect, test } from 'vitest';
import { MpcController } from '../../shared/control/mpc-controller.js';
import { CallableMpc } from '../../shared/control/mpc-solver.js';
import { Schedule } from '../../shared/control/schedule.js';
import { Status } from '../../shared/controller.js';
import { list } from '../support/arrays.js';
import { flat, modelOf, planOf, sensorsOf, StubSolver } from './stubs.js';

/** Its prediction for cell i of step k is 100 k + i. */
const solverOf = (gain, iterations = 3) =>
  new StubSolver(([x]) => [gain * x, 1], {
    inputs: 2,
    iterations,
    predicted: (k, cell) => 100 * k + cell,
    primalResidual: () => 0.25 * gain,
    dualResidual: () => 0.5 * gain,
  });

/** x+ = 2 x + u0 + d. A sample is x, three rows of [xRef, uRef, uRef, d], and three further numbers. */
const planFor = (solver, { delay = 0, ...given } = {}) =>
  planOf(solver, {
    model: modelOf({ A: [[2]], B: [[1, 0]], E: [[1]] }),
    sensors: sensorsOf({ C: [[1]], measured: 1, delay }),
    referenceRows: 3,
    horizon: 3 - delay,
    sampleSize: 16,
    ...given,
  });
const RESTING = [0.1, 0.2, 0.3, 0.4];
const calls = {
  sample: flat([0, ...list(3, () => RESTING).flat(), 7, 8, 9]),
  live: [],
  horizons: [3],
  modes: [],
};
const callable = (solver, given, plan) =>
  new CallableMpc(new MpcController(planFor(solver, given)), { ...calls, ...plan });

test('a solution has its input, effort and residuals, until a reset', () => {
  const mpc = callable(solverOf(2));
  expect(mpc.solve([4])).toBe(Status.converged);
  const figures = () => [...mpc.u, mpc.design, mpc.iterations, mpc.primalResidual, mpc.dualResidual];
  expect(figures()).toEqual([8, 1, 0, 3, 0.5, 1]);
  mpc.reset();
  expect(figures()).toEqual([0, 0, 0, 0, 0, 0]);
});

test('references and disturbances are set for the horizon or for one step, and uRef goes back if left out', () => {
  const solver = solverOf(1);
  const mpc = callable(solver);
  const told = () => (mpc.solve([0]), solver.references);
  expect(told()).toEqual(list(3, () => RESTING));
  mpc.setReference([1], [2, 3]);
  mpc.setDisturbances([4]);
  expect(told()).toEqual(list(3, () => [1, 2, 3, 4]));
  mpc.setReference([5], undefined, 1);
  mpc.setReference([6], null, 2);
  mpc.setDisturbances([7], 0);
  expect(told()).toEqual([
    [1, 2, 3, 7],
    [5, 0.2, 0.3, 4],
    [6, 0.2, 0.3, 4],
  ]);
});

test('a live parameter is found by its constraint and its field', () => {
  const values = new Float64Array(3);
  const live = [
    { constraint: 'wall', field: 'lower', at: 13, length: 1 },
    { constraint: 'wall', field: 'upper', at: 14, length: 2 },
  ];
  const mpc = callable(solverOf(1), { live: [{ values, at: 13 }] }, { live });
  expect([...mpc.parameter('wall', 'upper')]).toEqual([8, 9]);
  mpc.parameter('wall', 'upper')[1] = -1;
  mpc.solve([0]);
  expect([...values]).toEqual([7, 8, -1]);
  expect(() => mpc.parameter('floor', 'upper')).toThrow('No constraint named "floor"');
  expect(() => mpc.parameter('wall', 'radius')).toThrow('"radius"');
});

test('predictions start now, although the solver starts after the dead time', () => {
  const mpc = callable(solverOf(1), { delay: 2, initialInput: flat([10, 0]) });
  mpc.solve([1]);
  // What is set after a solution is no part of it.
  mpc.setDisturbances([99]);
  expect(list(4, (k) => mpc.predictedState(k, 0))).toEqual([1, 2 + 10 + 0.4, 0, 100]);
  expect(list(3, (k) => mpc.predictedInput(k, 1))).toEqual([2, 2, 2]);
  const prompt = callable(solverOf(1));
  expect(list(3, (k) => prompt.predictedInput(k, 0))).toEqual([1, 101, 201]);
});

test("a schedule's signal is a number or a design's name, and the figures are those of the design in use", () => {
  const halfway = flat([5]);
  const designs = [planFor(solverOf(1, 4)), planFor(solverOf(2, 6))];
  const mpc = new CallableMpc(
    new Schedule({ designs, at: 15, halfway, rising: halfway, falling: halfway, transition: 0 }),
    {
      ...calls,
      horizons: [3, 3],
      scheduleAt: 15,
      modes: [
        { name: 'low', at: 0 },
        { name: 'high', at: 10 },
      ],
    },
  );
  const under = (signal) => (
    mpc.setSchedule(signal),
    mpc.solve([3]),
    [mpc.design, mpc.u[0], mpc.iterations, mpc.dualResidual]
  );
  expect(['low', 'high', 4].map(under)).toEqual([
    [0, 3, 4, 0.5],
    [1, 6, 6, 1],
    [0, 3, 4, 0.5],
  ]);
  expect(() => mpc.setSchedule('middle')).toThrow('No design is named "middle"');
});

test.each([
  ['solve', [[1, 2]], /measurements/],
  ['setReference', [[1, 2]], /setPoint/],
  ['setReference', [[1], [2]], /uRef/],
  ['setReference', [[1], [2, 3], 3], 'step must be a whole number from 0 to 2, not 3'],
  ['setDisturbances', [[1, 2]], /^d\b/],
  ['setDisturbances', [[1], -1], 'not -1'],
  ['setSchedule', [1], 'no schedule'],
  ['predictedState', [4, 0], 'k must be a whole number from 0 to 3'],
  ['predictedState', [0.5, 0], 'not 0.5'],
  ['predictedState', [0, 1], 'i must be'],
  ['predictedInput', [3, 0], 'k must be a whole number from 0 to 2'],
  ['predictedInput', [0, 2], 'j must be'],
])('%s refuses %j', (call, given, message) => {
  expect(() => callable(solverOf(1))[call](...given)).toThrow(message);
});

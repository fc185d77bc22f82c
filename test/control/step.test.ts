// What a controller does round its solver in one step.
import { expect, test } from 'vitest';
import { MpcController } from '../../shared/control/mpc-controller.js';
import { Status } from '../../shared/controller.js';
import { flat, modelOf, planOf, step, StubSolver } from './stubs.js';

const opposing = (options) => new StubSolver(([x]) => [-x], { iterations: 7, path: 5, ...options });
const effortOf = ({ iterations, path }) => [iterations, path];

test("the solver's answer, status and effort are the controller's", () => {
  const controller = new MpcController(planOf(opposing({ status: Status.maxIterations })));
  expect(step(controller, 2)).toEqual({ status: Status.maxIterations, output: [-2] });
  expect(effortOf(controller)).toEqual([7, 5]);
});

test.each([
  ['a measurement', [NaN, 0, 0], Status.converged],
  ['the last reference', [1, 0, -Infinity], Status.converged],
  ['the solver', [1, 0, 0], Status.badInput],
])('the input is held when %s is bad', (_, sample, status) => {
  const controller = new MpcController(planOf(opposing()));
  step(controller, 2);
  controller.solver.status = status;
  expect(step(controller, ...sample)).toEqual({ status: Status.badInput, output: [-2] });
  expect(effortOf(controller)).toEqual([0, 0]);
});

test('live parameters are in place before the solver runs', () => {
  const values = new Float64Array(2);
  const plan = planOf(new StubSolver(() => [values[0] - values[1]]), {
    live: [{ values, at: 3 }],
    sampleSize: 5,
  });
  expect(step(new MpcController(plan), 0, 0, 0, 9, 4).output).toEqual([5]);
});

test('each input moves at its own rate from the initial one, and its limits have the last word', () => {
  const solver = new StubSolver(([x]) => [x, x], { inputs: 2, limit: 3 });
  const model = modelOf({ A: [[1]], B: [[1, 1]] });
  const controller = new MpcController(
    planOf(solver, { model, rateLimit: [1, Infinity], initialInput: flat([5, 0]) }),
  );
  const outputs = [-2, -2, -2, 2.5, 2.5].map((x) => step(controller, x).output);
  expect(outputs.map(([first]) => first)).toEqual([3, 2, 1, 2, 2.5]);
  expect(outputs.map(([, second]) => second)).toEqual([-2, -2, -2, 2.5, 2.5]);
});

test('a reset forgets the warm start, the effort and the last input', () => {
  const controller = new MpcController(planOf(opposing(), { initialInput: flat([0.5]) }));
  step(controller, 2);
  controller.reset();
  expect([controller.solver.resets, ...effortOf(controller), ...controller.u]).toEqual([1, 0, 0, 0.5]);
});

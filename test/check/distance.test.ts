// What is held against an answer and what is excused, with an optimum that is made up here.
import { expect, test } from 'vitest';
import { Distance } from '../../host/check/distance.js';
import { Status } from '../../shared/controller.js';
import { faultsOf, saying } from './made-up.js';

const solution = (u, unlimited = u, terms = 0) => ({ u: [u], unlimited: [unlimited], terms: [terms] });

/** A sample has the answer `u`, and the optimum `best` or else a function `solve` that finds it. */
function measured(samples, { limits = {}, mpc = {}, exact = true } = {}) {
  const distance = new Distance([{ name: 'u0', ...limits }], [{}, mpc], exact);
  const optima = samples.map((sample, t) => {
    const {
      u,
      best,
      solve = () => solution(best),
      status = Status.converged,
      iterations = 0,
      reference,
    } = sample;
    return distance.add(
      { solve: (sampleState, loosening = 0) => solve(loosening, sampleState) },
      { t, state: [1], loads: [1], past: [[1], [1]] },
      { output: [u], status, iterations },
      reference && { output: [reference.u], tolerance: [reference.tolerance], scale: [reference.scale ?? 0] },
    );
  });
  const { error, optimality, checks } = distance.result();
  return { error, ...optimality, optima, faults: faultsOf(checks) };
}
const faults = (sample, options) => measured([sample], options).faults;
const WRONG = saying(/^fail: an answer called converged is not the optimum/);
const close = (value) => expect.closeTo(value, 7);

test('the error is that of the worst sample, as a share of the peak of the optimum', () => {
  // prettier-ignore
  const samples = [[1, 1.1], [2, 2.6], [-10, -10], [3, 2.8]].map(([best, u]) => ({ best, u }));
  expect(measured(samples)).toMatchObject({
    error: close(0.06),
    checked: 4,
    worst: { step: 1, signal: 'u0', input: 2.6, optimum: 2 },
    optima: [[1], [2], [-10], [3]],
    faults: saying(/^fail: .*at sample 1, u0 is 2.6 and the optimum 2: 6% of its size apart/),
  });
});

test('of several inputs, the one that is furthest for its size is named', () => {
  const distance = new Distance([{ name: 'u0' }, { name: 'u1' }, { name: 'u2' }], [{}], true);
  const u = [100, 1, 10];
  distance.add(
    { solve: () => ({ u, unlimited: u, terms: u }) },
    { t: 0, state: [], loads: [], past: [[]] },
    { output: [105, 1.2, 11], status: Status.converged, iterations: 0 },
  );
  expect(distance.result()).toMatchObject({ error: close(0.2), optimality: { worst: { signal: 'u1' } } });
});

test('a converged answer may be 1% off, any other 5%, and none may be NaN', () => {
  expect([1.009, 1.011, NaN].map((u) => faults({ best: 1, u }))).toEqual([[], WRONG, WRONG]);
  const stopped = (u) => faults({ best: 1, u, status: Status.maxIterations });
  expect([1.049, 1.051].map(stopped)).toEqual([[], saying(/^warn: an answer is far from the optimum/)]);
});

test.each([
  [{}, {}, 0.01],
  [{ lower: -4, upper: 2 }, {}, 0.02],
  [{ upper: 2 }, { primalTolerance: 0.002 }, 0.04],
  [{}, { dualTolerance: 0.003 }, 0.03],
  [{ upper: 1e6 }, { tolerance: 0.001 }, 0.2],
])('with limits of %o and %o, an answer of ADMM may be %f off', (limits, tolerances, most) => {
  const options = { limits, mpc: { solver: 'admm', ...tolerances } };
  const fails = (share) =>
    faults({ best: 1, u: 1 - share * most, iterations: 9 }, options).some((fault) =>
      fault.startsWith('fail'),
    );
  expect([0.98, 1.02].map(fails)).toEqual([false, true]);
});

test('an answer that is far, but not wrong, is warned of with its cause', () => {
  const far = { best: 1, u: 1.06, iterations: 9 };
  expect(faults(far, { mpc: { solver: 'admm', tolerance: 0.01 } })).toEqual(
    saying(/^warn: .*Tighten the tolerance/),
  );
  expect(faults(far, { exact: false })).toEqual(saying(/^warn: .*compose/));
  const [late, large] = [Status.maxIterations, Status.outOfRange].map((status) => ({ ...far, status }));
  expect(measured([late, late, large]).faults).toEqual(saying(/2 samples ran out of time/));
  expect(measured([late, large, large]).faults).toEqual(saying(/left the range of fixed point/));
});

test("the board's difference from its reference is excused, as far as rounding explains it", () => {
  const board = (reference, tolerance) =>
    measured([{ best: 1, u: 1.015, reference: { u: reference, tolerance } }]);
  expect(board(1.009, 1)).toMatchObject({ error: close(0.015), faults: [] });
  expect(board(1.011, 1).faults).toEqual(WRONG);
  expect(board(1, 0.004).faults).toEqual(WRONG);
});

test('an idle input is as large as the design expects, and one that moves has a size of its own', () => {
  const error = (best) =>
    measured([{ best, u: best + 1e-6, reference: { u: best, tolerance: 1, scale: 2 } }]).error;
  expect(error(5e-5) / 1e-6).toBeCloseTo(1 / 2, 6);
  expect(error(2e-4) / 1e-6).toBeCloseTo(1 / 2e-4, 3);
  expect(measured([{ best: 0, u: 0.25 }]).error).toBe(0.25);
});

test.each([
  [{ lower: 0, upper: 10 }, solution(0, -4), 4],
  [{ lower: -10, upper: 0 }, solution(0, 4), 4],
  [{ lower: 0, upper: 10 }, solution(0, -40), 10],
  [{ lower: -10, upper: 10 }, solution(2, 40), 2],
  [{}, solution(1e-9, 0, 5e4), 5],
])('within %o, the optimum %o has a size of %f', (limits, found, size) => {
  expect(measured([{ u: found.u[0] + 1, solve: () => found }], { limits }).error).toBeCloseTo(1 / size, 7);
});

/** A float32 has steps of 2^-23, and the check nudges by four. */
const NUDGE = 2 ** -21;

test.each([
  ['the state', (_, { state }) => (state[0] - 1) / NUDGE],
  ['a load', (_, { loads }) => (1 - loads[0]) / NUDGE],
  ['the last input', (_, { past }) => (past[0][0] - 1) / NUDGE],
  ['the limits', (loosening) => loosening / 1e-5],
])('how far the optimum moves with the rounding of %s is excused', (_, moved) => {
  const solve = (...given) => solution(1 + 0.1 * moved(...given));
  expect([1.105, 0.895, 1.115].map((u) => faults({ u, solve }))).toEqual([[], [], WRONG]);
});

test("the limits may give by the user's tolerance", () => {
  const solve = (loosening) => solution(1 + 1000 * loosening);
  expect([1.105, 1.115].map((u) => faults({ u, solve }, { mpc: { tolerance: 1e-4 } }))).toEqual([[], WRONG]);
});

test('a neighbour that cannot be settled excuses everything, and an infeasible one nothing', () => {
  const beside = (neighbour) =>
    faults({ u: 2, solve: (_, { state }) => (state[0] === 1 ? solution(1) : neighbour) });
  expect([beside('unsolved'), beside('infeasible')]).toEqual([[], WRONG]);
});

test('a sample that an excuse leaves smaller does not hide a worse one', () => {
  const excused = { u: 1.5, solve: (loosening) => solution(loosening > 0 ? 1.499 : 1) };
  expect(measured([{ best: 1, u: 1.1 }, excused]).faults).toEqual(saying(/^fail: .*at sample 0/));
});

test('a sample that is barely infeasible is solved with the least loosening that will do', () => {
  const needing = (least) => ({
    u: 0,
    status: Status.maxIterations,
    solve: (loosening) => (loosening >= least ? solution(loosening) : 'infeasible'),
  });
  expect(measured([5e-8, 5e-6, 5e-5].map(needing))).toMatchObject({
    optima: [[1e-7], [1e-5], undefined],
    infeasible: 3,
    outOfTime: 0,
  });
});

test('converged fails at the first sample that is infeasible by more than 1%, or ten tolerances', () => {
  const needing = (least) => ({
    u: 0,
    solve: (loosening) => (loosening >= least ? solution(0) : 'infeasible'),
  });
  const samples = [{ u: 0, solve: () => 'unsolved' }, ...[0.009, 0.011, 0.2].map(needing)];
  expect(measured(samples)).toMatchObject({
    unsolved: 1,
    error: null,
    faults: saying(/^fail: sample 2 was called/),
  });
  expect(measured(samples, { mpc: { tolerance: 0.01 } }).faults).toEqual(
    saying(/^fail: sample 3 was called/),
  );
});

test("the board's rounding and the optimum's sensitivity are excused together", () => {
  const solve = (loosening) => solution(loosening > 0 ? 1.02 : 1);
  const board = (u) => faults({ u, solve, reference: { u: 1, tolerance: 0.02 } });
  expect([1.049, 1.051].map(board)).toEqual([[], WRONG]);
});

test('an answer that is near enough costs one solve', () => {
  let solves = 0;
  const solve = () => (solves++, solution(1));
  measured([
    { u: 1.005, solve },
    { u: 1.015, solve, reference: { u: 1, tolerance: 0.01 } },
  ]);
  expect(solves).toBe(2);
});

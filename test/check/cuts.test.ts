// How limits join the check's problem: how far they give, when they leave, and what that costs.
import { expect, test } from 'vitest';
import { limitsOf } from '../../host/check/limits.js';
import { Cuts } from '../../host/check/optimum/cuts.js';
import { Optimum } from '../../host/check/optimum/optimum.js';
import { box, diagonal, list, near } from '../support/arrays.js';
import { specOf } from './made-up.js';

/** A limit on w = [5, 0] + z, at any stage. */
function cutsFor(set, { sizes = [1, 1], peaks = [0, 0], loosening = 0 } = {}) {
  const map = diagonal(1, 1);
  const spec = specOf({ model: { A: map, B: map }, mpc: { stateConstraints: [set] } });
  const placed = { limit: limitsOf(spec)[0], map, ahead: 0, first: 1, last: 1, gradients: [] };
  const sweep = { size: 2, gradient: (_, row) => row };
  const cuts = new Cuts(spec, 0, sweep, { free: [[], [5, 0]], offset: [], sizes, peaks, loosening });
  return {
    cuts,
    add: (...w) => cuts.add({ placed, stage: 1, w }),
    active: () => cuts.active().map(({ w }) => w),
  };
}

test('a flat side is cut once, and stays even while it is idle', () => {
  const { cuts, add, active } = cutsFor(box(-1, 1));
  expect([add(0, 0), add(5, 0), add(6, 0), add(0, -2)]).toEqual([false, true, false, true]);
  for (let solves = 0; solves < 5; solves++) expect(cuts.solve()).toEqual(near([-4, 0]));
  expect([cuts.count, active()]).toEqual([2, [[5, 0]]]);
});

test('a tangent that stays idle for three solves is dropped', () => {
  const { cuts, add, active } = cutsFor({ type: 'sphere', radius: 1 });
  expect([add(0, 2), add(5, 0)]).toEqual([true, true]);
  expect(list(4, () => (cuts.solve(), cuts.count))).toEqual([2, 2, 1, 1]);
  expect(active()).toEqual([[5, 0]]);
});

test('a point touches a curved set within 1e-9 of the size of its signals', () => {
  const outside = (by, sizes) => cutsFor({ type: 'sphere', radius: 1 }, { sizes }).add(1 + by, 0);
  expect([outside(1e-7, [1, 1]), outside(1e-7, [1e3, 1])]).toEqual([true, false]);
});

const at = (x, t = 0) => ({ t, state: [x], loads: [], past: [[0]], disturbances: () => [] });

test('a limit is loosened by a share of the largest that its signal has been in an exact solution', () => {
  const optimum = new Optimum(specOf({ mpc: { inputConstraints: [box(0, null)] } }));
  const loosened = () => optimum.solve(at(2), 0.01).u;
  optimum.solve(at(-200), 0.01);
  expect(loosened()).toEqual(near([0]));
  for (const x of [-20, -4]) optimum.solve(at(x));
  expect(loosened()).toEqual(near([-0.1]));
});

test('the work is counted by the size of each programme', () => {
  // Three cuts on three unknowns, at cuts x unknowns x (cuts + unknowns).
  const optimum = new Optimum(specOf({ mpc: { horizon: 3, inputConstraints: [box(-1, 1)] } }));
  optimum.solve(at(0.1));
  expect(optimum.work).toBe(0);
  expect([optimum.solve(at(1000)).u, optimum.work]).toEqual([near([-1]), 54]);
});

test.each([
  ['at the same steps', 12.5],
  ['a step sooner', 11.5],
])('limits that were active in the last sample are tried first, %s', (_, x) => {
  // Each limit that joins pushes the next step past its own, so a cold start takes many rounds.
  const spec = specOf({ mpc: { horizon: 20, R: 0.01, inputConstraints: [box(-1, 1)] } });
  const [cold, warm] = list(2, () => new Optimum(spec));
  warm.solve(at(12.5));
  warm.work = 0;
  expect([cold, warm].map((optimum) => optimum.solve(at(x, 1)).u)).toEqual([near([-1]), near([-1])]);
  // One programme, of the twelve limits that were active.
  expect(warm.work).toBe(12 * 20 * (12 + 20));
  expect(cold.work).toBeGreaterThan(2 * warm.work);
});

test('a limit that was active at the end of the horizon is tried a step sooner too', () => {
  // The reference jumps at sample 3, so only the move before that is large.
  const spec = specOf({
    model: { A: 0, B: 1 },
    mpc: { horizon: 3, inputConstraints: [box(-1, 1)] },
    scenario: { xRef: [[0], [0], [0], [10], [0], [0], [0], [0], [0], [10], [0]] },
  });
  const optimum = new Optimum(spec);
  optimum.solve(at(0));
  optimum.work = 0;
  // At sample 8 the first move is large, and it is joined by the two that are guessed.
  expect([optimum.solve(at(0, 8)).u, optimum.work]).toEqual([near([1]), 3 * 3 * (3 + 3)]);
});

test('infeasibility is not claimed where one move counts for a billion times another', () => {
  const trapped = (horizon) => {
    const mpc = {
      horizon,
      controlHorizon: 2,
      inputConstraints: [box(-1, 1)],
      stateConstraints: [box(null, 1, { steps: [1, 1] })],
    };
    return new Optimum(specOf({ model: { A: 2, B: 1 }, mpc })).solve(at(5));
  };
  expect([trapped(5), trapped(40)]).toEqual(['infeasible', 'unsolved']);
});

// The explicit solution over its whole range and beyond it, against quadprog.
import { describe, expect, test } from 'vitest';
import { FIXED_POINT, FLOAT64 } from '../../../host/mpc/active-set/precision.js';
import { Status } from '../../../shared/controller.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import { dot, list } from '../../support/arrays.js';
import { IN_CI, random } from '../../support/environment.js';
import { cart, distance, expectNear, solve } from '../core/problems.js';
import { KINDS, RANGE, smallProblem, Solved } from './solutions.js';

const PRECISIONS = [FIXED_POINT, FLOAT64];
/** On a grid of 2^-20, so that a float32 holds it. A fifth are at an end of the range. */
const inRange = (rng) => () =>
  rng() < 0.2
    ? rng.pick([RANGE.lower, RANGE.upper])
    : Math.round(2 ** 20 * rng.between(RANGE.lower, RANGE.upper)) / 2 ** 20;

function expectOptimum(solver, sample, { u, feasible }) {
  if (feasible === undefined) return;
  expect(solve(solver, sample)).toBe(feasible ? Status.converged : Status.maxIterations);
  expect(solver.path).toBe(feasible ? Outcome.optimal : Outcome.infeasible);
  expectNear(solver.u, u, feasible ? 1e-5 : 2e-4);
}

describe.each(Object.keys(KINDS).map((kind, i) => [kind, i]))('with %s', (kind, i) => {
  test.each(list(IN_CI ? 3 : 1, (k) => 100 * k + i))(
    'every answer in the range is the optimum, seed %i',
    (seed) => {
      const file = smallProblem(seed, kind);
      const tree = new Solved(file);
      const walk = tree.walked();
      expect([tree.solution.walks, walk.solution.walks]).toEqual([false, true]);
      const [trees, walks] = [tree, walk].map((solved) =>
        PRECISIONS.map((precision) => solved.solver(precision)),
      );
      const draw = inRange(random(seed));
      let circles = 0;
      const optima = list(IN_CI ? 600 : 150, () => {
        const sample = tree.sample(draw);
        const optimum = tree.optimum(sample);
        const ended = walks.filter((solver) => (solve(solver, sample), solver.path !== Outcome.unfinished));
        for (const solver of [...trees, ...ended]) expectOptimum(solver, sample, optimum);
        if (ended.length < walks.length) circles++;
        return optimum;
      });
      // From so far off, a walk sometimes goes round in a circle.
      expect(circles).toBeLessThan(optima.length / 10);
      const canBreak = file.mpc.stateConstraints.some(({ soft }) => !soft);
      expect(optima.some(({ feasible }) => feasible)).toBe(true);
      expect(optima.some(({ feasible }) => feasible === false)).toBe(canBreak);
    },
  );
});

describe.each(PRECISIONS)('in $label', (precision) => {
  const plain = new Solved(smallProblem(7, 'a limit on a state'));

  test('a state that creeps from region to region is never given the last one’s law', () => {
    const [solver, draw] = [plain.solver(precision), inRange(random(1))];
    for (let line = 0; line < 4; line++) {
      const [from, to] = [list(5, draw), list(5, draw)];
      // One parameter alone, and then all.
      const moves = (at) => line > 1 || at === line;
      for (let t = 0; t <= 64; t++) {
        const sample = plain.sample((at) => from[at] + (moves(at) ? ((to[at] - from[at]) * t) / 64 : 0));
        expectOptimum(solver, sample, plain.optimum(sample));
      }
    }
  });

  test('a sample near the last is not searched for again, unless there was a reset', () => {
    const tables = plain.tables(precision);
    const solver = plain.solver(precision, tables);
    const at = (value) => plain.sample(() => value);
    solve(solver, at(0.01));
    tables.nodes.fill(-1 - tables.outcomes.indexOf(Outcome.infeasible));
    expectOptimum(solver, at(0.0101), plain.optimum(at(0.0101)));
    solver.reset();
    expect([solver.u[0], solve(solver, at(0.0101))]).toEqual([0, Status.maxIterations]);
  });

  test.each(['a limit on a state', 'a triangle of inputs'])(
    'beyond the range, with %s, it says so and answers for the nearest point in it',
    (kind) => {
      const file = smallProblem(3, kind);
      const [solved, rng] = [new Solved(file), random(2)];
      const solver = solved.solver(precision);
      for (const size of [1.501, 2, 4, 9, 1e3, 1e30, 3e38].flatMap((each) => [each, -each])) {
        const values = list(6, inRange(rng));
        const far = rng.pick(solved.solution.spans).at;
        const end = size > 0 ? RANGE.upper : RANGE.lower;
        const [beyond, nearest] = [size, end].map((value) =>
          solved.sample((at) => (at === far ? value : values[at])),
        );
        expect(solve(solver, beyond)).toBe(Status.outOfRange);
        expectNear(solver.u, solved.optimum(nearest).u, 2e-4);
        for (const { normal, offset, lower, upper } of file.mpc.inputConstraints)
          expect(
            normal
              ? dot(normal, solver.u) <= offset + 1e-6
              : solver.u[0] >= lower[0] && solver.u[0] <= upper[0],
          ).toBe(true);
      }
    },
  );

  test.each([1, 3])('an integrator may be anywhere, if it is near its %i references', (rows) => {
    const file = smallProblem(5, 'an integrator');
    Object.assign(file.mpc, { horizon: 2, preview: rows > 1 });
    const solved = new Solved(file);
    const sample = { x: [4096.125, 0.125], references: list(rows, (k) => [4096 + k / 8, 0, 0]) };
    expectOptimum(solved.solver(precision), sample, solved.optimum(sample));
  });

  test('a state that only its rounding makes infeasible counts as feasible', () => {
    // Full braking takes 0.25 off the speed, so 0.75 is the most that can be brought within 0.5.
    const solver = new Solved(cart({ horizon: 2, preview: false })).solver(precision);
    const statuses = [0.75, 0.75 + 2 ** -23, 0.7501].map(
      (speed) => (solver.reset(), solve(solver, { x: [0, speed] })),
    );
    expect(statuses).toEqual([Status.converged, Status.converged, Status.maxIterations]);
  });

  test('an input at its limit is exactly that', () => {
    const solver = plain.solver(precision);
    const inputs = [1, -1].map(
      (size) => (
        solve(
          solver,
          plain.sample((at) => (at === 1 ? size : 0)),
        ),
        solver.u[0]
      ),
    );
    expect(inputs.toSorted()).toEqual([-1, 0.75]);
  });

  test('values too small for its numbers count as 0', () => {
    const solver = plain.solver(precision);
    for (const tiny of [1e-9, -1e-12, 1e-30, 1e-44]) {
      expect(
        solve(
          solver,
          plain.sample(() => tiny),
        ),
      ).toBe(Status.converged);
      expectNear(solver.u, [0], 1e-6);
    }
  });

  test('a walk that runs out of tests says so, and one that ends is right', () => {
    const walk = plain.walked();
    const [solver, draw] = [walk.solver(precision, { mostTests: 12 }), inRange(random(4))];
    const ended = list(100, () => {
      const sample = walk.sample(draw);
      const status = solve(solver, sample);
      expect(solver.u[0] >= -1 && solver.u[0] <= 0.75).toBe(true);
      if (solver.path === Outcome.unfinished) expect(status).toBe(Status.maxIterations);
      else expect(distance(solver.u, walk.optimum(sample).u)).toBeLessThan(2e-4);
      return solver.path !== Outcome.unfinished;
    });
    expect(new Set(ended)).toEqual(new Set([true, false]));
  });

  test('a walk ends where many regions meet', () => {
    const file = smallProblem(7, 'a limit on a state');
    file.mpc.inputConstraints[0].lower = file.mpc.stateConstraints[0].lower = [0];
    const walk = new Solved(file).walked();
    const solver = walk.solver(precision);
    solve(
      solver,
      walk.sample(() => 0),
    );
    expect(solver.path).not.toBe(Outcome.unfinished);
    expectNear(solver.u, [0], 1e-5);
  });
});

test('regions that give the same input once it is clipped share a leaf', () => {
  const file = smallProblem(1, 'a limit on a state');
  Object.assign(file.mpc, { horizon: 1, stateConstraints: [] });
  const solved = new Solved(file);
  expect(solved.solution.regions).toBe(3);
  expect(solved.tables(FIXED_POINT)).toMatchObject({ mostTests: 0, outcomes: { length: 1 } });
});

test('a range in which the limits on the inputs contradict each other is refused', () => {
  const file = smallProblem(1, 'a limit on a state');
  Object.assign(file.mpc, { horizon: 1, stateConstraints: [], rateLimit: 0.1 });
  expect(new Solved(file).solution).toMatch(/no allowed input/);
});

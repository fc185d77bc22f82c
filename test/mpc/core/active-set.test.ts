// Every form of the active-set solver, against quadprog and against what the method promises.
import { describe, expect, test } from 'vitest';
import { once } from '../../../host/once.js';
import { Status } from '../../../shared/controller.js';
import { Budget } from '../../../shared/kernels/budget.js';
import { DIAGONAL, Outcome } from '../../../shared/mpc/active-set/plan.js';
import { box, diagonal, list, quadraticProgram, times } from '../../support/arrays.js';
import { random } from '../../support/environment.js';
import { DenseProblem } from './dense.js';
import { cart, expectNear, FEATURES, nearestPoint, randomProblem, samplesOf, solve } from './problems.js';
import { activeSetSolver, activeSetSolvers, FORMS } from './solvers.js';

const CASES = Object.keys(FEATURES).map((feature, seed) => {
  const file = randomProblem(seed, feature);
  return [feature, file, once(() => samplesOf(file, seed))];
});
const AT_REST = [[0, 0, 0]];
const optimumOf = (file, x, live) => new DenseProblem(file).solve({ x, references: AT_REST, live }, 1e-12);

describe.each(Object.entries(FORMS))('%s', (_, kind) => {
  /** The swept form has some of the rows outside its pool. */
  const form = { ...kind, outside: 4 };
  const accuracy = form.fixedPoint ? 2e-5 : 1e-8;

  function expectOptimum(solver, sample, u, tolerance = accuracy) {
    expect([solve(solver, sample), solver.path]).toEqual([Status.converged, Outcome.optimal]);
    expectNear(solver.u, u, tolerance);
  }

  function expectInfeasible(solver, sample) {
    expect([solve(solver, sample), solver.path]).toEqual([Status.maxIterations, Outcome.infeasible]);
  }

  test.each(CASES)('has the optimum with %s', (_, file, samples) => {
    const make = activeSetSolvers(file, form);
    for (const solver of [make(), make({ partialPricing: true, budget: new Budget(1e4, false) })]) {
      for (const sample of samples()) {
        if (sample.optimum) expectOptimum(solver, sample, sample.optimum.u);
        else expectInfeasible(solver, sample);
      }
    }
    const kinds = samples().map(({ optimum }) => Math.sign(optimum?.added ?? -1));
    expect(new Set(kinds)).toEqual(new Set([-1, 0, 1]));
  });

  test('adds and drops as many limits as quadprog, which is the same method', () => {
    const rng = random(4);
    let [drops, strays] = [0, 0];
    for (let trial = 0; trial < 3; trial++) {
      const limits = list(30, () => {
        const normal = list(8, () => rng.between(-0.6, 1));
        return { normal: normal.map((value) => value / Math.hypot(...normal)), offset: rng.between(0.1, 1) };
      });
      const inputConstraints = limits.map((limit) => ({ type: 'halfSpace', ...limit }));
      const solver = activeSetSolver(nearestPoint(8, { inputConstraints }), kind);
      for (let sample = 0; sample < 25; sample++) {
        const wanted = list(8, () => Math.fround(rng.between(-2, 6)));
        const { solution, added, dropped, multipliers } = quadraticProgram(
          diagonal(...wanted.map(() => 1)),
          wanted,
          limits,
        );
        solver.reset();
        expectOptimum(solver, { x: wanted.map((value) => -2 * value) }, solution);
        if (solver.iterations !== added + dropped) strays++;
        // The solver's rows are sqrt(DIAGONAL) long and quadprog's are 1, so its multipliers are that much larger.
        const total = multipliers.reduce((a, b) => a + b);
        if (!form.fixedPoint) expect(solver.multiplierSum() * Math.sqrt(DIAGONAL)).toBeCloseTo(total, 8);
        drops += dropped;
      }
    }
    expect(drops).toBeGreaterThan(20);
    // Fixed point prices by 15 bits, and repeats an iteration in which z outgrows its unit.
    expect(strays).toBeLessThanOrEqual(form.fixedPoint ? 8 : 0);
  });

  test('keeps its digits from a tiny state to a huge one and back', () => {
    const file = cart({
      inputConstraints: [box([-1], [1], { indices: [0], name: 'drive', live: ['lower', 'upper'] })],
      stateConstraints: [],
    });
    const solver = activeSetSolver(file, form);
    const x = [0.625, -1];
    const { u, added } = optimumOf(file, x, [[-1], [1]]);
    expect(added).toBeGreaterThan(0);
    expect(Math.abs(u[0])).toBeLessThan(1);
    for (const bits of [0, 3, 20, 19, 2, 40, 10, 60, -2, 0]) {
      const size = 2 ** bits;
      const sample = { x: x.map((value) => value * size), live: [[-size], [size]] };
      expectOptimum(solver, sample, [u[0] * size], accuracy * size);
    }
  });

  describe('a live limit', () => {
    const file = cart({
      inputConstraints: [box([-8], [8], { indices: [0] })],
      stateConstraints: [box([-9], [9], { indices: [1], name: 'speed', live: ['lower', 'upper'] })],
    });
    const make = once(() => activeSetSolvers(file, form));
    const x = [-1, 0];

    test('is kept when it moves and the state does not', () => {
      const solver = make()();
      for (const cap of [9, 9, 0.5, 0.25, 1e38, 0.5, 9]) {
        const live = [[-9], [cap]];
        expectOptimum(solver, { x, live }, optimumOf(file, x, live).u);
        expect(0.25 * solver.u[0]).toBeLessThan(cap + accuracy);
      }
    });

    test('that crosses its other side is infeasible, until it is put back', () => {
      const solver = make()();
      expectInfeasible(solver, { x, live: [[0.5], [0.25]] });
      solve(solver, { x, live: [[-9], [9]] });
      // At the last step only, where the unconstrained speed lies between the two.
      solver.live.forEach((values, side) => (values[values.length - 1] = side ? -8 : 8));
      expectInfeasible(solver, { x });
      const live = [[-0.5], [0.5]];
      expectOptimum(solver, { x, live }, optimumOf(file, x, live).u);
    });
  });

  describe('a warm start', () => {
    function closedLoop(file, x, steps, references = AT_REST) {
      const make = activeSetSolvers(file, kind);
      const [warm, cold] = [make(), make()];
      return list(steps, () => {
        cold.reset();
        [warm, cold].forEach((solver) => solve(solver, { x, references }));
        expectNear(warm.u, cold.u, accuracy);
        x = times(file.model.A, x).map((value, i) => Math.fround(value + file.model.B[i][0] * warm.u[0]));
        return { warm: warm.iterations, cold: cold.iterations };
      });
    }

    test('takes one iteration while the limits pass along the horizon', () => {
      // With the Riccati solution as its terminal cost, each plan is the rest of the last.
      const file = cart({ horizon: 24, Qf: undefined, stateConstraints: [] });
      const counts = closedLoop(file, [-4, 0], 6).slice(1);
      expect(counts.filter(({ warm, cold }) => warm !== 1 || cold < 8)).toEqual([]);
    });

    test('takes one iteration while the plant rests on a limit', () => {
      const counts = closedLoop(cart({ stateConstraints: [box([-1], [1], { indices: [0] })] }), [1, 0], 8, [
        [2, 0, 0],
      ]).slice(3);
      expect(counts.filter(({ warm, cold }) => warm !== 1 || cold < 3)).toEqual([]);
    });

    test.each([
      ['a reset', (solver) => solver.reset()],
      ['a sample that meets no limit', (solver) => solve(solver, { x: [0, 0] })],
    ])('is forgotten after %s', (_, forget) => {
      const make = activeSetSolvers(cart(), kind);
      const [used, fresh] = [make(), make()];
      solve(fresh, { x: [-3, 0] });
      for (const x of [
        [3, 0],
        [0, 2],
      ]) {
        solve(used, { x });
        forget(used);
        expect([used.set.length, used.u[0]]).toEqual([0, expect.closeTo(0)]);
        solve(used, { x: [-3, 0] });
        expect([used.iterations, used.u[0]]).toEqual([fresh.iterations, fresh.u[0]]);
      }
    });
  });

  describe('a sample that is cut short', () => {
    const [, file, samples] = CASES[3];
    const make = once(() => activeSetSolvers(file, form));
    const hardest = once(() =>
      samples()
        .filter(({ optimum }) => optimum?.dropped > 0)
        .slice(0, 4),
    );

    test('says so, gives an admissible input, and spoils no later sample', () => {
      let cut = 0;
      for (const [i, sample] of hardest().entries()) {
        const other = hardest().at(i - 1);
        const solver = make()();
        for (let total = 100, status; status !== Status.converged; total *= 1.07, cut++) {
          expect(total).toBeLessThan(1e7);
          solver.reset();
          solver.budget.total = Math.round(total);
          status = solve(solver, sample);
          if (status === Status.converged) expectNear(solver.u, sample.optimum.u, accuracy);
          else expect([status, solver.path]).toEqual([Status.maxIterations, Outcome.unfinished]);
          expect(Math.max(...solver.u.map((u) => Math.max(-1 - u, u - 0.75)))).toBeLessThanOrEqual(0);
          solver.budget.total = 1e8;
          expectOptimum(solver, other, other.optimum.u);
        }
      }
      expect(cut).toBeGreaterThan(100);
    });

    test('is taken up where it stopped', () => {
      const file = cart({ stateConstraints: [] });
      const make = activeSetSolvers(file, kind);
      const [whole, hurried] = [make(), make({ maxIterations: 3 })];
      const x = [-20, 0];
      solve(whole, { x });
      expect(whole.iterations).toBeGreaterThan(9);
      const statuses = list(whole.iterations, () => [solve(hurried, { x }), hurried.iterations]);
      expect(statuses[0]).toEqual([Status.maxIterations, 3]);
      expect(statuses.at(-1)[0]).toBe(Status.converged);
      // The limit on iterations ends the sample at once.
      hurried.reset();
      solve(hurried, { x });
      expect(hurried.budget.spare).toBeGreaterThan(whole.budget.spare);
    });

    test('at a vertex, where one limit too many is in the working set, spoils no later sample', () => {
      const rng = random(6);
      const limits = list(9, (i) => ({
        normal: [Math.cos(0.2 * i), Math.sin(0.2 * i)],
        offset: rng.between(1, 1.1),
      }));
      const file = cart({
        horizon: 2,
        inputConstraints: [],
        stateConstraints: limits.map((limit) => ({ type: 'halfSpace', indices: [0, 1], ...limit })),
      });
      file.mpc.inputConstraints.push(box([-2], [2], { indices: [0] }));
      const [dense, solver] = [new DenseProblem(file), activeSetSolver(file, kind)];
      const references = [[9, 0, 0]];
      for (let trial = 0; trial < 150; trial++) {
        const [first, second] = list(2, () => ({
          x: [rng.between(0, 1), rng.between(0, 1.4)].map(Math.fround),
          references,
        }));
        for (let repeat = 0; repeat < 3; repeat++) {
          solver.budget.total = Math.round(rng.between(1, 16) * (form.fixedPoint ? 1000 : 2000));
          solve(solver, first);
        }
        solver.budget.total = 1e7;
        if (dense.solve(second, -1e-3)) expectOptimum(solver, second, dense.solve(second).u, 20 * accuracy);
        else if (!dense.solve(second, 1e-3)) expectInfeasible(solver, second);
      }
    });

    test('with no time at all gives the unconstrained optimum, within the box', () => {
      const solver = activeSetSolver(
        nearestPoint(2, { inputConstraints: [box([-1, -1], [1, 1], { indices: [0, 1] })] }),
        kind,
      );
      solve(solver, { x: [6, 6] });
      solver.budget.total = 1;
      expect(solve(solver, { x: [-6, 1] })).toBe(Status.maxIterations);
      expectNear(solver.u, [1, -0.5], accuracy);
    });
  });

  describe('an infeasible sample', () => {
    // One input moves two states in opposite directions, so their sum stays as it is.
    const make = once(() =>
      activeSetSolvers(
        {
          sampleTime: 1,
          model: { A: diagonal(1, 1), B: [[1], [-1]] },
          mpc: {
            horizon: 1,
            Q: [1, 5],
            Qf: [1, 5],
            R: 1,
            inputConstraints: [box([-2], [2], { indices: [0] })],
            stateConstraints: [box([-1, -1], [1, 1], { indices: [0, 1] })],
          },
        },
        kind,
      ),
    );

    test('shares the breach equally, and takes the input no further than its limit', () => {
      const solver = make()();
      for (const [x, u] of [
        [[2, 1], -0.5],
        [[2, 1.5], -0.25],
        [[5, -4], -2],
        [[-1, -3], -1],
        [[-9, 3], 2],
      ]) {
        expectInfeasible(solver, { x });
        expectNear(solver.u, [u], Math.abs(u) === 2 ? 0 : 1e-3);
      }
    });

    test('leaves the next feasible one exact', () => {
      const solver = make()();
      expectInfeasible(solver, { x: [2, 1] });
      expectOptimum(solver, { x: [1.5, 0.25] }, [-0.5], accuracy / 20);
    });

    test('that recurs keeps its answer, though there is no time to prove it infeasible again', () => {
      const solver = make()();
      expectInfeasible(solver, { x: [2, 1] });
      let unproved = 0;
      for (let total = 500; total < 2e4; total *= 1.1) {
        solver.budget.total = 1e8;
        list(2, () => solve(solver, { x: [2, 1] }));
        solver.budget.total = Math.round(total);
        expect(solve(solver, { x: [2, 1] })).toBe(Status.maxIterations);
        if (solver.path !== Outcome.infeasible) continue;
        expectNear(solver.u, [-0.5], 1e-3);
        if (solver.budget.spare === 0) unproved++;
      }
      expect(unproved).toBeGreaterThan(0);
    });

    test('is not one that only the rounding of the measurements makes so', () => {
      const solver = make()();
      expectOptimum(solver, { x: [1.5 + 2 ** -23, 0.5] }, [-0.5], 1e-6);
      expectOptimum(solver, { x: [-1.5, -0.5 - 2 ** -23] }, [0.5], 1e-6);
      expectInfeasible(solver, { x: [1.5 + 2 ** -14, 0.5] });
    });
  });

  describe('with room for no more limits than a feasible sample can have', () => {
    const file = cart();
    const roomy = once(() => activeSetSolvers(file, kind));
    const cramped = () => roomy()({ capacity: file.mpc.horizon, mayOverflow: true });

    test('an infeasible sample that needs more is not passed off as solved', () => {
      const [solver, other] = [cramped(), roomy()()];
      expectInfeasible(solver, { x: [0, 0.8] });
      expectInfeasible(other, { x: [0, 4] });
      expect(other.set.length).toBeGreaterThan(file.mpc.horizon);
      expect([solve(solver, { x: [0, 4] }), solver.path]).toEqual([Status.maxIterations, Outcome.unfinished]);
      expect([...solver.u]).toEqual([-1]);
    });

    test('a feasible sample after it is exact', () => {
      const solver = cramped();
      const rng = random(3);
      for (let trial = 0; trial < 40; trial++) {
        solve(solver, { x: [0, rng.pick([-4, 4])] });
        const x = [rng.between(-30, 30), rng.pick([-0.75, -0.5, 0, 0.5, 0.75]) * 0.999].map(Math.fround);
        expectOptimum(solver, { x }, optimumOf(file, x).u, 100 * accuracy);
      }
    });
  });

  test('meets a limit that the state or the references creep up on', () => {
    const file = cart();
    const dense = new DenseProblem(file);
    const solver = activeSetSolver(file, kind);
    const rng = random(5);
    const limited = [0, 0];
    for (let run = 0; run < 12; run++) {
      const way = list(5, (i) => (run % 3 === Number(i < 2) ? 0 : rng.between(-0.02, 0.02)));
      for (let t = 0; t < 30; t++) {
        const point = way.map((step) => Math.fround(step * t));
        const sample = { x: point.slice(0, 2), references: [point.slice(2)] };
        const { u, added } = dense.solve(sample, 1e-12);
        expectOptimum(solver, sample, u);
        expect(solver.iterations > 0).toBe(added > 0);
        limited[Math.sign(added)]++;
      }
    }
    expect(Math.min(...limited)).toBeGreaterThan(40);
  });

  test('prices partially by settling the limits that one scan found, before it looks at the rest', () => {
    // The last half-space holds at first, and is the most broken once the first is met.
    const normals = [
      [1, 0, 0, 0],
      [0, 0, 1, 0],
      [0, 0, 0, 1],
      [-0.8, 0.6, 0, 0],
    ];
    const inputConstraints = normals.map((normal) => ({
      type: 'halfSpace',
      normal: [...normal, 0.01],
      offset: 1,
    }));
    const make = activeSetSolvers(nearestPoint(5, { inputConstraints }), kind);
    const orders = [false, true].map((partialPricing) => {
      const solver = make({ partialPricing });
      // A sample that is cut short leaves its own suspects behind.
      solver.plan.maxIterations = 0;
      solve(solver, { x: [0, -20, -20, -20, 0] });
      solver.reset();
      solver.plan.maxIterations = 100;
      expect(solve(solver, { x: [-18, -20, -6, -4, 0] })).toBe(Status.converged);
      return [...solver.set.members.subarray(0, solver.set.length)].map((row) => row - solver.u.length);
    });
    expect(orders).toEqual([
      [0, 3, 1, 2],
      [0, 1, 2, 3],
    ]);
  });

  test('says outOfRange where the multipliers are beyond the reach of its arithmetic', () => {
    // The multiplier is the distance from the half-space.
    const file = nearestPoint(2, {
      inputConstraints: [{ type: 'halfSpace', normal: [0.6, 0.8], offset: 1 }],
    });
    const solver = activeSetSolver(file, kind, { reachBits: 10 });
    const at = (distance) => solve(solver, { x: [0.6, 0.8].map((value) => -2 * value * (1 + distance)) });
    expect([at(2 ** 7), at(2 ** 13)]).toEqual([Status.converged, Status.outOfRange]);
    expect(at(1)).toBe(Status.converged);
  });

  test('counts its reach in multipliers, which nearly opposed limits make far larger than z', () => {
    // The nearest point is the tip of a wedge, 1 away, and the multipliers add up to 2^8.
    const inputConstraints = [1, -1].map((side) => ({
      type: 'halfSpace',
      normal: [2 ** -8, side],
      offset: 0,
    }));
    const statusWith = (reachBits) =>
      solve(activeSetSolver(nearestPoint(2, { inputConstraints }), kind, { reachBits }), { x: [-2, 0] });
    expect([11, 4].map(statusWith)).toEqual([Status.converged, Status.outOfRange]);
  });

  test('says outOfRange of an input that no plant can take, and keeps the last', () => {
    const solver = activeSetSolver(nearestPoint(1, {}), kind);
    expectOptimum(solver, { x: [3] }, [-1.5]);
    expect([solve(solver, { x: [1e35] }), solver.u[0]]).toEqual([Status.outOfRange, expect.closeTo(-1.5)]);
  });

  test('starts from the admissible input nearest to zero', () => {
    const solver = activeSetSolver(
      nearestPoint(2, { inputConstraints: [box([1, -1], [2, 1], { indices: [0, 1] })] }),
      kind,
    );
    expect([...solver.u]).toEqual([1, 0]);
    solve(solver, { x: [-3, -1] });
    solver.reset();
    expect([...solver.u]).toEqual([1, 0]);
  });

  test('takes the limit whose breach weighs most, and the answer is the same', () => {
    const file = nearestPoint(2, { inputConstraints: [box([-1, -1], [1, 1], { indices: [0, 1] })] });
    for (const [weights, first] of [
      [[100, 1], 0],
      [[1, 1], 1],
    ]) {
      const solver = activeSetSolver(file, kind, { weights });
      expectOptimum(solver, { x: [-4, 8] }, [1, -1], 0);
      expect(solver.set.members[0]).toBe(first);
    }
  });
});

test('two limits that rounding cannot tell apart do not displace each other for ever', () => {
  // Each is broken by 1e-5 while the other holds, which is more than the tolerance; yet they count as dependent.
  const angle = Math.sqrt(1e-5 / 2);
  const inputConstraints = [1, -1].map((side) => ({
    type: 'halfSpace',
    normal: [Math.cos(angle), side * Math.sin(angle)],
    offset: 1,
  }));
  const solver = activeSetSolver(nearestPoint(2, { inputConstraints }), {}, { precision: 1e-6 });
  const counts = [-4, -4, -3].map((x) => {
    solver.reset();
    expect(solve(solver, { x: [x, 0] })).toBe(Status.converged);
    expectNear(solver.u, [1, 0], 2 * angle);
    return solver.iterations;
  });
  // The tolerance of 4e-6 must double twice, and an exchange takes two iterations.
  expect(counts).toEqual([5, 5, 5]);
});

describe('a pool of rows', () => {
  /** Tangents to the unit circle, of which the last three are outside the pool. */
  const angles = [...list(14, (i) => 2 + 0.2 * i), -0.15, 0.05, 0.25];
  const tangents = angles.map((angle) => ({
    type: 'halfSpace',
    normal: [Math.cos(angle), Math.sin(angle)],
    offset: 1,
  }));
  // A limit on one input, which is broken too, keeps the solver busy before it looks outside the pool.
  const file = nearestPoint(2, { inputConstraints: [box([-9], [1.5], { indices: [0] }), ...tangents] });
  const nearest = tangents[15].normal;
  const x = nearest.map((value) => -4 * value);

  test('gives the place of the row with most room to the one that is broken most', () => {
    const weights = list(19, (row) => row + 1);
    const solver = activeSetSolver(file, { swept: true, outside: 3 }, { weights });
    const before = [...solver.rows.pool];
    expect(before).toEqual(list(16, (row) => row));
    expect(solve(solver, { x })).toBe(Status.converged);
    expectNear(solver.u, nearest, 1e-9);
    // The tangent at 3.2 radians is on the far side. The first two rows are the inputs'.
    expect([...solver.rows.pool]).toEqual(before.with(2 + 6, 2 + 15));
    expect(solver.rows.weights[2 + 6]).toBe(weights[2 + 15]);
  });

  test('that is all in use ends the sample as unfinished', () => {
    const solver = activeSetSolver(cart({ horizon: 12, stateConstraints: [] }), { swept: true, outside: 3 });
    expect([solve(solver, { x: [-50, 0] }), solver.path, solver.u[0]]).toEqual([
      Status.maxIterations,
      Outcome.unfinished,
      1,
    ]);
    // It does not go round until the iterations run out.
    expect(solver.budget.spare).toBeGreaterThan(0);
    expect(solver.iterations).toBeLessThan(30);
  });

  test('is not taken for the whole problem when the budget ends while the others are checked', () => {
    const make = activeSetSolvers(file, { swept: true, outside: 3 });
    const statuses = list(100, (i) => {
      const solver = make({ budget: new Budget(1200 * (i + 1)) });
      const status = solve(solver, { x });
      if (status === Status.converged) expectNear(solver.u, nearest, 1e-9);
      return status;
    });
    expect(new Set(statuses)).toEqual(new Set([Status.maxIterations, Status.converged]));
  });
});

test('a solver with no room for a working set does no iteration', () => {
  const solver = activeSetSolver(cart(), {}, { capacity: 0 });
  solve(solver, { x: [-3, 0] });
  expect([solver.iterations, solver.u[0]]).toEqual([0, 1]);
});

test('the prediction is the optimal trajectory, and its residual the breach that is left', () => {
  const [, file, samples] = CASES[1];
  const solver = activeSetSolver(file, { swept: true, predictions: true });
  const size = 5;
  const predicted = (trajectory) =>
    trajectory.map((_, at) => solver.predicted(Math.floor(at / size), at % size));
  for (const sample of samples().filter(({ optimum }) => optimum)) {
    solve(solver, sample);
    expectNear(predicted(sample.optimum.trajectory), sample.optimum.trajectory, 1e-8);
    expect(solver.primalResidual()).toBeLessThan(1e-8);
  }
  const stuck = activeSetSolver(cart(), { swept: true, predictions: true });
  solve(stuck, { x: [0, 1.5] });
  // Full braking leaves a speed of 1.25, against a limit of 0.5.
  expect(stuck.primalResidual()).toBeCloseTo(1.5, 6);
});

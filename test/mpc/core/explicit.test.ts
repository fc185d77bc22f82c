// The explicit form, on a problem whose three regions are known in closed form, against quadprog.
import { expect, test } from 'vitest';
import { Status } from '../../../shared/controller.js';
import { ExplicitSolver } from '../../../shared/mpc/active-set/explicit.js';
import { Outcome, Side } from '../../../shared/mpc/active-set/plan.js';
import { Box, Sphere } from '../../../shared/mpc/projectors.js';
import { list, quadraticProgram, times } from '../../support/arrays.js';
import { random } from '../../support/environment.js';
import { expectNear, parameter, solve } from './problems.js';

// Minimise (u - v)' H (u - v), with v = [r - x0, x1] and -1 <= u0 <= 3. Where u0 is at a limit, u1 = v1 + (v0 - u0) / 2.
const H = [
  [2, 1],
  [1, 2],
];
const LIMITS = [
  { normal: [1, 0], offset: 3 },
  { normal: [-1, 0], offset: 1 },
];
const optimumOf = ({ x, references: [[r]] }) => quadraticProgram(H, times(H, [r - x[0], x[1]]), LIMITS);

/** Gains on [x0, x1, r, 1], in units of this. */
const UNIT = 8;
const whole = (gains) => Int32Array.from(gains.flat(), (gain) => (gain / UNIT) * 2 ** 30);
const BOX = { indices: [0], projector: new Box(parameter(-1), parameter(3)) };
const END = -1;
const [FREE, LOWER, UPPER] = [1, 2, 3];

function solverWith(plan = {}, inputSets = [BOX]) {
  const tables = {
    states: 2,
    referenceWidth: 2,
    referenceCount: 4,
    // The reference is the second of the second row.
    columns: Int32Array.of(0, 1, 5, 6),
    stateColumns: 2,
    columnExponents: new Int32Array(4),
    leastExponent: -58,
    inputs: 2,
    // v0 is within 2 of 1; and x1 is within 1 of 0, which tells the tree nothing.
    planes: whole([
      [-1, 0, 1, -1],
      [0, 1, 0, 0],
    ]),
    widths: whole([2, 1]),
    nodes: Int16Array.from(
      [
        [1, LOWER, FREE, UPPER, 0],
        [0, LOWER, END, UPPER, 0],
        [0, END, FREE, FREE, 1],
        [0, FREE, FREE, END, 2],
      ].flat(),
    ),
    laws: whole([
      [-1, 0, 1, 0],
      [0, 1, 0, 0],
      [0, 0, 0, 0],
      [-0.5, 1, 0.5, 0.5],
      [0, 0, 0, 0],
      [-0.5, 1, 0.5, -1.5],
    ]),
    units: new Float32Array(6).fill(UNIT),
    stops: Int8Array.of(Side.none, Side.none, Side.lower, Side.none, Side.upper, Side.none),
    outcomes: new Uint8Array(3).fill(Outcome.optimal),
    mostTests: 4,
    ...plan,
  };
  return new ExplicitSolver(tables, inputSets);
}

function step(solver, x, r = 0) {
  solver.setReference(1, 1, r);
  return solve(solver, { x });
}

test('it is the optimum whatever the tree guesses, in small steps and in jumps', () => {
  const [rng, solver] = [random(1), solverWith()];
  let point = [0, 0, 0];
  for (let t = 0; t < 600; t++) {
    const moved = rng.integer(0, 2);
    point =
      t % 30
        ? point.with(moved, Math.fround(point[moved] + rng.between(-0.7, 0.7)))
        : list(3, () => Math.fround(rng.between(-1, 1) * rng.pick([0.1, 4, 4, 100])));
    const [x, r] = [point.slice(0, 2), point[2]];
    const { solution, added } = optimumOf({ x, references: [[r]] });
    expect([step(solver, x, r), solver.path, solver.iterations]).toEqual([
      Status.converged,
      Outcome.optimal,
      added,
    ]);
    expectNear(solver.u, solution, 2e-7 * Math.max(1, ...point.map(Math.abs)));
    if (added) expect(solver.u[0]).toBeOneOf([-1, 3]);
  }
});

test('it searches again only when the parameters have moved as far as the nearest face', () => {
  let tests = 0;
  const widths = new Proxy(whole([2, 1]), { get: (own, slab) => (tests++, own[slab]) });
  const solver = solverWith({ widths });
  const searches = ([x, r]) => {
    const before = tests;
    step(solver, x, r);
    expectNear(solver.u, optimumOf({ x, references: [[r]] }).solution, 1e-5);
    return tests > before;
  };
  // The nearest face is 1 away, which is a distance of 1 / UNIT in any parameter.
  const walk = [
    [[6, 0], 4],
    [[6.1, -0.1], 4],
    [[6, 0], 3.9],
    [[5.8, 0], 4],
    [[5.8, 0], 3.8],
  ];
  expect(walk.map(searches)).toEqual([true, false, false, true, true]);
});

test('a point on the face between two regions is in one of them', () => {
  for (const x of [
    [1, 0],
    [-3, 0],
    [1, -5],
    [-3, 5],
  ]) {
    const solver = solverWith();
    expect(step(solver, x)).toBe(Status.converged);
    expectNear(solver.u, [-x[0], x[1]], 1e-6);
  }
});

test('rounding leaves no gap between regions that have a face in common', () => {
  // The upper region has a slab of its own, whose face is a few units of rounding beyond its neighbour's.
  const planes = whole([
    [-1, 0, 1, -1],
    [-0.5, 0, 0.5, -3.5],
  ]);
  const widths = whole([2, 2]).map((width) => width - 16);
  const nodes = Int16Array.of(...[0, 0, END, 1, 0], ...[1, 0, END, END, 2]);
  const solver = solverWith({ planes, widths, nodes });
  expect([step(solver, [-3, 0]), solver.u[0]]).toEqual([Status.converged, expect.closeTo(3, 5)]);
});

test('a search that runs out of tests says so', () => {
  const solver = solverWith({ mostTests: 3 });
  expect([step(solver, [5, 5]), solver.path]).toEqual([Status.maxIterations, Outcome.unfinished]);
  expect([step(solver, [5, -5]), solver.path]).toEqual([Status.converged, Outcome.optimal]);
});

test('in a region of the elastic problem the input goes through every set', () => {
  const ball = { indices: [1], projector: new Sphere(parameter(0), parameter(1)) };
  const solver = solverWith(
    { outcomes: Uint8Array.of(Outcome.optimal, Outcome.infeasible, Outcome.optimal) },
    [ball, BOX],
  );
  expect([step(solver, [5, -5]), solver.path, ...solver.u]).toEqual([
    Status.maxIterations,
    Outcome.infeasible,
    -1,
    -1,
  ]);
});

test('a state so large that the limits lose their digits is outOfRange', () => {
  const solver = solverWith();
  expect([1e5, 1e8, 1].map((size) => step(solver, [size, 0]))).toEqual([
    Status.converged,
    Status.outOfRange,
    Status.converged,
  ]);
});

test('it starts from the admissible input nearest to zero', () => {
  const solver = solverWith({}, [{ indices: [0], projector: new Box(parameter(1), parameter(3)) }]);
  expect([...solver.u]).toEqual([1, 0]);
  step(solver, [-2, 4]);
  solver.reset();
  expect([...solver.u]).toEqual([1, 0]);
});

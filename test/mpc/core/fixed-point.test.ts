// The numbers of the active-set solver in fixed point, against the same in float64.
import { describe, expect, test } from 'vitest';
import { Status } from '../../../shared/controller.js';
import { FIXED, FLOATS, ONE } from '../../../shared/mpc/active-set/arithmetic.js';
import { Parameters } from '../../../shared/mpc/active-set/parameters.js';
import { DIAGONAL } from '../../../shared/mpc/active-set/plan.js';
import { box, list } from '../../support/arrays.js';
import { random } from '../../support/environment.js';
import { DenseProblem } from './dense.js';
import { cart, expectNear, nearestPoint, solve } from './problems.js';
import { activeSetSolver } from './solvers.js';

const FORM = { fixedPoint: true };

/** Counts the calls of a method since the last count. */
function counted(object, name) {
  const method = object[name];
  let calls = 0;
  object[name] = (...args) => (calls++, method.apply(object, args));
  return () => [calls, (calls = 0)][0];
}

test('roots, shares and signs are right at every size', () => {
  const rng = random(1);
  const whole = (least) => Math.floor(2 ** rng.between(least, 30));
  const quarters = [ONE / 4, ONE - 1, ...list(300, () => whole(28))];
  expectNear(
    quarters.map(FIXED.inverseRoot),
    quarters.map((x) => ONE / Math.sqrt(x / ONE)),
    8,
  );
  expect(Math.max(...quarters.map(FIXED.inverseRoot))).toBeLessThan(2 * ONE);
  const pairs = [[0, 1], ...list(300, () => [whole(14), whole(14)])];
  expectNear(
    pairs.map(([a, b]) => FIXED.shareOf(a, b) / ONE),
    pairs.map(([a, b]) => a / (a + b)),
    1e-3,
  );
  const sizes = list(300, () => whole(14));
  expectNear(
    sizes.map((x) => FIXED.rootAbove(x) / Math.sqrt(x * ONE)),
    sizes.map(() => 1.01),
    0.01,
  );
  expect([FIXED.flip(5, -1), FIXED.flip(5, 0), FLOATS.shareOf(1, 3)]).toEqual([-5, 5, 0.25]);
});

describe('the parameters', () => {
  const make = () =>
    new Parameters({
      states: 1,
      referenceWidth: 1,
      referenceCount: 1,
      columns: Int32Array.of(0, 1),
      stateColumns: 1,
      columnExponents: Int32Array.of(0, 0),
      leastExponent: -100,
    });

  test('take a larger unit at once, and a smaller one only when it gains two bits', () => {
    const parameters = make();
    const exponents = [1, 2, 1, 0.5, 0.99].map((x) => {
      parameters.setState(0, x);
      parameters.convert(-ONE);
      expect(parameters.values[0] * 2 ** parameters.exponent).toBe(Math.fround(x));
      return parameters.exponent;
    });
    expect(exponents).toEqual([-28, -27, -27, -29, -29]);
  });

  test('are near an anchor only within the margin, less the rounding of two sums', () => {
    const parameters = make();
    parameters.setState(0, 1);
    parameters.setReference(0, 0, 0.5);
    parameters.convert(-ONE);
    const isNear = (offsets) =>
      parameters.isNear(
        parameters.values.map((value, j) => value + offsets[j]),
        100,
      );
    expect(isNear([0, 0])).toBe(false);
    parameters.rescaled = false;
    expect(
      [
        [90, -90],
        [99, 0],
        [0, -99],
      ].map(isNear),
    ).toEqual([true, false, false]);
  });
});

describe('the rows', () => {
  // The inputs are -x / 2 + r / 2, and their limits are of very different sizes. Half of r is the state's reference.
  const [lower, upper] = [
    [-1, -3e3, 2e6],
    [0.25, 70, 3e6],
  ];
  const file = nearestPoint(3, { inputConstraints: [box(lower, upper, { indices: [0, 1, 2] })] });
  file.model.A = file.model.A.with(1, [0, 8, 0]);
  const freeOf = (x, r) => [r[0] - x[0], r[1] - 8 * x[1], r[2] - x[2]].map((value) => value / 2);
  const scale = Math.sqrt(DIAGONAL);

  function prepared(file, x, r) {
    const solver = activeSetSolver(file, FORM);
    solver.budget.open();
    x.forEach((value, i) => (solver.setState(i, value), solver.setReference(0, i, r[i])));
    expect(solver.rows.prepare()).toBe(true);
    return solver.rows;
  }

  test('give every gap in any unit, as far as that reaches', () => {
    const [x, r] = [
      [-3, 1.5, 0.75],
      [1, -2, 3],
    ];
    const free = freeOf(x, r);
    for (let first = -27; first < 0; first++) {
      const rows = prepared(file, x, r);
      for (const exponent of [first, first + 4, first + 1, -26]) {
        rows.measure(exponent);
        const inUnit = (gap) => Math.max(-ONE, Math.min(ONE, (gap * scale) / 2 ** exponent));
        for (const [row, value] of free.entries()) {
          const exact = [lower[row] - value, value - upper[row]].map(inUnit);
          // A row's own unit may be the coarser.
          const own = 2 ** rows.gaps.shiftOf(row);
          expectNear(
            [0, -1].map((flip) => rows.gaps.target(row, flip)),
            exact,
            16 * own,
          );
        }
      }
    }
  });

  test.each([
    [
      [-3, 0, 0],
      [-1, -70, -1],
      [1, 70, 1],
    ],
    [
      [0, 40, 0],
      [-1, -70, -1],
      [1, 70, 1],
    ],
    [
      [0, 0, 1],
      [-1, -1, 2e6],
      [1, 1, 3e12],
    ],
    [
      [0, 0, 1],
      [-1, -1, -3e12],
      [1, 1, -2e6],
    ],
  ])('know the size of the largest breach at %j', (x, lower, upper) => {
    const limited = {
      ...file,
      mpc: { ...file.mpc, inputConstraints: [box(lower, upper, { indices: [0, 1, 2] })] },
    };
    const breach =
      scale * Math.max(...freeOf(x, [0, 0, 0]).map((u, j) => Math.max(lower[j] - u, u - upper[j])));
    const share = breach / 2 ** prepared(limited, x, [0, 0, 0]).breachExponent();
    expect(share).toBeGreaterThanOrEqual(0.25);
    expect(share).toBeLessThan(1);
  });

  test('take a limit of any size as it is, or as far away', () => {
    for (const limit of [0, ...list(40, (i) => 1.25 * 2 ** (i / 4 - 2))]) {
      const inputConstraints = [box([-9, -limit, -9], [0.25, 9, 9], { indices: [0, 1, 2] })];
      const rows = prepared({ ...file, mpc: { ...file.mpc, inputConstraints } }, [-3, 0, 0], [0, 0, 0]);
      const exponent = rows.breachExponent() - 29;
      rows.measure(exponent);
      expectNear([rows.gaps.target(1, 0)], [Math.max(-ONE, (-limit * scale) / 2 ** exponent)], 64);
    }
  });

  test('count a measurement as uncertain by the same amount in any unit', () => {
    const rows = prepared(file, [-3, 1.5, 0.75], [1, -2, 3]);
    const [fine, coarse] = [-34, -30].map(
      (exponent) => (rows.measure(exponent), rows.uncertainty(0, exponent) * 2 ** exponent),
    );
    expect(fine).toBe(coarse);
    // The row is (r - x) / 2, and each term is uncertain by 2^-22 of its size. Fixed point rounds that up: it takes
    // every term to be as large as the largest, and sizes to powers of two.
    const least = (2 ** -22 * scale * (1 + 3)) / 2;
    expect(fine).toBeGreaterThanOrEqual(least);
    expect(fine).toBeLessThan(8 * least);
  });

  test('start in the unit that the last z needed, and forget it once no limit is broken', () => {
    // The state is small, and its limit far away: z is many times longer than any y0.
    const solver = activeSetSolver(
      nearestPoint(1, { inputConstraints: [box([9], [99], { indices: [0], name: 'u', live: ['lower'] })] }),
      FORM,
    );
    const coarsened = counted(solver.rows, 'coarsen');
    const step = (lower) => (
      solve(solver, { x: [1], live: [lower] }),
      [coarsened(), solver.rows.block.exponent]
    );
    const [first, second, , last] = [2, 2, -9, -9].map(step);
    expect([first[0], second[0], last[1]]).toEqual([1, 0, first[1]]);
  });

  test('are not worked out while the state and the references stay near ones that broke no limit', () => {
    const [solver, dense] = [activeSetSolver(cart(), FORM), new DenseProblem(cart())];
    const gapsFound = counted(solver.rows, 'findGapsAgain');
    const counts = list(120, (t) => {
      const sample = {
        x: [Math.fround(0.125 - t / 500), 0],
        references: [[Math.fround(0.125 + (t >> 2) / 1000), 0, 0]],
      };
      const { u, added } = dense.solve(sample);
      expect([solve(solver, sample), solver.iterations > 0]).toEqual([Status.converged, added > 0]);
      expectNear(solver.u, u, 1e-5);
      return { found: gapsFound(), added };
    });
    const idle = counts.filter(({ added }) => added === 0);
    expect(idle.length).toBeLessThan(counts.length);
    expect(idle.filter(({ found }) => found > 0).length).toBeLessThan(idle.length / 3);
  });
});

describe('the unit of z', () => {
  // z is as long as the input is beyond 0. The limit lasts along the horizon, so a warm start keeps it.
  const file = {
    sampleTime: 1,
    model: {
      A: [
        [1, 0],
        [0, 1],
      ],
      B: [[0], [1]],
    },
    mpc: {
      horizon: 2,
      Q: [0, 0],
      Qf: [0, 0],
      R: 1,
      inputConstraints: [{ type: 'halfSpace', normal: [1], offset: 0 }],
    },
  };

  function stepper() {
    const solver = activeSetSolver(file, FORM);
    const measured = counted(solver.rows, 'measure');
    const gapsFound = counted(solver.rows, 'findGapsAgain');
    return (size) => {
      expect(solve(solver, { x: [0, 0], references: [[0, 0, size]] })).toBe(Status.converged);
      // No more than one growth's worth of digits is unused.
      expect(solver.set.factor.distanceSquared).toBeGreaterThanOrEqual(2 ** 16);
      return { measures: measured(), gaps: gapsFound(), iterations: solver.iterations };
    };
  }

  test('is right first time from cold, and follows a z that changes slowly', () => {
    const step = stepper();
    const sizes = [...list(12, (t) => 1e3 * 1.5 ** t), ...list(12, (t) => 1e5 / 2 ** t)];
    expect(sizes.map((size) => step(size)).filter(({ measures, gaps }) => measures > 1 || gaps > 1)).toEqual(
      [],
    );
  });

  test('is refined after a sudden fall, which costs no iteration', () => {
    const step = stepper();
    const steady = list(4, () => step(2 ** 40)).at(-1);
    for (let bits = 30; bits > 0; bits -= 10) {
      const { measures, iterations } = step(2 ** bits);
      expect([measures, iterations]).toEqual([2, steady.iterations]);
      expect(step(2 ** bits).measures).toBe(1);
    }
  });
});

test.each([
  ['condensed', {}, 'referencePart', (rows) => rows],
  ['condensed in fixed point', FORM, 'referencePart', (rows) => rows],
  ['swept', { swept: true }, 'anticipate', (rows) => rows.sweeps],
])("%s rows keep the references' part until one changes", (_, form, method, ownerOf) => {
  const solver = activeSetSolver(cart(), form);
  const calls = counted(ownerOf(solver.rows), method);
  const worked = [1, 1, 1, 1.25].map(
    (r) => (solve(solver, { x: [-1, 0], references: [[r, 0, 0]] }), calls()),
  );
  expect(worked[2]).toBeLessThanOrEqual(solver.u.length);
  expect(worked[3]).toBeGreaterThan(worked[2]);
});

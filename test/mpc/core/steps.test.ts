// The parts of an active-set iteration, each by itself. A fault in one mostly costs iterations or digits, which the
// optimum does not show.
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { Budget } from '../../../shared/kernels/budget.js';
import { FIXED, FLOATS, ONE } from '../../../shared/mpc/active-set/arithmetic.js';
import { Feasibility } from '../../../shared/mpc/active-set/feasibility.js';
import { Gaps } from '../../../shared/mpc/active-set/gaps.js';
import { NO_MEMBER, Outcome, Side } from '../../../shared/mpc/active-set/plan.js';
import { Scaling } from '../../../shared/mpc/active-set/scaling.js';
import { Scan } from '../../../shared/mpc/active-set/scan.js';
import { Tolerance } from '../../../shared/mpc/active-set/tolerance.js';
import { WarmStart } from '../../../shared/mpc/active-set/warm-start.js';
import { WorkingSet } from '../../../shared/mpc/active-set/working-set.js';
import { diagonal, dot, list } from '../../support/arrays.js';
import { expectNear } from './problems.js';

const COSTS = { term: 1, product: 1, substitution: 1, scanned: 1, visit: 1, root: 1, trip: 1 };
const axes = (count) => diagonal(...list(count, () => 0.9));

/** Rows M with M z >= `lower`, each a step later than the one before. In fixed point z is in units of 2^-26. */
function partsFor(arithmetic, M, lower = M.map(() => 1)) {
  const unit = arithmetic.fixedPoint ? 2 ** 26 : 1;
  const gram = arithmetic.array(M.length ** 2);
  gram.set(M.flatMap((a) => M.map((b) => dot(a, b) * arithmetic.one)));
  const gaps = new Gaps(arithmetic, M.length);
  lower.forEach((limit, row) => gaps.set(row, 15 * unit, limit * unit));
  const rows = {
    count: M.length,
    gram,
    gaps,
    weights: new Int32Array(M.length).fill(1),
    elasticity: () => arithmetic.one / 1024,
    earlier: (row) => row - 1,
  };
  const plan = { arithmetic, precision: 2 ** -30, inputs: 0, capacity: M.length, costs: COSTS };
  const budget = new Budget(1e9);
  budget.open();
  const set = new WorkingSet(plan, rows, budget);
  const { factor } = set;
  return {
    plan,
    rows,
    set,
    budget,
    unit,
    members: () => [...set.members.subarray(0, set.length)],
    factorise: () => list(set.length - factor.size, () => set.extendFactor()),
    /** The members' multipliers, in the unit of `lower`. */
    multipliers() {
      if (factor.isSingular) factor.aimAlongDependence();
      else expect(factor.solveForward(set.targets)).toBe(true);
      factor.solveBackward();
      return list(set.length, (j) => (factor.multipliers[j] * 2 ** factor.multiplierExponent) / unit);
    },
    /** The ratio test, towards these multipliers. */
    stepTowards(multipliers) {
      factor.multipliers.set(multipliers.map((value) => value * unit));
      return set.ratioTest();
    },
  };
}

describe.each([
  ['floats', FLOATS],
  ['fixed point', FIXED],
])('in %s', (_, arithmetic) => {
  describe('the ratio test', () => {
    /** Row 3 enters, beside multipliers of 4, 1 and 2. */
    function entering() {
      const parts = partsFor(arithmetic, axes(5));
      const { set, stepTowards } = parts;
      for (const row of [0, 1, 2]) set.add(row, 0);
      stepTowards([4, 1, 2]);
      set.add(3, 0);
      return parts;
    }

    test.each([
      [[1, 1, 1, 1], NO_MEMBER],
      [[-4, 1, 1, 1], 0],
      [[-4, -3, -1, 1], 1],
      [[-7, -1, -3, 1], 0],
      [[-1, -1, -7, 1], 2],
      [[-7, -7, -7, -0.1], 3],
    ])('towards %j stops at the first multiplier to reach zero', (multipliers, blocking) => {
      expect(entering().stepTowards(multipliers)).toBe(blocking);
    });

    test('goes on from where the last step stopped', () => {
      // A quarter of the way, at 2, 0, 3 and 1. The next step is then a near thing between any two.
      for (const [next, blocking] of [
        [[-2.02, -3, -1], 0],
        [[-2, -3.03, -1], 1],
        [[-2, -3, -1.01], 2],
      ]) {
        const { set, stepTowards } = entering();
        set.drop(stepTowards([-4, -3, 6, 4]));
        expect(stepTowards(next)).toBe(blocking);
      }
    });

    test('starts from equal multipliers after a change of problem, and from zero for a new member', () => {
      const { set, stepTowards } = entering();
      set.restart(true);
      expect(stepTowards([-3, -2, -1, -0.5])).toBe(0);
      set.drop(0);
      stepTowards([1, 1, 1]);
      set.add(4, 0);
      expect(stepTowards([-7, 1, 1, -0.01])).toBe(3);
    });
  });

  describe('the factor', () => {
    const M = [
      [0.9, 0, 0],
      [0.8, 0.05, 0],
      [0.5, 0.1, 0.02],
      [0.3, 0.4, 0.5],
    ];

    test('gives the multipliers of nearly parallel rows, as members come and go', () => {
      const lower = [0.1, 0.3, 0.5, 0.2];
      const { set, factorise, multipliers, members } = partsFor(arithmetic, M, lower);
      for (const change of [
        () => [0, 1, 2].map((row) => set.add(row, 0)),
        () => set.drop(1),
        () => set.add(3, 0),
        () => set.drop(0),
      ]) {
        change();
        factorise();
        const G = members().map((a) => members().map((b) => dot(M[a], M[b])));
        const exact = solve(G, Matrix.columnVector(members().map((row) => lower[row]))).to1DArray();
        expectNear(multipliers(), exact, 1e-4 * Math.hypot(...exact));
        expect(set.factor.hasNegativeMultiplier()).toBe(exact.some((value) => value < 0));
      }
    });

    test('solves forwards only for the members that are new', () => {
      const { set, factorise, multipliers, budget } = partsFor(arithmetic, axes(12));
      list(12, (row) => set.add(row, 0));
      factorise();
      multipliers();
      budget.open();
      set.factor.solveForward(set.targets);
      expect(budget.left).toBe(budget.total);
    });

    /** The last row is 0.5 of the first, less 1e-5 of the second, and 0.25 of the third. */
    function dependent() {
      const parts = partsFor(arithmetic, [...axes(3), [0.45, -0.9e-5, 0.225], [0, 0.9, 0]], [5, 5, 5, 5, 5]);
      for (const row of [0, 1, 2]) parts.set.add(row, 0);
      parts.factorise();
      parts.multipliers();
      parts.set.noteFullStep();
      return parts;
    }

    test('gives the mix of dependent rows that comes to nothing', () => {
      const { set, factorise, multipliers } = dependent();
      set.add(3, 0);
      expect([factorise(), set.factor.isSingular]).toEqual([[true], true]);
      const mix = multipliers();
      expectNear(
        mix.map((value) => value / mix[3]),
        [-0.5, 1e-5, -0.25, 1],
        1e-6,
      );
    });

    test('drops no member whose part in a dependence is only rounding', () => {
      const { set, factorise, stepTowards } = dependent();
      set.add(3, 0);
      factorise();
      expect([stepTowards([1, -1e-5, 1, 1]), stepTowards([1, -1e-3, 1, 1])]).toEqual([NO_MEMBER, 1]);
    });

    test.each([
      ['a warm start brought it', (set) => set.append(3, Side.lower)],
      ['it entered in the last sample', (set) => (set.add(3, 0), set.extendFactor(), set.abandonStep())],
      ['it entered in the other problem', (set) => (set.add(3, 0), set.extendFactor(), set.restart(false))],
      ['it has had its full step', (set) => (set.add(3, 0), set.noteFullStep())],
      ['the one that entered has left', (set) => (set.append(3, Side.lower), set.add(4, 0), set.drop(4))],
    ])('refuses a dependent row if %s', (_, bring) => {
      const { set, factorise } = dependent();
      bring(set);
      expect(set.factor.isSingular).toBe(false);
      expect(factorise().at(-1)).toBe(false);
    });

    test('keeps the entering row while it stays dependent, but no other', () => {
      const { set, factorise } = dependent();
      set.add(3, 0);
      set.drop(1);
      expect([factorise(), set.factor.isSingular]).toEqual([[true, true], true]);
      set.drop(2);
      set.append(3, Side.lower);
      set.add(4, 0);
      expect(set.extendFactor()).toBe(false);
    });
  });

  describe('a warm start', () => {
    function warm() {
      const parts = partsFor(arithmetic, axes(6));
      const { plan, rows, set, budget, members } = parts;
      const warmStart = new WarmStart(plan, rows, set, budget);
      return {
        ...parts,
        add: (row) => (set.add(row, 0), warmStart.noteAdded(row)),
        nextSample() {
          warmStart.begin();
          while (warmStart.isUnderWay()) {
            const obsolete = warmStart.findObsolete();
            if (obsolete !== NO_MEMBER) set.drop(obsolete);
          }
          return members().toSorted();
        },
      };
    }

    test('moves each limit a step earlier, unless it came straight back', () => {
      const { set, add, nextSample } = warm();
      nextSample();
      [0, 4].forEach(add);
      expect(nextSample()).toEqual([3]);
      add(4);
      expect(nextSample()).toEqual([2, 3, 4]);
      // Once it has left, it is like any other.
      set.clear();
      add(5);
      expect([nextSample(), nextSample()]).toEqual([[4], [3]]);
    });

    test('starts from equal multipliers', () => {
      const { add, nextSample, stepTowards } = warm();
      nextSample();
      [2, 4].forEach(add);
      nextSample();
      expect(stepTowards([-1, -2])).toBe(1);
    });
  });

  describe('a solution that breaks no limit', () => {
    /** Two rows that all but oppose each other, both broken: only a huge z meets them. */
    function opposed(angle) {
      const parts = partsFor(
        arithmetic,
        [
          [0.9, 0.9 * angle],
          [-0.9, 0.9 * angle],
        ],
        [angle, angle].map((limit) => limit / 4),
      );
      const { plan, rows, set, budget, factorise, multipliers } = parts;
      [0, 1].forEach((row) => set.add(row, 0));
      factorise();
      multipliers();
      const feasibility = new Feasibility(plan, rows, set, { allowRefinement() {} }, budget);
      feasibility.begin();
      return { ...parts, feasibility };
    }

    test('stands if |z| is far more than the rounding of G', () => {
      const { feasibility, budget } = opposed(1e-3);
      expect(feasibility.confirm()).toBe(true);
      feasibility.noteSolved();
      expect([feasibility.outcome, budget.remains()]).toEqual([Outcome.optimal, false]);
    });

    test('is otherwise a contradiction, which ends the sample only if the elastic answer is known', () => {
      for (const known of [false, true]) {
        const { feasibility, budget, set } = opposed(1e-3);
        if (known) {
          set.elastic = true;
          feasibility.noteSolved();
          set.elastic = false;
        }
        set.factor.distanceSquared = arithmetic.fixedPoint ? 100 : 1e-4;
        set.factor.multiplierExponent = arithmetic.fixedPoint ? 5 : 0;
        expect([feasibility.confirm(), feasibility.wantsElastic, budget.remains()]).toEqual([
          false,
          true,
          !known,
        ]);
      }
    });
  });

  test('the tolerance doubles when a drop has brought no progress, up to eight times in a sample', () => {
    const factor = { size: 4, multiplierExponent: 0, multiplierSum: () => 3, distanceSquared: 0 };
    const tolerance = new Tolerance({ arithmetic, precision: 1e-9 }, factor);
    const least = tolerance.value();
    const after = (distanceSquared, dropped = true) => {
      if (dropped) tolerance.noteDrop();
      factor.distanceSquared = distanceSquared;
      tolerance.noteFullStep();
      return tolerance.value() / least;
    };
    expect([after(0), after(5), after(5, false), after(5), after(4, false), after(4), after(6)]).toEqual([
      1, 1, 1, 2, 2, 4, 4,
    ]);
    tolerance.forgetProgress();
    expect([after(1), list(20, () => after(1)).at(-1)]).toEqual([4, 256]);
    tolerance.begin();
    factor.size = 2;
    expect(tolerance.value()).toBeGreaterThan(0);
    expect(tolerance.value()).toBeLessThanOrEqual(least);
  });

  test('a limit that is relaxed moves out by twice its breach', () => {
    const gaps = new Gaps(arithmetic, 2, arithmetic.fixedPoint ? [0, 3] : undefined);
    gaps.set(1, -8000, 16000);
    const before = [gaps.target(1, -1), gaps.target(1, 0)];
    gaps.widen(1, -1, 800);
    gaps.widen(1, 0, 1600);
    const moves = [before[0] - gaps.target(1, -1), before[1] - gaps.target(1, 0)];
    // Fixed point adds one of the row's own units, here 2^3, to the breach before doubling, so that a limit always moves.
    const extra = arithmetic.fixedPoint ? 16 : 0;
    expect(moves).toEqual([1600 + extra, 3200 + extra]);
  });

  test('a scan passes over members, and rows further from their limits than z is long', () => {
    const { plan, rows, set, budget, factorise, multipliers, unit } = partsFor(
      arithmetic,
      axes(40),
      list(40, (row) => (row < 3 ? 2 - row / 2 : -9)),
    );
    const scan = new Scan({ ...plan, costs: { ...COSTS, scanned: 1000 } }, rows, set, budget);
    set.add(0, 0);
    factorise();
    multipliers();
    budget.open();
    expect([scan.run(4 * unit * 2 ** -26), scan.row(), scan.flip(), scan.breach() / unit]).toEqual([
      true,
      1,
      0,
      1.5,
    ]);
    expect(Math.floor((budget.total - budget.left) / 1000)).toBe(2);
  });
});

test('the breach of the entering row follows a change of unit, and stops at 1', () => {
  const { plan, rows, set, budget, unit } = partsFor(FIXED, axes(1));
  const scan = new Scan(plan, rows, set, budget);
  scan.run(0);
  const breaches = [4, -6, -10].map((bits) => (scan.rescaleBreach(bits), scan.breach()));
  expect(breaches).toEqual([unit / 16, unit * 4, ONE]);
});

test('multipliers that outgrow their unit take the least one that holds them', () => {
  // The last multiplier is solved first, and is small. The others are huge.
  const M = [
    [0.9, 0, 0],
    [-0.9, 0.002, 0],
    [0, 0, 0.9],
  ];
  const { set, factorise, multipliers } = partsFor(FIXED, M, [0.005, 0.005, 4]);
  list(3, (row) => set.add(row, 0));
  factorise();
  const [largest] = multipliers();
  const { multiplierExponent, bestMultiplierExponent } = set.factor;
  expect(largest).toBeCloseTo(2500, -1);
  // The first two rows add up to 0.002 z[1] >= 0.01, so each multiplier is about 0.01 / 0.002^2 = 2500. In units of
  // 2^-26 that takes 38 bits, which is 8 more than the 30 that a multiplier may have.
  expect([multiplierExponent, bestMultiplierExponent]).toEqual([8, 8]);
});

describe('the unit of z', () => {
  /** After a warm start whose unit is 1. |z|^2 is kept divided by 2^30. */
  function warm(breachExponent = -99) {
    const factor = { distanceSquared: 0 };
    const rescales = [];
    const scaling = new Scaling(
      { arithmetic: FIXED, costs: COSTS },
      { breachExponent: () => breachExponent },
      { length: 1, factor },
      { rescaleBreach: (bits) => rescales.push(bits) },
      new Budget(Infinity, false),
    );
    scaling.begin();
    const refines = (bits) => ((factor.distanceSquared = 2 ** (2 * bits - 30)), scaling.refine());
    return { scaling, refines, rescales };
  }

  test('grows by four bits, and shrinks to suit a z that has lost more than that', () => {
    const { scaling, refines, rescales } = warm();
    scaling.coarsen();
    expect([refines(28), refines(23), refines(22)]).toEqual([false, false, true]);
    expect([scaling.exponent, ...rescales]).toEqual([-2, 4, -6]);
  });

  test('stays if the largest breach leaves little to gain, and is not looked at again', () => {
    const { scaling, refines } = warm(25);
    expect(refines(18)).toBe(false);
    scaling.rows.breachExponent = () => -99;
    expect(refines(18)).toBe(false);
  });

  test('shrinks at most six times for each problem', () => {
    const { scaling, refines } = warm();
    const count = () => list(9, () => refines(18)).filter(Boolean).length;
    expect(count()).toBe(6);
    const feasibility = new Feasibility({}, {}, { elastic: true }, scaling, new Budget(1));
    feasibility.noteSolved();
    expect(count()).toBe(6);
  });
});

test('a partial scan costs its suspects, and a full one every row', () => {
  const { plan, rows, set, budget } = partsFor(
    FLOATS,
    axes(60),
    list(60, (row) => (row % 20 === 19 ? row : -9)),
  );
  const scan = new Scan({ ...plan, partialPricing: true }, rows, set, budget);
  const run = () => {
    budget.open();
    scan.run(0);
    const spent = budget.total - budget.left;
    if (scan.wasFull) expect(spent).toBeGreaterThan(rows.count);
    else expect(spent).toBeLessThanOrEqual(rows.count);
    return [scan.row(), scan.wasFull];
  };
  expect(run()).toEqual([59, true]);
  rows.gaps.hide(59);
  expect(run()).toEqual([39, false]);
  scan.forgetSuspects();
  expect(run()).toEqual([39, true]);
});

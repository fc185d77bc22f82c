// ADMM, iterate for iterate against the textbook's scaled form (Boyd et al., section 3.1.1), and in the limit against quadprog.
import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { Status } from '../../../shared/controller.js';
import { Source } from '../../../shared/kernels/gains.js';
import { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import { Buffer, sweep } from '../../../shared/mpc/admm/sweep.js';
import { Box, Custom } from '../../../shared/mpc/projectors.js';
import { box, dot, list, times } from '../../support/arrays.js';
import { onEs5 } from '../../support/compiled.js';
import { DenseProblem } from './dense.js';
import { distance, expectNear, parameter, randomProblem, solve } from './problems.js';

const RHO = 2;
const RELAXATION = 1.5;
/** What 1 stands for in each cell of [x; u], in the solver. */
const SCALES = [32, 64, 16, 32, 16];

const file = randomProblem(1, 'a cross term and a drift');
Object.assign(file.mpc, {
  horizon: 4,
  inputConstraints: [
    box([-1, -1], [0.75, 0.75], { indices: [0, 1] }),
    box([-0.5], [0.5], { indices: [1], steps: [1, 2] }),
  ],
  stateConstraints: [
    box([-0.75], [0.75], { indices: [1], steps: [2, 3] }),
    box([-0.5, -2], [0.5, 2], { indices: [2, 1] }),
    box([-0.25], [0.25], { indices: [0], soft: 20, steps: [2, 4] }),
  ],
});
const dense = new DenseProblem(file);
const { n, m, size, horizon, length } = dense;
const cellsOf = (onInputs) => (set) => {
  const [first, last] = set.steps ?? (onInputs ? [0, horizon - 1] : [1, horizon]);
  return { ...set, first, last, cells: set.indices.map((i) => (onInputs ? n + i : i)) };
};
const SETS = [
  ...file.mpc.inputConstraints.map(cellsOf(true)),
  ...file.mpc.stateConstraints.map(cellsOf(false)),
];
/** Each constrained component, with its place in the trajectory. */
const COMPONENTS = SETS.flatMap((set) =>
  list(set.last - set.first + 1, (i) => set.first + i).flatMap((k) =>
    set.cells.map((cell, j) => ({ set, k, j, cell, at: k * size + cell })),
  ),
);
const SAMPLES = [
  { x: [1.5, -0.5, 0.4], references: [[0.25, 0, 0, 0, 0.125]] },
  { x: [1.25, -0.6, 0.3], references: [[0.25, 0, 0, 0, 0.125]] },
  { x: [-1.5, 0.7, -0.45], references: [[-0.5, 1, -1, 0, 0]] },
];
const CALM = { x: [0.01, 0, 0], references: [[0, 0, 0, 0, 0]] };
/** Of a squared residual. It differs by rho, step and component, and steps after the second share one. */
const weightOf = (level, step, j) => 1 + level + Math.min(step, 1) / 2 + j / 4;

/** The inverse Hessian in the moves, with a penalty of rho on each component. */
function inverseWith(rho) {
  const rows = new Matrix(COMPONENTS.map(({ at }) => dense.T[at]));
  return inverse(rows.transpose().mmul(rows).mul(rho).add(dense.H));
}
const freeOf = (sample) => dense.trajectory(sample, times(inverseWith(0).to2DArray(), dense.slope(sample)));

class Textbook {
  constructor(rhos = [1]) {
    this.rhos = rhos.map((factor) => RHO * factor);
    this.inverses = this.rhos.map((rho) => inverseWith(rho).to2DArray());
    this.level = 0;
  }

  project(s) {
    this.z = COMPONENTS.map(({ set: { lower, upper, soft = Infinity }, j }, i) => {
      const nearest = Math.min(Math.max(s[i], lower[j]), upper[j]);
      return nearest + (s[i] - nearest) / (1 + soft / this.rhos[this.level]);
    });
    this.y = s.map((value, i) => value - this.z[i]);
  }

  cold(sample) {
    const free = freeOf(sample);
    this.project(COMPONENTS.map(({ at }) => free[at]));
  }

  setLevel(level) {
    const factor = this.rhos[this.level] / this.rhos[level];
    this.level = level;
    this.project(this.z.map((z, i) => z + factor * this.y[i]));
  }

  iterate(sample, count = 1) {
    const [drift, slope, rho] = [dense.trajectory(sample, []), dense.slope(sample), this.rhos[this.level]];
    for (let done = 0; done < count; done++) {
      const { z, y } = this;
      const pulls = COMPONENTS.map(({ at }, i) => rho * (z[i] - y[i] - drift[at]));
      const total = slope.map(
        (value, j) =>
          value +
          dot(
            pulls,
            COMPONENTS.map(({ at }) => dense.T[at][j]),
          ),
      );
      this.w = dense.trajectory(sample, times(this.inverses[this.level], total));
      this.project(COMPONENTS.map(({ at }, i) => RELAXATION * this.w[at] + (1 - RELAXATION) * z[i] + y[i]));
      const norm = (now, before) =>
        Math.hypot(
          ...COMPONENTS.map(
            ({ set, k, j, cell }, i) =>
              ((now[i] - before[i]) / SCALES[cell]) * Math.sqrt(weightOf(this.level, k - set.first, j)),
          ),
        );
      [this.primal, this.dual] = [norm(this.y, y), norm(this.z, z)];
    }
  }
}

/** A product with one of `matrices`, which are dense. Column j is element `columns[j]` of an operand, or 1. */
function passOf(matrices, rows, columns, out, a, b = a) {
  const entries = (at) => Int32Array.from(rows.flatMap(() => columns.map(at)));
  const gains = {
    rows: Int32Array.from(rows),
    start: Int32Array.from(list(rows.length + 1, (r) => r * columns.length)),
    source: entries(([source]) => source),
    column: entries(([, column]) => column),
    values: Float64Array.from(matrices.flat(2)),
  };
  const stream = (buffer) => ({ buffer, at: 0, step: 0 });
  return { gains, count: 1, stageStep: 0, bankStep: 1, out: stream(out), a: stream(a), b: stream(b) };
}

/** The maps to the unconstrained optimum. In a second model the references count for nothing. */
const TRACKING = (() => {
  const later = list(length - n, (i) => n + i);
  const scaled = (x, reference) =>
    freeOf({ x, references: [reference] }).map((value, at) => value / SCALES[at % size]);
  const unit = (count, j) => list(count, (i) => (i === j ? SCALES[i] : 0));
  const constant = scaled(unit(n), unit(size));
  const gainsOf = (columns) => later.map((at) => columns.map((column) => column[at] - constant[at]));
  const byReference = gainsOf(list(size, (j) => scaled(unit(n), unit(size, j))));
  const byState = gainsOf(list(n, (j) => scaled(unit(n, j), unit(size))));
  const rollOut = byState.map((row, r) => [...row, ...later.map((_, i) => Number(i === r)), constant[n + r]]);
  const from = (source, places) => places.map((at) => [source, at]);
  const operands = [
    ...from(
      Source.a,
      list(n, (j) => j),
    ),
    ...from(Source.b, later),
    [Source.one, 0],
  ];
  return {
    anticipate: [
      passOf(
        [byReference, byReference.map((row) => row.map(() => 0))],
        later,
        from(
          Source.a,
          list(size, (j) => j),
        ),
        Buffer.feedforward,
        Buffer.references,
      ),
    ],
    rollOut: [passOf([rollOut, rollOut], later, operands, Buffer.free, Buffer.free, Buffer.feedforward)],
  };
})();

function solverWith({
  runs = [2000],
  rhos = [1],
  tolerance = 0,
  projectors = false,
  copies = 1,
  sweep,
  ...plan
} = {}) {
  const T = new Matrix(dense.T);
  const everywhere = list(length, (at) => at);
  // Two constraints share a cell, so each gives half of the linear term's unit.
  const corrections = rhos.map((factor) =>
    T.mmul(inverseWith(RHO * factor))
      .mmul(T.transpose())
      .to2DArray()
      .map((row, i) =>
        row.map((value, j) => (2 * RHO * factor * value * SCALES[j % size]) / SCALES[i % size]),
      ),
  );
  const constraints = SETS.map(({ cells, first, last, lower, upper, soft }, c) => {
    const scaled = (limits) => limits.map((limit, j) => limit / SCALES[cells[j]]);
    const table = (steps, at) =>
      Float64Array.from(
        rhos.flatMap((_, level) => list(steps, (i) => cells.map((_, j) => at(level, i, j)))).flat(),
      );
    return {
      cells,
      first,
      last,
      set:
        soft || projectors
          ? new Box(parameter(...lower), parameter(...upper))
          : { lower: scaled(lower), upper: scaled(upper) },
      share: cells.map(() => 0.5 / copies),
      adds: cells.map((cell) => copies > 1 || cell === 1 || c === 1),
      weights: table(2, weightOf),
      weightRows: 2,
      shrinkage: soft && table(last - first + 1, (level) => 1 / (1 + soft / (RHO * rhos[level]))),
    };
  });
  const [{ indices, lower, upper }] = SETS;
  return new AdmmSolver(
    {
      ...TRACKING,
      states: n,
      addedStates: 0,
      inputs: m,
      horizon,
      fixedPoint: false,
      lengths: [size, length, length, length, 0, length],
      scales: SCALES,
      referenceScales: SCALES,
      inputSets: [{ indices, projector: new Box(parameter(...lower), parameter(...upper)) }],
      constraints: list(copies, () => constraints).flat(),
      cleared: everywhere.filter((at) => copies > 1 || at % size === 1),
      correct: [
        passOf(
          corrections,
          everywhere,
          everywhere.map((at) => [Source.a, at]),
          Buffer.correction,
          Buffer.linearTerm,
        ),
      ],
      relaxation: RELAXATION,
      shifts: true,
      usualDual: 1 / 256,
      measures: true,
      checkInterval: 3,
      primalTolerance: tolerance,
      dualTolerance: tolerance,
      rhos,
      firstRho: 0,
      runs: runs.map((count, i) => ({ count, bit: 2 * i })),
      ...plan,
    },
    sweep,
  );
}

const trajectoryOf = (solver) => list(length, (at) => solver.predicted(Math.floor(at / size), at % size));

function expectSame(solver, textbook) {
  expectNear(trajectoryOf(solver), textbook.w, 1e-9);
  expectNear(solver.u, textbook.z.slice(0, m), 1e-9);
}

describe.each([
  ['fixed boxes', {}],
  ['projectors', { projectors: true }],
  ['fixed point', { fixedPoint: true }],
  ['projectors in fixed point', { projectors: true, fixedPoint: true }],
  ['too many constraints to unroll', { copies: 2 }],
])('with %s', (_, options) => {
  test('it takes the steps of the textbook, and a warm start moves them one step on', () => {
    const [solver, textbook] = [solverWith({ ...options, runs: [8] }), new Textbook()];
    textbook.cold(SAMPLES[0]);
    for (const sample of SAMPLES) {
      expect([solve(solver, sample), solver.iterations]).toEqual([Status.maxIterations, 8]);
      textbook.iterate(sample, 8);
      expectSame(solver, textbook);
      const residuals = [textbook.primal, textbook.dual].map(
        (value) => value * Math.sqrt(options.copies ?? 1),
      );
      expectNear([solver.primalResidual(), solver.dualResidual()], residuals, 1e-9);
      // The last step keeps its z, and half its dual.
      const { z, y } = textbook;
      textbook.project(
        COMPONENTS.map(({ set, k }, i) =>
          k < set.last ? z[i + set.cells.length] + y[i + set.cells.length] : z[i] + y[i] / 2,
        ),
      );
    }
  });

  test('it converges to the optimum', () => {
    const solver = solverWith({ ...options, tolerance: 1e-6 });
    for (const sample of SAMPLES) {
      expect(solve(solver, sample)).toBe(Status.converged);
      expect(solver.iterations).toBeLessThan(2000);
      expectNear(trajectoryOf(solver), dense.solve(sample).trajectory, 1e-3);
    }
  });

  test('it needs no iteration exactly when the unconstrained optimum breaks no limit', () => {
    const solver = solverWith({ ...options, tolerance: 1e-6, runs: [3] });
    const counts = [];
    for (const cell of [0, 1, 2, 3, 4])
      for (const wanted of [0.1, -0.1, 0.7, -0.7, 1.2, -1.2, 3, -3]) {
        const sample = { x: [0, 0, 0], references: [list(size, (i) => (i === cell ? wanted : 0))] };
        const { added, trajectory } = dense.solve(sample);
        const status = solve(solver, sample);
        counts.push(solver.iterations);
        expect(solver.iterations > 0).toBe(added > 0);
        if (added > 0) continue;
        expect([status, solver.primalResidual(), solver.dualResidual()]).toEqual([Status.converged, 0, 0]);
        expectNear(
          [...solver.u, ...trajectoryOf(solver)],
          [...trajectory.slice(n, size), ...trajectory],
          1e-9,
        );
      }
    expect(new Set(counts)).toEqual(new Set([0, 3]));
  });
});

test('a warm start that stays in place halves the part of a dual that is more than usual', () => {
  const [solver, textbook] = [solverWith({ shifts: false, runs: [8] }), new Textbook()];
  textbook.cold(SAMPLES[0]);
  for (const sample of SAMPLES) {
    solve(solver, sample);
    textbook.iterate(sample, 8);
    expectSame(solver, textbook);
    const excess = textbook.y.map(
      (y, i) => Math.sign(y) * Math.max(Math.abs(y) - SCALES[COMPONENTS[i].cell] / 256, 0),
    );
    textbook.project(textbook.z.map((z, i) => z + textbook.y[i] - excess[i] / 2));
  }
});

test.each([
  ['a reset', (solver) => (solver.setState(0, 1e30), solver.reset())],
  ['a sample that meets no limit', (solver) => solve(solver, CALM)],
  ['a sample that is out of range', (solver) => solve(solver, { x: [1e30, 0, 0] })],
])('the warm start and the choice of rho are forgotten after %s', (_, forget) => {
  const [used, fresh] = list(2, () => solverWith({ tolerance: 1e-9, rhos: [0.01, 1], runs: [6, 3] }));
  solve(used, SAMPLES[2]);
  expect(used.path).not.toBe(0);
  forget(used);
  const [first, second] = [used, fresh].map((solver) => [
    solve(solver, SAMPLES[0]),
    solver.path,
    ...trajectoryOf(solver),
  ]);
  expect(first).toEqual(second);
});

describe('rho', () => {
  const [UP, DOWN] = [1, 2];

  test.each([
    [
      'rises while the primal residual is far the larger, as far as the list goes',
      [0.003, 0.01, 0.03],
      0,
      [UP, UP, 0],
    ],
    ['falls while the dual residual is, likewise', [100, 300, 1000], 2, [DOWN, DOWN, 0]],
    ['stays where they are alike', [0.01, 3, 1000], 1, [0, 0, 0]],
  ])('%s', (_, rhos, firstRho, moves) => {
    const [solver, textbook] = [solverWith({ rhos, firstRho, runs: [9, 9, 9, 1] }), new Textbook(rhos)];
    solve(solver, SAMPLES[0]);
    textbook.level = firstRho;
    textbook.cold(SAMPLES[0]);
    for (const move of moves) {
      textbook.iterate(SAMPLES[0], 9);
      textbook.setLevel(textbook.level + [0, 1, -1][move]);
    }
    textbook.iterate(SAMPLES[0]);
    expect(moves.map((_, run) => (solver.path >> (2 * run)) & 3)).toEqual(moves);
    expectSame(solver, textbook);
    expectNear([solver.primalResidual(), solver.dualResidual()], [textbook.primal, textbook.dual], 1e-9);
  });

  test("and the number of iterations are a board's, if the solver is told to follow it", () => {
    const rhos = [0.01, 3, 1000];
    const [solver, textbook] = [
      solverWith({ rhos, firstRho: 1, runs: [6, 6, 60], tolerance: 1e3 }),
      new Textbook(rhos),
    ];
    Object.assign(solver.admm, { followIterations: 15, followPath: DOWN | (UP << 2) });
    solve(solver, SAMPLES[0]);
    textbook.level = 1;
    textbook.cold(SAMPLES[0]);
    for (const level of [0, 1]) {
      textbook.iterate(SAMPLES[0], 6);
      textbook.setLevel(level);
    }
    textbook.iterate(SAMPLES[0], 3);
    expect(solver.iterations).toBe(15);
    expectSame(solver, textbook);
  });
});

test('a solver that follows a board stops no sooner than that did', () => {
  const solver = solverWith({ tolerance: 1e3, runs: [60] });
  Object.assign(solver.admm, { followIterations: 9, followPath: 0 });
  expect([solve(solver, SAMPLES[0]), solver.iterations]).toEqual([Status.converged, 9]);
});

describe('it stops when each residual, times the root of its time constant, is within its tolerance', () => {
  test.each([
    ['a fast mode counts as 16 iterations', 3, 1e-5, 1e-5],
    ['a slow one as it is measured', 0.1, 1e-5, 1e-5],
    ['a slow one in the dual residual too', 100, 1e-5, 1e-5],
    ['the dual tolerance is its own', 3, 1, 1e-5],
  ])('%s', (_, rho, primalTolerance, dualTolerance) => {
    const [solver, textbook] = [
      solverWith({ rhos: [rho], primalTolerance, dualTolerance, runs: [3000] }),
      new Textbook([rho]),
    ];
    expect(solve(solver, SAMPLES[0])).toBe(Status.converged);
    textbook.cold(SAMPLES[0]);
    textbook.iterate(SAMPLES[0], solver.iterations - 3);
    const before = Math.hypot(textbook.primal, textbook.dual);
    textbook.iterate(SAMPLES[0], 3);
    const time = Math.max(3 / Math.log(before / Math.hypot(textbook.primal, textbook.dual)), 16);
    const share =
      Math.sqrt(time) * Math.max(textbook.primal / primalTolerance, textbook.dual / dualTolerance);
    expect(share).toBeGreaterThan(0.3);
    expect(share).toBeLessThan(1.05);
  });
});

test('in fixed point a residual of a few steps of the grid counts as none', () => {
  const [fixed, float] = [true, false].map((fixedPoint) =>
    solverWith({ fixedPoint, tolerance: 1e-30, runs: [300] }),
  );
  expect([fixed, float].map((solver) => solve(solver, SAMPLES[0]))).toEqual([
    Status.converged,
    Status.maxIterations,
  ]);
  expect(distance(fixed.u, float.u)).toBeLessThan(1e-4);
});

test.each([
  ['a state', { x: [33, 0, 0], references: CALM.references }],
  ['a negative state', { x: [0, 0, -17], references: CALM.references }],
  ['a reference', { x: CALM.x, references: [[0, 0, 0, 0, 17]] }],
  ['the unconstrained optimum', { x: [31, -60, 15], references: CALM.references }],
])('%s beyond the range of fixed point is outOfRange, for that sample only', (_, sample) => {
  const solver = solverWith({ fixedPoint: true, tolerance: 1e-6, runs: [6] });
  expect(solve(solver, sample)).toBe(Status.outOfRange);
  expect(solver.u.every((u) => u >= -1 && u <= 0.75)).toBe(true);
  expect(solve(solver, CALM)).toBe(Status.converged);
  expectNear(solver.u, dense.solve(CALM).u, 1e-9);
});

test('a state beyond the range is taken as at its edge', () => {
  const solver = solverWith({ fixedPoint: true, runs: [1] });
  solve(solver, { x: [100, -100, 1] });
  expect(trajectoryOf(solver).slice(0, n)).toEqual([32, -64, 1]);
});

test("a user's projector that gives NaN is badInput, and leaves the last input", () => {
  let spoils = false;
  const projector = new Custom((w) => void (w[0] = spoils ? NaN : Math.max(w[0], 0.25)), parameter(), 1);
  const solver = solverWith({ inputSets: [{ indices: [1], projector }], runs: [3] });
  expect([...solver.u]).toEqual([0, 0.25]);
  solve(solver, SAMPLES[0]);
  const last = [...solver.u];
  spoils = true;
  expect([solve(solver, SAMPLES[2]), ...solver.u]).toEqual([Status.badInput, ...last]);
  spoils = false;
  solver.reset();
  expect([...solver.u]).toEqual([0, 0.25]);
});

test('another bank of gains takes effect at once, though the references have not changed', () => {
  const solver = solverWith({ constraints: [] });
  const sample = { x: CALM.x, references: [[0.1, 0, 0, 0.1, 0]] };
  expect(solve(solver, sample)).toBe(Status.converged);
  expectNear(trajectoryOf(solver), freeOf(sample), 1e-9);
  solver.useModel(1);
  solve(solver, sample);
  expectNear(trajectoryOf(solver), freeOf(CALM), 1e-9);
});

test('the references are swept only when one has changed, or after a reset', () => {
  let count = 0;
  const counting = (passes, ...rest) => ((count += passes === TRACKING.anticipate), sweep(passes, ...rest));
  const solver = solverWith({ runs: [1], sweep: counting });
  const counts = [0, 1, 2, 2].map((i) => (solve(solver, SAMPLES[i]), count));
  solver.reset();
  solve(solver, SAMPLES[2]);
  expect([...counts, count]).toEqual([1, 1, 2, 2, 3]);
});

test('a correction that saturates puts a converged answer out of range, and no later one', () => {
  const banks = new Set();
  const saturating = (passes, buffers, bank) => {
    sweep(passes, buffers, 0);
    banks.add(bank);
    return passes[0].out.buffer === Buffer.correction;
  };
  const solver = solverWith({ tolerance: 1e-3, sweep: saturating });
  solver.useModel(1);
  expect([SAMPLES[0], CALM].map((sample) => solve(solver, sample))).toEqual([
    Status.outOfRange,
    Status.converged,
  ]);
  expect([...banks]).toEqual([1]);
});

test('each component of a soft limit keeps its own share of a breach', () => {
  const [input] = solverWith({ projectors: true }).plan.constraints;
  const soft = { ...input, last: 0, shrinkage: Float64Array.of(0.25, 0.5) };
  // With no relaxation, the iteration stays at its start.
  const solver = solverWith({ constraints: [soft], inputSets: [], relaxation: 0, runs: [1] });
  const sample = { x: [0, 0, 0], references: [[0, 0, 0, 400, -400]] };
  const free = freeOf(sample).slice(n, size);
  const nearest = free.map((u) => (u > 0 ? 0.75 : -1));
  solve(solver, sample);
  expectNear(
    solver.u,
    [0.25, 0.5].map((share, j) => nearest[j] + share * (free[j] - nearest[j])),
    1e-9,
  );
});

test.each([1, -1])('a limit on one side, %i, is enough to start it', (side) => {
  const [plan] = solverWith().plan.constraints;
  const [lower, upper] = side > 0 ? [-Infinity, 0] : [0, Infinity];
  const set = { lower: [lower, -Infinity], upper: [upper, Infinity] };
  const solver = solverWith({ constraints: [{ ...plan, last: 0, set }], tolerance: 1e-9, runs: [3] });
  for (const x of [
    [1, 1, 1],
    [-1, -1, -1],
  ]) {
    const sample = { ...CALM, x };
    solve(solver, sample);
    expect(solver.iterations).toBe(side * freeOf(sample)[n] > 0 ? 3 : 0);
  }
});

test('when compiled, all runs share their code, and many constraints keep their steps in loops', () => {
  const printed = (options) => {
    const maps = { anticipate: [], rollOut: [], correct: [], cleared: [] };
    const solver = solverWith({ ...maps, projectors: true, ...options });
    return onEs5({ step: () => (solver.setState(0, solver.u[0]), solver.solve()) }).code.source.length;
  };
  const [input] = solverWith({ projectors: true }).plan.constraints;
  const choosing = { rhos: [1, 2], tolerance: 1e-3, constraints: [{ ...input, last: 1 }] };
  const [one, runs] = [[4], [4, 4, 4]].map((runs) => printed({ ...choosing, runs }));
  const [many, longer] = [1, 3].map((last) =>
    printed({ runs: [1], measures: false, constraints: list(7, () => ({ ...input, cells: [n], last })) }),
  );
  expect(runs / one).toBeLessThan(1.2);
  expect(longer / many).toBeLessThan(1.2);
});

test("the prediction passes over the solver's own states", () => {
  const solver = solverWith({ constraints: [], addedStates: 1 });
  solve(solver, SAMPLES[0]);
  const free = freeOf(SAMPLES[0]);
  expectNear(
    list(size - 1, (cell) => solver.predicted(1, cell)),
    [0, 1, 3, 4].map((cell) => free[size + cell]),
    1e-9,
  );
});

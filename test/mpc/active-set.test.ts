import { describe, expect, onTestFinished, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { createMpc } from '../../host/index.js';
import { openBoard, run, simulate } from '../../host/library/run.js';
import { designController } from '../../host/mpc/controller.js';
import { TARGETS } from '../../host/targets/index.js';
import { statusName } from '../../host/text/status.js';
import { Status } from '../../shared/controller.js';
import { ActiveSetSolver } from '../../shared/mpc/active-set/solver.js';
import { AdmmSolver } from '../../shared/mpc/admm/solver.js';
import { rail } from '../controller/fixtures.js';
import { onBoard } from '../support/compiled.js';
import { inCi, random, slowTest } from '../support/environment.js';
import { againstOptimum, AWKWARDNESS, awkwardProblem } from './awkward-problems.js';

const KINDS = Object.keys(AWKWARDNESS);
const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

/** The native design with all the time that it wants, so that nothing is compiled. */
const unhurried = (file) =>
  designController(parseController(file), { target: { ...TARGETS.native, worstCase: () => 1 } });

/** That design's controller on the host, where its integers are the board's. */
function onHost(file, design = unhurried(file)) {
  const controller = design.create();
  const [input, output] = [design.restingSample.slice(), new Float64Array(controller.outputSize)];
  return {
    solver: controller.plan.solver,
    reset: () => controller.reset(),
    step(x) {
      input.set(x);
      const status = statusName(controller.step(input, output));
      return { status, u: [...output.subarray(0, design.actuators)].map(Math.fround) };
    },
  };
}

function expectRight(samples, { file }) {
  const [{ lower, upper }] = file.mpc.inputConstraints;
  for (const { u, status, infeasible, error } of samples) {
    u.forEach((value, j) => expect(value >= lower[j] && value <= upper[j]).toBe(true));
    if (infeasible) expect(status).toBe('maxIterations');
    if (error !== undefined) expect([status, error]).toEqual(['converged', expect.closeTo(0, 2.7)]);
  }
  expect(samples.filter(({ error }) => error !== undefined).length).toBeGreaterThan(samples.length / 2);
}

describe.each(KINDS)('a problem %s', (kind) => {
  const first = 1000 * KINDS.indexOf(kind);

  test.each([0, 1, ...inCi(2, 3, 4, 5, 6, 7, 8, 9, 10, 11)])(
    'has the optimum that quadprog finds, seed %i',
    async (seed) => {
      const problem = awkwardProblem(
        first + seed,
        KINDS.filter((other, i) => other === kind || (seed > 0 && i === seed % KINDS.length)),
      );
      expectRight(await againstOptimum(problem, onHost(problem.file), 8), problem);
    },
  );

  test.each([...(kind === 'badly scaled' ? [20] : []), ...inCi(21)])(
    'has it on the emulated board, within the bound, seed %i',
    async (seed) => {
      const problem = awkwardProblem(first + seed, [kind]);
      const board = await openBoard(problem.file);
      onTestFinished(() => board.close());
      const samples = await againstOptimum(problem, board, 8);
      expectRight(samples, problem);
      expect(Math.max(...samples.map(({ cycles }) => cycles))).toBeLessThanOrEqual(board.bound);
    },
  );
});

test.each(['double', ...inCi('float')])(
  'the emulated board has the optimum in %s arithmetic',
  async (arithmetic) => {
    const problem = awkwardProblem(5, ['unstable', 'with redundant limits']);
    const board = await openBoard({ ...problem.file, mpc: { ...problem.file.mpc, arithmetic } });
    onTestFinished(() => board.close());
    const samples = await againstOptimum(problem, board, 4);
    expectRight(samples, problem);
    expect(Math.max(...samples.map(({ cycles }) => cycles))).toBeLessThanOrEqual(board.bound);
  },
);

test('the solver for Kaluma gives the optimum, however short the period', async () => {
  const problem = awkwardProblem(2, ['integrating']);
  Object.assign(problem.file.mpc, { horizon: 4, controlHorizon: 4 });
  problem.file.sampleTime = 0.001;
  const controller = onHost(
    problem.file,
    designController(parseController(problem.file), { target: TARGETS.kaluma }),
  );
  expect(controller.solver).toBeInstanceOf(ActiveSetSolver);
  const samples = await againstOptimum(problem, controller, 8);
  expectRight(samples, problem);
  expect(samples.some(({ infeasible }) => infeasible)).toBe(true);
});

test.each([6, ...inCi(1, 7, 9)])('the tuned kernels give the bits of their plain bodies, seed %i', (seed) => {
  const { file, starts } = awkwardProblem(seed, ['integrating', 'with redundant limits']);
  const design = unhurried(file);
  const [compiled, plain] = [design.create(), design.create()];
  const integersOf = ({ plan: { solver } }) => ({
    members: solver.set.members,
    multipliers: solver.set.factor.multipliers,
    gaps: solver.rows.gaps.records,
  });
  const [input, output] = [Float32Array.from(design.restingSample), new Float32Array(plain.outputSize)];
  const board = onBoard(
    { step: () => compiled.step(input, output) },
    { input, output, ...integersOf(compiled) },
  );
  let iterations = 0;
  for (const start of [...starts, ...starts.toReversed()]) {
    input.set(start);
    expect(board.call('step')).toBe(plain.step(input, new Float64Array(output.length)));
    expect(integersOf(compiled)).toEqual(integersOf(plain));
    iterations += plain.iterations;
  }
  expect(iterations).toBeGreaterThan(20);
});

describe.each([
  [
    'float64',
    (file) => {
      const solver = createMpc(file);
      return (x) => ({ status: statusName(solver.solve(x)), u: [...solver.u] });
    },
  ],
  ['fixed point', (file) => onHost(file).step],
])('an infeasible sample in %s', (_, stepFor) => {
  const limited = (stateConstraints) =>
    stepFor({
      sampleTime: 1,
      model: {
        A: [
          [1, 0],
          [0, 1],
        ],
        B: [[1], [-1]],
      },
      mpc: {
        horizon: 1,
        Q: [1, 5],
        Qf: [1, 5],
        R: 1,
        inputConstraints: [{ type: 'box', lower: -2, upper: 2 }],
        stateConstraints,
      },
    });
  const step = () => limited([{ type: 'box', lower: -1, upper: 1 }]);

  test('takes the input to its limit, and no further', () => {
    expect(step()([5, -4])).toEqual({ status: 'maxIterations', u: [-2] });
  });

  test('shares a breach that it cannot avoid, whatever the cost prefers', () => {
    // The sum of the states stays 3, so each is best at 1.5.
    expect(step()([2, 1])).toEqual({ status: 'maxIterations', u: [expect.closeTo(-0.5, 3)] });
  });

  test('leaves the next feasible one exact', () => {
    const solve = step();
    solve([2, 1]);
    expect(solve([1.5, 0.5])).toEqual({ status: 'converged', u: [expect.closeTo(-0.5, 6)] });
  });
});

slowTest(
  'a loop too quick for any iteration gets an explicit solution, which is the optimum and keeps to the period',
  async () => {
    const file = {
      sampleTime: 1e-4,
      model: {
        A: [
          [0.95, 0.1],
          [-0.1, 0.9],
        ],
        B: [0.02, 0.1],
      },
      mpc: {
        horizon: 4,
        Q: [10, 1],
        R: 0.1,
        inputConstraints: [{ type: 'box', lower: -1, upper: 1.5 }],
        stateConstraints: [{ type: 'box', indices: [1], lower: -0.6, upper: 0.6 }],
      },
      scenario: { steps: 10, x0: [1, 0] },
    };
    const board = await openBoard(file);
    onTestFinished(() => board.close());
    expect(board.bound).toBeLessThan(12_500);
    const rng = random(1);
    const problem = {
      file: {
        ...file,
        mpc: { ...file.mpc, inputConstraints: [{ type: 'box', lower: [-1], upper: [1.5] }] },
        model: { ...file.model, B: [[0.02], [0.1]] },
      },
      starts: seeds(12).map(() => [rng.between(-1.5, 1.5), rng.between(-0.6, 0.6)]),
      inputUnits: [1],
    };
    const samples = await againstOptimum(problem, board, 5);
    expectRight(samples, problem);
  },
);

test('a horizon too long for its matrix is swept, and is still the optimum on the board', async () => {
  const file = { ...rail, mpc: { ...rail.mpc, solver: 'activeSet', form: 'riccati' } };
  const { mismatches, control, cycles, iterations } = await run(file, { steps: 30 });
  expect(mismatches).toEqual([]);
  expect(iterations.max).toBeGreaterThan(1);
  expect(control.optimumError).toBeLessThan(1e-4);
  expect(cycles.max).toBeLessThanOrEqual(cycles.bound);
});

describe('the choice of solver', () => {
  const sphere = { inputConstraints: [{ type: 'sphere', radius: 1 }] };
  const withMpc = (mpc) => ({ ...rail, mpc: { ...rail.mpc, ...mpc } });

  test.each([
    [{}, 'active set'],
    [{ maxIterations: 200, tolerance: 1e-4 }, 'active set'],
    [{ solver: 'admm' }, 'ADMM'],
    [{ rho: 1 }, 'ADMM'],
    [{ form: 'riccati' }, 'ADMM'],
    [{ maxIterations: 5, tolerance: 0 }, 'ADMM'],
    [sphere, 'ADMM'],
  ])('%j gets %s', (mpc, solver) => {
    const { plan } = unhurried(withMpc(mpc)).create();
    expect(plan.solver).toBeInstanceOf(solver === 'ADMM' ? AdmmSolver : ActiveSetSolver);
  });

  test.each([
    [sphere, 'mpc.solver', /sphere/],
    [{ rho: 1 }, 'mpc.rho', /ADMM/],
    [{ tolerance: 0 }, 'mpc.tolerance', /ADMM/],
  ])('activeSet with %j is refused', async (mpc, field, reason) => {
    await expect(simulate(withMpc({ ...mpc, solver: 'activeSet' }))).rejects.toMatchObject({
      field,
      message: expect.stringMatching(reason),
    });
  });

  test('an iteration limit is kept', () => {
    const solver = createMpc(withMpc({ solver: 'activeSet', maxIterations: 1 }));
    expect(solver.solve([5, 0])).toBe(Status.maxIterations);
    expect(solver.iterations).toBe(1);
  });
});

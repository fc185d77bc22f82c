import { expect, onTestFinished, test } from 'vitest';
import { createMpc } from '../../host/library/mpc.js';
import { openBoard, run, simulate } from '../../host/library/run.js';
import { Status } from '../../shared/controller.js';
import { rail } from '../controller/fixtures.js';
import { repoPath } from '../support/cli.js';
import { inCi, needs, slowTest } from '../support/environment.js';

const cart = (mpc, scenario = { steps: 40, xRef: [2, 0] }) => ({
  ...rail,
  mpc: {
    ...rail.mpc,
    horizon: 10,
    maxIterations: 400,
    inputConstraints: [{ type: 'box', lower: -0.7, upper: 1.1 }],
    ...mpc,
  },
  scenario,
});
const speedLimit = { type: 'box', indices: [1], lower: -0.5, upper: 0.5 };

test.each([
  ...inCi([{ maxIterations: 1 }], [{ maxIterations: 3, tolerance: 0 }]),
  [{ stateConstraints: [speedLimit], maxIterations: 2 }],
])('the input stays in its box with %j, float32 or not', async (mpc) => {
  for (const { trace } of [await simulate(cart(mpc)), await run(cart(mpc))]) {
    expect(Math.max(...trace.u0)).toBeLessThanOrEqual(1.1);
    expect(Math.max(...trace.u0)).toBeGreaterThan(1.0999);
    expect(Math.min(...trace.u0)).toBeGreaterThanOrEqual(-0.7);
  }
});

test.each([20, 400])(
  'an infeasible problem never converges, stays finite and recovers, at %i iterations a sample',
  (maxIterations) => {
    const file = cart({ stateConstraints: [speedLimit], maxIterations });
    const [solver, fresh] = [createMpc(file), createMpc(file)];
    for (const each of [solver, fresh]) each.setReference([2, 0]);
    for (let t = 0; t < 40000 / maxIterations; t++) {
      expect(solver.solve([0, 30])).toBe(Status.maxIterations);
      expect(solver.u[0] >= -0.7 && solver.u[0] <= 1.1).toBe(true);
    }
    const settle = (each) => Array.from({ length: 30 }, () => each.solve([0, 0.45])).at(-1);
    expect(settle(solver)).toBe(settle(fresh));
    expect(solver.u[0]).toBeCloseTo(fresh.u[0], 2);
  },
);

test('a soft constraint costs its weight times the squared distance', () => {
  // One step of x+ = x + u from 0: minimise u^2 + 4 (u - 3)^2 + 6 (u - 1)^2.
  const stateConstraints = [{ type: 'box', upper: 1, soft: 6 }];
  const solver = createMpc({
    sampleTime: 1,
    model: { A: 1, B: 1 },
    mpc: { horizon: 1, Q: 1, R: 1, Qf: 4, tolerance: 1e-8, stateConstraints },
  });
  solver.setReference([3]);
  expect(solver.solve([0])).toBe(Status.converged);
  expect(solver.u[0]).toBeCloseTo(18 / 11, 6);
});

test('a soft constraint converges from outside its set, on the board', async () => {
  const { pass, status, trace } = await run(
    cart({ stateConstraints: [{ ...speedLimit, soft: 1000 }] }, { steps: 40, x0: [0, 1.5], xRef: [4, 0] }),
  );
  expect(pass).toBe(true);
  expect(new Set(status)).toEqual(new Set(['converged']));
  expect(trace.x1[30]).toBeCloseTo(0.5, 1);
});

test.each(['native', 'kaluma'])(
  'a projector of the user, with a live parameter, matches the built-in box on %s',
  async (target) => {
    const project = (w, _k, [limit]) => {
      if (Math.abs(w[0]) > limit) w[0] = Math.sign(w[0]) * limit;
    };
    const limits = Array.from({ length: 30 }, (_, t) => [t < 18 ? 0.5 : 0.3]);
    const scenario = (fields) => ({ steps: 20, xRef: [2, 0], constraints: { speed: fields } });
    const custom = {
      type: 'custom',
      name: 'speed',
      indices: [1],
      project,
      parameters: [0.5],
      live: ['parameters'],
    };
    const own = await run(
      cart({ stateConstraints: [custom], maxIterations: 150 }, scenario({ parameters: limits })),
      { target },
    );
    const box = await simulate(
      cart(
        { stateConstraints: [{ ...speedLimit, name: 'speed', live: ['upper'] }] },
        scenario({ upper: limits }),
      ),
    );
    expect(own.pass).toBe(true);
    expect(own.trace.x1[19]).toBeCloseTo(0.3, 2);
    own.trace.x1.forEach((value, t) => expect(value).toBeCloseTo(box.trace.x1[t], 2));
  },
);

test('a live parameter takes effect at the next solve', () => {
  const solver = createMpc(
    cart({ inputConstraints: [{ type: 'box', name: 'force', lower: -1, upper: 1, live: ['upper'] }] }),
  );
  solver.setReference([2, 0]);
  solver.parameter('force', 'upper').fill(0.25);
  solver.solve([0, 0]);
  expect(solver.u[0]).toBe(0.25);
  expect(() => solver.parameter('force', 'lower')).toThrow(/live/);
});

test('a projector that gives NaN holds the last input', () => {
  const project = (w, _k, [broken]) => void (w[0] = broken ? NaN : Math.min(w[0], 1));
  const solver = createMpc(
    cart({
      inputConstraints: [{ type: 'custom', name: 'own', project, parameters: [0], live: ['parameters'] }],
    }),
  );
  solver.setReference([2, 0]);
  for (const broken of [0, 1, 0]) {
    solver.parameter('own', 'parameters').fill(broken);
    expect([solver.solve([0, 0]), solver.u[0]]).toEqual([broken ? Status.badInput : Status.converged, 1]);
  }
});

test('real Kaluma, whose arithmetic makes no NaN, projects from behind a cone and finds bad samples', async (context) => {
  needs.kaluma(context);
  const inputConstraints = [{ type: 'cone', vertex: [0, -1], axis: [0, 1], mu: 0.5 }];
  const file = {
    sampleTime: 1,
    model: { A: 1, B: [0, 1] },
    mpc: { horizon: 2, Q: 1, R: 1, maxIterations: 40, inputConstraints },
  };
  const board = await openBoard(file, { target: 'kaluma' });
  onTestFinished(() => board.close());
  expect(await board.step([10])).toMatchObject({ status: 'converged', u: [0, -1] });
  for (const bad of [NaN, Infinity])
    expect(await board.step([bad])).toMatchObject({ status: 'badInput', u: [0, -1] });
});

slowTest('the rocket lands inside its cones', async () => {
  const { pass, trace } = await run(repoPath('examples/rocket.json'));
  expect(pass).toBe(true);
  const excess = (x, y, height, mu) =>
    Math.max(...trace[x].map((value, t) => Math.hypot(value, trace[y][t]) - mu * height(t)));
  expect(Math.abs(excess('u0', 'u1', (t) => trace.u2[t], 0.268))).toBeLessThan(0.5);
  expect(excess('x0', 'x1', (t) => trace.x2[t] + 0.5, 0.7)).toBeLessThan(0.02);
  expect(Math.hypot(...[0, 1, 2, 3, 4, 5].map((i) => trace[`x${i}`].at(-1)))).toBeLessThan(0.2);
});

slowTest('the quadrotor grazes the moving ball and arrives', async () => {
  const { pass, trace } = await run(repoPath('examples/obstacle.ts'));
  expect(pass).toBe(true);
  const gaps = trace.x0.map((x, t) => Math.hypot(x - 2, trace.x1[t] - (1.2 - 0.06 * t), trace.x2[t] + 0.1));
  expect(Math.min(...gaps)).toBeCloseTo(0.5, 1);
  expect(trace.x0.at(-1)).toBeCloseTo(4, 1);
});

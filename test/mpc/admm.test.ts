// What ADMM's statuses and choices promise, judged by the independent optimum.
import { expect, test } from 'vitest';
import { createMpc } from '../../host/library/mpc.js';
import { prepareImage } from '../../host/library/open.js';
import { build, run, simulate } from '../../host/library/run.js';
import { Status } from '../../shared/controller.js';
import { inCi } from '../support/environment.js';
import { conicController } from './conic-problems.js';
import { oracleFor } from './oracle.js';

/** A lagging drive that is asked for a speed, with a stop on its position, which has no weight. */
const endStop = (mpc) => ({
  sampleTime: 0.05,
  model: {
    continuous: true,
    A: [
      [0, 1, 0],
      [0, 0, 1],
      [0, 0, -5],
    ],
    B: [0, 0, 5],
  },
  mpc: {
    solver: 'admm',
    horizon: 14,
    Q: [0, 3, 0],
    R: 0.5,
    maxIterations: 2000,
    inputConstraints: [{ type: 'box', lower: -4, upper: 4 }],
    stateConstraints: [{ type: 'halfSpace', indices: [0, 1], normal: [2, 0.1], offset: 1 }],
    ...mpc,
  },
  scenario: { steps: 40, xRef: [0, 0.8, 0] },
});

const unstableAndHeld = (pole, mpc) => ({
  sampleTime: 1,
  model: { A: pole, B: 1 },
  mpc: {
    form: 'riccati',
    horizon: 20,
    controlHorizon: 2,
    Q: 1,
    R: 1,
    maxIterations: 100,
    inputConstraints: [{ type: 'box', lower: -1, upper: 1 }],
    ...mpc,
  },
  scenario: { steps: 10, x0: [0.25] },
});

test('a limit on a state with no weight is enforced', async () => {
  const { trace, control, iterations } = await simulate(endStop());
  expect(iterations.mean).toBeGreaterThan(1);
  expect(control.optimumError).toBeLessThan(1e-3);
  expect(Math.max(...trace.x0.map((x, t) => 2 * x + 0.1 * trace.x1[t]))).toBeLessThan(1);
});

test.each([{}, { rho: 3 }, { rho: 1e3 }])(
  'converged is within the tolerance of the optimum with %j',
  (mpc) => {
    const file = endStop({ ...mpc, tolerance: 3e-3, maxIterations: 20000 });
    const [solver, oracle] = [createMpc(file), oracleFor(file)];
    solver.setReference(file.scenario.xRef);
    let [x, judged] = [[0, 0, 0], 0];
    for (let t = 0; t < 24; t++) {
      const [optimum] = oracle.solve(x, () => [...file.scenario.xRef, 0]);
      if (solver.solve(x) === Status.converged && solver.iterations > 0) {
        expect(Math.abs(solver.u[0] - optimum)).toBeLessThan(3e-3 * 4);
        judged++;
      }
      x = oracle.next(x, [optimum]);
    }
    expect(judged).toBeGreaterThan(3);
  },
);

test('a rho that is too small is right whenever it says converged, and the build names it', async () => {
  const file = endStop({ rho: 1e-3, tolerance: 3e-3, maxIterations: 20000 });
  const [solver, oracle] = [createMpc(file), oracleFor(file)];
  solver.setReference(file.scenario.xRef);
  let [x, unfinished] = [[0, 0, 0], 0];
  for (let t = 0; t < 24; t++) {
    const [optimum] = oracle.solve(x, () => [...file.scenario.xRef, 0]);
    if (solver.solve(x) === Status.converged) expect(Math.abs(solver.u[0] - optimum)).toBeLessThan(3e-3 * 4);
    else unfinished++;
    x = oracle.next(x, [optimum]);
  }
  expect(unfinished).toBeGreaterThan(3);
  expect((await build(file)).warnings).toContainEqual(
    expect.stringMatching(/^this design is wrong.*leave out mpc\.rho/),
  );
});

test('the prediction has the cells of the file, beside the state that a half-space adds', () => {
  const file = endStop({ tolerance: 1e-6 });
  const solver = createMpc(file);
  solver.setReference(file.scenario.xRef);
  solver.solve([0.3, 0.6, 0]);
  expect(solver.iterations).toBeGreaterThan(0);
  oracleFor(file)
    .solve([0.3, 0.6, 0], () => [...file.scenario.xRef, 0])
    .forEach((u, k) => expect(solver.predictedInput(k, 0)).toBeCloseTo(u, 4));
});

test.each([2, 3, ...inCi(0, 1, 4, 5, 6, 7, 8, 9, 10, 11)])('conic problem %i is solved', async (seed) => {
  const { control, iterations } = await simulate(conicController(seed, { maxIterations: 1000 }));
  expect(iterations.max).toBeGreaterThan(0);
  expect(control.optimumError).toBeLessThan(2e-3);
});

test.each(inCi(12, 13, 14, 15, 16, 17, 18, 19))(
  'conic problem %i is solved on the board, with no settings',
  async (seed) => {
    const file = conicController(seed);
    const { mismatches, control, cycles, clockHz } = await run(file);
    expect(mismatches).toEqual([]);
    expect(control.optimumError).toBeLessThan(5e-3);
    expect(cycles.bound).toBeLessThan(clockHz * file.sampleTime);
  },
);

test('with few iterations, a tighter tolerance gives no worse an answer', async () => {
  const errors = [];
  for (const tolerance of [1e-1, 1e-3, 1e-6]) {
    const { control } = await simulate(conicController(7, { maxIterations: 30, tolerance }));
    errors.push(control.optimumError);
  }
  expect(errors[1]).toBeLessThan(errors[0]);
  expect(errors[2]).toBeLessThan(errors[1] + 1e-4);
});

test.each([
  ...inCi([0.9, 'fixed point']),
  [1.8, 'floating point'],
  ...inCi([2, 'double precision']),
  [2.2, 'double precision'],
])('an input held on a pole at %f takes %s, and is right', async (pole, arithmetic) => {
  const file = unstableAndHeld(pole);
  expect((await prepareImage(file)).design.choices.arithmetic).toBe(arithmetic);
  const { mismatches, control } = await run(file);
  expect(mismatches).toEqual([]);
  expect(control.optimumError).toBeLessThan(1e-3);
});

test('an input held for longer than float64 can resolve is refused by name', async () => {
  await expect(build(unstableAndHeld(3))).rejects.toMatchObject({ field: 'mpc.controlHorizon' });
});

test('fixed point that cannot hold the gains is refused by name', async () => {
  await expect(build(unstableAndHeld(2, { arithmetic: 'fixed' }))).rejects.toMatchObject({
    field: 'mpc.arithmetic',
  });
});

test.each([
  [4, 4, { horizon: 500, form: 'condensed' }, /needs at least .* of gains.*leave out mpc\.form/],
  [40, 20, { horizon: 500 }, /needs at least .*for its workspace alone.*mpc\.horizon \(now 500\)/],
])('%i states and %i inputs with %j are refused before they are designed', async (n, m, mpc, message) => {
  const list = (length, at) => Array.from({ length }, (_, i) => at(i));
  const model = {
    A: list(n, (i) => list(n, (j) => (i === j ? 0.95 : 0))),
    B: list(n, (i) => list(m, (j) => 0.01 * Math.sin(1 + i + i * j * j))),
  };
  const inputConstraints = [{ type: 'box', lower: -1, upper: 1 }];
  await expect(
    build({ sampleTime: 1, model, mpc: { solver: 'admm', Q: 1, R: 1, inputConstraints, ...mpc } }),
  ).rejects.toThrow(message);
});

// The active-set solver as it is made for a chip with an FPU: in floats, and in no more memory than it needs.
import { expect } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { build, run } from '../../host/index.js';
import { designController } from '../../host/mpc/controller.js';
import { TARGETS } from '../../host/targets/index.js';
import { statusName } from '../../host/text/status.js';
import { againstOptimum, AWKWARDNESS, awkwardProblem } from '../mpc/awkward-problems.js';
import { box, list } from '../support/arrays.js';
import { needs, slowTest } from '../support/environment.js';

/** Four tanks in a row, each with limits on its level: five rows of limits for each unknown. */
const tanks = (horizon, mpc = {}) => ({
  name: 'tanks',
  sampleTime: 1,
  model: {
    A: list(4, (i) => list(4, (j) => (j === i ? 0.8 : j === i - 1 ? 0.2 : 0))),
    B: [[0.3], [0.03], [0.01], [0.01]],
  },
  mpc: {
    horizon,
    Q: [0.1, 0.1, 0.1, 20],
    R: 0.05,
    inputConstraints: [box([-2], [2], { indices: [0] })],
    stateConstraints: [box([-1.2, -1.05, -1, -1], [1.2, 1.05, 1, 1], { indices: [0, 1, 2, 3] })],
    ...mpc,
  },
  scenario: { steps: 25, xRef: [1, 1, 1, 1] },
});

slowTest(
  'with many limits for each unknown, neither the tables nor the state grow with their square',
  async (context) => {
    const rows = 5 * 16;
    const { files, imageBytes, ramBytes } = await build(tanks(16), { target: 'c' });
    expect(files['tanks.h']).toMatch(new RegExp(`condensed, with ${rows} limits[^]*floating point`));
    expect(files['tanks.c']).not.toContain('toInt');
    expect(imageBytes).toBeLessThan((4 * rows ** 2) / 2);
    expect(ramBytes).toBeLessThan((4 * rows ** 2) / 3);

    needs.command(context, 'cc');
    const { pass, statuses, trace } = await run(tanks(16), { target: 'c' });
    expect([pass, statuses]).toEqual([true, { converged: 25 }]);
    expect(Math.max(...trace.x0)).toBeCloseTo(1.2, 4);
  },
);

slowTest('the Riccati form takes the RAM that its unknowns call for', async (context) => {
  const file = tanks(40, { solver: 'activeSet', form: 'riccati' });
  expect((await build(file, { target: 'c' })).ramBytes).toBeLessThan(48_000);
  needs.command(context, 'cc');
  expect(await run(file, { target: 'c' })).toMatchObject({ pass: true, statuses: { converged: 25 } });
});

const KINDS = Object.keys(AWKWARDNESS);

slowTest.for(list(Number(process.env.LOOPSMITH_SEEDS ?? KINDS.length), (seed) => seed))(
  "awkward problem %i has quadprog's inputs with the rounding of its C",
  async (seed) => {
    const problem = awkwardProblem(seed, [KINDS[seed % KINDS.length], KINDS[(seed >> 3) % KINDS.length]]);
    const design = designController(parseController(problem.file), { target: TARGETS.c });
    const [input, output] = [design.restingSample.slice(), new Float64Array(design.outputs.length)];
    const create = () => (design.create().precise ? design.create() : TARGETS.c.inFloat32(design.create()));
    let controller;
    const step = (x) => {
      input.set(x);
      return { status: statusName(controller.step(input, output)), u: [...output] };
    };
    const samples = await againstOptimum(problem, { reset: () => (controller = create()), step }, 12);
    for (const { status, infeasible, error } of samples) {
      if (infeasible) expect(status).toBe('maxIterations');
      if (error !== undefined) expect([status, error]).toEqual(['converged', expect.closeTo(0, 2.7)]);
    }
  },
);

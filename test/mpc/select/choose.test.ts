// What `build` hands over, and what it says of it. quadprog judges the board, on moves that no scenario showed.
import { describe, expect, onTestFinished, test } from 'vitest';
import { build, openBoard, run, simulate } from '../../../host/index.js';
import { prepareImage } from '../../../host/library/open.js';
import { line, lineLog, rail } from '../../controller/fixtures.js';
import { scratch } from '../../support/cli.js';
import { inCi, needs, sharedPath, slowTest } from '../../support/environment.js';
import { drive, reversal } from './problems.js';

const WRONG = /^this design is wrong on [\d,]+ of the [\d,]+ samples/;
const LATE = /exceeds the sample period/;

async function reversedOnBoard(file, options) {
  const board = await openBoard(file, options);
  onTestFinished(() => board.close());
  return reversal(file, (x, setPoint) => board.step(x, { setPoint }));
}

describe('a quiet scenario gives a controller that is right at full speed', () => {
  test.each([
    ['condensed', 1e-3, {}],
    ['explicit', 1.2e-4, {}],
    ['Riccati', 4e-3, { solver: 'activeSet', form: 'riccati' }],
    ['condensed', 4e-3, { solver: 'admm' }],
    ...inCi(['condensed', 4e-3, { arithmetic: 'double' }]),
  ])('in the %s form, at %f s, with %j', async (form, sampleTime, mpc) => {
    const file = drive(sampleTime, mpc);
    const { design, image } = await prepareImage(file);
    expect(design.choices.form).toMatch(new RegExp(`^${form}`));
    expect(image.bound).toBeLessThan(125e6 * sampleTime);
    const { peak, error } = await reversedOnBoard(file);
    expect(peak).toBeGreaterThan(7.9);
    expect(peak).toBeLessThan(8 * 1.005);
    expect(error).toBeLessThan(24 * 2e-3);
  });
});

test('a design that is right and in time has no warning, and says why it was taken', async () => {
  const { design, warnings } = await prepareImage(drive(1e-3));
  expect(warnings).toEqual([]);
  expect(design.choices).toMatchObject({
    why: 'it is the cheapest that is right',
    'tried on': expect.stringMatching(/^1,\d+ fresh random samples, and 40 of the scenario$/),
    'range tried': expect.stringMatching(/^current -8\S* to 8\S*, speed -\d{3} to \d{3}$/),
  });
});

test('where nothing right fits the period, the design is right and late, and says so', async () => {
  const file = drive(3e-5, { R: 2e-4, horizon: 9 });
  const { design, warnings } = await prepareImage(file);
  expect(design.choices.why).toMatch(/^none is both right and in time/);
  expect(warnings).toEqual([
    expect.stringMatching(/^the worst case, [\d.]+ [mµ]s, exceeds the sample period of 30 µs.*sampleTime/),
  ]);
  expect((await reversedOnBoard(file)).error).toBeLessThan(24 * 1e-3);
});

describe.each(['native', 'kaluma', 'c'])('on %s', (target) => {
  const hurried = drive(1, { maxIterations: 2, tolerance: 0 });

  test('a design that is wrong beyond its scenario is warned of, with the figures and the remedy', async () => {
    const file = { ...hurried, sampleTime: 1e-3 };
    const [warning] = (await build(file, { target })).warnings;
    expect(warning).toMatch(WRONG);
    expect(warning).toMatch(
      /none in the scenario.*up to [\d.]+% of its size.*state 0 \(current\) goes up to [\d.]+% past a hard limit/,
    );
    expect(warning).toMatch(/raise mpc\.maxIterations \(now 2\)$/);
    if (target === 'native') expect((await reversedOnBoard(file)).peak).toBeGreaterThan(8 * 1.005);
  });

  test('a period that is out of reach is warned of, for an estimator too', async () => {
    const data = scratch().write('log.csv', lineLog());
    const estimator = { ...line, sampleTime: 1e-7, scenario: { data } };
    expect((await build(estimator, { target })).warnings).toContainEqual(expect.stringMatching(LATE));
    const quick = {
      ...rail,
      sampleTime: 1e-6,
      model: { A: 0.9, B: 0.1 },
      mpc: { ...rail.mpc, Q: 1 },
      scenario: undefined,
    };
    expect((await build(quick, { target })).warnings).toEqual([expect.stringMatching(LATE)]);
  });
});

test('a run repeats the warning, though its own samples are right', async () => {
  const file = drive(1e-3, { solver: 'admm', maxIterations: 2 }, { steps: 40, xRef: [0, 0.5] });
  for (const { verdict, warnings } of [await run(file), await simulate(file)]) {
    expect(verdict).toBe('pass');
    expect(warnings).toEqual([expect.stringMatching(WRONG)]);
  }
});

slowTest('the command line prints it', async () => {
  const { cli } = scratch({ 'c.json': drive(1e-3, { maxIterations: 2, tolerance: 0 }) });
  for (const command of ['build', 'run']) {
    const { status, stderr } = await cli([command, 'c.json']);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^warning: this design is wrong on/)]);
  }
});

test('an iteration limit that the active-set solver cannot keep is warned of', async () => {
  const { warnings } = await build(
    drive(1e-4, { solver: 'activeSet', form: 'condensed', horizon: 12, maxIterations: 1 }),
  );
  expect(warnings).toContainEqual(expect.stringMatching(/^this design is wrong.*mpc\.maxIterations/));
});

test('C takes floats where they do, and fixed point before doubles', async () => {
  const arithmeticOf = async (file) => (await prepareImage(file, { target: 'c' })).design.choices.arithmetic;
  expect(await arithmeticOf(rail)).toBe('floating point');
  // Near 2,000, a float has too few digits left for the difference from the set point.
  const offset = { ...rail, scenario: { steps: 60, x0: [2000, 0], xRef: [2000.3, 0] } };
  expect(await arithmeticOf(offset)).toBe('fixed point');
});

/** A lag far from 0, whose load is estimated. In floats the observer loses the digits that the input needs. */
const offsetObserver = (mpc) => ({
  sampleTime: 1,
  model: { A: 0.9999, B: 1e-4, f: 30, C: 1 },
  observer: { disturbance: 'input' },
  mpc: { horizon: 4, Q: 1, R: 1e-4, inputConstraints: [{ type: 'box', lower: -10, upper: 10 }], ...mpc },
  scenario: { steps: 100, x0: 3e5, yRef: 3e5 + 1 },
});

test.each([undefined, 'admm'])(
  'C takes doubles where the observer needs them, with mpc.solver %s',
  async (solver) => {
    const { design, warnings } = await prepareImage(offsetObserver({ solver }), { target: 'c' });
    expect([design.choices.arithmetic, warnings]).toEqual(['double precision', []]);
  },
);

test('and warns if the file insists on floats', async () => {
  const { warnings } = await build(offsetObserver({ arithmetic: 'float' }), { target: 'c' });
  expect(warnings).toContainEqual(
    expect.stringMatching(/^with float, rounding moves an input.*mpc\.arithmetic to double/),
  );
});

test('a breach of a live limit that the file leaves open is warned of', async () => {
  const cap = { type: 'box', name: 'cap', indices: [0], upper: 1e9, live: ['upper'] };
  const { warnings } = await build(drive(1e-3, { stateConstraints: [cap], maxIterations: 2, tolerance: 0 }));
  expect(warnings).toEqual([
    expect.stringMatching(/state 0 \(current\) goes up to [\d.]+% past a hard limit/),
  ]);
});

test('of two designs that are each wrong somewhere, the one that is right on the scenario is taken', async (context) => {
  needs.shared(context);
  const { control, warnings } = await simulate(sharedPath('field/servo-counts.json'));
  expect(warnings).toEqual([expect.stringMatching(/^this design is wrong.*none in the scenario/)]);
  expect(control.optimumError).toBeLessThan(1e-3);
});

slowTest('wider numbers are not taken where they leave too few iterations', async (context) => {
  needs.shared(context);
  const { control } = await simulate(sharedPath('field/point-mass-wall.json'));
  expect(control.optimumError).toBeLessThan(1e-3);
});

test('limits that can never be kept leave nothing to try, and the build says so', async () => {
  const stateConstraints = [{ type: 'box', lower: 50 }];
  const mpc = { ...rail.mpc, Q: 1, stateConstraints };
  const { design, warnings } = await prepareImage({ sampleTime: 1, model: { A: 0.1, B: 1 }, mpc });
  expect(warnings).toEqual([expect.stringMatching(/^the optimum could be found for only 0 random samples/)]);
  expect(design.choices).not.toHaveProperty('accuracy');
});

test('the penalty on a rate does not vanish when the input is held', async () => {
  const mpc = { ...rail.mpc, solver: 'admm', horizon: 12, controlHorizon: 2, rateLimit: 0.3 };
  const { design } = await prepareImage({ ...rail, mpc });
  const rhos = design.choices.rho.match(/[\d.]+(e[-+]\d+)?/g).map(Number);
  expect(Math.min(...rhos) / Math.max(...rhos)).toBeGreaterThan(1e-5);
});

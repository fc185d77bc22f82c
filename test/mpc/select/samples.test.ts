import { expect, test } from 'vitest';
import { parseController } from '../../../host/controller/index.js';
import { exactOf } from '../../../host/mpc/active-set/exact.js';
import { feedbackOf } from '../../../host/mpc/observer/feedback.js';
import { problemOf } from '../../../host/mpc/problem/problem.js';
import { scenarioOf } from '../../../host/mpc/problem/scenario.js';
import { Samples } from '../../../host/mpc/samples/samples.js';
import { rail } from '../../controller/fixtures.js';
import { oracleFor } from '../oracle.js';
import { drive } from './problems.js';

function samplesOf(file) {
  const problem = problemOf(parseController(file));
  const exact = exactOf(problem, false);
  const samples = new Samples(problem, scenarioOf(problem, feedbackOf(problem).model.targets), () =>
    exact.create(),
  );
  return { scenario: samples.scenario(), tuning: samples.tuning(), test: samples.test() };
}

const spanOf = (values) => [Math.min(...values), Math.max(...values)];
const withMpc = (mpc, rest) => ({ ...rail, scenario: undefined, ...rest, mpc: { ...rail.mpc, ...mpc } });

test('a scenario adds samples, and takes none away', () => {
  const [bare, quiet] = [{ ...drive(1e-3), scenario: undefined }, drive(1e-3)].map(samplesOf);
  expect(quiet.scenario).toHaveLength(40);
  expect(quiet.test.slice(0, bare.test.length)).toEqual(bare.test);
  expect(quiet.test.length).toBeGreaterThan(bare.test.length);
  expect(quiet.tuning.slice(40, 40 + bare.tuning.length)).toEqual(bare.tuning);
});

test('no test sample is a tuning sample', () => {
  const samples = samplesOf(drive(1e-3));
  const tuned = new Set(samples.tuning.map(({ x }) => String(x)));
  expect(samples.test.length).toBeGreaterThan(1000);
  expect(samples.test.filter(({ x }) => tuned.has(String(x)))).toHaveLength(0);
});

test('they reach the limits and the fastest steady speeds, both ways', () => {
  const { test: samples } = samplesOf(drive(1e-3));
  // At rest, 24 V gives 470 rad/s.
  for (const [values, reach] of [
    [samples.map(({ x }) => x[0]), 7.99],
    [samples.map(({ u }) => u[0]), 23.99],
    [samples.map(({ x }) => x[1]), 350],
    [samples.map(({ references }) => references[0][1]), 400],
  ]) {
    const [least, most] = spanOf(values);
    expect([least < -reach, most > reach]).toEqual([true, true]);
  }
});

test('their answers are those of quadprog, and the next sample follows from them', () => {
  const file = drive(1e-3);
  const [oracle, samples] = [oracleFor(file), samplesOf(file).test.slice(0, 200)];
  samples.forEach(({ x, references, u, optimal }, i) => {
    if (optimal) expect(u[0]).toBeCloseTo(oracle.solve(x, () => references[0])[0], 4);
    if (samples[i + 1]?.first === false)
      expect(samples[i + 1].x).toEqual(oracle.next(x, u).map((value) => expect.closeTo(value, 3)));
  });
  expect(samples.filter(({ optimal, constrained }) => optimal && constrained).length).toBeGreaterThan(40);
});

test('they do not depend on the units', () => {
  const plain = { ...drive(1e-3), scenario: undefined };
  const inMilliamps = {
    ...plain,
    model: {
      continuous: true,
      A: [
        [-500, -50e3],
        [9, -20],
      ],
      B: [1e6, 0],
    },
    mpc: {
      ...plain.mpc,
      Q: [1e-8, 1],
      stateConstraints: [{ type: 'box', indices: [0], lower: -8e3, upper: 8e3 }],
    },
  };
  const [amps, milliamps] = [plain, inMilliamps].map((file) => samplesOf(file).test.slice(0, 100));
  expect(milliamps.map(({ x }) => [x[0] / 1e3, x[1]])).toEqual(
    amps.map(({ x }) => x.map((value) => expect.closeTo(value, 2))),
  );
});

test.each([
  ['a box', { type: 'box', indices: [0], lower: 300, upper: 340 }],
  ['a half-space', { type: 'halfSpace', indices: [0, 1], normal: [-1, 2], offset: -300 }],
])('they are found within %s that is far from 0', (_, limit) => {
  const { test: samples } = samplesOf(withMpc({ stateConstraints: [limit] }));
  const positions = samples.filter(({ optimal }) => optimal).map(({ x }) => x[0]);
  expect(positions.length).toBeGreaterThan(300);
  expect(spanOf(positions)[0]).toBeLessThan(302);
});

test('a limit that is only a formality does not stretch the range', () => {
  const spans = [[], [{ type: 'box', lower: -1e9, upper: 1e9 }]].map((stateConstraints) =>
    spanOf(samplesOf(withMpc({ stateConstraints })).test.map(({ x }) => x[0])),
  );
  expect(spans[1]).toEqual(spans[0].map((value) => expect.closeTo(value, 3)));
});

test.each([
  ['is soft', { soft: 0.01 }],
  ['holds only at the end', { steps: [4, 4], soft: 1 }],
])('a limit that %s does not narrow the range', (_, more) => {
  const { mpc } = drive(1e-3);
  const band = { type: 'box', indices: [1], lower: -2, upper: 2, ...more };
  const { test: samples } = samplesOf(drive(1e-3, { stateConstraints: [...mpc.stateConstraints, band] }));
  expect(spanOf(samples.map(({ x }) => x[1]))[1]).toBeGreaterThan(350);
});

test('a live limit that the file leaves open is tried as one that binds', () => {
  const cap = { type: 'box', name: 'cap', indices: [1], upper: 1e9, live: ['upper'] };
  const { test: samples } = samplesOf(withMpc({ stateConstraints: [cap] }));
  const atCap = samples.filter(({ x, live }) => Math.abs(x[1] - live[0][0]) < 1e-4);
  expect(atCap.length).toBeGreaterThan(3);
});

test('a step late in a long scenario is tried', () => {
  const xRef = [
    { at: 0, value: [0, 0] },
    { at: 5000, value: [1000, 0] },
  ];
  const { test: samples } = samplesOf(withMpc({ preview: false }, { scenario: { steps: 6000, xRef } }));
  expect(samples.some(({ x, references }) => Math.abs(x[0]) < 10 && references[0][0] === 1000)).toBe(true);
});

test('mpc.stateRange is the range', () => {
  const starts = samplesOf(withMpc({ stateRange: [50, 2] })).test.filter(({ first }) => first);
  const [least, most] = spanOf(starts.map(({ x }) => x[0]));
  expect([least >= -50, least < -25, most > 25, most <= 50]).toEqual([true, true, true, true]);
});

test('a scenario that runs away is followed only while it says something', () => {
  const { scenario } = samplesOf(
    withMpc({ Q: 1 }, { model: { A: 1.5, B: 1 }, scenario: { steps: 100, x0: 3 } }),
  );
  expect(scenario.length).toBeGreaterThan(2);
  expect(scenario.at(-1).x[0]).toBeLessThan(1000);
});

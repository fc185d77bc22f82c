import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { initialInput } from '../../host/check/limits.js';
import { leastDistance } from '../../host/check/optimum/least-distance.js';
import { Optimum } from '../../host/check/optimum/optimum.js';
import { parseController } from '../../host/controller/index.js';
import { firstState, givenAt, hasPreview } from '../../host/controller/scenario/references.js';
import { apply, dot } from '../../host/lti/numeric/matrix.js';
import { near } from '../support/arrays.js';
import { inCi, needs, sharedPath, slowTest } from '../support/environment.js';
import { randomController } from '../support/plants.js';

const solved = (file, state, past) => {
  const spec = parseController({ sampleTime: 1, ...file });
  const sampleState = { t: 0, state, loads: [], past: past ?? [initialInput(spec)], disturbances: () => [] };
  const solution = new Optimum(spec).solve(sampleState);
  return solution.u ?? solution;
};

/** The model under its optimal inputs. */
function closedLoop(file, steps) {
  const spec = parseController(file);
  const optimum = new Optimum(spec);
  const { A, E, f, taps } = optimum.statement.plant;
  const loads = spec.observer && spec.observer.disturbance !== 'none' ? spec.model.C.map(() => 0) : [];
  let [state, past] = [firstState(spec.model, spec), [initialInput(spec)]];
  return Array.from({ length: steps }, (_, t) => {
    const disturbances = (k) => givenAt(spec, hasPreview(spec) ? t + k : t).d;
    const { u } = optimum.solve({ t, state, loads, past, disturbances });
    past = [u, ...past];
    const pushed = (i) => taps.reduce((sum, { age, B }) => sum + dot(B[i], past[age] ?? past.at(-1)), 0);
    state = apply(A, state).map((value, i) => value + f[i] + dot(E[i], disturbances(0)) + pushed(i));
    return u;
  });
}

test('the default terminal cost is the stabilising Riccati solution', () => {
  // For x+ = 2 x + u with unit weights, P = 2 + sqrt(5) and K is the golden ratio.
  const model = { A: 2, B: 1 };
  expect(solved({ model, mpc: { horizon: 1, Q: 1, R: 1 } }, [1])).toEqual(near([-(1 + Math.sqrt(5)) / 2], 7));
  // With no weight, the pole is mirrored to 1/2, and one on the unit circle stays.
  expect(solved({ model, mpc: { horizon: 3, Q: 0, R: 1 } }, [1])).toEqual(near([-1.5], 7));
  expect(solved({ model: { A: 1, B: 1 }, mpc: { horizon: 3, Q: 0, R: 1 } }, [1])).toEqual(near([0], 7));
});

test('a held input on an unstable plant loses no digits', () => {
  // One move for 40 steps must all but cancel the state, whose growth is 2^40.
  const mpc = { horizon: 40, controlHorizon: 1, Q: 1, R: 1 };
  expect(solved({ model: { A: 2, B: 1 }, mpc }, [0.3])[0]).toBeCloseTo(-0.3, 11);
});

// x+ = u over one step, so the optimum is the nearest point of the set to the reference.
// prettier-ignore
const nearest = (xRef, set) => solved({
  model: { A: [[0, 0, 0], [0, 0, 0], [0, 0, 0]], B: [[1, 0, 0], [0, 1, 0], [0, 0, 1]] },
  mpc: { horizon: 1, Q: 0, Qf: 1, R: 1e-12, stateConstraints: [set].flat() },
  scenario: { xRef },
}, [0, 0, 0]);

test.each([
  ['a half-space', [2, 2, 0], { type: 'halfSpace', normal: [3, 3, 0], offset: 6 }, [1, 1, 0]],
  [
    'a soft half-space',
    [2, 2, 0],
    { type: 'halfSpace', normal: [3, 3, 0], offset: 6, soft: 3 },
    [1.25, 1.25, 0],
  ],
  ['a box with no width', [2, -3, 0], { type: 'box', lower: 1, upper: 1 }, [1, 1, 1]],
  ['a sphere', [3, 4, 1], { type: 'sphere', center: [0, 0, 1], radius: 1 }, [0.6, 0.8, 1]],
  ['a soft sphere', [3, 4, 0], { type: 'sphere', radius: 1, soft: 1 }, [1.8, 2.4, 0]],
  ['a cone', [1, 0, 0], { type: 'cone', axis: [0, 0, 2], mu: 0.5 }, [0.2, 0, 0.4]],
  ["a cone's vertex", [0.1, 0, -1], { type: 'cone', axis: [0, 0, 1], mu: 0.5 }, [0, 0, 0]],
  [
    'a sphere cut by a box',
    [3, 4, 0],
    [
      { type: 'sphere', radius: 1 },
      { type: 'box', upper: [1, 0.6, 1] },
    ],
    [0.8, 0.6, 0],
  ],
])('the optimum lies on %s', (_, xRef, set, expected) => {
  expect(nearest(xRef, set)).toEqual(expected.map((value) => expect.closeTo(value, 4)));
});

test('limits that cannot be kept are infeasible, and one that no input reaches yet is left out', () => {
  // prettier-ignore
  const model = { A: [[1, 1], [0, 1]], B: [0, 1] };
  const limits = {
    inputConstraints: [{ type: 'box', lower: -1, upper: 1 }],
    stateConstraints: [{ type: 'box', indices: 0, upper: 0 }],
  };
  const file = { model, mpc: { horizon: 2, Q: 0, Qf: 0, R: 1, ...limits } };
  expect(solved(file, [0.5, 0])).toEqual(near([-0.5], 7));
  expect(solved(file, [1.5, 0])).toBe('infeasible');
});

test.each([undefined, 2])('dead time is the same as states that hold past inputs, with Qf %s', (Qf) => {
  const mpc = (pad) => ({
    horizon: 6,
    controlHorizon: 5,
    Q: pad(1),
    Qf: Qf && pad(Qf),
    R: 0.1,
    rateWeight: 0.2,
    stateConstraints: [{ type: 'box', indices: 0, upper: 0.9 }],
  });
  const scenario = (pad) => ({ xRef: [0, 0, 0, 0.5, 1].map(pad), uRef: 0.1 });
  const delayed = {
    model: { A: 0.9, B: 0.5, f: 0.02, delay: 2 },
    mpc: mpc((q) => q),
    scenario: scenario((x) => [x]),
  };
  // prettier-ignore
  const model = { A: [[0.9, 0, 0.5], [0, 0, 0], [0, 1, 0]], B: [0, 1, 0], f: [0.02, 0, 0] };
  const byHand = { model, mpc: mpc((q) => [q, 0, 0]), scenario: scenario((x) => [x, 0.1, 0.1]) };
  expect(solved(delayed, [0.2], [[0.3], [-0.1]])).toEqual(near(solved(byHand, [0.2, 0.3, -0.1], [[0.3]]), 7));
});

test.each([1, 2, 3, ...inCi(4, 5, 6, 7, 8, 9)])(
  'units that span twelve decades change nothing: plant %i',
  (seed) => {
    const [plain, scaled] = [0, 6].map((decades) => randomController(seed, { decades, stateLimit: false }));
    const inputs = closedLoop(scaled.file, 10).map((u) => u.map((value, j) => value / scaled.units.u[j]));
    expect(inputs).toEqual(closedLoop(plain.file, 10).map((u) => near(u, 7)));
  },
);

test('the shortest vector is found in the span of a few long rows', () => {
  const row = (...at) => Array.from({ length: 9 }, (_, j) => Number(at.includes(j)));
  expect(leastDistance([row(0, 1), row(1, 2), row(8)], [-3, -3, 1]).z).toEqual(
    near([-1, -2, -1, 0, 0, 0, 0, 0, 0], 7),
  );
});

function agreesWith(path) {
  const read = (end) => JSON.parse(readFileSync(sharedPath(path + end), 'utf8'));
  const { u: expected } = read('.expected.json');
  if (!expected) return;
  const inputs = closedLoop(read('.json'), expected.length);
  const curved = /sphere|cone/.test(JSON.stringify(read('.json').mpc));
  expected[0].forEach((_, j) => {
    const peak = Math.max(...expected.map((u) => Math.abs(u[j])));
    const error = Math.max(...expected.map((u, t) => Math.abs(u[j] - inputs[t][j])));
    expect(error / peak, path).toBeLessThan(curved ? 1e-4 : 1e-5);
  });
}

test.for(['held-scalar', 'cessna', 'jerk-limited', 'walking'])(
  "it gives another solver's inputs on %s",
  (name, context) => {
    needs.shared(context);
    agreesWith(`field/${name}`);
  },
);

slowTest("it gives other solvers' inputs on every reference case", (context) => {
  needs.shared(context);
  for (const folder of ['cases', 'field', 'plants'].filter((name) => existsSync(sharedPath(name)))) {
    for (const file of readdirSync(sharedPath(folder)).filter((name) => name.endsWith('.expected.json')))
      agreesWith(`${folder}/${file.replace('.expected.json', '')}`);
  }
});

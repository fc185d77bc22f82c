// The steady state and input for a set point must satisfy the plant's own equations.
import { expect, test } from 'vitest';
import { Targets } from '../../shared/control/targets.js';
import { randomMatrix } from '../linalg/helpers.js';
import { list, near, plus, times } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, randomVector, sensorsOf, tapped } from './stubs.js';

/** The matrix from [yRef; uRef; measured disturbances; loads; 1] to [x; u], if there is one. */
function targetsOf(plant, sensed, { unknowns, importance, spare } = {}) {
  const sensors = sensorsOf(sensed);
  const [size, inputs] = [plant.A.length + plant.B[0].length, plant.B[0].length];
  const width = sensors.outputs + inputs + sensors.measured + sensors.disturbances + 1;
  const model = modelOf({ ...plant, targets: list(size * width, () => 0) });
  const targets = new Targets(model, sensors, {
    unknowns: flat(unknowns ?? list(size, () => 1)),
    importance: flat(importance ?? sensed.C.map(() => 1)),
    spare: spare && flat(spare),
  });
  // An adaptive controller does this again and again in the same arrays.
  for (let pass = 0; pass < 2; pass++) {
    if (!targets.factor()) return undefined;
    targets.solve();
  }
  return list(size, (i) => [...model.targets.subarray(i * width, (i + 1) * width)]);
}

test.each([1, 2, 3])('a square plant rests at its set point, under loads and dead time: seed %i', (seed) => {
  const rng = random(seed);
  const [A, B, E, f] = [
    randomMatrix(rng, 3, 3),
    randomMatrix(rng, 3, 2),
    randomMatrix(rng, 3, 4),
    randomVector(rng, 3),
  ];
  const [C, F, offset] = [randomMatrix(rng, 2, 3), randomMatrix(rng, 2, 2), randomVector(rng, 2)];
  const lateInputs = [{ row: 2, input: 1, age: 1, gain: 0.7 }];
  const feedthrough = [{ row: 1, input: 1, age: 0, gain: -0.4 }];
  const targets = targetsOf(
    { A, B, E, f },
    { C, F, offset, lateInputs, feedthrough, measured: 2 },
    { unknowns: [0.5, 2, 3, 10, 0.2] },
  );
  const [yRef, uRef, d, loads] = randomMatrix(rng, 4, 2);
  const rest = times(targets, [...yRef, ...uRef, ...d, ...loads, 1]);
  const [x, u] = [rest.slice(0, 3), rest.slice(3)];
  const [late, direct] = [tapped(lateInputs, 3, () => u), tapped(feedthrough, 2, () => u)];
  expect(plus(times(A, x), times(B, u), times(E, [...loads, ...d]), f, late)).toEqual(near(x, 7));
  expect(plus(times(C, x), times(F, loads), offset, direct)).toEqual(near(yRef, 7));
});

test('with a spare input, a uRef that gives the set point is kept, and one that does not gives way', () => {
  // At rest, y = 2 u0 + 4 u1.
  const targets = targetsOf({ A: [[0.5]], B: [[1, 2]] }, { C: [[1]] }, { spare: [[2, -1]] });
  expect(times(targets, [2, 3, -1, 1])).toEqual(near([2, 3, -1]));
  const [x, first, second] = times(targets, [10, 3, -1, 1]);
  expect([x, 2 * first + 4 * second, 2 * first - second]).toEqual(near([10, 10, 7]));
});

test('with too few inputs, the plant still rests, and the output that counts is met', () => {
  // Both outputs are x, which rests at 2 u. Least squares gives (1 + 0.01^2 3) / (1 + 0.01^2).
  const targets = targetsOf({ A: [[0.5]], B: [[1]] }, { C: [[1], [1]] }, { importance: [1, 0.01] });
  expect(times(targets, [1, 3, 0, 1])).toEqual(near([1.0002, 0.5001], 6));
});

test('a plant with no steady gain has no targets', () => {
  expect(targetsOf({ A: [[0.5]], B: [[0]] }, { C: [[1]] })).toBeUndefined();
  expect(targetsOf({ A: [[1]], B: [[0]] }, { C: [[1]] })).toBeUndefined();
});

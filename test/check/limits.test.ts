// The limits of a file, and the planes that part a point from them, on figures that can be worked by hand.
import { expect, test } from 'vitest';
import { facesOf, initialInput, limitsOf } from '../../host/check/limits.js';
import { box, diagonal, near } from '../support/arrays.js';
import { specOf } from './made-up.js';

const model = { A: diagonal(1, 1), B: diagonal(1, 1) };

function faces(set, w, { t = 0, k = 1, scenario } = {}) {
  const spec = specOf({ model, mpc: { horizon: 3, stateConstraints: [set] }, scenario });
  return facesOf(spec, limitsOf(spec)[0], w, t, k);
}
const plane = (normal, level, excess, size) => ({
  normal: near(normal),
  level: expect.closeTo(level, 9),
  excess: expect.closeTo(excess, 9),
  size,
});
const cone = { type: 'cone', vertex: [1, 2], axis: [0, 2], mu: 0.75 };
const project = (w, k, [most]) => void (w[1] = Math.min(w[1], most + k));

test.each([
  ['a box', box([-1, -2], [3, 4]), [5, -3], [plane([1, 0], 3, 2, 3), plane([0, -1], 2, 1, 2)]],
  [
    'a box that ends at 0',
    box([-6, 0], [0, null]),
    [1, -2],
    [plane([1, 0], 0, 1, 6), plane([0, -1], 0, 2, 0)],
  ],
  ['a half-space', { type: 'halfSpace', normal: [3, 4], offset: -10 }, [3, 4], [plane([0.6, 0.8], -2, 7, 2)]],
  ['a sphere', { type: 'sphere', center: [1, 2], radius: 2 }, [4, 6], [plane([0.6, 0.8], 4.2, 3, 2)]],
  [
    'an antiSphere',
    { type: 'antiSphere', center: [1, 2], radius: 7 },
    [4, 6],
    [plane([-0.6, -0.8], -9.2, 2, 7)],
  ],
  [
    "an antiSphere's centre",
    { type: 'antiSphere', radius: 7 },
    [0, 0],
    [plane([1, 0], -7, 7, 7)].map(({ normal, excess }) => ({ normal, excess })),
  ],
  ['a cone', cone, [6, 2], [plane([0.8, -0.6], -0.4, 4, 0)]],
  ['a cone, from just below its vertex', cone, [6, 1], [plane([0.8, -0.6], -0.4, 4.6, 0)]],
  ["a cone's vertex", cone, [4, -2], [plane([0.6, -0.8], -1, 5, 0)]],
  ['a custom set', { type: 'custom', project, parameters: [2] }, [9, 5], [plane([0, 1], 3, 2, 0)]],
])('the nearest planes of %s', (_, set, w, expected) => {
  expect(faces(set, w)).toMatchObject(expected);
});

test.each([
  [box(-1, 1), [1, -1]],
  [{ type: 'halfSpace', normal: [3, 4], offset: 25 }, [3, 4]],
  [{ type: 'sphere', radius: 5 }, [3, 4]],
  [{ type: 'antiSphere', radius: 5 }, [3, 4.1]],
  [cone, [3, 6]],
  [cone, [1, 6]],
])('a point within %o has none', (set, w) => {
  expect(faces(set, w)).toEqual([]);
});

test('each plane of an intersection has a side of its own, and each distance a part', () => {
  const sets = [
    box(-1, 1),
    box(-2, 2),
    { type: 'halfSpace', normal: [1, 1], offset: 0 },
    { type: 'sphere', radius: 1 },
  ];
  const [above, below] = [5, -5].map((value) => faces({ type: 'compose', sets }, [value, value]));
  const sides = [...above, ...below].flatMap(({ side }) => side ?? []);
  expect([sides.length, new Set(sides).size]).toEqual([9, 9]);
  expect(new Set(above.map(({ part }) => part)).size).toBe(6);
  expect(above.at(-1).side).toBeUndefined();
});

test("a field has a row for each of the limit's steps, and a live one for each sample", () => {
  const rows = { type: 'box', indices: 0, steps: [2, 3], upper: [[1], [2]] };
  expect([2, 3].map((k) => faces(rows, [9], { k })[0].level)).toEqual([1, 2]);
  const live = box(-1, 1, { indices: 0, name: 'wall', live: ['upper'] });
  const scenario = { constraints: { wall: { upper: [[1], [2], [3], [4], [5]] } } };
  expect([0, 2, 9].map((t) => faces(live, [9], { t, scenario })[0].level)).toEqual([2, 4, 5]);
  expect(faces(live, [-9], { scenario })[0].level).toBe(1);
});

test('each kind of limit reads its own signals, under their names', () => {
  const names = { states: ['a', 'b'], inputs: ['p [V]', 'q'], outputs: ['s [m]'] };
  const mpc = {
    horizon: 4,
    controlHorizon: 2,
    rateLimit: [1, 2],
    inputConstraints: [box(-1, 1, { indices: 1 })],
    stateConstraints: [box(-1, 1, { indices: [1, 0] })],
    outputConstraints: [box(-1, 1)],
    linearConstraints: [
      { x: [[1, 2]], u: [[3, 4]], upper: 1, name: 'power' },
      { x: diagonal(2, 3), upper: 1 },
    ],
  };
  const limits = limitsOf(specOf({ model: { ...model, C: [[1, 1]], names }, mpc }));
  const moment = { x: [1, 10], y: [7], u: [100, 1000], last: [30, 50] };
  expect(
    limits.map(({ field, onInput, read, signals }) => [
      field,
      onInput,
      read(moment),
      signals.map(({ name, label }) => label ?? name),
    ]),
  ).toEqual([
    ['mpc.inputConstraints[0]', true, [1000], ['q']],
    ['mpc.rateLimit', true, [70, 950], ['the change in p', 'the change in q']],
    ['mpc.stateConstraints[0]', false, [10, 1], ['b', 'a']],
    ['mpc.outputConstraints[0]', false, [7], ['s']],
    ['mpc.linearConstraints[0]', true, [4321], ['power']],
    ['mpc.linearConstraints[1]', false, [2, 30], ['the mix[0]', 'the mix[1]']],
  ]);
  expect(limits[1].spec).toMatchObject({ lower: [[-1, -2]], upper: [[1, 2]], steps: [0, 1] });
  expect(limits.filter(({ onOutputs }) => onOutputs)).toEqual([limits[3]]);
});

test("the first input is the file's, or else 0 moved into the sets of the first step, boxes last", () => {
  const first = (inputConstraints, rest) =>
    initialInput(specOf({ model, mpc: { horizon: 2, inputConstraints, ...rest } }));
  const sum = { type: 'halfSpace', normal: [-1, -1], offset: -4 };
  expect(first([box(1, 5)], { initialInput: [2, 3] })).toEqual([2, 3]);
  expect(first([box(1, 5, { indices: 1 }), box(3, 5, { steps: [1, 1] })])).toEqual([0, 1]);
  for (const sets of [
    [box(-9, [1, 9]), sum],
    [sum, box(-9, [1, 9])],
  ])
    expect(first(sets)).toEqual(near([1, 2]));
});

// Each set's nearest point, in closed form.
import { expect, test } from 'vitest';
import { InputSets } from '../../../shared/mpc/input-sets.js';
import { Box, Composed, Cone, Custom, HalfSpace, Parameter, Sphere } from '../../../shared/mpc/projectors.js';
import { expectNear, parameter } from './problems.js';

/** Rows for steps 2 and 3. The tests project at step 3. */
const moving = (...values) =>
  new Parameter(Float64Array.from([...values.map(() => 7), ...values]), values.length, 2);

const box = new Box(moving(-1, -2), parameter(1, 2));
const ball = new Sphere(moving(1, 2), parameter(5));
const obstacle = new Sphere(parameter(1, 2), moving(5), true);
const halfSpace = (ease) => new HalfSpace(moving(1, 2), moving(3), ease);
const upright = new Cone(parameter(1, 2, 3), parameter(0, 0, 2), parameter(0.5));
/** The quadrant to the upper right of (1, 2). */
const quadrant = new Cone(moving(1, 2), parameter(3, 3), parameter(1));

test.each([
  ['a box, from inside', box, [0.5, -2]],
  ['a box, from beyond a corner', box, [3, -4], [1, -2]],
  ['a box, from beside it', box, [-3, 1], [-1, 1]],
  ['a ball, from inside', ball, [4, 5.9]],
  ['a ball, from outside', ball, [7, 10], [4, 6]],
  ['a ball of negative radius', new Sphere(parameter(1, 2), parameter(-1)), [1.5, 2], [1, 2]],
  ['the outside of a ball, from there', obstacle, [4, 6.1]],
  ['the outside of a ball, from inside', obstacle, [1.3, 1.6], [4, -2]],
  ['the outside of a ball, from its centre', obstacle, [1, 2], [6, 2]],
  ['a half-space, from inside', halfSpace([1, 1]), [1, 0.9]],
  ['a half-space, from outside', halfSpace([1, 1]), [2, 3], [1, 1]],
  ['a half-space, where one component moves more easily', halfSpace([4, 1]), [5, 3], [1, 1]],
  ['a half-space with no normal', new HalfSpace(parameter(0, 0), parameter(-1), [1, 1]), [2, 3]],
  ['a cone, from inside', upright, [1.9, 2, 5]],
  ['a cone, from beside it', upright, [4, 6, 3], [1.6, 2.8, 5]],
  ['a cone, from behind its vertex', upright, [1.5, 2, 0], [1, 2, 3]],
  ['a cone, from its axis behind the vertex', upright, [1, 2, 0], [1, 2, 3]],
  ['a leaning cone, from inside', quadrant, [1.1, 9]],
  ['a leaning cone, from beside it', quadrant, [-2, 6], [1, 6]],
  ['a cone of negative width', new Cone(parameter(0, 0), parameter(0, 1), parameter(-1)), [1, 2], [0, 2]],
  ['a cone with no axis', new Cone(parameter(0, 0), parameter(0, 0), parameter(1)), [1, 2]],
  ['sets in turn, from inside', new Composed([ball, box]), [0, 0]],
  ['sets in turn, from outside', new Composed([ball, box]), [-5, -6], [-1, -2]],
])('%s', (_, projector, point, nearest) => {
  const w = Float64Array.from(point);
  expect(projector.project(w, 3)).toBe(nearest !== undefined);
  expectNear(w, nearest ?? point, 1e-12);
});

test("a user's set gets the parameters of its step, and is seen to have moved a point or not", () => {
  const floor = new Custom((w, k, [level]) => void (w[1] = Math.max(w[1], level + k)), moving(1), 2);
  const w = Float64Array.of(5, 0);
  expect([floor.project(w, 3), floor.project(w, 3), ...w]).toEqual([true, false, 5, 4]);
  expect([floor.project(w, 2), ...w]).toEqual([true, 5, 9]);
});

test.each([
  ['goes through each set in turn', false, [3, 9, 1]],
  ['that is exact goes only through the boxes', true, [6, 9, 1]],
])('the applied input %s', (_, onlyBoxes, admitted) => {
  const sets = new InputSets([
    { indices: [2, 0], projector: new Sphere(parameter(0, 0), parameter(5)) },
    { indices: [2], projector: new Box(parameter(-1), parameter(1)) },
  ]);
  const u = Float64Array.of(6, 9, 8);
  sets.admit(u, onlyBoxes);
  expectNear(u, admitted, 1e-12);
});

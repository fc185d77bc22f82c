import { expect, test } from 'vitest';
import { createProjector } from '../../host/library/mpc.js';
import { dot } from '../../host/lti/numeric/matrix.js';
import { onBoard, onEs5 } from '../support/compiled.js';
import { random } from '../support/environment.js';

const minus = (a, b) => Array.from(a, (value, i) => value - b[i]);
const length = (v) => Math.hypot(...v);
const [center, axis] = [
  [0.3, -0.2, 0.1],
  [1, 2, -2],
];
const along = (w, direction) => dot(minus(w, center), direction) / length(direction);
const inCone = (direction) => (w) =>
  Math.sqrt(Math.max(0, length(minus(w, center)) ** 2 - along(w, direction) ** 2)) -
  0.5 * along(w, direction);

/** Each set, and by how much a point is outside it. */
const SETS = {
  box: [
    { type: 'box', lower: [-1, null, 0], upper: [0.5, 1, null] },
    ([x, y, z]) => Math.max(-1 - x, x - 0.5, y - 1, -z),
  ],
  sphere: [{ type: 'sphere', center, radius: 1.5 }, (w) => length(minus(w, center)) - 1.5],
  antiSphere: [{ type: 'antiSphere', center, radius: 1.5 }, (w) => 1.5 - length(minus(w, center))],
  halfSpace: [{ type: 'halfSpace', normal: axis, offset: 0.4 }, (w) => dot(w, axis) - 0.4],
  cone: [{ type: 'cone', vertex: center, axis, mu: 0.5 }, inCone(axis)],
  uprightCone: [{ type: 'cone', vertex: center, axis: [0, -3, 0], mu: 0.5 }, inCone([0, -3, 0])],
};

const projected = (projector, point) => {
  const w = Float64Array.from(point);
  return { moved: projector.project(w, 1), w };
};

test.each(Object.entries(SETS))('%s gives the nearest point of its set', (_, [set, outside]) => {
  const rng = random(2);
  const projector = createProjector(set, 3);
  const points = [center, ...Array.from({ length: 300 }, () => center.map(() => rng.between(-3, 3)))];
  const members = points.map((point) => projected(projector, point).w);
  points.forEach((point) => {
    const { moved, w } = projected(projector, point);
    expect(moved).toBe(outside(point) > 0);
    expect(outside(w)).toBeLessThan(1e-7);
    expect(Math.min(...members.map((member) => length(minus(member, point))))).toBeGreaterThan(
      length(minus(w, point)) - 1e-12,
    );
  });
});

test('the cone projection is Euclidean', () => {
  const { w } = projected(createProjector({ type: 'cone', axis: [0, 0, 1], mu: 0.5 }, 3), [1, 0, 0]);
  [0.2, 0, 0.4].forEach((value, i) => expect(w[i]).toBeCloseTo(value, 12));
});

test('composed sets are taken in turn', () => {
  const sets = [
    { type: 'sphere', radius: 5 },
    { type: 'box', upper: [1, null] },
  ];
  expect([...projected(createProjector({ type: 'compose', sets }, 2), [6, 8]).w]).toEqual([1, 4]);
});

test.each(Object.entries(SETS))('%s gives the same point when compiled', (_, [set]) => {
  const rng = random(5);
  const [projector, w] = [createProjector(set, 3), new Float64Array(3)];
  for (const target of [onBoard, onEs5].map((on) => on({ run: () => projector.project(w, 1) }, { w }))) {
    for (let trial = 0; trial < 40; trial++) {
      w.set(trial === 0 ? center : center.map(() => rng.between(-3, 3)));
      const expected = projected(projector, w);
      expect(target.call('run')).toBe(Number(expected.moved));
      w.forEach((value, i) => expect(value).toBeCloseTo(expected.w[i], 6));
    }
  }
});

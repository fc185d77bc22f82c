// The Riccati iterations that an adaptive controller runs on the board, for its law and for its filter.
import { inverse, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { FilterDesign } from '../../shared/control/filter-design.js';
import { Regulator } from '../../shared/control/regulator.js';
import { randomMatrix } from '../linalg/helpers.js';
import { list, near } from '../support/arrays.js';
import { random } from '../support/environment.js';
import { flat, modelOf, riccatiStep, sensorsOf } from './stubs.js';

const scalar = (a, b, weights = [1, 0, 0, 1]) =>
  new Regulator(modelOf({ A: [[a]], B: [[b]] }), flat(weights), flat([3]));

test('for x+ = 2 x + u with unit weights, the gain tends to the golden ratio', () => {
  const regulator = scalar(2, 1);
  for (let k = 0; k < 30; k++) expect(regulator.iterate()).toBe(true);
  expect([...regulator.riccati.P, ...regulator.riccati.K]).toEqual(
    near([2 + Math.sqrt(5), (1 + Math.sqrt(5)) / 2]),
  );
});

test('a cost that diverges, or has no minimum, is refused and starts again from the nominal one', () => {
  const uncontrollable = scalar(1e4, 0);
  expect([uncontrollable.iterate(), uncontrollable.iterate()]).toEqual([true, false]);
  expect([...uncontrollable.riccati.P]).toEqual([3]);
  expect(scalar(1, 1, [1, 0, 0, -4]).iterate()).toBe(false);
});

test('each squaring takes A - B K to its fourth power', () => {
  const rng = random(3);
  const plant = {
    A: randomMatrix(rng, 3, 3),
    B: randomMatrix(rng, 3, 2),
    Q: Matrix.eye(3),
    R: Matrix.eye(2),
  };
  const regulator = new Regulator(modelOf(plant), flat(Matrix.eye(5)), flat(Matrix.eye(3)));
  regulator.iterate();
  regulator.closeLoop();
  const loop = Matrix.sub(plant.A, new Matrix(plant.B).mmul(riccatiStep(plant, Matrix.eye(3)).K));
  for (const power of [4, 16]) expect(regulator.square() / loop.mpow(power).abs().max()).toBeCloseTo(1, 9);
});

/** Two states and a load, seen by two sensors. The filter was designed for A = I, and the model has moved on. */
function filterFor(RN) {
  const rng = random(4);
  const [A, C] = [randomMatrix(rng, 2, 2), new Matrix(randomMatrix(rng, 2, 3))];
  const joined = (plant) =>
    Matrix.eye(3)
      .setSubMatrix(plant, 0, 0)
      .setSubMatrix([[0.5], [-1]], 0, 2);
  const QN = Matrix.diag([0.1, 0.2, 0.3]);
  const model = modelOf({ A, B: [[1], [1]], filter: list(6, () => 0) });
  const design = new FilterDesign(
    {
      dual: { states: 3, inputs: 2, A: flat(joined(Matrix.eye(2)).transpose()), B: flat(C.transpose()) },
      noise: flat(Matrix.zeros(5, 5).setSubMatrix(QN, 0, 0).setSubMatrix(RN, 3, 3)),
      covariance: flat(Matrix.eye(3)),
    },
    model,
    sensorsOf({ C: A }),
  );
  return { design, model, A: joined(A), C, QN };
}

test("the filter's gain is Kalman's for the model as it now is", () => {
  const RN = [
    [0.5, 0.1],
    [0.1, 0.7],
  ];
  const { design, model, A, C, QN } = filterFor(RN);
  const gainOf = (P) => P.mmul(C.transpose()).mmul(inverse(C.mmul(P).mmul(C.transpose()).add(RN)));
  let P = Matrix.eye(3);
  for (let k = 0; k < 5; k++) {
    const corrected = Matrix.sub(P, gainOf(P).mmul(C).mmul(P));
    P = A.mmul(corrected).mmul(A.transpose()).add(QN);
    expect([design.iterate(), design.writeGain()]).toEqual([true, true]);
    expect([...model.filter]).toEqual(near(flat(gainOf(P))));
  }
});

test('no gain is written if the innovation has no covariance', () => {
  const { design, model } = filterFor(Matrix.eye(2).mul(-100));
  expect(design.writeGain()).toBe(false);
  expect([...model.filter]).toEqual(list(6, () => 0));
});

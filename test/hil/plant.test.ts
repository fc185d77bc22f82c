import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { Plant } from '../../host/simulation/plant.js';

/** The measurements under a constant input of 1. */
function respond(model, scenario, steps) {
  const spec = parseController({ sampleTime: 0.5, model, scenario });
  const plant = new Plant(spec);
  return Array.from({ length: steps }, () => {
    const y = new Float64Array(1);
    plant.measure(y);
    plant.advance([1]);
    return y[0];
  });
}

test('a continuous plant follows its exact solution, with matrices of its own', () => {
  const y = respond({ continuous: true, A: -1, B: 1 }, { plant: { A: -2, f: 3 } }, 5);
  y.forEach((value, k) => expect(value).toBeCloseTo(2 * (1 - Math.exp(-k)), 12));
});

test('changes add up from their samples on', () => {
  const changes = [
    { at: 4, load: 1 },
    { at: 2, B: 10 },
    { at: 5, C: 2 },
  ];
  expect(respond({ A: 1, B: 1, C: 1 }, { x0: 5, plant: { changes } }, 7)).toEqual([5, 6, 7, 17, 27, 94, 134]);
});

test('feedthrough acts on the input that is being held', () => {
  expect(respond({ A: 1, B: 1, C: 1, D: 10 }, {}, 3)).toEqual([0, 11, 12]);
});

test('a nonlinear plant sees the load and the sample', () => {
  const plant = { load: 1, next: ([x], [u], t) => [x * x + u + t] };
  expect(respond({ A: 1, B: 1 }, { plant }, 4)).toEqual([0, 2, 7, 53]);
  expect(() => respond({ A: 1, B: 1 }, { plant: { next: () => 1 } }, 2)).toThrow(
    'scenario.plant.next: must return a list of 1',
  );
});

test('noise is white and normal, repeats with its seed, and stays out of the state', () => {
  const noisy = (seed) => respond({ A: 1, B: 0 }, { plant: { noise: 2, seed } }, 20_000);
  const y = noisy(7);
  const mean = (of) => y.reduce((sum, value, k) => sum + of(value / 2, (y[k + 1] ?? 0) / 2), 0) / y.length;
  expect(Math.abs(mean((z) => z))).toBeLessThan(0.03);
  expect(Math.abs(mean((z, next) => z * next))).toBeLessThan(0.03);
  expect(mean((z) => z ** 2)).toBeCloseTo(1, 1);
  expect(mean((z) => z ** 4)).toBeCloseTo(3, 0);
  expect(noisy(7)).toEqual(y);
  expect(noisy(8)).not.toEqual(y);
});

import { expect, test } from 'vitest';
import { LinearSimulation } from '../../host/simulation/linear.js';

test('each input arrives after its own delay, and a load at once', () => {
  const simulation = new LinearSimulation({ A: [[0]], B: [[1, 100]], C: [[1]], delays: [0, 2] });
  const outputs = [1, 2, 3, 4, 5, 6, 7].map((u) => {
    simulation.advance([u, u], [0, 10]);
    return simulation.output()[0];
  });
  expect(outputs).toEqual([1001, 1002, 1103, 1204, 1305, 1406, 1507]);
});

test('past inputs are weighed newest first, wherever the history wraps', () => {
  const simulation = new LinearSimulation({ A: [[0]], B: [[1]], C: [[1]], delays: [3] });
  const sums = [1, 2, 3, 4, 5, 6].map((u) => {
    simulation.advance([u]);
    return simulation.weighPast(0, Float64Array.of(100, 10, 1));
  });
  expect(sums).toEqual([100, 210, 321, 432, 543, 654]);
});

test('a closed loop moves from its start, with the states left out at 0', () => {
  const swap = [
    [0, 1],
    [0.5, 0],
  ];
  const simulation = new LinearSimulation({ A: swap, C: [[2]] }, [4]);
  const outputs = [0, 1, 2, 3].map(() => {
    const [y] = simulation.output();
    simulation.advance();
    return y;
  });
  expect(outputs).toEqual([8, 0, 4, 0]);
});

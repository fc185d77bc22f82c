import { expect, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { analyzeController } from '../../host/mpc/analysis/analysis.js';
import { describeDesign } from '../../host/report/analysis-facts.js';

test('for a stabilised plant, each word on stability says whether it is of the plant or of the loop', () => {
  const spec = parseController({ sampleTime: 1, model: { A: 2, B: 1 }, mpc: { horizon: 2, Q: 1, R: 1 } });
  const facts = describeDesign(spec.model, analyzeController(spec), 1).map((fact) => fact.join(': '));
  // The Riccati solution is 2 + sqrt(5), which leaves a pole at 2 / (3 + sqrt(5)).
  expect(facts.filter((fact) => /stable|poles/i.test(fact))).toEqual([
    'Plant poles: 2',
    'Plant alone: not stable with no controller: spectral radius 2',
    'Closed loop: stable under the controller, while no limit is active: spectral radius 0.381966',
    'Loop poles: 0.381966',
  ]);
});

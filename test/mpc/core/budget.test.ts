// The work that the solver takes from its budget, against the cycles of its compiled code.
import { expect, test } from 'vitest';
import { Budget } from '../../../shared/kernels/budget.js';
import { onBoard } from '../../support/compiled.js';
import { cart, solve } from './problems.js';
import { activeSetSolvers, FORMS } from './solvers.js';

/** So large that the rest of the bound is nothing beside it. */
const BUDGET = 2 ** 29;

// Long horizons, so that a loop which does not pay its way stands out.
test.each([
  ['condensed in fixed point', 1.2, 40, {}],
  // Of its 400 rows, about 300 are outside the pool.
  ['swept in fixed point', 1.3, 200, { outside: 300 }],
  ['condensed in floats', 1.3, 40, {}],
])('%s, no path takes more than %f cycles for a unit of work', (name, rate, horizon, pool) => {
  const make = activeSetSolvers(cart({ horizon }), { ...FORMS[name], ...pool });
  const [solver, plain] = [0, 1].map(() => make({ budget: new Budget(BUDGET), partialPricing: true }));
  const [x, result] = [new Float32Array(2), new Int32Array(2)];
  const step = () => {
    for (let i = 0; i < x.length; i++) solver.setState(i, x[i]);
    result[0] = solver.solve();
    result[1] = solver.budget.spare;
  };
  const board = onBoard({ step }, { x, result });
  expect(board.code.bound('step') / BUDGET).toBeLessThan(rate);

  x.set([-1, 0]);
  board.call('step');
  expect(result[0]).toBe(solve(plain, { x }));
  // Nor is the work overstated, which would waste the sample period.
  const realRate = board.cycles / (BUDGET - result[1]);
  expect(realRate).toBeGreaterThan(0.8);
  expect(realRate).toBeLessThan(rate);
});

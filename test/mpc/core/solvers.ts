// Solvers made straight from a problem, with no design to choose them. Only this file imports from host/mpc.
import { parseController } from '../../../host/controller/index.js';
import { Layout } from '../../../host/mpc/active-set/form.js';
import { FIXED_POINT, FLOAT64 } from '../../../host/mpc/active-set/precision.js';
import { problemOf } from '../../../host/mpc/problem/problem.js';
import { Sets } from '../../../host/mpc/problem/sets.js';
import { Budget } from '../../../shared/kernels/budget.js';
import { Side } from '../../../shared/mpc/active-set/plan.js';
import { ActiveSetSolver } from '../../../shared/mpc/active-set/solver.js';

const AMPLE_BYTES = 4e6;
const AMPLE_WORK = 1e8;

export const FORMS = {
  'condensed in floats': { swept: false, fixedPoint: false },
  'condensed in floats, with M for G and an anchor': {
    swept: false,
    fixedPoint: false,
    storesRows: true,
    anchored: true,
  },
  'condensed in fixed point': { swept: false, fixedPoint: true },
  'swept in floats': { swept: true, fixedPoint: false },
  'swept in fixed point': { swept: true, fixedPoint: true },
};

/** The least memory that gives a pool of all rows but about `outside`. */
function sweptForm(layout, outside, predictions) {
  for (let bytes = 1000; ; bytes *= 1.01) {
    const form = layout.sweptForm(bytes, 8, { compact: false, predictions });
    if (form?.stored >= layout.rows.length - outside) return form;
  }
}

/**
 * Returns a function that makes active-set solvers, given a `budget` and any fields of the plan.
 * Each has `live`, the arrays of its live limits.
 */
export function activeSetSolvers(
  file,
  { swept, fixedPoint, storesRows, anchored, outside = 0, predictions },
) {
  const problem = problemOf(parseController(file));
  const layout = new Layout(problem);
  const { states, inputs } = problem.dynamics;
  const { arithmetic, rounding, costs } = fixedPoint ? FIXED_POINT : FLOAT64;
  const condensed = layout.condensedForm(AMPLE_BYTES, 8, { storesRows, anchored });
  const form = swept ? sweptForm(layout, outside, predictions) : condensed;
  const ones = (length) => new Array(length).fill(1);
  const rowsFor = form.rows(arithmetic, {
    states: ones(states),
    references: ones(problem.objective.width),
    inputs: ones(inputs),
  });
  const stops = layout.rows
    .slice(0, inputs)
    .flatMap(({ stops: [lower, upper] }) => [upper && Side.upper, Side.none, lower && Side.lower]);

  return ({ budget = new Budget(AMPLE_WORK), weights = ones(layout.rows.length), ...given } = {}) => {
    const sets = new Sets(problem);
    const plan = {
      arithmetic,
      precision: rounding,
      precise: false,
      costs,
      inputs,
      capacity: Math.min(form.stored, condensed.capacity),
      mayOverflow: false,
      maxIterations: 1000,
      partialPricing: false,
      reachBits: 100,
      stops: Int32Array.from(stops),
      inputSets: sets.inputSets(),
      ...given,
    };
    const solver = new ActiveSetSolver(plan, rowsFor(plan, budget, sets, Int32Array.from(weights)), budget);
    return Object.assign(solver, { live: sets.live.map(({ parameter }) => parameter.values) });
  };
}

export const activeSetSolver = (file, form, options) => activeSetSolvers(file, form)(options);

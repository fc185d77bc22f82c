// Seeded controllers of the kinds that solvers get wrong, with no solver settings and no scenario.
import { initialInput } from '../../host/check/limits.js';
import { Optimum } from '../../host/check/optimum/optimum.js';
import { parseController } from '../../host/controller/index.js';
import { apply, dot } from '../../host/lti/numeric/matrix.js';
import { random } from '../support/environment.js';

const list = (length, at) => Array.from({ length }, (_, i) => at(i));
const box = (indices, lower, upper, more) => ({ type: 'box', indices, lower, upper, ...more });

/** Each changes a plain problem, whose states and inputs are of size 1. */
export const AWKWARDNESS = {
  unstable: (p, rng) => p.A.forEach((row, i) => (row[i] = i === 0 ? rng.between(1.02, 1.15) : row[i])),
  integrating: (p) =>
    p.A.forEach((row, i) => row.forEach((_, j) => (row[j] = j === i ? 1 : j === i + 1 ? 0.1 : 0))),
  'badly scaled': (p, rng) =>
    ([p.x, p.u] = [p.x, p.u].map((units) => units.map(() => 10 ** rng.between(-5, 5)))),
  'with weights of zero': (p) => (p.Q = p.Q.map((weight, i) => (i === 0 ? weight : 0))),
  'with weights over 15 decades': (p, rng) => {
    p.Q = p.Q.map((_, i) => (i === 0 ? 1e6 : 10 ** rng.between(-9, 4)));
    p.Q[p.Q.length - 1] = 1e-9;
    p.R = p.R.map(() => 10 ** rng.between(-3, 3));
  },
  'with held inputs': (p, rng) => (p.controlHorizon = rng.integer(1, 3)),
  'with redundant limits': (p) => (p.redundant = true),
  'with rate and soft limits': (p) => (p.gentle = true),
};

/** `kinds` are keys of `AWKWARDNESS`. The starts lie inside, on and past a limit on the last state. */
export function awkwardProblem(seed, kinds) {
  const rng = random(seed);
  const [n, m] = [rng.integer(2, 5), rng.integer(1, 2)];
  const p = {
    A: list(n, (i) => list(n, (j) => (i === j ? rng.between(0.8, 1) : j > i ? rng.between(-0.2, 0.2) : 0))),
    B: list(n, (i) =>
      list(m, () => rng.pick([-1, 1]) * rng.between(0.05, 0.3) * (i === n - 1 || rng() < 0.6)),
    ),
    Q: list(n, () => 10 ** rng.between(-1, 2)),
    R: list(m, () => 10 ** rng.between(-2, 0)),
    x: list(n, () => 1),
    u: list(m, () => 1),
  };
  const horizon = rng.integer(4, 16);
  for (const kind of kinds) AWKWARDNESS[kind](p, rng);
  const { x, u } = p;
  const [last, inputs] = [n - 1, list(m, (j) => j)];
  const limit = 0.5 * x[last];
  const inputConstraints = [
    box(
      inputs,
      u.map((unit) => -unit),
      u.map((unit) => 0.8 * unit),
    ),
  ];
  const stateConstraints = [box([last], -limit, limit)];
  if (p.redundant) {
    // The corner of the box, the box again, and the state's limit in other words.
    inputConstraints.push(
      { type: 'halfSpace', normal: u.map((unit) => 1 / unit), offset: 0.8 * m },
      inputConstraints[0],
    );
    stateConstraints.push({ type: 'halfSpace', indices: [last], normal: [-3], offset: 3 * limit });
  }
  if (p.gentle) stateConstraints.push(box([0], -0.3 * x[0], 0.3 * x[0], { soft: 1000 / x[0] ** 2 }));
  const file = {
    sampleTime: 0.1,
    model: {
      A: p.A.map((row, i) => row.map((value, j) => (value * x[i]) / x[j])),
      B: p.B.map((row, i) => row.map((value, j) => (value * x[i]) / u[j])),
    },
    mpc: {
      horizon,
      controlHorizon: p.controlHorizon ?? horizon,
      Q: p.Q.map((weight, i) => weight / x[i] ** 2),
      R: p.R.map((weight, j) => weight / u[j] ** 2),
      inputConstraints,
      stateConstraints,
      ...(p.gentle && { rateLimit: u.map((unit) => 0.4 * unit) }),
    },
  };
  const starts = [0.3, 1, -1, 1.05, -3].map((share) =>
    x.map((unit, i) => (i === last ? share * limit : unit * rng.between(-1, 1))),
  );
  return { file, starts, inputUnits: u };
}

/**
 * Closes the loop from each start through `controller`, whose `step(x)` gives `u` and `status`, and compares each input
 * with quadprog's. An error is a share of the input's unit; `infeasible` samples have none.
 */
export async function againstOptimum({ file, starts, inputUnits }, controller, steps) {
  const spec = parseController(file);
  const optimum = new Optimum(spec);
  const samples = [];
  for (const start of starts) {
    await controller.reset();
    let [state, past] = [start.map(Math.fround), [initialInput(spec)]];
    for (let t = 0; t < steps; t++) {
      const answer = await controller.step(state);
      const sampleState = { t, state, loads: [], past, disturbances: () => [] };
      const best = optimum.solve(sampleState);
      // A sample that only rounding makes infeasible may be called either.
      const infeasible = best === 'infeasible' && optimum.solve(sampleState, 1e-4) === 'infeasible';
      const error =
        best.u && Math.max(...inputUnits.map((unit, j) => Math.abs(answer.u[j] - best.u[j]) / unit));
      samples.push({ ...answer, state, infeasible, error });
      past = [answer.u];
      state = apply(file.model.A, state).map((value, i) =>
        Math.fround(value + dot(file.model.B[i], answer.u)),
      );
    }
  }
  return samples;
}

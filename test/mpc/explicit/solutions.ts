// Small seeded problems, their explicit solutions over a given range, and quadprog's answers to them.
import { parseController } from '../../../host/controller/index.js';
import { placesOf } from '../../../host/mpc/active-set/explicit/range.js';
import { solutionOf } from '../../../host/mpc/active-set/explicit/solution.js';
import { tablesOf } from '../../../host/mpc/active-set/explicit/tables.js';
import { Layout } from '../../../host/mpc/active-set/form.js';
import { FLOAT64 } from '../../../host/mpc/active-set/precision.js';
import { elasticitiesOf } from '../../../host/mpc/active-set/rows.js';
import { problemOf } from '../../../host/mpc/problem/problem.js';
import { Sets } from '../../../host/mpc/problem/sets.js';
import { ExplicitSolver } from '../../../shared/mpc/active-set/explicit.js';
import { box, diagonal, list } from '../../support/arrays.js';
import { random } from '../../support/environment.js';
import { DenseProblem } from '../core/dense.js';

const twoInputs = ({ model, mpc }, rng) => {
  model.B = model.B.map(([gain]) => [gain, rng.between(-0.5, 0.5)]);
  Object.assign(mpc, { horizon: 2, R: diagonal(0.3, 0.1), stateConstraints: [] });
  mpc.inputConstraints = [box([-1, -0.5], [0.75, 1], { indices: [0, 1] })];
};

/** Each changes a plain problem of two states and one input, all of size 1, with a limit on the second state. */
export const KINDS = {
  'a limit on a state': () => undefined,
  'a drift and a load': ({ model, mpc }, rng) => {
    mpc.horizon = 2;
    model.f = list(2, () => rng.between(-0.1, 0.1));
    model.E = list(2, () => [rng.between(-0.1, 0.1)]);
  },
  'a held input': ({ mpc }) => Object.assign(mpc, { horizon: 4, controlHorizon: 1 }),
  'a soft limit': ({ mpc }) => (mpc.stateConstraints[0].soft = 40),
  'a one-sided limit': ({ mpc }) => delete mpc.stateConstraints[0].lower,
  'an integrator': ({ model }) => model.A.forEach((row, i) => (row[0] = Number(i === 0))),
  'a preview': ({ mpc }) => Object.assign(mpc, { horizon: 2, preview: true }),
  'two inputs': twoInputs,
  'three limits that meet in a corner': (file, rng) => {
    twoInputs(file, rng);
    file.mpc.inputConstraints.push({ type: 'halfSpace', indices: [0, 1], normal: [1, 1], offset: 1.75 });
  },
  'a triangle of inputs': (file, rng) => {
    twoInputs(file, rng);
    file.mpc.inputConstraints = list(3, (k) => ({
      type: 'halfSpace',
      indices: [0, 1],
      normal: [Math.cos((2 * Math.PI * k) / 3), Math.sin((2 * Math.PI * k) / 3)],
      offset: 0.6,
    }));
  },
};

export function smallProblem(seed, kind) {
  const rng = random(seed);
  const weights = () => diagonal(...list(2, () => 10 ** rng.between(0, 1)));
  const file = {
    sampleTime: 1,
    model: {
      A: list(2, (i) => list(2, (j) => (i === j ? rng.between(0.8, 1.05) : rng.between(-0.3, 0.3)))),
      B: list(2, () => [rng.pick([-1, 1]) * rng.between(0.15, 0.5)]),
    },
    mpc: {
      horizon: 3,
      Q: weights(),
      Qf: weights(),
      R: [[0.2]],
      preview: false,
      inputConstraints: [box([-1], [0.75], { indices: [0] })],
      stateConstraints: [box([-0.5], [0.5], { indices: [1] })],
    },
  };
  KINDS[kind](file, rng);
  return file;
}

/** Every parameter's. */
export const RANGE = { lower: -1.25, upper: 1.5 };

export class Solved {
  constructor(file, nodes = Infinity) {
    this.problem = problemOf(parseController(file));
    const layout = new Layout(this.problem);
    const spans = placesOf(layout).map((place) => ({ ...place, ...RANGE }));
    this.solution = solutionOf(
      layout,
      spans,
      list(file.mpc.R.length, () => 1),
      nodes,
    );
    this.hard = new DenseProblem(file);
    // Where no input keeps them, each of the state's limits has a price.
    const elasticities = elasticitiesOf(layout.rows);
    const stateConstraints = layout.rows.flatMap(({ step, scale, actuator }, i) =>
      actuator
        ? []
        : [{ ...file.mpc.stateConstraints[0], steps: [step, step], soft: scale ** 2 / elasticities[i] }],
    );
    this.elastic = new DenseProblem({ ...file, mpc: { ...file.mpc, stateConstraints } });
  }

  /** The same with room for only half of its tree. */
  walked() {
    return new Solved(this.hard.file, this.tables(FLOAT64).levels.length / 2);
  }

  tables({ arithmetic, rounding }) {
    return tablesOf(this.problem, this.solution, arithmetic, rounding);
  }

  solver(precision, changes = this.solution.walks ? { mostTests: 200 } : {}) {
    return new ExplicitSolver({ ...this.tables(precision), ...changes }, new Sets(this.problem).inputSets());
  }

  /** `valueOf` gives each parameter in turn. */
  sample(valueOf) {
    const { dynamics, objective, referenceRows } = this.problem;
    const given = list(dynamics.states + referenceRows * objective.width, () => 0.25);
    for (const { at, origin } of this.solution.spans) given[at] = valueOf(at) + (given[origin] ?? 0);
    const x = given.splice(0, dynamics.states);
    return { x, references: list(referenceRows, () => given.splice(0, objective.width)) };
  }

  /** `feasible` is undefined where rounding may decide it. */
  optimum(sample) {
    const [loose, tight] = [1e-5, -1e-5].map((loosening) => this.hard.solve(sample, loosening));
    const { u } = this.hard.solve(sample, 1e-12) ?? this.elastic.solve(sample, 1e-12);
    return { u, feasible: !loose === !tight ? Boolean(tight) : undefined };
  }
}

// Gives each fixed half-space on the states a state of its own, its signed distance, and a box on that.
// A penalty on the components themselves would also resist moves along the boundary, and so could not be stiff.
import {
  blocks,
  flatten,
  multiply,
  tabulate,
  unflatten,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { padded, stageSize, type Problem, type StageConstraint } from '../problem/problem.js';
import { isUniform } from './trim.js';

/** The new states follow all others, and are never set: they have no effect on what follows. */
export function lifted(problem: Problem): Problem {
  const { dynamics, objective, constraints, file } = problem;
  const { states } = dynamics;
  // The new rows of the model would not follow its estimate.
  if (file.adapt) return problem;
  const normals: Matrix = [];
  const boxes = constraints.map((constraint): StageConstraint | undefined => {
    const { spec, cells, onInputs } = constraint;
    if (onInputs || spec.type !== 'halfSpace' || !isUniform(spec)) return undefined;
    const {
      normal: [normal],
      offset: [[offset]],
      ...rest
    } = spec;
    const length = Math.hypot(...normal);
    const cell = states + normals.length;
    normals.push(tabulate(1, states, (_, i) => (normal[cells.indexOf(i)] ?? 0) / length)[0]);
    return {
      ...constraint,
      spec: {
        ...rest,
        name: spec.name ?? 'the state halfSpace',
        type: 'box',
        indices: [cell],
        lower: [[-Infinity]],
        upper: [[offset / length]],
      },
      cells: [cell],
    };
  });
  const added = normals.length;
  if (added === 0) return problem;

  const withDistances = (values: Float64Array): Matrix => {
    const rows = unflatten(values, states, values.length / states);
    return [...rows, ...multiply(normals, rows)];
  };
  const size = stageSize(problem);
  const moved = (cell: number): number => (cell < states ? cell : cell + added);
  const spread = tabulate(size + added, size, (i, j) => Number(i === moved(j)));
  const spreadRows = (values: Float64Array, columns: number): Matrix =>
    multiply(spread, unflatten(values, size, columns));
  const weights = spreadRows(objective.weights, size).map((row) =>
    row.toSpliced(states, 0, ...zeros(1, added)[0]),
  );
  return {
    ...problem,
    dynamics: {
      ...dynamics,
      states: states + added,
      A: flatten(blocks([[withDistances(dynamics.A), zeros(states + added, added)]])),
      B: flatten(withDistances(dynamics.B)),
      affine: flatten(withDistances(dynamics.affine)),
    },
    objective: {
      ...objective,
      weights: flatten(weights),
      selection: flatten(spreadRows(objective.selection, objective.width)),
    },
    costToGo: padded(problem.costToGo, states + added),
    terminalCost: padded(problem.terminalCost, states + added),
    constraints: constraints.map(
      (constraint, c) => boxes[c] ?? { ...constraint, cells: constraint.cells.map(moved) },
    ),
  };
}

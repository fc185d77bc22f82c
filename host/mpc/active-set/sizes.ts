// How large the signals are in the tuning samples. That shares out fixed point's digits, and scales the check.
import type { Problem } from '../problem/problem.js';
import { peaksOf, scenarioMeetsLimit, scenarioPeaksOf, type SolvedSample } from '../samples/sample.js';
import type { SolverDesign } from '../solver.js';
import type { Usual } from './condensed.js';

function sizesBy(peaks: typeof peaksOf, problem: Problem, samples: readonly SolvedSample[]): Usual {
  const [states, references, inputs] = [
    peaks(samples, ({ x }) => [x]),
    peaks(samples, (sample) => sample.references),
    peaks(samples, ({ u }) => [u]),
  ];
  // A signal and its reference are of one size.
  const { selection, width } = problem.objective;
  const cells = [...states, ...inputs];
  const sharing = references.map((size, column) =>
    Math.max(size, ...cells.filter((_, cell) => selection[cell * width + column] === 1)),
  );
  return {
    states: states.map((size, cell) =>
      Math.max(size, ...sharing.filter((_, column) => selection[cell * width + column] === 1)),
    ),
    references: sharing,
    inputs,
  };
}

/** Any state can be solved for, but those in these proportions skip the most scans. */
export const usualOf = (problem: Problem, samples: readonly SolvedSample[]): Usual => ({
  ...sizesBy(scenarioMeetsLimit(samples) ? scenarioPeaksOf : peaksOf, problem, samples),
  inputs: peaksOf(samples, ({ u }) => [u]),
});

/** A run is checked against its scenario's own sizes, which is the stricter. */
export function checkedSizesOf(problem: Problem, samples: readonly SolvedSample[]): SolverDesign['sizes'] {
  const usual = sizesBy(scenarioPeaksOf, problem, samples);
  const inputs = usual.inputs.map((size) => size || 1);
  return {
    inputs,
    states: usual.states.slice(0, problem.plant.A.length).map((size) => size || 1),
    loads: usual.references
      .slice(problem.objective.width - problem.dynamics.loads)
      .map((size) => size || Math.max(...inputs)),
  };
}

// How large each signal is, in its own unit. Everything that must not depend on the units is built on this.
import { dot, width } from '../../lti/numeric/matrix.js';
import { quadratic, stageSize, type Problem } from './problem.js';
import type { Scenario } from './scenario.js';
import { extentOf } from './sets.js';

export const powerOfTwoAbove = (value: number): number => 2 ** Math.ceil(Math.log2(value));

/** For each cell of a stage: the smallest extent of any set on it. */
export function extentsOf(problem: Problem): number[] {
  const extents = new Array<number>(stageSize(problem)).fill(Infinity);
  for (const { spec, cells } of problem.constraints)
    extentOf(spec, cells.length).forEach(
      (extent, j) => (extents[cells[j]] = Math.min(extents[cells[j]], extent)),
    );
  return extents;
}

/** What a unit of each cell of a stage costs by itself. */
const cellCosts = ({ costToGo, curvature }: Problem): number[] =>
  [costToGo, curvature].flatMap((matrix) => matrix.map((row, i) => row[i]));

/** The cost of a typical excursion: the scenario's largest, or else one that reaches a limit. */
export function costLevel(problem: Problem, excursions: number[][]): number {
  const { costToGo } = problem;
  const stiffness = cellCosts(problem);
  const limiting =
    4 * Math.min(...extentsOf(problem).map((extent, cell) => stiffness[cell] * extent ** 2 || Infinity));
  const seen = excursions.reduce((most, error) => Math.max(most, quadratic(costToGo, error)), 0);
  // Limits a hundred times beyond the scenario are taken to be a formality.
  return seen > 0 && limiting > 1e4 * seen ? seen : Math.max(seen, limiting);
}

/** The size of each cell in an excursion of that cost, or 0 where the cost does not depend on it. */
export function sizesAtLevel(problem: Problem, level: number): number[] {
  return cellCosts(problem).map((value) => (value > 0 && level < Infinity ? Math.sqrt(level / value) : 0));
}

/**
 * The size of each load, given those of the inputs. An estimated one is like the input or output that it acts on. A measured one is as the
 * scenario has it, or else as large as moves some state as much as the inputs do.
 */
export function loadSizesOf(
  { plant, disturbance, dynamics, objective }: Problem,
  { peaks, loadPeaks }: Pick<Scenario, 'peaks' | 'loadPeaks'>,
  inputs: number[],
): number[] {
  const estimated = dynamics.loads - plant.E[0].length;
  const pushes = plant.B.map((row) => Math.max(...row.map((gain, j) => Math.abs(gain) * inputs[j])));
  return loadPeaks.map((peak, j) => {
    const output = disturbance.outputs[j - width(disturbance.E)];
    if (j < estimated && output !== undefined) {
      const states = pushes.map((push, i) => Math.max(peaks[i], push * objective.horizon));
      return dot(plant.C[output].map(Math.abs), states) + dot(plant.D[output].map(Math.abs), inputs) || 1;
    }
    if (j < estimated) return disturbance.inputs ? inputs[disturbance.inputs[j]] : Math.max(...inputs);
    const matching = Math.min(
      ...plant.E.map((row, i) => pushes[i] / Math.abs(row[j - estimated]) || Infinity),
    );
    return peak || (matching < Infinity ? matching : 1);
  });
}

// The explicit solution as a candidate, for a period too short to iterate in.
import { ExplicitSolver, type ExplicitPlan } from '../../../../shared/mpc/active-set/explicit.js';
import { once } from '../../../once.js';
import { count } from '../../../text/format.js';
import { Sets } from '../../problem/sets.js';
import { longestStepOf, type Candidate, type Fitted, type SolverInstance } from '../../solver.js';
import { fitToPeriod } from '../budget.js';
import { designWith, type Context } from '../context.js';
import { secondsFor } from '../effort.js';
import type { Layout } from '../form.js';
import { accuracyWithin, FLOAT64, type Precision } from '../precision.js';
import { bytesIn } from '../tables.js';
import { describeRange, placesOf, spansOf } from './range.js';
import { withinRange } from './reference.js';
import { solutionOf, type Solution } from './solution.js';
import { tablesOf } from './tables.js';

/** Beyond these, the regions are too many and each test too slow. */
const MOST = { rows: 16, parameters: 12 };
/** The memory that is allowed for a node of the tree: its own 10 bytes, and its share of the slopes and laws. */
const NODE_BYTES = 16;
/** The tests that a walk may make: enough for the tree and one small region, and for any walk that ends. */
const WALK_TESTS = { least: 24, ample: 400 };

/** Why the problem has no explicit solution, if that is plain from its size and its keys. */
function obstacleIn(layout: Layout): string | undefined {
  const { problem, rows } = layout;
  if (new Sets(problem).live.length > 0) return 'takes no live limit';
  if (rows.length > MOST.rows)
    return `takes up to ${MOST.rows} limits over the horizon, and there are ${count(rows.length)}`;
  const { length } = placesOf(layout);
  if (length <= MOST.parameters) return undefined;
  const preview = problem.referenceRows > 1 ? ' with the preview, which mpc.preview: false turns off' : '';
  return `takes up to ${MOST.parameters} states and references, and there are ${count(length)}${preview}`;
}

function fit(context: Context, solution: Solution, precision: Precision): Fitted | string {
  const { task } = context;
  const { problem, board } = task;
  const tablesIn = ({ arithmetic, rounding }: Precision): ExplicitPlan | undefined =>
    tablesOf(problem, solution, arithmetic, rounding);
  const own = task.target === board ? precision : FLOAT64;
  const imitation = tablesIn({ ...precision, arithmetic: precision.imitation });
  const [onBoard, onTarget] = [tablesIn(precision), tablesIn(own)];
  if (!imitation || !onBoard || !onTarget || bytesIn(imitation) > board.spare.tables)
    return 'is too large for the memory';
  const create = (tables: ExplicitPlan, mostTests: number): SolverInstance => {
    const sets = new Sets(problem);
    return {
      solver: new ExplicitSolver({ ...tables, mostTests }, sets.inputSets(), own.key === 'double'),
      sets,
    };
  };
  const boundWith = (tests: number): number => longestStepOf(task, create(onBoard, tests));
  const tests = solution.walks
    ? fitToPeriod(task.cycles, { ...WALK_TESTS, needed: WALK_TESTS.ample, boundWith })?.budget
    : onBoard.mostTests;
  if (tests === undefined) return 'has no time for its search';
  const search = solution.walks ? `a search of up to ${tests} tests` : `a search tree of depth ${tests}`;
  return {
    accuracy: accuracyWithin(problem.file.mpc.tolerance),
    imitate: () => ({ ...create(imitation, tests), effort: () => secondsFor(0), hasRange: true }),
    longestStep: () => boundWith(tests),
    design(rounding) {
      const design = designWith(context, precision, rounding, () => create(onTarget, tests), {
        solver: 'active set',
        form: `explicit, with ${count(solution.regions)} regions behind ${search}`,
        'range covered': describeRange(problem, solution.spans),
        arithmetic: own.label,
      });
      return {
        ...design,
        method: 'explicit',
        createReference: () => withinRange(design.createReference(), problem, solution),
      };
    },
  };
}

export function explicitCandidates(context: Context, precisions: readonly Precision[]): Candidate[] {
  const { task, exact, samples, usual } = context;
  const solution = once(
    () =>
      obstacleIn(exact.layout) ??
      solutionOf(
        exact.layout,
        spansOf(exact.layout, samples),
        usual().inputs.map((size) => size || 1),
        task.board.spare.tables / NODE_BYTES,
      ),
  );
  return precisions.map((precision) => ({
    method: 'the explicit solution',
    numbers: precision.key,
    overruns: false,
    isQuicker: true,
    fit() {
      const found = solution();
      return typeof found === 'string' ? found : fit(context, found, precision);
    },
  }));
}

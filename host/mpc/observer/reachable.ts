// `mpc.reachableTarget`: the steady state nearest to the set point, among those within the input limits.
import type { ReachPlan } from '../../../shared/control/reach.js';
import { limitedInputs, obstacleToReaching } from '../../controller/mpc/reachable.js';
import { FieldError } from '../../errors.js';
import {
  blocks,
  column,
  diag,
  flatten,
  identity,
  multiply,
  pinv,
  range,
  scale,
  tabulate,
  transpose,
  width,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { byPriority, evenly, type Wish } from '../../lti/numeric/priorities.js';
import { rootOf } from '../../lti/synthesis/finite-horizon.js';
import { padded, type Problem } from '../problem/problem.js';
import { finite, inputBox } from '../problem/sets.js';
import { steadyEquations } from './spare-inputs.js';

const FIELD = 'mpc.reachableTarget';

/** `Model.targets`, and how to limit them if any input has a limit. `sizes` are those of [x; u]. */
export function reachableTargets(
  problem: Problem,
  sizes: number[],
): { targets: Float64Array; reach?: ReachPlan } {
  const { plant, disturbance, file } = problem;
  const [n, m, p] = [plant.A.length, width(plant.B), plant.C.length];
  const obstacle = obstacleToReaching(file);
  if (obstacle) throw new FieldError(FIELD, obstacle);
  const limited = limitedInputs(file.mpc);
  const count = limited.length;
  // The columns are [yRef; uRef; measured disturbances; loads; 1], then where each limited input is held.
  const given = p + m + width(plant.E) + disturbance.count + 1;
  const from = (first: number, part: Matrix): Matrix =>
    tabulate(part.length, given + count, (i, j) => part[i][j - first] ?? 0);
  const equations = steadyEquations(plant);
  const inputs = identity(n + m).slice(n);
  const wish = (left: Matrix, right: Matrix): Wish => ({ left: multiply(left, diag(sizes)), right });
  const weighed = (weight: Matrix, { left, right }: Wish): Wish => ({
    left: multiply(rootOf(weight), left),
    right: multiply(rootOf(weight), right),
  });
  const pushes = blocks([[plant.E, padded(disturbance.E, n, disturbance.count), column(plant.f)]]);
  const offsets = scale(blocks([[disturbance.F, column(plant.offset)]]), -1);
  const rest = wish(equations.rest, from(p + m, pushes));
  const outputs = wish(
    equations.outputs,
    from(0, blocks([[identity(p), zeros(p, m + width(plant.E)), offsets]])),
  );
  const uRef = wish(inputs, from(p, identity(m)));
  const { Q, R, outputWeight = multiply(transpose(pinv(plant.C)), Q, pinv(plant.C)) } = file.mpc;

  const best = (mask: number): Matrix => {
    const held = (M: Matrix): Matrix => M.filter((_, j) => mask & (1 << j));
    const limits = wish(held(limited.map((j) => inputs[j])), held(from(given, identity(count))));
    const wishes = [
      evenly(rest),
      evenly(limits),
      weighed(outputWeight, outputs),
      evenly(outputs),
      weighed(R, uRef),
      evenly(uRef),
    ];
    return multiply(diag(sizes), byPriority(wishes));
  };
  const solutions = range(1 << count).map(best);
  const { lower, upper } = inputBox(problem);
  const reach = {
    cells: limited.map((j) => n + j),
    lower: Float64Array.from(limited, (j) => finite(lower[j])),
    upper: Float64Array.from(limited, (j) => finite(upper[j])),
    follows: flatten(solutions.flat().map((row) => row.slice(given))),
  };
  return {
    targets: flatten(solutions[0].map((row) => row.slice(0, given))),
    reach: count > 0 ? reach : undefined,
  };
}

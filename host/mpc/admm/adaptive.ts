// What an adaptive controller needs to redesign itself on the board.
import type { AdaptationPlan } from '../../../shared/control/adaptation.js';
import type { LearnerPlan } from '../../../shared/control/learner.js';
import type { Recipe } from '../../../shared/control/redesign.js';
import { Buffer } from '../../../shared/mpc/admm/sweep.js';
import type { AdaptSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import { flatten, pinv, rank, transpose, unitScale } from '../../lti/numeric/matrix.js';
import type { Feedback } from '../observer/feedback.js';
import type { ShapedPass } from './passes.js';
import { penaltiesOf, type Tuning } from './tuning.js';
import { padded, type Problem } from '../problem/problem.js';
import type { Scenario } from '../problem/scenario.js';

const DEFAULTS = { gamma: 100, lambda: 0.99 };

/**
 * The models behind an adaptive controller's three banks of gains. Bank 0 keeps the nominal one for a reset.
 * The others start from one with every estimated entry moved, so that the pattern has room for any estimate.
 */
export function bankModels(problem: Problem, { entries }: AdaptSpec, { targetScales }: Feedback): Problem[] {
  const { states, inputs, loads } = problem.dynamics;
  const [A, B, affine] = [problem.dynamics.A, problem.dynamics.B, problem.dynamics.affine].map((array) =>
    array.slice(),
  );
  const n = problem.plant.A.length;
  const sizes = targetScales.unknowns;
  entries.forEach(({ matrix, row, column }, i) => {
    const nudge = 0.01 * Math.sqrt(i + 2) * sizes[row];
    if (matrix === 'A') A[row * states + column] += nudge / sizes[column];
    else if (matrix === 'B') B[row * inputs + column] += nudge / sizes[n + column];
    else affine[row * (loads + 1) + loads] += nudge;
  });
  const roots = problem.terminalCost.map((row, i) => Math.sqrt(row[i]) || 1e-6);
  const terminalCost = problem.terminalCost.map((row, i) =>
    row.map((value, j) => value + 0.01 * roots[i] * roots[j]),
  );
  const moved = { ...problem, terminalCost, dynamics: { ...problem.dynamics, A, B, affine } };
  return [problem, moved, moved];
}

function senseOf({ plant, file }: Problem): number[][] {
  if (file.model.arx) return [[1]];
  const balanced = transpose(
    transpose(plant.C).map((column) => column.map((value) => value * unitScale(Math.hypot(...column)))),
  );
  if (rank(balanced) === plant.A.length && plant.D.flat().every((value) => value === 0)) return pinv(plant.C);
  throw new FieldError(
    'adapt.entries',
    'can be estimated only if every state is measured, with no D. With fewer sensors, give the model as model.arx',
  );
}

export function learnerPlan(
  problem: Problem,
  adapt: AdaptSpec,
  { targetScales }: Feedback,
  scenario: Scenario,
): LearnerPlan {
  const { plant, dynamics, file } = problem;
  const n = plant.A.length;
  const first = { A: 0, B: n, f: n + dynamics.inputs };
  const { arx } = file.model;
  if (arx && adapt.entries.some(({ row }) => row > 0))
    throw new FieldError('adapt.entries', 'can only be in row 0 of model.arx: the other rows hold its lags');
  const sizes = Array.from(targetScales.unknowns, (size, i) => Math.max(size, scenario.peaks[i]));
  // Lags of one signal have one size.
  if (arx)
    sizes.fill(Math.max(...sizes.slice(0, arx.a.length)), 0, arx.a.length).fill(sizes[n], arx.a.length, n);
  return {
    entries: adapt.entries.map(({ matrix, row, column }, i) => ({
      row,
      column: first[matrix] + column,
      lower: adapt.lower[i],
      upper: adapt.upper[i],
    })),
    plantStates: n,
    sizes: Float64Array.of(...sizes, 1),
    sense: flatten(senseOf(problem)),
    outputs: plant.C.length,
    lags: arx ? Math.max(arx.a.length, arx.b.length) : 1,
    gamma: adapt.gamma ?? DEFAULTS.gamma,
    lambda: adapt.lambda ?? DEFAULTS.lambda,
    deadZone: adapt.deadZone ?? 0,
  };
}

/** The passes with gains of their own, for one controller to rewrite. */
export const writable = (passes: ShapedPass[]): ShapedPass[] =>
  passes.map((pass) => ({ ...pass, gains: { ...pass.gains, values: pass.gains.values.slice() } }));

const recipesOf = (passes: ShapedPass[]): Recipe[] =>
  passes.map(({ gains, from, factor, firstStep, count, out }) => ({
    values: gains.values,
    from,
    factor,
    firstStep,
    count,
    backward: out.buffer === Buffer.feedforward || out.buffer === Buffer.costate,
  }));

export function adaptationPlan(
  problem: Problem,
  learner: LearnerPlan,
  feedback: Feedback,
  tuning: Tuning,
  tracking: ShapedPass[],
  correct: ShapedPass[],
): Omit<AdaptationPlan, 'solver'> {
  const { objective, file, disturbance, plant } = problem;
  const { loads } = problem.dynamics;
  const changesA = learner.entries.some(({ column }) => column < plant.A.length);
  return {
    learner,
    excitation: file.adapt?.excitation,
    loadsFor: loads > 0 ? flatten(pinv(padded(disturbance.E, plant.A.length, loads))) : new Float64Array(0),
    redesign: {
      objective,
      costToGo: flatten(problem.costToGo),
      terminalCost: file.mpc.Qf && flatten(problem.terminalCost),
      targetScales: feedback.targetScales,
      tracking: recipesOf(tracking),
      correction:
        correct.length > 0
          ? { recipes: recipesOf(correct), penalties: penaltiesOf(problem, tuning, 1) }
          : undefined,
      filter: changesA ? feedback.filter : undefined,
    },
  };
}

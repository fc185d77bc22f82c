// Leaves out the parts of a constraint that limit nothing. Each would cost work, and slow the iteration down.
import { fieldsOf } from '../../controller/mpc/constraints.js';
import type { ConstraintSpec } from '../../controller/spec.js';
import type { Problem, StageConstraint } from '../problem/problem.js';

/** Whether it is the same set at every step and every sample. A user's function may depend on the step. */
export function isUniform(spec: ConstraintSpec): boolean {
  if (spec.type === 'custom' || spec.type === 'compose' || spec.live.length > 0) return false;
  return [...fieldsOf(spec).values()].every((rows) => rows.length === 1);
}

/** The steps that hold an input only repeat its last move's limits. */
function withoutHeldSteps(constraint: StageConstraint, lastMove: number): StageConstraint {
  const { spec, onInputs } = constraint;
  if (!onInputs || !isUniform(spec) || spec.soft !== undefined) return constraint;
  const [first, last] = spec.steps.map((k) => Math.min(k, lastMove));
  return { ...constraint, spec: { ...spec, steps: [first, last] } };
}

export function trimmed(problem: Problem): Problem {
  const lastMove = problem.objective.controlHorizon - 1;
  return {
    ...problem,
    constraints: problem.constraints.map((constraint) => withoutHeldSteps(constraint, lastMove)),
  };
}

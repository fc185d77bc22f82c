// What `mpc.reachableTarget` needs of a controller.
import { LIMITS } from '../../limits.js';
import type { ConstraintSpec, ControllerSpec, MpcSpec } from '../spec.js';

function whyNotSteady(set: ConstraintSpec): string | undefined {
  if (set.type !== 'box') return `is of type ${set.type}`;
  if (set.live.length > 0) return 'is live';
  return set.steps[0] > 0 || set.lower.length > 1 || set.upper.length > 1
    ? 'changes along the horizon'
    : undefined;
}

/** The inputs that a box limits, in order. */
export const limitedInputs = ({ inputConstraints }: MpcSpec): number[] =>
  [
    ...new Set(
      inputConstraints.flatMap((set) =>
        set.indices.filter(
          (_, i) => set.type === 'box' && (set.lower[0][i] > -Infinity || set.upper[0][i] < Infinity),
        ),
      ),
    ),
  ].sort((a, b) => a - b);

/** Why the key would be refused, if it would. */
export function obstacleToReaching({ mpc, adapt }: ControllerSpec & { mpc: MpcSpec }): string | undefined {
  if (adapt) return "cannot stand beside adapt: its tables would keep the first model's gains";
  for (const [i, set] of mpc.inputConstraints.entries()) {
    const reason = whyNotSteady(set);
    if (reason) return `needs fixed boxes, but mpc.inputConstraints[${i}] ${reason}`;
  }
  const { length } = limitedInputs(mpc);
  return length > LIMITS.reachedInputs
    ? `takes limits on at most ${LIMITS.reachedInputs} inputs, and there are ${length}: its tables double with each`
    : undefined;
}

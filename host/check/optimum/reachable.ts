// The steady state nearest to a set point within the input limits, found afresh.
import type { SampledPlant } from '../../lti/models/delay.js';
import {
  apply,
  diag,
  dot,
  equilibrated,
  identity,
  inverse,
  maxAbs,
  multiply,
} from '../../lti/numeric/matrix.js';
import { pinv, scale, transpose, type Matrix } from '../../lti/numeric/matrix.js';
import { nullSpace } from '../../lti/numeric/priorities.js';
import { triangular } from '../../lti/synthesis/finite-horizon.js';
import type { Controlled } from '../limits.js';
import { Equations, steadyRows } from '../steady.js';
import { leastDistance } from './least-distance.js';
import { rootOf } from './sweep.js';

/** Staying at the design's own choice counts for this share of an error, so it decides only what that leaves free. */
const PREFERENCE = 1e-6;

export class Reachable {
  private readonly rest: Equations;
  private readonly outputs: Matrix;
  private readonly root: Matrix;
  /** A steady state moves by `moves` z, which adds |z - z0|^2 to a constant in its cost. */
  private readonly moves: Matrix;
  /** Each limit is sign * [x; u][cell] <= bound. */
  private readonly limits: Record<'cell' | 'sign' | 'bound', number>[];

  constructor({ mpc }: Controlled, plant: SampledPlant) {
    const n = plant.A.length;
    const rows = steadyRows(plant);
    this.rest = new Equations(rows.slice(0, n));
    this.outputs = rows.slice(n);
    const toState = pinv(plant.C);
    this.root = rootOf(mpc.outputWeight ?? multiply(transpose(toState), mpc.Q, toState));
    const { scaled, right } = equilibrated(rows);
    const free = multiply(diag(right), transpose(nullSpace(scaled.slice(0, n))));
    const [count, errors] = [free[0].length, multiply(this.root, this.outputs, free)];
    const preferred = scale(identity(count), PREFERENCE * maxAbs(errors) || 1);
    this.moves = multiply(free, inverse(triangular([...errors, ...preferred], count)));
    this.limits = mpc.inputConstraints
      .flatMap((set) =>
        set.type === 'box'
          ? set.indices.flatMap((j, i) => [
              { cell: n + j, sign: 1, bound: set.upper[0][i] },
              { cell: n + j, sign: -1, bound: -set.lower[0][i] },
            ])
          : [],
      )
      .filter(({ cell, bound }) => bound < Infinity && this.moves[cell].some(Boolean));
  }

  /** [x; u] under `push`, for outputs without their offset. It is `chosen` where no steady state keeps the limits. */
  nearest(push: readonly number[], setPoint: readonly number[], chosen: number[]): number[] {
    const { root, outputs, moves, limits } = this;
    const start = this.rest.solve(push, chosen);
    if (!start) return chosen;
    const moved = (from: number[], z: number[]): number[] => from.map((value, i) => value + dot(moves[i], z));
    const error = apply(
      root,
      setPoint.map((value, i) => value - dot(outputs[i], start)),
    );
    const best =
      root.length > 0 ? moved(start, apply(transpose(multiply(root, outputs, moves)), error)) : start;
    const room = limits.map(({ cell, sign, bound }) => bound - sign * best[cell]);
    if (room.every((value) => value >= 0)) return best;
    const found = leastDistance(
      limits.map(({ cell, sign }) => moves[cell].map((value) => sign * value)),
      room,
    );
    return typeof found === 'string' ? chosen : moved(best, found.z);
  }
}

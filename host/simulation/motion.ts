// How one model of the plant moves over a sample, and what its sensors show.
import { dimensionsOf, withDelays } from '../controller/model/model.js';
import { returning } from '../controller/model/nonlinear.js';
import { outputsOf } from '../controller/scenario/references.js';
import type { ModelSpec, PlantChange, PlantSpec } from '../controller/spec.js';
import { sampledPlant, samplesIn, type SampledPlant } from '../lti/models/delay.js';
import { integrate } from '../lti/numeric/integrate.js';
import { apply, column, dot, identity, multiply, subtract, type Matrix } from '../lti/numeric/matrix.js';
import { byPriority, evenly } from '../lti/numeric/priorities.js';

/** The inputs that were applied, or the measured disturbances, `age` samples before the latest. */
export type History = (age: number) => number[];

export function changed(before: ModelSpec, change: PlantChange): ModelSpec {
  if (change.model) return change.model;
  const {
    A = before.A,
    B = before.B,
    E = before.E,
    f = before.f,
    C = before.C,
    delay = before.delay,
  } = change;
  const equations = before.equations && (change.C ? { advance: before.equations.advance } : before.equations);
  const model = { ...before, A, B, E, f, C, equations };
  return delay && !before.tf ? withDelays(model, delay) : model;
}

export class Motion {
  private readonly linear: SampledPlant;
  private readonly equations?: {
    readonly continuous: boolean;
    call(x: number[], u: number[], t: number, d: number[]): number[];
  };
  /** Of each input, in samples. */
  private readonly delays: number[];

  constructor(
    readonly model: ModelSpec,
    private readonly sampleTime: number,
    { next, derivative }: PlantSpec,
  ) {
    const { x, u } = dimensionsOf(model);
    const { equations, continuous } = model;
    this.linear = sampledPlant(model, sampleTime);
    this.delays = Array.from({ length: u.count }, (_, j) => samplesIn(model.delay?.[j] ?? 0, sampleTime));
    if (next) this.equations = { continuous: false, call: returning('scenario.plant.next', x, next) };
    else if (derivative)
      this.equations = { continuous: true, call: returning('scenario.plant.derivative', x, derivative) };
    else if (equations) this.equations = { continuous, call: (x, u, _t, d) => equations.advance(x, u, d) };
  }

  /** The sensors are read before the new input is known, so D acts on earlier ones. */
  outputs(x: number[], history: History): number[] {
    const { taps } = this.linear;
    const own = outputsOf(this.model, x);
    return this.model.D
      ? own.map((y, i) => taps.reduce((sum, { age, D }) => sum + dot(D[i], history(age)), y))
      : own;
  }

  /**
   * The state that takes over from a plant with other states: it has the outputs `y`, goes on to `nextY` if the
   * inputs are held, and is otherwise as near to rest as it can be.
   */
  stateFor(y: number[], nextY: number[], history: History, d: History): number[] {
    const { A, C } = this.linear;
    const origin = A.map(() => 0);
    const push = this.next(origin, history, 0, d) ?? origin;
    const beyond = (wanted: number[], x: number[]): Matrix =>
      subtract(column(wanted), column(this.outputs(x, history)));
    return byPriority([
      evenly({ left: C, right: beyond(y, origin) }),
      evenly({ left: multiply(C, A), right: beyond(nextY, push) }),
      { left: subtract(identity(A.length), A), right: column(push) },
    ]).flat();
  }

  /** Undefined if the plant's equations cannot be followed to the end of the sample. */
  next(x: number[], history: History, t: number, d: History): number[] | undefined {
    const { equations, delays, sampleTime } = this;
    if (!equations) {
      const { A, f, taps, disturbanceTaps } = this.linear;
      return apply(A, x).map((value, i) => {
        const driven = taps.reduce((sum, { age, B }) => sum + dot(B[i], history(age)), value);
        return disturbanceTaps.reduce((sum, { age, E }) => sum + dot(E[i], d(age)), driven) + f[i];
      });
    }
    const acting = (share: number): number[] =>
      delays.map((delay, j) => history(Math.max(0, Math.ceil(delay - share)))[j]);
    if (!equations.continuous) return equations.call(x, acting(0.5), t, d(0));
    // A fraction of a sample of dead time changes an input within the sample.
    const edges = [...new Set([0, 1, ...delays.map((delay) => delay % 1)])].sort((a, b) => a - b);
    return edges.slice(1).reduce<number[] | undefined>((state, end, i) => {
      const u = acting((edges[i] + end) / 2);
      return state && integrate((at) => equations.call(at, u, t, d(0)), state, (end - edges[i]) * sampleTime);
    }, x);
  }
}

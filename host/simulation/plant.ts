// The simulated plant of a scenario: the model, with whatever the scenario says differs from it.
import { sameStates } from '../controller/model/model.js';
import { firstState, givenAt } from '../controller/scenario/references.js';
import { signalAt } from '../controller/schedule/schedule.js';
import type { ControllerSpec, ModelSpec, PlantSpec } from '../controller/spec.js';
import { LIMITS } from '../limits.js';
import { gaussian } from '../random.js';
import { changed, Motion, type History } from './motion.js';

/** The inputs of this many samples are kept. */
const MEMORY = 2 * LIMITS.delay + LIMITS.states + 2;

export class Plant {
  state: number[];
  /** The sample at which its equations had no solution. Its state is NaN from then on. */
  lostAt?: number;
  private t = 0;
  /** One for each design of a schedule. Between two designs the plant is a blend of them. */
  private motions: Motion[];
  private shares: number[];
  private load?: number[];
  /** The inputs that were applied, load included, in a ring. */
  private readonly applied: number[][] = [];
  private readonly history: History;
  private readonly spec: PlantSpec;
  private readonly pending: PlantSpec['changes'];
  private readonly noise: () => number;

  constructor(private readonly controller: ControllerSpec & { readonly model: ModelSpec }) {
    const { model, mpc, schedule, scenario, sampleTime } = controller;
    const spec = (this.spec = scenario?.plant ?? { changes: [], seed: 1 });
    const models = schedule?.designs.map((design) => design.model) ?? [model];
    const before = mpc?.initialInput ?? model.B[0].map(() => 0);
    this.state = [...firstState(model, controller)];
    this.history = (age) => (age < this.t ? this.applied[(this.t - 1 - age) % MEMORY] : before);
    this.noise = gaussian(spec.seed);
    this.pending = [{ ...spec, at: 0 }, ...spec.changes];
    this.motions = models.map((own) => new Motion(own, sampleTime, spec));
    this.shares = models.map((own) => Number(own === model));
    this.prepare();
  }

  measure(into: Float64Array): void {
    const { noise } = this.spec;
    this.outputs().forEach((exact, i) => (into[i] = noise ? exact + noise[i] * this.noise() : exact));
  }

  /** Its state in the model's terms. Undefined if it has states of its own, at any time, that the sensors do not show. */
  modelState(): readonly number[] | undefined {
    const { model } = this.controller;
    const own = [this.spec, ...this.spec.changes].some((change) => !sameStates(change.model ?? model, model));
    return !own ? this.state : model.C ? undefined : this.outputs();
  }

  /** The scenario's measured disturbances at this sample, then a schedule's own signal. */
  externals(): number[] {
    const { controller, t } = this;
    const { schedule } = controller;
    const own =
      schedule?.by.source === 'own' ? [signalAt(schedule, controller, t) ?? schedule.designs[0].at] : [];
    return [...givenAt(controller, t).d, ...own];
  }

  /** Holds the leading elements of `input` for one sample. */
  advance(input: ArrayLike<number>): void {
    const { state, history, t } = this;
    const d = this.disturbancesAt(t);
    this.applied[t % MEMORY] = history(0).map((_, j) => input[j] + (this.load?.[j] ?? 0));
    this.t++;
    this.state = this.blend((motion) => {
      const next = this.lostAt === undefined ? motion.next(state, history, t, d) : undefined;
      if (!next) this.lostAt ??= t;
      return next ?? state.map(() => NaN);
    });
    this.prepare();
  }

  /** The measurements without their noise. */
  outputs(): number[] {
    return this.blend((motion) => motion.outputs(this.state, this.history));
  }

  /** Those of the first sample have always been there. */
  private disturbancesAt(t: number): History {
    const now = givenAt(this.controller, t).d;
    return (age) => (age === 0 ? now : givenAt(this.controller, Math.max(t - age, 0)).d);
  }

  private blend(of: (motion: Motion) => number[]): number[] {
    return this.motions
      .flatMap((motion, i) => (this.shares[i] > 0 ? [of(motion).map((value) => value * this.shares[i])] : []))
      .reduce((sum, part) => sum.map((value, j) => value + part[j]));
  }

  /** The state in which a plant with other states takes over. */
  private handedTo(other: Motion): number[] {
    const { controller, state, history, t } = this;
    if (t === 0 && !controller.scenario?.x0) return firstState(other.model, {});
    const d = this.disturbancesAt(t);
    const next = this.blend((motion) => motion.outputs(motion.next(state, history, t, d) ?? state, history));
    const y = this.outputs();
    return [...y, ...next].every(Number.isFinite)
      ? other.stateFor(y, next, history, d)
      : other.model.A.map(() => NaN);
  }

  /** Makes the changes that are due, and follows the schedule's signal. */
  private prepare(): void {
    const { controller, t } = this;
    const { schedule, sampleTime } = controller;
    for (; this.pending[0]?.at === t; this.pending.shift()) {
      const [change] = this.pending;
      const motions = this.motions.map(
        ({ model }) => new Motion(changed(model, change), sampleTime, this.spec),
      );
      if (!sameStates(motions[0].model, this.motions[0].model)) this.state = this.handedTo(motions[0]);
      this.motions = motions;
      this.load = change.load ?? this.load;
    }
    const signal = schedule && signalAt(schedule, controller, t, this.outputs());
    if (!schedule || signal === undefined || Number.isNaN(signal)) return;
    this.shares = schedule.designs.map(({ at }, i, all) => {
      const neighbour = all[i + Math.sign(signal - at)]?.at ?? at;
      return neighbour === at ? 1 : Math.max(0, (neighbour - signal) / (neighbour - at));
    });
  }
}

import { Status, type Controller, type Vector } from '../controller.js';
import { copy } from '../linalg/dense.js';
import type { Solver } from '../mpc/solver.js';
import { Adaptation, type AdaptationPlan } from './adaptation.js';
import { DelayLine } from './delay-line.js';
import { applyForecast, type Forecast } from './forecast.js';
import { FreeLaw, type FreeLawPlan, type Posable } from './free-law.js';
import { cloneModel, type Model, type Sensors } from './model.js';
import { Observer } from './observer.js';
import { Past } from './past.js';
import { Predictor } from './predictor.js';
import { References, type ReferencePlan } from './references.js';
import type { Fadeable, Transition } from './transition.js';

/** A state of the solver's that holds an input of `age` samples ago. */
export interface Lag {
  readonly input: number;
  readonly age: number;
}

export interface ControllerPlan extends ReferencePlan {
  /** This controller's own. */
  readonly solver: Solver;
  /** The solver's. Its step k is `sensors.delay` + k samples ahead, for the state. */
  readonly horizon: number;
  readonly model: Model;
  readonly sensors: Sensors;
  /** The states that follow the plant's. */
  readonly lags: readonly Lag[];
  /** The observer's first estimate. Without one, the measurements are the state. */
  readonly observer?: Float64Array;
  /** A quicker way through the dead time than stepping the model, if the model is fixed. */
  readonly forecast?: Forecast;
  readonly initialInput: Float64Array;
  readonly sampleSize: number;
  /** The constraint parameters, and where a sample has them. */
  readonly live: readonly { readonly values: Float64Array; readonly at: number }[];
  readonly rateLimit?: readonly number[];
  readonly adaptation?: AdaptationPlan;
}

/** The memory that some designs need between them. */
export function pastFor(plans: readonly ControllerPlan[]): Past {
  let oldest = 1;
  let oldestDisturbance = 1;
  for (const { sensors, delayed } of plans) {
    const taps = sensors.lateInputs.concat(sensors.feedthrough);
    oldest = Math.max(oldest, sensors.delay + 1 + taps.reduce((most, { age }) => Math.max(most, age), 0));
    for (const { age } of delayed ? delayed.channels : [])
      oldestDisturbance = Math.max(oldestDisturbance, age + 1);
  }
  const { initialInput, sensors, observer, delayed } = plans[0];
  const line = delayed && new DelayLine(delayed.count, oldestDisturbance);
  return new Past(initialInput, sensors, observer !== undefined, oldest, line);
}

/**
 * MPC with what surrounds it on a board. A sample is [measurements; references; live parameters].
 * The output is u, then the observer's [x; loads] if there is one, then theta if the model adapts.
 */
export class MpcController implements Controller, Fadeable {
  readonly inputSize: number;
  readonly outputSize: number;
  readonly precise?: boolean;
  readonly solver: Solver;
  readonly adaptation?: Adaptation;
  /** The input in force. */
  readonly u: Float64Array;
  iterations = 0;
  path = 0;
  readonly model: Model;
  readonly references: References;
  readonly law?: FreeLaw;
  private readonly predictor: Predictor;
  private readonly observer?: Observer;
  private readonly ahead: Float64Array;
  private readonly next: Float64Array;

  /** The rest are a schedule's: the last two if its switches fade. */
  constructor(
    readonly plan: ControllerPlan,
    private readonly past = pastFor([plan]),
    private readonly transition?: Transition,
    law?: FreeLawPlan,
  ) {
    const { sensors, observer, adaptation } = plan;
    const model = (this.model = adaptation ? cloneModel(plan.model) : plan.model);
    this.solver = plan.solver;
    this.precise = plan.solver.precise;
    this.u = past.u;
    this.law = law && new FreeLaw(law, this.u.length);
    this.next = new Float64Array(this.u.length);
    this.ahead = new Float64Array(sensors.plantStates);
    this.predictor = new Predictor(model, sensors, past);
    this.references = new References(plan, model, sensors, past.estimate, this.predictor);
    this.observer = observer && new Observer(model, sensors, observer, past, this.predictor);
    this.adaptation = adaptation && new Adaptation(adaptation, plan.model, model, sensors);
    this.inputSize = plan.sampleSize;
    this.outputSize = this.u.length + past.estimate.length + (this.adaptation?.theta.length ?? 0);
  }

  reset(): void {
    this.solver.reset();
    this.past.reset(this.plan.initialInput);
    this.iterations = this.path = 0;
    if (this.adaptation) this.adaptation.reset();
  }

  step(input: Vector, output: Vector): Status {
    const { u, past, adaptation } = this;
    let status: Status = Status.badInput;
    this.iterations = this.path = 0;
    // Inputs move on through the dead time whether or not the sample is good.
    past.tick();
    if (allFinite(input, this.inputSize)) status = this.control(input);
    else if (adaptation) adaptation.skip();
    const at = write(output, write(output, 0, u), past.estimate);
    if (adaptation) write(output, at, adaptation.theta);
    return status;
  }

  /** The state `steps` samples after this one, within the dead time: the inputs that decide it have been sent. */
  predict(input: Vector, steps: number): Float64Array {
    const { ahead, references, observer, past } = this;
    const { delay } = this.plan.sensors;
    for (let i = 0; i < ahead.length; i++) ahead[i] = observer ? past.estimate[i] : input[i];
    for (let k = 0; k < steps; k++)
      this.predictor.advance(ahead, delay - k, references.disturbances(input), references.disturbancesAt(k));
    return ahead;
  }

  rehearse(input: Vector): void {
    'noinline';
    if (this.past.line) this.references.recall(input, this.past.line);
    if (this.law) this.pose(input, this.law);
  }

  private control(input: Vector): Status {
    const { solver, past, observer, references, adaptation, transition, law } = this;
    if (past.line) {
      past.line.record(input, references.givenAt(0));
      references.recall(input, past.line);
    }
    if (observer) observer.update(input, references.disturbancesAt(0), references.disturbances(input));
    const accepted =
      !adaptation ||
      adaptation.update(input, past.inputs(this.plan.sensors.delay + 1), observer && past.estimate);
    if (transition && law) {
      this.rehearse(input);
      if (transition.advance(input)) law.add(transition.offset);
      law.passOn(solver);
    } else this.pose(input, solver);

    const status = solver.solve();
    if (status === Status.badInput) return status;
    this.iterations = solver.iterations;
    this.path = solver.path;
    this.apply();
    return accepted || status === Status.outOfRange ? status : Status.modelRejected;
  }

  /** The state after the dead time, the references and the live parameters. */
  private pose(input: Vector, problem: Posable): void {
    const { plan, past } = this;
    const { plantStates: n, delay } = plan.sensors;
    const now = this.observer ? past.estimate : input;
    if (plan.forecast)
      applyForecast(this.ahead, plan.forecast, now, past, input, this.references, plan.sensors);
    else if (delay > 0) this.predict(input, delay);
    const state = delay > 0 ? this.ahead : now;
    for (let i = 0; i < n; i++) problem.setState(i, state[i]);
    for (let i = 0; i < plan.lags.length; i++)
      problem.setState(n + i, past.input(plan.lags[i].input, plan.lags[i].age));
    this.references.write(input, problem);
    for (const { values, at } of plan.live) for (let i = 0; i < values.length; i++) values[i] = input[at + i];
  }

  private apply(): void {
    const { solver, u, next, adaptation } = this;
    if (!adaptation && !this.plan.rateLimit) return copy(u, solver.u);
    copy(next, solver.u);
    if (adaptation) adaptation.excite(next);
    this.admit(next);
    copy(u, next);
  }

  /** The limits on the input itself have the last word over its rate. */
  admit(next: Float64Array): void {
    const { u } = this;
    const { rateLimit } = this.plan;
    for (let j = 0; rateLimit && j < u.length; j++) {
      if (rateLimit[j] < Infinity)
        next[j] = Math.min(Math.max(next[j], u[j] - rateLimit[j]), u[j] + rateLimit[j]);
    }
    this.solver.admit(next);
  }
}

export function allFinite(values: Vector, length: number): boolean {
  for (let i = 0; i < length; i++) if (!isFinite(values[i])) return false;
  return true;
}

function write(output: Vector, at: number, values: Float64Array): number {
  for (let i = 0; i < values.length; i++) output[at + i] = values[i];
  return at + values.length;
}

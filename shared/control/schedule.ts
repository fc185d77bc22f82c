import { Status, type Controller, type Vector } from '../controller.js';
import type { FreeLawPlan } from './free-law.js';
import { allFinite, MpcController, pastFor, type ControllerPlan } from './mpc-controller.js';
import type { Past } from './past.js';
import { Transition } from './transition.js';

export interface SchedulePlan {
  /** They take the same sample, and give the same output. */
  readonly designs: readonly ControllerPlan[];
  /** The signal's place in a sample. */
  readonly at: number;
  /** Between each two designs: the signal above which the next takes over, below which it hands back, and halfway. */
  readonly rising: Float64Array;
  readonly falling: Float64Array;
  readonly halfway: Float64Array;
  /** If a switch fades: over how many samples, and each design's law. */
  readonly fade?: { readonly samples: number; readonly laws: readonly FreeLawPlan[] };
}

/** Several designs, of which a signal picks one for each sample. Its place in the list ends the output. */
export class Schedule implements Controller {
  readonly inputSize: number;
  readonly outputSize: number;
  readonly designs: MpcController[];
  readonly precise: boolean;
  iterations = 0;
  path = 0;
  active = 0;
  private running = false;
  private readonly past: Past;
  private readonly transition?: Transition;

  constructor(private readonly plan: SchedulePlan) {
    const past = (this.past = pastFor(plan.designs));
    const { fade } = plan;
    const transition = (this.transition = fade && new Transition(fade.samples, past.u.length));
    this.designs = plan.designs.map(
      (design, i) => new MpcController(design, past, transition, fade?.laws[i]),
    );
    for (const design of this.designs) transition?.designs.push(design);
    this.precise = this.designs.some((design: Controller) => design.precise);
    this.inputSize = this.designs[0].inputSize;
    this.outputSize = this.designs[0].outputSize + 1;
  }

  reset(): void {
    this.designs[0].reset();
    if (this.transition) this.transition.end();
    this.iterations = this.path = this.active = 0;
    this.running = false;
  }

  step(input: Vector, output: Vector): Status {
    const { designs } = this;
    this.choose(input);
    output[this.outputSize - 1] = this.active;
    for (let i = 0; i < designs.length; i++) {
      if (i !== this.active) continue;
      const status = designs[i].step(input, output);
      this.iterations = designs[i].iterations;
      this.path = designs[i].path;
      return status;
    }
    return Status.badInput;
  }

  /** Sets `active`. The first sample takes the nearest design, and that design's first input. */
  choose(input: Vector): void {
    const { designs, running, active } = this;
    const { at, rising, falling, halfway } = this.plan;
    if (!allFinite(input, this.inputSize)) return;
    let chosen = 0;
    for (let i = 0; i < halfway.length; i++)
      if (input[at] > (running ? (i < active ? falling[i] : rising[i]) : halfway[i])) chosen = i + 1;
    if (running && chosen === active) return;
    this.active = chosen;
    this.running = true;
    if (this.transition && running) this.transition.begin(active, chosen);
    for (let i = 0; i < designs.length; i++) {
      if (i !== chosen) continue;
      // Its warm start is from the last time that it was in use.
      designs[i].solver.reset();
      if (!running) this.past.reset(designs[i].plan.initialInput);
      return;
    }
  }
}

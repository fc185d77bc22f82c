import type { Controller } from '../shared/controller.js';
import type { Platform } from './platform.js';

/** The name of the timed function, for the compiler's `bound` and `symbols`. */
export const TIMED_STEP = 'controllerStep';

/** From float32 inputs in RAM to float32 outputs in RAM. */
function controllerStep(stepper: Stepper): void {
  'noinline';
  stepper.status = stepper.controller.step(stepper.sample, stepper.output);
}

/** A function, because the compiler cannot follow an arrow's `this`. */
function stepOf(stepper: Stepper): () => void {
  return () => controllerStep(stepper);
}

function controllerReset(controller: Controller): void {
  'noinline';
  controller.reset();
}

/** A controller with the one sample and the one output that it is compiled for. */
export class Stepper {
  readonly sample: Float32Array;
  readonly output: Float32Array;
  /** The same memory as bits, which is how it travels. */
  readonly sampleBits: Int32Array;
  readonly outputBits: Int32Array;
  status = 0;
  ticks = 0;
  private readonly untimed = stepOf(this);

  constructor(
    readonly controller: Controller,
    private readonly platform: Pick<Platform, 'time'>,
  ) {
    this.sample = new Float32Array(controller.inputSize);
    this.output = new Float32Array(controller.outputSize);
    this.sampleBits = new Int32Array(this.sample.buffer);
    this.outputBits = new Int32Array(this.output.buffer);
  }

  step(): void {
    this.ticks = this.platform.time(this.untimed);
  }

  reset(): void {
    controllerReset(this.controller);
  }
}

export function copyWords(
  to: Int32Array,
  toAt: number,
  from: Int32Array,
  fromAt: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) to[toAt + i] = from[fromAt + i];
}

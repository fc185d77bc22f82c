import { copy, fill } from '../linalg/dense.js';
import type { DelayLine } from './delay-line.js';
import type { Sensors } from './model.js';

/** What a controller carries from one sample to the next. The designs of a schedule share one. */
export class Past {
  /** The input in force. */
  readonly u: Float64Array;
  /** The observer's [x; loads], and the measured disturbances that have acted since, unless `line` has them. */
  readonly estimate: Float64Array;
  readonly disturbances: Float64Array;
  started = false;
  /** Earlier inputs, in a ring whose length is a power of two. It is empty without dead time. */
  private readonly ring: Float64Array;
  private readonly mask: number;
  private head = 0;
  private readonly recalled: Float64Array;

  /** `oldest` is the age, in samples, of the oldest input that is needed; the one in force has age 1. */
  constructor(
    initialInput: Float64Array,
    sensors: Sensors,
    observes: boolean,
    oldest: number,
    readonly line?: DelayLine,
  ) {
    let length = 1;
    while (length < oldest) length *= 2;
    this.mask = length - 1;
    this.u = new Float64Array(initialInput.length);
    this.recalled = new Float64Array(initialInput.length);
    this.ring = new Float64Array(length > 1 ? length * initialInput.length : 0);
    this.estimate = new Float64Array(observes ? sensors.plantStates + sensors.disturbances : 0);
    this.disturbances = new Float64Array(line ? 0 : sensors.measured);
    this.reset(initialInput);
  }

  /** As if `input` had always been in force. */
  reset(input: Float64Array): void {
    copy(this.u, input);
    fill(this.estimate, 0);
    this.started = false;
    if (this.line) this.line.reset();
    for (let age = 0; this.mask > 0 && age <= this.mask; age++) this.tick();
  }

  /** A sample has passed with `u` in force. */
  tick(): void {
    const { u, ring, mask } = this;
    if (this.line) this.line.tick();
    if (mask === 0) return;
    const head = (this.head = (this.head + 1) & mask);
    for (let j = 0; j < u.length; j++) ring[head * u.length + j] = u[j];
  }

  /** Input j of `age` samples ago. */
  input(j: number, age: number): number {
    const { u, mask } = this;
    return mask === 0 ? u[j] : this.ring[((this.head + 1 - age) & mask) * u.length + j];
  }

  /** All the inputs of `age` samples ago, until the next call. */
  inputs(age: number): Float64Array {
    const { recalled } = this;
    if (this.mask === 0) return this.u;
    for (let j = 0; j < recalled.length; j++) recalled[j] = this.input(j, age);
    return recalled;
  }
}

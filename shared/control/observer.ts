import type { Model, Sensors } from './model.js';
import type { Past } from './past.js';
import type { Predictor } from './predictor.js';

/** A steady-state Kalman filter for the plant's states and the constant loads on it. It knows the past inputs. */
export class Observer {
  private readonly innovation: Float64Array;

  /** `initial` takes [y; d; 1] to a first estimate of x: the plant at rest at that output. */
  constructor(
    private readonly model: Model,
    private readonly sensors: Sensors,
    private readonly initial: Float64Array,
    private readonly past: Past,
    private readonly predictor: Predictor,
  ) {
    this.innovation = new Float64Array(sensors.outputs);
  }

  /**
   * The sample starts with the outputs. `d` has the measured disturbances from `at` and, if they have dead time,
   * those of the last sample just before.
   */
  update(sample: ArrayLike<number>, at: number, d = sample): void {
    const { innovation, past } = this;
    const { estimate } = past;
    const {
      outputs,
      plantStates: n,
      disturbances,
      measured,
      delay,
      C,
      F,
      offset,
      feedthrough,
    } = this.sensors;
    if (past.started)
      this.predictor.advance(
        estimate,
        delay + 1,
        past.line ? d : past.disturbances,
        past.line ? at - measured : 0,
      );
    else this.start(sample, at, d);
    past.started = true;
    for (let j = 0; j < past.disturbances.length; j++) past.disturbances[j] = d[at + j];
    for (let i = 0; i < outputs; i++) {
      let error = sample[i] - offset[i];
      for (let j = 0; j < n; j++) error -= C[i * n + j] * estimate[j];
      for (let j = 0; j < disturbances; j++) error -= F[i * disturbances + j] * estimate[n + j];
      innovation[i] = error;
    }
    for (const tap of feedthrough)
      innovation[tap.row] -= tap.gain * past.input(tap.input, delay + 1 + tap.age);
    for (let i = 0; i < estimate.length; i++) {
      let sum = estimate[i];
      for (let j = 0; j < outputs; j++) sum += this.model.filter[i * outputs + j] * innovation[j];
      estimate[i] = sum;
    }
  }

  private start(sample: ArrayLike<number>, at: number, d: ArrayLike<number>): void {
    const { initial } = this;
    const { outputs, plantStates, measured } = this.sensors;
    for (let i = 0; i < plantStates; i++) {
      const first = i * (outputs + measured + 1);
      let sum = initial[first + outputs + measured];
      for (let j = 0; j < outputs; j++) sum += initial[first + j] * sample[j];
      for (let j = 0; j < measured; j++) sum += initial[first + outputs + j] * d[at + j];
      this.past.estimate[i] = sum;
    }
  }
}

// From a file's `record` section to the image that carries it out.
import { Recorder } from '../../../firmware/recorder.js';
import type { Channel, ControllerSpec, RecordSpec, StandaloneSpec } from '../../controller/spec.js';
import { reachOf } from '../../controller/pins/lines.js';
import { REACH_ROUNDING } from '../../controller/pins/standalone.js';
import type { Design, Signal } from '../../design/design.js';
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { MAX_BAD_SAMPLES } from '../../targets/program.js';
import { HOLDS, waveformsOf, type Kind } from './waveforms.js';

export interface Experiment {
  /** The file's, with the heartbeat as its set point. */
  readonly spec: ControllerSpec & { readonly standalone: StandaloneSpec; readonly record: RecordSpec };
  readonly design: Design;
  readonly signal: Kind;
  /** Both in samples. */
  readonly samples: number;
  readonly hold: number;
}

/** Seconds with no word from the host after which the board makes its outputs safe, or one sample if that is longer. */
export const HOST_TIMEOUT = 0.5;
const DEFAULT_SAMPLES = 1000;

const signalsOf = (channels: readonly Channel[], prefix: string): Signal[] =>
  channels.map((channel, i) => ({ ...channel, name: `${prefix}${i}` }));

/** `given` overrides the file. Throws FieldError. */
export function experimentOf(
  file: ControllerSpec,
  given: Pick<RecordSpec, 'signal' | 'duration' | 'hold'> = {},
): Experiment {
  const { record, standalone, sampleTime } = file;
  if (!record) {
    throw new FieldError(
      'record',
      'is missing. Give the range of each input and the safe limits of each measurement: ' +
        '"record": { "inputs": [{ "lower": 0, "upper": 6 }], "measurements": [{ "lower": -10, "upper": 300 }] }',
    );
  }
  if (!standalone) throw new FieldError('standalone', 'is missing: it says what is on the pins');
  const { inputs, measurements, disturbances } = record;
  standalone.inputs?.forEach((line, i) => {
    const [least, most] = reachOf(line);
    const slack = REACH_ROUNDING * (most - least);
    if (inputs[i].lower < least - slack || inputs[i].upper > most + slack)
      throw new FieldError(
        `record.inputs[${i}]`,
        `goes beyond its actuator, which gives ${least} to ${most}`,
      );
  });

  const signal = given.signal ?? record.signal ?? 'binary';
  const [duration, holdTime] = [given.duration ?? record.duration, given.hold ?? record.hold];
  const inSamples = (seconds: number): number => Math.max(1, Math.round(seconds / sampleTime));
  const samples = duration
    ? inSamples(duration)
    : holdTime
      ? HOLDS[signal] * inSamples(holdTime)
      : DEFAULT_SAMPLES;
  const hold = holdTime ? inSamples(holdTime) : Math.max(1, Math.round(samples / HOLDS[signal]));
  if (samples > LIMITS.steps)
    throw new FieldError('record.duration', `is ${samples} samples, but at most ${LIMITS.steps} are allowed`);
  if (hold > samples) throw new FieldError('record.hold', 'is longer than the whole recording');

  const watched = [...measurements, ...disturbances];
  const design: Design = {
    measurements: signalsOf(measurements, 'y'),
    externals: signalsOf(disturbances, 'd').map((one, i) => ({ ...one, slots: [measurements.length + i] })),
    outputs: [...signalsOf(inputs, 'u'), { name: 'phase' }],
    actuators: inputs.length,
    setPointSlots: [[watched.length]],
    restingSample: new Float64Array(watched.length + 1),
    completeSample: () => undefined,
    create: () =>
      new Recorder({
        waveforms: waveformsOf(signal, inputs, standalone.safe, hold, samples),
        safe: standalone.safe,
        lower: watched.map(({ lower }) => lower),
        upper: watched.map(({ upper }) => upper),
        samples,
        patience: Math.ceil(HOST_TIMEOUT / sampleTime),
        maxBadSamples: standalone.maxBadSamples ?? MAX_BAD_SAMPLES,
      }),
    createReference() {
      throw new Error('A recording has no reference');
    },
    choices: {},
  };
  return {
    spec: { ...file, record, standalone: { ...standalone, setPoint: [0] } },
    design,
    signal,
    samples,
    hold,
  };
}

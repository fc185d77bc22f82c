import type { Program, Standalone } from '../../firmware/program.js';
import { pinUseOf } from '../boards/pin-use.js';
import type { ControllerSpec, StandaloneSpec } from '../controller/spec.js';
import { reachOf } from '../controller/pins/lines.js';
import { REACH_ROUNDING } from '../controller/pins/standalone.js';
import { type Design, type Signal, titleOf } from '../design/design.js';
import { FieldError } from '../errors.js';
import { functionsOf } from './lines.js';

/** Above hearing, and still 6,250 steps of duty at 125 MHz. */
const PWM_FREQUENCY = 20_000;
export const MAX_BAD_SAMPLES = 3;
/** Seconds. The board's clock counts microseconds in 32 bits. */
const SAMPLE_TIMES = { least: 1e-5, most: 1000 };

const namesOf = (signals: readonly Signal[]): string[] => signals.map(({ name }) => name);

function checkCount(key: string, lines: readonly unknown[] = [], signals: readonly Signal[]): void {
  if (lines.length === signals.length) return;
  const wanted = signals.length > 0 ? `one for each of ${signals.map(titleOf).join(', ')}` : 'none';
  throw new FieldError(`standalone.${key}`, `has ${lines.length} pins, but needs ${wanted}`);
}

function standaloneOf(file: StandaloneSpec, sampleTime: number, design: Design): Standalone {
  const { least, most } = SAMPLE_TIMES;
  if (sampleTime < least || sampleTime > most)
    throw new FieldError('sampleTime', `must be from ${least} to ${most} s for a stand-alone loop`);
  const externals = design.externals ?? [];
  if (!file.read) {
    checkCount('measurements', file.measurements, design.measurements);
    checkCount('disturbances', file.disturbances, externals);
  }
  return {
    sampleTime,
    pins: pinUseOf(file),
    pwmFrequency: file.pwmFrequency ?? PWM_FREQUENCY,
    measurementNames: namesOf([...design.measurements, ...externals]),
    measurementSlots: [...design.measurements.map((_, i) => [i]), ...externals.map(({ slots }) => slots)],
    outputNames: namesOf(design.outputs),
    restingSample: Float32Array.from(design.restingSample),
    setPoint: file.setPoint ?? design.setPointSlots.map(([slot]) => design.restingSample[slot] ?? 0),
    setPointSlots: design.setPointSlots,
    safe: file.safe,
    maxBadSamples: file.maxBadSamples ?? MAX_BAD_SAMPLES,
    ...functionsOf(file),
  };
}

/** A warning for each input that the controller may take further than its actuator goes. */
export function reachWarnings({ standalone }: ControllerSpec, design: Design): string[] {
  return (standalone?.inputs ?? []).flatMap((line, i) => {
    const [least, most] = reachOf(line);
    const slack = REACH_ROUNDING * (most - least);
    const { lower = -Infinity, upper = Infinity } = design.outputs[i];
    if (lower >= least - slack && upper <= most + slack) return [];
    const limits =
      lower === -Infinity && upper === Infinity ? 'has no limits' : `may go from ${lower} to ${upper}`;
    return (
      `standalone.inputs[${i}]: GP${line.pin} gives ${least} to ${most}, but ${titleOf(design.outputs[i])} ${limits}. ` +
      'The controller would count on an input that the plant does not get: give it a box in mpc.inputConstraints'
    );
  });
}

/** What the firmware's loop needs of a controller file, with a new controller. Throws FieldError. */
export function programOf(spec: ControllerSpec, design: Design): Program {
  const standalone = spec.standalone && standaloneOf(spec.standalone, spec.sampleTime, design);
  return { controller: design.create(), standalone };
}

// Reads the `standalone` section: how a board with no host meets its plant.
import { FieldError } from '../../errors.js';
import { dimensionsOf } from '../model/model.js';
import type { Section } from '../schema.js';
import { checkLength, each, ifGiven, listOf, type Size } from '../fields/shapes.js';
import type { ModelSpec, RecordSpec, StandaloneSpec } from '../spec.js';
import { parseActuator, parseSensor, reachOf } from './lines.js';

type File = Section<'standalone'>;

/** The share of an actuator's range by which rounding may put a value past its end. */
export const REACH_ROUNDING = 1e-9;

function checkLines(
  file: File,
  key: 'measurements' | 'inputs',
  instead: 'read' | 'write',
  size?: Size,
): void {
  const field = `standalone.${key}`;
  const lines = file[key];
  if (!lines === !file[instead])
    throw new FieldError(field, lines ? `cannot stand beside ${instead}` : `is missing (or give ${instead})`);
  if (lines && size) checkLength(field, lines.length, 'pin', size);
}

/** `model` is the plant under control; an estimator alone has none, and drives no pins. `record` needs none either. */
export function parseStandalone(file: File, model?: ModelSpec, record?: RecordSpec): StandaloneSpec {
  const { setup, read, write, pins, pwmFrequency, maxBadSamples, devices, unplug } = file;
  const sizes =
    ifGiven(model, dimensionsOf) ??
    ifGiven(record, ({ inputs, measurements }) => ({
      u: { count: inputs.length, of: 'input' },
      y: { count: measurements.length, of: 'measurement' },
    }));
  checkLines(file, 'measurements', 'read', sizes?.y);
  if (read && file.disturbances)
    throw new FieldError(
      'standalone.disturbances',
      'cannot stand beside read, which puts them after the measurements',
    );
  const [measurements, disturbances] = (['measurements', 'disturbances'] as const).map((key) =>
    file[key]?.map((line, i) => parseSensor(`standalone.${key}[${i}]`, line)),
  );
  unplug?.forEach(({ at, until = Infinity }, i) => {
    if (until <= at) throw new FieldError(`standalone.unplug[${i}].until`, `must be after sample ${at}`);
  });
  const common = {
    measurements,
    disturbances,
    setup,
    read,
    write,
    pins,
    pwmFrequency,
    maxBadSamples,
    devices,
    unplug,
  };
  if (!sizes) {
    const extra = (['inputs', 'safe', 'setPoint'] as const).find((key) => file[key] !== undefined);
    if (extra) throw new FieldError(`standalone.${extra}`, 'needs mpc: an estimator drives no inputs');
    return { ...common, safe: [] };
  }
  checkLines(file, 'inputs', 'write', sizes.u);
  const inputs = file.inputs?.map((line, i) => parseActuator(`standalone.inputs[${i}]`, line));
  if (file.safe === undefined)
    throw new FieldError('standalone.safe', 'is missing: say what each input is driven to after a fault');
  const safe = each('standalone.safe', file.safe, sizes.u);
  inputs?.forEach((line, i) => {
    const [least, most] = reachOf(line);
    const slack = REACH_ROUNDING * (most - least);
    if (safe[i] < least - slack || safe[i] > most + slack)
      throw new FieldError('standalone.safe', `pin ${line.pin} gives ${least} to ${most}, never ${safe[i]}`);
  });
  const setPoint = ifGiven(file.setPoint, listOf<number>);
  if (setPoint) checkLength('standalone.setPoint', setPoint.length, 'value', sizes.y);
  return { ...common, inputs, safe, setPoint };
}

// Reads the `record` section: the experiment that logs a plant for `identify`.
import { FieldError } from '../../errors.js';
import { dimensionsOf } from '../model/model.js';
import { parseLabel } from '../fields/names.js';
import type { Section } from '../schema.js';
import { checkLength, ifGiven } from '../fields/shapes.js';
import type { Channel, Label, ModelSpec, RecordSpec } from '../spec.js';

/** A signal with no name here takes the model's, if there is one. */
export function parseRecord(file: Section<'record'>, model?: ModelSpec): RecordSpec {
  const { signal, duration, hold } = file;
  const sizes = ifGiven(model, dimensionsOf);
  if (sizes) {
    checkLength('record.inputs', file.inputs.length, 'range', sizes.u);
    checkLength('record.measurements', file.measurements.length, 'range', sizes.y);
  }
  const channels = (
    key: 'inputs' | 'measurements' | 'disturbances',
    prefix: string,
    names?: readonly Label[],
  ): Channel[] =>
    (file[key] ?? []).map(({ name, lower, upper }, i) => {
      const field = `record.${key}[${i}]`;
      if (!(lower < upper)) throw new FieldError(`${field}.lower`, `must be below upper, which is ${upper}`);
      const label =
        name === undefined ? (names?.[i] ?? { label: `${prefix}${i}` }) : parseLabel(`${field}.name`, name);
      return { ...label, lower, upper };
    });
  return {
    inputs: channels('inputs', 'u', sizes?.u.names),
    measurements: channels('measurements', 'y', sizes?.y.names),
    disturbances: channels('disturbances', 'd', model?.names?.disturbances),
    signal,
    duration,
    hold,
  };
}

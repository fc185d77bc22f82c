// What a recorded log says of the board that made it, in a comment, for the controller that is fitted to it.
import * as z from 'zod';
import { list, positive, whole } from '../../controller/fields/schema-parts.js';
import type { Section } from '../../controller/schema.js';
import type { PinSpec } from '../../controller/spec.js';
import { kindOf } from '../../controller/pins/lines.js';
import { standalone } from '../../controller/pins/standalone-schema.js';
import { LIMITS } from '../../limits.js';
import type { Experiment } from './experiment.js';
import type { Roles, Series } from '../data/roles.js';

const PREFIX = '# loopsmith record ';

/** The log's columns are the time, the inputs, the measurements and the disturbances. */
const schema = z.object({
  sampleTime: positive,
  inputs: whole(1, LIMITS.inputs),
  measurements: whole(1, LIMITS.outputs),
  disturbances: whole(0, LIMITS.outputs),
  standalone: standalone.optional(),
  /** In place of `standalone`, if that has functions: the module's path from the log's folder. */
  module: list(z.string()).optional(),
});

export type Rig = z.output<typeof schema>;

/** A line as it is written. Reading gave each a `pin`, whatever its kind. */
const asWritten = <T extends PinSpec>(line: T): T =>
  kindOf(line) === 'pin' ? line : { ...line, pin: undefined };

/** `module` is the rig's path, a name for each folder. `setPoint` is the file's own. */
export function rigComment({ spec }: Experiment, module: string[], setPoint?: number[]): string {
  const { sampleTime, record, standalone } = spec;
  const { setup, read, write, measurements, disturbances, inputs, pins, safe, pwmFrequency, maxBadSamples } =
    standalone;
  const guarded = (lines: typeof measurements, limits: typeof record.measurements): typeof measurements =>
    lines?.map((line, i) => ({
      ...asWritten(line),
      valid: line.valid ?? [limits[i].lower, limits[i].upper],
    }));
  const lines = {
    measurements: guarded(measurements, record.measurements),
    disturbances: guarded(disturbances, record.disturbances),
    inputs: inputs?.map(asWritten),
  };
  const rig: Rig = {
    sampleTime,
    inputs: record.inputs.length,
    measurements: record.measurements.length,
    disturbances: record.disturbances.length,
    ...((setup ?? read ?? write)
      ? { module }
      : { standalone: { ...lines, pins, safe, setPoint, pwmFrequency, maxBadSamples } }),
  };
  return PREFIX + JSON.stringify(rig);
}

/** `null` if there is such a comment, but it has been changed beyond reading. */
export function readRig(comments: readonly string[]): Rig | null | undefined {
  const text = comments.find((comment) => comment.includes(PREFIX));
  if (text === undefined) return undefined;
  try {
    return schema.parse(JSON.parse(text.slice(PREFIX.length).replace(/[\s,;]+$/, '')));
  } catch {
    return null;
  }
}

export function columnsOf({ inputs, measurements, disturbances }: Rig): Record<keyof Roles, number[]> {
  const from = (first: number, count: number): number[] => Array.from({ length: count }, (_, i) => first + i);
  return {
    inputs: from(1, inputs),
    outputs: from(1 + inputs, measurements),
    disturbances: from(1 + inputs + measurements, disturbances),
  };
}

/**
 * The rig's pins for a controller of these columns. Undefined unless that drives every actuator and reads only sensors;
 * functions must be given all of their signals, in their order.
 */
export function pinsFor(rig: Rig, roles: Roles, setPoint: number[]): Section<'standalone'> | undefined {
  const columns = columnsOf(rig);
  const indices = (series: Series[]): number[] => series.map(({ index }) => index);
  const keeps = (role: keyof Roles): boolean => String(indices(roles[role])) === String(columns[role]);
  if (!keeps('inputs')) return undefined;
  if (!rig.standalone) return keeps('outputs') && keeps('disturbances') ? { setPoint } : undefined;
  const { measurements = [], disturbances = [] } = rig.standalone;
  const sensors = [...measurements, ...disturbances];
  const [read, felt] = [roles.outputs, roles.disturbances].map((series) =>
    indices(series).map((index) => sensors[index - columns.outputs[0]]),
  );
  if ([...read, ...felt].some((line) => line === undefined)) return undefined;
  return {
    ...rig.standalone,
    measurements: read,
    disturbances: felt.length > 0 ? felt : undefined,
    setPoint: (keeps('outputs') && rig.standalone.setPoint) || setPoint,
  };
}

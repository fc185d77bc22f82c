// Reads the `scenario` section: the start, the references, and how the plant differs from the model.
import { resolve } from 'node:path';
import { FieldError } from '../../errors.js';
import { didYouMean } from '../../text/suggest.js';
import { allConstraints, checkField, fieldsOf } from '../mpc/constraints.js';
import { dimensionsOf } from '../model/model.js';
import { parsePlant, type Subject } from './plant.js';
import { parseRequirements } from './requirements.js';
import { valueOfMode } from '../schedule/schedule.js';
import type { Section, SeriesFile } from '../schema.js';
import { ifGiven, series, vector } from '../fields/shapes.js';
import type { MpcSpec, Rows, ScenarioSpec } from '../spec.js';

function parseLive(
  file: NonNullable<Section<'scenario'>['constraints']>,
  mpc?: MpcSpec,
): ScenarioSpec['constraints'] {
  const all = mpc ? allConstraints(mpc) : [];
  const parsed = Object.entries(file).map(([name, fields]) => {
    const constraint = all.find((candidate) => candidate.name === name);
    if (!constraint) {
      const hint = didYouMean(
        name,
        all.flatMap((other) => other.name ?? []),
      );
      throw new FieldError(`scenario.constraints.${name}`, `no constraint has this name${hint}`);
    }
    const values = Object.entries(fields).map(([key, value]): [string, Rows] => {
      const field = `scenario.constraints.${name}.${key}`;
      const own = fieldsOf(constraint).get(key);
      if (!own || !constraint.live.includes(key))
        throw new FieldError(
          field,
          `is not in that constraint's "live" list${didYouMean(key, constraint.live)}`,
        );
      const rows = series(field, value, { count: own[0].length, of: 'component' });
      checkField(field, key, rows);
      return [key, rows];
    });
    return [name, Object.fromEntries(values)];
  });
  return Object.fromEntries(parsed);
}

function parseSignal(
  file: Section<'scenario'>['schedule'],
  { schedule, model }: Subject,
  logged: boolean,
): Rows | undefined {
  const field = 'scenario.schedule';
  if (file !== undefined && !schedule) throw new FieldError(field, 'needs a schedule');
  if (!schedule) return undefined;
  const { label, source } = schedule.by;
  if (file === undefined) {
    const { y, d } = dimensionsOf(model);
    const hint = didYouMean(
      label,
      [...(y.names ?? []), ...(d.names ?? [])].map((name) => name.label),
    );
    if (source === 'own' && hint && !logged)
      throw new FieldError('schedule.by', `nothing gives "${label}" a value${hint}`);
    return undefined;
  }
  if (source !== 'own') throw new FieldError(field, `cannot be given, since "${label}" is a ${source}`);
  const value = (mode: unknown): unknown =>
    typeof mode === 'string' ? valueOfMode(field, mode, schedule) : mode;
  const numbers = Array.isArray(file)
    ? file.map((item) =>
        typeof item === 'object' && 'value' in item ? { ...item, value: value(item.value) } : item,
      )
    : value(file);
  return series(field, numbers as SeriesFile, { count: 1, of: 'signal' });
}

export function parseScenario(
  { steps, data, ...file }: Section<'scenario'>,
  folder: string,
  subject?: Subject,
): ScenarioSpec {
  const log = { steps, data: ifGiven(data, (path) => resolve(folder, path.replaceAll('\\', '/'))) };
  if (!subject) {
    const extra = Object.entries(file).find(([, value]) => value !== undefined);
    if (extra) throw new FieldError(`scenario.${extra[0]}`, 'needs a model');
    return log;
  }
  const { model, mpc } = subject;
  if (file.d !== undefined && !model.E)
    throw new FieldError('scenario.d', 'needs a model with measured disturbances, such as model.E');
  if (file.yRef !== undefined && !model.C)
    throw new FieldError('scenario.yRef', 'needs model.C; a reference on the state is xRef');
  if (file.yRef !== undefined && file.xRef !== undefined)
    throw new FieldError('scenario.yRef', 'cannot stand beside xRef: give one or the other');
  const { x, u, y, d } = dimensionsOf(model);
  return {
    ...log,
    x0: ifGiven(file.x0, (x0) => vector('scenario.x0', x0, x)),
    xRef: ifGiven(file.xRef, (rows) => series('scenario.xRef', rows, x)),
    uRef: ifGiven(file.uRef, (rows) => series('scenario.uRef', rows, u)),
    yRef: ifGiven(file.yRef, (rows) => series('scenario.yRef', rows, y)),
    d: ifGiven(file.d, (rows) => series('scenario.d', rows, d)),
    schedule: parseSignal(file.schedule, subject, data !== undefined),
    constraints: ifGiven(file.constraints, (live) => parseLive(live, mpc)),
    plant: ifGiven(file.plant, (plant) => parsePlant(plant, subject)),
    requirements: ifGiven(file.requirements, (required) => parseRequirements(required, y)),
  };
}

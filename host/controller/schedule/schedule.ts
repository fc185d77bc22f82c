// The `schedule` section: each design is the controller with some of its keys replaced.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { samplesIn } from '../../lti/models/delay.js';
import { didYouMean } from '../../text/suggest.js';
import { allConstraints } from '../mpc/constraints.js';
import { dimensionsOf } from '../model/model.js';
import { parseLabel } from '../fields/names.js';
import { outputsOf, rowAt } from '../scenario/references.js';
import type { ControllerFile, Section } from '../schema.js';
import type { ControllerSpec, ModelSpec, ScheduledDesign, ScheduleSpec } from '../spec.js';

type Parsed = Pick<ScheduledDesign, 'model' | 'mpc' | 'observer'>;

/** Samples: long enough to be smooth, and short beside most horizons. */
const TRANSITION = 5;
const SECTIONS = ['model', 'mpc', 'observer'] as const;

/** Runs `work`, and lays a fault at design i's own field or, if the field is the controller's, names the design. */
export function inDesign<T>(i: number, own: readonly string[], work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof FieldError)) throw error;
    const design = `schedule.designs[${i}]`;
    throw own.includes(/^\w+(\.\w+)?/.exec(error.field)?.[0] ?? '')
      ? new FieldError(`${design}.${error.field}`, error.reason)
      : new FieldError(error.field, `${error.reason} (in ${design})`);
  }
}

/** What must be the same in all designs, since they share the sample, the output and the estimate. */
function outlineOf({ model, mpc, observer }: Parsed, previews: boolean): Record<string, unknown> {
  const { x, u, y, d } = dimensionsOf(model);
  const loads = observer?.disturbance ?? 'none';
  return {
    'number of states': x.count,
    'number of inputs': u.count,
    'number of measured disturbances': d.count,
    'dead time in disturbances': model.delayedDisturbances ? 'given' : 'not given',
    'number of outputs': model.C ? y.count : 'none',
    'operating point': model.operatingPoint ? 'given' : 'not given',
    'observer.disturbance': typeof loads === 'string' ? loads : JSON.stringify(loads),
    'mpc.reachableTarget': mpc.reachableTarget ?? false,
    'mpc.preview': mpc.preview ?? previews,
    'horizon, over which references are previewed,': (mpc.preview ?? previews) && mpc.horizon,
    'list of live fields':
      allConstraints(mpc)
        .flatMap(({ name, live, indices, steps }) =>
          live.map((field) => `${name}.${field} (${indices.length} at steps ${steps.join(' to ')})`),
        )
        .join(', ') || 'empty',
  };
}

export function checkAlike({ designs }: ScheduleSpec, previews: boolean): void {
  const [first, ...others] = designs.map((design) => outlineOf(design, previews));
  others.forEach((outline, i) => {
    const key = Object.keys(first).find((key) => outline[key] !== first[key]);
    if (key)
      throw new FieldError(
        `schedule.designs[${i + 1}]`,
        `its ${key} is ${outline[key]}, but that of design 0 is ${first[key]}. Designs take the same sample and share one estimate`,
      );
  });
}

function signalOf({ by }: Section<'schedule'>, model: ModelSpec): ScheduleSpec['by'] {
  const written = parseLabel('schedule.by', by);
  const { x, u, y, d } = dimensionsOf(model);
  const find = ({ count, names }: typeof x, prefix: string): number =>
    Array.from({ length: count }).findIndex((_, i) =>
      [names?.[i].label, `${prefix}${i}`].includes(written.label),
    );
  for (const [source, size, prefix] of [
    ['measurement', y, model.C ? 'y' : 'x'],
    ['disturbance', d, 'd'],
  ] as const) {
    const index = find(size, prefix);
    if (index >= 0) return { ...written, ...size.names?.[index], source, index };
  }
  if (find(x, 'x') >= 0 || find(u, 'u') >= 0)
    throw new FieldError(
      'schedule.by',
      `"${written.label}" is not measured: give a measurement, a measured disturbance or a new signal`,
    );
  return { ...written, source: 'own', index: 0 };
}

/** `parse` reads a controller that has no schedule. */
export function parseSchedule(
  file: ControllerFile,
  section: Section<'schedule'>,
  parse: (design: ControllerFile) => Partial<Parsed>,
): ScheduleSpec {
  if (!file.mpc) throw new FieldError('schedule', 'needs mpc, for what its designs have in common');
  if (file.adapt)
    throw new FieldError('adapt', 'cannot stand beside schedule: a model is either learnt or chosen');
  const designs = section.designs.map((design, i): ScheduledDesign => {
    const own = SECTIONS.flatMap((key) =>
      design[key] ? [key, ...Object.keys(design[key]).map((field) => `${key}.${field}`)] : [],
    );
    const { model, mpc, observer } = inDesign(i, own, () => parse(designOf(file, i)));
    if (!model || !mpc) throw new FieldError('model', 'is missing');
    return { at: design.at ?? i, name: design.name, model, mpc, observer, own };
  });
  const unordered = designs.findIndex(
    ({ at }, i) => i > 0 && !(Math.fround(at) > Math.fround(designs[i - 1].at)),
  );
  if (unordered > 0)
    throw new FieldError(
      `schedule.designs[${unordered}].at`,
      `must be above the ${designs[unordered - 1].at} of the design before, but is ${designs[unordered].at}`,
    );
  const transition =
    section.transition === undefined ? TRANSITION : Math.ceil(samplesIn(section.transition, file.sampleTime));
  if (transition > LIMITS.delay)
    throw new FieldError('schedule.transition', `is ${transition} samples; the limit is ${LIMITS.delay}`);
  return { by: signalOf(section, designs[0].model), designs, transition };
}

/** The controller with the keys of design i, or as it is if it has no schedule. */
export function designOf(file: ControllerFile, i: number): ControllerFile {
  const design = file.schedule?.designs[i];
  const merged = SECTIONS.flatMap((key) => (design?.[key] ? [[key, { ...file[key], ...design[key] }]] : []));
  return { ...file, ...Object.fromEntries(merged) };
}

/** A mode's name stands for its design's `at`. */
export function valueOfMode(field: string, mode: number | string, { designs }: ScheduleSpec): number {
  if (typeof mode === 'number') return mode;
  const found = designs.find(({ name }) => name === mode);
  if (found) return found.at;
  throw new FieldError(
    field,
    `no design is named "${mode}"${didYouMean(
      mode,
      designs.flatMap(({ name }) => name ?? []),
    )}`,
  );
}

/** The signal at sample t of the scenario, if it says so. `y` are the measurements. */
export function signalAt(
  { by }: ScheduleSpec,
  { scenario }: Pick<ControllerSpec, 'scenario'>,
  t: number,
  y?: readonly number[],
): number | undefined {
  const values = { measurement: y, disturbance: rowAt(scenario?.d, t), own: rowAt(scenario?.schedule, t) };
  return values[by.source]?.[by.index];
}

/** The design nearest to where the scenario starts. */
export function firstDesign(schedule: ScheduleSpec, scenario: ControllerSpec['scenario']): ScheduledDesign {
  const { designs } = schedule;
  const state = scenario?.x0 ?? scenario?.xRef?.[0];
  const y = state ? outputsOf(designs[0].model, state) : scenario?.yRef?.[0];
  const signal = signalAt(schedule, { scenario }, 0, y) ?? designs[0].at;
  return designs.reduce((best, design) =>
    Math.abs(design.at - signal) < Math.abs(best.at - signal) ? design : best,
  );
}

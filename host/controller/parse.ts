// From a controller as it is written to a checked one, a section at a time.
import { FieldError } from '../errors.js';
import { parseAdapt, parseRls } from './estimators/estimators.js';
import { firstFault } from './fields/schema-errors.js';
import { parseModel } from './model/model.js';
import { parseMpc, parseObserver } from './mpc/mpc.js';
import { parseRecord } from './pins/record.js';
import { referenceLength } from './scenario/references.js';
import { parseScenario } from './scenario/scenario.js';
import { checkAlike, designOf, firstDesign, parseSchedule } from './schedule/schedule.js';
import { controllerSchema, type ControllerFile, type Section } from './schema.js';
import { ifGiven, isRows } from './fields/shapes.js';
import { modelWarnings } from './model/warnings.js';
import type { ControllerSpec } from './spec.js';
import { parseStandalone } from './pins/standalone.js';
import { asWritten } from './fields/written.js';

/** Gives a controller module its types. It returns its argument, which is checked when the module is loaded. */
export function defineController(controller: ControllerFile): ControllerFile {
  return controller;
}

function checkSections({ model, mpc, rls, adapt, observer, standalone, record }: ControllerFile): void {
  if (mpc && rls)
    throw new FieldError('rls', 'cannot stand beside mpc. For an MPC that learns its model, use "adapt"');
  if (!model && !rls && (mpc || !record))
    throw new FieldError('model', mpc ? 'is missing' : 'is missing (or give rls)');
  if (record && rls) throw new FieldError('record', 'cannot stand beside rls: an estimator drives no inputs');
  if (adapt && !mpc) throw new FieldError('adapt', 'needs mpc. For an estimator alone, use "rls"');
  if (observer && (model?.C ?? model?.arx ?? model?.tf ?? model?.output) === undefined)
    throw new FieldError('observer', 'needs model.C, which says what is measured');
  if (standalone && !mpc && !rls && !record)
    throw new FieldError('standalone', 'needs mpc or rls, or record');
}

/** The library fills in C = I for a model with no outputs. Its state is then measured, unless an observer is asked for. */
function measuring(model: Section<'model'>, { observer, scenario }: ControllerFile): Section<'model'> {
  const { dt, A, C = [], D = 0 } = model;
  const whole =
    isRows(C) &&
    C.length === [A].flat().length &&
    C.every((row, i) => row.every((c, j) => c === Number(i === j)));
  const filledIn = dt !== undefined && whole && ![D].flat(2).some(Boolean);
  return filledIn && !observer && scenario?.yRef === undefined ? { ...model, C: undefined } : model;
}

function parseDesign(file: ControllerFile): Pick<ControllerSpec, 'model' | 'mpc' | 'observer'> {
  checkSections(file);
  const model = ifGiven(file.model, (model) => parseModel(measuring(model, file), file.sampleTime));
  return {
    model,
    mpc: model && ifGiven(file.mpc, (mpc) => parseMpc(mpc, model)),
    observer: model && ifGiven(file.observer, (observer) => parseObserver(observer, model)),
  };
}

/**
 * Checks a controller and expands its shorthands. Throws a FieldError that names the field and the cause.
 * `folder` is where its paths start from, and `name` is for a controller that gives none.
 */
export function parseController(
  value: unknown,
  { folder = '.', name = 'controller' }: { folder?: string; name?: string } = {},
): ControllerSpec {
  const given = asWritten(value);
  const result = controllerSchema.safeParse(given);
  if (!result.success) throw firstFault(result.error, controllerSchema, given);
  const file = result.data;
  const { sampleTime } = file;
  const schedule = ifGiven(file.schedule, (section) => parseSchedule(file, section, parseDesign));
  const { model, mpc, observer } = schedule?.designs[0] ?? parseDesign(file);
  const record = ifGiven(file.record, (record) => parseRecord(record, model));
  const standalone = ifGiven(file.standalone, (standalone) =>
    parseStandalone(standalone, mpc && model, record),
  );
  const written = designOf(file, 0).model;
  const scenario = ifGiven(
    // With no scenario of its own, a stand-alone loop is tested on a step to its set point.
    file.scenario ?? ifGiven(model && standalone?.setPoint, (at) => (model?.C ? { yRef: at } : { xRef: at })),
    (scenario) =>
      parseScenario(scenario, folder, model && written && { model, written, mpc, schedule, sampleTime }),
  );
  const first = schedule ? firstDesign(schedule, scenario) : { model, mpc, observer };
  const spec = {
    name: file.name || name,
    sampleTime,
    model: first.model,
    mpc: first.mpc,
    observer: first.observer,
    schedule,
    adapt: model && ifGiven(file.adapt, (adapt) => parseAdapt(adapt, model, sampleTime)),
    rls: ifGiven(file.rls, (rls) => parseRls(rls, sampleTime)),
    scenario,
    standalone,
    record,
    warnings: written && model && modelWarnings(written, model, sampleTime),
  };
  if (schedule) checkAlike(schedule, referenceLength(spec) > 1);
  return spec;
}

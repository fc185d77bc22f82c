// The controller file as people write it. Dimensions that depend on other fields are checked afterwards, by parse.ts.
import * as z from 'zod';
import { adapt, rls } from './estimators/schema.js';
import { model } from './model/schema.js';
import { mpc, observer } from './mpc/schema.js';
import { record } from './pins/record-schema.js';
import { scenario } from './scenario/schema.js';
import { schedule } from './schedule/schema.js';
import { positive } from './fields/schema-parts.js';
import { standalone } from './pins/standalone-schema.js';

export type { ConstraintFile, SetFile } from './mpc/schema.js';
export type { SeriesFile } from './fields/schema-parts.js';

export const controllerSchema = z
  .strictObject({
    $schema: z.string().optional(),
    version: z.literal(1, 'this Loopsmith reads version 1 of the controller file').optional(),
    name: z.string().max(200).optional(),
    description: z.string().optional(),
    sampleTime: positive.describe('Seconds.'),
    model: model.optional(),
    mpc: mpc.optional(),
    observer: observer.optional(),
    schedule: schedule.optional(),
    adapt: adapt.optional(),
    rls: rls.optional(),
    scenario: scenario.optional(),
    standalone: standalone.optional(),
    record: record.optional(),
  })
  .meta({ title: 'Loopsmith controller' });

/** A controller as it is written, in JSON or as a module's default export. */
export type ControllerFile = z.output<typeof controllerSchema>;
export type Section<K extends keyof ControllerFile> = NonNullable<ControllerFile[K]>;

/** The JSON Schema of a controller file, for editors. */
export function controllerJsonSchema(): object {
  const schema = z.toJSONSchema(controllerSchema, { target: 'draft-7', unrepresentable: 'any' });
  // These two let VS Code accept what the reader accepts.
  return { ...schema, allowComments: true, allowTrailingCommas: true };
}

// What a scenario requires of a run, as it is written and as it is read.
import * as z from 'zod';
import { indexOf } from '../fields/names.js';
import { list, positive, size } from '../fields/schema-parts.js';
import { vector, type Size } from '../fields/shapes.js';

const most = z.union([size, list(size.nullable()), z.record(z.string(), size)]).optional();

export const requirements = z
  .strictObject({
    settlingTime: most.describe('Seconds: one number, one for each measured signal, or by name.'),
    settlingBand: positive.lt(1).optional().describe('A share of the step; 0.02 by default.'),
    overshoot: most.describe('A share of the step: 0.05 is 5%.'),
    finalError: most.describe("In the signal's own unit."),
    violation: size.optional().describe('How far past a hard limit, as a share of it.'),
    optimumError: size.optional().describe("How far from the optimum, as a share of the input's size."),
  })
  .describe('The most that each may be. A run that exceeds one fails.');

/** A list has an entry for each measured signal, and null where nothing is required of it. */
export type Most = number | (number | null)[];

export type RequirementsSpec = Readonly<
  Partial<
    Record<'settlingTime' | 'overshoot' | 'finalError', Most> &
      Record<'settlingBand' | 'violation' | 'optimumError', number>
  >
>;

export function parseRequirements(file: z.output<typeof requirements>, measured: Size): RequirementsSpec {
  function read(key: 'settlingTime' | 'overshoot' | 'finalError'): Most | undefined {
    const [field, given] = [`scenario.requirements.${key}`, file[key]];
    if (typeof given !== 'object') return given;
    if (Array.isArray(given)) return vector(field, given, measured);
    const each = new Array<number | null>(measured.count).fill(null);
    for (const [name, value] of Object.entries(given)) each[indexOf(field, name, measured)] = value;
    return each;
  }
  return {
    ...file,
    settlingTime: read('settlingTime'),
    overshoot: read('overshoot'),
    finalError: read('finalError'),
  };
}

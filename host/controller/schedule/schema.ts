// The `schedule` section, as it is written and as it is read.
import * as z from 'zod';
import { LIMITS } from '../../limits.js';
import { model, type ModelSpec } from '../model/schema.js';
import { mpc, observer, type MpcSpec, type ObserverSpec } from '../mpc/schema.js';
import { number, size, type Label } from '../fields/schema-parts.js';

const design = z.strictObject({
  at: number.optional().describe('The value of the signal that it is for; by default its place in the list.'),
  name: z.string().min(1).max(60).optional(),
  model: model.optional(),
  mpc: mpc.partial().optional(),
  observer: observer.optional(),
});

export const schedule = z.strictObject({
  by: z
    .string()
    .min(1)
    .max(60)
    .describe('A measurement, a measured disturbance, or the name of a new signal.'),
  designs: z.array(design).min(2).max(LIMITS.designs).describe("Their keys replace the controller's own."),
  transition: size
    .optional()
    .describe('Seconds over which the difference between two designs fades at a switch; 0 for none.'),
});

export interface ScheduledDesign {
  readonly at: number;
  readonly name?: string;
  readonly model: ModelSpec;
  readonly mpc: MpcSpec;
  readonly observer?: ObserverSpec;
  /** The fields that it gives itself, such as `mpc.Q`. */
  readonly own: readonly string[];
}

export interface ScheduleSpec {
  /** The signal is a measurement or a measured disturbance, at `index` among them, or travels on its own. */
  readonly by: Label & { readonly source: 'measurement' | 'disturbance' | 'own'; readonly index: number };
  /** By rising `at`. */
  readonly designs: readonly ScheduledDesign[];
  /** Samples. */
  readonly transition: number;
}

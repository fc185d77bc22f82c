// The `record` section, as it is written and as it is read.
import * as z from 'zod';
import { list, number, positive, type Label } from '../fields/schema-parts.js';

const WAVEFORMS = ['binary', 'steps', 'sweep'] as const;

const name = z
  .string()
  .min(1)
  .max(60)
  .optional()
  .describe('With an optional unit in brackets: "speed [rad/s]".');
const limited = z.strictObject({ name, lower: number, upper: number });

export const record = z.strictObject({
  inputs: list(limited).describe('The range over which each input is driven.'),
  measurements: list(limited).describe('A measurement outside its limits makes the outputs safe.'),
  disturbances: list(limited).optional().describe('Likewise, for standalone.disturbances.'),
  signal: z.enum(WAVEFORMS).optional(),
  duration: positive.optional().describe('Seconds.'),
  hold: positive.optional().describe('Seconds: the shortest time for which an input keeps a level.'),
});

export interface Channel extends Label {
  readonly lower: number;
  readonly upper: number;
}

export interface RecordSpec {
  readonly inputs: Channel[];
  readonly measurements: Channel[];
  readonly disturbances: Channel[];
  readonly signal?: (typeof WAVEFORMS)[number];
  readonly duration?: number;
  readonly hold?: number;
}

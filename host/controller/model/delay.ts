// Reads a model's dead times, and checks them against the sample time.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { samplesIn } from '../../lti/models/delay.js';
import { significant } from '../../text/format.js';
import { each, type Size } from '../fields/shapes.js';

export interface Timing {
  readonly sampleTime: number;
  readonly continuous: boolean;
}

export function checkDelay(field: string, delay: number, { sampleTime, continuous }: Timing): void {
  const samples = samplesIn(delay, sampleTime);
  const found = `is ${delay} s, or ${significant(samples, 6)} samples`;
  if (samples > LIMITS.delay) throw new FieldError(field, `${found}; the limit is ${LIMITS.delay}`);
  if (!continuous && !Number.isInteger(samples))
    throw new FieldError(field, `${found}, but only a continuous model can have a fraction of a sample`);
}

/** One dead time for each input, in seconds. */
export function parseDelays(field: string, value: number | number[], u: Size, timing: Timing): number[] {
  const delays = each(field, value, u);
  delays.forEach((delay, j) => checkDelay(Array.isArray(value) ? `${field}[${j}]` : field, delay, timing));
  return delays;
}

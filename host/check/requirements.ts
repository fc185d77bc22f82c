// What the scenario requires of a run, held against what it gave.
import type { Most, RequirementsSpec } from '../controller/scenario/requirements.js';
import { duration, percent } from '../text/format.js';
import { principal, type Response } from './response.js';
import { check, quantity, type Check } from './verdict.js';

/** The figures of a run that a requirement can bound. */
export interface Figures {
  /** The largest distance of an input from the optimum, as a share of that input's size. */
  readonly optimumError: number | null;
  /** The plant's largest excursion past a hard limit, as a share of that limit. */
  readonly violation: number;
  /** One for each measured signal. None for a log, whose plant the controller did not drive. */
  readonly responses: readonly Response[];
}

function requirement(
  name: string,
  value: number | null,
  most: number,
  show: (value: number) => string,
  missing: string,
): Check {
  const found = value === null ? missing : `is ${show(value)}`;
  const met = value !== null && value <= most;
  const message = `a requirement is not met: ${name} ${found}, and may be at most ${show(most)}`;
  return check(`${name} is at most ${show(most)}`, 'fail', met ? undefined : message);
}

/** A figure that could not be measured does not meet its requirement: CI must not pass on nothing. */
export function requirementChecks(required: RequirementsSpec, figures: Figures): Check[] {
  const { responses, violation, optimumError } = figures;
  /** One number is for the signals in `usual`. */
  function each(
    most: Most | undefined,
    usual: Response[],
    judge: (response: Response, most: number) => Check,
  ): Check[] {
    if (Array.isArray(most))
      return responses.flatMap((response, i) => (most[i] === null ? [] : judge(response, most[i])));
    return most === undefined ? [] : usual.map((response) => judge(response, most));
  }
  const whole = (name: string, value: number | null, most?: number): Check[] =>
    most === undefined ? [] : [requirement(name, value, most, percent, 'could not be measured')];
  return [
    ...each(required.settlingTime, principal(responses), ({ signal, settlingTime }, most) =>
      requirement(
        `the settling time of ${signal}`,
        settlingTime,
        most,
        duration,
        'is longer than its set point holds',
      ),
    ),
    ...each(required.overshoot, principal(responses), ({ signal, overshoot }, most) =>
      requirement(`the overshoot of ${signal}`, overshoot, most, percent, 'has no step to be measured on'),
    ),
    ...each(
      required.finalError,
      responses.filter(({ weighted }) => weighted),
      ({ signal, unit, finalError }, most) =>
        requirement(
          `the final error of ${signal}`,
          Math.abs(finalError),
          most,
          (value) => quantity(value, { unit }),
          '',
        ),
    ),
    ...whole('the breach of hard limits', violation, required.violation),
    ...whole('the distance from the optimum', optimumError, required.optimumError),
  ];
}

// The judgement of the control, in words.
import { breachInWords } from '../../check/breaches.js';
import type { Control } from '../../check/judge.js';
import { principal, type Response } from '../../check/response.js';
import { quantity } from '../../check/verdict.js';
import { count, duration, percent, small } from '../../text/format.js';
import type { Fact } from './fact.js';

/** A limit that is passed by less than this share was only touched, by rounding. */
const TOUCHED = 1e-5;

function optimum({ optimumError, optimality, unchecked }: Control, steps: number): Fact[] {
  if (!optimality) return [['Optimum', `not checked: ${unchecked}`]];
  const { checked, unsolved, infeasible, outOfTime, worst } = optimality;
  const distance =
    worst && optimumError !== null
      ? `within ${optimumError < 1e-3 ? small(optimumError) : percent(optimumError)} of ${worst.signal}'s size, at sample ${worst.step}`
      : 'no sample had one';
  const share = checked === steps ? 'every sample' : `${count(checked)} of ${count(steps)} samples`;
  const failed = unsolved > 0 ? `, ${count(unsolved)} without success` : '';
  const unfinished: Fact = ['Unfinished', `${count(infeasible)} infeasible, ${count(outOfTime)} out of time`];
  return [
    ['Optimum', `${distance} (${share} solved afresh${failed})`],
    ...(infeasible + outOfTime > 0 ? [unfinished] : []),
  ];
}

function limits({ breaches }: Control): Fact[] {
  const broken = breaches.filter(({ share }) => share > TOUCHED);
  const kept = breaches.length - broken.length;
  const rest: Fact = ['Limits', broken.length > 0 ? `${count(kept)} more kept` : 'all kept'];
  return [
    ...broken.map((breach): Fact => [breach.soft ? 'Soft limit' : 'Hard limit', breachInWords(breach)]),
    ...(kept > 0 ? [rest] : []),
  ];
}

export function responseFact({ signal, unit, overshoot, settlingTime, finalError }: Response): Fact {
  const settling =
    settlingTime === null
      ? 'does not settle'
      : settlingTime === 0
        ? 'stays in its band'
        : `settles in ${duration(settlingTime)}`;
  const error =
    Math.abs(finalError) < 1e-3
      ? `${small(finalError)}${unit ? ` ${unit}` : ''}`
      : quantity(finalError, { unit });
  const over = overshoot === null ? '' : `overshoot ${overshoot < 1e-4 ? 'none' : percent(overshoot)}, `;
  return [`Response of ${signal}`, `${over}${settling}, final error ${error}`];
}

export const controlFacts = (control: Control, steps: number): Fact[] => [
  ...optimum(control, steps),
  ...limits(control),
  ...principal(control.responses).map(responseFact),
];

// A summary in words, for the terminal, the report and JUnit alike.
import { NO_BOUND } from '../../build/deadline.js';
import { messagesOf, worstOf } from '../../check/verdict.js';
import type { Design } from '../../design/design.js';
import { plural } from '../../controller/fields/shapes.js';
import { DESCRIPTIONS } from '../../targets/descriptions.js';
import { bytes, count, duration, percent, rate, significant, small } from '../../text/format.js';
import { controlFacts } from './describe-control.js';
import type { Fact } from './fact.js';
import type { Spread } from './statistics.js';
import type { Summary } from './summary.js';

export type Banner = 'PASS' | 'WARN' | 'FAIL' | 'INCOMPLETE' | 'DONE';

/** The simulation of an estimator checks nothing, so it is done rather than passed. */
export function bannerOf({ verdict, failedSteps, stopped, checks, target, control }: Summary): Banner {
  if (stopped && failedSteps === 0 && worstOf(checks) !== 'fail') return 'INCOMPLETE';
  return target === 'desktop' && !control ? 'DONE' : (verdict.toUpperCase() as Banner);
}

export function headline(summary: Summary): string {
  const { target, device, clockHz, cycles, steps, failedSteps, stopped, pins } = summary;
  const samples = `${count(steps)} sample${steps === 1 ? '' : 's'}`;
  const ending = stopped
    ? `, then ${stopped.cause === 'link' ? 'the link was lost' : 'it was interrupted'}`
    : '';
  if (target === 'desktop') return `${samples} simulated on the desktop, in float64${ending}`;
  const chip = device === 'emulator' ? 'an emulated RP2040' : 'the board at the serial port';
  const where =
    device === 'desktop'
      ? target === 'c'
        ? 'the desktop, compiled as C'
        : 'the desktop sandbox for Kaluma'
      : `${chip} (${target}${cycles ? `, ${(clockHz ?? 0) / 1e6} MHz` : ''})`;
  const result =
    failedSteps > 0
      ? `${count(failedSteps)} of ${samples} ${failedSteps === 1 ? 'differs' : 'differ'} from`
      : `${samples} ${steps === 1 ? 'agrees' : 'agree'} with`;
  return `${result} the reference on ${where}${pins ? ', through its pins' : ''}${ending}`;
}

const spreadOf = ({ mean, p99, max }: Spread, show: (value: number) => string): string =>
  `mean ${show(mean)}, p99 ${show(p99)}, max ${show(max)}`;

/** A stand-alone loop's guarantee covers its whole sample, whose bound is null or Infinity if there is none. */
export function boundFact(bound: number, clockHz: number, loopBound?: number | null): Fact {
  const time = (cycles: number): string => `${duration(cycles / clockHz)} (${count(cycles)} cycles)`;
  const guarantee = (cycles: number): string => `so up to ${rate(clockHz / cycles)} is guaranteed`;
  if (loopBound === undefined) return ['Worst case', `${time(bound)}, ${guarantee(bound)}`];
  const whole =
    loopBound === null || loopBound === Infinity
      ? `but no rate is guaranteed: ${NO_BOUND}`
      : `${duration(loopBound / clockHz)} with read, write and the link, ${guarantee(loopBound)}`;
  return ['Worst case', `${time(bound)} for the step, ${whole}`];
}

function timing({ cycles, clockHz, sampleTime, target, loopBound, pins }: Summary): Fact[] {
  if (!cycles || !clockHz) {
    const advice = 'none in the sandbox. Set LOOPSMITH_KALUMA_UF2 and LOOPSMITH_BOOTROM to time real Kaluma';
    return target !== 'desktop' && DESCRIPTIONS[target].onKaluma && !cycles ? [['Timing', advice]] : [];
  }
  const longest = (pins?.longest ?? cycles.max) / clockHz;
  const share = `${percent(longest / sampleTime)} of ${duration(sampleTime)}`;
  return [
    ['Step time', spreadOf(cycles, (value) => duration(value / clockHz))],
    ['Cycles', spreadOf(cycles, count)],
    [
      'Period',
      `the longest ${pins?.longest ? 'sample, from read to write,' : 'step'} takes ${share}; this run would hold up to ${rate(1 / longest)}`,
    ],
    ...(cycles.bound === null ? [] : [boundFact(cycles.bound, clockHz, loopBound)]),
  ];
}

function pacing({ pacing, steps }: Summary): Fact[] {
  if (!pacing) return [];
  const micros = (value: number): string => duration(value / 1e6);
  return [
    ['Jitter', spreadOf(pacing.jitterMicros, micros)],
    ['Round trip', spreadOf(pacing.latencyMicros, micros)],
    ['Deadlines', `${count(pacing.missedDeadlines)} of ${count(steps)} missed`],
  ];
}

export const sizeFact = (imageBytes: number, ramBytes: number, target?: Summary['target']): Fact => [
  'Size',
  `${bytes(imageBytes)} of flash, ${bytes(ramBytes)} of RAM${target === 'c' ? ', besides the code and the stack that the C compiler adds' : ''}`,
];

export const choiceFacts = ({ choices }: Design): Fact[] =>
  Object.entries(choices).map(([label, value]) => [label[0].toUpperCase() + label.slice(1), value]);

export function describe(summary: Summary): Fact[] {
  const { worst, mismatches, iterations, imageBytes, ramBytes, retransmissions } = summary;
  const facts: Fact[] = [];
  if (mismatches.length > 0) facts.push(['First failure', mismatches[0].message]);
  for (const message of messagesOf(summary.checks, 'fail')) facts.push(['Failure', message]);
  if (worst) {
    const where = `${worst.signal}'s size, at sample ${worst.step} (tolerance ${small(worst.tolerance)})`;
    facts.push(['Worst error', worst.error === 0 ? 'none' : `${small(worst.error)} of ${where}`]);
  }
  const statuses = Object.entries(summary.statuses).map(([name, times]) => `${count(times)} ${name}`);
  if (statuses.length > 0) facts.push(['Status', statuses.join(', ')]);
  if (iterations) facts.push(['Iterations', spreadOf(iterations, (value) => significant(value, 5))]);
  const theta = Object.entries(summary.final).filter(([name]) => name.startsWith('theta'));
  if (theta.length > 0)
    facts.push(['Parameters', theta.map(([, value]) => significant(value, 6)).join(', ')]);
  if (summary.control) facts.push(...controlFacts(summary.control, summary.steps));
  facts.push(...timing(summary), ...pacing(summary));
  if (imageBytes !== null && ramBytes !== null) facts.push(sizeFact(imageBytes, ramBytes, summary.target));
  if (retransmissions) facts.push(['Link', `${plural(retransmissions, 'request')} had to be sent again`]);
  return facts;
}

// What was identified, in words, for the terminal and the report.
import type { Fact } from '../run/summary/fact.js';
import type { Identified } from './identify.js';
import type { Recording } from './data/recording.js';
import type { Series } from './data/roles.js';
import type { Score } from './fit/score.js';
import { round, type Tuning } from './tune/tuning.js';

export const percent = (fit: number): string => (fit > -10 ? `${(100 * fit).toFixed(1)}% fit` : 'no fit');
export const labels = (columns: readonly Series[]): string => columns.map(({ label }) => label).join(', ');

const scored = ({ fit, error }: Score): string =>
  `${percent(fit)}${fit > -10 ? `, RMS error ${round(error)}` : ''}`;

export function describeIdentified(recording: Recording, identified: Identified, tuning?: Tuning): Fact[] {
  const { inputs, outputs, disturbances, otherOutputs, sampleTime } = recording;
  const { orders, model, radius, dynamics, fitRows, heldOutRows, window, isStep, rivals } = identified;
  const delay = `a delay of ${model.delays.join(', ')} samples`;
  const seconds = (rate: number): string => `${round(sampleTime / rate)} s`;
  const behaviour = {
    stable: () => `stable; slowest time constant ${seconds(-Math.log(radius))}`,
    integrating: () => 'integrating',
    unstable: () => `not stable; doubles in ${seconds(Math.log2(radius))}`,
  };
  const each = (key: 'oneStep' | 'freeRun'): string =>
    identified.outputs.map((output) => scored(output[key])).join('; ');
  const basis = window ? `, over windows of ${window} samples` : isStep ? ", against the step's size" : '';
  const facts: (Fact | false | undefined)[] = [
    [inputs.length > 1 ? 'inputs' : 'input', labels(inputs)],
    [
      outputs.length > 1 ? 'outputs' : 'output',
      `${labels(outputs)}${otherOutputs.length > 0 ? `; not ${labels(otherOutputs)}` : ''}`,
    ],
    disturbances.length > 0 && ['disturbances', labels(disturbances)],
    ['sample time', `${sampleTime} s`],
    [
      'model',
      outputs.length > 1
        ? `${orders.na} states and ${delay}`
        : `na ${orders.na}, nb ${orders.nb} and ${delay}`,
    ],
    ['dynamics', behaviour[dynamics]()],
    [
      'rows',
      heldOutRows > 0
        ? `${fitRows} fitted, and the last ${heldOutRows} held out for these figures:`
        : `${fitRows} fitted. They show too little to hold any out, so these figures are on them too:`,
    ],
    ['one step', each('oneStep')],
    ['free run', `${each('freeRun')}${basis}`],
    tuning && [
      'controller',
      `settles on ${rivals.length - tuning.lostRivals} of ${rivals.length} other models that fit about as well`,
    ],
  ];
  return facts.filter((fact): fact is Fact => Boolean(fact));
}

// Runs that are made up, so that no solver or plant has to be wrong for the judge.
import { expect } from 'vitest';
import { Judge } from '../../host/check/judge.js';
import { parseController } from '../../host/controller/index.js';
import { Status } from '../../shared/controller.js';

/** By default x+ = x + u over one step, for which the optimum is -x / 2. */
export const specOf = ({ mpc, ...rest } = {}) =>
  parseController({
    sampleTime: 1,
    model: { A: 1, B: 1 },
    mpc: { horizon: 1, R: 1, ...(mpc?.outputWeight === undefined && { Q: 1, Qf: 1 }), ...mpc },
    ...rest,
  });

/** Each check that did not pass, as "verdict: message". */
export const faultsOf = (checks) =>
  checks.filter(({ verdict }) => verdict !== 'pass').map(({ verdict, message }) => `${verdict}: ${message}`);
export const saying = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

/** Each sample has the measurements `y`. With the plant's state `x`, the run is a scenario, and otherwise a log. */
export function judged(spec, samples, { limits = {}, extras = [], complete, ...design } = {}) {
  const inputs = spec.model.B[0].map((_, j) => ({ name: `u${j}`, ...limits }));
  const judge = new Judge(spec, {
    actuators: inputs.length,
    measurements: samples[0].y.map((_, i) => ({ name: `y${i}` })),
    outputs: [...inputs, ...extras.map((name) => ({ name }))],
    ...design,
  });
  const optima = samples.map(({ y, x, output, rest = [], status = Status.converged }, step) =>
    judge.add({
      step,
      sample: [...y, ...rest],
      answer: { output, status, iterations: 0, path: 0 },
      plant: x && { state: x, outputs: y },
    }),
  );
  const { control, checks, warnings } = judge.result(complete);
  return { ...control, optima, warnings, faults: faultsOf(checks) };
}

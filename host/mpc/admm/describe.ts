// What was chosen for ADMM, in words.
import { brief } from '../../text/format.js';
import type { Problem } from '../problem/problem.js';
import type { SolverDesign } from '../solver.js';
import type { Format } from './format.js';
import type { Choices } from './plan.js';
import { rhosOf } from './tuning.js';

/** `limitFrom` says where the iteration limit came from, if not from the file. */
export function describeAdmm(
  problem: Problem,
  { tuning, scaling, stopping, maps }: Choices,
  { precise }: Format,
  limitFrom?: string,
): SolverDesign['choices'] {
  const { mpc } = problem.file;
  const penalties = problem.constraints.map(({ spec, onInputs }, c) => {
    const rho = rhosOf(tuning, c);
    const [least, most] = [Math.min(...rho), Math.max(...rho)];
    return `${brief([least])}${most > least ? ` to ${brief([most])}` : ''} on ${spec.name ?? `the ${onInputs ? 'input' : 'state'} ${spec.type}`}`;
  });
  const iterating = {
    solver: 'ADMM',
    form: maps.condensed ? 'condensed' : 'Riccati',
    rho:
      mpc.rho && tuning.exponents.flat().every((exponent) => exponent === 0)
        ? brief(mpc.rho)
        : penalties.join('; '),
    ...(!mpc.rho &&
      tuning.levels.length > 1 && { 'if it is slow': `rho times ${tuning.levels.slice(1).join(' or ')}` }),
    relaxation: String(tuning.relaxation),
    'iteration limit': `${stopping.maxIterations}${limitFrom ? `, ${limitFrom}` : ''}`,
  };
  return {
    ...(problem.constraints.length > 0 ? iterating : { form: 'unconstrained, solved exactly' }),
    arithmetic: scaling.fixedPoint ? 'fixed point' : precise ? 'double precision' : 'floating point',
    ...(scaling.fixedPoint && {
      'state range': `±${brief(scaling.scales.slice(0, problem.plant.A.length))}`,
    }),
  };
}

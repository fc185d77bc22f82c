// The ways in which a file may be solved on its target, cheapest first, and the samples to try them on.
import type { MpcSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import { once } from '../../once.js';
import { activeSetCandidates, activeSetForLibrary, exactOf, nonlinearityOf } from '../active-set/design.js';
import { admmCandidates, admmForLibrary, AdmmProblem } from '../admm/design.js';
import { Samples } from '../samples/samples.js';
import type { Candidate, SolverDesign, Task } from '../solver.js';

export interface Options {
  readonly candidates: readonly Candidate[];
  readonly samples: Samples;
  /** Why the active-set solver is not among them, if it is not. */
  readonly whyAdmm?: string;
  /** The design for a caller on the host, who has no period and no board. */
  forLibrary(): SolverDesign;
}

/** The first key that only ADMM takes. `form` suits both, but keeps ADMM unless the solver is named. */
function admmKeyOf(mpc: MpcSpec): string | undefined {
  const keys = ['rho', 'relaxation', 'checkInterval', ...(mpc.solver ? [] : (['form'] as const))] as const;
  const tolerances = ['tolerance', 'primalTolerance', 'dualTolerance'] as const;
  return keys.find((key) => mpc[key] !== undefined) ?? tolerances.find((key) => mpc[key] === 0);
}

/** Throws if the file asks for the active-set solver all the same. */
function whyAdmmFor({ problem }: Task): string | undefined {
  const { mpc, adapt } = problem.file;
  const obstacle = adapt
    ? 'an adaptive controller changes the matrices that it stores'
    : nonlinearityOf(problem);
  const key = admmKeyOf(mpc);
  const forAdmm = `${key?.endsWith('olerance') ? 'of 0 ' : ''}is for ADMM`;
  if (mpc.solver === 'activeSet' && obstacle)
    throw new FieldError('mpc.solver', `cannot be activeSet: ${obstacle}`);
  if (mpc.solver === 'activeSet' && key)
    throw new FieldError(`mpc.${key}`, `${forAdmm}, and mpc.solver is activeSet`);
  if (mpc.solver === 'admm') return 'mpc.solver asks for ADMM';
  return obstacle ? `the active-set solver cannot serve: ${obstacle}` : key && `mpc.${key} ${forAdmm}`;
}

export const tooLargeForActiveSet = ({ horizon, form }: MpcSpec): FieldError =>
  new FieldError(
    'mpc.solver',
    `cannot be activeSet: its tables would not fit the target's memory. Reduce mpc.horizon (now ${horizon}) or the number of constraints${form ? ', or leave out mpc.form' : ''}`,
  );

export function optionsFor(task: Task): Options {
  const { problem, scenario, predictions } = task;
  const { mpc } = problem.file;
  const whyAdmm = whyAdmmFor(task);
  const admm = once(() => new AdmmProblem(task));
  // What ADMM must refuse is refused before any time goes into samples.
  if (whyAdmm) admm();
  const exact = nonlinearityOf(problem) ? undefined : exactOf(problem, predictions && !whyAdmm);
  if (!exact && mpc.solver === 'activeSet') throw tooLargeForActiveSet(mpc);
  const samples = new Samples(problem, scenario, () => exact?.create() ?? admm().exact());
  const activeSet = whyAdmm ? undefined : exact;
  const all = [
    ...(activeSet ? activeSetCandidates(task, activeSet, samples) : []),
    ...(mpc.solver === 'activeSet' ? [] : admmCandidates(task, admm, samples)),
  ];
  return {
    candidates: [false, true].flatMap((late) => all.filter(({ overruns }) => overruns === late)),
    samples,
    whyAdmm: whyAdmm ?? (exact ? undefined : 'there are too many limits for the active-set solver'),
    forLibrary: () => (activeSet ? activeSetForLibrary(activeSet) : admmForLibrary(task, admm(), samples)),
  };
}

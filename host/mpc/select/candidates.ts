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

/** The key that asks for the active-set solver, if one does. */
function activeSetKeyOf({ solver, form }: MpcSpec): { field: string; value: string } | undefined {
  if (form === 'explicit') return { field: 'mpc.form', value: form };
  return solver === 'activeSet' ? { field: 'mpc.solver', value: solver } : undefined;
}

/** The first key that only ADMM takes. Both have the other forms, which keep ADMM unless the solver is named. */
function admmKeyOf(mpc: MpcSpec): string | undefined {
  const keys = [
    'rho',
    'relaxation',
    'checkInterval',
    ...(mpc.solver || activeSetKeyOf(mpc) ? [] : (['form'] as const)),
  ] as const;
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
  const asked = activeSetKeyOf(mpc);
  if (asked && obstacle) throw new FieldError(asked.field, `cannot be ${asked.value}: ${obstacle}`);
  if (asked && key) throw new FieldError(`mpc.${key}`, `${forAdmm}, and ${asked.field} is ${asked.value}`);
  if (asked && mpc.solver === 'admm') throw new FieldError(asked.field, `cannot be ${asked.value} with ADMM`);
  if (mpc.solver === 'admm') return 'mpc.solver asks for ADMM';
  return obstacle ? `the active-set solver cannot serve: ${obstacle}` : key && `mpc.${key} ${forAdmm}`;
}

/** For a file that leaves only the active-set solver. `reason` is its first candidate's. */
export function noCandidateFits({ horizon, form }: MpcSpec, reason: string): FieldError {
  return form === 'explicit'
    ? new FieldError(
        'mpc.form',
        `cannot be explicit: that solution ${reason}. Make the problem smaller or simpler, or leave out mpc.form`,
      )
    : new FieldError(
        'mpc.solver',
        `cannot be activeSet: its tables would not fit the target's memory. Reduce mpc.horizon (now ${horizon}) or the number of constraints${form ? ', or leave out mpc.form' : ''}`,
      );
}

export function optionsFor(task: Task): Options {
  const { problem, scenario, predictions } = task;
  const { mpc } = problem.file;
  const whyAdmm = whyAdmmFor(task);
  const admm = once(() => new AdmmProblem(task));
  // What ADMM must refuse is refused before any time goes into samples.
  if (whyAdmm) admm();
  const exact = nonlinearityOf(problem) ? undefined : exactOf(problem, predictions && !whyAdmm);
  if (!exact && activeSetKeyOf(mpc)) throw noCandidateFits(mpc, 'has too many limits');
  const samples = new Samples(problem, scenario, () => exact?.create() ?? admm().exact());
  const activeSet = whyAdmm ? undefined : exact;
  const all = [
    ...(activeSet ? activeSetCandidates(task, activeSet, samples) : []),
    ...(activeSetKeyOf(mpc) ? [] : admmCandidates(task, admm, samples)),
  ];
  return {
    candidates: [false, true].flatMap((late) => all.filter(({ overruns }) => overruns === late)),
    samples,
    whyAdmm: whyAdmm ?? (exact ? undefined : 'there are too many limits for the active-set solver'),
    forLibrary: () => (activeSet ? activeSetForLibrary(activeSet) : admmForLibrary(task, admm(), samples)),
  };
}

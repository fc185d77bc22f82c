// ADMM in float64 for the host's own use: to try a tuning, and to find exact answers.
import { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import type { Problem } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';
import type { ExactSolver, HostSolver } from '../samples/sample.js';
import { cyclesOf } from './linear-map.js';
import { correctionMaps, trackingMaps, type Tracking } from './maps.js';
import { planOf, stoppingAt, type Stopping } from './plan.js';
import { scalingOf, type Scaling } from './scaling.js';
import type { Sizes } from './sizes.js';
import { firstGuess, LADDER, tuningAt, type Tuning } from './tuning.js';

export interface HostAdmm extends HostSolver {
  readonly solver: AdmmSolver;
}

const EXACT = stoppingAt(2000, 2e-4);
/** In a second the host does what takes the board this many cycles. */
export const HOST_SPEED = 1e9;
/** The cycles for projecting one component. */
const PROJECTION = 100;

/** Adds the count of its effort. */
export function onHost(solver: AdmmSolver, sets: Sets): HostAdmm {
  const { plan, admm } = solver;
  const components = admm.constraints.reduce((sum, { state }) => sum + state.length / 2, 0);
  const [fixed, each] = [cyclesOf(plan.rollOut), cyclesOf(plan.correct) + PROJECTION * components];
  return { solver, sets, effort: () => (fixed + (admm.iterations + 1) * each) / HOST_SPEED };
}

export class Drafts {
  private readonly scaling: Scaling;
  private readonly tracking: Tracking;

  constructor(
    readonly problem: Problem,
    readonly sizes: Sizes,
  ) {
    this.scaling = scalingOf(problem, sizes);
    this.tracking = trackingMaps(problem, { scaling: this.scaling, draft: true });
  }

  create(tuning: Tuning, stopping: Stopping): HostAdmm {
    const { problem, sizes, scaling } = this;
    const maps = { ...this.tracking, ...correctionMaps(problem, tuning, { scaling, draft: true }) };
    const sets = new Sets(problem);
    return onHost(new AdmmSolver(planOf(problem, { sizes, scaling, tuning, stopping, maps }, sets)), sets);
  }

  /** The file's own rho and relaxation are left out, since they may be what is wrong. */
  exact(): ExactSolver {
    const { file } = this.problem;
    const plain = {
      ...this.problem,
      file: { ...file, mpc: { ...file.mpc, rho: undefined, relaxation: undefined } },
    };
    const drafts = file.mpc.rho || file.mpc.relaxation ? new Drafts(plain, this.sizes) : this;
    const host = drafts.create(tuningAt(plain, this.sizes, firstGuess(plain), LADDER), EXACT);
    const { solver } = host;
    // On nearly dependent limits the multipliers drift on long after the input has settled.
    const hasSettled = (): boolean =>
      Math.hypot(solver.primalResidual(), solver.dualResidual()) <= EXACT.primalTolerance;
    return { ...host, isOptimal: () => solver.admm.converged || hasSettled() };
  }
}

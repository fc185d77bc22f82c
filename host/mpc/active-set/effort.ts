// What a solution costs, measured on the host.
import { Budget } from '../../../shared/kernels/budget.js';
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import type { ActiveSetSolver } from '../../../shared/mpc/active-set/solver.js';

/** A budget that no sample reaches unless it is lost. */
export const UNHURRIED = 1.25e9;
/** The work that the host does in a second, and what a sample takes besides. */
const HOST = { workPerSecond: 1e10, secondsPerSample: 2e-5 };

/** Where no bound is proved, a budget counts trips of the main loop. This one does too, and still adds up the work. */
export class TripBudget extends Budget {
  trips = 0;

  constructor(private readonly mostTrips: number) {
    super(UNHURRIED);
  }

  override open(): void {
    super.open();
    this.trips = 0;
  }

  override remains(): boolean {
    return super.remains() && this.trips < this.mostTrips;
  }

  override cutsShort(): boolean {
    return false;
  }

  override spendOnTrip(work: number): void {
    this.trips++;
    this.left -= work;
  }

  override spend(work: number): void {
    this.left -= work;
  }
}

/** Of the last solution, in about native cycles. A sample that meets no limit takes nothing from the budget. */
export const workOf = ({ budget, iterations, path }: ActiveSetSolver): number =>
  iterations === 0 && path === Outcome.optimal ? 0 : budget.total - budget.spare;

export const secondsFor = (work: number): number => work / HOST.workPerSecond + HOST.secondsPerSample;

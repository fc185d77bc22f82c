// The explicit solution alone, in fixed point, for loops too quick for any iteration.
import { Status } from '../../controller.js';
import { InputSets } from '../input-sets.js';
import type { InputSet } from '../projectors.js';
import type { Solver } from '../solver.js';
import { ONE } from './arithmetic.js';
import { powerOfTwo } from './float-bits.js';
import { Parameters } from './parameters.js';
import { Outcome } from './plan.js';
import { Regions, type RegionsPlan } from './regions.js';

/** Where the state leaves the constant less than this, the limits have too few digits. */
const LEAST_ONE = 256;

export class ExplicitSolver implements Solver {
  readonly u: Float64Array;
  iterations = 0;
  path: number = Outcome.optimal;
  private readonly parameters: Parameters;
  private readonly regions: Regions;
  private readonly inputSets: InputSets;

  constructor(plan: RegionsPlan, inputSets: readonly InputSet[]) {
    this.parameters = new Parameters(plan);
    this.regions = new Regions(plan, this.parameters.values);
    this.inputSets = new InputSets(inputSets);
    this.u = new Float64Array(plan.inputs);
    this.reset();
  }

  reset(): void {
    for (let j = 0; j < this.u.length; j++) this.u[j] = 0;
    this.admit(this.u);
  }

  setState(i: number, value: number): void {
    this.parameters.setState(i, value);
  }

  setReference(row: number, column: number, value: number): void {
    this.parameters.setReference(row, column, value);
  }

  admit(u: Float64Array): void {
    this.inputSets.admit(u);
  }

  predicted(): number {
    return NaN;
  }

  primalResidual(): number {
    return NaN;
  }

  dualResidual(): number {
    return 0;
  }

  solve(): Status {
    const { parameters, regions, u } = this;
    parameters.convert(-ONE);
    if (!parameters.isNear(regions.anchor, regions.margin)) {
      regions.search();
      parameters.stale = parameters.rescaled = false;
    }
    regions.inputs(u, powerOfTwo(parameters.exponent));
    this.iterations = regions.region > 0 ? 1 : 0;
    this.path = regions.outcome;
    this.inputSets.admit(u, this.path === Outcome.optimal);
    if (parameters.values[parameters.values.length - 1] < LEAST_ONE) return Status.outOfRange;
    return this.path === Outcome.optimal ? Status.converged : Status.maxIterations;
  }
}

// The solver's linear maps for a problem and a tuning.
import type { AdmmSolverPlan } from '../../../shared/mpc/admm/plan.js';
import { Buffer } from '../../../shared/mpc/admm/sweep.js';
import { bufferLengths, placesIn, riccatiChain, type Link, type Place } from './chain.js';
import { betweenScales } from './between.js';
import { cheapestForm, type Form, type Limits } from './linear-map.js';
import { type ShapedPass, type Shaping } from './passes.js';
import type { Scaling } from './scaling.js';
import { penaltiesOf, type Tuning } from './tuning.js';
import { coveredCells, type Problem } from '../problem/problem.js';
import { range } from '../../lti/numeric/matrix.js';

export type Tracking = Pick<AdmmSolverPlan, 'anticipate' | 'rollOut'>;
export type Correction = Pick<AdmmSolverPlan, 'correct'> & { readonly condensed: boolean };
export type Maps = Tracking & Correction;

export interface MapOptions extends Limits {
  readonly scaling: Scaling;
  /** Only for timing candidates on the host: skips the scaling of intermediate values and the choice of form. */
  readonly draft?: boolean;
  /** Compute the whole trajectory, not only what is constrained or applied. */
  readonly predictions?: boolean;
  /** Significant digits to keep, where coefficients are printed. */
  readonly digits?: number;
  /** Models whose gains are to be laid out as banks that the board can rewrite. */
  readonly models?: Problem[];
}

function shapingFor(
  problem: Problem,
  options: MapOptions,
  banks: Link[][],
  given: Place[],
  wanted: Place[],
  factors: number[],
): Shaping {
  const { scaling, draft, digits, models } = options;
  const outer = ({ buffer, at }: Place): number => {
    const scales = buffer === Buffer.references ? scaling.referenceScales : scaling.scales;
    return scales[(at + scales.length) % scales.length];
  };
  const rough = draft || models;
  const between = rough
    ? []
    : banks.map((chain, bank) => betweenScales(problem, chain, given, outer, factors[bank]));
  return {
    lengths: bufferLengths(problem),
    given,
    wanted,
    scale: (place, bank) =>
      place.buffer === Buffer.costate || place.buffer === Buffer.feedforward
        ? (between[bank]?.[place.at] ?? 1)
        : outer(place),
    negligible: rough ? 0 : scaling.fixedPoint || digits ? 2 ** -32 : 2 ** -48,
    round: digits ? (value): number => Number(value.toPrecision(digits)) : undefined,
    rewritten: models !== undefined,
  };
}

/** The cells of the trajectory that the solver reads. */
function usedCells(problem: Problem, { predictions }: MapOptions): number[] {
  const { states, inputs } = problem.dynamics;
  if (predictions) return range(bufferLengths(problem)[Buffer.free]).slice(states);
  return [
    ...new Set([...range(inputs).map((j) => states + j), ...coveredCells(problem, problem.constraints)]),
  ];
}

function formOf(problem: Problem, { draft, models }: MapOptions): Form | undefined {
  return draft || models ? 'riccati' : problem.file.mpc.form;
}

export function trackingMaps(
  problem: Problem,
  options: MapOptions,
): Tracking & { anticipate: ShapedPass[]; rollOut: ShapedPass[] } {
  // States that are only limited are never set: they have no effect on what follows.
  const set = problem.plant.A.length + problem.lags.length;
  const given = [
    ...placesIn(Buffer.free, range(set)),
    ...placesIn(Buffer.references, range(bufferLengths(problem)[Buffer.references])),
  ];
  const wanted = placesIn(Buffer.free, usedCells(problem, options));
  const banks = (options.models ?? [problem]).map((model) => riccatiChain(model));
  const { passes } = cheapestForm(
    banks,
    shapingFor(problem, options, banks, given, wanted, [1]),
    options,
    formOf(problem, options),
  );
  const into = (buffer: number): ShapedPass[] => passes.filter(({ out }) => out.buffer === buffer);
  return { anticipate: into(Buffer.feedforward), rollOut: into(Buffer.free) };
}

export function correctionMaps(
  problem: Problem,
  tuning: Tuning,
  options: MapOptions,
): Correction & { correct: ShapedPass[] } {
  const { constraints } = problem;
  if (constraints.length === 0) return { correct: [], condensed: false };
  const banks = (options.models ?? [problem]).flatMap((model) =>
    tuning.levels.map((level) => riccatiChain(model, penaltiesOf(problem, tuning, level))),
  );
  const given = placesIn(Buffer.linearTerm, coveredCells(problem, constraints));
  const wanted = placesIn(Buffer.correction, usedCells(problem, options));
  const factors = tuning.levels.map((level) => level * tuning.factor);
  const { passes, condensed } = cheapestForm(
    banks,
    shapingFor(problem, options, banks, given, wanted, factors),
    options,
    formOf(problem, options),
  );
  return { correct: passes, condensed };
}

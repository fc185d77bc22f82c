// An explicit solution: the working sets that sampled states lead to, found here once, behind a search tree.
import { ONE } from '../../../shared/mpc/active-set/arithmetic.js';
import { PARAMETER_BITS } from '../../../shared/mpc/active-set/parameters.js';
import { Side } from '../../../shared/mpc/active-set/plan.js';
import { Node, type RegionsPlan } from '../../../shared/mpc/active-set/regions.js';
import { range } from '../../lti/numeric/matrix.js';
import { Sets } from '../problem/sets.js';
import type { Trial } from '../select/trials.js';
import { graphOf, type Point } from './graph.js';
import { regionOf, sizeOf, type Region } from './regions.js';
import type { Study } from './study.js';
import { survey, type Visit } from './survey.js';

export interface Explicit {
  readonly regions: number;
  /** Trials that it was not made from. */
  readonly unseen: Trial[];
  readonly tables: Omit<RegionsPlan, 'mostTests'>;
}

/** Beyond these, the regions are too many and each test too slow. Nodes are numbered in 15 bits. */
const MOST = { rows: 16, parameters: 12, slabs: 2 ** 15 - 1024 };
const RUNS = { seen: 4000, unseen: 150 };
/** A sample of the scenario counts as this many others. */
const SCENARIO_WEIGHT = 30;

const weightOf = ({ trial }: Visit): number => (trial.invented ? 1 : SCENARIO_WEIGHT);

/** The visits to each working set: the scenario's sets first, and then the commonest. */
function bySet(visits: readonly Visit[]): Visit[][] {
  const groups = new Map<string, Visit[]>();
  for (const visit of visits) {
    const key = [visit.elastic, ...visit.limits].join();
    if (!groups.get(key)?.push(visit)) groups.set(key, [visit]);
  }
  // The scenario's samples come first in each group.
  return [...groups.values()].sort((a, b) => weightOf(b[0]) - weightOf(a[0]) || b.length - a.length);
}

/** Undefined if the problem is too large for it, or has live limits. */
export function explicitOf(study: Study, bytes: number): Explicit | undefined {
  const { layout, trials, usual } = study;
  const { problem, rows } = layout;
  if (rows.length > MOST.rows || new Sets(problem).live.length > 0 || problem.referenceRows > 1)
    return undefined;
  const condensed = layout.condensed();
  const { plan, F } = condensed.withConstant(usual);
  const { columns, columnExponents } = plan;
  if (columns.length > MOST.parameters) return undefined;
  const { inputs } = problem.dynamics;
  const gains = { rows, gram: condensed.gram, F, one: 2 ** columnExponents[columns.length - 1], inputs };
  const parametersOf = ({ x, references }: Trial): number[] => {
    const given = [...x, ...references.flat(), 1];
    return Array.from(columns, (at, j) => given[at] * 2 ** columnExponents[j]);
  };

  const regions: Region[] = [];
  const points: Point[] = [];
  let slabCount = 0;
  for (const visits of [[], ...bySet(survey(study, trials, range(RUNS.seen)))]) {
    const set = visits.at(0) ?? { limits: [], elastic: false };
    const region = regionOf(set, gains);
    if (!region) continue;
    let index = regions.findIndex(
      ({ limits, elastic }) => elastic === region.elastic && limits.join() === set.limits.join(),
    );
    if (index < 0) {
      slabCount += region.slabs.length;
      const size =
        4 * (columns.length + 1) * (slabCount + regions.length * inputs) + 2 * Node.length * slabCount;
      if (slabCount > MOST.slabs || size > bytes) break;
      index = regions.push(region) - 1;
    }
    for (const visit of visits)
      points.push({ parameters: parametersOf(visit.trial), region: index, weight: weightOf(visit) });
  }
  if (points.length === 0 || regions[0].limits.length > 0) return undefined;

  const { nodes, slabs } = graphOf(regions, points);
  const laws = regions.flatMap((region) => region.laws);
  const units = Float32Array.from(laws, (law) => 1.0001 * sizeOf(law) || 1);
  const whole = (values: number[]): Int32Array =>
    Int32Array.from(values, (value) => Math.round(value * (ONE - columns.length)));
  const tables: Explicit['tables'] = {
    ...plan,
    // The constant is always among the parameters, and keeps their unit from shrinking.
    leastExponent: -2 * PARAMETER_BITS,
    inputs,
    planes: whole(slabs.flatMap((slab) => slab.slice(0, -1))),
    widths: whole(slabs.map((slab) => slab[columns.length])),
    nodes,
    laws: whole(laws.flatMap((law, i) => law.map((value) => value / units[i]))),
    units,
    stops: Int8Array.from(
      regions.flatMap(({ limits }) =>
        range(inputs).map(
          (j) =>
            [Side.lower, Side.upper].find(
              (_, side) => rows[j].stops[side] && limits.includes(2 * j + side),
            ) ?? Side.none,
        ),
      ),
    ),
    outcomes: Uint8Array.from(regions, ({ outcome }) => outcome),
  };
  const later = range(RUNS.unseen).map((run) => RUNS.seen + 7 * run);
  return {
    regions: regions.length,
    unseen: survey(study, [], later).map(({ trial }) => trial),
    tables,
  };
}

// An explicit solution: the working sets that the operating range leads to, found here once, behind a search tree.
import { ONE } from '../../../../shared/mpc/active-set/arithmetic.js';
import { PARAMETER_BITS } from '../../../../shared/mpc/active-set/parameters.js';
import { Outcome, Side } from '../../../../shared/mpc/active-set/plan.js';
import { Node, type RegionsPlan } from '../../../../shared/mpc/active-set/regions.js';
import { range } from '../../../lti/numeric/matrix.js';
import { Sets } from '../../problem/sets.js';
import { answerTo, type SolvedSample } from '../../samples/sample.js';
import type { Draw } from '../../samples/samples.js';
import type { Context } from '../context.js';
import type { Layout } from '../form.js';
import { graphOf, type Point } from './graph.js';
import { regionOf, absoluteSum, type Region, type WorkingSet } from './regions.js';

interface Visit extends WorkingSet {
  readonly sample: SolvedSample;
}

export interface Explicit {
  readonly regions: number;
  readonly tables: Omit<RegionsPlan, 'mostTests'>;
}

/** Beyond these, the regions are too many and each test too slow. Nodes are numbered in 15 bits. */
const MOST = { rows: 16, parameters: 12, slabs: 2 ** 15 - 1024 };
/** Regions are many, and some are small, so it takes far more samples than other designs do. */
const SURVEY: Draw = { seed: 3, runs: 4000, effort: 2 };
/** A sample of the scenario counts as this many others. */
const SCENARIO_WEIGHT = 30;

const weightOf = ({ sample }: Visit): number => (sample.ofScenario ? SCENARIO_WEIGHT : 1);

/** The working set of each sample of the scenario, and of the survey. */
function visitsOf({ exact, samples }: Context): Visit[] {
  const instance = exact.create();
  const visits: Visit[] = [];
  function note(sample: SolvedSample): void {
    const { set, path } = instance.solver;
    const limits = range(set.length).map((j) => 2 * set.members[j] - set.flips[j]);
    if (path !== Outcome.unfinished)
      visits.push({ sample, limits: limits.sort((a, b) => a - b), elastic: set.elastic });
  }
  for (const sample of samples.scenario()) {
    answerTo(instance, { ...sample, first: true });
    note(sample);
  }
  for (const sample of samples.draw(instance, SURVEY)) note(sample);
  return visits;
}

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

/** It must be small, with no live limit and no preview. */
export const canBeExplicit = (layout: Layout): boolean =>
  layout.problem.constraints.length > 0 &&
  layout.rows.length <= MOST.rows &&
  new Sets(layout.problem).live.length === 0 &&
  layout.problem.referenceRows === 1 &&
  layout.condensed().parameters <= MOST.parameters;

export function explicitOf(context: Context): Explicit | undefined {
  const { layout } = context.exact;
  const { problem, rows } = layout;
  const bytes = context.task.board.spare.tables;
  const condensed = layout.condensed();
  const { plan, F } = condensed.withConstant(context.usual());
  const { columns, columnExponents } = plan;
  const { inputs } = problem.dynamics;
  const gains = { rows, gram: condensed.gram, F, one: 2 ** columnExponents[columns.length - 1], inputs };
  const parametersOf = ({ x, references }: SolvedSample): number[] => {
    const given = [...x, ...references.flat(), 1];
    return Array.from(columns, (at, j) => given[at] * 2 ** columnExponents[j]);
  };

  const regions: Region[] = [];
  const points: Point[] = [];
  let slabCount = 0;
  for (const visits of [[], ...bySet(visitsOf(context))]) {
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
      points.push({ parameters: parametersOf(visit.sample), region: index, weight: weightOf(visit) });
  }
  if (points.length === 0 || regions[0].limits.length > 0) return undefined;

  const { nodes, slabs } = graphOf(regions, points);
  const laws = regions.flatMap((region) => region.laws);
  const units = Float32Array.from(laws, (law) => 1.0001 * absoluteSum(law) || 1);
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
  return { regions: regions.length, tables };
}

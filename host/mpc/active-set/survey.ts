// Which working sets the states round the trials lead to.
import { Outcome } from '../../../shared/mpc/active-set/plan.js';
import { range } from '../../lti/numeric/matrix.js';
import { answerTo, nextState, type Sample, type Trial } from '../select/trials.js';
import type { WorkingSet } from './regions.js';
import type { Study } from './study.js';

export interface Visit extends WorkingSet {
  readonly trial: Trial;
}

/** Runs of a few samples start round the trials, this many usual sizes away in every state and reference. */
const RUNS = { steps: 3, spreads: [0.1, 0.3, 1, 2] };
/** Multiples of the roots of primes fill a cube evenly. */
const ROOTS = range(200)
  .filter((n) => n > 1 && range(n).every((factor) => factor < 2 || n % factor !== 0))
  .map(Math.sqrt);

/** Solves `samples` exactly, from cold, and then the runs that have these numbers. */
export function survey(study: Study, samples: readonly Sample[], runs: readonly number[]): Visit[] {
  const { trials, usual } = study;
  const { problem } = study.layout;
  const exact = study.exact();
  const visits: Visit[] = [];
  function visit(sample: Sample): Trial {
    const trial = { ...sample, first: true, ...answerTo(problem, exact, { ...sample, first: true }) };
    const { set, path } = exact.solver;
    const limits = range(set.length).map((j) => 2 * set.members[j] - set.flips[j]);
    if (path !== Outcome.unfinished)
      visits.push({ trial, limits: limits.sort((a, b) => a - b), elastic: set.elastic });
    return trial;
  }

  samples.forEach(visit);
  const moving = problem.plant.A.length + problem.lags.length;
  for (const run of runs) {
    const seed = trials[run % trials.length];
    const spread = RUNS.spreads[Math.floor(run / trials.length + run) % RUNS.spreads.length];
    const moved = (value: number, size: number, axis: number): number =>
      Math.fround(value + spread * size * (2 * (((run + 1) * ROOTS[axis % ROOTS.length]) % 1) - 1));
    const references = seed.references.map((row) =>
      row.map((value, j) => moved(value, usual.references[j], moving + j)),
    );
    let x = seed.x.map((value, i) => (i < moving ? moved(value, usual.states[i], i) : 0));
    for (let step = 0; step < RUNS.steps; step++)
      x = nextState(problem, visit({ x, references, t: 0, first: true, invented: true })).map(Math.fround);
  }
  return visits;
}

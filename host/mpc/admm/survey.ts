// The tuning samples under an untuned solver, which shows how large its signals get and which samples are hard.
import type { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import { range } from '../../lti/numeric/matrix.js';
import { answerTo, type SolvedSample } from '../samples/sample.js';
import type { HostAdmm } from './draft.js';
import type { Peaks } from './scaling.js';

/** Seconds of effort, for the scenario's samples and again for the drawn ones. */
const EFFORT = 0.3;
/** A hard sample is taken with those that lead up to it, to this many in all, so that it has a warm start. */
const STRETCH = 3;

export interface Survey {
  readonly peaks: Peaks;
  /** About `count` of the scenario's samples, and as many drawn ones. A list is left out if none meets a limit. */
  hardest(count: number): SolvedSample[][];
}

function notePeaks({ admm, plan: { scales } }: AdmmSolver, peaks: number[]): void {
  const note = (cell: number, value: number): number =>
    (peaks[cell] = Math.max(peaks[cell], Math.abs(value) * scales[cell]));
  admm.space.free.forEach((value, at) => note(at % scales.length, value));
  for (const { state, plan } of admm.iterations > 0 ? admm.constraints : []) {
    // s needs less room above it than the trajectory, which has all the uncertainty of the samples.
    for (let i = 0; i < state.length; i += 2) note(plan.cells[(i >> 1) % plan.cells.length], state[i] / 2);
  }
}

function hardestStretches(
  samples: readonly SolvedSample[],
  iterations: readonly number[],
  count: number,
): SolvedSample[] {
  const ends = range(iterations.length).filter((i) => iterations[i] > 0);
  const chosen = new Set<number>();
  for (const end of ends.sort((a, b) => iterations[b] - iterations[a])) {
    if (chosen.size > count - STRETCH) break;
    if (chosen.has(end)) continue;
    for (let i = end; i > end - STRETCH && iterations[i] > 0; i--) {
      chosen.add(i);
      if (samples[i].first) break;
    }
  }
  return [...chosen]
    .sort((a, b) => a - b)
    .map((i) => ({ ...samples[i], first: samples[i].first || !chosen.has(i - 1) }));
}

/** `untuned` solves as many as the effort allows, and `glance`, which stops after one iteration, all the rest. */
export function surveyOf(samples: readonly SolvedSample[], untuned: HostAdmm, glance: HostAdmm): Survey {
  const [scenario, drawn] = [true, false].map((own) => {
    const some = samples.filter(({ ofScenario, optimal }) => optimal && ofScenario === own);
    const peaks = untuned.solver.plan.scales.map(() => 0);
    const iterations: number[] = [];
    let effort = EFFORT;
    for (const sample of some) {
      const host = effort > 0 ? untuned : glance;
      const answer = answerTo(host, sample);
      notePeaks(host.solver, peaks);
      if (host === untuned) iterations.push(answer.iterations);
      effort -= host.effort();
    }
    return { peaks, some, iterations };
  });
  return {
    hardest: (count) =>
      [scenario, drawn]
        .map(({ some, iterations }) => hardestStretches(some, iterations, count))
        .filter(({ length }) => length > 0),
    peaks: {
      scenario: scenario.peaks,
      all: drawn.peaks.map((peak, cell) => Math.max(peak, scenario.peaks[cell])),
    },
  };
}

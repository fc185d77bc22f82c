// The tuning samples under an untuned solver, which shows how large its signals get and which samples are hard.
import type { AdmmSolver } from '../../../shared/mpc/admm/solver.js';
import { range } from '../../lti/numeric/matrix.js';
import { answerTo, type SolvedSample } from '../samples/sample.js';
import type { HostAdmm } from './draft.js';
import type { Peaks } from './scaling.js';

/** Seconds of effort, for the scenario's samples and again for the drawn ones. */
const EFFORT = 0.3;
/** A tuning is tried on a few stretches from each, which lead up to the hardest samples. */
const STRETCHES = { count: 3, length: 3 };

export interface Survey {
  readonly hardest: SolvedSample[];
  readonly peaks: Peaks;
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

function hardestStretches(samples: readonly SolvedSample[], iterations: readonly number[]): SolvedSample[] {
  const ends = range(iterations.length).filter((i) => iterations[i] > 0);
  const chosen = new Set<number>();
  for (const end of ends.sort((a, b) => iterations[b] - iterations[a])) {
    if (chosen.size > (STRETCHES.count - 1) * STRETCHES.length) break;
    if (chosen.has(end)) continue;
    for (let i = end; i > end - STRETCHES.length && iterations[i] > 0; i--) {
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
    return { peaks, hardest: hardestStretches(some, iterations) };
  });
  return {
    hardest: [...scenario.hardest, ...drawn.hardest],
    peaks: {
      scenario: scenario.peaks,
      all: drawn.peaks.map((peak, cell) => Math.max(peak, scenario.peaks[cell])),
    },
  };
}

// The model in closed loop with an exact solver. Every sample that a design is tried on comes from here.
import type { Projector } from '../../../shared/mpc/projectors.js';
import { dot, range } from '../../lti/numeric/matrix.js';
import { quadratic, type Problem } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';
import { extentsOf } from '../problem/sizes.js';
import type { OperatingRange } from './range.js';
import { answerTo, type ExactSolver, type Sample, type SolvedSample } from './sample.js';

export interface Run {
  readonly start: readonly number[];
  readonly steps: number;
  readonly ofScenario: boolean;
  /** [xRef; uRef; loads] at sample t. */
  reference(t: number): readonly number[];
  live(t: number): Sample['live'];
}

/** How far past a limit a state is, as a share of that limit. */
export interface Breach {
  readonly share: number;
  readonly cell: number;
}

/**
 * A drawn run ends where even the exact solver passes a hard limit by this share. Any run ends where it diverges: its
 * cost to go is this many times that of the largest step that it was asked for.
 */
const HOPELESS = { breach: 0.2, growth: 25 };
/** Beyond this, a number is near to overflow in float32 once it is squared. */
const LARGEST = 1e18;

export class ClosedLoop {
  private readonly extents: number[];
  private readonly sets: Sets;
  /** The hard ones on the state of step 1. */
  private readonly limits: { cells: number[]; projector: Projector }[];

  constructor(
    readonly problem: Problem,
    private readonly range: OperatingRange,
  ) {
    // The file may leave a live box wide open, so that says nothing of its size.
    const isLive = (cell: number): boolean =>
      problem.constraints.some(
        ({ spec, cells }) => spec.type === 'box' && spec.live.length > 0 && cells.includes(cell),
      );
    this.extents = extentsOf(problem).map((extent, cell) =>
      extent === Infinity || isLive(cell) ? Math.min(extent, range.far[cell]) : extent,
    );
    this.sets = new Sets(problem);
    this.limits = problem.constraints
      .filter(({ onInputs, spec }) => !onInputs && spec.steps[0] === 1 && spec.soft === undefined)
      .map((limit) => ({
        cells: limit.cells,
        projector: this.sets.projector(limit),
      }));
  }

  /** Each sample is given while the solver still holds its solution. */
  *run(exact: ExactSolver, { start, steps, ofScenario, reference, live }: Run): Generator<SolvedSample> {
    const { costToGo, referenceRows, plant } = this.problem;
    const rowAt = (t: number): number[] => reference(t).map(Math.fround);
    const costOf = (x: readonly number[], goal: readonly number[]): number =>
      quadratic(
        costToGo,
        plant.A.map((_, i) => x[i] - goal[i]),
      );
    // A scenario may use the whole range at any time.
    let asked = ofScenario
      ? plant.A.reduce((sum, _, i) => sum + costToGo[i][i] * this.range.far[i] ** 2, 0)
      : 0;
    let [x, references, goal] = [start, range(referenceRows).map(rowAt), start];
    for (let t = 0; t < steps && x.every((value) => Math.abs(value) < LARGEST); t++) {
      asked = Math.max(
        asked,
        ...[references[0], references[referenceRows - 1]].map((row) => costOf(goal, row)),
      );
      goal = references[0];
      if (costOf(x, goal) > HOPELESS.growth * (asked || Infinity)) return;
      const sample = { x: x.map(Math.fround), references, live: live(t), first: t === 0 };
      const { u, iterations } = answerTo(exact, sample);
      x = this.next({ ...sample, x }, u);
      if (!ofScenario && this.breach(x, sample).share > HOPELESS.breach) return;
      yield { ...sample, u, optimal: exact.isOptimal(), constrained: iterations > 0, ofScenario };
      references = [...references.slice(1), rowAt(t + referenceRows)];
    }
  }

  /** The state after a sample, under input `u`. */
  next({ x, references }: Sample, u: readonly number[]): number[] {
    const { dynamics, objective } = this.problem;
    const { states, inputs, loads, A, B, affine } = dynamics;
    const driving = [...references[0].slice(objective.width - loads), 1];
    return x.map(
      (_, i) =>
        dot(x, A.subarray(i * states)) +
        dot(u, B.subarray(i * inputs)) +
        dot(driving, affine.subarray(i * (loads + 1))),
    );
  }

  /** Of the state that follows a sample. */
  breach(x: readonly number[], sample: Sample): Breach {
    let worst = { share: 0, cell: 0 };
    this.sets.live.forEach(({ parameter }, field) => parameter.values.set(sample.live[field]));
    for (const { cells, projector } of this.limits) {
      const nearest = Float64Array.from(cells, (cell) => x[cell]);
      projector.project(nearest, 1);
      cells.forEach((cell, j) => {
        const share = Math.abs(x[cell] - nearest[j]) / Math.max(Math.abs(nearest[j]), this.extents[cell]);
        if (share > worst.share) worst = { share, cell };
      });
    }
    return worst;
  }
}

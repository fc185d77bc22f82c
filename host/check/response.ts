// How the plant followed its set points: overshoot, settling time and final error.
import {
  givenAt,
  hasPreview,
  hasSteadyTargets,
  outputsOf,
  referenceLength,
} from '../controller/scenario/references.js';
import type { Signal } from '../design/design.js';
import { apply, dot, identity } from '../lti/numeric/matrix.js';
import { signalOf, type Controlled, type Moment } from './limits.js';
import { labelOf } from './verdict.js';

/** Of one measured signal. Each figure is the worst over the stretches in which the scenario holds still. */
export interface Response {
  readonly signal: string;
  readonly unit?: string;
  /** Whether the cost weighs it. */
  readonly weighted: boolean;
  /** Whether it ever had a step to make, from the start or from an earlier set point. */
  readonly stepped: boolean;
  /** As a share of the step. Null if there was none. */
  readonly overshoot: number | null;
  /** Seconds until it stays in the band. Null if a stretch ended outside it, or the set point never held still. */
  readonly settlingTime: number | null;
  /** The signal less its set point, at the last sample. */
  readonly finalError: number;
}

/** The weighted signals that had a step to make or, if none had, all of them. */
export function principal(responses: readonly Response[]): Response[] {
  const weighted = responses.filter((response) => response.weighted);
  return weighted.some(({ stepped }) => stepped) ? weighted.filter(({ stepped }) => stepped) : weighted;
}

/** The settling band, as a share of the step. */
export const BAND = 0.02;
/** A float32 sensor and fixed point cannot hold a signal closer than this share of its value. */
const RESOLUTION = 1e-5;
/** The last stretch is kept as sums over at most twice this many blocks of samples. */
const BLOCKS = 32;

export interface Track {
  readonly signal: Signal;
  /** What the square of its error costs. */
  readonly weight: number;
  setPoint: number;
  error: number;
  /** The last set point that was held, or where the signal began. */
  held: number;
  /** This stretch's step, and the largest so far. */
  step: number;
  largestStep: number;
  /** How far its set point moves over the whole scenario. */
  readonly travel: number;
  peakError: number;
  /** The largest magnitude of its set point, and of where it began. */
  range: number;
  overshoot: number | null;
  /** In samples: how long the signal was outside its band in this stretch, and in the worst one before. */
  outside: number;
  slowest: number;
}

/** The sums of each signal's errors and of their squares, over some samples. */
export interface Block {
  count: number;
  readonly sums: number[];
  readonly squares: number[];
}

export const merged = (blocks: readonly Block[]): Block =>
  blocks.reduce((a, b) => ({
    count: a.count + b.count,
    sums: a.sums.map((sum, i) => sum + b.sums[i]),
    squares: a.squares.map((sum, i) => sum + b.squares[i]),
  }));

/** What a signal's errors are measured against: its step or, if it never has one, the furthest that it strayed. */
export const signalSize = ({ step, largestStep, travel, peakError }: Track): number =>
  Math.abs(step) || Math.max(largestStep, travel) || peakError;
export const resolutionOf = ({ range }: Track): number => RESOLUTION * range;

function weightsOf({ model, mpc }: Controlled): number[] {
  return (model.C ?? identity(model.A.length)).map((c, i) => {
    const along = (W: number[][] = []): number => dot(apply(W, c), c) / dot(c, c) ** 2 || 0;
    return mpc.outputWeight ? mpc.outputWeight[i][i] : along(mpc.Q) || along(mpc.Qf) / mpc.horizon;
  });
}

export class Responses {
  readonly tracks: Track[];
  /** The errors since the scenario last began or ceased to change. */
  blocks: Block[] = [];
  /** The sample at which those begin. */
  first?: Moment;
  /** Whether the scenario changes at every sample, as along a trajectory. */
  moving = false;
  /** Whether, at the last sample, the controller foresaw another set point. */
  anticipating = false;
  private blockLength = 1;
  /** The samples of this stretch that count. */
  private length = 0;
  private everHeld = false;
  private readonly changes: Set<number>;
  private readonly band: number;

  constructor(private readonly file: Controlled) {
    let [least, most] = [this.setPointAt(0), this.setPointAt(0)];
    for (let t = referenceLength(file) - 1; t > 0; t--) {
      const setPoint = this.setPointAt(t);
      least = least.map((value, i) => Math.min(value, setPoint[i]));
      most = most.map((value, i) => Math.max(value, setPoint[i]));
    }
    this.tracks = weightsOf(file).map((weight, i) => ({
      signal: signalOf(file.model, 'outputs', i),
      weight,
      travel: most[i] - least[i],
      ...{ setPoint: 0, error: 0, held: 0, step: 0, largestStep: 0, peakError: 0, range: 0 },
      ...{ overshoot: null, outside: 0, slowest: 0 },
    }));
    this.changes = new Set(file.scenario?.plant?.changes.map(({ at }) => at));
    this.band = file.scenario?.requirements?.settlingBand ?? BAND;
  }

  private setPointAt(t: number): number[] {
    const { file } = this;
    const { setPoint, uRef } = givenAt(file, t);
    if (hasSteadyTargets(file)) return setPoint;
    return outputsOf(file.model, setPoint).map((y, i) => y + dot(file.model.D?.[i] ?? [], uRef));
  }

  private referencesDiffer(a: number, b: number): boolean {
    if (a >= referenceLength(this.file)) return false;
    const [before, after] = [a, b].map((t) => Object.values(givenAt(this.file, t)).flat());
    return before.some((value, i) => value !== after[i]);
  }

  private changesAt(t: number): boolean {
    return t === 0 || this.changes.has(t) || this.referencesDiffer(t - 1, t);
  }

  private begin(t: number, moment: Moment): void {
    const { y } = moment;
    const moving = this.changesAt(t + 1);
    if (!(moving && this.moving)) [this.blocks, this.blockLength, this.first] = [[], 1, moment];
    this.moving = moving;
    const setPoint = this.setPointAt(t);
    this.tracks.forEach((track, i) => {
      track.slowest = this.slowest(track);
      if (t === 0) track.held = y[i];
      track.range = Math.max(track.range, Math.abs(track.held), Math.abs(setPoint[i]));
      const step = setPoint[i] - track.held;
      track.step = moving || Math.abs(step) <= resolutionOf(track) ? 0 : step;
      track.largestStep = Math.max(track.largestStep, Math.abs(track.step));
      track.setPoint = setPoint[i];
      if (!moving) track.held = setPoint[i];
      track.outside = 0;
    });
    this.length = 0;
  }

  /** The blocks from before the controller foresaw another set point. */
  unanticipated(): Block[] {
    return this.blocks.slice(0, Math.floor(this.length / this.blockLength));
  }

  private slowest({ outside, slowest }: Track): number {
    return Math.max(slowest, this.length > 0 && outside === this.length ? Infinity : outside);
  }

  /** Takes each sample in turn, without its noise. */
  add(t: number, moment: Moment): void {
    const { file, tracks } = this;
    if (this.changesAt(t)) this.begin(t, moment);
    // With preview, the plant rightly sets off for the next set point before this one ends.
    this.anticipating = hasPreview(file) && this.referencesDiffer(t, t + file.mpc.horizon);
    const counts = !this.moving && !this.anticipating;
    if (counts) [this.everHeld, this.length] = [true, this.length + 1];
    tracks.forEach((track, i) => {
      const error = (track.error = moment.y[i] - track.setPoint);
      if (Math.abs(error) > track.peakError) track.peakError = Math.abs(error);
      if (!counts) return;
      if (track.step !== 0) track.overshoot = Math.max(track.overshoot ?? 0, error / track.step || 0);
      if (!(Math.abs(error) <= Math.max(this.band * signalSize(track), resolutionOf(track))))
        track.outside = this.length;
    });
    this.keep(tracks.map(({ error }) => error));
  }

  private keep(errors: number[]): void {
    const { blocks } = this;
    const block = { count: 1, sums: errors, squares: errors.map((error) => error ** 2) };
    const last = blocks.at(-1);
    if (last && last.count < this.blockLength) blocks[blocks.length - 1] = merged([last, block]);
    else if (blocks.length < 2 * BLOCKS) blocks.push(block);
    else {
      this.blocks = [...blocks.flatMap((first, i) => (i % 2 ? [] : merged([first, blocks[i + 1]]))), block];
      this.blockLength *= 2;
    }
  }

  result(): Response[] {
    return this.tracks.map((track) => {
      const samples = this.everHeld ? this.slowest(track) : Infinity;
      return {
        signal: labelOf(track.signal),
        unit: track.signal.unit,
        weighted: track.weight > 0,
        stepped: track.largestStep > 0,
        overshoot: track.overshoot,
        settlingTime: samples < Infinity ? Number((samples * this.file.sampleTime).toPrecision(12)) : null,
        finalError: track.error,
      };
    });
  }
}

// Whether an input keeps jumping to and fro, which wears an actuator even where the output looks calm.
import type { Signal } from '../design/design.js';

/** Samples are taken in windows of this many. */
const WINDOW = 25;
/** An input chatters if its mean move in a sample is this share of its size, in this share of the windows. */
const MOVE = 0.05;
const OFTEN = 0.25;
/** A move out and back is control, so this many times a window's range is not counted. */
const TRAVERSES = 2;

export interface Chattering {
  readonly input: number;
  /** Its mean move in a sample, besides going where it has to. */
  readonly move: number;
  /** Whether it still chattered at the end. */
  readonly lasts: boolean;
}

interface Track {
  window: number[];
  readonly moves: number[];
  least: number;
  most: number;
}

export class Chatter {
  private readonly tracks: Track[];

  constructor(private readonly inputs: readonly Signal[]) {
    this.tracks = inputs.map(() => ({ window: [], moves: [], least: Infinity, most: -Infinity }));
  }

  add(u: readonly number[]): void {
    this.tracks.forEach((track, j) => {
      const { window } = track;
      track.least = Math.min(track.least, u[j]);
      track.most = Math.max(track.most, u[j]);
      if (window.push(u[j]) <= WINDOW) return;
      const path = window.slice(1).reduce((sum, value, k) => sum + Math.abs(value - window[k]), 0);
      track.moves.push((path - TRAVERSES * (Math.max(...window) - Math.min(...window))) / WINDOW);
      track.window = [u[j]];
    });
  }

  /** An input is as large as the range that it used, and no less than a quarter of what its limits allow. */
  private sizeOf(j: number): number {
    const { lower = -Infinity, upper = Infinity } = this.inputs[j];
    const { least, most } = this.tracks[j];
    return Math.max(most - least, upper - lower < Infinity ? (upper - lower) / 4 : Math.max(most, -least));
  }

  /** The input that chatters most, if any does. */
  worst(): Chattering | undefined {
    const found = this.tracks.flatMap(({ moves }, input) => {
      const allowed = MOVE * this.sizeOf(input);
      const move = moves.toSorted((a, b) => b - a)[Math.max(1, Math.floor(OFTEN * moves.length))];
      return move > allowed ? { input, move, lasts: moves[moves.length - 1] > allowed } : [];
    });
    return found.sort((a, b) => b.move / this.sizeOf(b.input) - a.move / this.sizeOf(a.input))[0];
  }
}

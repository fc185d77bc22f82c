// The offset that a switch of designs gives the first move, worked out afresh from the two designs' problems.
import type { Optimum } from './optimum.js';
import type { SampleState } from './statement.js';

const clamp = (value: number, end: number): number =>
  Math.min(Math.max(value, Math.min(end, 0)), Math.max(end, 0));

export class Fade {
  private active?: Optimum;
  private left = 0;
  /** The old first move less the new one at the switch: with no limits, and within those on the input. */
  private whole: number[] = [];
  private gap: number[] = [];

  constructor(private readonly samples: number) {}

  /** Takes each good sample in turn, with the design that answered it. Undefined if nothing fades. */
  offset(design: Optimum, sample: SampleState): number[] | undefined {
    const { active: old = design } = this;
    this.active = design;
    if (this.samples === 0 || (old === design && this.left === 0)) return undefined;
    const free = design.firstMove(sample);
    if (old !== design) {
      const oldFree = old.firstMove(sample);
      const fading = this.left > 0 ? this.now(old, oldFree, sample) : [];
      const from = oldFree.map((value, j) => value + (fading[j] ?? 0));
      const [applied, allowed] = [old, design].map((own) => own.limited(from, sample));
      const to = design.limited(free, sample);
      this.whole = free.map((value, j) => (applied[j] === allowed[j] ? from[j] : applied[j]) - value);
      this.gap = to.map((value, j) => applied[j] - value);
      this.left = this.samples;
    }
    const offset = this.now(design, free, sample);
    this.left--;
    return offset;
  }

  private now(design: Optimum, free: number[], sample: SampleState): number[] {
    const share = this.left / this.samples;
    return design
      .limited(free, sample)
      .map((value, j) => clamp(value + share * this.gap[j] - free[j], this.whole[j]));
  }
}

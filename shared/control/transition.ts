// Bumpless transfer. At a switch, the new design's first move with no limit active is given an offset that makes
// it the old one's, and the offset fades in even steps. It enters through the references, so the solver still
// keeps every limit, and designs that agree get none.
import type { Vector } from '../controller.js';
import { copy } from '../linalg/dense.js';
import type { FreeLaw } from './free-law.js';

/** What a transition asks of a design. */
export interface Fadeable {
  readonly law?: FreeLaw;
  /** Gives `law` this sample's problem. */
  rehearse(input: Vector): void;
  /** Moves an input within its limits, and within its rate of the one in force. */
  limit(u: Float64Array): void;
}

const between = (value: number, end: number): number =>
  Math.min(Math.max(value, Math.min(end, 0)), Math.max(end, 0));

export class Transition {
  readonly designs: Fadeable[] = [];
  /** Samples of the fade still to come, and the design that hands over at this sample, or -1. */
  private left = 0;
  private leaving = -1;
  /** How far the designs were apart at the switch: with no limits, and within those on the input. */
  private readonly whole: Float64Array;
  private readonly gap: Float64Array;
  /** A design's first move with no limits, the same within those on the input, and its offset. */
  private readonly free: Float64Array;
  private readonly limited: Float64Array;
  private readonly offset: Float64Array;
  /** The first two of those for the design that hands over, with its offset added. */
  private readonly oldFree: Float64Array;
  private readonly oldLimited: Float64Array;

  constructor(
    private readonly samples: number,
    inputs: number,
  ) {
    this.whole = new Float64Array(inputs);
    this.gap = new Float64Array(inputs);
    this.free = new Float64Array(inputs);
    this.limited = new Float64Array(inputs);
    this.offset = new Float64Array(inputs);
    this.oldFree = new Float64Array(inputs);
    this.oldLimited = new Float64Array(inputs);
  }

  begin(leaving: number): void {
    this.leaving = leaving;
  }

  end(): void {
    this.left = 0;
    this.leaving = -1;
  }

  /** Leaves in the design's law the problem that its solver should have. */
  pose(design: Fadeable, law: FreeLaw, input: Vector): void {
    design.rehearse(input);
    if (this.leaving < 0 && this.left === 0) return;
    if (this.leaving >= 0) this.leave(input);
    this.look(design, law);
    if (this.leaving >= 0) this.enter(design);
    this.fade();
    law.add(this.offset);
    this.left = (this.left - 1) | 0;
  }

  private look(design: Fadeable, law: FreeLaw): void {
    law.firstMove(this.free);
    copy(this.limited, this.free);
    design.limit(this.limited);
  }

  /** The input itself fades evenly, however far past a limit the new design would go. */
  private fade(): void {
    const { offset, free, limited, gap, whole } = this;
    const share = this.left * (1 / this.samples);
    for (let j = 0; j < offset.length; j++)
      offset[j] = share > 0 ? between(limited[j] + share * gap[j] - free[j], whole[j]) : 0;
  }

  /** The old design may itself be fading in. */
  private leave(input: Vector): void {
    'noinline';
    const { designs, oldFree, oldLimited } = this;
    for (let i = 0; i < designs.length; i++) {
      const { law } = designs[i];
      if (i !== this.leaving || !law) continue;
      designs[i].rehearse(input);
      this.look(designs[i], law);
      this.fade();
      for (let j = 0; j < oldFree.length; j++) oldLimited[j] = oldFree[j] = this.free[j] + this.offset[j];
      designs[i].limit(oldLimited);
      return;
    }
  }

  private enter(design: Fadeable): void {
    const { whole, gap, free, limited, oldFree, oldLimited } = this;
    copy(whole, oldFree);
    design.limit(whole);
    for (let j = 0; j < gap.length; j++) {
      // Where the limits themselves differ, that fades too.
      const from = whole[j] === oldLimited[j] ? oldFree[j] : oldLimited[j];
      const finite = isFinite(from - free[j]);
      whole[j] = finite ? from - free[j] : 0;
      gap[j] = finite ? oldLimited[j] - limited[j] : 0;
    }
    this.left = this.samples;
    this.leaving = -1;
  }
}

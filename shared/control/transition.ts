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
  admit(u: Float64Array): void;
}

const between = (value: number, end: number): number =>
  Math.min(Math.max(value, Math.min(end, 0)), Math.max(end, 0));

export class Transition {
  readonly designs: Fadeable[] = [];
  /** What the design in use adds to its first move. */
  readonly offset: Float64Array;
  /** Samples of the fade still to come; the design that it leads to; and the one that hands over at this sample, or -1. */
  private left = 0;
  private entering = 0;
  private leaving = -1;
  /** How far the designs were apart at the switch: with no limits, and within those on the input. */
  private readonly whole: Float64Array;
  private readonly gap: Float64Array;
  /** A design's first move, likewise. */
  private readonly free: Float64Array;
  private readonly limited: Float64Array;

  constructor(
    private readonly samples: number,
    inputs: number,
  ) {
    this.offset = new Float64Array(inputs);
    this.whole = new Float64Array(inputs);
    this.gap = new Float64Array(inputs);
    this.free = new Float64Array(inputs);
    this.limited = new Float64Array(inputs);
  }

  begin(leaving: number, entering: number): void {
    this.leaving = leaving;
    this.entering = entering;
  }

  end(): void {
    this.left = 0;
    this.leaving = -1;
  }

  /** Once the design in use has rehearsed a sample: sets `offset`, or gives false if nothing fades. */
  advance(input: Vector): boolean {
    'noinline';
    const { whole, gap, free, limited } = this;
    const switches = this.leaving >= 0;
    if (!switches && this.left === 0) return false;
    if (switches) this.leave(input);
    this.look(this.entering);
    for (let j = 0; switches && j < gap.length; j++) {
      const finite = isFinite(whole[j] - free[j]);
      whole[j] = finite ? whole[j] - free[j] : 0;
      gap[j] = finite ? gap[j] - limited[j] : 0;
    }
    this.fade();
    this.left = (this.left - 1) | 0;
    return true;
  }

  /** Leaves the old design's first move in `whole` and `gap`. That design may itself have been fading in. */
  private leave(input: Vector): void {
    const { designs, whole, gap, free, limited, offset, leaving } = this;
    for (let i = 0; i < designs.length; i++) {
      if (i !== leaving) continue;
      designs[i].rehearse(input);
      break;
    }
    this.look(leaving);
    this.fade();
    for (let j = 0; j < whole.length; j++) limited[j] = whole[j] = free[j] + offset[j];
    this.limit(leaving);
    copy(gap, limited);
    copy(limited, whole);
    this.limit(this.entering);
    // Where the limits themselves differ, that fades too.
    for (let j = 0; j < whole.length; j++) if (limited[j] !== gap[j]) whole[j] = gap[j];
    this.left = this.samples;
    this.leaving = -1;
  }

  /** The input itself fades evenly, however far past a limit the new design would go. */
  private fade(): void {
    'noinline';
    const { offset, free, limited, gap, whole } = this;
    const share = this.left * (1 / this.samples);
    for (let j = 0; j < offset.length; j++)
      offset[j] = share > 0 ? between(limited[j] + share * gap[j] - free[j], whole[j]) : 0;
  }

  /** Sets `free` and `limited`. */
  private look(design: number): void {
    'noinline';
    const { designs, free } = this;
    for (let i = 0; i < designs.length; i++) {
      const { law } = designs[i];
      if (!law || i !== design) continue;
      law.firstMove(free);
      break;
    }
    copy(this.limited, free);
    this.limit(design);
  }

  private limit(design: number): void {
    'noinline';
    const { designs } = this;
    for (let i = 0; i < designs.length; i++) if (i === design) return designs[i].admit(this.limited);
  }
}

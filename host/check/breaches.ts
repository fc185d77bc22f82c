// How far the plant went past each limit.
import type { Signal } from '../design/design.js';
import { percent, significant } from '../text/format.js';
import { facesOf, type Controlled, type Face, type Limit, type Moment } from './limits.js';
import { labelOf, quantity } from './verdict.js';

/** The worst that one limit was broken. */
export interface Breach {
  /** Its place in the file. */
  readonly limit: string;
  readonly soft: boolean;
  /** As a share of the limit. A limit of 0 has the size of its box, or else the signal's peak. */
  readonly share: number;
  /** These are there if it was broken at all. `amount` is in the signal's own unit. */
  readonly step?: number;
  readonly signal?: string;
  readonly amount?: number;
  readonly unit?: string;
}

/** A plant that rides a limit passes it by a solver's tolerance. Past this share, the limit is broken. */
export const BROKEN = 0.005;
/** A soft limit is far passed by this share of it or, as for a temperature in kelvin, of the signal's range in the run. */
const FAR = 0.25;
/** The latter needs at least this share of the limit. */
const NOTICEABLE = 0.02;

/** The worst breach on one side of a limit. */
type Side = Face & { readonly step: number };

interface Watched {
  readonly limit: Limit;
  readonly sides: Map<string, Side>;
  readonly least: number[];
  readonly most: number[];
  startedOutside: boolean;
}

/** A breach, and what bears on its cause. */
export interface Excursion {
  readonly breach: Breach;
  readonly limit: Limit;
  readonly startedOutside: boolean;
  /** Whether the limit is hard and broken, or soft and far passed. */
  readonly notable: boolean;
}

/** A limit binds the plant itself if it holds at the first step. One on later steps only shapes the plan. */
export const bindsPlant = ({ spec, onInput }: Limit): boolean => spec.steps[0] === (onInput ? 0 : 1);

/** What went past: one signal, the sum that a half-space bounds, or a point. */
function subjectOf(
  signals: readonly Signal[],
  { component, written }: Face,
): Pick<Breach, 'signal' | 'unit'> {
  if (written) {
    const terms = written.flatMap((factor, i) => {
      const size = Math.abs(factor) === 1 ? '' : `${significant(Math.abs(factor), 4)} `;
      return factor === 0 ? [] : `${factor < 0 ? '-' : '+'} ${size}${labelOf(signals[i])}`;
    });
    return { signal: terms.join(' ').replace(/^\+ |(?<=^-) /, '') };
  }
  const own = component === undefined ? signals : [signals[component]];
  const labels = own.map(labelOf).join(', ');
  const unit = own.every((signal) => signal.unit === own[0].unit) ? own[0].unit : undefined;
  return { signal: own.length > 1 ? `(${labels})` : labels, unit };
}

export class Breaches {
  private readonly watched = new Map<string, Watched>();

  add(file: Controlled, limits: readonly Limit[], step: number, moment: Moment): void {
    for (const limit of limits) {
      const w = limit.read(moment);
      const watched = this.watched.get(limit.field) ?? {
        limit,
        sides: new Map(),
        least: [...w],
        most: [...w],
        startedOutside: false,
      };
      this.watched.set(limit.field, watched);
      w.forEach((value, i) => {
        if (value < watched.least[i]) watched.least[i] = value;
        if (value > watched.most[i]) watched.most[i] = value;
      });
      const [first] = limit.spec.steps;
      for (const face of facesOf(file, limit, w, step - first, first)) {
        const { side, part, excess, size } = face;
        const key = `${side} ${part} ${size > 0}`;
        const worst = watched.sides.get(key);
        // The controller has no say in the first state.
        if (step < first) watched.startedOutside = true;
        else if (!worst || excess / (size || 1) > worst.excess / (worst.size || 1))
          watched.sides.set(key, { ...face, step });
      }
    }
  }

  private worstOf({ limit, sides, least, most, startedOutside }: Watched): Excursion {
    const kept = { limit: limit.field, soft: limit.spec.soft !== undefined, share: 0 };
    const [peaks, spans] = [
      most.map((value, i) => Math.max(value, -least[i])),
      most.map((value, i) => value - least[i]),
    ];
    return [...sides.values()].reduce<Excursion>(
      (worst, side) => {
        const { step, excess, size, component, written = [1] } = side;
        const [peak, span] = [peaks, spans].map((all) =>
          component === undefined ? Math.hypot(...all) : all[component],
        );
        const share = Math.min(excess / (size || Math.max(peak, excess)) || Infinity, Number.MAX_VALUE);
        if (!(share > worst.breach.share)) return worst;
        const amount = excess * Math.hypot(...written);
        const breach = { ...kept, share, step, amount, ...subjectOf(limit.signals, side) };
        const far = share > FAR || (share > NOTICEABLE && excess > FAR * span);
        return { ...worst, breach, notable: kept.soft ? far && !startedOutside : share > BROKEN };
      },
      { breach: kept, limit, startedOutside, notable: false },
    );
  }

  /** The worst of each limit. */
  result(): Excursion[] {
    return [...this.watched.values()].map((watched) => this.worstOf(watched));
  }
}

export const breachInWords = ({ limit, signal, amount = 0, unit, share, step }: Breach): string =>
  `${signal} goes ${quantity(amount, { unit })} past ${limit} at sample ${step}, which is ${percent(share)} of the limit`;

// Chooses the cheapest arithmetic that the evidence shows to be good enough.
import type { Arithmetic } from '../../design/target.js';
import { FieldError } from '../../errors.js';
import { significant } from '../../text/format.js';
import type { MpcFile } from '../problem/problem.js';
import type { Evidence } from './evidence.js';

/** A way to hold the solver's numbers. */
export interface Format {
  /** In fixed point, the range over the expected peaks. Floats have none. */
  readonly headroom?: number;
  /** The significant digits that a coefficient keeps, if not all. */
  readonly digits?: number;
  /** Whether its floats are the target's double precision. */
  readonly precise?: boolean;
}

/** A wider range has a coarser grid. A stated range needs no headroom. */
const HEADROOM = { most: 512, least: 3, stated: 1.01 };
/** Errors from rounding, as shares of an input's size. The aim is a quarter of the tolerance, within the first two. */
const ERROR = { leastAim: 1e-6, mostAim: 2.5e-4, most: 4e-3 };

/** The check of a board allows for dozens of steps of an input's grid, so a coarser one would blunt it. */
const COARSEST = 2 ** -16;

export interface Bench {
  evidence(format: Format, hopeless?: number): Evidence;
  /** The iterations that floats would leave time for, if fewer than fixed point does. */
  readonly floatIterations: number;
}

export interface Verdict {
  readonly format: Format;
  readonly warning?: string;
}

export const arithmeticOf = ({ precise }: Format, own: Arithmetic): Arithmetic =>
  (precise && own.precise) || own;

/** The first that meets the aim, of floats with short coefficients, plain floats, and doubles. */
function floats({ mpc }: MpcFile, { digits, precise }: Arithmetic, aim: number, bench: Bench): Verdict {
  if (mpc.arithmetic === 'double') return { format: { precise: precise !== undefined } };
  if (digits && bench.evidence({ digits }, aim).error <= aim) return { format: { digits } };
  const { error } = bench.evidence({});
  // Doubles cost iterations, so a tight tolerance alone is no reason for them.
  if (error <= ERROR.mostAim) return { format: {} };
  if (precise && !mpc.arithmetic) return { format: { precise: true } };
  const remedy = precise
    ? 'Set mpc.arithmetic to double'
    : 'Bring the weights closer together, or hold the input for fewer steps';
  return {
    format: {},
    warning: `Rounding moves an input by up to ${significant(error, 2)} of its size. ${remedy}.`,
  };
}

const meets = ({ error, stalls }: Evidence, aim: number): boolean => error <= aim && !stalls;

/** The widest range that meets the aim, or else the one that comes nearest. The error goes as the range. */
function widestFixed(headroom: number, aim: number, bench: Bench): Evidence & { headroom: number } {
  const tried = { headroom, ...bench.evidence({ headroom }, ERROR.most) };
  if (headroom <= HEADROOM.least || (meets(tried, aim) && tried.step <= COARSEST)) return tried;
  const narrower = widestFixed(
    Math.max(HEADROOM.least, (headroom * Math.min(aim / tried.error, 1 / 2)) / 2),
    aim,
    bench,
  );
  return meets(narrower, aim) || narrower.error < tried.error ? narrower : tried;
}

/** `sized` says whether anything in the file tells how large the state gets. */
export const mayBeFixed = ({ mpc, adapt }: MpcFile, arithmetic: Arithmetic, sized: boolean): boolean =>
  arithmetic.fixedPoint && !adapt && (mpc.arithmetic ? mpc.arithmetic === 'fixed' : sized);

export function formatFor(
  file: MpcFile,
  arithmetic: Arithmetic,
  tryFixed: boolean,
  tolerance: number,
  bench: Bench,
): Verdict {
  const { mpc } = file;
  const aim = Math.min(Math.max((tolerance || Infinity) / 4, ERROR.leastAim), ERROR.mostAim);
  const askedFor = mpc.arithmetic === 'fixed';
  if (!tryFixed) return floats(file, arithmetic, aim, bench);

  const best = widestFixed(mpc.stateRange ? HEADROOM.stated : HEADROOM.most, aim, bench);
  const format = { headroom: best.headroom };
  if (meets(best, aim)) return { format };
  if (askedFor && best.error > ERROR.most) {
    const cause =
      best.error < Infinity
        ? `fixed point would resolve an input only to ${significant(best.error, 2)} of its size over this range of states`
        : "fixed point cannot hold this controller's gains and the scenario's states";
    throw new FieldError('mpc.arithmetic', `${cause}. Change mpc.stateRange or the scenario, or use float`);
  }
  // Floats fit fewer iterations in the period, and an answer cut short is worse than one rounded a little.
  return askedFor || (best.error <= ERROR.most && bench.floatIterations < best.iterations)
    ? { format }
    : floats(file, arithmetic, aim, bench);
}

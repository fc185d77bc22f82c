// How far each row is from its two limits: first with no correction, and then under a sparse one.
// The native compiler has tuned lowerings of both kernels for integers with 30 fractional bits.
import { paid, type Budget } from './budget.js';
import { dot, sumOfProducts, type Indices, type Numbers } from './dot.js';

/**
 * A row's record: its upper and its lower limit less its value, and the lesser of `above` and -`below`. In integers
 * a row has a unit of its own, which is 2^(`exponent` + the level's `base`) times the correction's.
 */
export const Gap = { room: 0, above: 1, below: 2, exponent: 3, length: 4 } as const;

export interface Affine {
  /** count x width, of which the first `terms` columns are used. */
  readonly gains: Numbers;
  readonly count: number;
  readonly width: number;
  readonly terms: number;
  readonly parameters: Numbers;
  /** For the integer kernel's own use: two words for each term. */
  readonly halves: Int32Array;
  /** Each row's lower limit, then its upper one. */
  readonly rests: Numbers;
  readonly gaps: Numbers;
}

/** Writes the gaps between gains x parameters and the limits, and returns the least room. */
export function findGaps(affine: Affine): number {
  'kernel: gaps';
  const { gains, parameters, rests, gaps } = affine;
  let least = gains instanceof Int32Array ? 0x7fffffff : Infinity;
  for (let i = 0; i < affine.count; i++) {
    const value = dot(gains, i * affine.width, parameters, 0, affine.terms);
    const above = (gaps[Gap.length * i + Gap.above] = rests[2 * i + 1] - value);
    const below = (gaps[Gap.length * i + Gap.below] = rests[2 * i] - value);
    const room = (gaps[Gap.length * i + Gap.room] = above < -below ? above : -below);
    if (room < least) least = room;
  }
  return least;
}

/**
 * Rows with more room than `reach` are passed over, and only a breach above `tolerance` counts. Of the breach that
 * is worst by its weight there remain that `score`, its size, and the change in its row.
 */
export const Level = { reach: 0, tolerance: 1, base: 2, score: 3, breach: 4, length: 5 } as const;
/** The rows worked out, the end of the list of broken ones, the worst of them, -1 if that is above its limit, and their count. */
export const Tally = { evaluated: 0, end: 1, row: 2, flip: 3, broken: 4, length: 5 } as const;

export interface Breaches {
  /** width x width, and symmetric. */
  readonly matrix: Numbers;
  readonly width: number;
  /** In floats only: instead, row i is from `starts[i]` up to `starts[i + 1]`, and the caller puts the vector in `work`. */
  readonly starts?: Int32Array;
  /** Element members[j] of the vector is values[j], negated if flips[j] is -1 rather than 0. There are `most` at most. */
  readonly members: Int32Array;
  readonly values: Numbers;
  readonly flips: Indices;
  readonly most: number;
  /** For the kernel's own use: in integers, three words for each member. */
  readonly work: Numbers;
  readonly gaps: Numbers;
  /** By row, below 2^15. */
  readonly weights: Int32Array;
  /** Rows to look at. Broken ones are written at the tally's end, which may be in the same stretch. */
  readonly list: Indices;
  /** The first rows are never written to the list. Instead their changes are kept. */
  readonly changes: Numbers;
  readonly kept: number;
  readonly levels: Numbers;
  readonly tally: Int32Array;
  /** What a member, a row of the list, a row that is worked out, one that is broken and a term take from the budget; 0 if it is not itemised. */
  readonly memberWork: number;
  readonly listWork: number;
  readonly rowWork: number;
  readonly brokenWork: number;
  readonly termWork: number;
}

function breachesKernel(scan: Breaches, first: number, count: number, size: number, exponent: number): void {
  'kernel: breaches';
  const { matrix, starts, members, values, work, gaps, list, levels, tally } = scan;
  const whole = matrix instanceof Int32Array;
  for (let j = 0; j < size; j++) {
    paid(scan.memberWork);
    work[j] = scan.flips[j] ? -values[j] : values[j];
  }
  const reach = levels[Level.reach];
  if (scan.rowWork > 0) tally[Tally.evaluated] = tally[Tally.broken] = 0;
  for (let n = 0; n < count; n++) {
    paid(scan.listWork);
    const row = whole || scan.rowWork > 0 ? list[first + n] & 0x7fff : list[first + n];
    const at = Gap.length * row;
    const shift = whole ? Math.min(gaps[at + Gap.exponent] + levels[Level.base], 31) : 0;
    if (gaps[at + Gap.room] > (whole ? reach >> shift : reach)) continue;
    paid(scan.rowWork);
    if (scan.rowWork > 0) tally[Tally.evaluated]++;
    let change = starts
      ? dot(matrix, starts[row], work, 0, starts[row + 1] - starts[row])
      : sumOfProducts(matrix, row * scan.width, members, work, 0, size, scan.termWork);
    if (whole) change <<= exponent;
    if (row < scan.kept) scan.changes[row] = change;
    if (whole) change >>= shift;
    const over = change - gaps[at + Gap.above];
    let breach = over > 0 ? over : gaps[at + Gap.below] - change;
    if (breach <= (whole ? levels[Level.tolerance] >> shift : levels[Level.tolerance])) continue;
    paid(scan.brokenWork);
    if (scan.rowWork > 0) tally[Tally.broken]++;
    if (row >= scan.kept) list[tally[Tally.end]++] = row;
    if (whole) breach = breach > (1 << 30) >> shift ? 1 << 30 : breach << shift;
    const score = whole ? ((breach >> 15) + 1) * (scan.weights[row] & 0x7fff) : breach * scan.weights[row];
    if (score <= levels[Level.score]) continue;
    levels[Level.score] = score;
    levels[Level.breach] = breach;
    tally[Tally.row] = row;
    tally[Tally.flip] = over > 0 ? -1 : 0;
  }
}

/** Looks at `count` rows of the list, from `first`. The vector has `size` members, each worth 2^exponent. */
export function findBreaches(
  budget: Budget,
  scan: Breaches,
  first: number,
  count: number,
  size: number,
  exponent: number,
): void {
  scan.levels[Level.score] = 0;
  breachesKernel(scan, first, count, size, exponent);
  if (!budget.itemised) return;
  const rows = scan.tally[Tally.evaluated] & 0xffff;
  budget.left -=
    (scan.tally[Tally.broken] & 0xffff) * scan.brokenWork +
    size * scan.memberWork +
    count * scan.listWork +
    rows * (scan.rowWork + size * scan.termWork);
}

// The stability margins of a loop, from where its frequency response crosses the unit circle and the negative axis.
import { ratio } from '../numeric/complex.js';
import { range, type Complex } from '../numeric/matrix.js';

/** A margin that nothing limits is Infinity, and its frequency NaN. Both are `null` in JSON. */
export interface Margins {
  /** The factor on the loop's gain, nearest to 1, that puts a pole on the boundary. It may be below 1. */
  readonly gainMargin: number;
  /** The nearest such factors below and above 1. */
  readonly gainRange: [low: number, high: number];
  /** Degrees of lag that do so; negative if a smaller lead does. */
  readonly phaseMargin: number;
  /** Seconds of further dead time that do so. */
  readonly delayMargin: number;
  /** In rad/s: where `gainMargin` is taken, and where `phaseMargin` is. */
  readonly phaseCrossover: number;
  readonly gainCrossover: number;
}

/** Loops under negative feedback that are evaluated together. */
export interface Loops {
  at(omega: number): Complex[];
  /** 0 in continuous time. */
  readonly dt: number;
  /** The highest frequency of interest in continuous time, if there is one. */
  readonly limit?: number;
  /** The longest dead time, in seconds. */
  readonly delay: number;
  /** Poles and zeros, open and closed, in the loops' own time domain: where the response may turn quickly. */
  readonly features: Complex[];
}

export interface Point {
  readonly omega: number;
  readonly values: Complex[];
}

/** The sweep goes this far beyond the slowest and the fastest feature. */
const BEYOND = 300;
/** A feature this much slower than the fastest is taken for an integrator that rounding has moved. */
const SLOWEST = 1e-7;
const POINTS_A_DECADE = 20;
/** Neighbours differ by at most this in log L, unless they are already as close as `NEAREST`. */
const STEP = 0.5;
const NEAREST = 1e-7;
/** A continuous loop is followed through this many radians of dead time. By then its gain is that of its tail. */
const MOST_LAG = 2000;
/** A gain beyond this, or below its inverse, is taken for a pole or a zero. */
const HUGE = 1e9;

const isModerate = (z: Complex): boolean => Math.abs(Math.log(Math.hypot(...z))) < Math.log(HUGE);

function frequenciesFor({ dt, delay, features, limit }: Loops): number[] {
  const inS = ([re, im]: Complex): Complex =>
    dt > 0 ? [Math.log(Math.hypot(re, im)) / dt, Math.atan2(im, re) / dt] : [re, im];
  const roots = [...features.map(inS), [delay > 0 ? 1 / delay : 0, 0] as Complex];
  const top = dt > 0 ? Math.PI / dt : limit;
  const fastest = top ?? (Math.max(...roots.map((s) => Math.hypot(...s))) || 1);
  const speeds = roots
    .map((s) => Math.hypot(...s))
    .filter((speed) => speed > (top ? SLOWEST : SLOWEST ** 2) * fastest);
  const [low, high] = [Math.min(fastest, ...speeds) / BEYOND, top ?? fastest * BEYOND];
  const count = Math.ceil(POINTS_A_DECADE * Math.log10(high / low));
  const inside = [
    ...range(count).map((k) => low * (high / low) ** (k / count)),
    // A resonance can be narrower than any grid, and dead time can turn a whole circle between two points.
    ...roots.flatMap(([re, im]) => [-1, 1].map((side) => im + side * Math.max(Math.abs(re), NEAREST * im))),
    ...range(Math.ceil(Math.min(high * delay, dt > 0 ? Infinity : MOST_LAG))).map((k) => k / delay),
  ];
  return [...new Set(inside.filter((omega) => omega >= low && omega < high)), high].sort((a, b) => a - b);
}

/** The response on a grid so fine that no crossing hides between two points. A discrete one ends at Nyquist. */
export function sweep(loops: Loops): Point[] {
  const pointAt = (omega: number): Point => ({ omega, values: loops.at(omega) });
  const isJump = (from: Complex, to: Complex): boolean => {
    const [re, im] = ratio(to, from);
    return (
      isModerate(from) &&
      isModerate(to) &&
      Math.hypot(Math.log(Math.hypot(re, im)), Math.atan2(im, re)) > STEP
    );
  };
  const points: Point[] = [];
  function extendTo(next: Point): void {
    const last = points.at(-1);
    const isWide =
      last &&
      next.omega > last.omega * (1 + NEAREST) &&
      (loops.dt > 0 || next.omega * loops.delay < MOST_LAG);
    if (isWide && last.values.some((value, j) => isJump(value, next.values[j]))) {
      extendTo(pointAt(Math.sqrt(last.omega * next.omega)));
      extendTo(next);
    } else points.push(next);
  }
  for (const omega of frequenciesFor(loops)) extendTo(pointAt(omega));
  return points;
}

interface Crossing {
  readonly omega: number;
  readonly value: Complex;
}

/** Where `level` changes sign between two crossings' frequencies, by regula falsi with the Illinois rule. */
function rootBetween(
  a: Crossing,
  b: Crossing,
  at: (omega: number) => Complex,
  level: (z: Complex) => number,
): Crossing {
  let [far, near] = [level(a.value), level(b.value)];
  for (let step = 0; step < 50 && Math.abs(near) > 1e-13; step++) {
    const omega = (a.omega * near - b.omega * far) / (near - far);
    const next = { omega, value: at(omega) };
    if (level(next.value) * near < 0) [a, far] = [b, near];
    else far /= 2;
    [b, near] = [next, level(next.value)];
  }
  return b;
}

const logGain = (z: Complex): number => Math.log(Math.hypot(...z));
/** The angle from -1, which is the lag that is left. */
const lagLeft = ([re, im]: Complex): number => Math.atan2(-im, -re);

/** Of the phase crossings, this many on each side of a gain of 1 are found exactly. Dead time makes thousands. */
const CANDIDATES = 4;

export function marginsOf(loops: Loops, points: Point[], loop: number): Margins {
  const at = (omega: number): Complex => loops.at(omega)[loop];
  const curve = points.map(({ omega, values }) => ({ omega, value: values[loop] }));
  const spans = curve
    .slice(1)
    .map((end, k) => [curve[k], end])
    .filter((ends) => ends.every(({ value }) => isModerate(value)));
  const changes = (level: (z: Complex) => number): Crossing[][] =>
    spans.filter(([a, b]) => level(a.value) > 0 !== level(b.value) > 0);

  const unit = changes(logGain).map(([a, b]) => rootBetween(a, b, at, logGain));
  const turns = changes(lagLeft)
    .filter((ends) => ends.every(({ value }) => value[0] < 0))
    .sort(([a], [b]) => Math.abs(logGain(a.value)) - Math.abs(logGain(b.value)));
  const negative = [1, -1]
    .flatMap((side) => turns.filter(([a]) => side * logGain(a.value) >= 0).slice(0, CANDIDATES))
    .map(([a, b]) => rootBetween(a, b, at, lagLeft));
  // The response is real at either end, if it has a limit there. Its real part nears that as the square.
  const ends = [
    { ...curve[0], limit: 0, inward: 2 },
    { ...curve[curve.length - 1], limit: Infinity, inward: 0.5 },
  ];
  for (const { omega, value, limit, inward } of ends) {
    const [inner] = at(inward * omega);
    if (limit > 0 && loops.dt > 0) negative.push({ omega, value: [value[0], 0] });
    else if (Math.hypot(inner - value[0], value[1]) < 0.1 * Math.abs(value[0]))
      negative.push({ omega: limit, value: [(4 * value[0] - inner) / 3, 0] });
  }

  const gains = negative
    .filter(({ value }) => value[0] < 0 && isModerate(value))
    .map(({ omega, value }) => ({ omega, factor: 1 / Math.hypot(...value) }))
    .sort((a, b) => Math.abs(Math.log(a.factor)) - Math.abs(Math.log(b.factor)));
  const [nearest] = unit.sort((a, b) => Math.abs(lagLeft(a.value)) - Math.abs(lagLeft(b.value)));
  const delays = unit.map(({ omega, value }) => ((lagLeft(value) + 2 * Math.PI) % (2 * Math.PI)) / omega);
  // Any dead time at all unsettles a continuous loop whose gain stays above 1.
  if (loops.dt === 0 && logGain(ends[1].value) > 0) delays.push(0);
  return {
    gainMargin: gains[0]?.factor ?? Infinity,
    gainRange: [
      gains.find(({ factor }) => factor <= 1)?.factor ?? 0,
      gains.find(({ factor }) => factor >= 1)?.factor ?? Infinity,
    ],
    phaseMargin: nearest ? (lagLeft(nearest.value) * 180) / Math.PI : Infinity,
    delayMargin: Math.min(...delays),
    phaseCrossover: gains[0]?.omega ?? NaN,
    gainCrossover: nearest?.omega ?? NaN,
  };
}

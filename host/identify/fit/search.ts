// The choice of order, dead times and zeros: the likeliest model, once each parameter has paid its price.
import { LIMITS } from '../../limits.js';
import { LtiError } from '../../lti/errors.js';
import { range } from '../../lti/numeric/matrix.js';
import { MOST_GROWTH, OutputError, type Data, type Fit } from './output-error.js';
import { atFullRate, decimated } from './decimation.js';
import { inner } from './regression.js';
import { least, standardised, total } from '../data/statistics.js';
import { inChains, radiiOf, type Shape, type Dynamics } from './structure.js';
import { Past } from './subspace.js';

/** y[k] follows from y[k-1 .. k-na] and each input's u[k-1-delay .. k-nb-delay]. With several outputs, `na` is the order. */
export interface Orders {
  readonly na: number;
  readonly nb: number;
  readonly delay: number;
}

export interface SearchOptions extends Partial<Orders> {
  /** The rows up to here, beyond those that are fitted, have a say in the order. */
  readonly checkedTo: number;
  /** The plant is known to start at rest. */
  readonly fromRest: boolean;
  /** Under feedback, an input follows the output of its own row, which must not be taken for the reverse. */
  readonly closedLoop: boolean;
}

const MAX_ORDER = 10;
/** Orders in a row that may fail to do better. A resonance takes two. */
const PATIENCE = 2;
/** No real plant is linear, so in a long log any parameter is significant. It must also cut the variance by this share. */
const LEAST_PRICE = 0.01;
/** The errors of a free run are correlated, so that any parameter seems to help them. There it must cut this share. */
const MISFIT_PRICE = 0.06;
/** A mode that fits the harmonics of friction or a dead band helps the free run, but hardly the next sample. */
const WHITE_SHARE = 0.85;
/** Between orders the free run counts for more, since it then includes rows that were not fitted. */
const CHECKED_WHITE_SHARE = 0.65;
/** The price of an answer within the row, or of a lasting mode beyond one integrator for each output. */
const CLAIM_PRICE = 0.4;
/** This many claims all but rule a model out. */
const REFUSAL = 5;
/** A zero hides a pole if it takes the log's length over this, or longer, to tell them apart. */
const HIDDEN = 10;
/** A free run is poor if its error is this share of the output's deviation, and nearly as good within this factor. */
const POOR = 0.5;
const NEARLY = 1.3;
/** A rival's error has at most this share more variance, or what three standard deviations allow. */
const RIVAL_VARIANCE = 0.05;
/** Steps of refinement that tell a good start from a bad one. */
const SCREENING = 4;
/** A controller's horizon must reach past the dead time. */
const LONGEST_DELAY = LIMITS.horizon - 10;
/** The correlation at which an input is taken to repeat. */
const REPEATS = 0.9;
/** A search gains nothing from more rows than this, or from more samples than this in the plant's time scale. */
const ENOUGH_ROWS = 2000;
const SAMPLES_A_SCALE = 4;
/** From one time scale of the first guesses to the next. */
const SCALE_STEP = 3;

export class Search {
  /** Whether any first guess was unstable. */
  private sawRunaway = false;
  private readonly tried = new Map<string, Fit>();
  private readonly rows: number;
  /** Schwarz's price of a parameter, in the log of a variance. */
  private readonly parameterPenalty: number;
  private readonly shortest: number;
  private readonly longest: number[];
  private readonly pasts: { past: Past; delays: number[] }[];
  private readonly subspaces = new Map<string, ReturnType<Past['subspace']>>();

  constructor(
    private readonly data: Data,
    private readonly options: SearchOptions,
  ) {
    this.rows = data.to - data.from;
    this.parameterPenalty = Math.log(this.rows) / this.rows;
    this.shortest = options.closedLoop || options.fromRest ? 0 : -1;
    this.longest = data.u.map((values) => longestDelay(values.slice(data.from, data.to)));
    const scales = range(1 + Math.floor(Math.log(this.rows / 10) / Math.log(SCALE_STEP)));
    const scans = scales
      .map((power) => new Past(data, SCALE_STEP ** power))
      .map((past) => ({ past, ...past.scanDelays(2, this.shortest, this.longest) }))
      .sort((a, b) => a.cost - b.cost);
    // A low order stands in for lag with dead time, so a higher one has a say too.
    const higher = scans
      .slice(0, 2)
      .map(({ past }) => ({ past, ...past.scanDelays(5, this.shortest, this.longest) }));
    const { delay } = options;
    this.pasts = [...scans.slice(0, 3), ...higher].map(({ past, delays }) => ({
      past,
      delays: delay === undefined ? delays : delays.map(() => delay),
    }));
  }

  /**
   * The model to trust, and those of other shapes that fit about as well. That is the one with the least output error,
   * unless the plant has no free run to fit, or feedback would bias it: then it is the one that predicts best.
   */
  choose(): { best: Fit; rivals: Fit[] } | undefined {
    const { closedLoop } = this.options;
    const carried = this.fromLowerRate();
    if (carried) return { best: carried, rivals: this.near(carried) };
    const simulated = this.best(false);
    const isPoor = !simulated || simulated.noise.some(({ size }) => size > POOR);
    const predicted = isPoor || closedLoop || this.sawRunaway ? this.best(true) : undefined;
    const best =
      predicted && (!simulated || this.overrules(predicted, simulated, isPoor)) ? predicted : simulated;
    if (!best) return undefined;
    const rivals = this.near(best).filter((fit) => this.lasting(fit) <= this.lasting(best));
    return { best, rivals: closedLoop && predicted && predicted !== best ? [...rivals, predicted] : rivals };
  }

  /** The model of a search at a lower rate, if the rows are many and the plant is slow enough for that. */
  private fromLowerRate(): Fit | undefined {
    const { data, options, rows } = this;
    const factor = Math.floor(Math.min(rows / ENOUGH_ROWS, this.pasts[0].past.scale / SAMPLES_A_SCALE));
    if (factor < 2 || options.delay !== undefined || options.nb !== undefined) return undefined;
    const checkedTo = Math.floor(options.checkedTo / factor);
    const coarse = new Search(decimated(data, factor), { ...options, checkedTo }).choose();
    if (!coarse) return undefined;
    const { shape, guess } = atFullRate(coarse.best, factor);
    const problem = new OutputError(data, {
      ...shape,
      delays: shape.delays.map((d, j) => Math.min(d, this.longest[j])),
    });
    const fit = this.keep(problem.refine(problem.begin(guess)));
    return this.price(fit) < Infinity ? this.climb(fit, factor) : undefined;
  }

  private overrules(predicted: Fit, simulated: Fit, isPoor: boolean): boolean {
    const grows = ({ structure, values }: Fit): boolean => this.runsAway(structure.radii(values)[0]);
    const predictsBetter = predicted.whiteCost < simulated.whiteCost - MISFIT_PRICE;
    if (grows(predicted))
      return (isPoor && this.options.closedLoop) || (predictsBetter && this.near(predicted).every(grows));
    if (isPoor) return true;
    if (!this.options.closedLoop) return false;
    const { structure, values } = predicted;
    const problem = new OutputError(this.data, { ...structure.shape, filtered: false });
    const isGain = (at: number): boolean => {
      const column = at % structure.width;
      return at < structure.levelAt(0) && column >= structure.errors && column < structure.start;
    };
    const { noise } = problem.evaluate(values.map((value, at) => (isGain(at) ? 0 : value)));
    return noise.every(({ size }, i) => size < NEARLY * simulated.noise[i].size);
  }

  private near(best: Fit): Fit[] {
    const most = this.schwarz(best) + Math.max(RIVAL_VARIANCE, 9 / this.rows);
    const isKin = (fit: Fit): boolean => fit.structure.shape.filtered === best.structure.shape.filtered;
    return [...this.tried.values()].filter((fit) => fit !== best && isKin(fit) && this.schwarz(fit) <= most);
  }

  /** What the search minimises. */
  private price(fit: Fit, whiteShare = WHITE_SHARE): number {
    const { structure, values, cost, whiteCost } = fit;
    if (!(cost + whiteCost < Infinity)) return Infinity;
    if (structure.shape.filtered) return this.schwarz(fit);
    // With one output, a pole at 1 is a shape of its own, and this one is only a step towards it.
    const beyond = structure.shape.taps !== undefined && structure.radii(values)[0] > 1 + 1e-9;
    const excess = [1 / 3, 1].map((share) => Math.max(0, this.lasting(fit, share) - this.data.y.length));
    const suspect = total(excess) + REFUSAL * Number(beyond);
    return this.schwarz(fit, MISFIT_PRICE) + whiteShare * (whiteCost - cost) + CLAIM_PRICE * suspect;
  }

  /** Schwarz's criterion, where each parameter costs at least `floor`. */
  private schwarz({ structure, values, cost }: Fit, floor = LEAST_PRICE): number {
    const { delays, integrating, atRest } = structure.shape;
    // A simpler start, or a pole at exactly 1, makes no simpler controller: each must be borne out by the log.
    const pinned = Number(Boolean(integrating)) + (atRest ? structure.order : 0);
    const parameters = Math.max(this.parameterPenalty, floor) * (structure.free.length + pinned);
    // A dead time leaves as many rows out of the run, which may lower the cost by chance.
    const waiting = total(delays.map((delay) => 2 * Math.sqrt(1 + delay))) / this.rows;
    // A lasting mode behind a zero is the log's drift, and no input could hold it.
    const hidden = structure
      .realPoles(values)
      .some(({ pole, toZero }) => pole * this.rows > -1 && toZero < Math.max(HIDDEN / this.rows, pole / 2));
    const claims = CLAIM_PRICE * (Number(delays.includes(-1)) + REFUSAL * Number(hidden));
    return cost + parameters + waiting + claims - this.parameterPenalty * pinned;
  }

  /** The poles that outlast this share of the log. Such a mode can pass for any drift or hum in it. */
  private lasting({ structure, values }: Fit, share = 1): number {
    return structure.radii(values).filter((radius) => radius ** (share * this.rows) > 1 / Math.E).length;
  }

  private runsAway(radius: number): boolean {
    return radius ** this.rows > MOST_GROWTH;
  }

  /** The best model by its output error, or if `filtered` by its prediction error. Undefined if none could be run. */
  private best(filtered: boolean): Fit | undefined {
    const { y, u } = this.data;
    const { na } = this.options;
    const highest =
      na ?? Math.max(y.length, Math.min(MAX_ORDER, Math.floor(this.rows / (10 + 5 * u.length))));
    let leader: { fit: Fit; price: number } | undefined;
    for (let order = na ?? y.length; order <= highest; order++) {
      if (leader && order > leader.fit.structure.order + PATIENCE) break;
      const first = this.start(order, filtered, leader?.fit.structure.shape.delays);
      if (!first) continue;
      const fit = this.climb(first);
      // A mode that only fitted the drift of some rows goes astray in the next ones.
      const further = new OutputError({ ...this.data, to: this.options.checkedTo }, fit.structure.shape);
      const price = this.price(further.evaluate(fit.values), CHECKED_WHITE_SHARE);
      if (price < (leader?.price ?? Infinity)) leader = { fit, price };
    }
    return leader?.fit;
  }

  /** The best of the subspace models of one order, refined. */
  private start(order: number, filtered: boolean, found?: readonly number[]): Fit | undefined {
    const { data, options } = this;
    const starts = [
      ...this.pasts,
      ...(found ? this.pasts.slice(0, 2).map(({ past }) => ({ past, delays: found })) : []),
    ];
    const seen = new Set<string>();
    const screened = starts.flatMap(({ past, delays }) => {
      const key = `${this.pasts.findIndex((other) => other.past === past)} ${delays}`;
      if (seen.size === seen.add(key).size) return [];
      try {
        if (!this.subspaces.has(key)) this.subspaces.set(key, past.subspace(delays));
        const dynamics = this.subspaces.get(key)?.(order);
        if (!dynamics) return [];
        const radii = radiiOf(dynamics.A);
        this.sawRunaway ||= this.runsAway(radii[0]);
        const { chains, ...guess } = inChains(
          filtered ? dynamics : damped(dynamics, radii[0], 1 - 1 / this.rows),
        );
        const taps = data.y.length === 1 ? (options.nb ?? order) : undefined;
        const problem = new OutputError(data, { chains, delays, taps, filtered, atRest: options.fromRest });
        return { problem, fit: problem.refine(problem.begin(guess), SCREENING) };
      } catch (error) {
        // An order above the plant's may be singular.
        if (error instanceof LtiError) return [];
        throw error;
      }
    });
    const best = least(screened, ({ fit }) => this.price(fit));
    return best && this.price(best.fit) < Infinity ? this.keep(best.problem.refine(best.fit)) : undefined;
  }

  /** Changes the shape one way after another, and goes on with ever longer strides in a way that pays. */
  private climb(first: Fit, pace = 1): Fit {
    let best = first;
    for (let before: Fit | undefined; before !== best;) {
      before = best;
      for (const move of this.moves(best, pace)) {
        for (let stride = 1; ; stride *= 2) {
          const trial = this.refit(best, move(best.structure.shape, stride));
          if (!trial || !(this.price(trial) < this.price(best))) break;
          best = trial;
        }
      }
    }
    return best;
  }

  /** A dead time moves by `pace` samples at least. */
  private moves({ structure, values }: Fit, pace: number): ((shape: Shape, stride: number) => Shape)[] {
    const { nb, delay } = this.options;
    type Move = (shape: Shape, stride: number) => Shape;
    const reshaped =
      (later: number, more: number, input?: number): Move =>
      (shape, stride) => ({
        ...shape,
        delays: shape.delays.map((d, j) => d + ((input ?? j) === j ? later * stride : 0)),
        taps: shape.taps && shape.taps + more * stride,
      });
    const { taps, delays } = structure.shape;
    const radius = structure.radii(values)[0];
    const moves: Move[] = [];
    if (this.data.from === 0) moves.push((shape) => ({ ...shape, atRest: true }));
    if (delay === undefined)
      moves.push(...delays.flatMap((_, j) => [reshaped(pace, 0, j), reshaped(-pace, 0, j)]));
    if (pace > 1) return taps ? [...moves, (shape) => ({ ...shape, taps: 1 })] : moves;
    if (taps && nb === undefined) {
      moves.push((shape) => ({ ...shape, taps: 1 }), reshaped(0, -1), reshaped(0, 1));
      if (delay === undefined) moves.push(reshaped(1, -1), reshaped(-1, 1));
    }
    // A pole that takes a fifth of the log to decay may as well be at 1.
    if (taps && radius ** (this.rows / 5) > 1 / Math.E)
      moves.push((shape) => ({ ...shape, integrating: true }));
    return moves;
  }

  /** `like`'s dynamics in another shape. One that is far worse after a few steps is not finished. */
  private refit(like: Fit, shape: Shape): Fit | undefined {
    const { chains, delays, taps } = shape;
    // A dead time that ends between samples takes one more coefficient than there are poles.
    if (taps !== undefined && (taps < 1 || taps > (this.options.nb ?? chains[0] + 1))) return undefined;
    if (delays.some((delay, j) => delay < this.shortest || delay > (this.options.delay ?? this.longest[j])))
      return undefined;
    const known = this.tried.get(keyOf(shape));
    if (known) return known;
    const problem = new OutputError(this.data, shape);
    const fit = problem.refine(problem.begin(like.structure.guessOf(like.values), like.noise), SCREENING);
    const hopeful = this.price(fit) < this.price(like) + 0.1;
    return this.keep(hopeful ? problem.refine(fit) : fit);
  }

  private keep(fit: Fit): Fit {
    this.tried.set(keyOf(fit.structure.shape), fit);
    return fit;
  }
}

/** An input that repeats, upright or upside down, fits as well with a dead time that is longer by that much. */
function longestDelay(input: readonly number[]): number {
  const most = Math.min(LONGEST_DELAY, Math.floor(input.length / 3));
  const values = Float64Array.from(standardised(input));
  let hasMoved = false;
  for (let lag = 1; lag <= most; lag++) {
    const [early, late] = [values.subarray(0, -lag), values.subarray(lag)];
    const likeness = Math.abs(inner(early, late)) / Math.sqrt(inner(early, early) * inner(late, late));
    if (hasMoved && likeness > REPEATS) return lag - 1;
    hasMoved ||= likeness < 0.5;
  }
  return most;
}

/** With every pole drawn in by one factor, if that is needed to bring the largest within `most`. */
function damped(dynamics: Dynamics, radius: number, most: number): Dynamics {
  const factor = Math.min(1, most / radius);
  const A = dynamics.A.map((row, i) => row.map((value, j) => factor * value + (i === j ? factor - 1 : 0)));
  return { ...dynamics, A };
}

const keyOf = ({ chains, delays, taps, integrating, atRest, filtered }: Shape): string =>
  JSON.stringify([chains, delays, taps, ...[integrating, atRest, filtered].map(Boolean)]);

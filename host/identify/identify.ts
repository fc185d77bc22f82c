// From a recording to a model: which rows to fit, the fit, its rivals and its scores.
import { InputError } from '../errors.js';
import { range } from '../lti/numeric/matrix.js';
import { influence } from './data/causality.js';
import { modelOf, type Model, type Scale } from './fit/model.js';
import { MOST_GROWTH, OutputError, type Data, type Fit } from './fit/output-error.js';
import type { Recording } from './data/recording.js';
import { score, type Scores } from './fit/score.js';
import { Search, type Orders } from './fit/search.js';
import { deviation, held, least, mean, span } from './data/statistics.js';

export interface Identified extends Scores {
  /** As a board will see the plant. Its inputs are the recording's, and then its disturbances. */
  readonly model: Model;
  /** Other models that fit about as well. */
  readonly rivals: Model[];
  readonly orders: Orders;
  readonly dynamics: 'stable' | 'integrating' | 'unstable';
  /** The largest magnitude among the poles. */
  readonly radius: number;
  /** The output answers the input of its own row, which on a board it can do only a sample later. */
  readonly sameRow: boolean;
  readonly isStep: boolean;
  readonly fitRows: number;
  readonly heldOutRows: number;
}

const HELD_OUT = 0.3;
/** Rows are held out only if an input moves in them, and both they and the rest have this share of each signal's deviation. */
const LEAST_EXCITATION = 0.25;
/** The shape is chosen on a stretch of at least this many rows and moves of the inputs, and then fitted to all. */
const SEARCH = { rows: 3000, moves: 20 };
/** Feedback that explains less of an input than this share of its variance does not bias the fit. */
const FEEDBACK = 0.02;
/** Rivals of the model's own shape lie this many standard deviations from it. */
const RIVAL_DEVIATIONS = 3;

/** The rows at which an input sets out on a move of a tenth of its range or more. A ramp counts once. */
function movesOf(values: readonly number[], before: number): number[] {
  const { low, high } = span(values);
  const stride = (Math.max(high, before) - Math.min(low, before)) / 10;
  const rows: number[] = [];
  let [anchor, last, direction] = [before, -Infinity, 0];
  values.forEach((value, k) => {
    if (Math.abs(value - anchor) <= stride) return;
    if (k > last + 2 || Math.sign(value - anchor) !== direction) rows.push(k);
    [anchor, last, direction] = [value, k, Math.sign(value - anchor)];
  });
  return rows;
}

/** The stretch of a long log in which the outputs move most, of those that are just long enough. */
function searchStretch(data: Data, moves: number[][]): Data {
  const length = Math.ceil(
    Math.max(SEARCH.rows, ...moves.map((rows) => (SEARCH.moves * data.to) / rows.length)),
  );
  if (length > data.to / 1.5) return data;
  const stretches = range(Math.floor((2 * data.to) / length) - 1).map((i) => {
    const from = Math.floor((i * length) / 2);
    return { ...data, from, to: Math.min(data.to, from + length) };
  });
  return least(stretches, ({ y, u, from, to }) =>
    [...y, ...u].reduce((sum, values) => sum - Math.log(deviation(values.slice(from, to))), 0),
  );
}

/** Fits a model to a recording, and scores it on the last 30% if the rest shows enough. `fixed` pins any of the orders. */
export function identify(recording: Recording, fixed: Partial<Orders> = {}): Identified {
  const { name, outputs, fromRest } = recording;
  const inputs = [...recording.inputs, ...recording.disturbances];
  const [y, u] = [outputs.map(({ values }) => values), inputs.map(({ values }) => held(values))];
  const rows = y[0].length;
  const before = u.map((values, j) => (fromRest && j === 0 ? 0 : values[0]));
  const moves = u.map((values, j) => movesOf(values, before[j]));
  const isStep = moves.every(({ length }) => length <= 2);
  const cut = Math.round(rows * (1 - HELD_OUT));
  const shows = (values: number[], from: number, to: number): boolean =>
    deviation(values.slice(from, to)) > LEAST_EXCITATION * deviation(values);
  const holdsOut =
    !isStep &&
    moves.flat().some((k) => k >= cut) &&
    [...y, ...u].every((values) => shows(values, 0, cut)) &&
    y.every((values) => shows(values, cut, rows));
  const split = holdsOut ? cut : rows;

  const scaleOf = (values: number[]): Scale => {
    const fitted = values.slice(0, split);
    return {
      centre: mean(fitted),
      size: span(fitted).size > 0 ? deviation(fitted) : Math.abs(fitted[0]) || 1,
    };
  };
  const [yScales, uScales] = [y.map(scaleOf), u.map(scaleOf)];
  const scaled = (values: number[], { centre, size }: Scale): number[] =>
    values.map((v) => (v - centre) / size);
  const whole: Data = {
    y: y.map((values, i) => scaled(values, yScales[i])),
    u: u.map((values, j) => scaled(values, uScales[j])),
    before: before.map((value, j) => scaled([value], uScales[j])[0]),
    busy: !isStep,
    from: 0,
    to: split,
  };
  const unknowns = (fixed.na ?? y.length) + (fixed.nb ?? 1) * u.length + 1;
  const present = range(split).filter((k) => y.every((values) => !Number.isNaN(values[k]))).length;
  if (present < 5 * unknowns + (fixed.delay ?? 0))
    throw new InputError(`${name}: its ${present} rows for fitting are too few for ${unknowns} parameters`);

  const closedLoop =
    !isStep &&
    recording.inputs.some((_, j) => influence(whole.y, whole.u[j], whole.u.toSpliced(j, 1)) > FEEDBACK);
  const stretch = searchStretch(
    whole,
    moves.map((found) => found.filter((k) => k < split)),
  );
  const checkedTo = Math.min(
    rows,
    Math.ceil(stretch.from + (stretch.to - stretch.from) / (1 - HELD_OUT)) + 1,
  );
  const chosen = new Search(stretch, { ...fixed, checkedTo, fromRest, closedLoop }).choose();
  if (!chosen) throw new InputError(`${name}: no model follows it. Check --input and --output`);

  const { structure, values, noise } = chosen.best;
  const { shape } = structure;
  const problem = new OutputError(whole, shape);
  const from = Math.max(0, problem.first);
  const fit = problem.refine(problem.begin(structure.guessOf(values), noise));

  const radiusOf = (one: Fit): number => one.structure.radii(one.values)[0];
  const radius = radiusOf(fit);
  const dynamics = radius ** split > MOST_GROWTH ? 'unstable' : radius > 1 - 1e-9 ? 'integrating' : 'stable';
  // A spare pole of a rival may lie outside the circle behind a zero, where no controller can reach it.
  const isAlike = (one: Fit): boolean =>
    radiusOf(one) <= 1 + 1e-9 || (dynamics !== 'stable' && one.structure.order <= structure.order);
  const rivals = [...chosen.rivals, ...problem.extremes(fit, RIVAL_DEVIATIONS)].filter(isAlike);

  const inUnits = (one: Fit): Model => modelOf(one, whole, yScales, uScales);
  const sameRow = shape.delays.includes(-1);
  const onBoard = (one: Fit): Model => {
    const model = inUnits(one);
    return { ...model, delays: model.delays.map((delay) => Math.max(0, delay + Number(sameRow))) };
  };
  const model = onBoard(fit);
  const na = fit.structure.order;
  return {
    model,
    rivals: rivals.map(onBoard),
    orders: { na, nb: shape.taps ?? na, delay: model.delays[0] },
    dynamics,
    radius,
    sameRow,
    isStep,
    fitRows: split,
    heldOutRows: rows - split,
    ...score(inUnits(fit), {
      y,
      u,
      before,
      from,
      split,
      isStep,
      moves: Math.max(...moves.map(({ length }) => length)),
    }),
  };
}

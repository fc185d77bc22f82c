// Pole placement with several inputs, after Kautsky, Nichols and Van Dooren: each pole's eigenvector is chosen
// from those that the inputs allow, to be as far from the others as it can, which makes the poles insensitive.
import { gaussian } from '../../random.js';
import {
  add,
  apply,
  blocks,
  columnSpace,
  conditionNumber,
  identity,
  inverse,
  leastSquares,
  maxAbs,
  multiply,
  pinv,
  range,
  rank,
  scale,
  subtract,
  transpose,
  type Complex,
  type Matrix,
} from '../numeric/matrix.js';

const SWEEPS = 10;
const DRAWS = 8;
/** Steps uphill for a complex pair, whose best vector is that of a quadratic form. */
const CLIMBS = 20;
/** Inputs that differ by less than this share are one input: telling them apart would take enormous gains. */
const ALIKE = 1e-8;
/** Eigenvectors with a larger condition number than this are dependent but for rounding. */
const DEPENDENT = 1e12;

const unit = (v: number[]): number[] => v.map((value) => value / Math.hypot(...v));

/** A real pole has one column of X. A pair has two, the real and imaginary parts, written end to end. */
interface Mode {
  readonly pole: Complex;
  /** Orthonormal rows that span the vectors that it may have. */
  readonly allowed: Matrix;
  vector: number[];
}

/** The eigenvector x can be that of a pole s if (A - s I) x is something that B can cancel. */
function allowedFor(A: Matrix, unreached: Matrix, [re, im]: Complex): Matrix {
  const size = im > 0 ? 2 * A.length : A.length;
  if (unreached.length === 0) return identity(size);
  const [along, across] = [multiply(unreached, add(A, identity(A.length), -re)), scale(unreached, im)];
  const conditions =
    im > 0
      ? blocks([
          [along, across],
          [scale(across, -1), along],
        ])
      : along;
  return columnSpace(transpose(conditions)).slice(conditions.length);
}

/** `rows` are the mode's own in inv(X). Its new columns multiply det X by the determinant of their products. */
function improve(mode: Mode, [first, second]: Matrix): void {
  const nearest = (v: number[]): number[] => unit(apply(transpose(mode.allowed), apply(mode.allowed, v)));
  if (mode.pole[1] === 0) mode.vector = nearest(first);
  for (let climb = 0; mode.pole[1] > 0 && climb < CLIMBS; climb++) {
    // With rows of length 1, a step of the whole gradient cannot overshoot.
    const [y, z] = [unit(first), unit(second)];
    const [[a, c], [b, d]] = columnsOf(mode).map((part) => apply([y, z], part));
    const slope = [...y.map((_, i) => d * y[i] - b * z[i]), ...y.map((_, i) => a * z[i] - c * y[i])];
    mode.vector = nearest(mode.vector.map((value, i) => value + slope[i]));
  }
}

const columnsOf = ({ pole, vector }: Mode): Matrix =>
  pole[1] > 0 ? [vector.slice(0, vector.length / 2), vector.slice(vector.length / 2)] : [vector];

const unreachedBy = (B: Matrix): Matrix => columnSpace(B).slice(rank(B, ALIKE));

/** One of the eigenvectors that a pole may have. Another `seed` gives another. */
function drawn(pole: Complex, allowed: Matrix, seed: number): Mode {
  const mix = allowed.map(gaussian(seed));
  return { pole, allowed, vector: unit(apply(transpose(allowed), mix)) };
}

/** The smallest K that gives A - B K these modes. */
function gainFor(A: Matrix, B: Matrix, modes: Mode[]): Matrix {
  const X = transpose(modes.flatMap(columnsOf));
  const images = modes.flatMap((mode) => {
    const [re, im] = mode.pole;
    return multiply(
      im > 0
        ? [
            [re, -im],
            [im, re],
          ]
        : [[re]],
      columnsOf(mode),
    );
  });
  return multiply(leastSquares(B, subtract(multiply(A, X), transpose(images)), ALIKE), pinv(X));
}

/** Undefined if the poles cannot have independent eigenvectors. */
function allAtOnce(A: Matrix, B: Matrix, poles: Complex[]): Matrix | undefined {
  const unreached = unreachedBy(B);
  const modes = poles.map((pole, i) => drawn(pole, allowedFor(A, unreached, pole), i));
  const eigenvectors = (): Matrix => transpose(modes.flatMap(columnsOf));
  if (conditionNumber(eigenvectors()) > DEPENDENT) return undefined;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    let at = 0;
    for (const mode of modes)
      improve(mode, inverse(eigenvectors()).slice(at, (at += columnsOf(mode).length)));
  }
  return gainFor(A, B, modes);
}

/** As many of a pole's `copies` as can have independent eigenvectors. Another `draw` gives other vectors. */
function independentModes(pole: Complex, allowed: Matrix, copies: number, draw: number): Mode[] {
  const modes = [drawn(pole, allowed, draw * copies)];
  while (modes.length < copies) {
    const next = drawn(pole, allowed, draw * copies + modes.length);
    const vectors = [...modes, next].flatMap(columnsOf);
    if (rank(vectors, ALIKE) < vectors.length) break;
    modes.push(next);
  }
  return modes;
}

/**
 * Places the first pole with a small gain, and the rest in the states that are orthogonal to its eigenvectors.
 * Its copies go with it where they can: taken singly, they may leave the rest all but uncontrollable.
 */
function oneByOne(A: Matrix, B: Matrix, poles: Complex[]): Matrix {
  const [pole] = poles;
  const isCopy = ([re, im]: Complex): boolean => re === pole[0] && im === pole[1];
  const copies = poles.filter(isCopy);
  const allowed = allowedFor(A, unreachedBy(B), pole);
  const { modes, K } = range(DRAWS)
    .map((draw) => independentModes(pole, allowed, copies.length, draw))
    .map((modes) => ({ modes, K: gainFor(A, B, modes) }))
    .reduce((best, next) => (maxAbs(next.K) < maxAbs(best.K) ? next : best));
  const others = [...copies.slice(modes.length), ...poles.filter((other) => !isCopy(other))];
  if (others.length === 0) return K;
  const vectors = modes.flatMap(columnsOf);
  const rest = columnSpace(transpose(vectors)).slice(vectors.length);
  return add(K, multiply(oneByOne(multiply(rest, A, transpose(rest)), multiply(rest, B), others), rest));
}

/** (A, B) is controllable. */
export function byEigenvectors(A: Matrix, B: Matrix, poles: Complex[]): Matrix {
  const sizes = transpose(B).map((input) => Math.hypot(...input) || 1);
  const inputs = B.map((row) => row.map((value, j) => value / sizes[j]));
  const upper = poles.filter(([, im]) => im >= 0);
  const K = allAtOnce(A, inputs, upper) ?? oneByOne(A, inputs, upper);
  return K.map((row, j) => row.map((gain) => gain / sizes[j]));
}

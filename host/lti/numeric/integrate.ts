// Solving a differential equation.

/** Each step's error is held to this share of the state, or of its motion over the whole time. */
const TOLERANCE = 1e-10;
/** Enough for a plant that is some 30,000 times faster than the time asked for. */
const MOST_STEPS = 20_000;

/** Dormand and Prince's pair of orders 5 and 4. The last row gives the step, and `ERROR` its distance from the other. */
const STAGES = [
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];

/** The state after `time` under x' = f(x), or undefined if the solution cannot be followed that far. */
export function integrate(f: (x: number[]) => number[], start: number[], time: number): number[] | undefined {
  let [x, slope] = [start, f(start)];
  let [left, h] = [time, time];
  // A state that rests at 0 is stirred by the rounding of the others.
  const floor = Number.EPSILON * Math.max(...start.map(Math.abs)) * 1e4;
  for (let step = 0; step < MOST_STEPS && slope.every(Number.isFinite); step++) {
    const slopes = [slope];
    const moved = (weights: number[], i: number): number =>
      h * weights.reduce((sum, w, k) => sum + w * slopes[k][i], 0);
    let end = x;
    for (const weights of STAGES) slopes.push(f((end = x.map((value, i) => value + moved(weights, i)))));
    const sizes = x.map((value, i) => Math.abs(value) + Math.abs(end[i]) + time * Math.abs(slope[i]) + floor);
    const excess = Math.max(
      ...sizes.map((size, i) => Math.abs(moved(ERROR, i)) / (TOLERANCE * size + Number.MIN_VALUE)),
    );
    if (excess <= 1) {
      if (h === left) return end;
      [x, slope, left] = [end, slopes[STAGES.length], left - h];
    }
    h = Math.min(left, h * Math.min(5, Math.max(0.2, 0.9 * excess ** -0.2 || 0)));
    if (h < Number.EPSILON * time) break;
  }
  return undefined;
}

// The kinds of number that the solver can work in on a target, quickest first.
import { FIXED, FLOATS, type Arithmetic } from '../../../shared/mpc/active-set/arithmetic.js';
import type { Costs } from '../../../shared/mpc/active-set/plan.js';
import type { Arithmetic as TargetArithmetic, NumberKind } from '../../design/target.js';
import type { Fitted, Rounding } from '../solver.js';

export interface Precision {
  readonly key: NumberKind;
  readonly label: string;
  readonly arithmetic: Arithmetic;
  /** The same on the host, with rounding like the target's. */
  readonly imitation: Arithmetic;
  readonly rounding: number;
  /** See `ActiveSetPlan.noise`. */
  readonly noise?: number;
  readonly costs: Costs;
}

/** A closed loop adds up the errors of its samples, and the scenario shows the loop that matters. */
const ACCURACY: Rounding = { scenario: 2e-4, test: 5e-4 };

/** A user's tolerance may loosen it. */
export const accuracyWithin = (tolerance = 0): Fitted['accuracy'] => ({
  scenario: Math.max(ACCURACY.scenario, tolerance),
  test: Math.max(ACCURACY.test, tolerance),
  loop: Math.max(ACCURACY.scenario, tolerance),
});

/** Cycles on the native target, from its profiles. */
const COSTS = {
  fixed: {
    term: 20,
    product: 32,
    substitution: 55,
    scanned: 65,
    visit: 15,
    root: 260,
    trip: 110,
  },
  float: {
    term: 90,
    product: 100,
    substitution: 200,
    scanned: 260,
    visit: 30,
    root: 400,
    trip: 200,
  },
};
/** Software doubles take about this many times longer than floats. */
const DOUBLE_COST = 2;
/** What the design's own rounding leaves of float64. */
const FLOAT64_ROUNDING = 2 ** -46;
const FLOAT32_ROUNDING = 2 ** -24;

/** Float32 storage, which is where most of the rounding comes from, stands in for floats of about that width. */
const SINGLES = { ...FLOATS, array: (length: number) => new Float32Array(length) as unknown as Float64Array };

export const FIXED_POINT: Precision = {
  key: 'fixed',
  label: 'fixed point',
  arithmetic: FIXED,
  imitation: FIXED,
  rounding: 2 ** -30,
  costs: COSTS.fixed,
};
export const FLOAT64: Precision = {
  key: 'float',
  label: 'floating point',
  arithmetic: FLOATS,
  imitation: FLOATS,
  rounding: FLOAT64_ROUNDING,
  costs: COSTS.float,
};
const DOUBLE: Precision = {
  ...FLOAT64,
  key: 'double',
  label: 'double precision',
  costs: Object.fromEntries(
    Object.entries(COSTS.float).map(([name, cost]) => [name, DOUBLE_COST * cost]),
  ) as unknown as Costs,
};

export function precisionsOf(
  { fixedPoint, mantissaRounding, precise }: TargetArithmetic,
  wanted?: NumberKind,
): Precision[] {
  if (mantissaRounding <= FLOAT64_ROUNDING) return [FLOAT64];
  // Float32 has no digits to spare: most of an input's error would be the breaches that pass as rounding.
  const noise = mantissaRounding >= FLOAT32_ROUNDING ? 1 : undefined;
  const float = { ...FLOAT64, imitation: SINGLES, rounding: 2 * mantissaRounding, noise };
  const double = precise ? [DOUBLE] : [];
  if (wanted) return [float, FIXED_POINT, ...double].filter(({ key }) => key === wanted);
  // Floats are quickest with an FPU. Without one they are no wider than fixed point, so they could not mend it.
  return [...(fixedPoint ? [] : [float]), FIXED_POINT, ...double];
}

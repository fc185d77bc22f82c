// Fits the iteration limit to the sample period, by asking the compiler what an iteration costs.

/** More than this gains little, and makes an infeasible problem slow to simulate. */
export const MOST_ITERATIONS = 2000;
/** The count at which the cost is first measured: enough that the iterations outweigh the rest. */
const PROBE = 40;

/** At least one, with the cycles that they take at most. */
export function iterationsThatFit(
  cyclesWith: (iterations: number) => number,
  allowed: number,
): { iterations: number; cycles: number } {
  const cost = cyclesWith(PROBE);
  // Building the image will say which loop has no limit.
  if (cost === Infinity) return { iterations: PROBE, cycles: allowed };
  // Charging the fixed part to the iterations errs on the safe side above the probe, but not below it.
  const inProportion = Math.min(Math.floor((PROBE * allowed) / cost), MOST_ITERATIONS);
  if (inProportion >= PROBE) return { iterations: inProportion, cycles: (cost * inProportion) / PROBE };
  const few = Math.max(1, inProportion >> 1);
  const least = cyclesWith(few);
  const each = Math.max(cost - least, 1) / (PROBE - few);
  const iterations = Math.max(1, Math.floor(few + (allowed - least) / each));
  return { iterations, cycles: least + each * (iterations - few) };
}

// A run's errors are seldom white: loads drift, and plants are not quite linear. Weighting them by the inverse of
// their own spectrum makes the fit one of maximum likelihood, so that drift neither hides a resonance nor earns a pole.

/** The autoregression that best predicts `errors` with white noise of `floor` times their variance added, by Levinson's recursion. It is always stable. */
export function autoregression(errors: Float64Array, order: number, floor: number): number[] {
  const correlation = Array.from({ length: order + 1 }, (_, lag) => {
    let sum = 0;
    for (let k = lag; k < errors.length; k++) sum += errors[k] * errors[k - lag];
    return sum;
  });
  let weights: number[] = [];
  let power = correlation[0] * (1 + floor);
  for (let m = 1; m <= order && power > 0; m++) {
    const reflection =
      weights.reduce((rest, w, i) => rest - w * correlation[m - 1 - i], correlation[m]) / power;
    weights = [...weights.map((w, i, all) => w - reflection * all[m - 2 - i]), reflection];
    power *= 1 - reflection ** 2;
  }
  return weights;
}

/** Writes `gain` times what `weights` fail to predict of `values`. A missing one is replaced by its prediction. */
export function whiten(
  out: Float64Array,
  values: Float64Array,
  present: Uint8Array,
  weights: readonly number[],
  gain: number,
  floor: number,
): void {
  const plain = gain * Math.sqrt(floor) * Math.hypot(1, ...weights);
  for (let k = 0; k < values.length; k++) {
    let predicted = 0;
    for (let i = Math.min(k, weights.length); i > 0; i--) predicted += weights[i - 1] * values[k - i];
    if (present[k]) out[values.length + k] = plain * values[k];
    else values[k] = predicted;
    out[k] = gain * (values[k] - predicted);
  }
}

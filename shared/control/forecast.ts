import type { Sensors } from './model.js';
import type { Past } from './past.js';
import type { References } from './references.js';

/** The state at the end of the dead time, as a sum. Each matrix has a row for each of the plant's states. */
export interface Forecast {
  /** On [x; estimated loads; 1]. */
  readonly present: Float64Array;
  /** On the inputs of 1, 2, ... samples ago. */
  readonly inputs: Float64Array;
  /** On the measured disturbances of steps 0, 1, ... */
  readonly disturbances: Float64Array;
}

/** `state` is [x; estimated loads]. */
export function applyForecast(
  out: Float64Array,
  { present, inputs, disturbances }: Forecast,
  state: ArrayLike<number>,
  past: Past,
  sample: ArrayLike<number>,
  references: References,
  { plantStates: n, measured }: Sensors,
): void {
  const m = past.u.length;
  const d = references.disturbances(sample);
  const known = present.length / n - 1;
  const ages = inputs.length / (n * m);
  const steps = measured === 0 ? 0 : disturbances.length / (n * measured);
  for (let i = 0; i < n; i++) {
    let sum = present[i * (known + 1) + known];
    // The oldest first, as their terms are the smallest.
    for (let age = ages; age > 0; age--)
      for (let j = 0; j < m; j++) sum += inputs[(i * ages + age - 1) * m + j] * past.input(j, age);
    for (let k = 0; k < steps; k++)
      for (let j = 0; j < measured; j++)
        sum += disturbances[(i * steps + k) * measured + j] * d[references.disturbancesAt(k) + j];
    for (let j = 0; j < known; j++) sum += present[i * (known + 1) + j] * state[j];
    out[i] = sum;
  }
}

// Where a constant unmeasured load d is taken to enter: x+ = A x + B u + E d + f, and y = C x + D u + F d.
import type { ControllerSpec } from '../../controller/spec.js';
import {
  add,
  identity,
  maxAbs,
  multiply,
  pinv,
  scale,
  width,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';

export interface Disturbance {
  readonly count: number;
  /** No columns unless the load acts on the state. */
  readonly E: Matrix;
  readonly F: Matrix;
}

export function disturbanceOf(
  { observer, model }: ControllerSpec,
  { A, B, C }: Record<'A' | 'B' | 'C', Matrix>,
): Disturbance {
  const [n, m, outputs] = [A.length, width(B), C.length];
  const kind = observer?.disturbance ?? 'none';
  if (kind === 'none') return { count: 0, E: zeros(n, 0), F: zeros(outputs, 0) };
  if (kind === 'output') return { count: outputs, E: zeros(n, 0), F: identity(outputs) };
  // The lags of an ARX model hold the inputs that were sent, so its load goes straight into the output.
  if (model?.arx) {
    const gain = model.arx.b.reduce((sum, b) => sum + b, 0) || model.arx.b[0];
    return { count: 1, E: zeros(n, 1).with(0, [gain]), F: zeros(outputs, 1) };
  }
  if (m <= outputs) return { count: m, E: B, F: zeros(outputs, m) };
  // No more loads can be told apart than there are outputs: take the mixes of inputs that move each output.
  let response = zeros(n, m);
  for (let k = 0; k <= n; k++) response = add(multiply(A, response), B);
  const mixes = pinv(multiply(C, response));
  return { count: outputs, E: multiply(B, scale(mixes, 1 / (maxAbs(mixes) || 1))), F: zeros(outputs) };
}

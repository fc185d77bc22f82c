// Derivatives of a function that can only be called.
import { transpose, type Matrix } from './matrix.js';

/** The first step, as a share of the variable. A variable at 0 starts from this step in its own unit. */
const FIRST_STEP = 1 / 64;
/** Each halves the step. A variable at 0 may so have a natural size of 1e-9. */
const HALVINGS = 36;
/** Each extrapolation removes one more even power of the step from the error. */
const EXTRAPOLATIONS = 4;

/** Central differences with Richardson extrapolation: each element takes the step at which its error is least. */
function slopes(f: (at: number[]) => number[], z: number[], j: number): number[] {
  const best = f(z).map(() => ({ value: NaN, error: Infinity }));
  let before: Matrix = [];
  let h = FIRST_STEP * (Math.abs(z[j]) || 1);
  for (let halving = 0; halving < HALVINGS; halving++, h /= 2) {
    const [up, down] = [z[j] + h, z[j] - h];
    const [above, below] = [f(z.with(j, up)), f(z.with(j, down))];
    const table = [above.map((value, i) => (value - below[i]) / (up - down))];
    for (let order = 1; order <= Math.min(halving, EXTRAPOLATIONS); order++) {
      const [fine, coarse] = [table[order - 1], before[order - 1]];
      table.push(fine.map((value, i) => value + (value - coarse[i]) / (4 ** order - 1)));
      table[order].forEach((value, i) => {
        // At an equilibrium the terms cancel, so their rounding shows in the slope times z, not in the value.
        const size = Math.abs(above[i]) + Math.abs(below[i]) + Math.abs(value * z[j]);
        const error = Math.abs(value - coarse[i]) + (Number.EPSILON * size) / h;
        // A step so small that the function no longer changes says nothing.
        const lost = above[i] === below[i] && best[i].error < 1e-3 * Math.abs(best[i].value);
        if (error < best[i].error / 2 && !lost) best[i] = { value, error };
      });
    }
    before = table;
    if (best.every(({ value, error }) => error <= 1e-10 * Math.abs(value))) break;
  }
  return best.map(({ value }) => value);
}

/** A row for each element of f, and a column for each of z. NaN where f is not finite on both sides of z. */
export const jacobian = (f: (at: number[]) => number[], z: number[]): Matrix =>
  transpose(z.map((_, j) => slopes(f, z, j)));

// Controllers whose limits, and not their scenarios, say how hard they can be pushed.
import { oracleFor } from '../oracle.js';

/** A motor's current and speed at 24 V, with a limit of 8 A. Its scenario only asks for a crawl. */
export const drive = (sampleTime, mpc = {}, scenario = { steps: 40, xRef: [0, 0.5] }) => ({
  name: 'drive',
  sampleTime,
  model: {
    continuous: true,
    A: [
      [-500, -50],
      [9000, -20],
    ],
    B: [1000, 0],
    names: { states: ['current [A]', 'speed [rad/s]'] },
  },
  mpc: {
    horizon: 4,
    Q: [0.01, 1],
    R: 0.02,
    preview: false,
    inputConstraints: [{ type: 'box', lower: -24, upper: 24 }],
    stateConstraints: [{ type: 'box', indices: [0], lower: -8, upper: 8 }],
    ...mpc,
  },
  scenario,
});

/** Full speed one way and then the other, judged by quadprog: the peak current, and the largest error in volts. */
export async function reversal(file, step) {
  const oracle = oracleFor(file);
  let [x, peak, error] = [[0, 0], 0, 0];
  for (let t = 0; t < 150; t++) {
    const setPoint = [0, t < 50 ? 350 : -350];
    const { u } = await step(x, setPoint);
    const best = oracle.solve(x.map(Math.fround), () => [...setPoint, 0]);
    if (best) error = Math.max(error, Math.abs(u[0] - best[0]));
    x = oracle.next(x, u);
    peak = Math.max(peak, Math.abs(x[0]));
  }
  return { peak, error };
}

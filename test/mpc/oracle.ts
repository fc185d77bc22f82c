// The contract's problem as a dense quadratic program, solved by quadprog's dual active-set method.
import { solveQP } from 'quadprog';
import { parseController } from '../../host/controller/index.js';
import { sampled } from '../../host/lti/models/discretize.js';
import {
  add,
  apply,
  blocks,
  dot,
  multiply,
  tabulate,
  transpose,
  zeros,
} from '../../host/lti/numeric/matrix.js';
import { dare } from '../../host/lti/synthesis/riccati.js';

/** Riding a limit can leave a single feasible point, which rounding would lose. */
const SLACK = 1e-7;
const fromOne = (list) => [undefined, ...list];

/** Returns the plant, and a function from the state and references to the optimal inputs, or undefined if there are none. */
export function oracleFor(file) {
  const { model, mpc, sampleTime } = parseController(file);
  const { A, B, f } = sampled(model, sampleTime);
  const [n, m, N] = [A.length, B[0].length, mpc.horizon];
  const S = mpc.S ?? zeros(n, m);
  const W = blocks([
    [mpc.Q, S],
    [transpose(S), mpc.R],
  ]);
  const Qf = mpc.Qf ?? dare(A, B, mpc.Q, mpc.R, S).P;
  const size = m * mpc.controlHorizon;
  const inputAt = (k) =>
    tabulate(m, size, (i, j) => Number(j === Math.min(k, mpc.controlHorizon - 1) * m + i));

  function solve(x0, referenceAt = () => new Array(n + m).fill(0)) {
    let [H, g] = [zeros(size), new Array(size).fill(0)];
    const [normals, bounds] = [[], []];
    const cost = (weight, map, offset) => {
      H = add(H, multiply(transpose(map), weight, map));
      g = apply(transpose(map), apply(weight, offset)).map((value, i) => g[i] + value);
    };
    const constrain = (constraints, k, map, offset) => {
      for (const c of constraints.filter(({ steps }) => k >= steps[0] && k <= steps[1])) {
        const row = (field) => field[k - c.steps[0]] ?? field[0];
        const unit = (j, sign) => c.indices.map((_, i) => (i === j ? sign : 0));
        const sides =
          c.type === 'box'
            ? c.indices.flatMap((_, j) => [
                [unit(j, 1), row(c.upper)[j]],
                [unit(j, -1), -row(c.lower)[j]],
              ])
            : [[row(c.normal), row(c.offset)[0]]];
        for (const [normal, limit] of sides.filter(([, limit]) => limit < Infinity)) {
          normals.push(apply(transpose(c.indices.map((i) => map[i])), normal).map((value) => -value));
          bounds.push(
            dot(
              normal,
              c.indices.map((i) => offset[i]),
            ) -
              limit -
              SLACK,
          );
        }
      }
    };
    let [X, x] = [zeros(n, size), x0];
    for (let k = 0; k < N; k++) {
      cost(
        W,
        [...X, ...inputAt(k)],
        referenceAt(k).map((value, i) => (x[i] ?? 0) - value),
      );
      if (k < mpc.controlHorizon) constrain(mpc.inputConstraints, k, inputAt(k), new Array(m).fill(0));
      [X, x] = [add(multiply(A, X), multiply(B, inputAt(k))), apply(A, x).map((value, i) => value + f[i])];
      constrain(mpc.stateConstraints, k + 1, X, x);
    }
    cost(
      Qf,
      X,
      x.map((value, i) => value - referenceAt(N)[i]),
    );
    const { solution, message } = solveQP(
      fromOne(H.map(fromOne)),
      fromOne(g.map((value) => -value)),
      fromOne(transpose(normals).map(fromOne)),
      fromOne(bounds),
    );
    return message ? undefined : solution.slice(1);
  }
  const next = (x, u) => apply(A, x).map((value, i) => value + dot(B[i], u) + f[i]);
  return { solve, next };
}

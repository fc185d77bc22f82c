// A controller file's problem as dense matrices, by ml-matrix, and its optimum, by quadprog. Nothing here is ours.
// The file must give every matrix in full. A row of references is [xRef; uRef; loads].
import { Matrix } from 'ml-matrix';
import { dot, list, quadraticProgram, times } from '../../support/arrays.js';

/** The trajectory x_0, u_0, x_1, ..., x_N is `T` times the moves, plus `drift`. Its error costs `W`. */
export class DenseProblem {
  constructor(file) {
    const { horizon, controlHorizon = horizon, Q, R, S, Qf } = file.mpc;
    const [n, m] = [Q.length, R.length];
    Object.assign(this, { file, n, m, horizon, controlHorizon, size: n + m, length: horizon * (n + m) + n });
    const moves = m * controlHorizon;
    const rest = { x: list(n, () => 0), references: [list(n + m, () => 0)] };
    const drift = this.trajectory(rest, []);
    const unit = (j) => list(moves, (i) => Number(i === j));
    const T = new Matrix(
      list(moves, (j) => this.trajectory(rest, unit(j)).map((value, i) => value - drift[i])),
    ).transpose();
    const W = Matrix.zeros(this.length, this.length).setSubMatrix(Qf, horizon * (n + m), horizon * (n + m));
    for (let at = 0; at < horizon * (n + m); at += n + m) {
      W.setSubMatrix(Q, at, at).setSubMatrix(R, at + n, at + n);
      if (S) W.setSubMatrix(S, at, at + n).setSubMatrix(new Matrix(S).transpose(), at + n, at);
    }
    const weighted = T.transpose().mmul(W);
    [this.T, this.weighted, this.H] = [T, weighted, weighted.mmul(T)].map((matrix) => matrix.to2DArray());
  }

  next(x, u, reference) {
    const { A, B, E, f } = this.file.model;
    const loads = reference.slice(this.size);
    return A.map((row, i) => dot(row, x) + dot(B[i], u) + dot(loads, E?.[i]) + (f?.[i] ?? 0));
  }

  trajectory({ x, references }, moves) {
    const { m, horizon, controlHorizon } = this;
    const cells = [...x];
    for (let k = 0; k < horizon; k++) {
      const u = list(m, (j) => moves[Math.min(k, controlHorizon - 1) * m + j] ?? 0);
      cells.push(...u, ...this.next(cells.slice(-this.n), u, references[k] ?? references[0]));
    }
    return cells;
  }

  /** Half the cost's downhill slope in the moves, where they are 0. */
  slope(sample) {
    const { references } = sample;
    const wanted = (at) => (references[Math.floor(at / this.size)] ?? references[0])[at % this.size];
    return times(
      this.weighted,
      this.trajectory(sample, []).map((value, at) => wanted(at) - value),
    );
  }

  /** On the moves, and then on a slack for each soft limit. `live` has a value for each live field of the file. */
  limits(sample) {
    const { inputConstraints = [], stateConstraints = [] } = this.file.mpc;
    const drift = this.trajectory(sample, []);
    const live = [...(sample.live ?? [])];
    const [limits, slackWeights] = [[], []];
    for (const given of [...inputConstraints, ...stateConstraints]) {
      const set = { ...given, ...Object.fromEntries((given.live ?? []).map((key) => [key, live.shift()])) };
      const onInputs = inputConstraints.includes(given);
      const [first, last] = set.steps ?? (onInputs ? [0, this.controlHorizon - 1] : [1, this.horizon]);
      const axis = (j, sign) => set.indices.map((_, i) => (i === j ? sign : 0));
      const faces = set.normal
        ? [[set.normal, set.offset]]
        : set.indices.flatMap((_, j) => [
            [axis(j, 1), set.upper?.[j] ?? Infinity],
            [axis(j, -1), -(set.lower?.[j] ?? -Infinity)],
          ]);
      for (let k = first; k <= last; k++) {
        const cells = set.indices.map((i) => k * this.size + (onInputs ? this.n : 0) + i);
        for (const [weights, offset] of faces.filter(([, offset]) => offset < 1e30)) {
          const along = (valueAt) => dot(weights, cells.map(valueAt));
          const normal = this.H.map((_, j) => along((at) => this.T[at][j]));
          if (set.soft) normal[normal.length + slackWeights.push(set.soft) - 1] = -Math.hypot(...weights);
          limits.push({ normal, offset: offset - along((at) => drift[at]) });
        }
      }
    }
    return { limits, slackWeights };
  }

  /** The optimum with every limit moved out by `loosening`, or undefined if there is none. */
  solve(sample, loosening = 0) {
    const { limits, slackWeights } = this.limits(sample);
    const [moves, slope] = [this.H.length, this.slope(sample)];
    const square = (at) => list(moves + slackWeights.length, at);
    const found = quadraticProgram(
      square((i) => square((j) => this.H[i]?.[j] ?? (i === j ? slackWeights[i - moves] : 0))),
      square((i) => slope[i] ?? 0),
      limits.map(({ normal, offset }) => ({ normal, offset: offset + loosening })),
    );
    if (!found) return undefined;
    const trajectory = this.trajectory(sample, found.solution);
    return { ...found, u: found.solution.slice(0, this.m), trajectory };
  }
}

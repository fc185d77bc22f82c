import type { RlsController } from '../../shared/rls/controllers.js';
import { SquareRootRls } from '../../shared/rls/square-root.js';

/** Rounding is not all random: lambda is rounded once, and a tiny correction is lost every time. In epsilons: */
const COVARIANCE_BIAS = 1 / 2;
const ESTIMATE_BIAS = 1 / 16;

/** An estimator in float64 whose samples and state are disturbed as coarser arithmetic would disturb them. */
export class PerturbedEstimator {
  private state: number;
  private readonly output: Float64Array;

  /** `index` seeds the noise, and its two low bits give the signs of the biases. */
  constructor(
    readonly controller: RlsController,
    private readonly epsilon: number,
    private readonly index: number,
  ) {
    this.state = Math.imul(index + 1, 0x9e3779b1);
    this.output = new Float64Array(controller.outputSize);
  }

  /** Returns its estimate after the sample. */
  step(input: Float64Array): Float64Array {
    const { rls } = this.controller;
    const { theta, triangle, parameters: n } = rls;
    const squareRoot = rls instanceof SquareRootRls;
    const oldTheta = theta.slice();
    const oldTriangle = triangle.slice();
    const gainError = squareRoot ? 0 : this.innovationCondition(input);
    const sample = input.map((value) => value * (1 + this.noise()));
    this.controller.step(sample, this.output);

    // A sum's rounding error is relative to its larger term. Only the square-root form's diagonal is a product.
    const [drift, growth] = [1, 2].map((bit) => (this.index & bit ? this.epsilon : -this.epsilon));
    theta.forEach((value, i) => {
      const size = Math.max(
        Math.abs(value),
        Math.abs(oldTheta[i]),
        gainError * Math.abs(value - oldTheta[i]),
      );
      theta[i] += this.noise() * size + ESTIMATE_BIAS * drift * value;
    });
    triangle.forEach((value, i) => {
      const product = squareRoot && i % (n + 1) === 0;
      triangle[i] += this.noise() * Math.max(Math.abs(value), product ? 0 : Math.abs(oldTriangle[i]));
      if (product || !squareRoot) triangle[i] += COVARIANCE_BIAS * growth * value;
    });
    return theta;
  }

  /** About the largest condition number that lambda I + A P A' can have, for the A at the start of `input`. */
  private innovationCondition(input: Float64Array): number {
    const { rls } = this.controller;
    const n = rls.parameters;
    if (rls.observations === 1) return 1;
    let trace = 0;
    for (let i = 0; i < rls.observations * n; i++) trace += input[i] ** 2 * rls.covariance(i % n, i % n);
    return Math.min(1 + trace / rls.lambda, 1 / this.epsilon);
  }

  /** Uniform within ±2 epsilon, from a xorshift generator. */
  private noise(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state / 2 ** 30) * this.epsilon;
  }
}

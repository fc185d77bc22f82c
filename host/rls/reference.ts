import { Status } from '../../shared/controller.js';
import { Cholesky } from '../../shared/linalg/cholesky.js';
import { maxAbs } from '../../shared/linalg/dense.js';
import { RESTARTED, type RlsController } from '../../shared/rls/controllers.js';
import { CovarianceRls } from '../../shared/rls/covariance.js';
import type { Answer, Expectation, Reference } from '../design/design.js';
import { PerturbedEstimator } from './perturbed-estimator.js';

const COPIES = 4;
/** The tolerance is this many times the perturbed copies' recent spread. */
const MARGIN = 16;
/** The covariance form's cancellation repeats with the data, so its errors can add up faster than noise does. */
const COVARIANCE_MARGIN = 64;
/** Once P has been nearly indefinite, rare large errors dominate, and four copies understate them. */
const FRAGILE_MARGIN = 1024;
/** How much of the spread is remembered from one sample to the next. */
const MEMORY = 0.9;
/** Within this share of the covariance limit, rounding may put the board on either side of it. */
const LIMIT_SLACK = 1e-3;
/** The covariance form fails if it is this far off for this many samples on end, even where rounding explains it. */
const ASTRAY = { share: 0.01, samples: 100 };
const FLOAT32_EPSILON = 2 ** -23;
const FLOAT32_SMALLEST = 2 ** -126;

/**
 * The float64 estimator, with a tolerance found by experiment: copies of it take the same samples, with noise
 * of the size of the board's rounding. So the tolerance is wide only while the data make the estimate sensitive.
 */
export class RlsReference implements Reference {
  private readonly exact: RlsController;
  private readonly copies: PerturbedEstimator[];
  private readonly epsilon: number;
  private readonly maxCovariance: number;
  private readonly spread: Float64Array;
  private readonly cholesky: Cholesky;
  /** Whether the covariance form's P has been within the board's rounding of indefinite. */
  private fragile = false;
  private samplesAstray = 0;

  constructor(create: () => RlsController, epsilon: number) {
    this.exact = create();
    this.epsilon = epsilon;
    this.copies = Array.from(
      { length: COPIES },
      (_, index) => new PerturbedEstimator(create(), this.epsilon, index),
    );
    this.maxCovariance = this.exact.rls.maxCovariance;
    this.spread = new Float64Array(this.exact.outputSize);
    this.cholesky = new Cholesky(this.exact.rls.parameters);
  }

  step(input: Float64Array, board: Answer): Expectation {
    const { exact, spread } = this;
    const exploded = board.status === Status.covarianceExplosion;
    const restarted = exploded && board.path === RESTARTED;
    this.follow(exploded, restarted);
    const before = Array.from({ length: exact.rls.parameters }, (_, i) => exact.rls.covariance(i, i));
    const output = new Float64Array(exact.outputSize);
    const status = exact.step(input, output);
    const floor = Math.min(1, maxAbs(output)) || 1;
    const scale = output.map((value) => Math.max(Math.abs(value), floor));

    if (status !== Status.badInput) {
      spread.forEach((value, i) => (spread[i] = MEMORY * value));
      for (const copy of this.copies) {
        copy
          .step(input)
          .forEach((value, i) => (spread[i] = Math.max(spread[i], Math.abs(value - output[i]))));
      }
      if (exact.rls instanceof CovarianceRls) {
        this.fragile ||= this.nearlyIndefinite(before);
        const astray = output.some((value, i) => Math.abs(board.output[i] - value) > ASTRAY.share * scale[i]);
        this.samplesAstray = astray ? this.samplesAstray + 1 : 0;
      }
    }

    const usual = exact.rls instanceof CovarianceRls ? COVARIANCE_MARGIN : MARGIN;
    const margin = this.fragile ? FRAGILE_MARGIN : usual;
    const tolerance = output.map(
      (value, i) => margin * spread[i] + FLOAT32_EPSILON * Math.abs(value) + FLOAT32_SMALLEST,
    );
    return {
      output,
      status,
      iterations: 0,
      path: exact.path,
      tolerance,
      scale,
      objection: this.objection(restarted),
    };
  }

  /** Makes every estimator take the board's side of the covariance limit, and restart with it, if rounding allows. */
  private follow(exploded: boolean, restarted: boolean): void {
    const all = [this.exact, ...this.copies.map((copy) => copy.controller)].map(({ rls }) => rls);
    const largest = all.map((rls) => {
      let most = 0;
      for (let i = 0; i < rls.parameters; i++) most = Math.max(most, rls.covariance(i, i));
      return most;
    });
    const varianceSpread = Math.max(...largest.map((value) => Math.abs(value / largest[0] - 1) || 0));
    const room = this.fragile ? 1000 : 1 + LIMIT_SLACK + MARGIN * varianceSpread;
    for (const rls of all) {
      rls.maxCovariance = exploded ? this.maxCovariance / room : this.maxCovariance * room;
      // A diagonal that is not positive makes the covariance form restart.
      if (restarted && this.fragile) rls.triangle[0] = 0;
    }
  }

  /** Whether the errors that build up, relative to P's diagonal before each update, could make P indefinite. */
  private nearlyIndefinite(before: number[]): boolean {
    const { rls } = this.exact;
    const n = rls.parameters;
    const remembered = Math.min(rls.samples, 1 / (1 - rls.lambda));
    const p = this.cholesky.lower;
    rls.getCovariance(p);
    for (let i = 0; i < n; i++) p[i * n + i] -= (MARGIN * n + remembered) * this.epsilon * before[i];
    return !this.cholesky.factor(p);
  }

  private objection(restarted: boolean): string | undefined {
    if (restarted && this.exact.path !== RESTARTED) {
      return 'the board found the covariance indefinite, which rounding does not explain';
    }
    if (this.samplesAstray < ASTRAY.samples) return undefined;
    return (
      `the estimate has been over ${100 * ASTRAY.share}% off for ${this.samplesAstray} samples: ` +
      'these data need more precision than the covariance form has on the board. Use "form": "qr"'
    );
  }
}

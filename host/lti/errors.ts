// The errors that the state-space functions throw.
import { InputError } from '../errors.js';

/** A fault in the arguments of a state-space function. `argument` names the one at fault, such as `A` or `R`. */
export class LtiError extends InputError {
  override readonly name: string = 'LtiError';

  constructor(
    readonly argument: string,
    readonly reason: string,
  ) {
    super(`${argument} ${reason}`);
  }
}

export class NotSquareError extends LtiError {
  override readonly name = 'NotSquareError';
}

export class DimensionError extends LtiError {
  override readonly name = 'DimensionError';
}

export class SampleTimeError extends LtiError {
  override readonly name = 'SampleTimeError';
}

export class DurationError extends LtiError {
  override readonly name = 'DurationError';
}

export class SingularMatrixError extends LtiError {
  override readonly name = 'SingularMatrixError';
}

/** A weight or covariance that is not symmetric, or not as definite as it must be. */
export class NotDefiniteError extends LtiError {
  override readonly name = 'NotDefiniteError';
}

export class UncontrollableError extends LtiError {
  override readonly name = 'UncontrollableError';
}

/** A mode that does not decay, and that no input reaches. */
export class UnstabilisableError extends LtiError {
  override readonly name = 'UnstabilisableError';
}

/** A mode that does not decay, and that no output shows. */
export class UndetectableError extends LtiError {
  override readonly name = 'UndetectableError';
}

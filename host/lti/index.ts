// The state-space functions that the public library offers.
export {
  analyze,
  controllability,
  observability,
  type Analysis,
  type RankReport,
} from './analysis/analyze.js';
export { ctrb, obsv } from './analysis/controllability.js';
export { feedback, series, type System } from './models/connect.js';
export { c2d } from './models/dead-time.js';
export { expm, type Discretization } from './models/discretize.js';
export {
  DimensionError,
  DurationError,
  LtiError,
  NotDefiniteError,
  NotSquareError,
  SampleTimeError,
  SingularMatrixError,
  UncontrollableError,
  UndetectableError,
  UnstabilisableError,
} from './errors.js';
export { frequencyResponse, margin, type FrequencyResponse } from './analysis/frequency.js';
export type { Margins } from './analysis/margins.js';
export { spectralRadius, type Complex, type Matrix } from './numeric/matrix.js';
export {
  closedLoop,
  isStable,
  poles,
  ss,
  stateSpace,
  tf2ss,
  type Linear,
  type Model,
  type StateSpace,
  type TransferFunction,
} from './models/model.js';
export { place } from './synthesis/place.js';
export {
  forcedResponse,
  impulseResponse,
  rampResponse,
  stepResponse,
  type Response,
} from './analysis/response.js';
export {
  care,
  dare,
  dlqe,
  dlqr,
  lqr,
  type Estimator,
  type Regulator,
  type Weight,
} from './synthesis/riccati.js';
export {
  pulseSignal,
  rampSignal,
  sineSignal,
  squareSignal,
  stepSignal,
  timeVector,
  waypointSignal,
  type Level,
} from './analysis/signals.js';
export { dcgain, ss2tf, zeros } from './models/transfer.js';

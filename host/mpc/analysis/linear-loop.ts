// The loop that an MPC closes while no limit is active, which is linear: its poles and its margins.
import {
  product,
  ratio,
  real,
  resolvent,
  solved,
  sum,
  turned,
  type ComplexMatrix,
} from '../../lti/numeric/complex.js';
import { marginsOf, sweep, type Loops, type Margins } from '../../lti/analysis/margins.js';
import {
  block,
  blocks,
  dot,
  eigenvalues,
  identity,
  maxAbs,
  multiply,
  range,
  subtract,
  tabulate,
  transpose,
  unflatten,
  width,
  zeros,
  type Complex,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { costMatrix, riccatiSteps, rootOf } from '../../lti/synthesis/finite-horizon.js';
import { lastingPoles } from '../../lti/models/model.js';
import { FieldError } from '../../errors.js';
import { uniform } from '../../random.js';
import { feedbackOf } from '../observer/feedback.js';
import { padded, problemOf, type MpcFile, type Problem } from '../problem/problem.js';

/** With the plant as its model says. Poles are in z, and those at 0 that only hold past inputs are left out. */
export interface ClosedLoop {
  /** The control law's, then the observer's. */
  readonly poles: Complex[];
  readonly observerPoles: Complex[];
  readonly stable: boolean;
  readonly spectralRadius: number;
  /** For each input: of the loop cut where that input enters the plant, with the others closed. */
  readonly margins: Margins[];
}

export interface LinearLoop extends Omit<ClosedLoop, 'margins'> {
  readonly loops: Loops;
}

/** A cost that changes by this share of its size, from one step of the horizon to the next, has settled. */
const SETTLED = 1e-14;

/**
 * Only the first `rows` count: the loads' own cost may grow with the horizon, and moves no gain. Where it cancels
 * to 0 instead, its rounding is in proportion to the stage's `weights`.
 */
function hasSettled(P: Matrix, later: Matrix, weights: number[], rows: number): boolean {
  const size = P.map((row, i) => Math.sqrt(row[i] + weights[i]));
  return range(rows).every((i) =>
    P[i].every((value, j) => Math.abs(value - later[i][j]) <= SETTLED * size[i] * size[j]),
  );
}

/** The K of the first move, u = -K [the solver's state; the estimated loads]. `steady` takes loads to [xRef; uRef]. */
function firstMove({ dynamics, objective, terminalCost, disturbance }: Problem, steady: Matrix): Matrix {
  const { states, inputs: m, loads } = dynamics;
  const { horizon, controlHorizon } = objective;
  const [count, onState] = [disturbance.count, width(disturbance.E)];
  const kept = states + count;
  // The loads are constant states, and the cost is on the distance of [state; u] from their target.
  const row = [...steady, ...tabulate(loads, count, (i, j) => Number(i === j && i < onState))];
  const target = multiply(unflatten(objective.selection, states + m, objective.width), row);
  const error = identity(states + m).map((unit, i) => unit.toSpliced(states, 0, ...target[i].map((v) => -v)));
  const push = padded(
    block(unflatten(dynamics.affine, states, loads + 1), 0, 0, states, onState),
    states,
    count,
  );
  const stageRoot = multiply(rootOf(unflatten(objective.weights, states + m, states + m)), error);
  const weights = transpose(stageRoot).map((column) => dot(column, column));
  const steps = riccatiSteps({
    A: [...blocks([[unflatten(dynamics.A, states, states), push]]), ...identity(kept).slice(states)],
    B: padded(unflatten(dynamics.B, states, m), kept, m),
    stageRoot,
    terminalRoot: multiply(rootOf(terminalCost), block(error, 0, 0, states, kept)),
    horizon,
    controlHorizon,
  });

  let K = zeros(m, kept);
  let later: Matrix | undefined;
  for (const step of steps) {
    if (step.k >= controlHorizon) continue;
    if (!step.gains || !Number.isFinite(maxAbs(step.gains)))
      throw new FieldError('mpc', 'has a cost that is singular in the input, to working precision');
    K = block(step.gains, 0, 0, m, kept);
    const P = costMatrix(step);
    if (later && hasSettled(P, later, weights, states)) break;
    later = P;
  }
  return K;
}

/** A matrix shaken by this share of each element moves a pole of its own by far less than `DRIFT` of its size. */
const SHAKE = 1e-12;
const DRIFT = 3e-3;

/**
 * The eigenvalues that are not 0. Past inputs make chains of poles at 0, and rounding spreads a chain of k round a
 * circle of radius eps^(1/k). Those give themselves away by moving when the matrix is shaken.
 */
function nonzeroPoles(F: Matrix): Complex[] {
  const next = uniform(1);
  const shaken = eigenvalues(F.map((row) => row.map((value) => value * (1 + SHAKE * (2 * next() - 1)))));
  return eigenvalues(F).filter(([re, im]) =>
    shaken.some((z) => Math.hypot(z[0] - re, z[1] - im) < DRIFT * Math.hypot(re, im)),
  );
}

export function linearLoop(file: MpcFile): LinearLoop {
  const problem = problemOf(file);
  const { plant, dynamics, disturbance, deadTime, lags } = problem;
  const { model } = feedbackOf(problem);
  const { A, C, taps } = plant;
  const [n, m, p, count, dt] = [A.length, dynamics.inputs, C.length, disturbance.count, file.sampleTime];
  const columns = model.targets.length / (n + m);
  const K = firstMove(
    problem,
    tabulate(n + m, count, (i, j) => model.targets[(i + 1) * columns - 1 - count + j]),
  );
  const size = n + lags.length;
  const [stageA, stageB] = [
    unflatten(dynamics.A, dynamics.states, dynamics.states),
    unflatten(dynamics.B, size, m),
  ];
  const law = subtract(block(stageA, 0, 0, size, size), multiply(stageB, block(K, 0, 0, m, size)));

  // The estimate is of [x; loads]. A measured state is its own.
  const observes = model.filter.length > 0;
  const filter = observes ? unflatten(model.filter, n + count, p) : identity(n);
  const joined = [...blocks([[A, padded(disturbance.E, n, count)]]), ...identity(n + count).slice(n)];
  const decay = multiply(
    subtract(identity(n + count), multiply(filter, blocks([[C, disturbance.F]]))),
    joined,
  );
  // The law acts on the state as the model predicts it beyond the dead time that all inputs share.
  let onEstimate = K.map((row) => [...row.slice(0, n), ...row.slice(dynamics.states)]);
  for (let k = 0; k < deadTime.shared; k++) onEstimate = multiply(onEstimate, joined);

  /**
   * If the plant is given v where the controller chose u, the estimate is off by F G (v - u), for the filter F
   * and the plant G. With the state feedback's own loop L, u = -L u - K F G (v - u).
   */
  function at(omega: number): Complex[] {
    const angle = omega * dt;
    const tapped = (key: 'B' | 'D'): ComplexMatrix =>
      taps.map((tap) => turned(real(tap[key]), -angle * tap.age)).reduce((total, term) => sum(total, term));
    const x = resolvent(A, tapped('B'), omega, dt);
    const y = sum(product(C, x), turned(tapped('D'), -angle));
    const seen = product(onEstimate, turned(resolvent(decay, product(filter, y), omega, dt), angle));
    const own = sum(real(identity(m)), product(block(K, 0, 0, m, n), turned(x, angle * deadTime.shared)));
    lags.forEach(({ input, age }, lag) =>
      K.forEach((row, i) => {
        own.re[i][input] += row[n + lag] * Math.cos(angle * age);
        own.im[i][input] -= row[n + lag] * Math.sin(angle * age);
      }),
    );
    // An element T of the complementary sensitivity's diagonal is that of the loop T / (1 - T).
    const { re, im } = solved(own, seen);
    return range(m).map((j) => ratio([re[j][j], im[j][j]], [1 - re[j][j], -im[j][j]]));
  }

  const observerPoles = observes ? eigenvalues(decay) : [];
  const poles = [...(lags.length > 0 ? nonzeroPoles(law) : eigenvalues(law)), ...observerPoles];
  return {
    poles,
    observerPoles,
    stable: lastingPoles(poles, true).length === 0,
    spectralRadius: Math.max(0, ...poles.map((z) => Math.hypot(...z))),
    loops: { at, dt, delay: taps[taps.length - 1].age * dt, features: [...poles, ...eigenvalues(A)] },
  };
}

export function closedLoopOf(file: MpcFile): ClosedLoop {
  const { loops, ...loop } = linearLoop(file);
  const points = sweep(loops);
  return { ...loop, margins: points[0].values.map((_, j) => marginsOf(loops, points, j)) };
}

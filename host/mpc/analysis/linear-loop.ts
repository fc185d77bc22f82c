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
import {
  divided,
  extend,
  flipped,
  part,
  plus,
  rounded,
  symmetric,
  times,
} from '../../lti/numeric/extended.js';
import { marginsOf, sweep, type Loops, type Margins } from '../../lti/analysis/margins.js';
import {
  block,
  blocks,
  eigenvalues,
  identity,
  maxAbs,
  multiply,
  scattered,
} from '../../lti/numeric/matrix.js';
import {
  range,
  subtract,
  tabulate,
  unflatten,
  width,
  zeros,
  type Complex,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { lastingPoles } from '../../lti/models/model.js';
import { FieldError } from '../../errors.js';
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

/** A gain that changes by this share from one step of the horizon to the next, as its cost does, has settled. */
const SETTLED = 1e-14;

/** The K of the first move, u = -K [the solver's state; the estimated loads]. `steady` takes loads to [xRef; uRef]. */
function firstMove({ dynamics, objective, terminalCost, disturbance }: Problem, steady: Matrix): Matrix {
  const { states, inputs: m, loads } = dynamics;
  const { horizon, controlHorizon } = objective;
  const [count, onState] = [disturbance.count, width(disturbance.E)];
  const [kept, size] = [states + count, states + count + m];
  // The loads are constant states, and the cost is on the distance of [state; u] from their target.
  const row = [...steady, ...tabulate(loads, count, (i, j) => Number(i === j && i < onState))];
  const target = multiply(unflatten(objective.selection, states + m, objective.width), row);
  const error = identity(states + m).map((unit, i) => unit.toSpliced(states, 0, ...target[i].map((v) => -v)));
  const weighed = (rows: Matrix, weight: Matrix): ReturnType<typeof extend> =>
    times(flipped(extend(rows)), extend(weight), extend(rows));
  const stage = weighed(error, unflatten(objective.weights, states + m, states + m));
  const push = padded(
    block(unflatten(dynamics.affine, states, loads + 1), 0, 0, states, onState),
    states,
    count,
  );
  const own = blocks([[unflatten(dynamics.A, states, states), push, unflatten(dynamics.B, states, m)]]);
  // The input stays in the state, where the cost depends on it only while it is held.
  const next = extend([...own, ...identity(size).slice(states)]);

  let cost = weighed(error.slice(0, states), terminalCost);
  let K = zeros(m, kept);
  for (let k = horizon - 1; k >= 0; k--) {
    const later = cost;
    cost = symmetric(plus(stage, times(flipped(next), times(cost, next))));
    if (k >= controlHorizon) continue;
    const gain = divided(part(cost, kept, kept, m, m), part(cost, kept, 0, m, size));
    cost = plus(cost, times(part(cost, 0, kept, size, m), gain), -1);
    K = block(rounded(gain), 0, 0, m, kept);
    const [change, now] = [rounded(plus(cost, later, -1)), rounded(cost)];
    const isSettled = (row: number[], i: number): boolean =>
      row.every((value, j) => Math.abs(value) <= SETTLED * Math.abs(now[i][j]));
    if (change.slice(0, states).every((row, i) => isSettled(row.slice(0, kept), i))) break;
  }
  if (!Number.isFinite(maxAbs(K)))
    throw new FieldError('mpc', 'has no single optimum: some move costs nothing');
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
  const shaken = eigenvalues(
    tabulate(F.length, F.length, (i, j) => F[i][j] * (1 + SHAKE * scattered(i * F.length + j))),
  );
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

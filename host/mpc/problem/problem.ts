// The optimisation problem that a controller file states, in the form that the solver takes.
import type { Channel } from '../../../shared/control/delay-line.js';
import type { Lag } from '../../../shared/control/mpc-controller.js';
import type { Dynamics } from '../../../shared/mpc/riccati.js';
import type { Objective } from '../../../shared/mpc/stages.js';
import { hasSteadyTargets, looksAhead } from '../../controller/scenario/references.js';
import type { ControllerSpec, ModelSpec, MpcSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { sampledPlant, type SampledPlant } from '../../lti/models/delay.js';
import { LtiError, UnstabilisableError } from '../../lti/errors.js';
import {
  add,
  block,
  blocks,
  flatten,
  identity,
  multiply,
  range,
  scale,
  subtract,
  tabulate,
  transpose,
  width,
  zeros,
  type Matrix,
} from '../../lti/numeric/matrix.js';
import { costMatrix, riccatiSteps, rootOf } from '../../lti/synthesis/finite-horizon.js';
import { dare, type Regulator } from '../../lti/synthesis/riccati.js';
import { constraintsOf, type StageConstraint } from './constraints.js';
import { byChannel, deadTimeOf, weighsFeedthrough, type DeadTime } from './dead-time.js';
import { disturbanceOf, type Disturbance } from './disturbance.js';
import { Stage } from './stage.js';

export type { StageConstraint };
export type MpcFile = ControllerSpec & { readonly model: ModelSpec; readonly mpc: MpcSpec };

export interface Problem {
  readonly file: MpcFile;
  readonly plant: SampledPlant;
  /** With dead time in the measured disturbances: what the columns of the plant's E stand for. */
  readonly channels?: readonly Channel[];
  readonly disturbance: Disturbance;
  readonly deadTime: DeadTime;
  /**
   * The plant's states, then `lags`, then signals that are only limited or weighed, which are never set.
   * Its loads are the estimated ones that matter to it, then the measured disturbances.
   */
  readonly dynamics: Required<Dynamics>;
  readonly lags: readonly Lag[];
  readonly objective: Objective;
  /** The stationary cost to go, the curvature R + B' P B, and the terminal cost. */
  readonly costToGo: Matrix;
  readonly curvature: Matrix;
  readonly terminalCost: Matrix;
  /** The slowest time constant of the unconstrained closed loop, in samples. */
  readonly settling: number;
  /** Those on inputs come first. */
  readonly constraints: StageConstraint[];
  readonly referenceRows: number;
  /** Whether the state's reference moves on by the model beyond the user's horizon. */
  readonly drifts: boolean;
  readonly warnings: string[];
}

/** `top` in the corner of a larger matrix of zeros. */
export const padded = (top: Matrix, rows: number, columns = rows): Matrix =>
  tabulate(rows, columns, (i, j) => top[i]?.[j] ?? 0);

type Weights = Record<'Q' | 'R' | 'S', Matrix>;

/** Without a stationary solution, the cost to go is that of the horizon. */
function stationaryCost(
  A: Matrix,
  B: Matrix,
  { Q, R, S }: Weights,
  horizon: number,
  Qf?: Matrix,
): Pick<Regulator, 'P' | 'poles'> {
  try {
    return dare(A, B, Q, R, S);
  } catch (error) {
    if (!(error instanceof LtiError)) throw error;
    if (!Qf && error instanceof UnstabilisableError)
      throw new FieldError('model', `${error.message}. If that is as meant, give mpc.Qf`);
    if (!Qf) throw new FieldError('mpc', `has no Riccati solution to serve as Qf: ${error.message}`);
  }
  const stageRoot = rootOf(
    blocks([
      [Q, S],
      [transpose(S), R],
    ]),
  );
  let P = Qf;
  for (const step of riccatiSteps({ A, B, stageRoot, terminalRoot: rootOf(Qf), horizon }))
    if (step.k === 0) P = costMatrix(step);
  return { P, poles: [] };
}

/** The rows of the identity that pick these cells. */
const picking = (cells: number[], size: number): Matrix =>
  tabulate(cells.length, size, (i, j) => Number(cells[i] === j));
/** The weight on a vector, given one on `map` times it. */
const through = (map: Matrix, weight: Matrix): Matrix => multiply(transpose(map), weight, map);

function refuseAdapting({ file, plant, deadTime, dynamics, lags, constraints }: Problem): void {
  if (!file.adapt) return;
  const refuse = (what: string): never => {
    throw new FieldError('adapt', `cannot stand beside ${what}`);
  };
  if (width(plant.E) > 0) refuse('measured disturbances: its estimator does not take them');
  if (plant.offset.some(Boolean)) refuse('an offset in the outputs: its estimator does not take one');
  if (deadTime.obstacle) refuse(`dead time here: ${deadTime.obstacle}`);
  if (plant.taps.length > 1)
    refuse('dead time, unless that is the same whole number of samples for every input');
  const onState = (cell: number): boolean => cell >= plant.A.length + lags.length && cell < dynamics.states;
  if (constraints.some(({ cells, actuator, shift }) => !actuator && shift >= 0 && cells.some(onState)))
    refuse(
      'a limit on a mix of states or on an output with a load, which would keep the old model. Limit the states in mpc.stateConstraints',
    );
}

export function problemOf(file: MpcFile): Problem {
  const { mpc } = file;
  const sampled = sampledPlant(file.model, file.sampleTime);
  const { plant, channels } = file.model.delayedDisturbances
    ? byChannel(sampled)
    : { plant: sampled, channels: undefined };
  const [n, m] = [plant.A.length, width(plant.B)];
  const disturbance = disturbanceOf(file, plant);
  // A load on the outputs matters to the solver only where they are limited.
  const estimated = range(mpc.outputConstraints.length > 0 ? disturbance.count : width(disturbance.E));
  const loads = estimated.length + width(plant.E);
  const deadTime = deadTimeOf(file, plant);
  const { shared, horizon, heldFor, obstacle } = deadTime;
  const affine = plant.f.map((f, i) => [...estimated.map((j) => disturbance.E[i][j] ?? 0), ...plant.E[i], f]);
  const offset = plant.offset.map((value, i) => [
    ...estimated.map((j) => disturbance.F[i][j]),
    ...plant.E[0].map(() => 0),
    value,
  ]);
  const stage = new Stage(plant, shared, affine, Boolean(mpc.rateLimit || mpc.rateWeight || heldFor));
  if (stage.lags.length > LIMITS.delayStates) {
    const cause = obstacle ?? 'only the dead time that all inputs share needs none';
    const needs = `has dead time that needs ${stage.lags.length} states, where the limit is ${LIMITS.delayStates}`;
    throw new FieldError('model', `${needs}: ${cause}. A longer sampleTime would need fewer`);
  }
  const outputCells = weighsFeedthrough(file)
    ? stage.ofNextOutput().map((value) => stage.rows.push(value) - 1)
    : [];
  const { constraints, warnings } = constraintsOf(file, stage, offset, deadTime);
  const { A, B, affine: allAffine } = stage.matrices();
  const [states, size] = [A.length, A.length + m];

  const cellsOf = (count: number, first: number): Matrix =>
    picking(
      range(count).map((i) => first + i),
      size,
    );
  const [own, last, inputs] = [cellsOf(n, 0), cellsOf(m, n), cellsOf(m, states)];
  const cross = multiply(transpose(own), mpc.S ?? zeros(n, m), inputs);
  const weights = [
    mpc.outputWeight && outputCells.length > 0
      ? through(picking(outputCells, size), mpc.outputWeight)
      : through(own, mpc.Q),
    through(inputs, mpc.R),
    cross,
    transpose(cross),
    ...(mpc.rateWeight ? [through(subtract(inputs, last), mpc.rateWeight)] : []),
  ].reduce((sum, term) => add(sum, term));
  const [Q, S, R] = [
    block(weights, 0, 0, states, states),
    block(weights, 0, states, states, m),
    block(weights, states, states, m, m),
  ];
  const Qf = mpc.Qf && add(padded(mpc.Qf, states), padded(through(last, scale(mpc.R, heldFor)), states));
  const { P: costToGo, poles } = stationaryCost(A, B, { Q, R, S }, horizon, Qf);

  // A row of references is [xRef; uRef; loads]. A past input's reference is uRef.
  const columns = identity(n + m + loads);
  const outputs = blocks([[plant.C, plant.D, zeros(plant.C.length, loads)]]);
  const selection = [
    ...columns.slice(0, n),
    ...stage.lags.map(({ input }) => columns[n + input]),
    ...range(states - stage.size).map(
      (i) => outputs[outputCells.indexOf(stage.size + i)] ?? columns.map(() => 0),
    ),
    ...columns.slice(n, n + m),
  ];
  const drifts = shared > 0 && !mpc.Qf && !hasSteadyTargets(file);
  const problem = {
    file,
    plant,
    channels,
    disturbance,
    deadTime,
    dynamics: { states, inputs: m, loads, A: flatten(A), B: flatten(B), affine: flatten(allAffine) },
    lags: stage.lags,
    objective: {
      horizon,
      controlHorizon: Math.min(mpc.controlHorizon, horizon),
      weights: flatten(weights),
      selection: flatten(selection),
      width: columns.length,
    },
    costToGo,
    curvature: add(R, multiply(transpose(B), costToGo, B)),
    terminalCost: Qf ?? costToGo,
    settling: 1 / Math.abs(Math.log(Math.max(0, ...poles.map((pole) => Math.hypot(...pole))))),
    constraints,
    referenceRows: drifts || looksAhead(file) ? horizon + 1 : 1,
    drifts,
    warnings,
  };
  refuseAdapting(problem);
  return problem;
}

/** v' M v, over as much of M as v covers. */
export function quadratic(M: Matrix, v: readonly number[]): number {
  return v.reduce((sum, left, i) => sum + left * v.reduce((row, right, j) => row + M[i][j] * right, 0), 0);
}

export const stageSize = ({ dynamics }: Problem): number => dynamics.states + dynamics.inputs;

/** The places in the trajectory that some limits cover, each once. */
export function coveredCells(problem: Problem, constraints: readonly StageConstraint[]): number[] {
  const covered = new Set<number>();
  for (const { spec, cells } of constraints) {
    for (let k = spec.steps[0]; k <= spec.steps[1]; k++)
      for (const cell of cells) covered.add(k * stageSize(problem) + cell);
  }
  return [...covered].sort((a, b) => a - b);
}

/** The same problem over at most `horizon` steps. A constraint on later steps moves to the last. */
export function shortened(problem: Problem, horizon: number): Problem {
  const { objective, constraints, referenceRows } = problem;
  if (objective.horizon <= horizon) return problem;
  return {
    ...problem,
    objective: { ...objective, horizon, controlHorizon: Math.min(objective.controlHorizon, horizon) },
    constraints: constraints.map((constraint) => {
      const [first, last] = constraint.spec.steps.map((k) =>
        Math.min(k, constraint.onInputs ? horizon - 1 : horizon),
      );
      return { ...constraint, spec: { ...constraint.spec, steps: [first, last] } };
    }),
    referenceRows: Math.min(referenceRows, horizon + 1),
  };
}

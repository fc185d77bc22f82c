// The float64 reference for an MPC on a board, and how far from it rounding can take the board's outputs.
import type { ControllerPlan, MpcController } from '../../shared/control/mpc-controller.js';
import { Status } from '../../shared/controller.js';
import type { Answer, Expectation, Reference } from '../design/design.js';
import { dot, range, transpose } from '../lti/numeric/matrix.js';
import type { Problem } from './problem/problem.js';
import type { SolverCheck, SolverDesign } from './solver.js';

/** Rounding may add up to this share of an output's size. The solver may explain more of an input's. */
const RELATIVE = 1e-4;
/** An error above this share fails, whatever explains it. */
const MOST = 0.02;
/** How far outside its bounds an estimate may be that the board accepted, as a share of its size. */
const BOUND_SLACK = 1e-4;
/** A signal that rests at 0 inherits the float32 rounding of the terms that cancel in it, so it is at least this share of them. */
const OF_TERMS = 0.01;

export interface Yardsticks {
  /** The size of each output. */
  readonly sizes: readonly number[];
  /** The relative rounding of a sum of the board's floats. */
  readonly epsilon: number;
}

/** The size of each output, against which its error is quoted. */
export function outputSizesOf(
  problem: Problem,
  sizes: SolverDesign['sizes'],
  { observer, adaptation }: ControllerPlan,
): number[] {
  const { A, B, C } = problem.plant;
  const { E, outputs: offsets } = problem.disturbance;
  const terms = (row: number[], by: readonly number[]): number => dot(row.map(Math.abs), by);
  const pushes = B.map((row) => terms(row, sizes.inputs));
  const states = sizes.states.map((size, i) =>
    Math.max(size, OF_TERMS * (terms(A[i], sizes.states) + pushes[i])),
  );
  const loads = transpose(E).map((column, j) =>
    Math.max(sizes.loads[j], (OF_TERMS * terms(column, pushes)) / (dot(column, column) || Infinity)),
  );
  return [
    ...sizes.inputs,
    ...(observer ? [...states, ...loads, ...offsets.map((i) => terms(C[i], states))] : []),
    ...(adaptation?.learner.entries.map(
      ({ row, column }) => adaptation.learner.sizes[row] / adaptation.learner.sizes[column],
    ) ?? []),
  ];
}

export class MpcReference implements Reference {
  private readonly output: Float64Array;

  constructor(
    private readonly controller: MpcController,
    private readonly check: SolverCheck,
    private readonly yardsticks: Yardsticks,
  ) {
    this.output = new Float64Array(controller.outputSize);
  }

  step(input: Float64Array, board: Answer): Expectation {
    const { controller, check, output } = this;
    const { adaptation, u } = controller;
    check.prepare?.(board);
    if (adaptation)
      adaptation.redesign.slack = board.status === Status.modelRejected ? -BOUND_SLACK : BOUND_SLACK;
    let status = controller.step(input, output);
    const rounding = check.rounding(board);
    if (status !== Status.badInput && check.defersTo?.(board)) {
      u.forEach((_, j) => (output[j] = board.output[j]));
      if (status === Status.outOfRange || board.status === Status.outOfRange) status = board.status;
    }

    const stops = (value: Status): boolean => value === Status.converged || value === Status.maxIterations;
    const judged =
      board.status !== Status.badInput && status !== Status.badInput && status !== Status.outOfRange;
    const objection = judged ? check.objection(board) : undefined;
    if (stops(status) && stops(board.status)) status = board.status;
    const scale = this.yardsticks.sizes.map((size, i) => Math.max(size, Math.abs(output[i])));
    const expectation = {
      output,
      status,
      iterations: controller.iterations,
      path: controller.path,
      scale,
      objection,
    };
    // The plant had the board's input, so the next estimate must start from that one.
    if (Array.from(u, (_, j) => board.output[j]).every(Number.isFinite))
      u.forEach((_, j) => (u[j] = board.output[j]));
    const { loads, inputs } = this.cancellation(input);
    const tolerance = scale.map((size) => RELATIVE * size);
    inputs.forEach((error, j) => (tolerance[j] += error + rounding * this.yardsticks.sizes[j]));
    loads.forEach((error, j) => (tolerance[u.length + controller.plan.sensors.plantStates + j] += error));
    return { ...expectation, tolerance: tolerance.map((error, i) => Math.min(error, MOST * scale[i])) };
  }

  /**
   * A slow plant's prediction and steady state are small differences of large terms. The load estimate absorbs
   * the rounding of the first, and the inputs follow both.
   */
  private cancellation(input: Float64Array): { loads: number[]; inputs: number[] } {
    const { model, plan, u } = this.controller;
    const { plantStates: n, outputs } = plan.sensors;
    const magnitude = (values: Float64Array, at: number, count: number, by: ArrayLike<number>): number =>
      range(count).reduce((sum, j) => sum + Math.abs(values[at + j] * by[j]), 0);
    const estimate = this.output.subarray(u.length);
    const loads = range(model.loads - plan.sensors.measured).map((j) => {
      const E = range(n).map((i) => model.affine[i * (model.loads + 1) + j]);
      const terms = E.reduce(
        (sum, e, i) => sum + Math.abs(e) * magnitude(model.A, i * model.states, n, estimate),
        0,
      );
      return (this.yardsticks.epsilon * terms) / (dot(E, E) || Infinity);
    });
    const width = model.targets.length / (n + u.length);
    const setPoint = input.subarray(outputs);
    const steady = (j: number): number =>
      width ? this.yardsticks.epsilon * magnitude(model.targets, (n + j) * width, outputs, setPoint) : 0;
    return { loads, inputs: range(u.length).map((j) => steady(j) + Math.max(0, ...loads)) };
  }
}

// Reads the `mpc` and `observer` sections.
import { FieldError } from '../../errors.js';
import { add, blocks, multiply, symmetrize, transpose } from '../../lti/numeric/matrix.js';
import { allConstraints, parseConstraint, parseLinearConstraint } from './constraints.js';
import { dimensionsOf, type Dimensions } from '../model/model.js';
import { indexOf, nameAt } from '../fields/names.js';
import type { Section } from '../schema.js';
import { each, ifGiven, listOf, matrix, plural, square, zeros, type Size } from '../fields/shapes.js';
import type { ConstraintSpec, ModelSpec, MpcSpec, ObserverSpec } from '../spec.js';
import { isPositive, weight } from '../fields/weights.js';

function stateWeight(
  { Q, outputWeight }: Section<'mpc'>,
  { C }: ModelSpec,
  { x, y }: Dimensions,
): Pick<MpcSpec, 'Q' | 'outputWeight'> {
  if (outputWeight === undefined) {
    if (Q === undefined) throw new FieldError('mpc.Q', 'is missing (or give mpc.outputWeight)');
    return { Q: weight('mpc.Q', Q, x, 'semidefinite') };
  }
  if (Q !== undefined) throw new FieldError('mpc.outputWeight', 'stands for mpc.Q: give only one of them');
  const W = weight('mpc.outputWeight', outputWeight, y, 'semidefinite');
  return { Q: C ? symmetrize(multiply(transpose(C), W, C)) : W, outputWeight: W };
}

/** Every mix of inputs needs a weight on itself or on its moves, or the optimum need not be unique. */
function inputWeights(file: Section<'mpc'>, u: Size): Pick<MpcSpec, 'R' | 'rateWeight'> {
  if (file.R === undefined && file.rateWeight === undefined)
    throw new FieldError('mpc.R', 'is missing (or give mpc.rateWeight)');
  const R = weight('mpc.R', file.R ?? 0, u, 'semidefinite');
  const rateWeight = ifGiven(file.rateWeight, (W) => weight('mpc.rateWeight', W, u, 'semidefinite'));
  const both = rateWeight ? add(R, rateWeight) : R;
  if (isPositive(both, 'definite')) return { R, rateWeight };
  const j = both.findIndex((row, j) => row[j] === 0);
  const which = j >= 0 ? nameAt(u, j) : 'a mix of the inputs';
  throw new FieldError(
    'mpc.R',
    `is not positive definite: ${which} has a weight on neither itself nor its moves. Give it one in mpc.R or mpc.rateWeight`,
  );
}

/** The plant and the controller must agree on what is in the dead time at the start. */
function nearestToZero(constraints: ConstraintSpec[], u: Size): number[] {
  const input = zeros(u.count);
  for (const set of constraints) {
    if (set.type === 'box' && set.steps[0] === 0)
      set.indices.forEach(
        (j, i) => (input[j] = Math.min(Math.max(input[j], set.lower[0][i]), set.upper[0][i])),
      );
  }
  return input;
}

export function parseMpc(file: Section<'mpc'>, model: ModelSpec): MpcSpec {
  const sizes = dimensionsOf(model);
  const { x, u, y } = sizes;
  const { horizon, controlHorizon = horizon } = file;
  if (controlHorizon > horizon)
    throw new FieldError('mpc.controlHorizon', `is ${controlHorizon}, beyond the horizon of ${horizon}`);

  const { Q, outputWeight } = stateWeight(file, model, sizes);
  const { R, rateWeight } = inputWeights(file, u);
  const S = ifGiven(file.S, (S) => (x.count === u.count ? square('mpc.S', S, x) : matrix('mpc.S', S, x, u)));
  if (S) {
    const joint = blocks([
      [Q, S],
      [transpose(S), R],
    ]);
    if (!isPositive(joint, 'semidefinite'))
      throw new FieldError('mpc.S', "is too large for Q and R: [Q S; S' R] is not positive semidefinite");
  }

  const listed = (
    key: `${'state' | 'input' | 'output'}Constraints`,
    of: Size,
    first: number,
  ): ConstraintSpec[] =>
    (file[key] ?? []).map((item, i) =>
      parseConstraint(`mpc.${key}[${i}]`, item, of, [first, horizon - 1 + first]),
    );
  const constraints = {
    stateConstraints: listed('stateConstraints', x, 1),
    inputConstraints: listed('inputConstraints', u, 0),
    outputConstraints: listed('outputConstraints', y, 1),
    linearConstraints: (file.linearConstraints ?? []).map((item, i) =>
      parseLinearConstraint(`mpc.linearConstraints[${i}]`, item, sizes, horizon),
    ),
  };
  const names = allConstraints(constraints).flatMap(({ name }) => name ?? []);
  const repeated = names.find((name, i) => names.indexOf(name) < i);
  if (repeated) throw new FieldError('mpc', `has two constraints named "${repeated}"`);

  return {
    horizon,
    controlHorizon,
    Q,
    outputWeight,
    R,
    S,
    Qf: ifGiven(file.Qf, (Qf) => weight('mpc.Qf', Qf, x, 'semidefinite')),
    rateWeight,
    rateLimit: ifGiven(file.rateLimit, (limit) => each('mpc.rateLimit', limit, u).map((v) => v ?? Infinity)),
    ...constraints,
    initialInput:
      ifGiven(file.initialInput, (given) => each('mpc.initialInput', given, u)) ??
      model.operatingPoint?.u ??
      (model.delayed && nearestToZero(constraints.inputConstraints, u)),
    reachableTarget: file.reachableTarget,
    solver: file.solver,
    maxIterations: file.maxIterations,
    tolerance: file.tolerance,
    primalTolerance: file.primalTolerance,
    dualTolerance: file.dualTolerance,
    checkInterval: file.checkInterval,
    relaxation: file.relaxation,
    rho: ifGiven(file.rho, (rho) => [...new Set(listOf(rho))].sort((a, b) => a - b)),
    preview: file.preview,
    stateRange: ifGiven(file.stateRange, (range) => each('mpc.stateRange', range, x)),
    arithmetic: file.arithmetic,
    form: file.form,
  };
}

function parseLoads(
  { disturbance = 'none' }: Section<'observer'>,
  { u, y }: Dimensions,
): ObserverSpec['disturbance'] {
  if (typeof disturbance === 'string') return disturbance;
  const listed = (key: 'inputs' | 'outputs', size: Size): number[] => {
    const field = `observer.disturbance.${key}`;
    const places = listOf(disturbance[key] ?? []).map((index) => indexOf(field, index, size));
    const outside = places.find((place) => place >= size.count);
    if (outside !== undefined)
      throw new FieldError(
        field,
        `has ${outside}, but the model has ${plural(size.count, size.of)}, counted from 0`,
      );
    const twice = places.find((place, i) => places.indexOf(place) < i);
    if (twice !== undefined) throw new FieldError(field, `has ${nameAt(size, twice)} twice`);
    return places;
  };
  const [inputs, outputs] = [listed('inputs', u), listed('outputs', y)];
  return inputs.length + outputs.length > 0 ? { inputs, outputs } : 'none';
}

export function parseObserver(file: Section<'observer'>, model: ModelSpec): ObserverSpec {
  const { x, y } = dimensionsOf(model);
  return {
    disturbance: parseLoads(file, dimensionsOf(model)),
    processNoise: ifGiven(file.processNoise, (W) => weight('observer.processNoise', W, x, 'semidefinite')),
    measurementNoise: ifGiven(file.measurementNoise, (V) =>
      weight('observer.measurementNoise', V, y, 'definite'),
    ),
    disturbanceNoise: file.disturbanceNoise,
  };
}

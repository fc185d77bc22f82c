// Reads the constraints of the `mpc` section: each set, what it applies to, and its steps.
import { FieldError } from '../../errors.js';
import { didYouMean } from '../../text/suggest.js';
import { indexOf, nameAt } from '../fields/names.js';
import type { ConstraintFile, SetFile } from '../schema.js';
import {
  checkOrder,
  each,
  isRows,
  listOf,
  outputMatrix,
  plural,
  ifGiven,
  checkLength,
  vector,
  zeros,
  type Size,
  type Written,
} from '../fields/shapes.js';
import type {
  ConstraintSpec,
  Field,
  LinearConstraintFile,
  LinearConstraintSpec,
  MpcSpec,
  SetSpec,
} from '../spec.js';

export const ONE_VALUE: Size = { count: 1, of: 'step' };

/** The fields of a set that hold numbers, by name. */
export function fieldsOf(set: SetSpec): Map<string, Field> {
  const names = [
    'lower',
    'upper',
    'center',
    'radius',
    'normal',
    'offset',
    'vertex',
    'axis',
    'mu',
    'parameters',
  ];
  return new Map(Object.entries(set).filter(([name]) => names.includes(name)));
}

/** Refuses values for which the set would be empty or have no meaning. */
export function checkField(field: string, name: string, rows: Field): void {
  if ((name === 'radius' || name === 'mu') && rows.some(([value]) => value <= 0))
    throw new FieldError(field, 'must be above 0');
  if ((name === 'normal' || name === 'axis') && rows.some((row) => row.every((value) => value === 0)))
    throw new FieldError(field, 'is zero, so it has no direction');
}

function parseSet(field: string, set: SetFile, size: Size, steps: number): SetSpec {
  function overSteps<T>(name: string, rows: T[][], width: Size): T[][] {
    if (rows.length !== 1 && rows.length !== steps) {
      const wanted = `one, or one for each of the constraint's ${plural(steps, 'step')}`;
      throw new FieldError(`${field}.${name}`, `has ${rows.length} rows, but needs ${wanted}`);
    }
    return rows.map((row, k) => vector(`${field}.${name}${rows.length > 1 ? `[${k}]` : ''}`, row, width));
  }
  const numbers = (name: string, rows: Field, width: Size): Field => {
    checkField(`${field}.${name}`, name, rows);
    return overSteps(name, rows, width);
  };
  const point = (name: string, value: Written = zeros(size.count)): Field =>
    numbers(name, isRows(value) ? value : [listOf(value)], size);
  const scalar = (name: string, value: Written): Field =>
    numbers(name, isRows(value) ? value : listOf(value).map((entry) => [entry]), ONE_VALUE);
  const bound = (name: string, value: Written<number | null>, none: number): Field =>
    overSteps(name, isRows(value) ? value : [each(`${field}.${name}`, value, size)], size).map((row) =>
      row.map((entry) => entry ?? none),
    );

  switch (set.type) {
    case 'box': {
      if (set.lower === undefined && set.upper === undefined)
        throw new FieldError(field, 'a box needs lower, upper or both');
      const lower = bound('lower', set.lower ?? null, -Infinity);
      const upper = bound('upper', set.upper ?? null, Infinity);
      for (let k = 0; k < steps; k++)
        checkOrder(`${field}.lower`, lower[k] ?? lower[0], upper[k] ?? upper[0]);
      return { type: 'box', lower, upper };
    }
    case 'sphere':
    case 'antiSphere':
      return { type: set.type, center: point('center', set.center), radius: scalar('radius', set.radius) };
    case 'halfSpace':
      return { type: 'halfSpace', normal: point('normal', set.normal), offset: scalar('offset', set.offset) };
    case 'cone': {
      const vertex = point('vertex', set.vertex);
      return { type: 'cone', vertex, axis: point('axis', set.axis), mu: scalar('mu', set.mu) };
    }
    case 'custom':
      return { type: 'custom', project: set.project, parameters: [set.parameters ?? []] };
    case 'compose':
      return {
        type: 'compose',
        sets: set.sets.map((s, i) => parseSet(`${field}.sets[${i}]`, s, size, steps)),
      };
  }
}

/** `of` is the state, the input or the output, and `span` the steps of the horizon at which it can be constrained. */
export function parseConstraint(
  field: string,
  constraint: ConstraintFile,
  of: Size,
  span: readonly [number, number],
): ConstraintSpec {
  const { name, soft, live = [], steps = span } = constraint;
  const indices = listOf(constraint.indices ?? zeros(of.count).map((_, i) => i)).map((index) =>
    indexOf(`${field}.indices`, index, of),
  );
  indices.forEach((index, i) => {
    if (index >= of.count)
      throw new FieldError(`${field}.indices`, `has ${index}, but the ${of.of}s are 0 to ${of.count - 1}`);
    if (indices.indexOf(index) < i)
      throw new FieldError(`${field}.indices`, `has ${of.names ? nameAt(of, index) : index} twice`);
  });
  if (steps[0] < span[0] || steps[1] > span[1] || steps[0] > steps[1]) {
    const wanted = `[first, last] within ${span[0]} to ${span[1]} for ${of.of}s`;
    throw new FieldError(`${field}.steps`, `must be ${wanted}, but is [${steps.join(', ')}]`);
  }
  if (soft !== undefined && of.of === 'input')
    throw new FieldError(`${field}.soft`, 'a limit on inputs cannot be soft');

  const size = constraint.indices === undefined ? of : { count: indices.length, of: 'of its indices' };
  const set = parseSet(field, constraint, size, steps[1] - steps[0] + 1);
  const known = [...fieldsOf(set).keys()];
  const unknown = live.find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new FieldError(
      `${field}.live`,
      `a ${set.type} has no field "${unknown}"${didYouMean(unknown, known)}`,
    );
  if (live.length > 0 && name === undefined)
    throw new FieldError(`${field}.name`, 'is missing: a constraint with live fields needs one');
  return { ...set, name, indices, steps, soft, live: [...new Set(live)] };
}

export function parseLinearConstraint(
  field: string,
  { x: onStates, u: onInputs, ...box }: LinearConstraintFile,
  sizes: Record<'x' | 'u', Size>,
  horizon: number,
): LinearConstraintSpec {
  const given = ifGiven(onStates, (rows) => outputMatrix(`${field}.x`, rows, sizes.x));
  const u = ifGiven(onInputs, (rows) => outputMatrix(`${field}.u`, rows, sizes.u));
  const x = given ?? u?.map(() => zeros(sizes.x.count));
  if (!x) throw new FieldError(field, 'needs x, u or both');
  if (u) checkLength(`${field}.u`, u.length, 'row', { count: x.length, of: 'row of x' });
  const empty = x.findIndex((row, i) => ![...row, ...(u?.[i] ?? [])].some(Boolean));
  if (empty >= 0) throw new FieldError(field, `row ${empty} is zero, so it limits nothing`);
  const rows = { count: x.length, of: 'row' };
  return {
    ...parseConstraint(field, { type: 'box', ...box }, rows, u ? [0, horizon - 1] : [1, horizon]),
    x,
    u,
  };
}

export const allConstraints = (
  mpc: Pick<MpcSpec, `${'state' | 'input' | 'output' | 'linear'}Constraints`>,
): ConstraintSpec[] => [
  ...mpc.stateConstraints,
  ...mpc.inputConstraints,
  ...mpc.outputConstraints,
  ...mpc.linearConstraints,
];

// The `rls` and `adapt` sections.
import { lambdaFromHalfLife } from '../../../shared/rls/rls.js';
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { dimensionsOf } from '../model/model.js';
import { indexOf } from '../fields/names.js';
import type { Section } from '../schema.js';
import { checkLength, checkLimit, checkOrder, each, ifGiven, isRows, listOf } from '../fields/shapes.js';
import type { AdaptSpec, ModelSpec, RlsSpec } from '../spec.js';

function forgetting(
  section: string,
  { lambda, halfLife }: { lambda?: number; halfLife?: number },
  sampleTime: number,
): number | undefined {
  if (halfLife === undefined) return lambda;
  if (lambda !== undefined)
    throw new FieldError(`${section}.halfLife`, `stands for ${section}.lambda: give only one of them`);
  if (halfLife < sampleTime / 10)
    throw new FieldError(`${section}.halfLife`, `is in seconds, and ${halfLife} is far less than one sample`);
  return lambdaFromHalfLife(halfLife, sampleTime);
}

export function parseRls(file: Section<'rls'>, sampleTime: number): RlsSpec {
  const { form = 'qr', gamma = 100, guards = true, arx, regressors, outputs } = file;
  const settings = { form, gamma, guards, lambda: forgetting('rls', file, sampleTime) ?? 1 };
  if (arx) {
    if (regressors !== undefined || outputs !== undefined)
      throw new FieldError('rls.arx', 'cannot stand beside regressors and outputs: give one or the other');
    const offset = arx.offset ?? false;
    if (arx.na + arx.nb === 0) throw new FieldError('rls.arx', 'has no lags: na and nb are both 0');
    checkLimit('rls.arx', arx.na + arx.nb + Number(offset), 'parameter', LIMITS.parameters);
    return { ...settings, arx: { ...arx, offset } };
  }
  if (regressors === undefined) throw new FieldError('rls.regressors', 'is missing (or give rls.arx)');
  if (outputs === undefined) throw new FieldError('rls.outputs', 'is missing');
  if (!isRows(regressors)) return { ...settings, regressors: listOf(regressors), outputs: listOf(outputs) };
  checkLength('rls.regressors', regressors.length, 'list', { count: listOf(outputs).length, of: 'output' });
  const parameters = { count: regressors[0].length, of: 'parameter' };
  regressors.forEach((row, i) => checkLength(`rls.regressors[${i}]`, row.length, 'column', parameters));
  return { ...settings, regressors, outputs: listOf(outputs) };
}

function entriesOf({ entries }: Section<'adapt'>, model: ModelSpec): AdaptSpec['entries'] {
  const { x, u } = dimensionsOf(model);
  if (!entries) {
    if (!model.arx)
      throw new FieldError('adapt.entries', 'is missing: list what to estimate, such as [["B", 0, 0]]');
    const inA = (column: number): AdaptSpec['entries'][number] => ({ matrix: 'A', row: 0, column });
    const { a, b } = model.arx;
    return [
      ...a.map((_, i) => inA(i)),
      { matrix: 'B', row: 0, column: 0 },
      ...b.slice(1).map((_, i) => inA(a.length + i)),
      { matrix: 'f', row: 0, column: 0 },
    ];
  }
  const seen = new Set<string>();
  return entries.map(([matrix, state, given], i) => {
    const field = `adapt.entries[${i}]`;
    if (given === undefined && matrix !== 'f') throw new FieldError(field, 'needs a row and a column');
    const row = indexOf(field, state, x);
    const column = indexOf(field, given ?? 0, matrix === 'B' ? u : x);
    const columns = { A: x.count, B: u.count, f: 1 }[matrix];
    if (row >= x.count || column >= columns)
      throw new FieldError(field, `lies outside ${matrix}, which is ${x.count}x${columns} and counts from 0`);
    if (seen.size === seen.add(`${matrix} ${row} ${column}`).size)
      throw new FieldError(field, 'is listed twice');
    return { matrix, row, column };
  });
}

export function parseAdapt(file: Section<'adapt'>, model: ModelSpec, sampleTime: number): AdaptSpec {
  const entries = entriesOf(file, model);
  const theta = { count: entries.length, of: 'estimated entry' };
  const lower = each('adapt.lower', file.lower ?? null, theta).map((value) => value ?? -Infinity);
  const upper = each('adapt.upper', file.upper ?? null, theta).map((value) => value ?? Infinity);
  checkOrder('adapt.lower', lower, upper);
  return {
    entries,
    gamma: file.gamma,
    lambda: forgetting('adapt', file, sampleTime),
    lower,
    upper,
    excitation: ifGiven(file.excitation, (level) => each('adapt.excitation', level, dimensionsOf(model).u)),
    deadZone: file.deadZone,
  };
}

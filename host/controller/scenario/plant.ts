// Reads `scenario.plant`: how the plant differs from the model.
import { FieldError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { identity, tabulate } from '../../lti/numeric/matrix.js';
import {
  checkLength,
  checkLimit,
  each,
  ifGiven,
  isRows,
  listOf,
  matrix,
  plural,
  vector,
  zeros,
} from '../fields/shapes.js';
import { parseDelays } from '../model/delay.js';
import { dimensionsOf, parseModel, sameStates } from '../model/model.js';
import type { Section } from '../schema.js';
import type {
  ModelSpec,
  MpcSpec,
  PlantChange,
  PlantSpec,
  Rows,
  ScheduleSpec,
  TransferFunctionsFile,
} from '../spec.js';

type PlantFile = NonNullable<Section<'scenario'>['plant']>;

/** What a scenario tests. */
export interface Subject {
  readonly model: ModelSpec;
  readonly written: Section<'model'>;
  readonly mpc?: MpcSpec;
  readonly schedule?: ScheduleSpec;
  readonly sampleTime: number;
}

export function parsePlant(file: PlantFile, { model, written, sampleTime }: Subject): PlantSpec {
  const { u, y, d } = dimensionsOf(model);
  if (file.next && file.derivative)
    throw new FieldError('scenario.plant.derivative', 'cannot stand beside next');
  const own = (['next', 'derivative'] as const).find((key) => file[key]);
  const equations = own ? `scenario.plant.${own}` : model.equations && "the model's function";
  // A change keeps what it leaves out from the plant before it.
  let plant = model;
  let { tf: latestTf, delay: latestDelay } = written;

  /** With states of its own. Only its inputs, outputs and disturbances are the model's. */
  function whole(field: string, form: Section<'model'>): ModelSpec {
    const point = model.operatingPoint;
    const parsed = (x?: number[]): ModelSpec =>
      parseModel(
        {
          ...form,
          continuous: model.continuous,
          delay: latestDelay,
          operatingPoint: point && { ...point, x },
        },
        sampleTime,
        field,
      );
    const other = parsed();
    return point && sameStates(other, model) ? parsed(point.x) : other;
  }
  function withTransferFunctions(field: string, tf: TransferFunctionsFile): ModelSpec {
    if (model.E && !model.tf)
      throw new FieldError(`${field}.tf`, 'leaves no place for model.E: give the plant as A, B, C and E');
    if (!model.operatingPoint && plant.f.some(Boolean))
      throw new FieldError(
        `${field}.tf`,
        `leaves no place for ${model.f.some(Boolean) ? "the model's " : ''}${model.arx ? 'offset' : 'f'}: give the plant as A, B, C and f`,
      );
    const rows = isRows<unknown>(tf) ? tf : [listOf(tf)];
    checkLength(`${field}.tf`, rows.length, 'row', y);
    checkLength(`${field}.tf`, rows[0].length, 'column', u);
    latestTf = tf;
    return whole(field, { tf, disturbanceTf: written.disturbanceTf });
  }
  /** Where C, E or f is left out, the states before come first. */
  function ofOtherOrder(field: string, { A = [], B, C, E, f }: PlantFile, count: number): ModelSpec {
    checkLimit(`${field}.A`, count, 'state', LIMITS.states);
    const [x, before] = [{ count, of: "of the plant's states" }, plant.A.length];
    const [noC, noE] = [C === undefined, model.E && E === undefined];
    const missing = B === undefined ? 'B' : count < before && (noC ? 'C' : noE && 'E');
    if (missing)
      throw new FieldError(
        `${field}.${missing}`,
        `is missing: A has ${plural(count, 'state')}, where the model has ${before}`,
      );
    const padded = (M: Rows, rows: number, columns: number): Rows =>
      tabulate(rows, columns, (i, j) => M[i]?.[j] ?? 0);
    const constant = model.operatingPoint ? [] : plant.f;
    if (f !== undefined && model.operatingPoint)
      throw new FieldError(`${field}.f`, 'cannot stand beside model.operatingPoint, which sets it');
    return whole(field, {
      A: matrix(`${field}.A`, A, x, x),
      B: matrix(`${field}.B`, B ?? [], x, u),
      C: matrix(`${field}.C`, C ?? padded(plant.C ?? identity(before), y.count, count), y, x),
      D: plant.D,
      E: plant.E && matrix(`${field}.E`, E ?? padded(plant.E, count, d.count), x, d),
      f: vector(`${field}.f`, f ?? zeros(count).map((_, i) => constant[i] ?? 0), x),
    });
  }
  function change(field: string, item: PlantFile): PlantChange {
    const { A, B, E, f, C, tf, delay } = item;
    const { x } = dimensionsOf(plant);
    const load = ifGiven(item.load, (load) => each(`${field}.load`, load, u));
    const order = A === undefined ? x.count : listOf<unknown>(A).length;
    const reordered = order !== x.count && (isRows(A ?? []) || order === 1);
    if (C !== undefined && !plant.C && !reordered) throw new FieldError(`${field}.C`, 'needs model.C');
    if (E !== undefined && !model.E) throw new FieldError(`${field}.E`, 'needs model.E');
    if (equations && (A ?? B ?? E ?? f ?? tf) !== undefined)
      throw new FieldError(field, `cannot give A, B or f: ${equations} takes their place`);
    latestDelay = delay ?? latestDelay;
    const transfer = tf ?? latestTf;
    if (transfer) {
      if ((A ?? B ?? E ?? f ?? C) !== undefined)
        throw new FieldError(
          field,
          model.tf
            ? 'cannot give matrices for model.tf: give its own tf'
            : 'cannot give matrices as well as tf',
        );
      return { load, model: ifGiven(tf ?? delay, () => (plant = withTransferFunctions(field, transfer))) };
    }
    if (reordered) return { load, model: (plant = ofOtherOrder(field, item, order)) };
    const parts = {
      A: ifGiven(A, (A) => matrix(`${field}.A`, A, x, x)),
      B: ifGiven(B, (B) => matrix(`${field}.B`, B, x, u)),
      E: ifGiven(E, (E) => matrix(`${field}.E`, E, x, d)),
      f: ifGiven(f, (f) => vector(`${field}.f`, f, x)),
      C: ifGiven(C, (C) => matrix(`${field}.C`, C, y, x)),
      delay: ifGiven(delay, (delay) =>
        parseDelays(`${field}.delay`, delay, u, { sampleTime, continuous: model.continuous }),
      ),
      load,
    };
    plant = { ...plant, C: parts.C ?? plant.C, E: parts.E ?? plant.E, f: parts.f ?? plant.f };
    return parts;
  }
  return {
    ...change('scenario.plant', file),
    changes: [...(file.changes ?? []).entries()]
      .sort(([, a], [, b]) => a.at - b.at)
      .map(([i, item]) => ({ at: item.at, ...change(`scenario.plant.changes[${i}]`, item) })),
    noise: ifGiven(file.noise, (noise) => each('scenario.plant.noise', noise, y)),
    seed: file.seed ?? 1,
    next: file.next,
    derivative: file.derivative,
  };
}

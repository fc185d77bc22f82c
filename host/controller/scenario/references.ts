// What a controller is told with each sample, besides its measurements.
import { apply } from '../../lti/numeric/matrix.js';
import { dimensionsOf } from '../model/model.js';
import { zeros } from '../fields/shapes.js';
import type { ControllerSpec, ModelSpec, Rows } from '../spec.js';

export const rowAt = (rows: Rows | undefined, t: number): number[] | undefined =>
  rows?.[Math.min(t, rows.length - 1)];

/** The rows of the scenario's longest reference or disturbance. */
export const referenceLength = ({ scenario }: ControllerSpec): number =>
  Math.max(
    1,
    ...[scenario?.xRef, scenario?.yRef, scenario?.uRef, scenario?.d].map((rows) => rows?.length ?? 0),
  );

/** Whether each sample carries references and disturbances for the whole horizon. */
export const hasPreview = (spec: ControllerSpec): boolean => spec.mpc?.preview ?? referenceLength(spec) > 1;

/** Whether what the solver is told can differ along the horizon: by a preview, or as a disturbance arrives. */
export const looksAhead = (spec: ControllerSpec): boolean =>
  hasPreview(spec) || spec.model?.delayedDisturbances !== undefined;

/** Whether the set point is on the outputs, with the state and input for it worked out on the board. */
export function hasSteadyTargets({
  model,
  mpc,
  adapt,
  observer,
  scenario,
  standalone,
}: ControllerSpec): boolean {
  if (adapt || mpc?.reachableTarget || (observer?.disturbance ?? 'none') !== 'none') return true;
  if (model?.C) return scenario?.xRef === undefined || standalone !== undefined;
  // Away from its operating point a plant needs another input, which only uRef could otherwise say.
  return model?.operatingPoint !== undefined && scenario?.uRef === undefined;
}

/** The outputs of a state, leaving out D. */
export function outputsOf({ C, offset, equations }: ModelSpec, x: number[]): number[] {
  return equations?.output?.(x) ?? (C ? apply(C, x).map((y, i) => y + (offset?.[i] ?? 0)) : x);
}

/** The references at sample t. What the scenario leaves out is at the operating point, or else 0. */
export function givenAt(
  spec: ControllerSpec & { readonly model: ModelSpec },
  t: number,
): Record<'setPoint' | 'uRef' | 'd', number[]> {
  const { model, scenario } = spec;
  const { x, u, d } = dimensionsOf(model);
  const point = model.operatingPoint;
  const xRef = rowAt(scenario?.xRef, t);
  const setPoint = hasSteadyTargets(spec)
    ? (rowAt(scenario?.yRef, t) ?? (!xRef && point ? point.y : outputsOf(model, xRef ?? zeros(x.count))))
    : (xRef ?? point?.x ?? zeros(x.count));
  return {
    setPoint,
    uRef: rowAt(scenario?.uRef, t) ?? point?.u ?? zeros(u.count),
    d: rowAt(scenario?.d, t) ?? point?.d ?? zeros(d.count),
  };
}

/** The plant's first state. */
export const firstState = (model: ModelSpec, { scenario }: Pick<ControllerSpec, 'scenario'>): number[] =>
  scenario?.x0 ?? model.operatingPoint?.x ?? zeros(model.A.length);

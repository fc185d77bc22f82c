// What `analyze` finds, in words.
import { dimensionsOf } from '../controller/model/model.js';
import { plural } from '../controller/fields/shapes.js';
import type { ControllerSpec, Label, ModelSpec } from '../controller/spec.js';
import type { RankReport } from '../lti/analysis/analyze.js';
import type { Margins } from '../lti/analysis/margins.js';
import type { Complex } from '../lti/numeric/matrix.js';
import type { ControllerAnalysis, DesignAnalysis } from '../mpc/analysis/analysis.js';
import type { ClosedLoop } from '../mpc/analysis/linear-loop.js';
import type { Fact } from '../run/summary/fact.js';
import { duration, significant } from '../text/format.js';

/** A complex pair is written once. */
const list = (roots: Complex[]): string =>
  roots
    .filter(([, im]) => im >= 0)
    .map(([re, im]) => significant(re, 6) + (im > 0 ? ` ± ${significant(im, 6)}i` : ''))
    .join(', ') || 'none';

/** The names of the inputs and of what is measured. */
export function labelsOf(model: ModelSpec): Record<'inputs' | 'outputs', Label[]> {
  const { u, y } = dimensionsOf(model);
  const [inputs, outputs] = [u, y].map(({ count, names, of }) =>
    Array.from(
      { length: count },
      (_, i) => names?.[i] ?? { label: `${{ input: 'u', output: 'y' }[of] ?? 'x'}${i}` },
    ),
  );
  return { inputs, outputs };
}

function rankFact(label: string, { rank, expectedRank, conditionNumber }: RankReport): Fact {
  const found = `rank ${rank} of ${expectedRank}`;
  return [
    label,
    rank < expectedRank ? `no: ${found}` : `yes: ${found}, condition number ${significant(conditionNumber)}`,
  ];
}

/** Several lines under one label. */
const lines = (label: string, values: string[]): Fact[] =>
  values.map((value, i) => [i === 0 ? label : '', value]);

function gainFacts(model: ModelSpec, gains: number[][]): Fact[] {
  const { inputs, outputs } = labelsOf(model);
  const rows = gains.map((row, i) => {
    const entries = row.map((gain, j) => {
      const [top, bottom] = [outputs[i].unit, inputs[j].unit];
      const unit = gain !== 0 && top && bottom ? ` ${top} per ${bottom}` : '';
      return `${Number.isFinite(gain) ? significant(gain, 4) + unit : 'infinite'} from ${inputs[j].label}`;
    });
    return `${outputs[i].label}: ${entries.join(', ')}`;
  });
  return lines('Steady gain', rows);
}

function marginText(
  { gainRange, phaseMargin, delayMargin, gainCrossover }: Margins,
  sampleTime: number,
): string {
  const factor = (value: number): string =>
    `${significant(value)} (${significant(20 * Math.log10(value))} dB)`;
  const [low, high] = gainRange;
  const bounds = [
    ...(low > 0 ? [`down to ×${factor(low)}`] : []),
    ...(high < Infinity ? [`up to ×${factor(high)}`] : []),
  ];
  const gain = `gain ${bounds.join(' and ') || 'unlimited'}`;
  if (phaseMargin === Infinity) return `${gain}; phase and delay unlimited`;
  const phase = `phase ${significant(phaseMargin)}° at ${significant(gainCrossover)} rad/s`;
  return `${gain}; ${phase}; delay ${duration(delayMargin)} (${significant(delayMargin / sampleTime)} samples)`;
}

/** A mode this near the unit circle is on it: the cost has left it alone. */
const MARGINAL = 1e-6;
export const diverges = ({ spectralRadius }: ClosedLoop): boolean => spectralRadius > 1 + MARGINAL;

function loopFacts(model: ModelSpec, loop: ClosedLoop, sampleTime: number): Fact[] {
  const { poles, observerPoles, stable, spectralRadius, margins } = loop;
  const state = stable
    ? 'stable'
    : diverges(loop)
      ? 'not stable'
      : 'a mode that the cost ignores does not decay';
  const { inputs } = labelsOf(model);
  const texts = margins.map((margin, j) => `${inputs[j].label}: ${marginText(margin, sampleTime)}`);
  return [
    [
      'Closed loop',
      `${state} under the controller, while no limit is active: spectral radius ${significant(spectralRadius, 6)}`,
    ],
    ['Loop poles', list(poles.slice(0, poles.length - observerPoles.length))],
    ...(observerPoles.length > 0 ? lines('Observer poles', [list(observerPoles)]) : []),
    ...lines('Margins', diverges(loop) ? ['none, since the loop is not stable'] : texts),
  ];
}

export function describeDesign(model: ModelSpec, analysis: DesignAnalysis, sampleTime: number): Fact[] {
  const { poles, continuousPoles, zeros, continuousZeros, stable, spectralRadius, closedLoop } = analysis;
  const roots = (label: string, values?: Complex[]): Fact[] => (values ? [[label, list(values)]] : []);
  const delays = [...new Set(model.delayed?.map(({ delay }) => delay))].filter(Boolean).sort((a, b) => a - b);
  return [
    ...roots('Plant poles', poles),
    ...roots('Plant poles in rad/s', continuousPoles),
    ...roots('Plant zeros', zeros),
    ...roots('Plant zeros in rad/s', continuousZeros),
    ...(delays.length > 0 ? lines('Dead time', [delays.map(duration).join(', ')]) : []),
    [
      'Plant alone',
      `${stable ? 'stable' : 'not stable'} with no controller: spectral radius ${significant(spectralRadius, 6)}`,
    ],
    ...gainFacts(model, analysis.dcGain),
    rankFact('Controllable', analysis.controllability),
    rankFact('Observable', analysis.observability),
    ...(closedLoop ? loopFacts(model, closedLoop, sampleTime) : []),
  ];
}

/** Each design of a schedule with its title, or the only one with none. */
export function designsIn(
  spec: ControllerSpec & { readonly model: ModelSpec },
  analysis: ControllerAnalysis,
): { title?: string; file: ControllerSpec & { readonly model: ModelSpec }; analysis: DesignAnalysis }[] {
  const { schedule } = spec;
  if (!schedule || !analysis.designs) return [{ file: spec, analysis }];
  const { label, unit } = schedule.by;
  return analysis.designs.map((design, i) => {
    const { model, mpc, observer, at, name } = schedule.designs[i];
    const title = `At ${label} ${significant(at, 6)}${unit ? ` ${unit}` : ''}${name ? ` (${name})` : ''}`;
    return { title, file: { ...spec, model, mpc, observer }, analysis: design };
  });
}

export function modelHeadline({ A, B, C = A, equations }: ModelSpec, sampleTime: number): string {
  const sizes = [plural(A.length, 'state'), plural(B[0].length, 'input'), plural(C.length, 'output')];
  const linearised = equations ? ', linearised at its operating point' : '';
  return `${sizes.join(', ')}, sampled every ${duration(sampleTime)}${linearised}`;
}

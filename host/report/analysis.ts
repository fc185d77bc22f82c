import type { ControllerSpec, ModelSpec } from '../controller/spec.js';
import { previewSteps } from '../lti/analysis/analyze.js';
import { loopsOf, unwrapped } from '../lti/analysis/frequency.js';
import { sweep, type Loops, type Margins } from '../lti/analysis/margins.js';
import type { ControllerAnalysis, DesignAnalysis } from '../mpc/analysis/analysis.js';
import { linearLoop } from '../mpc/analysis/linear-loop.js';
import { describeDesign, designsIn, diverges, labelsOf, modelHeadline } from './analysis-facts.js';
import { writePage, type Section } from './html.js';

type Modelled = ControllerSpec & { readonly model: ModelSpec };
type Figure = NonNullable<Section['figures']>[number];

/** A model with more pairs of an input and an output than this gets Bode plots of the first. */
const MOST_PLOTS = 24;
/** Dead time takes thousands of points to follow round, and a plot has no room for them. */
const MOST_POINTS = 1500;

/** A Bode plot for each of the loops that is not 0. */
function bodePlots(loops: Loops, captions: string[], margins?: Margins[]): Figure[] {
  const points = sweep(loops);
  const stride = Math.ceil(points.length / MOST_POINTS);
  // The grid is in decades at its low end, so only the rest is thinned.
  const thinned = (values: number[]): (number | null)[] =>
    values
      .filter((_, k) => k < MOST_POINTS / 5 || k % stride === 0 || k === values.length - 1)
      .map((value) => (Number.isFinite(value) ? Number(value.toPrecision(6)) : null));
  return captions.flatMap((caption, j) => {
    const curve = points.map(({ values }) => values[j]);
    if (!curve.some(([re, im]) => re || im)) return [];
    const marks = [margins?.[j].gainCrossover, margins?.[j].phaseCrossover];
    const chart = {
      omega: thinned(points.map(({ omega }) => omega)) as number[],
      decibels: thinned(curve.map((z) => 20 * Math.log10(Math.hypot(...z)))),
      degrees: thinned(unwrapped(curve).map((angle) => (angle * 180) / Math.PI)),
      crossovers: margins && marks.filter((omega): omega is number => Number(omega) > 0),
    };
    return [{ caption: margins ? caption : `Bode plot, ${caption}`, chart }];
  });
}

function loopSection(file: Modelled, { closedLoop }: DesignAnalysis, title: string): Section[] {
  const { mpc } = file;
  if (!closedLoop || !mpc) return [];
  const captions = labelsOf(file.model).inputs.map(({ label }) => `Open loop at ${label}`);
  return [
    {
      title,
      note:
        'While no limit is active, observer included. Each Bode plot is of the loop cut where that input enters ' +
        'the plant, with the others closed. Upright lines mark where the margins are taken.',
      figures: [
        { caption: 'Poles of the closed loop', chart: { poles: closedLoop.poles, of: 'loop' } },
        ...bodePlots(linearLoop({ ...file, mpc }).loops, captions, closedLoop.margins),
      ],
    },
  ];
}

/** Each closed loop, then the plant's poles and zeros, and its responses to steps and to sine waves. */
export function writeAnalysisReport(
  path: string,
  spec: Modelled,
  analysis: ControllerAnalysis,
): Promise<void> {
  const { name, sampleTime, model } = spec;
  const { inputs, outputs } = labelsOf(model);
  const captions = outputs.flatMap((output) => inputs.map((input) => `${input.label} to ${output.label}`));
  const pairs = previewSteps(model, sampleTime).flatMap((response, input) =>
    outputs.map((_, output) => ({
      caption: captions[output * inputs.length + input],
      points: Float32Array.from(response.outputs, (row) =>
        Number.isFinite(Math.fround(row[output])) ? row[output] : NaN,
      ),
    })),
  );
  const moving = pairs.filter(({ points }) => points.some((value) => value !== 0));
  const shown = moving.length > 0 ? moving : pairs.slice(0, 1);
  const designs = designsIn(spec, analysis);
  const loops = designs.flatMap((design) => design.analysis.closedLoop ?? []);
  const stability = loops.every(({ stable }) => stable)
    ? 'STABLE'
    : loops.some(diverges)
      ? 'NOT STABLE'
      : 'MARGINAL';
  const plant = { ...model, dt: model.continuous ? 0 : sampleTime };
  const bode = bodePlots(
    { ...loopsOf(plant, analysis.continuousZeros), limit: Math.PI / sampleTime },
    captions,
  );
  return writePage(path, {
    name,
    verdict: loops.length > 0 ? `LOOP ${stability}` : analysis.stable ? 'STABLE' : 'NOT STABLE',
    headline: modelHeadline(model, sampleTime),
    facts: describeDesign(model, analysis, sampleTime),
    warnings: analysis.warnings,
    sections: [
      ...designs.flatMap(({ title, file, analysis }) =>
        loopSection(file, analysis, title ?? 'Closed loop').map((section) => ({
          ...section,
          facts: title ? describeDesign(file.model, analysis, sampleTime) : [],
        })),
      ),
      {
        title: 'The plant alone',
        note: 'The sampled model, with no controller. Poles inside the unit circle decay.',
        figures: [
          { caption: 'z-plane', chart: { poles: analysis.poles, zeros: analysis.zeros, of: 'plant' } },
        ],
      },
      {
        title: 'Step response of the plant',
        note: shown.length < pairs.length ? 'Outputs that an input does not move are left out.' : undefined,
        figures: shown.map(({ caption }, channel) => ({
          caption,
          chart: { series: [{ label: 'response', role: 'main', channel }] },
        })),
      },
      {
        title: 'Frequency response of the plant',
        note: `Of the model, up to half the sample rate${bode.length > MOST_PLOTS ? `: the first ${MOST_PLOTS} pairs` : ''}.`,
        figures: bode.slice(0, MOST_PLOTS),
      },
    ],
    sampleTime,
    stride: 1,
    channels: shown.map(({ points }) => points),
  });
}

// The page of `identify`: the model against the log, what it leaves unexplained, and its step response.
import { describeIdentified, labels, percent } from '../identify/describe.js';
import type { Identified } from '../identify/identify.js';
import type { Model } from '../identify/fit/model.js';
import type { Recording } from '../identify/data/recording.js';
import type { Series } from '../identify/data/roles.js';
import type { Tuning } from '../identify/tune/tuning.js';
import { apply, range } from '../lti/numeric/matrix.js';
import { writePage, type Section } from './html.js';
import type { Role, TimeChart } from './page/data.js';

/** A step response is shown for this many time constants, or until an unstable one has grown by e to this power. */
const TIME_CONSTANTS = 5;

/** Each output after a unit step on one input, a row a sample. */
function stepResponse({ A, B, C, delays }: Model, input: number, length: number): number[][] {
  let x = A.map(() => 0);
  return range(length).map((k) => {
    const y = apply(C, x);
    if (k >= delays[input]) x = apply(A, x).map((value, i) => value + B[i][input]);
    return y;
  });
}

export function writeIdentificationReport(
  path: string,
  recording: Recording,
  identified: Identified,
  warnings: readonly string[],
  tuning?: Tuning,
): Promise<void> {
  const { name, outputs, sampleTime } = recording;
  const { model, rivals, radius, fitRows, heldOutRows, window } = identified;
  const inputs = [...recording.inputs, ...recording.disturbances];
  const rows = fitRows + heldOutRows;
  const channels: Float32Array[] = [];
  const line = (label: string, role: Role, at: (k: number) => number): TimeChart['series'][number] => {
    const points = Float32Array.from(range(rows), (k) => (Number.isFinite(Math.fround(at(k))) ? at(k) : NaN));
    return { label, role, channel: channels.push(points) - 1 };
  };
  const title = ({ name, label, unit }: Series): string => `${name ?? label}${unit ? ` [${unit}]` : ''}`;
  const length = Math.ceil(
    Math.min(rows, Math.max(...model.delays) + 10 + TIME_CONSTANTS / Math.abs(Math.log(radius))),
  );
  const heldOut =
    heldOutRows > 0
      ? `The rows from ${Number((fitRows * sampleTime).toPrecision(4))} s on were not fitted.`
      : '';

  const sections: Section[] = [
    {
      title: 'The model against the log',
      note: `The model sees only the inputs${window ? `, and starts again from the log every ${window} samples` : ''}. ${heldOut}`,
      figures: [
        ...outputs.map((output, i) => ({
          caption: title(output),
          chart: {
            series: [
              line('log', 'measured', (k) => output.values[k]),
              line('model', 'main', (k) => identified.outputs[i].predicted[k]),
            ],
          },
        })),
        ...inputs.map((input) => ({
          caption: title(input),
          chart: { series: [line('log', 'main', (k) => input.values[k])], held: true },
        })),
      ],
    },
    {
      title: 'Residuals',
      note: 'The log less the model. Noise is harmless. A shape that follows the input is something that the model lacks.',
      figures: outputs.map((output, i) => ({
        caption: title(output),
        chart: {
          series: [line('residual', 'main', (k) => output.values[k] - identified.outputs[i].predicted[k])],
        },
      })),
    },
    {
      title: 'Step response',
      note: 'To a step of 1, between the least and the greatest of the other models that fit about as well.',
      figures: inputs.flatMap((input, j) => {
        const responses = [model, ...rivals].map((one) => stepResponse(one, j, length));
        return outputs.map((output, i) => {
          const all = (k: number): number[] =>
            k < length ? responses.map((response) => response[k][i]) : [NaN];
          const series = [
            line('model', 'main', (k) => all(k)[0]),
            line('least', 'bound', (k) => Math.min(...all(k))),
            line('greatest', 'bound', (k) => Math.max(...all(k))),
          ];
          return { caption: `${title(input)} to ${title(output)}`, chart: { series, points: length } };
        });
      }),
    },
  ];
  return writePage(path, {
    name,
    verdict: percent(Math.min(...identified.outputs.map(({ freeRun }) => freeRun.fit))).toUpperCase(),
    headline: `A model of ${labels(outputs)}, from ${labels(inputs)}`,
    facts: describeIdentified(recording, identified, tuning),
    warnings,
    sections,
    sampleTime,
    stride: 1,
    channels,
  });
}

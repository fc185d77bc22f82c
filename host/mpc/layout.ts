// What each element of a controller's sample and output is.
import { dimensionsOf } from '../controller/model/model.js';
import { hasSteadyTargets } from '../controller/scenario/references.js';
import type { Size } from '../controller/fields/shapes.js';
import type { Design, External, Part, Signal } from '../design/design.js';
import { range } from '../lti/numeric/matrix.js';
import type { Problem } from './problem/problem.js';
import { sampleOf, type SampleField } from './sample.js';
import { inputBox } from './problem/sets.js';

export type Layout = Required<
  Pick<
    Design,
    'measurements' | 'outputs' | 'actuators' | 'setPointSlots' | 'externals' | 'settings' | 'estimates'
  >
>;

const named = (prefix: string, { count, names }: Omit<Size, 'of'>): Signal[] =>
  range(count).map((i) => ({ name: `${prefix}${i}`, ...names?.[i] }));

/** Parts that follow one another from `at`, each with all its rows. */
function inSequence(at: number, parts: Omit<Part, 'at'>[]): Part[] {
  return parts.map((part) => {
    const placed = { ...part, at };
    at += part.signals.length * (part.steps ? part.steps.last - part.steps.first + 1 : 1);
    return placed;
  });
}

const filled = (parts: Part[]): Part[] => parts.filter(({ signals }) => signals.length > 0);

/** Each signal of a part, with the elements that hold it. */
const placed = ({ signals, at, steps = { first: 0, last: 0, stride: 0 } }: Part): External[] =>
  signals.map((signal, i) => ({
    ...signal,
    slots: range(steps.last - steps.first + 1).map((row) => at + row * steps.stride + i),
  }));

function livePart({ constraint, name, width }: SampleField): Omit<Part, 'at'> {
  const [first, last] = constraint.steps;
  const open = constraint.type === 'box' ? ' For an open side, give 1e38 or -1e38.' : '';
  return {
    name: `${constraint.name} ${name}`,
    meaning: `The field "${name}" of the constraint "${constraint.name}".${open}`,
    signals: named(name, { count: width }),
    steps: { first, last, stride: width },
  };
}

/** An estimate or a load has the unit of the signal that it belongs to. */
const like = (size: Size, what: string): Size => ({
  ...size,
  names: size.names?.map((name) => ({ ...name, label: `${name.label} ${what}` })),
});

function estimatesOf({ file, disturbance }: Problem): Part[] {
  const { x, u, y } = dimensionsOf(file.model);
  const [onInputs, onOutputs] = [u, y].map((size) => like(size, 'load').names);
  const loads = [
    ...disturbance.E[0].map((_, j) => disturbance.inputs && onInputs?.[disturbance.inputs[j]]),
    ...disturbance.outputs.map((i) => onOutputs?.[i]),
  ];
  return inSequence(u.count, [
    {
      name: 'state',
      meaning: "The observer's estimate of the state.",
      signals: file.model.C ? named('estimate', like(x, 'estimate')) : [],
    },
    {
      name: 'loads',
      meaning: "The observer's estimate of the unmeasured loads.",
      signals: loads.map((label, j) => ({ name: `load${j}`, ...label })),
    },
    {
      name: 'parameters',
      meaning: 'The estimated entries of the model.',
      signals: named('theta', { count: file.adapt?.entries.length ?? 0 }),
    },
    {
      name: 'design',
      meaning: 'The design in use, by its place in the schedule.',
      signals: file.schedule ? [{ name: 'design' }] : [],
    },
  ]);
}

/** `problems` are those of a schedule's designs, or the only one. They agree on the shape of a sample. */
export function layoutOf(problems: readonly Problem[]): Layout {
  const [{ file }] = problems;
  const { referenceRows, referenceWidth, live } = sampleOf(file);
  const { x, u, y, d } = dimensionsOf(file.model);
  const measurements = named(file.model.C ? 'y' : 'x', y);
  const setPoints = hasSteadyTargets(file) || !file.model.C ? measurements : named('x', x);
  const steps = { first: 0, last: referenceRows - 1, stride: referenceWidth };
  const [setPoint, uRef, disturbances] = inSequence(y.count, [
    { name: 'reference', meaning: 'The set point.', signals: setPoints },
    { name: 'input reference', meaning: 'The inputs that cost nothing, uRef.', signals: named('u', u) },
    { name: 'disturbances', meaning: 'The measured disturbances.', signals: named('d', d) },
  ]).map((part) => ({ ...part, steps }));
  const by = file.schedule?.by;
  const rest = inSequence(y.count + referenceRows * steps.stride, [
    ...live.map(livePart),
    {
      name: 'schedule',
      meaning: 'The signal that chooses the design.',
      signals: by?.source === 'own' ? [{ name: 'schedule', label: by.label, unit: by.unit }] : [],
    },
  ]);
  const boxes = problems.map(inputBox);
  const inputs = named('u', u).map((signal, j) => {
    const lower = Math.min(...boxes.map((box) => box.lower[j]));
    const upper = Math.max(...boxes.map((box) => box.upper[j]));
    return { ...signal, ...(lower > -Infinity && { lower }), ...(upper < Infinity && { upper }) };
  });
  const estimates = filled(estimatesOf(problems[0]));
  return {
    measurements,
    outputs: [...inputs, ...estimates.flatMap(({ signals }) => signals)],
    actuators: u.count,
    settings: filled([setPoint, uRef, disturbances, ...rest]),
    estimates,
    setPointSlots: placed(setPoint).map(({ slots }) => slots),
    externals: [disturbances, ...rest.slice(-1)].flatMap(placed),
  };
}

// A log that samples a slow plant very fast is searched at a lower rate, and the model found is carried back.
import { range } from '../../lti/numeric/matrix.js';
import type { Data, Fit } from './output-error.js';
import { mean } from '../data/statistics.js';
import type { Guess, Shape } from './structure.js';

/** Means of `factor` rows. An input's are those that it acted over, and an output's those round the instant. */
export function decimated(data: Data, factor: number): Data {
  const means = (values: readonly number[], early: number): number[] =>
    range(Math.floor(values.length / factor)).map((k) =>
      mean(values.slice(Math.max(0, k * factor - early), (k + 1) * factor - early)),
    );
  return {
    ...data,
    y: data.y.map((values) => means(values, factor >> 1)),
    u: data.u.map((values) => means(values, 0)),
    from: Math.ceil(data.from / factor),
    to: Math.floor(data.to / factor),
  };
}

/** Near enough to refine: at the full rate, each difference is `factor` times smaller. */
export function atFullRate({ structure, values }: Fit, factor: number): { shape: Shape; guess: Guess } {
  const { shape, order } = structure;
  const { A, K } = structure.guessOf(values);
  const depths = shape.chains.flatMap((length) => range(length));
  // With one coefficient, each pole after the first answers half a sample sooner than its continuous counterpart.
  const early = shape.taps === 1 ? (order - 1) / 2 : 0;
  return {
    shape: {
      ...shape,
      taps: shape.taps && Math.min(shape.taps, order),
      delays: shape.delays.map((delay) => Math.max(0, Math.round(factor * (delay - early) + early))),
    },
    guess: {
      A: A.map((row, i) => row.map((value, j) => value / factor ** (shape.chains[i] - depths[j]))),
      K: K.map((row, j) => row.map((value) => value / factor ** (1 + depths[j]))),
    },
  };
}

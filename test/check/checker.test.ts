// A board against its float64 reference, over several samples.
import { expect, test } from 'vitest';
import { Checker } from '../../host/check/checker.js';
import { Status } from '../../shared/controller.js';

const answer = (output, status = Status.converged) => ({ output, status, iterations: 0, path: 0 });

/** The reference answers with the sample. */
const checkerOf = (reference = {}) =>
  new Checker({
    actuators: 1,
    outputs: [
      { name: 'u0', label: 'pump', lower: -0.1, upper: 0.1 },
      { name: 'estimate0', lower: 0, upper: 1 },
    ],
    createReference: () => ({
      step: (sample) => ({ ...answer(sample), tolerance: [0.01, 1], scale: [0, 50], ...reference }),
    }),
  });

test("it keeps the worst error for its size, each signal's first mismatch, and the count of failed samples", () => {
  const checker = checkerOf();
  const outputs = [
    [0.005, 9],
    [0, 12],
    [0.08, 13],
    [0.02, 10],
    [0, 10],
  ];
  const found = outputs.map((output, step) => checker.check(step, [0, 10], answer(output)).mismatch?.signal);
  expect(found).toEqual([undefined, 'estimate0', 'u0', 'u0', undefined]);
  expect(checker.failedSteps).toBe(3);
  expect(checker.worst).toEqual({ step: 2, signal: 'pump', error: 0.08, tolerance: 0.01 });
  expect([...checker.mismatches.values()].map(({ message }) => message)).toEqual([
    'sample 1, estimate0: the board gave 12 and the reference 10: 2 apart, where rounding explains 1',
    'sample 2, pump: the board gave 0.08 and the reference 0: 0.08 apart, where rounding explains 0.01',
  ]);
});

test.each([1, -1])(
  'an input may be at its limit, rounded to float32 or not, and no further: sign %i',
  (sign) => {
    const message = (u) => checkerOf().check(0, [0.1 * sign, 0], answer([u * sign, 0])).mismatch?.message;
    expect([message(0.1), message(Math.fround(0.1))]).toEqual([undefined, undefined]);
    expect(message(0.100001)).toContain('outside the limits -0.1 to 0.1');
  },
);

test('an infinite answer differs even from an infinite reference, and is the worst', () => {
  const checker = checkerOf();
  expect(checker.check(0, [0, Infinity], answer([0, Infinity])).mismatch.signal).toBe('estimate0');
  expect(checker.worst.error).toBe(Infinity);
});

test('a status must be the same, and draw no objection', () => {
  const message = (status, reference) =>
    checkerOf(reference).check(3, [0, 0], answer([0, 0], status)).mismatch.message;
  expect(message(Status.maxIterations)).toBe(
    'sample 3, status: the board says maxIterations and the reference converged',
  );
  expect(message(Status.converged, { objection: 'too soon' })).toBe('sample 3, status: too soon');
});

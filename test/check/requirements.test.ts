import { expect, test } from 'vitest';
import { requirementChecks } from '../../host/check/requirements.js';
import { check, messagesOf, worstOf } from '../../host/check/verdict.js';

const response = { weighted: true, stepped: true, overshoot: 0.1, settlingTime: 2, finalError: -0.5 };
const figures = {
  violation: 0.02,
  optimumError: 0.003,
  responses: [
    { ...response, signal: 'a', unit: 'm' },
    { ...response, signal: 'b', stepped: false, overshoot: null },
    { ...response, signal: 'c', weighted: false },
  ],
};
const judged = (required) =>
  requirementChecks(required, figures).map(({ name, verdict }) => `${verdict}: ${name}`);

test('one number is for the weighted signals that stepped, or for all weighted ones at the end', () => {
  expect(judged({ settlingTime: 2, overshoot: 0.09, finalError: 0.4 })).toEqual([
    'pass: the settling time of a is at most 2 s',
    'fail: the overshoot of a is at most 9%',
    'fail: the final error of a is at most 0.4 m',
    'fail: the final error of b is at most 0.4',
  ]);
});

test('a list is for the signals that it gives a number', () => {
  expect(judged({ overshoot: [null, 1, 1] })).toEqual([
    'fail: the overshoot of b is at most 100%',
    'pass: the overshoot of c is at most 100%',
  ]);
});

test('the figures of the whole run are bounded too, and nothing is required unasked', () => {
  expect(judged({ violation: 0.01, optimumError: 0.01 })).toEqual([
    'fail: the breach of hard limits is at most 1%',
    'pass: the distance from the optimum is at most 1%',
  ]);
  expect(judged({})).toEqual([]);
});

test('the verdict is that of the worst check, and each level has its own messages', () => {
  const checks = [check('a', 'fail'), check('b', 'warn', 'late'), check('c', 'fail', 'wrong')];
  expect([1, 2, 3].map((count) => worstOf(checks.slice(0, count)))).toEqual(['pass', 'warn', 'fail']);
  expect(['pass', 'warn', 'fail'].map((level) => messagesOf(checks, level))).toEqual([
    [],
    ['late'],
    ['wrong'],
  ]);
});

// Vectors and matrices as plain arrays. Expected values are worked out with these, so they share no code with the product.
import { solveQP } from 'quadprog';
import { expect } from 'vitest';

export const list = (length, at) => Array.from({ length }, (_, i) => at(i));
export const near = (values, digits = 9) => Array.from(values, (value) => expect.closeTo(value, digits));
export const diagonal = (...values) => values.map((value, i) => values.map((_, j) => (i === j ? value : 0)));
export const box = (lower, upper, rest) => ({ type: 'box', lower, upper, ...rest });

export const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
export const times = (rows, vector) => rows.map((row) => dot(row, vector));
export const plus = (...vectors) => vectors.reduce((a, b) => a.map((value, i) => value + b[i]));
export const minus = (a, b) => a.map((value, i) => value - b[i]);

/** quadprog counts from 1. */
const fromOne = (values) => [undefined, ...values];

/** Minimises v' H v / 2 - g' v, where each limit has normal . v <= offset. Undefined if they contradict each other. */
export function quadraticProgram(H, g, limits) {
  const { solution, iterations, Lagrangian, message } = solveQP(
    fromOne(H.map(fromOne)),
    fromOne(g),
    fromOne(g.map((_, j) => fromOne(limits.map(({ normal }) => -(normal[j] ?? 0))))),
    fromOne(limits.map(({ offset }) => -offset)),
  );
  if (message) return undefined;
  const [added, dropped] = [iterations[1] - 1, iterations[2]];
  return { solution: solution.slice(1), multipliers: Lagrangian.slice(1), added, dropped };
}

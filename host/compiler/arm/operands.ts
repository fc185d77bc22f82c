// Where an operation may have its operands, on which the allocator and the instructions must agree.
import type { Condition, Operand, Operation } from '../ir.js';
import type { FloatFormat } from './soft-float.js';

const SYMMETRIC: readonly Operation[] = ['*', 'imul', '&', '|', '^', 'min', 'max'];

/** Whether its result replaces either operand, whichever suits. */
export const isSymmetric = (operation: Operation): boolean => SYMMETRIC.includes(operation);

/** A constant that the float format holds as neither zero, infinity nor NaN. */
export const isOrdinary = (operand: Operand): operand is number =>
  typeof operand === 'number' && Math.abs(operand) > 1e-290 && Number.isFinite(operand);

export const isComparedInline = ({ type, a, b }: Condition, floats: FloatFormat): boolean =>
  type === 'float' && floats.compareWith !== undefined && (isOrdinary(a) || isOrdinary(b));

/** Which of two floats is loaded to compare them. */
export function floatInAccumulator(condition: Condition, floats: FloatFormat): Operand {
  const { a, b } = condition;
  if (isComparedInline(condition, floats)) return isOrdinary(b) ? a : b;
  return a === 0 ? b : a;
}

// A rough worst case for printed C on a small 32-bit chip, by which an iteration limit is fitted to a period.
import type { Statement } from '../ir.js';

/** Cycles: from the Cortex-M4F's manual, and for software floats and the kernel, from GCC on the emulated RP2040. */
const CYCLES = {
  simple: 1,
  memory: 2,
  branch: 3,
  division: 14,
  softFloat: 100,
  softDivision: 500,
  dotTerm: 10,
  kernelRow: 70,
  kernelTerm: 30,
};
/** A length beyond this is the range of a type, not a limit that the program set. */
const LONGEST_DOT = 2 ** 15 - 2;
const DIVISIONS = ['/', '%', 'sqrt', 'inverseSqrt', 'floor'];

/** A loop with no fixed limit is taken to make `openTrips`. */
export function cyclesOf(list: readonly Statement[], hasFpu: boolean, openTrips: number): number {
  const of = (inner: readonly Statement[]): number => cyclesOf(inner, hasFpu, openTrips);
  const ofOne = (statement: Statement): number => {
    switch (statement.kind) {
      case 'if': {
        const arms = [statement.then, statement.otherwise].map(of);
        return (
          (statement.condition.type === 'float' && !hasFpu ? CYCLES.softFloat : CYCLES.branch) +
          Math.max(...arms)
        );
      }
      case 'block': {
        const trips = statement.repeats < Infinity ? Math.max(statement.repeats, 1) : openTrips;
        return (statement.label.loop ? trips : 1) * of(statement.body);
      }
      case 'call':
        return 2 * CYCLES.branch + of(statement.callee.body);
      case 'load':
      case 'store':
        return CYCLES.memory;
      case 'gains':
        return (
          CYCLES.kernelRow * statement.gains.rows.length + CYCLES.kernelTerm * statement.gains.column.length
        );
      case 'dot': {
        const term = statement.to.type === 'float' && !hasFpu ? 2 * CYCLES.softFloat : CYCLES.dotTerm;
        return term * (statement.most <= LONGEST_DOT ? statement.most : openTrips);
      }
      case 'compute': {
        const divides = DIVISIONS.includes(statement.operation);
        if (statement.to.type === 'float' && !hasFpu) return divides ? CYCLES.softDivision : CYCLES.softFloat;
        return divides ? CYCLES.division : CYCLES.simple;
      }
      default:
        return CYCLES.simple;
    }
  };
  return list.reduce((sum, statement) => sum + ofOne(statement), 0);
}

// A rough worst case on Kaluma, from cycles measured with its 1.2.1 firmware on the emulator.
import { walk, type Statement, type StatementOf } from '../ir.js';

const OPERATION = 750;
const ELEMENT = 1300;
const BUILT_IN = 3000;
const ELEMENTARY = 4500;

/** Here a budget counts trips. */
function tripsOf({ repeats, body }: StatementOf<'block'>, openTrips: number): number {
  let trips = Math.max(repeats, 1);
  walk(body, (s) => s.kind === 'note' && s.says === 'remains' && (trips = Math.min(trips, s.amount)));
  return trips < Infinity ? trips : openTrips;
}

function cyclesOfOne(statement: Statement, openTrips: number): number {
  const of = (list: readonly Statement[]): number => cyclesOf(list, openTrips);
  switch (statement.kind) {
    case 'if':
      return OPERATION + Math.max(of(statement.then), of(statement.otherwise));
    case 'block':
      return (statement.label.loop ? tripsOf(statement, openTrips) : 1) * of(statement.body);
    case 'note':
      return 0;
    case 'call':
      return BUILT_IN + of(statement.callee.body);
    case 'load':
    case 'store':
      return statement.place.index ? ELEMENT + OPERATION : ELEMENT;
    case 'inline':
      return BUILT_IN;
    case 'compute':
      if (['sin', 'cos', 'tan', 'atan', 'exp', 'log'].includes(statement.operation)) return ELEMENTARY;
      if (['sqrt', 'floor', 'imul'].includes(statement.operation)) return BUILT_IN;
      return ['min', 'max', 'abs'].includes(statement.operation) ? 2 * OPERATION : OPERATION;
    default:
      return OPERATION / 2;
  }
}

/** A loop with no fixed limit is taken to make `openTrips`. */
export function cyclesOf(list: readonly Statement[], openTrips: number): number {
  return list.reduce((sum, statement) => sum + cyclesOfOne(statement, openTrips), 0);
}

// An inner loop's test can stand before it and at its end, so that a trip takes one branch and not two.
import { walk, type Label, type Statement, type StatementOf } from '../ir.js';

export interface Rotation {
  readonly test: StatementOf<'if'>;
  /** The test's outcome that ends the loop, and what then follows. */
  readonly endsOn: boolean;
  readonly exit: Statement[];
  readonly trip: Statement[];
  /** The most jumps back. */
  readonly repeats: number;
}

export function rotationOf({ label, body, repeats }: StatementOf<'block'>): Rotation | undefined {
  const [test, last] = [body.at(0), body.at(-1)];
  if (!label.loop || !(repeats >= 1 && repeats < Infinity) || last?.kind !== 'jump') return undefined;
  if (test?.kind !== 'if' || test.condition.type === 'float') return undefined;
  const endsOn = test.then.length > 0;
  const [exit, other] = endsOn ? [test.then, test.otherwise] : [test.otherwise, test.then];
  if (other.length > 0 || exit.at(-1)?.kind !== 'jump' || last.label !== label) return undefined;

  const trip = body.slice(1, -1);
  const [blocks, targets, kinds] = [new Set<Label>(), new Set<Label>(), new Set<string>()];
  walk(trip, (statement) => {
    kinds.add(statement.kind === 'block' && statement.label.loop ? 'loop' : statement.kind);
    if (statement.kind === 'block') blocks.add(statement.label);
    if (statement.kind === 'jump') targets.add(statement.label);
  });
  walk(exit, (statement) => statement.kind === 'jump' && statement.label === label && targets.add(label));
  if (kinds.has('loop') || targets.has(label)) return undefined;
  // The last whole trip is spared its jump. But where one more may start and leave early, the bound would count all
  // of that one: a small loss only if it goes by what is paid, and not by the count.
  if ([...targets].every((target) => blocks.has(target)))
    return { test, endsOn, exit, trip, repeats: repeats - 1 };
  return kinds.has('note') ? { test, endsOn, exit, trip, repeats } : undefined;
}

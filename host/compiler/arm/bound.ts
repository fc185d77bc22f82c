// The worst-case cycles of assembled code: the longest path, with each loop taken as often as its `.loop` allows.
//
// A loop may instead run on a budget: every trip passes `.remains B`, which is reached only while the `.paid`
// amounts since the loop began add up to less than B. Take a rate at which no trip's cycles exceed rate x its
// payments. Then the last `.remains` is passed within rate x B cycles, plus the most that part of a trip can exceed
// its payments by; and what follows is no longer than the longest way from one `.remains` to the next.
import { isReturn, type Line } from './assembler.js';
import { conditionOf, cyclesOf } from './encode.js';

interface Loop {
  readonly start: number;
  readonly repeats: number;
  /** The last branch back to the loop's head. */
  end: number;
}

/** How one search for the longest path counts. */
interface Measure {
  /** The cycles taken off for each unit paid. */
  readonly rate: number;
  /** Whether the count starts again at each `.remains`. */
  readonly restarts: boolean;
  /** The largest count on reaching a `.remains`, and the largest budget there. */
  longest: number;
  budget: number;
}

const measureAt = (rate: number, restarts = false): Measure => ({ rate, restarts, longest: 0, budget: 0 });
/** Longer than any real path: a count that starts here and comes back smaller has been restarted. */
const UNRESTARTED = 2 ** 50;
/** The rate is found to a part in 2^this, if it is below the highest. */
const RATE_BITS = 8;
const HIGHEST_RATE = 2 ** 24;

/** Returns a function that gives the bound from a label to its return; Infinity if a loop has no limit. */
export function boundsOf(lines: readonly Line[]): (label: string) => number {
  const labels = new Map<string, number>();
  const loops = new Map<number, Loop>();
  lines.forEach(({ op, args }, i) => {
    if (op === ':') labels.set(args[0], i);
    if (op === '.loop') loops.set(i + 1, { start: i + 1, repeats: Number(args[0]), end: i + 1 });
    const loop = op[0] === 'b' ? loops.get(labels.get(args[0]) ?? -1) : undefined;
    if (loop) loop.end = i;
  });
  const known = new Map<string, number>();
  const plain = new Map<Loop, number>();
  const restarting = new Map<Loop, boolean>();
  const costs: number[] = [];

  function indexOf(label: string): number {
    const index = labels.get(label);
    if (index === undefined) throw new Error(`No function is named ${label}`);
    return index;
  }

  function alwaysRestarts(loop: Loop): boolean {
    if (!restarting.has(loop))
      restarting.set(loop, longest(loop.start, loop, measureAt(0, true), UNRESTARTED) < UNRESTARTED);
    return restarting.get(loop) ?? false;
  }

  function onBudget(loop: Loop): number {
    const pays = (rate: number): boolean => longest(loop.start, loop, measureAt(rate)) <= 0;
    let [low, high] = [0, 1];
    for (; high <= HIGHEST_RATE && !pays(high); high *= 2) low = high;
    if (high > HIGHEST_RATE) return Infinity;
    for (let bit = 0; bit < RATE_BITS; bit++) {
      if (pays((low + high) / 2)) high = (low + high) / 2;
      else low = (low + high) / 2;
    }
    const [owed, gap] = [measureAt(high), measureAt(0, true)];
    longest(loop.start, loop, owed);
    longest(loop.start, loop, gap, longest(loop.start, loop, gap));
    return Math.ceil(high * owed.budget + owed.longest + gap.longest);
  }

  /** All the trips of a loop that go back to its head. */
  function repeating(loop: Loop): number {
    if (!plain.has(loop)) {
      const budgeted = loop.repeats === Infinity && alwaysRestarts(loop);
      plain.set(loop, budgeted ? onBudget(loop) : loop.repeats * longest(loop.start, loop));
    }
    return plain.get(loop) ?? Infinity;
  }

  /** The count at the head of a loop's last trip, given the count on entering it. */
  function afterTrips(loop: Loop, entering: number, measure?: Measure): number {
    if (!measure) return entering + repeating(loop);
    if (measure.restarts)
      return alwaysRestarts(loop)
        ? Math.max(entering, longest(loop.start, loop, measure))
        : entering + repeating(loop);
    const owed = longest(loop.start, loop, measureAt(measure.rate));
    return owed > 0 ? entering + loop.repeats * owed : entering;
  }

  /** The longest path from `start` to a return or, for a loop, back to `start`. All other edges run forwards. */
  function longest(start: number, loop?: Loop, measure?: Measure, initial = 0): number {
    const ahead = new Map([[start, initial]]);
    let result = -Infinity;
    const reach = (index: number, cycles: number): unknown =>
      ahead.set(index, Math.max(ahead.get(index) ?? -Infinity, cycles));
    for (let i = start; ahead.size > 0 && i <= (loop?.end ?? lines.length - 1); i++) {
      let cycles = ahead.get(i);
      if (cycles === undefined) continue;
      ahead.delete(i);
      const inner = loops.get(i);
      if (inner && inner !== loop && inner.repeats > 0) cycles = afterTrips(inner, cycles, measure);
      const { op, args, far } = lines[i];
      if (op === '.wait') cycles += Number(args[0]);
      else if (op === '.paid' && measure?.rate) cycles -= measure.rate * Number(args[0]);
      else if (op === '.remains' && measure) {
        measure.longest = Math.max(measure.longest, cycles);
        measure.budget = Math.max(measure.budget, Number(args[0]));
        if (measure.restarts) cycles = 0;
      } else if (op !== ':' && op[0] !== '.') cycles += costs[i] ??= cyclesOf(op, args);

      const conditional = conditionOf(op) >= 0;
      if (conditional || op === 'b' || far) {
        const target = indexOf(args[0]);
        const taken = cycles + (conditional ? 1 : 0);
        if (target > i) reach(target, taken);
        else if (!loops.has(target)) result = Math.max(result, taken + bound(args[0]));
        else if (loop && target === start) result = Math.max(result, taken);
        if (conditional) reach(i + 1, cycles);
      } else if (op === '.cases') {
        for (const label of args.slice(1)) {
          if (indexOf(label) < i) return Infinity;
          reach(indexOf(label), cycles);
        }
      } else if (isReturn(lines[i])) {
        if (!loop) result = Math.max(result, cycles);
      } else reach(i + 1, cycles + (op === 'bl' ? bound(args[0]) : op === 'blx' ? Infinity : 0));
    }
    // A loop that nothing leaves never returns.
    return result > -Infinity ? result : loop ? 0 : Infinity;
  }

  function bound(label: string): number {
    if (!known.has(label)) known.set(label, Infinity).set(label, longest(indexOf(label)));
    return known.get(label) ?? Infinity;
  }
  return bound;
}

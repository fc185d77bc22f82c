// Each tuned lowering against its plain body in Node, bit for bit, at every length of its sums.
import { describe, expect, test } from 'vitest';
import { Budget } from '../../shared/kernels/budget.js';
import { findBreaches, findGaps, Gap, Level, Tally } from '../../shared/kernels/gaps.js';
import { solveBackward, solveForward, Tail } from '../../shared/kernels/triangular.js';
import { bitsOf, powerOfTwo, scaled } from '../../shared/mpc/active-set/float-bits.js';
import { onBoard, onPreciseBoard } from '../support/compiled.js';
import { random } from '../support/environment.js';

const rng = random(1);
const signed = (bits) => rng.integer(-(2 ** bits), 2 ** bits);
const fill = (array, next) => array.forEach((_, i) => (array[i] = next(i)));
const words = (length) => new Int32Array(length);

/** Gives a function that runs `run` in Node and on the board from the same memory. */
function bothWays(run, arrays) {
  const board = onBoard({ run }, arrays);
  const contents = () => Object.values(arrays).map((array) => Array.from(array));
  return () => {
    const before = contents();
    const expected = [run(), contents()];
    Object.values(arrays).forEach((array, i) => array.set(before[i]));
    expect([board.call('run'), contents()]).toEqual(expected);
    expect(board.cycles).toBeLessThanOrEqual(board.code.bound('run'));
    expect(board.stackBytes).toBeLessThanOrEqual(board.code.stackBytes);
    return { result: expected[0], share: board.cycles / board.code.bound('run') };
  };
}

function triangleOf(most) {
  const starts = words(most + 1);
  for (let i = 0; i < most; i++) starts[i + 1] = starts[i] + i + Tail.length;
  const [entries, coordinates, multipliers, totals] = [starts[most], most, most, 2].map(words);
  const shuffle = (bits) => {
    fill(entries, () => signed(24));
    for (let i = 0; i < most; i++) {
      const [shift, inverse] = [rng.integer(0, 2), rng.integer(2 ** 30, 2 ** 31 - 1)];
      entries.set([Math.floor(2 ** 60 / inverse) >> shift, inverse, shift], starts[i] + i);
    }
    for (const array of [coordinates, multipliers]) fill(array, () => signed(bits));
  };
  const arrays = { entries, coordinates, multipliers, totals };
  return {
    triangle: { ...arrays, starts, most, rowWork: 55, columnWork: 85, termWork: 20 },
    arrays,
    shuffle,
  };
}

// The longest has sums that loop, with each remainder.
describe.each([1, 3, 34])('with up to %i rows', (most) => {
  const [given, budget] = [words(4), new Budget(1e6)];
  const upTo = (value, limit) => Math.min(value & 0xffff, limit);
  const sizes = Array.from({ length: most + 1 }, (_, size) => size);

  test('forward substitution, which stops at 1', () => {
    const { triangle, arrays, shuffle } = triangleOf(most);
    const x = words(most + 2);
    const check = bothWays(
      () => {
        budget.open();
        solveForward(budget, triangle, x, given[2] & 1, upTo(given[0], most), upTo(given[1], most));
        return budget.total - budget.left;
      },
      { ...arrays, x, given },
    );
    for (const to of sizes)
      for (const from of [0, rng.integer(0, most)]) {
        shuffle(0);
        fill(x, () => signed(29));
        given.set([from, to, rng.integer(0, 1)]);
        const rows = sizes.slice(from, to);
        expect(check().result).toBe(rows.reduce((sum, i) => sum + 55 + 20 * i, 0));
      }
  });

  test('backward substitution, which ends early at a multiplier that is too large', () => {
    const { triangle, arrays, shuffle } = triangleOf(most);
    const check = bothWays(
      () => {
        budget.open();
        const size = upTo(given[0], most);
        given[3] = solveBackward(budget, triangle, size, upTo(given[1], size), given[2] & 31);
        return budget.total - budget.left;
      },
      { ...arrays, given },
    );
    const ends = new Set();
    for (const size of sizes)
      for (const bits of [22, 28, 30]) {
        shuffle(bits);
        const from = rng.pick([0, rng.integer(0, size)]);
        arrays.totals.set([bits === 28 ? 2 ** 30 - 2 ** 26 : 0, 0]);
        given.set([size, from, rng.pick([0, 0, 1])]);
        const { result } = check();
        const columns = sizes.slice(from, Math.min(given[3] + 1, size));
        expect(result).toBe(columns.reduce((sum, done) => sum + 85 + 20 * done, 0));
        ends.add(given[3] === size);
      }
    expect(ends.size).toBe(2);
  });

  test('the scan', () => {
    // A row of the widest is beyond the reach of a constant in an instruction, and so are its kept rows.
    const [width, kept] = most > 3 ? [70, 65] : [7, 2];
    const [matrix, members, values, flips] = [width * width, most, most, most].map(words);
    const [gaps, weights, list, changes] = [Gap.length * width, width, 2 * width, kept].map(words);
    const [levels, tally] = [Level.length, Tally.length].map(words);
    for (let i = 0; i < width; i++)
      for (let j = 0; j <= i; j++) matrix[i * width + j] = matrix[j * width + i] = signed(30);
    fill(weights, () => rng.integer(1, 2 ** 15 - 1));
    const arrays = { members, values, flips, gaps, list, changes, levels, tally };
    const costs = { memberWork: 30, listWork: 23, rowWork: 65, brokenWork: 45, termWork: 20 };
    const scan = { ...arrays, ...costs, matrix, width, most, kept, weights, work: words(3 * most) };
    const check = bothWays(
      () => {
        budget.open();
        findBreaches(budget, scan, given[0] & 1, upTo(given[1], width), upTo(given[2], most), given[3] & 3);
        return budget.total - budget.left;
      },
      { ...arrays, given },
    );
    const sides = new Set();
    for (const size of [...sizes, ...Array.from({ length: 20 }, () => rng.integer(0, most))]) {
      fill(members, () => rng.integer(0, width - 1));
      fill(values, () => signed(22));
      fill(flips, () => rng.integer(-1, 0));
      fill(list, (i) => i % width);
      for (let row = 0; row < width; row++) {
        const [below, above] = [signed(rng.pick([18, 29])), signed(rng.pick([18, 29]))].sort((a, b) => a - b);
        gaps.set([Math.min(above, -below), above, below, rng.pick([0, 1, 5, 40])], Gap.length * row);
      }
      levels.set([rng.pick([0, 2 ** 17, 2 ** 30]), rng.pick([0, 2 ** 18]), rng.integer(0, 3)]);
      tally[Tally.end] = width + 1;
      given.set([rng.integer(0, 1), rng.pick([0, 2, width - 1, width - 1]), size, rng.integer(0, 3)]);
      check();
      if (levels[Level.score] > 0) sides.add(tally[Tally.flip]);
    }
    expect(sides.size).toBe(2);
  });
});

test.each([
  [0, 2],
  [1, 1],
  [2, 5],
  [5, 80],
])('the gaps with %i of %i columns', (terms, width) => {
  const count = 6;
  const [gains, parameters, rests, gaps] = [count * width, width, 2 * count, Gap.length * count].map(words);
  const arrays = { gains, parameters, rests, gaps };
  const affine = { ...arrays, count, width, terms, halves: words(2 * terms) };
  const check = bothWays(() => findGaps(affine), arrays);
  for (let trial = 0; trial < 20; trial++) {
    fill(gains, () => Math.trunc(rng.pick([signed(30), 2 ** 30, -1, 0x8000]) / Math.max(terms, 1)));
    fill(parameters, () => rng.pick([signed(29), -(2 ** 29), 0x8000, 0x7fff]));
    fill(rests, () => signed(30));
    expect(check().share).toBeGreaterThan(0.8);
  }
});

test.each([
  ['floats', onBoard],
  ['double precision', onPreciseBoard],
])('in %s, an integer is scaled exactly, and a float32 keeps its bits', (_, compile) => {
  const [given, single, out, bits] = [words(2), new Float32Array(1), new Float64Array(1), words(2)];
  const run = () => {
    out[0] = scaled(given[0], given[1]);
    bits[0] = bitsOf(single[0]);
    bits[1] = bitsOf(single[0] * 3);
  };
  const board = compile({ run }, { given, single, out, bits });
  for (const exponent of [-2000, -127, -126, -30, 0, 127, 128, 2000])
    for (const whole of [0, 1, -1, -(2 ** 31), signed(30)]) {
      given.set([whole, exponent]);
      single[0] = signed(20) / 64;
      board.call('run');
      expect(out[0]).toBe(whole * powerOfTwo(exponent));
      expect(Array.from(new Float32Array(bits.buffer))).toEqual([single[0], 3 * single[0]]);
    }
});

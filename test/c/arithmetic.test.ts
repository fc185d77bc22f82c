// What C is given in place of the plain code: calls for dot products, integers for indices, and its square root.
import { expect, test } from 'vitest';
import { compileC } from '../../host/compiler/index.js';
import { References } from '../../shared/control/references.js';
import { dot, sumOfProducts } from '../../shared/kernels/dot.js';
import { list } from '../support/arrays.js';
import { callInC } from '../support/c.js';
import { onBoard } from '../support/compiled.js';
import { needs, random } from '../support/environment.js';

const LENGTH = 9;
const sourceOf = (run, exposed) => compileC({ run }, { type: 'state_t', real: 'float', exposed }).source;

/** Each call takes one term more: of a table, and of a variable array by offsets. */
function products(List, draw) {
  const [table, a, b] = list(3, () => List.from(list(2 * LENGTH, draw)));
  const offsets = Int32Array.from(b, (_, i) => (5 * i) % LENGTH);
  const [out, count] = [new List(3), new Int32Array(1)];
  const run = () => {
    const n = count[0]++;
    out[0] = dot(table, n, b, 2, n);
    out[1] = sumOfProducts(a, 3, offsets, b, 1, n, 0);
    out[2] = dot(a, n, table, 0, 4);
    return n;
  };
  return { run, lists: { out, count, a, b } };
}

test.for([
  ['doubles', Float64Array, false, 0],
  ['fixed point', Int32Array, false, 0],
  ['fixed point, with 64-bit products', Int32Array, true, LENGTH],
])('a dot product of any length in %s is what Node gives', ([, List, wide, slack], context) => {
  needs.command(context, 'gcc');
  const rng = random(1);
  const { run, lists } = products(List, () => rng.between(-0.4, 0.4) * (List === Int32Array ? 2 ** 30 : 1));
  for (const [n, [out]] of callInC('gcc', run, lists, LENGTH, 'double', wide)) {
    expect(run()).toBe(n);
    out.forEach((value, i) => expect(Math.abs(value - lists.out[i])).toBeLessThanOrEqual(slack));
    if (!wide) continue;
    const { a, b } = lists;
    const exact = list(n, (j) => BigInt(a[3 + ((5 * (1 + j)) % LENGTH)]) * BigInt(b[1 + j]));
    expect(out[1]).toBe(Number((exact.reduce((sum, term) => sum + term, 0n) + 2n ** 29n) >> 30n));
  }
});

test("the core's products of integers index an array with no float between, and lose nothing", (context) => {
  needs.command(context, 'gcc');
  // Its row for a step starts at 1 + 8191 step, and its disturbances 8191 after that.
  const plan = { referenceRows: 2 ** 20, steadyTargets: false };
  const references = new References(plan, { inputs: 8190 }, { outputs: 1, plantStates: 1, measured: 0 });
  const steps = Int32Array.of(0, 1, 4099, -4099, 2 ** 19 + 1);
  const table = Int32Array.from(list(2 * 8191 + 2, (i) => i % 1000));
  const [call, whole, rough] = [new Int32Array(1), new Int32Array(2), new Float64Array(1)];
  const run = () => {
    const at = references.disturbancesAt(steps[call[0]]);
    whole[0] = at;
    rough[0] = at;
    if (call[0]++ < 2) whole[1] = table[at];
    return 0;
  };
  const lists = { whole, rough, call };
  expect(sourceOf(run, lists)).not.toContain('toInt');
  const board = onBoard({ run }, lists);
  const expected = [...steps].map((step) => 1 + 8191 * step + 8191);
  callInC('gcc', run, lists, steps.length, 'float').forEach(([, [[low, element], [value]]], i) => {
    expect([low, element]).toEqual([expected[i] | 0, expected[Math.min(i, 1)] % 1000]);
    expect(value / expected[i]).toBeCloseTo(1, 6);
  });
  for (const value of expected) {
    board.call('run');
    expect([whole[0], rough[0] / value]).toEqual([value | 0, expect.closeTo(1, 7)]);
  }
});

test.for(['float', 'double'])('the square root of a %s is that of JavaScript', (real, context) => {
  needs.command(context, 'gcc');
  const given = Float64Array.of(6.25, 0, -0, -1, Infinity, -Infinity, NaN);
  const out = new Float64Array(given.length);
  const run = () => {
    // The inverse shows the sign of a zero.
    for (let i = 0; i < given.length; i++) out[i] = 5 / Math.sqrt(given[i]);
    return 0;
  };
  const [[, [roots]]] = callInC('gcc', run, { out, given }, 1, real);
  expect(roots).toEqual([2, Infinity, -Infinity, NaN, 0, NaN, NaN]);
});

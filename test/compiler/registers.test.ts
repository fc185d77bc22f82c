// What the Thumb back end keeps in registers, and its tests that take no call, against Node.
import { expect, test } from 'vitest';
import { onBoard, onPreciseBoard } from '../support/compiled.js';

const BOARDS = [
  ['floats', onBoard],
  ['double precision', onPreciseBoard],
];

test.each(BOARDS)('in %s, every relation with a constant holds as in JavaScript', (_, compile) => {
  const constants = [1, -1, 1.5, -0.75, 2 ** -20, -3 * 2 ** 300];
  const tests = constants.flatMap((c) =>
    ['<', '<=', '>', '>=', '===', '!=='].flatMap((is) => [`x[0] ${is} ${c}`, `${c} ${is} x[0]`]),
  );
  // As a value, as a branch and as a negated one. The float must still be there afterwards.
  const lines = tests.map(
    (t, i) => `out[${i}] = ${t}; if (${t}) out[${i}] += 2; if (!(${t})) y[${i}] = x[0];`,
  );
  const [x, y, out] = [new Float64Array(1), new Float64Array(tests.length), new Int32Array(tests.length)];
  const run = new Function('x', 'y', 'out', `return () => { ${lines.join('\n')} }`)(x, y, out);
  const board = compile({ run }, { x, y, out });
  const near = constants.flatMap((c) =>
    [1, -1, 2, 0.5, 1 + 2 ** -25, 1 - 2 ** -25].map((factor) => c * factor),
  );
  for (const value of [0, -0, NaN, Infinity, -Infinity, ...near]) {
    const [inNode, native] = [run, () => board.call('run')].map((call) => {
      x[0] = value;
      y.fill(7);
      call();
      return [...out, ...y];
    });
    expect(native, String(value)).toEqual(inNode);
  }
});

test.each(BOARDS)(
  'in %s, variables at every distance from the base register survive floats and calls',
  (_, compile) => {
    const names = Array.from({ length: 90 }, (_, i) => `s.v${i}`);
    const source = `
    const s = { ${names.map((_, i) => `v${i}: ${i}`)} };
    function other(i) { 'noinline'; s.v3 ^= s.v80 & i; s.v70 = (s.v70 + s.v4) & 255; }
    return () => {
      for (let i = 0; i < (x[0] & 3); i++) {
        ${names.map((name, i) => `${name} = (${name} + ${names[(7 * i + 1) % 90]}) & 255;`).join('\n')}
        for (let j = 0; j < 3; j++) {
          y[j] = x[j] + x[j + 1];
          y[j + 3] = x[j + 1] * y[j];
          if (y[j] < x[j]) s.v5 ^= s.v6;
          else s.v6 ^= s.v50;
        }
        other(i);
      }
      return ${names.map((name, i) => `(${name} << ${i % 20})`).join(' ^ ')};
    }`;
    const [node, native] = [0, 1].map(() => {
      const arrays = { x: Float64Array.of(3, -2, 0.5, 8), y: new Float64Array(6) };
      return { arrays, run: new Function('x', 'y', source)(arrays.x, arrays.y) };
    });
    const board = compile({ run: native.run }, native.arrays);
    for (let call = 0; call < 3; call++)
      expect([board.call('run'), native.arrays]).toEqual([node.run(), node.arrays]);
  },
);

test('a loop that is tested at its end has a bound that its longest run meets', () => {
  const [count, data] = [new Int32Array(1), new Int32Array(16)];
  const run = () => {
    for (let i = 0, end = count[0] & 15; i < end; i++) data[i] = data[i] + i;
  };
  const board = onBoard({ run }, { count, data });
  for (const trips of [0, 1, 15]) {
    count[0] = trips;
    data.fill(0);
    board.call('run');
    expect(Array.from(data)).toEqual(Array.from(data, (_, i) => (i < trips ? i : 0)));
  }
  // The emulator does not charge for pushing lr.
  expect(board.code.bound('run') - board.cycles).toBeGreaterThanOrEqual(0);
  expect(board.code.bound('run') - board.cycles).toBeLessThan(8);
});

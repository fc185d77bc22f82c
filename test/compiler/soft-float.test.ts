import { describe, expect, test } from 'vitest';
import { onBoard } from '../support/compiled.js';
import { random } from '../support/environment.js';

const OPERATIONS = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  subtractFrom: (a, b) => a - Math.abs(b),
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  divideInto: (a, b) => a / -b,
  reciprocal: (a) => 1 / a,
  sqrt: (a) => Math.sqrt(a),
  inverseSqrt: (a) => 1 / Math.sqrt(a),
  negate: (a) => -a,
  abs: (a) => Math.abs(a),
  floor: (a) => Math.floor(a),
  ceil: (a) => Math.ceil(a),
  toInt: (a) => a | 0,
  less: (a, b) => (a < b ? 1 : 0),
  atLeast: (a, b) => (a >= b ? 1 : 0),
  equal: (a, b) => (a === b ? 1 : 0),
  sign: (a) => (a < 0 ? 1 : 0) + (a <= 0 ? 2 : 0) + (a > 0 ? 4 : 0) + (a >= 0 ? 8 : 0) + (a === 0 ? 16 : 0),
  finite: (a, b) => (isFinite(a) ? 1 : 0) + (isFinite(b * 0.75) ? 2 : 0),
  min: (a, b) => Math.min(a, b),
  max: (a, b) => Math.max(a, b),
};
const EDGES = [
  0,
  1,
  2,
  0.5,
  0.75,
  3,
  6,
  1 + 2 ** -23,
  1 - 2 ** -24,
  2 ** 31,
  2 ** 24 - 1,
  3.4028234e38,
  2 ** -126,
  1e-42,
  Infinity,
  NaN,
]
  .flatMap((value) => [value, -value])
  .map(Math.fround);
const SMALLEST_NORMAL = 2 ** -126;

function operands(seed, count) {
  const rng = random(seed);
  const any = () =>
    rng.between(-1, 1) * 2 ** rng.pick([0, rng.integer(-8, 8), rng.integer(-40, 40), rng.integer(-120, 120)]);
  return Array.from({ length: count }, () => {
    const a = Math.fround(any());
    return [
      a,
      Math.fround(rng.pick([any(), any(), a * (1 + rng() * 2 ** -20), -a * (1 + rng() * 2 ** -12)])),
    ];
  });
}

/** Runs `operation` on the board over all rows of arguments, through arrays of the given type. */
function apply(operation, rows, Type, precise) {
  const [a, b, c] = [0, 1, 2].map((i) => Type.from(rows, (row) => row[i] ?? 0));
  const out = new Type(rows.length);
  const run = () => {
    for (let i = 0; i < out.length; i++) out[i] = operation(a[i], b[i], c[i]);
  };
  const board = onBoard({ run }, { a, b, c, out }, precise);
  board.call('run');
  expect(board.cycles).toBeLessThanOrEqual(board.code.bound('run'));
  expect(board.stackBytes).toBeLessThanOrEqual(board.code.stackBytes);
  return out;
}

describe.each([
  ['31 bits', false, 26],
  ['51 bits', true, 48],
])('%s', (_, precise, bits) => {
  describe.each(Object.entries(OPERATIONS))('%s', (name, operation) => {
    test('is within one float32 step of Math.fround, and exact on zeros, infinities and NaN', () => {
      const pairs = [...EDGES.flatMap((a) => EDGES.map((b) => [a, b])), ...operands(1, 1500)];
      apply(operation, pairs, Float32Array, precise).forEach((actual, i) => {
        let expected = Math.fround(operation(...pairs[i]));
        if (Math.abs(expected) < SMALLEST_NORMAL) expected *= 0;
        // The one liberty with zeros: min and max do not order -0 before +0.
        if (Object.is(actual, expected) || (/^m(in|ax)$/.test(name) && actual === expected)) return;
        const step =
          Number.isFinite(expected) && expected !== 0
            ? 2 ** (Math.floor(Math.log2(Math.abs(expected))) - 23)
            : -1;
        expect(
          Math.abs(actual - expected),
          `${pairs[i]} gave ${actual}, not ${expected}`,
        ).toBeLessThanOrEqual(step);
      });
    });
  });

  test.each([
    ['a product', (a, b) => a * b, (a, b) => a * b],
    ['a quotient', (a, b) => a / b, (a, b) => a / b],
    ['a reciprocal', (a) => 1 / a, (a) => 1 / a],
    ['a square root', (a) => Math.sqrt(Math.abs(a)), (a) => Math.sqrt(Math.abs(a))],
    ['an inverse square root', (a) => 1 / Math.sqrt(Math.abs(a)), (a) => 1 / Math.sqrt(Math.abs(a))],
    ['a sum', (a, b) => a + b, (a, b) => Math.abs(a) + Math.abs(b)],
    ['a multiply-add', (a, b, c) => c + a * b, (a, b, c) => Math.abs(c) + Math.abs(a * b)],
    ['a multiply-subtract', (a, b, c) => c - a * b, (a, b, c) => Math.abs(c) + Math.abs(a * b)],
  ])(`%s is within 2^-${bits} of the size of its terms`, (_, operation, size) => {
    const rng = random(3);
    const rows = operands(2, 3000).map(([a, b]) => [
      a * (1 + rng()),
      b * (1 + rng()),
      a * b * rng.pick([1, -1, 0, 1e3, 1e-3]) * rng.between(1, 3),
    ]);
    apply(operation, rows, Float64Array, precise).forEach((actual, i) => {
      expect(Math.abs(actual - operation(...rows[i])), `${rows[i]}`).toBeLessThanOrEqual(
        2 ** -bits * Math.abs(size(...rows[i])),
      );
    });
  });

  test.each([
    ['multiply-add', (a, b, c) => c + a * b],
    ['multiply-subtract', (a, b, c) => c - a * b],
  ])('%s is exact on small integers, zeros, infinities and NaN', (_, operation) => {
    const values = [0, -0, 1, -1, 2, -2, 3, -5, 0.5, Infinity, -Infinity, NaN];
    const rows = values.flatMap((a) => values.flatMap((b) => values.map((c) => [a, b, c])));
    expect([...apply(operation, rows, Float32Array, precise)]).toEqual(rows.map((row) => operation(...row)));
  });
});

test('a reciprocal is good at both ends of every entry of its table, and exact for a power of two', () => {
  const ends = Array.from({ length: 257 }, (_, i) =>
    [-2, -1, 0, 1, 2].map((step) => 1 + i / 256 + step * 2 ** -29),
  );
  const rows = ends.flat().flatMap((a) => [[a], [-a]]);
  apply((a) => 1 / a, rows, Float64Array).forEach((actual, i) => {
    const [a] = rows[i];
    expect(Math.abs(actual * a - 1), `${a}`).toBeLessThanOrEqual(Number.isInteger(a) ? 0 : 2 ** -27);
  });
});

test('a quotient of integers has exactly the right whole part', () => {
  const rng = random(5);
  const rows = Array.from({ length: 3000 }, () => {
    const b = rng.integer(1, 2 ** rng.integer(1, 31) - 1);
    const a = rng.integer(1, Math.floor((2 ** 31 - 1) / b)) * b - rng.integer(0, 1);
    return [a * rng.pick([1, -1]), b * rng.pick([1, -1])];
  });
  expect([...apply((a, b) => a / b, rows, Int32Array)]).toEqual(rows.map(([a, b]) => (a / b) | 0));
});

describe('51 bits', () => {
  const rng = random(4);
  /** Of up to `bits` bits, often with long runs of ones or zeros. */
  const whole = (bits) => {
    const size = 2 ** rng.integer(1, bits);
    const any = Math.floor((rng() + rng() * 2 ** -32) * size);
    return rng.pick([1, -1]) * rng.pick([any || 1, any || 1, size - 1, size / 2, size / 2 + 1]);
  };
  const shifted = () => whole(51) * 2 ** rng.integer(-60, 50);
  const factors = () => {
    const bits = rng.integer(1, 50);
    return [whole(bits), whole(51 - bits)];
  };
  const near = () => {
    const a = whole(50);
    return [a, rng.pick([a, a + 1, a - 1, -a, whole(50)])];
  };

  test.each([
    ['add', OPERATIONS.add, near],
    ['subtract', OPERATIONS.subtract, near],
    ['subtractFrom', OPERATIONS.subtractFrom, near],
    ['multiply', OPERATIONS.multiply, factors],
    [
      'the rest of a product',
      (a, b, c) => c - a * b,
      (f = factors()) => [...f, f[0] * f[1] - Math.sign(f[0] * f[1])],
    ],
    ['divide', OPERATIONS.divide, (f = factors()) => [f[0] * f[1], f[1]]],
    ['sqrt', OPERATIONS.sqrt, () => [whole(25) ** 2]],
    ['floor', OPERATIONS.floor, () => [shifted()]],
    ['toInt', OPERATIONS.toInt, () => [shifted()]],
    ['negate', OPERATIONS.negate, () => [shifted()]],
    ['fround', (a) => Math.fround(a), () => [whole(51)]],
    ['an unsigned integer', (a) => a >>> 0, () => [whole(33)]],
    ['less', OPERATIONS.less, near],
    ['equal', OPERATIONS.equal, near],
  ])('%s is exact where the result fits', (_, operation, draw) => {
    const rows = Array.from({ length: 1500 }, () => draw());
    apply(operation, rows, Float64Array, true).forEach((actual, i) => {
      if (!Object.is(actual, operation(...rows[i]))) expect(actual, `${rows[i]}`).toBe(operation(...rows[i]));
    });
  });

  test('sums have no bias, and a result beyond the range is infinite or zero', () => {
    const rows = Array.from({ length: 2000 }, () => [1 + rng() + rng() * 2 ** -18, rng() * 2 ** -30]);
    const exact = rows.map(([a, b]) => [Math.round(a * 2 ** 50) / 2 ** 50, b]);
    const errors = apply(OPERATIONS.add, exact, Float64Array, true).map(
      (sum, i) => sum - exact[i][0] - exact[i][1],
    );
    expect(Math.abs(errors.reduce((a, b) => a + b) / rows.length)).toBeLessThan(2 ** -55);
    const cubed = (a) => (a * a * a) / a / a;
    expect([...apply(cubed, [[1e300], [-1e300], [1e-300], [2 ** 600]], Float64Array, true)]).toEqual([
      Infinity,
      -Infinity,
      0,
      2 ** 600,
    ]);
  });
});

test.each([31, 51])(
  'with %i bits, a constant next to a power of two is still a number in its place',
  (bits) => {
    const values = [-4, -1, 1, 0.125].flatMap((power) =>
      [-4, -3, -2, -1, 0, 1, 2, 3, 4].map((step) => power * (1 + step * 2 ** -(bits + 1))),
    );
    const constants = Float64Array.from(values);
    const [halves, equal] = [new Float64Array(values.length), new Int32Array(values.length)];
    const one = Float64Array.of(1);
    const run = () => {
      for (let i = 0; i < constants.length; i++) {
        halves[i] = constants[i] * one[0] * 0.5;
        equal[i] = constants[i] + (one[0] - 1) === constants[i] ? 1 : 0;
      }
    };
    onBoard({ run }, { one, halves, equal }, bits === 51).call('run');
    values.forEach((value, i) => expect(Math.abs(halves[i] / value - 0.5)).toBeLessThan(2 ** (4 - bits)));
    expect([...equal]).toEqual(values.map(() => 1));
  },
);

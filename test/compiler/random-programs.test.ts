// Node is the oracle: seeded random programs must give the same memory on the board and as printed ES5.
import { parse } from 'acorn';
import { expect, test } from 'vitest';
import { callInC } from '../support/c.js';
import { onBoard, onEs5, onPreciseBoard } from '../support/compiled.js';
import { inCi, needs, random } from '../support/environment.js';

/** Floats are kept to small multiples of 1/4, where every result is exact and no comparison is a near thing. */
function generate(rng) {
  const ints = ['i0', 'i1', 'i2', 'i3', 'i4', 'i5', 'i6', 'state.count', 'state.total', 'few[1]'];
  const floats = ['f0', 'f1', 'f2', 'state.level'];
  const counters = [];
  const optionals = ['maybe', 'state.last'];
  let names = 0;
  const choose = (depth, leaves, branches) =>
    rng.pick(depth > 0 ? [...leaves.slice(0, 2), ...branches] : leaves)();
  const index = (depth) =>
    rng() < 0.4
      ? rng.integer(0, 7)
      : counters.length && rng() < 0.6
        ? `${rng.pick(counters)} + ${rng.integer(0, 2)}`
        : `${int(depth - 1)} & 7`;
  const element = (depth) =>
    `${rng.pick(['words', 'bytes', 'halves', 'unsigned', 'clamped'])}[${index(depth)}]`;
  const int = (d) =>
    choose(
      d,
      [
        () => rng.pick([...ints, ...counters]),
        () => `(${rng.pick([0, 1, 2, 7, 255, 256, -1, -200, 65535, rng.integer(-(2 ** 31), 2 ** 31 - 1)])})`,
      ],
      [
        () => `(${element(d)} | 0)`,
        () => `${rng.pick(['table', 'few'])}[${index(d)}]`,
        () => `((${int(d - 1)} ${rng.pick('+ - + - & | ^ << >> >>>'.split(' '))} ${int(d - 1)}) | 0)`,
        () => `((${int(d - 1)} + ${rng.integer(-300, 300)}) | 0)`,
        () => `Math.${rng.pick(['imul', 'min', 'max'])}(${int(d - 1)}, ${int(d - 1)})`,
        () => `((${int(d - 1)} % ((${int(d - 1)} & 63) + 1)) | 0)`,
        () => `((((${int(d - 1)} >> 8) + 1) * ${rng.integer(-9, 9)}) | 0)`,
        () => `(((${int(d - 1)} >> 4) / ((${int(d - 1)} & 63) + 1)) | 0)`,
        () => `(${condition(d - 1)} ? ${int(d - 1)} : ${int(d - 1)})`,
        () => `(${float(d - 1)} | 0)`,
        () => `${rng.pick(['inlined', 'shared'])}(${int(d - 1)}, ${int(d - 1)})`,
        () => `(~${int(d - 1)})`,
        () => `(${rng.pick(optionals)} ?? ${int(d - 1)})`,
        () => `(${whole(d)} ${rng.pick(['|', '^', '>>'])} ${rng.pick([0, 0, 5])})`,
        () => `(${remainder(d)} | 0)`,
        () => `Math.max(-99, Math.min(${whole(d)}, 99))`,
      ],
    );
  const word = (d) => rng.pick([() => int(d - 1), () => element(d - 1), () => `(${int(d - 1)} >>> 0)`])();
  /** Whole numbers that leave 32 bits, but not the 53 in which JavaScript is exact. */
  const whole = (d) =>
    rng.pick([
      () => `(${word(d)} ${rng.pick(['+', '-'])} ${word(d)})`,
      () => `(unsigned[${index(0)}] - unsigned[${index(0)}])`,
      () => `(${word(d)} * ${rng.pick([31, -33, 1000, 65599])} + ${word(d)})`,
      () => `(${word(d)} * halves[${index(0)}] - ${word(d)})`,
      () => `(${[0, 1, 2, 3].map(() => `halves[${index(0)}] ** 2`).join(' + ')})`,
      () => `Math.abs(${word(d)} - ${rng.pick([0, word(d)])})`,
      () => `Math.${rng.pick(['min', 'max'])}(${word(d)}, -${word(d)})`,
    ])();
  /** NaN about one time in four. */
  const remainder = (d) =>
    `(${rng.pick([() => `${int(d - 1)}`, () => `(${int(d - 1)} + 1)`, () => `unsigned[${index(0)}]`])()} % ((${int(d - 1)} & 3) * ${rng.pick([1, -7, 1000])}))`;
  const float = (d) =>
    choose(
      d,
      [() => rng.pick(floats), () => `(${rng.integer(-40, 40) / 4})`],
      [
        () => `${rng.pick(['doubles', 'singles'])}[${index(d)}]`,
        () => `doubles[${index(d)}]`,
        () => `tame(${float(d - 1)} ${rng.pick(['+', '-', '*'])} ${float(d - 1)})`,
        () => `tame(${float(d - 1)} ${rng.pick(['+', '-'])} ${float(d - 1)} * ${float(d - 1)})`,
        () => `Math.${rng.pick(['min', 'max'])}(${float(d - 1)}, ${float(d - 1)})`,
        () => `Math.${rng.pick(['abs', 'floor', 'round', 'trunc', 'sign', 'ceil'])}(${float(d - 1)})`,
        () => `(${int(d - 1)} >> 27)`,
        () => `(-${float(d - 1)})`,
        () => `(${condition(d - 1)} ? ${float(d - 1)} : ${float(d - 1)})`,
      ],
    );
  const relation = () => rng.pick(['<', '<=', '>', '>=', '===', '!==']);
  const condition = (d) =>
    choose(
      d,
      [
        () => `(${int(d - 1)} ${relation()} ${int(d - 1)})`,
        () => `(${float(d - 1)} ${relation()} ${float(d - 1)})`,
        () => 'state.flag',
        () => 'flag',
      ],
      [
        () => `(${condition(d - 1)} ${rng.pick(['&&', '||'])} ${condition(d - 1)})`,
        () =>
          `(${rng.pick(optionals)} ${rng.pick(['===', '!==', '=='])} ${rng.pick(['undefined', 'null', 0])})`,
        () => `!${rng.pick([condition, int, float])(d - 1)}`,
        () => `((${int(d - 1)} >>> 0) ${relation()} (${int(d - 1)} >>> 0))`,
        () => `(${whole(d)} ${relation()} ${rng.pick([whole, word])(d)})`,
        () => `(${remainder(d)} ${relation()} ${rng.pick([0, 1])})`,
      ],
    );
  const block = (d) => `{ ${Array.from({ length: rng.integer(1, 3) }, () => statement(d)).join('\n')} }`;
  const loop = (d, head) => {
    const name = `k${names++}`;
    const text = head(name);
    counters.push(name);
    const body = block(d - 1);
    counters.pop();
    return `loop_${name}: ${text} ${body}`;
  };
  const leave = () =>
    counters.length
      ? `${rng.pick(['break', 'continue'])} ${rng.pick(['', `loop_${rng.pick(counters)}`])};`
      : 'words[0] = i0;';
  const statement = (d) =>
    rng.pick([
      () => `${rng.pick(ints)} = ${int(2)};`,
      () => `${rng.pick(floats)} = ${float(2)};`,
      () => `${element(1)} = ${int(2)};`,
      () => `few[${index(1)}] = ${int(1)};`,
      () => `doubles[${rng.integer(0, 2)}] = doubles[${rng.integer(0, 2)}] = ${float(0)};`,
      () => `${rng.pick(['doubles', 'singles'])}[${index(1)}] = ${float(2)};`,
      () => `${element(1)} = ${whole(1)};`,
      () =>
        `if (${condition(1)}) ${rng.pick(optionals)} ${rng.pick(['=', '??='])} ${rng.pick([int(1), int(1), 'undefined', 'null'])};`,
      () => `clamped[${index(1)}] = ${float(1)} * ${rng.pick([1, 2, 30])};`,
      () => `large[${index(1)}] = ${rng.pick([whole, remainder])(1)};`,
      () => {
        const array = rng.pick(['words', 'clamped', 'doubles']);
        return `${array}.set(${array}Part, ${rng.pick([rng.integer(0, 3), `${int(1)} & 3`])});`;
      },
      () =>
        `halves.fill(${int(1)}, ${rng.integer(-9, 9)}, ${rng.pick([rng.integer(-9, 9), `${int(1)} >> 28`])});`,
      () => `${rng.pick(['flag', 'state.flag'])} = ${condition(1)};`,
      () => `{ const t = i0, g = f0; i0 = i1; i1 = t; f0 = f1; f1 = g; }`,
      () => `if (${condition(1)}) ${rng() < 0.05 ? 'return i2;' : leave()}`,
      ...(d > 0
        ? [
            () => `if (${condition(2)}) ${block(d - 1)}`,
            () => `if (${condition(1)}) ${block(d - 1)} else ${block(d - 1)}`,
            () => loop(d, (k) => `for (let ${k} = 0; ${k} < ${rng.integer(0, 4)}; ${k}++)`),
            () => loop(d, (k) => `for (let ${k} = 0; ${k} < (${int(1)} & 3); ${k}++)`),
            () => loop(d, (k) => `for (let ${k} = ${int(1)} & 5; ${k} >= 0; ${k} -= 2)`),
            () =>
              `switch (${int(1)} & 3) { case 0: ${block(d - 1)} case 2: ${block(d - 1)} break; default: ${block(d - 1)} }`,
          ]
        : []),
    ])();

  return `
    const state = { count: 3, total: 0, level: 0.5, flag: false, last: undefined };
    const few = Int32Array.of(4, 0, -9, 77, 1, 2, 300, 5);
    const table = [5, -7, 1000, 0, 3, 3, 99999, -1];
    ${['words', 'clamped', 'doubles'].map((name) => `const ${name}Part = ${name}.subarray(${rng.integer(0, 2)}).subarray(0, 5);`).join('\n')}
    const tame = (x) => Math.max(-30, Math.min(30, Math.floor(x * 4) / 4));
    const inlined = (a, b) => { if (a < b) return b & 15; bytes[a & 7] ^= 1; return a; };
    function shared(a, b) { 'noinline'; doubles[b & 7] = a & 7; return (a ^ b) >> 1; }
    return function run() {
      let ${ints.slice(0, 7).map((name, i) => `${name} = ${i < 5 ? `words[${i}]` : i}`)};
      let f0 = doubles[0], f1 = singles[1], f2 = 0, flag = true, maybe;
      ${Array.from({ length: 8 }, () => statement(3)).join('\n')}
      i2 ^= (maybe ?? 77) ^ (state.last ?? 99) ^ state.total ^ few[i0 & 7];
      doubles[7] = f0; doubles[6] = f1; singles[7] = f2;
      return (i0 ^ i1 ^ i2 ^ i3 ^ i4 ^ i5 ^ i6) + (flag ? 1 : 0) | 0;
    };`;
}

function instantiate(source, seed) {
  const rng = random(seed);
  const filled = (Type, next) => Type.from({ length: 8 }, next);
  const word = () => rng.integer(-(2 ** 31), 2 ** 31 - 1) >> rng.pick([0, 20, 28]);
  const arrays = {
    words: filled(Int32Array, word),
    unsigned: filled(Uint32Array, word),
    bytes: filled(Uint8Array, word),
    clamped: filled(Uint8ClampedArray, word),
    halves: filled(Int16Array, () => rng.pick([word(), word(), 30000, -32768])),
    large: new Float64Array(8),
    doubles: filled(Float64Array, () => rng.integer(-40, 40) / 4),
    singles: filled(Float32Array, () => rng.integer(-40, 40) / 4),
  };
  return { arrays, run: new Function(...Object.keys(arrays), source)(...Object.values(arrays)) };
}

const contents = (arrays) => Object.values(arrays).map((array) => Array.from(array, (value) => value + 0));

/** Natively a float has 31 bits, so beyond 32-bit integers `large` need only be near. */
function forgiveRounding(large, exact) {
  exact.forEach((value, i) => {
    if (Math.abs(value) > 2 ** 31 && Math.abs(large[i] / value - 1) < 2 ** -26) large[i] = value;
  });
}

test.each(
  Array.from(
    { length: Number(process.env.LOOPSMITH_SEEDS ?? (process.env.CI === 'true' ? 150 : 30)) },
    (_, seed) => seed,
  ),
)('program %i', (seed) => {
  const source = generate(random(seed));
  const [node, native, es5] = [0, 1, 2].map(() => instantiate(source, seed));
  // Double precision has routines of its own, which spoil one more register.
  const board = (seed % 5 === 4 ? onPreciseBoard : onBoard)({ run: native.run }, native.arrays);
  const printed = onEs5({ run: es5.run }, es5.arrays);
  parse(printed.code.source, { ecmaVersion: 5 });
  for (let call = 0; call < 3; call++) {
    const expected = [node.run(), contents(node.arrays)];
    const result = board.call('run');
    forgiveRounding(native.arrays.large, node.arrays.large);
    expect([result, contents(native.arrays)], source).toEqual(expected);
    expect([printed.call('run'), contents(es5.arrays)], printed.code.source).toEqual(expected);
    expect(board.cycles).toBeLessThanOrEqual(board.code.bound('run'));
    expect(board.code.bound('run')).toBeLessThan(Infinity);
    expect(board.stackBytes).toBeLessThanOrEqual(board.code.stackBytes);
  }
});

test.for([
  0,
  1,
  ...inCi(...Array.from({ length: Number(process.env.LOOPSMITH_SEEDS ?? 40) }, (_, i) => i + 2)),
])('program %i as C, with no warning and no undefined behaviour', (seed, context) => {
  const compiler = seed % 2 ? 'clang' : 'gcc';
  needs.command(context, compiler);
  const source = generate(random(seed));
  const [node, c] = [0, 1].map(() => instantiate(source, seed));
  const expected = [0, 1, 2].map(() => [node.run(), contents(node.arrays)]);
  expect(callInC(compiler, c.run, c.arrays, 3), source).toEqual(expected);
});

// A failed sensor is a NaN, so printed C must treat one exactly as JavaScript does. Node is the oracle.
import { expect, test } from 'vitest';
import { compileC } from '../../host/compiler/index.js';
import { boundedArray } from '../../shared/kernels/fixed.js';
import { callInC, inFolder } from '../support/c.js';
import { needs } from '../support/environment.js';

const VALUES = [NaN, -Infinity, -1.5, 0, 2.5, 2 ** 33 + 2 ** 10, Infinity];
const pairs = VALUES.flatMap((a) => VALUES.map((b) => [a, b]));

const OPERATIONS = [
  (a, b) => (a < b ? 1 : 0),
  (a, b) => (a <= b ? 1 : 0),
  (a, b) => (a > b ? 1 : 0),
  (a, b) => (a >= b ? 1 : 0),
  (a, b) => (!(a < b) ? 1 : 0),
  (a, b) => (!(a <= b) ? 1 : 0),
  (a, b) => (!(a > b) ? 1 : 0),
  (a, b) => (!(a >= b) ? 1 : 0),
  (a, b) => (a === b ? 1 : 0),
  (a, b) => (a !== b ? 1 : 0),
  (a) => (a === a ? 1 : 0),
  (a) => (a !== a ? 1 : 0),
  (a) => (a <= a ? 1 : 0),
  (a) => (isFinite(a) ? 1 : 0),
  (a, b) => Math.min(a, b),
  (a, b) => Math.max(a, b),
  (a) => a | 0,
  (a) => (a > 0 ? NaN : a < 0 ? -Infinity : Infinity),
];

test.for(['float', 'double'])('comparisons, min, max and conversions in %s', (real, context) => {
  needs.command(context, 'gcc');
  const [a, b] = [0, 1].map((i) => Float64Array.from(pairs, (pair) => pair[i]));
  const out = new Float64Array(OPERATIONS.length * a.length);
  const run = () => {
    for (let i = 0; i < a.length; i++)
      for (let f = 0; f < OPERATIONS.length; f++) out[f * a.length + i] = OPERATIONS[f](a[i], b[i]);
    return 0;
  };
  const [[, [actual]]] = callInC('gcc', run, { out, a, b }, 1, real);
  OPERATIONS.forEach((operation, f) =>
    expect(actual.slice(f * a.length, (f + 1) * a.length), String(operation)).toEqual(
      pairs.map((pair) => operation(...pair)),
    ),
  );
});

test('a NaN that is stored in fixed point stays within its range', (context) => {
  needs.command(context, 'gcc');
  const values = Float64Array.of(NaN, Infinity, -Infinity);
  const stored = boundedArray(values.length, 4);
  const out = new Float64Array(values.length);
  const run = () => {
    for (let i = 0; i < values.length; i++) stored[i] = values[i];
    for (let i = 0; i < values.length; i++) out[i] = stored[i];
    return 0;
  };
  const [[, [[fromNan, ...others]]]] = callInC('gcc', run, { out, values }, 1);
  expect([Math.abs(fromNan), ...others]).toEqual([4, 4, -4]);
});

test('a compiler that is told to assume finite numbers is refused', (context) => {
  needs.command(context, 'gcc');
  const { members, source } = compileC({ run: () => 0 }, { type: 'state_t', real: 'float' });
  const main = `#include <stdint.h>\ntypedef struct { ${members.join(' ')} } state_t;\n${source}`;
  inFolder({ 'main.c': main }, (exec) => {
    exec('gcc', ['-fsyntax-only', 'main.c']);
    expect(() => exec('gcc', ['-fsyntax-only', '-ffast-math', 'main.c'])).toThrow('without -ffast-math');
  });
});

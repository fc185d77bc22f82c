import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { test } from 'vitest';

export const IN_CI = process.env.CI === 'true';

/** A test that runs only with CI=true, in a file of quick ones. */
export const slowTest = test.runIf(IN_CI);

/** Cases that run only with CI=true: `test.each([1, 2, ...inCi(3, 4)])`. */
export const inCi = (...cases) => (IN_CI ? cases : []);

/** A path in the reference material beside the checkout, which may be absent. */
export const sharedPath = (path = '') => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

export const hasCommand = (name) => spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;

/** Each skips the running test and says why: `test('...', (context) => { needs.shared(context); ... })`. */
export const needs = {
  shared(context) {
    context.skip(!existsSync(sharedPath('cases')), 'the reference material in ../shared is absent');
  },
  bootrom(context) {
    context.skip(!process.env.LOOPSMITH_BOOTROM, 'LOOPSMITH_BOOTROM is not set');
  },
  kaluma(context) {
    needs.bootrom(context);
    context.skip(!process.env.LOOPSMITH_KALUMA_UF2, 'LOOPSMITH_KALUMA_UF2 is not set');
  },
  /** CI installs every command that a test needs, so there a missing one is a failure. */
  command(context, name) {
    if (hasCommand(name)) return;
    if (process.env.CI) throw new Error(`${name} is not installed`);
    context.skip(`${name} is not installed`);
  },
};

/** A seeded generator, uniform in [0, 1), with helpers. */
export function random(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2545f491) >>> 0) / 2 ** 32;
  };
  const between = (low, high) => low + (high - low) * next();
  const integer = (low, high) => Math.floor(between(low, high + 1));
  return Object.assign(next, { between, integer, pick: (list) => list[integer(0, list.length - 1)] });
}

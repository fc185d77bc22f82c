// A design with a wrong sign agrees with its own reference. Only the independent optimum can tell.
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { rail } from '../controller/fixtures.js';
import { cliPath, execute, scratch } from '../support/cli.js';
import { inCi, slowTest } from '../support/environment.js';

/** A module hook under which the built `dare` is given, or gives, what `wrapper` makes of it. */
const hooks = (wrapper) => `
export async function load(url, context, next) {
  const loaded = await next(url, context);
  if (!url.endsWith('/host/lti/synthesis/riccati.js')) return loaded;
  const wrong = ${JSON.stringify(`\nfunction dare(...given) { return (${wrapper})(rightDare, ...given); }`)};
  return { ...loaded, source: String(loaded.source).replace('function dare(', 'function rightDare(') + wrong };
}`;

/** Every product of two different states changes sign, which leaves the cost positive. */
const crossTerms = `(dare, ...given) => {
  const solution = dare(...given);
  return { ...solution, P: solution.P.map((row, i) => row.map((value, j) => (i === j ? value : -value))) };
}`;
const coupling = `(dare, A, ...rest) => dare(A.map((row, i) => row.map((value, j) => (i === j ? value : -value))), ...rest)`;

async function runWith(wrapper, command) {
  const { cwd, path } = scratch({
    'rail.json': { ...rail, mpc: { ...rail.mpc, horizon: 3 }, scenario: { steps: 20, xRef: [0.3, 0] } },
    'hooks.mjs': hooks(wrapper),
    'register.mjs': "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);",
  });
  const register = pathToFileURL(path('register.mjs')).href;
  const { status, stdout, stderr } = await execute(
    process.execPath,
    ['--import', register, cliPath(), command, 'rail.json', '--json'],
    { cwd },
  );
  return { status, stderr, summary: JSON.parse(stdout) };
}

test.each([['run', crossTerms], ...inCi(['simulate', coupling])])(
  'a wrong sign in the Riccati code turns %s to FAIL',
  async (command, wrapper) => {
    const { status, stderr, summary } = await runWith(wrapper, command);
    expect(summary).toMatchObject({ verdict: 'fail', pass: false, failedSteps: 0 });
    expect(summary.control.optimumError).toBeGreaterThan(0.05);
    expect(stderr).toContain('error: an answer called converged is not the optimum');
    expect(status).toBe(1);
  },
);

slowTest('with the sign as it is, the same controller passes', async () => {
  const { status, summary } = await runWith('(dare, ...given) => dare(...given)', 'simulate');
  expect([status, summary.verdict]).toEqual([0, 'pass']);
});

import { expect, test } from 'vitest';
import { compileEs5 } from '../../host/compiler/index.js';
import { loadController } from '../../host/library/open.js';
import { design } from '../../host/build/build.js';
import { DESKTOP } from '../../host/targets/index.js';
import { repoPath } from '../support/cli.js';
import { inCi } from '../support/environment.js';

// The compiler refuses any path that allocates, and its output has no way to: so a step that compiles is clean.
test.each(['obstacle.ts', 'adaptive-motor.json', ...inCi('cartpole.json', 'rocket.json')])(
  'a step of %s allocates nothing',
  async (name) => {
    const spec = await loadController(repoPath(`examples/${name}`));
    const controller = design(
      { ...spec, mpc: { ...spec.mpc, maxIterations: 20 } },
      { target: DESKTOP },
    ).create();
    const [input, output] = [controller.inputSize, controller.outputSize].map(
      (size) => new Float64Array(size),
    );
    const { source } = compileEs5(
      { step: () => controller.step(input, output), reset: () => controller.reset() },
      { exposed: { input, output } },
    );
    expect(source.slice(source.indexOf('function f0'), source.lastIndexOf('return {'))).not.toMatch(
      /\bnew\b|= [[{]|function \(/,
    );
  },
);

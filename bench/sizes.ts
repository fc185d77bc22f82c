// Controllers at the edges of the limits. Each must build, or be refused, within 15 s and 1 GB.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range, tabulate } from '../host/lti/numeric/matrix.js';
import { uniform } from '../host/random.js';
import { measureCommand, type ProcessFigures } from './measure.js';

const INPUT_BOX = { type: 'box', lower: -1, upper: 1 };

/** A stable plant with no zeros in its matrices, and a scenario that meets its limits. */
function dense(states: number, inputs: number, mpc: object): object {
  const next = uniform(1);
  const mixed = (): number => 2 * next() - 1;
  return {
    sampleTime: 0.1,
    model: {
      A: tabulate(states, states, (i, j) => (i === j ? 0.7 : 0) + (0.2 * mixed()) / Math.sqrt(states)),
      B: tabulate(states, inputs, () => 0.1 * mixed()),
    },
    mpc: { Q: 1, R: 0.01, inputConstraints: [INPUT_BOX], ...mpc },
    scenario: { steps: 20, x0: range(states).map(Math.cos) },
  };
}

const POLYGON = range(64).map((i) => {
  const angle = (2 * Math.PI * i) / 64;
  return { type: 'halfSpace', normal: [Math.cos(angle), Math.sin(angle)], offset: 1.2 };
});
const BALL = { type: 'sphere', indices: [0, 1], center: [0, 0], radius: 1.2 };

export const SIZES: Readonly<Record<string, object>> = {
  '4 states, 4 inputs, horizon 500, condensed': dense(4, 4, { horizon: 500, form: 'condensed' }),
  '4 states, 4 inputs, horizon 500': dense(4, 4, { horizon: 500 }),
  '4 states, 4 inputs, horizon 500, a sphere': dense(4, 4, { horizon: 500, stateConstraints: [BALL] }),
  '64 states, 32 inputs, horizon 500': dense(64, 32, { horizon: 500 }),
  '64 states, 32 inputs, horizon 500, no limits': dense(64, 32, { horizon: 500, inputConstraints: [] }),
  '64 states, 32 inputs, horizon 10, a sphere': dense(64, 32, { horizon: 10, stateConstraints: [BALL] }),
  '64 states, 1 input, horizon 100, ADMM': dense(64, 1, { horizon: 100, solver: 'admm' }),
  '16 states, 4 inputs, horizon 20, a sphere': dense(16, 4, { horizon: 20, stateConstraints: [BALL] }),
  '64 half-spaces on 2 states, horizon 20': dense(2, 1, { horizon: 20, stateConstraints: POLYGON }),
  '64 half-spaces on 2 states, horizon 20, ADMM': dense(2, 1, {
    horizon: 20,
    stateConstraints: POLYGON,
    solver: 'admm',
  }),
  '64 spheres on 2 states, horizon 20': dense(2, 1, {
    horizon: 20,
    stateConstraints: POLYGON.map(({ normal }) => ({ ...BALL, center: normal, radius: 2.2 })),
  }),
};

export function benchSizes(folder: string): (ProcessFigures & { what: string })[] {
  return Object.entries(SIZES).map(([what, controller]) => {
    const file = join(folder, 'large.json');
    writeFileSync(file, JSON.stringify(controller));
    const figures = measureCommand(
      ['build', file, '-o', join(folder, 'image.uf2')],
      /bytes of RAM|mpc\.form/,
    );
    return { what: `${figures.refused ? 'refuse' : 'build'} ${what}`, ...figures };
  });
}

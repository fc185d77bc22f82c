import { posix, relative, sep } from 'node:path';
import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const importsOnlyFrom = (regex, message) => ({
  'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
});

/** The parts of host/, from the top. Each may import only those after it. */
const LAYERS = [
  'cli',
  'library',
  'report',
  'identify',
  'run',
  'check',
  'flash',
  'emulator',
  'link',
  'build',
  'targets',
  'mpc',
  'rls',
  'simulation',
  'design',
  'compiler',
  'boards',
  'logs',
  'controller',
  'lti',
  'files',
  'text',
];
/** A solver's folders are closed to all but each other and the one file that lists the candidates. */
const SOLVER = /^(?:host|shared)\/mpc\/(admm|active-set)\//;
const CHOOSER = 'host/mpc/select/candidates.ts';

function faultIn(from, to) {
  const [own, other] = [from, to].map((path) => /^host\/([^/]+)\//.exec(path)?.[1]);
  if (own && !LAYERS.includes(own)) return `host/${own} needs a place in the linter's list of layers.`;
  if (own && (to === 'host/index.js' || (other && LAYERS.indexOf(other) < LAYERS.indexOf(own))))
    return `Imports run one way: host/${own} is below ${to}.`;
  if (!own && other && from.startsWith('host/') && from !== 'host/index.ts')
    return 'The files that all of host/ shares import none of its parts.';
  const solver = SOLVER.exec(to)?.[1];
  if (solver && solver !== SOLVER.exec(from)?.[1] && from !== CHOOSER) return 'Use the solver interface.';
  return undefined;
}

/** Covers types, re-exports and dynamic imports too. */
const oneDirection = {
  create(context) {
    const from = relative(import.meta.dirname, context.filename).replaceAll(sep, '/');
    const check = (node) => {
      const path = node.source?.value;
      const message = path?.startsWith?.('.') && faultIn(from, posix.join(posix.dirname(from), path));
      if (message) context.report({ node, message });
    };
    return {
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType':
        check,
    };
  },
};

export default tseslint.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  {
    files: ['{shared,firmware,host,bench}/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['{shared,firmware,host}/**/*.ts'],
    plugins: { loopsmith: { rules: { 'one-direction': oneDirection } } },
    rules: { 'loopsmith/one-direction': 'error' },
  },
  {
    files: ['shared/**'],
    rules: importsOnlyFrom('^[^.]|/(host|firmware)/', 'The core has no dependencies.'),
  },
  { files: ['firmware/**'], rules: importsOnlyFrom('^[^.]|/host/', 'Firmware uses only the core.') },
  {
    files: ['firmware/drivers/**'],
    rules: importsOnlyFrom(
      '^(?!\\./|\\.\\./platform\\.js$)',
      'A driver uses only the pins, so that users can copy it.',
    ),
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
);

// The linter keeps imports one way between folders. This keeps them so between files, types included.
import { readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

const ROOT = new URL('../../', import.meta.url);

/** The front end recurses as the language does: an expression holds calls, which hold statements. */
const FRONT_END =
  /^host\/compiler\/front\/(access|calls|context|expressions|fields|hints|kernels|loops|operators|statements|variants)\.ts$/;
/** A controller module may import the very library that loads it, which is fetched only then. */
const isLibraryForModules = (from, to) => from === 'host/library/open.ts' && to === 'host/library/index.ts';
const isRecursion = (from, to) =>
  (FRONT_END.test(from) && FRONT_END.test(to)) || isLibraryForModules(from, to);

const importsOf = (file, text) =>
  ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => posix.join(posix.dirname(file), fileName).replace(/\.js$/, '.ts'));

/** A cycle for each import that closes one, as `a -> b -> a`. */
function cyclesIn(graph) {
  const [cycles, done] = [[], new Set()];
  function visit(file, path) {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    else if (!done.has(file)) {
      for (const next of new Set(graph.get(file))) visit(next, [...path, file]);
      done.add(file);
    }
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

test('no file imports itself, however indirectly', () => {
  const files = ['host', 'shared', 'firmware', 'bench']
    .flatMap((top) => readdirSync(new URL(top, ROOT), { recursive: true }).map((name) => `${top}/${name}`))
    .map((file) => file.replaceAll(sep, '/'))
    .filter((file) => file.endsWith('.ts'));
  // The front end's recursive files count as one, so that no other file can join their cycle unseen.
  const nodeOf = (file) => (FRONT_END.test(file) ? "the front end's recursion" : file);
  const graph = new Map(files.map((file) => [nodeOf(file), []]));
  for (const from of files)
    for (const to of importsOf(from, readFileSync(new URL(from, ROOT), 'utf8')))
      if (!isRecursion(from, to)) graph.get(nodeOf(from)).push(nodeOf(to));
  expect(graph.get('host/index.ts')).toEqual(['host/library/index.ts']);
  expect(cyclesIn(graph)).toEqual([]);
});

test.each([
  "import { a } from './a.js';",
  "import type { A } from './a.js';",
  "export * from './a.js';",
  "export type * from './a.js';",
  "export type { A } from './a.js';",
  "const load = () => import('./a.js');",
  "type A = import('./a.js').A;",
])('a cycle is found when it closes by %s', (text) => {
  const graph = new Map([
    ['a.ts', ['b.ts']],
    ['b.ts', importsOf('b.ts', text)],
  ]);
  expect(cyclesIn(graph)).toEqual(['a.ts -> b.ts -> a.ts']);
});

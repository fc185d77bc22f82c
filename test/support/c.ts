import { execFileSync } from 'node:child_process';
import { compileC } from '../../host/compiler/index.js';
import { temporaryFolder } from '../../host/files/folder.js';

export const STRICT = ['-Wall', '-Wextra', '-pedantic', '-Werror'];
export const SANITIZED = ['-fsanitize=undefined,address,float-cast-overflow', '-fno-sanitize-recover=all'];

/** Writes `files` to a new folder, and gives `work` a way to run commands there. */
export function inFolder(files, work) {
  const { path: folder, remove } = temporaryFolder(files);
  try {
    return work((command, args = [], input = '') =>
      execFileSync(command, args, { cwd: folder, encoding: 'utf8', input, stdio: 'pipe' }),
    );
  } finally {
    remove();
  }
}

/** Prints `run` as C, and calls it so many times. Each call gives its result and the arrays. */
export function callInC(compiler, run, lists, calls, real = 'double', wide = false) {
  const exposed = Object.fromEntries(Object.values(lists).map((list, i) => [`list${i}`, list]));
  const { members, arrays, source } = compileC({ run }, { type: 'state_t', real, wide, exposed });
  const printed = Object.entries(exposed).map(
    ([name, { length }]) =>
      `printf(";"); for (int i = 0; i < ${length}; i++) printf(" %.17g", (double)state.${arrays[name]}[i]);`,
  );
  const main = `#include <math.h>\n#include <stdint.h>\n#include <stdio.h>
    typedef struct { ${members.join(' ')} } state_t;\n${source}
    int main(void) {
      static state_t state;
      initialise(&state);
      for (int call = 0; call < ${calls}; call++) { printf("%ld", (long)run(&state)); ${printed.join('\n')} puts(""); }
      return 0;
    }\n`;
  const output = inFolder({ 'main.c': main }, (exec) => {
    exec(compiler, ['-std=c99', '-O1', ...STRICT, ...SANITIZED, 'main.c', '-lm']);
    return exec('./a.out');
  });
  const number = (text) => Number(text.replace('inf', 'Infinity')) + 0;
  return output
    .trim()
    .split('\n')
    .map((line) => {
      const [result, ...lists] = line.split('; ');
      return [Number(result), lists.map((list) => list.split(' ').map(number))];
    });
}

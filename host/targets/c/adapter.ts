// NAME_adapter.h and NAME_adapter.c: the wire protocol over a byte stream that the user supplies.
import { adapterLoop } from '../../../firmware/c/adapter.js';
import { compileC } from '../../compiler/index.js';
import type { Design } from '../../design/design.js';
import { banner, stepCount } from '../embedding.js';
import { guarded, indented } from './library.js';
import type { NamedPart, Names } from './names.js';

export function adapterOf(names: Names, design: Design, hash: number): { header: string; source: string } {
  const { prefix, upper, settings, estimates } = names;
  const type = `${prefix}_adapter_t`;
  const loop = adapterLoop(design.restingSample.length, design.outputs.length, hash);
  const exposed = { sample: loop.stepper.sample, output: loop.stepper.output };
  const code = compileC({ pass: () => loop.pass() }, { type, real: 'float', exposed });
  const [sample, output] = [code.arrays.sample, code.arrays.output].map((array) => `s->${array}`);
  const init = `void ${prefix}_adapter_init(${type} *adapter, const ${prefix}_board_t *board)`;
  const poll = `void ${prefix}_adapter_poll(${type} *adapter)`;

  const header = `${banner(`Lets "loopsmith run --target c --port" check and time ${prefix} on your own board.`)}
${guarded(`${upper}_ADAPTER_H_INCLUDED`, `"${prefix}.h"`, [
  `/* A serial link to the host, and a clock. */
typedef struct {
  int (*read)(void);           /* The next byte, or -1 if none has come */
  void (*write)(uint8_t byte); /* Sends a byte as it is. It may wait for room */
  void (*flush)(void);         /* Sends what is buffered, at the end of a reply. May be NULL */
  uint32_t (*ticks)(void);     /* Counts up, and wraps at 2^32. NULL leaves the steps untimed */
  uint32_t cycles_per_tick;    /* 1 for a cycle counter; the clock in MHz for microseconds */
  uint32_t clock_hz;           /* The processor's clock */
} ${prefix}_board_t;`,
  `/* It holds a controller of its own. Its members are private. */
typedef struct {
${indented([
  `${prefix}_board_t board;`,
  'uint32_t ticks;',
  'int32_t iterations, path;',
  ...code.members,
  `${prefix}_t controller;`,
])}} ${type};`,
  `${init};`,
  `/* Call this for ever. It reads or writes a few bytes, and steps the controller when a sample is complete. */\n${poll};`,
])}`;

  const setter = (part: NamedPart): string => {
    const { suffix, at, steps } = part;
    if (!steps || stepCount(part) === 1) return `${prefix}_set_${suffix}(&s->controller, &${sample}[${at}]);`;
    const row = `&${sample}[${at} + ${steps.stride} * row]`;
    return `for (int row = 0; row < ${stepCount(part)}; row++) ${prefix}_preview_${suffix}(&s->controller, ${steps.first} + row, ${row});`;
  };
  const source = `${banner(`The adapter that ${prefix}_adapter.h describes.`)}
#include "${prefix}_adapter.h"

#include <math.h>

static void flushBytes(${type} *s) {
  if (s->board.flush) s->board.flush();
}

static void resetController(${type} *s) {
  ${prefix}_init(&s->controller);
}

static uint32_t noTicks(void) {
  return 0;
}

/* Only the step is timed. Two readings with nothing between them give the cost of reading, which is taken off. */
static int32_t stepController(${type} *s) {
  uint32_t (*const ticks)(void) = s->board.ticks ? s->board.ticks : noTicks;
${indented(settings.map(setter))}  const uint32_t first = ticks();
  const uint32_t before = ticks();
  const int status = ${prefix}_step(&s->controller, ${sample}, ${output});
  const uint32_t taken = ticks() - before, reading = before - first;
  s->ticks = taken > reading ? taken - reading : 0;
  s->iterations = ${prefix}_get_iterations(&s->controller);
  s->path = ${prefix}_get_path(&s->controller);
${indented(estimates.map(({ suffix, at }) => `${prefix}_get_${suffix}(&s->controller, &${output}[${at}]);`))}  return status;
}

${code.source}

${init} {
  initialise(adapter);
  adapter->board = *board;
  resetController(adapter);
}

${poll} {
  pass(adapter);
}
`;
  return { header, source };
}

// The two things that can stand behind the header: portable C, and our own Thumb code.
import { listOf, realLiteral, tableOf, type Real } from '../../compiler/c/literals.js';
import { compileC, compileNative, type NativeCode } from '../../compiler/index.js';
import type { Design } from '../../design/design.js';
import { InputError } from '../../errors.js';
import { count } from '../../text/format.js';
import { embed, Report } from '../embedding.js';
import { statusConstant, type Core } from './library.js';
import type { Names } from './names.js';

export function portableCore({ prefix }: Names, design: Design, usual: Real, wide: boolean): Core {
  const { controller, step, exposed } = embed(design);
  const real = controller.precise ? 'double' : usual;
  const code = compileC({ step }, { type: `${prefix}_t`, real, wide, exposed });
  return {
    notes: [
      `This is C99 that also compiles as C++. Its floats are of type ${real}. It uses no heap and no variable outside ` +
        `${prefix}_t, so any number of copies can run at once. Calls on one copy must not interrupt each other.`,
    ],
    members: code.members,
    definitions: `#include <math.h>\n\n${code.source}`,
    initialise: ['initialise(controller);'],
    guard: [],
    step: 'step(controller)',
    stepAttribute: '',
    element: (array, index) => `controller->${code.arrays[array]}[${index}]`,
    reported: (what) => `controller->${code.arrays.report}[${Report[what]}]`,
    imageBytes: code.tableBytes,
    ramBytes: code.stateBytes,
    warnings: code.warnings,
  };
}

/** The RP2040's striped SRAM, less what the Pico SDK or Arduino-Pico takes with USB serial. */
const THUMB_RAM_BYTES = (256 - 16) * 1024;
/** Two addresses to link at, so far apart that every word which holds an address differs. */
const ORIGINS = [0x20000000, 0x20100000];

/** The code and its data as words of C, in which each address is relative to the array itself. */
function relocated([near, far]: NativeCode[]): string[] {
  const [words, others] = [near, far].map(({ bytes, zeroBytes }) => {
    const all = new Uint8Array((bytes.length + zeroBytes + 3) & ~3);
    all.set(bytes);
    return new Uint32Array(all.buffer);
  });
  return Array.from(words.subarray(0, (near.bytes.length + 3) >> 2), (word, i) => {
    if (word === others[i]) return `0x${word.toString(16).padStart(8, '0')}`;
    if (others[i] - word !== ORIGINS[1] - ORIGINS[0])
      throw new Error('The compiled code cannot be relocated');
    return `AT(${word - ORIGINS[0]})`;
  });
}

export function thumbCore(names: Names, design: Design): Core {
  const { prefix } = names;
  const {
    controller,
    exposed: { sample, output },
  } = embed(design);
  const exposed = { sample, output };
  // Reports are read on request, so that the step is the native image's and no more.
  const entries = {
    step: () => controller.step(sample, output),
    reset: () => controller.reset(),
    iterations: () => controller.iterations,
    path: () => controller.path,
  };
  const linked = ORIGINS.map((origin) =>
    compileNative(entries, { origin, exposed, ramBytes: THUMB_RAM_BYTES, precise: controller.precise }),
  );
  const [code] = linked;
  const words = Math.ceil((code.bytes.length + code.zeroBytes) / 4);
  if (4 * words > THUMB_RAM_BYTES)
    throw new InputError(
      `${prefix} needs ${count(4 * words)} bytes of RAM as Thumb code, and a program on the RP2040 has about ` +
        `${count(THUMB_RAM_BYTES)}. Reduce its size, or use --fpu none, whose code and tables stay in flash.`,
    );
  const offsetOf = (symbol: string): number => (code.symbols.get(symbol) ?? NaN) - ORIGINS[0];
  const call = (entry: string): string => `((int32_t (*)(void))AT(${offsetOf(entry) + 1}))()`;
  const element: Core['element'] = (array, index) => `image.floats[${offsetOf(array) / 4} + ${index}]`;
  const bound = code.bound('step');
  return {
    notes: [
      'This is Thumb code for the RP2040, which runs from RAM. It has one copy of its state, which belongs to the ' +
        `${prefix}_t that was initialised last: a step on any other returns ${statusConstant(names, 'badInput')} and ` +
        'writes nothing. Either core may call it, with interrupts on, but calls must not interrupt each other.',
      `A step takes at most ${count(code.stackBytes)} bytes of stack` +
        (Number.isFinite(bound) ? `, and ${count(bound)} cycles besides copying its arguments.` : '.'),
    ],
    members: ['uint8_t unused;'],
    definitions: [
      '#if !defined(__thumb__)\n#error "This is Thumb code. For another processor, build without --thumb."\n#endif',
      '/* Code, tables and state. The start-up code copies them to RAM, as it does any variable. */\n' +
        '#define AT(offset) ((uintptr_t)&image + (offset))\n' +
        `static union { uintptr_t words[${words}]; float floats[${words}]; } image = {${listOf(relocated(linked))}};`,
      tableOf(
        'float',
        'resting',
        Array.from(sample, (value) => realLiteral(value, 'float')),
      ),
      `static const ${prefix}_t *owner;`,
    ].join('\n\n'),
    initialise: [
      'owner = controller;',
      `for (int i = 0; i < ${controller.inputSize}; i++) ${element('sample', 'i')} = resting[i];`,
      `for (int i = 0; i < ${controller.outputSize}; i++) ${element('output', 'i')} = 0.0f;`,
      `${call('reset')};`,
    ],
    guard: [`if (controller != owner) return ${statusConstant(names, 'badInput')};`],
    step: call('step'),
    // The Pico SDK and Arduino-Pico put this section in RAM, so that a step never waits for flash.
    stepAttribute: `__attribute__((section(".time_critical.${prefix}_step")))\n`,
    element,
    reported: call,
    imageBytes: 4 * words,
    ramBytes: 4 * words + code.stackBytes,
    warnings: code.warnings,
  };
}

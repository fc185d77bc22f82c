// A controller as a module for a user's own Kaluma program: the calls of the C header, and no loop.
import { createHash } from 'node:crypto';
import { CLOCK_HZ } from '../../../firmware/kaluma/runtime.js';
import { Status } from '../../../shared/controller.js';
import { compileEs5 } from '../../compiler/index.js';
import type { ControllerSpec } from '../../controller/spec.js';
import type { Design, Part } from '../../design/design.js';
import {
  banner,
  blockComment,
  describeSignal,
  embed,
  identifierOf,
  partsOf,
  pinWarnings,
  Report,
  stepCount,
  uniqueNames,
  wordsOf,
} from '../embedding.js';
import type { Image } from '../image.js';
import { estimateHeap } from './heap.js';
import { firstThatFits, minify } from './image.js';

const listed = ({ signals }: Part): string => signals.map(describeSignal).join('; ');

/** Written out, since a loop costs Kaluma several times more. */
const each = ({ signals }: Part, statement: (i: number) => string): string =>
  signals.map((_, i) => statement(i)).join(' ');

function methodsOf(design: Design): string[] {
  const { measurements, answer, settings, estimates } = partsOf(design);
  const unique = uniqueNames();
  unique('Iterations');
  const suffixOf = ({ name }: Part): string =>
    unique(
      wordsOf(name)
        .map((word) => word[0].toUpperCase() + word.slice(1))
        .join(''),
    );
  const method = (comment: string, name: string, parameters: string, body: string): string =>
    `${blockComment(comment)}\n${name}: function (${parameters}) { ${body} }`;
  const output = (part: Part, to: string): string =>
    each(part, (i) => `${to}[${i}] = output[${part.at + i}];`);

  const setters = (part: Part): string[] => {
    const { at, steps, meaning } = part;
    const suffix = suffixOf(part);
    const set = (body: string): string =>
      method(`${meaning} It takes ${listed(part)}.`, `set${suffix}`, 'values', body);
    if (!steps || stepCount(part) === 1) return [set(each(part, (i) => `sample[${at + i}] = values[${i}];`))];
    const { first, last, stride } = steps;
    return [
      set(`for (var step = ${first}; step <= ${last}; step++) this.preview${suffix}(step, values);`),
      method(
        `The same for one step of the horizon, from ${first} to ${last} samples ahead; any other step is ignored.`,
        `preview${suffix}`,
        'step, values',
        `if (!(step >= ${first} && step <= ${last})) return; var at = ${at} + ${stride} * ((step | 0) - ${first}); ` +
          each(part, (i) => `sample[at + ${i}] = values[${i}];`),
      ),
    ];
  };
  return [
    ...settings.flatMap(setters),
    method(
      `Call this once a sample. It reads ${listed(measurements)}. It writes ${listed(answer)}. It returns a status.`,
      'step',
      `measurements, ${answer.name}`,
      `${each(measurements, (i) => `sample[${i}] = measurements[${i}];`)} var status = core.step(); ${output(answer, answer.name)} return status;`,
    ),
    ...estimates.map((part) =>
      method(
        `${part.meaning} It writes ${listed(part)}.`,
        `get${suffixOf(part)}`,
        'values',
        output(part, 'values'),
      ),
    ),
    method(
      "The solver's iterations in the last step.",
      'getIterations',
      '',
      `return core.report[${Report.iterations}];`,
    ),
    method('Starts afresh, but keeps what was set.', 'reset', '', 'core.reset();'),
  ];
}

export function buildKalumaModule(spec: ControllerSpec, design: Design): Image {
  const variable = `${identifierOf(spec.name)}_module`;
  return firstThatFits((unroll) => {
    const { controller, step, exposed } = embed(design);
    const compiled = compileEs5({ step, reset: () => controller.reset() }, { exposed, unroll });
    const source =
      `${banner(spec.name, 'Each call of create() gives a controller of its own. A step allocates no object.')}
var ${variable} = {
  sampleTime: ${spec.sampleTime},
  Status: ${JSON.stringify(Status)},
  create: function () {
    var core = ${minify(compiled.source)};
    var sample = core.sample, output = core.output;
    return {
      ${methodsOf(design).join(',\n').replaceAll('\n', '\n      ')}
    };
  }
};
if (typeof module === 'object') module.exports = ${variable};
`.replace(/[^\n -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
    return {
      target: 'kaluma',
      bytes: Buffer.from(source),
      module: true,
      hash: createHash('sha256').update(source).digest().readUInt32LE(),
      imageBytes: source.length,
      ramBytes: estimateHeap(source, compiled.heapBytes),
      bound: null,
      clockHz: CLOCK_HZ,
      link: 'usb',
      inputSize: controller.inputSize,
      outputSize: controller.outputSize,
      standalone: false,
      warnings: pinWarnings(spec),
    };
  });
}

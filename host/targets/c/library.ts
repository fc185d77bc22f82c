// NAME.h and NAME.c: the calls that a user's program makes, round a compiled core.
import { Status, type StatusName } from '../../../shared/controller.js';
import { realLiteral } from '../../compiler/c/literals.js';
import type { ControllerSpec, RlsSpec } from '../../controller/spec.js';
import type { Design } from '../../design/design.js';
import {
  banner,
  blockComment,
  describeSignal,
  stepCount,
  STATUS_MEANINGS,
  type Report,
} from '../embedding.js';
import type { NamedPart, Names } from './names.js';

/** A compiled controller, as pieces of C. Its expressions and statements may use `controller`. */
export interface Core {
  /** For the head of the header. */
  readonly notes: readonly string[];
  readonly members: readonly string[];
  readonly definitions: string;
  readonly initialise: readonly string[];
  /** Statements that begin a step. */
  readonly guard: readonly string[];
  /** Steps, and gives the status. */
  readonly step: string;
  /** Goes before the definition of NAME_step. */
  readonly stepAttribute: string;
  element(array: 'sample' | 'output', index: string | number): string;
  reported(what: keyof typeof Report): string;
  readonly imageBytes: number;
  readonly ramBytes: number;
  readonly warnings: readonly string[];
}

interface Call {
  readonly comment: string[];
  readonly signature: string;
  readonly body: string[];
  readonly attribute?: string;
}

/** A longer copy is a loop. A short one that is written out saves a small step a tenth of its time. */
const MOST_WRITTEN_OUT = 16;

export const indented = (lines: readonly string[]): string => lines.map((line) => `  ${line}\n`).join('');

/** A header's guard, and C linkage for C++. */
export const guarded = (guard: string, include: string, sections: string[]): string =>
  [
    `#ifndef ${guard}\n#define ${guard}`,
    `#include ${include}`,
    '#ifdef __cplusplus\nextern "C" {\n#endif',
    ...sections,
    '#ifdef __cplusplus\n}\n#endif',
    '#endif\n',
  ].join('\n\n');

export const statusConstant = ({ upper }: Names, status: string): string =>
  `${upper}_STATUS_${status.replace(/[A-Z]/g, '_$&').toUpperCase()}`;

function callsOf(names: Names, core: Core): Call[] {
  const { prefix, measurements, answer } = names;
  const [own, read] = [`${prefix}_t *controller`, `const ${prefix}_t *controller`];
  const each = ({ signals, count }: NamedPart, statement: (i: string | number) => string): string[] =>
    signals.length > MOST_WRITTEN_OUT
      ? [`for (int i = 0; i < ${count}; i++) ${statement('i')}`]
      : signals.map((_, i) => statement(i));
  const plus = (at: number, i: string | number): string | number =>
    typeof i === 'number' ? at + i : `${at} + ${i}`;
  const output = (part: NamedPart, to: string): string[] =>
    each(part, (i) => `${to}[${i}] = ${core.element('output', plus(part.at, i))};`);

  const setters = (part: NamedPart): Call[] => {
    const { suffix, count, meaning, at, steps } = part;
    const values = suffix === 'reference' ? 'set_point' : 'values';
    const comment = `${meaning} It takes ${count} values, which hold until they are set again.`;
    const signature = `void ${prefix}_set_${suffix}(${own}, const float *${values})`;
    const row = (start: string): string[] =>
      each(
        part,
        (i) =>
          `${core.element('sample', start ? `${start} + ${plus(at, i)}` : plus(at, i))} = ${values}[${i}];`,
      );
    if (!steps || stepCount(part) === 1) return [{ comment: [comment], signature, body: row('') }];
    const { first, last, stride } = steps;
    const preview = `${prefix}_preview_${suffix}`;
    return [
      {
        comment: [comment],
        signature,
        body: [`for (int step = ${first}; step <= ${last}; step++) ${preview}(controller, step, ${values});`],
      },
      {
        comment: [
          `The same for one step of the horizon, from ${first} to ${last} samples ahead; any other step is ignored. ` +
            'Nothing shifts by itself: give every step again at each sample.',
        ],
        signature: `void ${preview}(${own}, int step, const float *${values})`,
        body: [
          `if (step < ${first} || step > ${last}) return;`,
          ...row(`${stride} * ${first ? `(step - ${first})` : 'step'}`),
        ],
      },
    ];
  };

  return [
    {
      comment: [
        `Call this first, and again to start afresh.${names.settings.length > 0 ? ' It also undoes every setting.' : ''}`,
      ],
      signature: `void ${prefix}_init(${own})`,
      body: [...core.initialise],
    },
    ...names.settings.flatMap(setters),
    {
      comment: [
        `Call this once a sample. It reads ${measurements.count} measurements, writes ${answer.count} ` +
          `${answer.name} and returns a status.`,
      ],
      attribute: core.stepAttribute,
      signature: `int ${prefix}_step(${own}, const float *measurements, float *${answer.name})`,
      body: [
        ...core.guard,
        ...each(measurements, (i) => `${core.element('sample', i)} = measurements[${i}];`),
        `const int status = (int)${core.step};`,
        ...output(answer, answer.name),
        'return status;',
      ],
    },
    ...names.estimates.map((part) => ({
      comment: [`${part.meaning} It writes ${part.count} values, as of the last step.`],
      signature: `void ${prefix}_get_${part.suffix}(${read}, float *values)`,
      body: output(part, 'values'),
    })),
    {
      comment: ["The solver's iterations in the last step."],
      signature: `int32_t ${prefix}_get_iterations(${read})`,
      body: [`return ${core.reported('iterations')};`],
    },
    {
      comment: [
        "The last step's discrete choices, which the adapter reports so that the reference can follow them.",
      ],
      signature: `int32_t ${prefix}_get_path(${read})`,
      body: [`return ${core.reported('path')};`],
    },
  ];
}

/** Lines of code, with their comments in a column. */
function commented(rows: [code: string, comment: string][]): string {
  const width = Math.max(...rows.map(([code]) => code.length));
  return rows
    .map(([code, comment]) => `  ${code.padEnd(width)} ${blockComment(comment).replaceAll('\n', '\n  ')}\n`)
    .join('');
}

function signalsOf({ name, meaning, signals, count, indices }: NamedPart): string {
  const title = `The ${name}`;
  const size = `#define ${count} ${signals.length}`;
  const described = signals.map(describeSignal);
  if (indices) {
    const rows = indices.map((index, i): [string, string] => [
      `${index}${i + 1 < indices.length ? ',' : ''}`,
      described[i],
    ]);
    return `${blockComment(`${title}, in order.`)}\n${size}\nenum {\n${commented(rows)}};`;
  }
  if (described.join() === name) return `${blockComment(meaning)}\n${size}`;
  const plain = signals.every((signal, i) => described[i] === signal.name);
  const list = plain
    ? [`${title}: ${described.join(', ')}.`]
    : [`${title}:`, ...described.map((text) => `  ${text}`)];
  return `${blockComment(...list)}\n${size}`;
}

const parameterOrder = ({ arx }: RlsSpec): string =>
  arx
    ? `The parameters weigh the last ${arx.na} of y0, then the last ${arx.nb} of u0, each newest first${arx.offset ? ', and then 1' : ''}.`
    : "The parameters are in the regressors' order. Where each output has its own, one output's follow another's.";

export function headerOf(spec: ControllerSpec, { choices }: Design, names: Names, core: Core): string {
  const { prefix, upper, measurements, answer, settings, estimates } = names;
  const head = banner(
    spec.name,
    '',
    `  static ${prefix}_t controller;`,
    `  ${prefix}_init(&controller);`,
    `Then, every ${spec.sampleTime} s:`,
    `  int status = ${prefix}_step(&controller, measurements, ${answer.name});`,
    '',
    ...(spec.rls && !spec.mpc ? [parameterOrder(spec.rls), ''] : []),
    ...core.notes,
    '',
    'What the build chose:',
    ...Object.entries(choices).map(([label, value]) => `  ${label}: ${value}`),
  );
  const statuses = Object.entries(Status).map(([status, code], i, all): [string, string] => [
    `${statusConstant(names, status)} = ${code}${i + 1 < all.length ? ',' : ''}`,
    STATUS_MEANINGS[status as StatusName],
  ]);
  return `${head}\n${guarded(`${upper}_H_INCLUDED`, '<stdint.h>', [
    [
      `#define ${upper}_SAMPLE_TIME ${realLiteral(spec.sampleTime, 'float')} /* seconds */`,
      ...(spec.mpc ? [`#define ${upper}_HORIZON ${spec.mpc.horizon} /* samples */`] : []),
    ].join('\n'),
    ...[measurements, answer, ...settings, ...estimates].map(signalsOf),
    `/* What a step returns. */\nenum {\n${commented(statuses)}};`,
    `/* All of one controller's state. Its members are private. */\ntypedef struct {\n${indented(core.members)}} ${prefix}_t;`,
    ...callsOf(names, core).map(({ comment, signature }) => `${blockComment(...comment)}\n${signature};`),
  ])}`;
}

export function sourceOf(names: Names, core: Core): string {
  const calls = callsOf(names, core).map(({ attribute = '', signature, body }) => {
    const unused = body.some((line) => /\bcontroller\b/.test(line)) ? [] : ['(void)controller;'];
    return `${attribute}${signature} {\n${indented([...unused, ...body])}}`;
  });
  const head = `${banner(`The controller that ${names.prefix}.h describes.`)}\n#include "${names.prefix}.h"`;
  return `${[head, core.definitions, ...calls].join('\n\n')}\n`;
}

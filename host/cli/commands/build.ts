import { readFile } from 'node:fs/promises';
import { parse } from 'node:path';
import { Option, type Command } from 'commander';
import { InputError } from '../../errors.js';
import { fileError } from '../../files/errors.js';
import { writeFolder } from '../../files/folder.js';
import { checkOutputs, writeOutput } from '../../files/output.js';
import { boundFact, choiceFacts, sizeFact } from '../../run/summary/describe.js';
import { DEFAULT_FPU, DESCRIPTIONS } from '../../targets/descriptions.js';
import { GENERATED, identifierOf } from '../../targets/embedding.js';
import { addCommand, allTargets, imageOptions, jsonOption, type ImageFlags } from '../options.js';
import { print, printable, printJson, table, warn } from '../terminal.js';

interface Flags extends ImageFlags {
  out?: string;
  kalumaUf2?: string;
  module?: boolean;
  failOnOverrun?: boolean;
  json?: boolean;
}

/** Returns a warning for each file of the user's that it kept in place of its own. */
function writeLibrary(folder: string, files: Readonly<Record<string, string>>): string[] {
  const kept = writeFolder(folder, files, {
    mark: GENERATED,
    isEssential: (name) => /^\w+\.[ch]$/.test(name),
  });
  return kept.map((path) => `${path} is not a generated file, so it was left as it is`);
}

async function build(file: string, flags: Flags): Promise<void> {
  const { target, kalumaUf2, module, failOnOverrun } = flags;
  const { onKaluma, provesBound } = DESCRIPTIONS[target];
  if (kalumaUf2 !== undefined && !onKaluma) throw new InputError('--kaluma-uf2 needs --target kaluma');
  if (kalumaUf2 !== undefined && module)
    throw new InputError('--kaluma-uf2 needs a whole program, and a module has no loop');
  if (failOnOverrun && !provesBound)
    throw new InputError(
      `--fail-on-overrun needs the native target: ${onKaluma ? 'Kaluma' : 'a program of your own'} has no proven worst case`,
    );
  const isSource = onKaluma && kalumaUf2 === undefined;
  if (target === 'c' && /\.(uf2|c|h)$/i.test(flags.out ?? ''))
    throw new InputError(`With --target c, -o names a folder, not a file such as ${flags.out}`);
  if (isSource && /\.uf2$/i.test(flags.out ?? ''))
    throw new InputError("A Kaluma image is JavaScript. For a UF2, add --kaluma-uf2 with Kaluma's own UF2");

  const [{ open }, { designForBoard }] = await Promise.all([
    import('../../library/open.js'),
    import('../../build/build.js'),
  ]);
  const controller = await open(file, flags);
  const ending = module ? '.module.js' : isSource ? '.kaluma.js' : '.uf2';
  const out = flags.out ?? (target === 'c' ? identifierOf(controller.spec.name) : parse(file).name + ending);
  if (target !== 'c')
    checkOutputs([out], [...controller.files, controller.spec.scenario?.data, kalumaUf2, flags.board]);
  const built = await designForBoard(controller, flags);
  const { spec, design, image, board, late } = built;
  const { bound, loopBound, clockHz, imageBytes, ramBytes, hash } = image;
  const worst = loopBound ?? bound;
  if (late && failOnOverrun) throw new InputError(`${file}: ${late}`);

  let bytes = image.bytes;
  if (kalumaUf2 !== undefined) {
    const firmware = await readFile(kalumaUf2).catch((cause) =>
      Promise.reject(fileError('read', kalumaUf2, cause)),
    );
    bytes = (await import('../../targets/kaluma/stored-program.js')).combineWithKaluma(
      image,
      firmware,
      kalumaUf2,
    );
  }
  const warnings = [...built.warnings];
  if (image.files) warnings.push(...writeLibrary(out, image.files));
  else writeOutput(out, bytes);

  warnings.forEach(warn);
  const { name, sampleTime } = spec;
  const { choices } = design;
  if (flags.json) {
    const maxRate = worst === null || worst === Infinity ? null : clockHz / worst;
    return printJson({
      name,
      target,
      file: out,
      files: image.files && Object.keys(image.files),
      hash,
      imageBytes,
      ramBytes,
      clockHz,
      sampleTime,
      bound,
      loopBound,
      maxRate,
      choices,
      warnings,
    });
  }
  const chip = flags.thumb ? 'Thumb code for the RP2040' : `--fpu ${flags.fpu ?? DEFAULT_FPU}`;
  const what =
    target === 'c'
      ? `as a C library (${chip})`
      : module
        ? 'as a module for Kaluma'
        : `for the ${board.name} (${target}, ${clockHz / 1e6} MHz)`;
  print(printable(`Wrote ${out}: ${name} ${what}`));
  print(
    table([
      ...(bound === null ? [] : [boundFact(bound, clockHz, loopBound)]),
      sizeFact(imageBytes, ramBytes, target),
      ...choiceFacts(design),
    ]),
  );
}

export function register(program: Command): void {
  addCommand(
    program,
    'build <controller>',
    'write the image: a UF2, ES5 source for Kaluma, or a C library',
    [
      new Option('-o, --out <path>', 'the image, or the folder for C; by default named after the controller'),
      ...imageOptions(allTargets()),
      new Option('--module', 'for Kaluma: a module with no loop of its own, for your program to call'),
      new Option('--fail-on-overrun', 'fail, and write nothing, if the worst case exceeds the sample period'),
      new Option('--kaluma-uf2 <file>', 'write one UF2 that holds this Kaluma firmware and the controller'),
      jsonOption(),
    ],
    [
      'build cartpole.json -o cartpole.uf2',
      'build quadrotor.json --clock 200 --fail-on-overrun',
      'build motor.json --target kaluma --kaluma-uf2 kaluma.uf2 -o motor.uf2',
      'build cartpole.json --target c --fpu none -o cartpole',
    ],
  ).action(build);
}

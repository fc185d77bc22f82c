import { readFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { InputError } from '../../errors.js';
import { fileError } from '../../files/errors.js';
import { DESCRIPTIONS } from '../../targets/descriptions.js';
import { addCommand, forceOption, imageOptions, jsonOption, type ImageFlags } from '../options.js';
import { print, printJson, warn } from '../terminal.js';

interface Flags extends ImageFlags {
  port: string;
  force?: boolean;
  kalumaUf2?: string;
  json?: boolean;
}

function readKaluma({ kalumaUf2, target }: Flags): Uint8Array | undefined {
  if (kalumaUf2 === undefined) return undefined;
  if (!DESCRIPTIONS[target].onKaluma) throw new InputError('--kaluma-uf2 needs --target kaluma');
  try {
    return readFileSync(kalumaUf2);
  } catch (cause) {
    throw fileError('read', kalumaUf2, cause);
  }
}

async function flash(file: string, flags: Flags): Promise<void> {
  const [{ thisComputer }, { install }, { prepareImage }, { formatHash }, { terminalPrompts }] =
    await Promise.all([
      import('../../flash/computer.js'),
      import('../../flash/install.js'),
      import('../../library/open.js'),
      import('../../link/handshake.js'),
      import('../../link/prompt.js'),
    ]);
  const kalumaUf2 = readKaluma(flags);
  const { image, board, warnings } = await prepareImage(file, flags);
  warnings.forEach(warn);
  const options = {
    ...terminalPrompts,
    port: flags.port,
    force: flags.force,
    always: true,
    board,
    kalumaUf2,
  };
  const { path, channel } = await install(thisComputer, image, options);
  await channel.transport.close();
  const { target, imageBytes, standalone } = image;
  const hash = formatHash(image.hash);
  if (flags.json) return printJson({ target, port: path, hash, imageBytes, standalone });
  print(`The board on ${path} runs ${file} (${target}, ${imageBytes} bytes, hash ${hash}).`);
  if (standalone) print('Its loop is running from the pins. "loopsmith monitor" shows it.');
}

export function register(program: Command): void {
  const options = [
    new Option('--port <path|auto>', 'a serial port, or the drive of a board in BOOTSEL mode').default(
      'auto',
    ),
    ...imageOptions(),
    new Option('--kaluma-uf2 <file>', "Kaluma's firmware, to install first if the board lacks it"),
    forceOption(),
    jsonOption(),
  ];
  addCommand(program, 'flash <controller>', 'build the image, upload it to a board and verify it', options, [
    'flash motor.json',
    'flash motor.json --target kaluma --port /dev/ttyACM0',
  ]).action(flash);
}
